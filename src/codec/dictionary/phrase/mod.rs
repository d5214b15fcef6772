//! `phrase`: a dictionary refined against the real parse.
//!
//! Each round [surveys](survey) the parse of a sample, drops the phrases that are worth least and takes in the best
//! [candidates]. The dictionary first doubles, width by width, for as long as a wider codeword pays; at the chosen
//! width it is then overfilled and pruned in turn, by less each time.

mod candidates;
mod survey;

use rayon::slice::ParallelSliceMut;

pub(crate) use candidates::MAX_SAMPLE;
use survey::{Survey, WHOLE};

use super::layout::{self, phrase_cost};
use super::parse::{Job, jobs, spread};
use super::run::SLOT_PHRASE;
use super::{MAX_PHRASE, Parse, single_bytes};
use crate::Result;
use crate::codec::{CodecOptions, Model, Sample};
use crate::strings::Strings;

/// One vector copy.
const LONGEST: usize = 32;
/// Short phrases decode about a quarter faster, so long ones must make the text this much smaller to stay.
const LONG_GAIN: f64 = 0.1;
/// From this much text on, a fetch mostly waits for memory, and the decoder's speed counts for less.
const LARGE_TEXT: f64 = 256e6;
const LONG_GAIN_IN_LARGE_TEXT: f64 = 0.03;

/// More rounds, on more text, gain little.
const REFINING_ROUNDS: usize = 3;
/// How much text such a round surveys for each phrase, and how far the first overfills the dictionary.
const REFINING_BYTES: usize = 400;
const OVERFILL: f64 = 0.2;

pub(crate) fn train(sample: &Sample, options: &CodecOptions) -> Result<Model> {
    let mut trainer = Trainer::new(sample, single_bytes(), LONGEST);
    let bits = trainer.widen(options.bits, |bits| 1 << bits)?;
    let is_large = sample.pieces.bytes.len() as f64 * sample.scale >= LARGE_TEXT;
    trainer.shorten_unless_long_gains(
        if is_large { LONG_GAIN_IN_LARGE_TEXT } else { LONG_GAIN },
        SLOT_PHRASE,
        bits,
        1 << bits,
    )?;
    trainer.refine(bits, 1 << bits, REFINING_ROUNDS)?;
    Ok(Model::new(options, bits, 0, layout::serialize(&trainer.phrases)))
}

pub(crate) struct Trainer<'a> {
    sample: &'a Sample,
    jobs: Vec<Job<'a>>,
    /// The single bytes, then the others.
    pub phrases: Strings,
    pub longest: usize,
    rounds: usize,
}

/// How one round changes the dictionary.
struct Round {
    bits: u8,
    /// How much of the sample to survey.
    bytes: usize,
    /// The most phrases that stay.
    keep: usize,
    /// The most phrases after the candidates are in.
    fill: usize,
}

/// How much text a round surveys while the dictionary grows.
fn growing_bytes(phrases: usize) -> usize {
    (phrases * 100).max(1 << 19)
}

impl<'a> Trainer<'a> {
    pub(crate) fn new(sample: &'a Sample, phrases: Strings, longest: usize) -> Self {
        Self { sample, jobs: jobs(&sample.pieces), phrases, longest: longest.min(MAX_PHRASE), rounds: 0 }
    }

    /// Grows the dictionary to the width given, or else to the one that the text is smallest at, and returns that.
    pub(crate) fn widen(&mut self, given: Option<u8>, capacity: impl Fn(u8) -> usize) -> Result<u8> {
        let mut best: Option<(f64, u8, Strings)> = None;
        for bits in 9..=given.unwrap_or(16) {
            let size = capacity(bits);
            let bytes = growing_bytes(size);
            let price = given.unwrap_or(bits);
            self.round(Round { bits: price, bytes, keep: size * 3 / 4, fill: size * 9 / 8 })?;
            self.round(Round { bits: price, bytes, keep: size * 3 / 4, fill: size })?;
            if given.is_none() {
                let total = self.expected_bytes(bits);
                if best.as_ref().is_none_or(|(least, ..)| total < *least) {
                    best = Some((total, bits, self.phrases.clone()));
                } else if best.as_ref().is_some_and(|(_, chosen, _)| bits > chosen + 1) {
                    break;
                }
            }
        }
        let Some((_, bits, phrases)) = best else { return Ok(given.unwrap_or(9)) };
        self.phrases = phrases;
        Ok(bits)
    }

