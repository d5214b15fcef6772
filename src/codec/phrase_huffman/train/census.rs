//! What a parse of the sample uses: which codeword follows which, and how far the copies reach.

use rayon::prelude::*;

use crate::codec::dictionary::encode::matcher::Matcher;
use crate::codec::phrase_huffman::parse::Parser;
use crate::codec::phrase_huffman::prices::Prices;
use crate::codec::phrase_huffman::symbols::*;

/// A codeword without its distance. The symbols below the classes stand for themselves, and then come the phrases.
pub(super) type Item = u32;

pub(super) fn item_of(phrase: u32) -> Item {
    phrase + u32::from(FIRST_CLASS)
}

pub(super) fn phrase_of(item: Item) -> Option<usize> {
    item.checked_sub(FIRST_CLASS.into()).map(|phrase| phrase as usize)
}

/// For each copy's symbol, how often it has a distance of each group.
pub(super) type Distances = [[u32; DISTANCE_GROUPS]; COPIES];

#[derive(Clone, Copy, Default)]
pub(super) struct Pair {
    /// The phrase that gives the context, or [`END`] at the start of a frame.
    pub before: Item,
    pub after: Item,
    pub count: u32,
    /// Whether the phrase before was the last of a copy.
    pub follows_copy: bool,
}

pub(super) struct Census {
    /// In order of the item before.
    pub pairs: Vec<Pair>,
    pub distances: Distances,
}

/// The pairs of some frames, each as a number that sorts as it should.
fn survey(parser: &mut Parser, matcher: &Matcher, prices: &Prices, frames: &[&[u8]]) -> (Vec<u64>, Distances) {
    let key = |before: Item, after: Item, follows_copy| u64::from(before) << 32 | u64::from(after << 1 | follows_copy);
    let mut keys = Vec::new();
    let mut distances = Distances::default();
    // For each codeword, the last phrase of its text.
    let mut last_phrases = Vec::new();
    for frame in frames {
        last_phrases.clear();
        let mut before = END.into();
        let mut follows_copy = 0;
        for (index, &step) in parser.parse(matcher, prices, frame).iter().enumerate() {
            match step {
                Step::Phrase(phrase) => {
                    keys.push(key(before, item_of(phrase), follows_copy));
                    before = item_of(phrase);
                    follows_copy = 0;
                }
                Step::Copy { distance, count } => {
                    let symbol = usize::from(count - 1);
                    keys.push(key(before, symbol as Item, follows_copy));
                    distances[symbol][distance.ilog2() as usize] += 1;
                    before = last_phrases[index - usize::from(distance) + symbol];
                    follows_copy = 1;
                }
            }
            last_phrases.push(before);
        }
        keys.push(key(before, END.into(), follows_copy));
    }
    keys.shrink_to_fit();
    (keys, distances)
}

impl Census {
    pub(super) fn take(matcher: &Matcher, prices: &Prices, jobs: &[&[&[u8]]]) -> Self {
        let parts: Vec<_> =
            jobs.par_iter().map_init(Parser::default, |parser, job| survey(parser, matcher, prices, job)).collect();
        let mut keys = Vec::with_capacity(parts.iter().map(|(keys, _)| keys.len()).sum());
        let mut distances = Distances::default();
        for (own_keys, own_distances) in parts {
            keys.extend(own_keys);
            for (all, own) in distances.as_flattened_mut().iter_mut().zip(own_distances.as_flattened()) {
                *all += own;
            }
        }
        keys.par_sort_unstable();
        let pair = |same: &[u64]| Pair {
            before: (same[0] >> 32) as Item,
            after: same[0] as Item >> 1,
            count: same.len() as u32,
            follows_copy: same[0] & 1 == 1,
        };
        Self { pairs: keys.chunk_by(|a, b| a == b).map(pair).collect(), distances }
    }

    /// How often each of so many phrases is used.
    pub(super) fn uses(&self, phrase_count: usize) -> Vec<u32> {
        let mut uses = vec![0; phrase_count];
        for pair in &self.pairs {
            if let Some(phrase) = phrase_of(pair.after) {
                uses[phrase] += pair.count;
            }
        }
        uses
    }

    /// For each context from [`END`] on, how often each symbol follows it. `classes` has that of each phrase.
    pub(super) fn successors(&self, classes: &[u8], symbol_count: usize) -> Vec<Vec<u32>> {
        let mut counts = vec![vec![0; symbol_count]; symbol_count - usize::from(END)];
        for pair in &self.pairs {
            let context = symbol_of(pair.before, classes);
            counts[usize::from(context - END)][usize::from(symbol_of(pair.after, classes))] += pair.count;
        }
        counts
    }
}

#[inline(always)]
pub(super) fn symbol_of(item: Item, classes: &[u8]) -> u8 {
    phrase_of(item).map_or(item as u8, |phrase| classes[phrase])
}
