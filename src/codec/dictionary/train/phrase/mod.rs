//! `phrase`: a dictionary refined against the real parse.
//!
//! Each [`round`] [surveys](survey) the parse of a sample, drops the phrases that are worth least and takes in the best
//! [`candidates`]. This file has the order of the rounds. The dictionary first doubles, width by width, for as long as a
//! wider codeword pays; at the chosen width it is then overfilled and pruned in turn, by less each time.

mod candidates;
mod round;
mod survey;

pub(crate) use candidates::MAX_SAMPLE;
use round::{Draft, Round};

use super::trial;
use super::trial::single_bytes;
use crate::Result;
use crate::codec::dictionary::decode::arrays::SLOT_PHRASE;
use crate::codec::dictionary::encode::jobs::{Job, jobs};
use crate::codec::dictionary::{Parse, layout};
use crate::codec::{CodecOptions, Model, Sample};
use crate::util::strings::{Strings, cut};

/// One vector copy.
pub(crate) const LONGEST: usize = 32;
/// Short phrases decode about a quarter faster, so long ones must make the text this much smaller to stay.
const LONG_GAIN: f64 = 0.1;
/// From this much text on, a fetch mostly waits for memory, and the decoder's speed counts for less.
const LARGE_TEXT: f64 = 256e6;
const LONG_GAIN_IN_LARGE_TEXT: f64 = 0.03;

/// The best width tends to leave this much text for each phrase.
const TEXT_FOR_A_PHRASE: f64 = 300.0;
/// Two dictionaries are compared on this much text.
const TRIED_BYTES: usize = 512 << 10;
/// A narrower dictionary has had a round more, and the wider one has more to gain from those to come.
const NARROWER_GAIN: f64 = 0.03;
/// How much text a round surveys for each phrase: while the dictionary grows, and when it is last pruned.
const GROWING_BYTES: usize = 75;
const PRUNING_BYTES: usize = 250;
/// Likewise for each refining round. More rounds, on more text, gain little.
const REFINING_BYTES: [usize; 3] = [80, 150, 300];
/// How far the first refining round overfills the dictionary.
const OVERFILL: f64 = 0.3;

/// For `--fast`: how much text a round surveys for each phrase while the dictionary grows, and what share of all of it after that.
const QUICK_GROWING_BYTES: usize = 15;
const QUICK_SHARE: f64 = 0.05;
const QUICK_TEXT_AT_12_BITS: f64 = 4e6;

pub(crate) fn train(sample: &Sample, options: &CodecOptions) -> Result<Model> {
    let sample = mixed(sample);
    let mut trainer = Trainer::new(&sample, single_bytes(), LONGEST);
    let bits = if options.fast { trainer.train_quickly(options.bits)? } else { trainer.train(options.bits)? };
    Ok(Model::new(options, bits, 0, layout::serialize(&trainer.draft.phrases)))
}

/// The same text in short parts, with neighbours far apart. A round sees only some of it, and would otherwise take what
/// repeats in one place for common.
pub(crate) fn mixed(sample: &Sample) -> Sample {
    const PART_BYTES: usize = 512;
    const STEP: usize = 1021;
    let parts: Vec<_> = sample.pieces.ranges().flat_map(|piece| cut(piece, PART_BYTES)).collect();
    let mut pieces = Strings { bytes: Vec::with_capacity(sample.pieces.bytes.len()), ends: Vec::new() };
    for first in 0..STEP {
        pieces.extend(parts.iter().skip(first).step_by(STEP).map(|part| &sample.pieces.bytes[part.clone()]));
    }
    Sample { pieces, scale: sample.scale, complete: false, progress: sample.progress.clone() }
}

pub(crate) struct Trainer<'a> {
    sample: &'a Sample,
    jobs: Vec<Job<'a>>,
    pub draft: Draft,
}

/// A draft, and the bytes that it and all the text are expected to take at a width.
struct Tried {
    draft: Draft,
    bits: u8,
    bytes: f64,
}

/// A round while the dictionary grows to a size.
fn growing(bits: u8, size: usize) -> Round {
    let bytes = (size * GROWING_BYTES).max(256 << 10);
    Round { parse: Parse::Fewest, in_words: false, bits, bytes, keep: size * 3 / 4, fill: size }
}

/// Phrases are kept inside words until the dictionary has a quarter of its final size, or 1,024 of them.
fn last_width_in_words(final_width: u8) -> u8 {
    (final_width - 2).min(10)
}

impl<'a> Trainer<'a> {
    pub(crate) fn new(sample: &'a Sample, phrases: Strings, longest: usize) -> Self {
        Self { sample, jobs: jobs(&sample.pieces), draft: Draft::new(phrases, longest) }
    }

    fn text_bytes(&self) -> f64 {
        self.sample.pieces.bytes.len() as f64 * self.sample.scale
    }

    pub(crate) fn likely_width(&self) -> u8 {
        (self.text_bytes() / TEXT_FOR_A_PHRASE).log2().round().clamp(9.0, 16.0) as u8
    }

    fn round(&mut self, round: Round) -> Result<()> {
        self.draft = self.draft.after(&round, self.sample, &self.jobs)?;
        Ok(())
    }

