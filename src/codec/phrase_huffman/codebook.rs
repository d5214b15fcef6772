//! The lengths of all the codes of a model, and how they are stored.

use super::symbols::*;
use crate::codec::bits::{BitReader, BitWriter};
use crate::codec::huffman::{self, Lengths, Word};
use crate::codec::{Decoded, Malformed};

const MALFORMED: Malformed = Malformed("the code tables are malformed");
/// The widths of what is stored for a group: the length of its code, and its index bits.
const LENGTH_FIELD: u32 = 3;
const INDEX_FIELD: u32 = 5;

/// Phrases of one class whose codes are equally long; or distances of one size.
#[derive(Clone, Copy)]
pub(super) struct Group {
    pub code: Word,
    pub index_bits: u32,
    /// The phrase's number, or the distance, that index 0 stands for.
    pub first: u32,
}

pub(super) struct Codebook {
    /// For each context from [`END`] on, the symbols that have a code in it.
    pub successors: Vec<Lengths>,
    /// For each symbol. [`ESCAPE`] and [`END`] have none.
    pub groups: Vec<Vec<Group>>,
}

/// The groups of one symbol: the length of each one's code, and its index bits.
pub(super) type Shape = Vec<(u32, u32)>;

impl Codebook {
    /// `shapes` has one for each symbol.
    pub(super) fn new(successors: Vec<Lengths>, shapes: &[Shape]) -> Decoded<Self> {
        let mut groups = Vec::new();
        let mut next_number = 0;
        for (symbol, shape) in shapes.iter().enumerate() {
            let lengths: Lengths = (0..).zip(shape.iter().map(|&(len, _)| len)).collect();
            let has_groups = symbol != usize::from(ESCAPE) && symbol != usize::from(END);
            if has_groups && !huffman::is_complete(&lengths, GROUP_BITS) {
                return Err(MALFORMED);
            }
            let mut words = huffman::canonical(&lengths);
            words.sort_by_key(|word| word.symbol);
            let mut own = Vec::new();
            for (code, &(_, index_bits)) in words.into_iter().zip(shape) {
                if index_bits > MOST_INDEX_BITS || next_number as usize + (1 << index_bits) > MOST_NUMBERS {
                    return Err(MALFORMED);
                }
                let is_copy = symbol < COPIES;
                own.push(Group { code, index_bits, first: if is_copy { 1 << index_bits } else { next_number } });
                next_number += if is_copy { 0 } else { 1 << index_bits };
            }
            groups.push(own);
        }
        for lengths in &successors {
            let has_escape = lengths.iter().any(|&(symbol, _)| symbol == u16::from(ESCAPE));
            if !has_escape || !huffman::is_complete(lengths, SYMBOL_BITS) {
                return Err(MALFORMED);
            }
        }
        Ok(Self { successors, groups })
    }

    pub(super) fn symbol_count(&self) -> usize {
        self.groups.len()
    }

    /// How many numbers the groups of the classes have.
    pub(super) fn number_count(&self) -> usize {
        let last = self.groups.last().and_then(|groups| groups.last());
        last.map_or(0, |group| group.first as usize + (1 << group.index_bits))
    }

    /// For each context from [`END`] on, the bits of every symbol. Those that have no code follow the escape.
    pub(super) fn symbol_words(&self) -> Vec<Vec<Word>> {
        self.successors.iter().map(|lengths| words_with_escapes(lengths, self.symbol_count())).collect()
    }

    pub(super) fn write(&self, out: &mut BitWriter) {
        out.write((self.symbol_count() - 1) as u32, 8);
        for (symbol, groups) in self.groups.iter().enumerate() {
            let is_class = symbol >= FIRST_CLASS.into();
            if is_class {
                out.write(groups.len() as u32 - 1, MOST_GROUPS.ilog2());
            }
            for group in groups {
                out.write(group.code.len, LENGTH_FIELD);
                if is_class {
                    out.write(group.index_bits, INDEX_FIELD);
                }
            }
        }
        for lengths in &self.successors {
            let mut shortfalls = vec![0; self.symbol_count()];
            for &(symbol, len) in lengths {
                shortfalls[usize::from(symbol)] = SYMBOL_BITS + 1 - len;
            }
            shortfalls.into_iter().for_each(|shortfall| out.write_golomb(shortfall, 0));
        }
    }

    pub(super) fn read(input: &mut BitReader) -> Decoded<Self> {
        let last_symbol = input.read(8) as u8;
        if last_symbol < FIRST_CLASS {
            return Err(MALFORMED);
        }
        let mut shapes = Vec::new();
        for symbol in 0..=last_symbol {
            shapes.push(match symbol {
                ..ESCAPE => (0..DISTANCE_GROUPS as u32).map(|bits| (input.read(LENGTH_FIELD), bits)).collect(),
                ESCAPE | END => Shape::new(),
                _ => {
                    let last_group = input.read(MOST_GROUPS.ilog2());
                    (0..=last_group).map(|_| (input.read(LENGTH_FIELD), input.read(INDEX_FIELD))).collect()
                }
            });
        }
        let mut successors = Vec::new();
        for _ in END..=last_symbol {
            let mut lengths = Lengths::new();
            for symbol in 0..=last_symbol {
                match input.read_golomb(0) {
                    0 => {}
                    shortfall if shortfall > SYMBOL_BITS.into() => return Err(MALFORMED),
                    shortfall => lengths.push((symbol.into(), SYMBOL_BITS + 1 - shortfall as u32)),
                }
            }
            successors.push(lengths);
        }
        Self::new(successors, &shapes)
    }
}

/// The bits of each of so many symbols in one context.
pub(super) fn words_with_escapes(lengths: &Lengths, symbol_count: usize) -> Vec<Word> {
    let coded = huffman::canonical(lengths);
    let escape = coded.iter().copied().find(|word| word.symbol == u16::from(ESCAPE)).unwrap_or_default();
    let escaped =
        |symbol: u16| Word { symbol, bits: escape.bits | u32::from(symbol) << escape.len, len: escape.len + 8 };
    let mut words: Vec<Word> = (0..symbol_count as u16).map(escaped).collect();
    for word in coded {
        words[usize::from(word.symbol)] = word;
    }
    words
}
