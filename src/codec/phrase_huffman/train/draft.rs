//! A model in training: its phrases and classes, with the counts that its prices come from.

use rayon::prelude::*;

use super::census::Distances;
use super::codes;
use super::spelling::spell_all;
use crate::codec::Decoded;
use crate::codec::dictionary::encode::matcher::Matcher;
use crate::codec::phrase_huffman::codebook::{Codebook, Shape, words_with_escapes};
use crate::codec::phrase_huffman::layout::{self, Entry};
use crate::codec::phrase_huffman::prices::{PhrasePrice, Prices, price};
use crate::codec::phrase_huffman::symbols::*;
use crate::util::strings::Strings;

pub(super) struct Draft {
    /// The single bytes, then the others.
    pub phrases: Strings,
    pub classes: Vec<u8>,
    pub uses: Vec<u32>,
    /// For each context from [`END`] on, how often each symbol follows it.
    pub successors: Vec<Vec<u32>>,
    pub distances: Distances,
}

/// The bits of something that occurs so many times among so many.
pub(super) fn bits(count: u32, total: u64) -> f32 {
    ((total + 1) as f32 / (count as f32).max(0.5)).log2()
}

impl Draft {
    /// All the phrases are in one class and equally common. One codeword in about 16 is taken to be a copy.
    pub(super) fn new(phrases: Strings) -> Self {
        let mut successors = vec![0; usize::from(FIRST_CLASS) + 1];
        successors[..COPIES].fill(1);
        successors[usize::from(FIRST_CLASS)] = 256;
        Self {
            classes: vec![FIRST_CLASS; phrases.len()],
            uses: vec![1; phrases.len()],
            phrases,
            successors: vec![successors; 2],
            distances: [[1; _]; _],
        }
    }

    pub(super) fn symbol_count(&self) -> usize {
        self.successors[0].len()
    }

    pub(super) fn total_uses(&self) -> u64 {
        self.uses.iter().copied().map(u64::from).sum()
    }

    pub(super) fn prices(&self) -> Prices {
        let mut class_uses = [0; 256];
        for (&class, &uses) in self.classes.iter().zip(&self.uses) {
            class_uses[usize::from(class)] += u64::from(uses);
        }
        let phrase_price = |(&class, &uses): (&u8, &u32)| PhrasePrice {
            in_class: price(bits(uses, class_uses[usize::from(class)])),
            class,
        };
        let words_of = |counts: &Vec<u32>| words_with_escapes(&codes::of_context(counts), counts.len());
        let symbol_words: Vec<_> = self.successors.iter().map(words_of).collect();
        let distances = self.distances.each_ref().map(codes::of_distances);
        let distance_bits = |symbol: usize, group: usize| distances[symbol][group].0 as f32 + group as f32;
        Prices::new(self.classes.iter().zip(&self.uses).map(phrase_price).collect(), &symbol_words, distance_bits)
    }

    /// The model's data.
    pub(super) fn finish(&self) -> Decoded<Vec<u8>> {
        let mut members = vec![Vec::new(); self.symbol_count()];
        (0..self.phrases.len()).for_each(|phrase| members[usize::from(self.classes[phrase])].push(phrase));
        let group_class = |members: &mut Vec<usize>| {
            members.sort_by_key(|&phrase| std::cmp::Reverse(self.uses[phrase]));
            codes::of_class(&members.iter().map(|&phrase| self.uses[phrase]).collect::<Vec<_>>())
        };
        let members = &mut members[FIRST_CLASS.into()..];
        let grouped: Vec<(Shape, Vec<u8>)> = members.par_iter_mut().map(group_class).collect();

        let mut shapes: Vec<Shape> = self.distances.iter().map(codes::of_distances).collect();
        shapes.resize(FIRST_CLASS.into(), Shape::new());
        let mut groups = vec![0; self.phrases.len()];
        for (members, (shape, group_of)) in members.iter().zip(grouped) {
            members.iter().zip(group_of).for_each(|(&phrase, group)| groups[phrase] = group);
            shapes.push(shape);
        }
        let codebook =
            Codebook::new(self.successors.iter().map(|counts| codes::of_context(counts)).collect(), &shapes)?;

        let spellings = spell_all(&self.phrases, &Matcher::new(&self.phrases), &self.prices(), |_| 0);
        let mut entries = Vec::new();
        for (phrase, spelling) in spellings.into_iter().enumerate() {
            entries.push(Entry { class: self.classes[phrase], group: groups[phrase], parts: spelling.parts });
        }
        Ok(layout::write(&codebook, &entries))
    }
}
