//! `phrase-lz`: the `phrase` dictionary, plus copies inside a block that take one codeword like any phrase.
//!
//! The codewords past the dictionary's each say "the text of `count` codewords, from `distance` codewords back".
//! Counting in codewords, not bytes, lets 14 bits reach some 15 KB back, and a copy of copies be of any length.
//! [`parse`](mod@parse) chooses the codewords, or [`quick`] does so sooner, and [`copy`] numbers the copies. [`kernel`] decodes a block
//! from its start, and [`marks`] lead to a short value inside one.

pub(crate) mod copy;
mod kernel;
mod marks;
mod parse;
mod quick;

use std::cell::RefCell;
use std::ops::Range;

use rayon::prelude::*;

use super::bits::{Codewords, pack};
use super::dictionary::encode::matcher::Matcher;
use super::dictionary::train::phrase::{Trainer, mixed};
use super::dictionary::{MAX_PHRASE, Table, layout, single_bytes};
use super::{BlockDecoder, BlockEncoder, Codec, CodecOptions, Decoded, Malformed, Model, Sample};
use crate::Result;
use crate::format::varint;
use crate::storage::SLACK;
use crate::util::cpu::Level;
use crate::util::strings::Strings;
use parse::{Parser, Step};
use quick::QuickParser;

/// The variant whose blocks begin with [`marks`].
const MARKED: u8 = 1;
/// Phrases of over one vector copy stay if they make the text this much smaller.
const LONG_GAIN: f64 = 0.05;

/// How many of the codewords are for phrases. The others are copies.
fn capacity(bits: u8) -> usize {
    let all = 1usize << bits;
    all - (all / 4).min(1 << 15)
}

fn copies(bits: u8) -> usize {
    (1 << bits) - capacity(bits)
}

pub(super) fn train(sample: &Sample, options: &CodecOptions) -> Result<Model> {
    let whole = mixed(sample);
    let mut trainer = Trainer::new(&whole, single_bytes(), MAX_PHRASE);
    let bits = trainer.widen(options.bits, capacity)?;
    trainer.shorten_unless_long_gains(LONG_GAIN, MAX_PHRASE / 2, bits, capacity(bits))?;
    let mut phrases = trainer.draft.phrases;
    let longest = trainer.draft.longest;
    drop(whole);
    // What copies cover needs no phrase, so the dictionary is refined on the rest; that in turn moves the copies.
    for _ in 0..3 {
        let rest = mixed(&uncopied(sample, &phrases, bits, false));
        let mut trainer = Trainer::new(&rest, phrases, longest);
        trainer.refine(bits, capacity(bits), &[300, 400])?;
        phrases = trainer.draft.phrases;
    }
    Ok(Model::new(options, bits, MARKED, layout::serialize(&phrases)))
}

/// Makes a model of phrases that were trained for `phrase` at this width. It takes about as long as finishing those would.
pub(super) fn finish_quickly(sample: &Sample, phrases: Strings, longest: usize, bits: u8) -> Result<Model> {
    let rest = mixed(&uncopied(sample, &phrases, bits, true));
    let mut trainer = Trainer::new(&rest, phrases, longest);
    trainer.refine(bits, capacity(bits), &[100, 200, 400])?;
    let phrases = trainer.draft.phrases;
    Ok(Model::new(&Codec::PhraseLz.into(), bits, MARKED, layout::serialize(&phrases)))
}

/// How many codewords some blocks take with these phrases and the copies of a width.
pub(super) fn count_codewords(blocks: &Strings, phrases: &Strings, bits: u8) -> usize {
    let matcher = Matcher::new(phrases);
    let count = |parser: &mut QuickParser, index: usize| {
        let mut count = 0;
        parser.parse(&matcher, copies(bits), blocks.get(index), |_, _| count += 1);
        count
    };
    (0..blocks.len()).into_par_iter().map_init(QuickParser::default, count).sum()
}

thread_local! {
    /// Their working arrays are ten times the size of a block, and fresh memory is slow to touch.
    static PARSERS: RefCell<(Parser, QuickParser)> = RefCell::default();
}

