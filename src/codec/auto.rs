//! `auto`: `phrase-lz` for long values where its copies save a tenth, and otherwise `phrase`, which is quicker to read.
//!
//! The two codecs begin their training alike, so the choice is made halfway, with the dictionary that there is by then.

use super::dictionary::encode::parse::estimate_codewords;
use super::dictionary::train::phrase::{LONGEST, Trainer, mixed};
use super::dictionary::{MAX_PHRASE, Parse, layout, single_bytes};
use super::{Codec, CodecOptions, Model, Sample, phrase_lz};
use crate::Result;
use crate::util::strings::Strings;

const LEAST_GAIN: f64 = 0.1;
/// The codecs are compared on this much text.
const TRIED_BYTES: usize = 1 << 20;
/// With less text, a tenth is too little to read more slowly for.
const FEWEST_BYTES: usize = 64 << 10;

/// What a dictionary makes of some blocks.
struct Trial {
    /// The share of the codewords that copies save.
    gain: f64,
    /// The bytes of the average phrase, where there are no copies.
    mean_phrase: f64,
}

impl Trial {
    fn new(blocks: &Strings, phrases: &Strings, bits: u8) -> Self {
        let step = (blocks.bytes.len() / TRIED_BYTES).max(1);
        let tried: Strings = blocks.iter().step_by(step).collect();
        let (with_copies, without) = rayon::join(
            || phrase_lz::count_codewords(&tried, phrases, bits) as f64,
            || estimate_codewords(phrases, &tried, Parse::Fewest, tried.bytes.len()).max(1.0),
        );
        Self { gain: 1.0 - with_copies / without, mean_phrase: tried.bytes.len() as f64 / without }
    }

    /// Longer phrases decode more slowly, so they are allowed only where many have come up against the limit.
    fn longest_phrase(&self) -> usize {
        if self.mean_phrase > (LONGEST / 2) as f64 { MAX_PHRASE } else { LONGEST }
    }
}

/// `blocks` is a second sample of the text, cut as `phrase-lz` would cut it.
pub(super) fn train(sample: &Sample, blocks: &Sample, options: &CodecOptions) -> Result<Model> {
    let whole = mixed(sample);
    let mut trainer = Trainer::new(&whole, single_bytes(), LONGEST);
    let bits = trainer.widen(options.bits, |bits| 1 << bits)?;
    if blocks.pieces.bytes.len() >= FEWEST_BYTES {
        let trial = Trial::new(&blocks.pieces, &trainer.draft.phrases, bits);
        if trial.gain >= LEAST_GAIN {
            let phrases = trainer.draft.phrases;
            drop(whole);
            return phrase_lz::finish_quickly(blocks, phrases, trial.longest_phrase(), bits);
        }
    }
    trainer.finish(bits)?;
    Ok(Model::new(&Codec::Phrase.into(), bits, 0, layout::serialize(&trainer.draft.phrases)))
}
