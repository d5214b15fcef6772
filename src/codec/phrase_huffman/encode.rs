//! From text to frames.

use rayon::prelude::*;

use super::codebook::Codebook;
use super::layout;
use super::parse::Parser;
use super::prices::{PhrasePrice, Prices, price};
use super::symbols::*;
use crate::codec::Decoded;
use crate::codec::bits::BitWriter;
use crate::codec::dictionary::encode::matcher::Matcher;
use crate::codec::huffman::Word;
use crate::util::strings::{Strings, cut};

pub(crate) struct Encoder {
    codebook: Codebook,
    symbol_words: Vec<Vec<Word>>,
    matcher: Matcher,
    prices: Prices,
    /// For each phrase, the bits of its group and its index, and how many they are.
    phrase_bits: Vec<(u32, u8)>,
}

/// Some strings as frames.
#[derive(Default)]
pub(crate) struct Frames {
    pub code: Vec<u8>,
    /// Where each frame ends in the text, and in the code.
    pub ends: Vec<(u32, u32)>,
}

/// The text of each frame. An empty string has none.
pub(super) fn frames_of(strings: &Strings) -> impl Iterator<Item = &[u8]> {
    strings.ranges().flat_map(|string| cut(string, FRAME_BYTES)).map(|frame| &strings.bytes[frame])
}

/// Puts frames together until they are enough work for a thread.
pub(super) fn jobs<'a>(frames: &'a [&'a [u8]]) -> Vec<&'a [&'a [u8]]> {
    const JOB_BYTES: usize = 128 << 10;
    let mut bytes = 0;
    let fills_job = |frame: &&[u8]| {
        bytes = if bytes >= JOB_BYTES { 0 } else { bytes } + frame.len();
        bytes >= JOB_BYTES
    };
    frames.split_inclusive(fills_job).collect()
}

impl Encoder {
    pub(crate) fn new(model: &[u8]) -> Decoded<Self> {
        let (codebook, _, stored) = layout::read(model)?;
        let mut phrases = Strings::default();
        let mut phrase_bits = Vec::new();
        let mut phrase_prices = Vec::new();
        for (class, groups) in codebook.groups.iter().enumerate().skip(FIRST_CLASS.into()) {
            for group in groups {
                let len = group.code.len + group.index_bits;
                let entries = &stored.entries[group.first as usize..][..1 << group.index_bits];
                for (index, &entry) in (0..).zip(entries).filter(|&(_, entry)| entry & 0xff != 0) {
                    phrases.push(&stored.string[entry as usize >> 8..][..entry as usize & 0xff]);
                    phrase_bits.push((group.code.bits | index << group.code.len, len as u8));
                    phrase_prices.push(PhrasePrice { in_class: price(len as f32), class: class as u8 });
                }
            }
        }
        let symbol_words = codebook.symbol_words();
        let distance_bits = |symbol: usize, group: usize| codebook.groups[symbol][group].code.len as f32 + group as f32;
        let prices = Prices::new(phrase_prices, &symbol_words, distance_bits);
        Ok(Self { matcher: Matcher::new(&phrases), codebook, symbol_words, prices, phrase_bits })
    }

    /// Encodes each string on its own, on all threads.
    pub(crate) fn encode(&self, strings: &Strings) -> Frames {
        let texts: Vec<&[u8]> = frames_of(strings).collect();
        let parts: Vec<Frames> =
            jobs(&texts).par_iter().map_init(Parser::default, |parser, job| self.encode_job(parser, job)).collect();
        let mut all = Frames::default();
        for part in parts {
            let (text_before, code_before) = all.ends.last().copied().unwrap_or_default();
            all.ends.extend(part.ends.iter().map(|(text, code)| (text_before + text, code_before + code)));
            all.code.extend(part.code);
        }
        all
    }

    fn encode_job(&self, parser: &mut Parser, texts: &[&[u8]]) -> Frames {
        let mut out = BitWriter::default();
        let mut ends = Vec::new();
        let mut contexts = Vec::new();
        let mut text_end = 0;
        for text in texts {
            self.write_frame(parser.parse(&self.matcher, &self.prices, text), &mut contexts, &mut out);
            text_end += text.len() as u32;
            ends.push((text_end, (out.position() / 8) as u32));
        }
        Frames { code: out.finish(), ends }
    }

    /// `contexts` is working space, for the context after each codeword.
    fn write_frame(&self, steps: &[Step], contexts: &mut Vec<u8>, out: &mut BitWriter) {
        let write_symbol = |context: u8, symbol: u8, out: &mut BitWriter| {
            let word = self.symbol_words[usize::from(context - END)][usize::from(symbol)];
            out.write(word.bits, word.len);
        };
        contexts.clear();
        let mut context = END;
        for (index, &step) in steps.iter().enumerate() {
            match step {
                Step::Phrase(phrase) => {
                    let class = self.prices.phrases[phrase as usize].class;
                    let (bits, len) = self.phrase_bits[phrase as usize];
                    write_symbol(context, class, out);
                    out.write(bits, len.into());
                    context = class;
                }
                Step::Copy { distance, count } => {
                    let group = self.codebook.groups[usize::from(count - 1)][distance.ilog2() as usize];
                    write_symbol(context, count - 1, out);
                    out.write(group.code.bits, group.code.len);
                    out.write(u32::from(distance) - group.first, group.index_bits);
                    context = contexts[index - usize::from(distance) + usize::from(count - 1)];
                }
            }
            contexts.push(context);
        }
        write_symbol(context, END, out);
        out.write(0, (out.position().wrapping_neg() % 8) as u32);
    }
}