fn parse(matcher: &Matcher, copies: usize, block: &[u8], is_quick: bool, emit: impl FnMut(Range<usize>, Step)) {
    PARSERS.with_borrow_mut(|(thorough, quick)| {
        if is_quick { quick.parse(matcher, copies, block, emit) } else { thorough.parse(matcher, copies, block, emit) }
    });
}

/// The stretches of the sample that lie between its copies.
fn uncopied(sample: &Sample, phrases: &Strings, bits: u8, is_quick: bool) -> Sample {
    let matcher = Matcher::new(phrases);
    let blocks: Vec<&[u8]> = sample.pieces.iter().collect();
    let stretches = |block: &&[u8]| {
        let mut stretches = Strings::default();
        let mut start = 0;
        parse(&matcher, copies(bits), block, is_quick, |covered, step| {
            if matches!(step, Step::Copy(_)) {
                stretches.extend(block.get(start..covered.start).filter(|stretch| !stretch.is_empty()));
                start = covered.end;
            }
        });
        stretches.push(&block[start..]);
        stretches
    };
    let parts: Vec<Strings> = blocks.par_iter().map(stretches).collect();
    let pieces = parts.iter().flat_map(Strings::iter).collect();
    Sample { pieces, scale: sample.scale, complete: false, progress: sample.progress.clone() }
}

struct Encoder {
    matcher: Matcher,
    bits: u8,
    first_copy: usize,
    has_marks: bool,
    is_quick: bool,
}

fn has_marks(model: &Model) -> Decoded<bool> {
    if model.variant > MARKED { Err(Malformed("the variant is unknown")) } else { Ok(model.variant == MARKED) }
}

pub(super) fn encoder(model: &Model) -> Decoded<Box<dyn BlockEncoder>> {
    encoder_with(model, false)
}

pub(super) fn encoder_with(model: &Model, is_quick: bool) -> Decoded<Box<dyn BlockEncoder>> {
    let phrases = Table::load(&model.data, model.bits)?.phrases_to_encode()?;
    let matcher = Matcher::new(&phrases);
    let has_marks = has_marks(model)?;
    Ok(Box::new(Encoder { matcher, bits: model.bits, first_copy: phrases.len(), has_marks, is_quick }))
}

impl Encoder {
    fn code(&self, block: &[u8], is_shared: bool) -> Vec<u8> {
        let mut codewords = Vec::new();
        let mut starts = Vec::new();
        parse(&self.matcher, (1 << self.bits) - self.first_copy, block, self.is_quick, |covered, step| {
            starts.push(covered.start);
            codewords.push(match step {
                Step::Phrase(codeword) => codeword,
                Step::Copy(number) => self.first_copy as u32 + number,
            });
        });
        let mut code = Vec::new();
        if self.has_marks {
            varint::push_bytes(&mut code, &marks::encode(if is_shared { &starts } else { &[] }));
        }
        code.extend(pack(&codewords, self.bits));
        code
    }
}

impl BlockEncoder for Encoder {
    fn encode(&self, block: &[u8]) -> Option<Vec<u8>> {
        Some(self.code(block, false))
    }

    fn encode_shared(&self, block: &[u8]) -> Option<Vec<u8>> {
        Some(self.code(block, true))
    }
}

struct Decoder {
    kernel: kernel::Decoder,
    has_marks: bool,
}

pub(super) fn decoder(model: &Model) -> Decoded<Box<dyn BlockDecoder>> {
    decoder_with(model, Table::load(&model.data, model.bits)?)
}

/// `table` is the model's.
pub(super) fn decoder_with(model: &Model, table: Table) -> Decoded<Box<dyn BlockDecoder>> {
    let kernel = kernel::Decoder::new(table, Level::chosen());
    Ok(Box::new(Decoder { kernel, has_marks: has_marks(model)? }))
}

impl Decoder {
    /// A block's marks and its codewords.
    fn split<'a>(&self, mut code: &'a [u8]) -> Option<(&'a [u8], Codewords<'a>)> {
        let marks = if self.has_marks { varint::take_bytes(&mut code)? } else { &[] };
        let count = code.len().saturating_sub(SLACK) * 8 / self.kernel.table().bits();
        Some((marks, Codewords { bytes: code, shift: 0, count }))
    }
}

