//! Trains a model, starting from the dictionary that `phrase` would have.
//!
//! Each round parses the sample at the prices of the [`draft`], and takes a [`census`]. With that it improves the
//! [`classes`], and [revises](revise) the phrases by what their [`spelling`] would cost. The counts of the last round give
//! the [`codes`].

mod census;
mod classes;
mod codes;
mod draft;
mod revise;
mod spelling;

use census::Census;
use draft::Draft;
use revise::Revision;

use super::encode::{frames_of, jobs};
use super::symbols::FIRST_CLASS;
use crate::codec::dictionary::encode::matcher::Matcher;
use crate::codec::dictionary::single_bytes;
use crate::codec::dictionary::train::phrase::{LONGEST, Trainer, mixed};
use crate::codec::{CodecOptions, Model, Sample};
use crate::util::strings::Strings;
use crate::{Error, Result};

const ROUNDS: usize = 4;
/// How often the phrases may change their classes in the first round, and in each later one.
const FIRST_TURNS: usize = 10;
const LATER_TURNS: usize = 4;

fn first_phrases(sample: &Sample) -> Result<Strings> {
    let whole = mixed(sample);
    let mut trainer = Trainer::new(&whole, single_bytes(), LONGEST);
    // A phrase is cheaper here than at a fixed width, so more of them pay.
    trainer.widen(Some((trainer.likely_width() + 1).min(16)), |bits| 1 << bits)?;
    Ok(trainer.draft.phrases)
}

pub(in crate::codec) fn train(sample: &Sample, options: &CodecOptions) -> Result<Model> {
    let frames: Vec<&[u8]> = frames_of(&sample.pieces).collect();
    let jobs = jobs(&frames);
    let mut draft = Draft::new(first_phrases(sample)?);
    for round in 1..=ROUNDS {
        sample.progress.check()?;
        let matcher = Matcher::new(&draft.phrases);
        let prices = draft.prices();
        let census = Census::take(&matcher, &prices, &jobs);
        let stored = spelling::spell_all(&draft.phrases, &matcher, &prices, |_| 0);
        draft.uses = census.uses(draft.phrases.len());
        draft.distances = census.distances;

        let mut symbol_count = draft.symbol_count();
        let mut turns = LATER_TURNS;
        if round == 1 {
            let class_count = classes::class_count(draft.total_uses() as usize);
            draft.classes = draft.phrases.iter().map(|phrase| classes::first_class(phrase, class_count)).collect();
            symbol_count = usize::from(FIRST_CLASS) + class_count;
            turns = FIRST_TURNS;
        }
        classes::refine(&mut draft.classes, symbol_count, &census, &stored, turns);
        draft.successors = census.successors(&draft.classes, symbol_count);

        let mut revision = Revision::new(&draft, &matcher, &stored, sample.scale);
        // A new phrase has only a guess for its count until it has been through a parse.
        if round < ROUNDS {
            revision.join_pairs(&census);
        }
        draft = revision.finish();
    }
    let data = draft.finish().map_err(|problem| Error::Options(format!("training failed: {}", problem.0)))?;
    Ok(Model::new(options, 0, 0, data))
}
