//! Sorts the phrases into classes, so that a phrase's class says as much as it can about the next one's.
//!
//! As in k-means, each phrase moves to the class that best explains what comes before it and after it. Then the classes
//! are counted anew.

use rayon::prelude::*;

use super::census::{Census, Item, phrase_of, symbol_of};
use super::spelling::Spelling;
use crate::codec::phrase_huffman::symbols::*;
use crate::util::cpu::with_features;

/// With more, the decoder's tables would crowd the phrases out of the cache.
const MOST_CLASSES: usize = 64;
/// The bits that the dictionary saves if a phrase has the class of its last part, or of its head.
const SAVED_BY_LAST_PART: f32 = 6.0;
const SAVED_BY_HEAD: f32 = 5.0;
/// A pair of classes that was never seen counts as this much.
const UNSEEN: f32 = 0.1;

/// The codebook grows with the square of the number of classes, and must stay a small part of so many codewords.
pub(super) fn class_count(codewords: usize) -> usize {
    (codewords.isqrt() / 8).clamp(1, MOST_CLASSES)
}

/// A class to start from. Phrases that begin alike have the same.
pub(super) fn first_class(phrase: &[u8], class_count: usize) -> u8 {
    let hash = xxhash_rust::xxh3::xxh3_64(&phrase[..phrase.len().min(2)]);
    FIRST_CLASS + (hash % class_count as u64) as u8
}

/// For each phrase, the items on one side of it and their counts.
struct Neighbours {
    starts: Vec<u32>,
    items: Vec<(Item, u32)>,
}

impl Neighbours {
    /// Each link is an item, its neighbour and a count.
    fn new(phrase_count: usize, links: impl Iterator<Item = (Item, Item, u32)> + Clone) -> Self {
        let links = links.filter_map(|(item, neighbour, count)| Some((phrase_of(item)?, neighbour, count)));
        // Each is first the end of its phrase's items, and falls to their start as they are filled in.
        let mut starts = vec![0; phrase_count + 1];
        links.clone().for_each(|(phrase, ..)| starts[phrase] += 1);
        (1..starts.len()).for_each(|phrase| starts[phrase] += starts[phrase - 1]);
        let mut items = vec![(0, 0); starts[phrase_count] as usize];
        for (phrase, neighbour, count) in links {
            starts[phrase] -= 1;
            items[starts[phrase] as usize] = (neighbour, count);
        }
        Self { starts, items }
    }

    /// Adds to each class's bits what the phrase's neighbours would cost there. `bits_by_symbol` has a row for each
    /// neighbouring symbol.
    #[inline(always)]
    fn add_bits(&self, phrase: usize, classes: &[u8], bits_by_symbol: &[Vec<f32>], bits: &mut [f32]) {
        let mut counts = [0u32; 256];
        let mut is_seen = [0u64; 4];
        for &(item, count) in &self.items[self.starts[phrase] as usize..self.starts[phrase + 1] as usize] {
            let symbol = usize::from(symbol_of(item, classes));
            counts[symbol] += count;
            is_seen[symbol / 64] |= 1 << (symbol % 64);
        }
        for (word, mut seen) in is_seen.into_iter().enumerate() {
            while seen != 0 {
                let symbol = 64 * word + seen.trailing_zeros() as usize;
                seen &= seen - 1;
                let count = counts[symbol] as f32;
                bits.iter_mut().zip(&bits_by_symbol[symbol]).for_each(|(sum, own)| *sum += count * own);
            }
        }
    }
}

/// For each symbol, the bits that it takes beside a phrase of each class. `count` takes the symbol and the class's.
fn bits_by_symbol(symbol_count: usize, count: impl Fn(usize, usize) -> u32) -> Vec<Vec<f32>> {
    let classes = usize::from(FIRST_CLASS)..symbol_count;
    let weight = |symbol, class| count(symbol, class) as f32 + UNSEEN;
    let total_of = |class| (0..symbol_count).map(|symbol| weight(symbol, class)).sum();
    let totals: Vec<f32> = classes.clone().map(total_of).collect();
    let row =
        |symbol| classes.clone().zip(&totals).map(|(class, total)| (total / weight(symbol, class)).log2()).collect();
    (0..symbol_count).map(row).collect()
}

/// Improves the class of each phrase.
pub(super) fn refine(
    classes: &mut Vec<u8>,
    symbol_count: usize,
    census: &Census,
    spellings: &[Spelling],
    turns: usize,
) {
    let pairs = census.pairs.iter();
    let (before, after) = rayon::join(
        || Neighbours::new(classes.len(), pairs.clone().map(|pair| (pair.after, pair.before, pair.count))),
        || Neighbours::new(classes.len(), pairs.clone().map(|pair| (pair.before, pair.after, pair.count))),
    );
    for turn in 0..turns {
        let successors = census.successors(classes, symbol_count);
        let count =
            |context: usize, symbol: usize| context.checked_sub(END.into()).map_or(0, |row| successors[row][symbol]);
        let bits_before = bits_by_symbol(symbol_count, count);
        let bits_after = bits_by_symbol(symbol_count, |symbol, class| count(class, symbol));
        let best_class = |phrase: usize| {
            // If all moved at once, two phrases could keep changing places.
            if phrase % 2 == turn % 2 {
                return classes[phrase];
            }
            let bits = &mut [0.0; MOST_CLASSES][..symbol_count - usize::from(FIRST_CLASS)];
            if let [head, .., last] = spellings[phrase].parts[..] {
                bits[usize::from(classes[head as usize] - FIRST_CLASS)] = -SAVED_BY_HEAD;
                bits[usize::from(classes[last as usize] - FIRST_CLASS)] = -SAVED_BY_LAST_PART;
            }
            with_features(
                #[inline(always)]
                || {
                    before.add_bits(phrase, classes, &bits_before, bits);
                    after.add_bits(phrase, classes, &bits_after, bits);
                },
            );
            let best = (0..bits.len()).min_by(|&a, &b| bits[a].total_cmp(&bits[b]));
            FIRST_CLASS + best.unwrap_or(0) as u8
        };
        *classes = (0..classes.len()).into_par_iter().map(best_class).collect();
    }
}