impl BlockDecoder for Decoder {
    fn decode(&self, code: &[u8], wanted: usize, out: &mut Vec<u8>) -> Decoded<()> {
        self.kernel.expand(self.split(code).ok_or(Malformed::ENDS_EARLY)?.1, wanted, out)
    }

    #[cfg(feature = "search")]
    fn codewords<'a>(&self, code: &'a [u8]) -> Option<Codewords<'a>> {
        self.split(code).map(|(_, codewords)| codewords)
    }

    fn decode_part(&self, code: &[u8], part: Range<usize>, out: &mut Vec<u8>) -> Option<()> {
        let (marks, codewords) = self.split(code)?;
        marks::decode_part(self.kernel.table(), marks, codewords, part, out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::testing::{prose, sample};

    #[test]
    fn the_portable_kernel_gives_every_prefix_of_a_block_that_copies_shrink() {
        check_kernel(Level::Portable);
    }

    #[test]
    #[cfg_attr(not(host_has_avx2), ignore = "the processor lacks AVX2")]
    fn so_does_the_avx2_kernel() {
        check_kernel(Level::Avx2);
    }

    fn check_kernel(level: Level) {
        assert!(level <= Level::supported());
        let known = prose(1, 1, 30_000);
        let new = prose(2, 2, 300);
        let block = [&new[..], &known[..200], &new, &[b'x'; 3000], &new[7..]].concat();
        for bits in [9, 13, 16, 20] {
            let model =
                train(&sample(&[&known]), &CodecOptions { bits: Some(bits), ..Codec::PhraseLz.into() }).unwrap();
            let code = [encoder(&model).unwrap().encode(&block).unwrap(), vec![0; SLACK]].concat();
            assert!(bits == 9 || code.len() * 8 / usize::from(bits) < 500, "{bits} bits: {} bytes", code.len());
            let kernel = kernel::Decoder::new(Table::load(&model.data, bits).unwrap(), level);
            let decoder = Decoder { kernel, has_marks: true };
            for wanted in (0..block.len()).step_by(13).chain([block.len()]) {
                let mut out = b"kept".to_vec();
                decoder.decode(&code, wanted, &mut out).unwrap();
                assert_eq!(out[4..], block[..wanted]);
            }
        }
    }

    #[test]
    fn the_marks_lead_to_any_short_part_of_a_shared_block_and_lies_do_no_harm() {
        let known = prose(1, 1, 30_000);
        let mut rng = fastrand::Rng::with_seed(1);
        let lines = (0..150).flat_map(|line| format!("#define REGISTER_{line}_OFFSET 0x{line:04x}\n").into_bytes());
        let block = [prose(1, 2, 6000), lines.collect(), vec![b'x'; 3000], prose(2, 2, 2000)].concat();
        for bits in [9, 13, 16, 20] {
            let options = CodecOptions { bits: Some(bits), ..Codec::PhraseLz.into() };
            let model = train(&sample(&[&known]), &options).unwrap();
            let code = [encoder(&model).unwrap().encode_shared(&block).unwrap(), vec![0; SLACK]].concat();
            let decoder = decoder(&model).unwrap();
            let mut found = 0;
            for start in (0..block.len() - 200).step_by(17) {
                let part = start..start + rng.usize(1..200);
                let mut out = b"kept".to_vec();
                let is_found = decoder.decode_part(&code, part.clone(), &mut out).is_some();
                assert_eq!(out[4..], block[if is_found { part.clone() } else { 0..0 }]);
                found += usize::from(is_found);

                let mut spoilt = code.clone();
                let at = if rng.bool() { rng.usize(..20) } else { rng.usize(..code.len()) };
                let before = out.len();
                spoilt[at] = rng.u8(..);
                let added = decoder.decode_part(&spoilt, part.clone(), &mut out).map_or(0, |()| part.len());
                assert_eq!(out.len(), before + added);
            }
            assert!(found > 500, "{bits} bits: {found}");
        }
    }
}
