//! `phrase-lz`: the `phrase` dictionary, plus copies inside a block that take one codeword like any phrase.
//!
//! The codewords past the dictionary's each say "the text of `count` codewords, from `distance` codewords back".
//! Counting in codewords, not bytes, lets 14 bits reach some 15 KB back, and a copy of copies be of any length.

mod kernel;
mod parse;

use rayon::prelude::*;

use super::bits::{Codewords, pack};
use super::dictionary::matcher::Matcher;
use super::dictionary::phrase::Trainer;
use super::dictionary::{self, MAX_PHRASE, Parse, Table, layout, single_bytes};
use super::{BlockDecoder, BlockEncoder, CodecOptions, Decoded, Model, Sample};
use crate::Result;
use crate::storage::SLACK;
use crate::strings::Strings;
use parse::{Parser, Step};

/// Phrases of over one vector copy stay if they make the text this much smaller.
const LONG_GAIN: f64 = 0.05;

/// How many of the codewords are for phrases. The others are copies.
fn capacity(bits: u8) -> usize {
    let all = 1usize << bits;
    all - (all / 4).min(1 << 15)
}

pub(super) fn train(sample: &Sample, options: &CodecOptions) -> Result<Model> {
    let mut trainer = Trainer::new(sample, single_bytes(), MAX_PHRASE);
    let bits = trainer.widen(options.bits, capacity)?;
    trainer.shorten_unless_long_gains(LONG_GAIN, MAX_PHRASE / 2, bits, capacity(bits))?;
    let (mut phrases, longest) = (trainer.phrases, trainer.longest);
    // What copies cover needs no phrase, so the dictionary is refined on the rest; that in turn moves the copies.
    for _ in 0..3 {
        let rest = uncopied(sample, &phrases, bits);
        let mut trainer = Trainer::new(&rest, phrases, longest);
        trainer.refine(bits, capacity(bits), 2)?;
        phrases = trainer.phrases;
    }
    Ok(Model::new(options, bits, 0, layout::serialize(&phrases)))
}

/// The stretches of the sample that lie between its copies.
fn uncopied(sample: &Sample, phrases: &Strings, bits: u8) -> Sample {
    let matcher = Matcher::new(phrases);
    let blocks: Vec<&[u8]> = sample.pieces.iter().collect();
    let stretches = |parser: &mut Parser, block: &&[u8]| {
        let (mut stretches, mut start) = (Strings::default(), 0);
        parser.parse(&matcher, (1 << bits) - capacity(bits), block, |covered, step| {
            if matches!(step, Step::Copy(_)) {
                stretches.extend(block.get(start..covered.start).filter(|stretch| !stretch.is_empty()));
                start = covered.end;
            }
        });
        stretches.push(&block[start..]);
        stretches
    };
    let parts: Vec<Strings> = blocks.par_iter().map_init(Parser::default, stretches).collect();
    let pieces = parts.iter().flat_map(Strings::iter).collect();
    Sample { pieces, scale: sample.scale, complete: false, progress: sample.progress.clone() }
}

struct Encoder(dictionary::Encoder);

pub(super) fn encoder(model: &Model) -> Decoded<Box<dyn BlockEncoder>> {
    Ok(Box::new(Encoder(dictionary::Encoder::new(Table::load(&model.data, model.bits)?, Parse::Fewest)?)))
}

impl BlockEncoder for Encoder {
    fn encode(&self, block: &[u8]) -> Option<Vec<u8>> {
        let (bits, first_copy) = (self.0.table.bits(), self.0.table.phrases().len());
        let mut codewords = Vec::new();
        Parser::default().parse(&self.0.matcher, (1 << bits) - first_copy, block, |_, step| {
            codewords.push(match step {
                Step::Phrase(codeword) => codeword,
                Step::Copy(number) => first_copy as u32 + number,
            });
        });
        Some(pack(&codewords, bits as u8))
    }
}

pub(super) fn decoder(model: &Model) -> Decoded<Box<dyn BlockDecoder>> {
    Ok(Box::new(kernel::Decoder::new(Table::load(&model.data, model.bits)?)))
}

impl BlockDecoder for kernel::Decoder {
    fn decode(&self, code: &[u8], wanted: usize, out: &mut Vec<u8>) -> Decoded<()> {
        let count = code.len().saturating_sub(SLACK) * 8 / self.bits();
        self.expand(Codewords { bytes: code, shift: 0, count }, wanted, out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Codec;
    use crate::codec::testing::{prose, sample};

    #[test]
    fn both_kernels_give_every_prefix_of_a_block_that_copies_shrink() {
        let (known, new) = (prose(1, 1, 30_000), prose(2, 2, 300));
        let block = [&new[..], &known[..200], &new, &[b'x'; 3000], &new[7..]].concat();
        for bits in [9, 13, 16, 20] {
            let model =
                train(&sample(&[&known]), &CodecOptions { bits: Some(bits), ..Codec::PhraseLz.into() }).unwrap();
            let code = [encoder(&model).unwrap().encode(&block).unwrap(), vec![0; SLACK]].concat();
            assert!(bits == 9 || code.len() * 8 / usize::from(bits) < 500, "{bits} bits: {} bytes", code.len());
            let table = || Table::load(&model.data, bits).unwrap();
            for decoder in [kernel::Decoder::new(table()), kernel::Decoder::portable(table())] {
                for wanted in (0..block.len()).step_by(13).chain([block.len()]) {
                    let mut out = b"kept".to_vec();
                    decoder.decode(&code, wanted, &mut out).unwrap();
                    assert_eq!(out[4..], block[..wanted]);
                }
            }
        }
    }
}