    /// Lowers the longest phrase to `short` unless the longer ones save the share `gain`. Both ways get one more round to show their worth.
    pub(crate) fn shorten_unless_long_gains(&mut self, gain: f64, short: usize, bits: u8, size: usize) -> Result<()> {
        let round = || Round { bits, bytes: growing_bytes(size), keep: size * 7 / 8, fill: size };
        let phrases = self.phrases.iter().filter(|phrase| phrase.len() <= short).collect();
        let mut shortened = Trainer { rounds: self.rounds, ..Trainer::new(self.sample, phrases, short) };
        shortened.round(round())?;
        self.round(round())?;
        if self.expected_bytes(bits) > shortened.expected_bytes(bits) * (1.0 - gain) {
            *self = shortened;
        }
        Ok(())
    }

    /// Of all the text and the dictionary.
    fn expected_bytes(&self, bits: u8) -> f64 {
        super::trial::expected_bytes(&self.phrases, bits, self.sample, Parse::Fewest)
    }

    /// Ends with at most `size` phrases.
    pub(crate) fn refine(&mut self, bits: u8, size: usize, rounds: usize) -> Result<()> {
        let bytes = size * REFINING_BYTES;
        for round in 0..rounds {
            let left = 1.0 - round as f64 / rounds as f64;
            let swing = (size as f64 * OVERFILL * left) as usize;
            self.round(Round { bits, bytes, keep: size - swing * 3 / 10, fill: size + swing })?;
        }
        self.round(Round { bits, bytes, keep: size, fill: 0 })
    }

    fn round(&mut self, Round { bits, bytes, keep, fill }: Round) -> Result<()> {
        self.sample.progress.check()?;
        self.rounds += 1;
        let (jobs, scale) = spread(&self.jobs, bytes, self.rounds);
        let survey = Survey::new(&self.phrases, &jobs, if fill == 0 { 0 } else { self.longest });
        // The bytes that one codeword fewer in the surveyed text stands for.
        let saving = scale * self.sample.scale * f64::from(bits) / 8.0;
        // One sighting in a part of the text says little of the rest.
        let doubt = 1.0 - 1.0 / (scale * self.sample.scale);

        let profit = |codewords: f64, len: usize| codewords * saving - phrase_cost(len);
        let mut phrases = single_bytes();
        let held = self.phrases.iter().zip(&survey.worth).skip(phrases.len());
        let mut held: Vec<_> =
            held.map(|(phrase, &worth)| (profit(worth as f64 / WHOLE as f64, phrase.len()), phrase)).collect();
        held.retain(|(profit, _)| *profit > 0.0);
        held.par_sort_by(|a, b| b.0.total_cmp(&a.0));
        let cutoff = held.get(keep.saturating_sub(phrases.len())).map_or(0.0, |(profit, _)| *profit);
        held.truncate(keep.saturating_sub(phrases.len()));
        phrases.extend(held.iter().map(|(_, phrase)| phrase));

        let least = ((cutoff * 0.5 / saving) as u32).max(2);
        let mut offered: Vec<_> = candidates::tally(&survey.sightings, least)
            .into_iter()
            .map(|candidate| (profit(f64::from(candidate.count) - doubt, candidate.place.len()), candidate.place))
            .filter(|(profit, _)| *profit > 0.0)
            .collect();
        offered.par_sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then((a.1.start, a.1.end).cmp(&(b.1.start, b.1.end))));
        // Candidates that name overlapping places mostly save the same codewords: only the best of them comes in.
        let mut claimed = vec![0u64; self.sample.pieces.bytes.len().div_ceil(64)];
        for (_, place) in offered {
            if phrases.len() >= fill {
                break;
            }
            if place.clone().all(|at| claimed[at / 64] >> (at % 64) & 1 == 0) {
                place.clone().for_each(|at| claimed[at / 64] |= 1 << (at % 64));
                phrases.push(&self.sample.pieces.bytes[place]);
            }
        }
        self.phrases = phrases;
        Ok(())
    }
}
