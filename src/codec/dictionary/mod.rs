//! The table codecs: a dictionary of phrases, each named by a codeword of fixed width.
//!
//! They share one [`Table`] and its decoder, and one [`Encoder`]. They differ in the trainer that chooses the phrases,
//! one file each, and in the [`Parse`].

pub(super) mod dync;
pub(super) mod kernel;
pub(super) mod layout;
pub(super) mod lzw_frozen;
pub(super) mod matcher;
pub(super) mod parse;
pub(super) mod phrase;
mod slots;
pub(super) mod stt;
mod suffix_tree;
mod table;
#[cfg(test)]
mod tests;
pub(super) mod tunstall;

pub(crate) use parse::{Encoder, Parse, Parsed};
pub(crate) use table::{Cursor, Table};

use super::{CodecOptions, Model, Sample};
use crate::Result;
use crate::strings::Strings;

/// The longest phrase that a table can hold: one bit each in a `u64`.
pub(super) const MAX_PHRASE: usize = 64;
/// The longest phrase that the papers' trainers make: one vector copy.
const CLASSIC_PHRASE: usize = 32;

/// Every dictionary begins with these, so that any text can be parsed.
pub(super) fn single_bytes() -> Strings {
    (0..=u8::MAX).map(|byte| [byte]).collect()
}

/// A dictionary, and the bytes that it and all the text are expected to take.
struct Trial {
    phrases: Strings,
    bytes: f64,
}

fn expected_bytes(phrases: &Strings, bits: u8, sample: &Sample, parse: Parse) -> f64 {
    parse::estimate_codewords(phrases, &sample.pieces, parse) * sample.scale * f64::from(bits) / 8.0
        + layout::estimate_bytes(phrases)
}

impl Trial {
    fn new(phrases: Strings, bits: u8, sample: &Sample, parse: Parse) -> Self {
        Self { bytes: expected_bytes(&phrases, bits, sample, parse), phrases }
    }
}

/// The model at the width asked for, or else at the best of 10, 12, 14 and 16 bits. Wider tables leave the cache.
fn model_at_best_width(
    sample: &Sample,
    options: &CodecOptions,
    parse: Parse,
    phrases_at: impl Fn(u8) -> Strings,
) -> Result<Model> {
    let (bits, phrases) = match options.bits {
        Some(bits) => (bits, phrases_at(bits)),
        None => {
            let mut best = (10, Trial::new(phrases_at(10), 10, sample, parse));
            for bits in [12, 14, 16] {
                sample.progress.check()?;
                let trial = Trial::new(phrases_at(bits), bits, sample, parse);
                if trial.bytes < best.1.bytes {
                    best = (bits, trial);
                }
            }
            (best.0, best.1.phrases)
        }
    };
    Ok(Model::new(options, bits, 0, layout::serialize(&phrases)))
}