    fn tried(&self, draft: Draft, bits: u8) -> Tried {
        Tried {
            bytes: trial::expected_bytes(&draft.phrases, bits, self.sample, Parse::Fewest, TRIED_BYTES),
            draft,
            bits,
        }
    }

    /// Returns the width.
    fn train(&mut self, given: Option<u8>) -> Result<u8> {
        let bits = self.widen(given, |bits| 1 << bits)?;
        self.finish(bits)?;
        Ok(bits)
    }

    /// For a dictionary that has grown to its width.
    pub(crate) fn finish(&mut self, bits: u8) -> Result<()> {
        let gain = if self.text_bytes() >= LARGE_TEXT { LONG_GAIN_IN_LARGE_TEXT } else { LONG_GAIN };
        self.shorten_unless_long_gains(gain, SLOT_PHRASE, bits, 1 << bits)?;
        self.refine(bits, 1 << bits, &REFINING_BYTES)
    }

    /// For the greedy parse, and with no trial of widths. Returns the width.
    fn train_quickly(&mut self, given: Option<u8>) -> Result<u8> {
        // Training takes time by the dictionary's size, so that of a small text is kept smaller than would be best.
        let affordable = 12.0 + 1.5 * (self.text_bytes() / QUICK_TEXT_AT_12_BITS).log2().max(0.0);
        let bits = given.unwrap_or(self.likely_width().min(affordable.round() as u8));
        for width in 9..=bits {
            let in_words = width <= last_width_in_words(bits);
            let size = 1 << width;
            let bytes = (size * QUICK_GROWING_BYTES).max(64 << 10);
            self.round(Round { parse: Parse::Greedy, in_words, bits, bytes, keep: size * 3 / 4, fill: size * 9 / 8 })?;
        }
        let size = 1 << bits;
        let bytes = ((self.text_bytes() * QUICK_SHARE) as usize).clamp(size * 30, size * 300);
        let round =
            Round { parse: Parse::Greedy, in_words: false, bits, bytes, keep: size * 7 / 8, fill: size * 9 / 8 };
        for _ in 0..if self.text_bytes() >= LARGE_TEXT { 4 } else { 2 } {
            self.round(round)?;
        }
        self.round(Round { keep: size, fill: 0, ..round })?;
        Ok(bits)
    }

    /// Grows the dictionary to the width given, or else to the one that the text is smallest at, and returns that.
    pub(crate) fn widen(&mut self, given: Option<u8>, capacity: impl Fn(u8) -> usize) -> Result<u8> {
        let last_in_words = last_width_in_words(given.unwrap_or(16).min(self.likely_width()));
        let mut best: Option<Tried> = None;
        for width in 9..=given.unwrap_or(16) {
            let round = Round { in_words: width <= last_in_words, ..growing(given.unwrap_or(width), capacity(width)) };
            self.round(Round { fill: round.fill * 9 / 8, ..round })?;
            self.round(round)?;
            if given.is_none() && !round.in_words {
                let tried = self.tried(self.draft.clone(), width);
                if best.as_ref().is_some_and(|best| best.bytes <= tried.bytes) {
                    break;
                }
                best = Some(tried);
            }
        }
        let Some(mut best) = best else { return Ok(given.unwrap_or(9)) };
        // The gain may have come from the rounds and not from the width, as in text that repeats a few long lines.
        while (10..16).contains(&best.bits) {
            let bits = best.bits - 1;
            let size = capacity(best.bits - 1);
            let round = Round { keep: size, ..growing(bits, size) };
            let narrower = self.tried(best.draft.after(&round, self.sample, &self.jobs)?, bits);
            if best.bytes * (1.0 - NARROWER_GAIN) <= narrower.bytes {
                break;
            }
            best = narrower;
        }
        self.draft = best.draft;
        Ok(best.bits)
    }

    /// Lowers the longest phrase to `short` unless the longer ones save the share `gain`. Both ways get one more round to show their worth.
    pub(crate) fn shorten_unless_long_gains(&mut self, gain: f64, short: usize, bits: u8, size: usize) -> Result<()> {
        let round = Round { keep: size * 7 / 8, ..growing(bits, size) };
        let tried = |draft: &Draft| draft.after(&round, self.sample, &self.jobs).map(|draft| self.tried(draft, bits));
        let (long, short) = rayon::join(|| tried(&self.draft), || tried(&self.draft.shortened(short)));
        let long = long?;
        let short = short?;
        self.draft = if long.bytes > short.bytes * (1.0 - gain) { short.draft } else { long.draft };
        Ok(())
    }

    /// Has a round for each of `surveyed`, the bytes for a phrase. Ends with at most `size` phrases.
    pub(crate) fn refine(&mut self, bits: u8, size: usize, surveyed: &[usize]) -> Result<()> {
        let round = growing(bits, size);
        for (number, bytes) in surveyed.iter().enumerate() {
            let left = 1.0 - number as f64 / surveyed.len() as f64;
            let swing = (size as f64 * OVERFILL * left) as usize;
            self.round(Round { bytes: size * bytes, keep: size - swing / 5, fill: size + swing, ..round })?;
        }
        self.round(Round { bytes: size * PRUNING_BYTES, keep: size, fill: 0, ..round })
    }
}
