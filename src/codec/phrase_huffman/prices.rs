//! What each codeword costs, in eighths of a bit.

use super::symbols::*;
use crate::codec::huffman::Word;

pub(super) const A_BIT: u32 = 8;

#[derive(Clone, Copy)]
pub(super) struct PhrasePrice {
    /// Its price once its class is known.
    pub in_class: u8,
    pub class: u8,
}

pub(super) struct Prices {
    pub phrases: Vec<PhrasePrice>,
    /// For each context from [`END`] on, the price of each symbol.
    symbols: Vec<[u8; 256]>,
    /// For each copy's symbol, the price of a distance in each group.
    distances: [[u8; DISTANCE_GROUPS]; COPIES],
}

/// The price of so many bits. None is as high as 32 bits, so that those of a whole frame add up to less than 2^24.
pub(super) fn price(bits: f32) -> u8 {
    (bits * A_BIT as f32).round() as u8
}

impl Prices {
    /// `distance_bits` takes a copy's symbol and a group.
    pub(super) fn new(
        phrases: Vec<PhrasePrice>,
        symbol_words: &[Vec<Word>],
        distance_bits: impl Fn(usize, usize) -> f32,
    ) -> Self {
        let mut symbols = vec![[u8::MAX; 256]; symbol_words.len()];
        for (row, words) in symbols.iter_mut().zip(symbol_words) {
            words.iter().for_each(|word| row[usize::from(word.symbol)] = price(word.len as f32));
        }
        let distances = std::array::from_fn(|symbol| std::array::from_fn(|group| price(distance_bits(symbol, group))));
        Self { phrases, symbols, distances }
    }

    #[inline(always)]
    pub(super) fn symbols_after(&self, context: u8) -> &[u8; 256] {
        &self.symbols[usize::from(context - END)]
    }

    #[inline(always)]
    pub(super) fn of_phrase(&self, context: u8, phrase: u32) -> u32 {
        let PhrasePrice { in_class, class } = self.phrases[phrase as usize];
        u32::from(self.symbols_after(context)[usize::from(class)]) + u32::from(in_class)
    }

    #[inline(always)]
    pub(super) fn of_distance(&self, symbol: usize, distance: usize) -> u32 {
        self.distances[symbol][distance.ilog2() as usize].into()
    }
}
