//! From counts to the lengths of codes.

use crate::codec::huffman::{self, Lengths};
use crate::codec::phrase_huffman::codebook::Shape;
use crate::codec::phrase_huffman::symbols::*;

/// A symbol that follows its context less often than once in so many times is written after an escape.
const RAREST_SYMBOL: u64 = 500;
/// What a group takes in the codebook.
const BITS_OF_A_GROUP: f64 = 8.0;
/// A phrase that the sample does not use counts as this much.
const UNUSED: f64 = 0.25;

/// The code of one context, from how often each symbol follows it.
pub(super) fn of_context(counts: &[u32]) -> Lengths {
    let total: u64 = counts.iter().copied().map(u64::from).sum();
    let mut coded = Vec::new();
    let mut escapes = 1;
    for (symbol, count) in (0..).zip(counts.iter().copied().map(u64::from)) {
        if count > 0 && count * RAREST_SYMBOL >= total {
            coded.push((symbol, count));
        } else {
            escapes += count;
        }
    }
    if coded.is_empty() {
        coded.push((END.into(), 1));
    }
    coded.push((ESCAPE.into(), escapes));
    coded.sort_unstable();
    huffman::lengths(&coded, SYMBOL_BITS)
}

/// Each group is its count and its index bits.
fn shape_of(groups: impl Iterator<Item = (u64, u32)> + Clone) -> Shape {
    let counts: Vec<(u16, u64)> = (0..).zip(groups.clone().map(|(count, _)| count)).collect();
    let lengths = huffman::lengths(&counts, GROUP_BITS);
    lengths.into_iter().zip(groups).map(|((_, len), (_, index_bits))| (len, index_bits)).collect()
}

/// The groups of a copy, from how often each is used.
pub(super) fn of_distances(counts: &[u32; DISTANCE_GROUPS]) -> Shape {
    shape_of(counts.iter().map(|&count| count.into()).zip(0..))
}

/// Cuts the phrases of a class, the commonest first, into the groups that take the fewest bits. Returns their sizes.
fn cut_into_groups(uses: &[u32]) -> Vec<usize> {
    let mut sums = vec![0.0];
    for &count in uses {
        sums.push(sums[sums.len() - 1] + f64::from(count).max(UNUSED));
    }
    // A code of `len` bits takes room from the others, which costs them this much times `2^-len`.
    let price_of_room = sums[uses.len()] / std::f64::consts::LN_2;
    // For each phrase: the bits of all from there on, and the size of their first group.
    let mut best = vec![(0.0, 0); uses.len() + 1];
    for first in (0..uses.len()).rev() {
        best[first].0 = f64::MAX;
        for index_bits in 0..=MOST_INDEX_BITS {
            let end = uses.len().min(first + (1 << index_bits));
            let count = sums[end] - sums[first];
            let with_code = |len: u32| count * f64::from(len + index_bits) + price_of_room / f64::from(1 << len);
            let bits = (0..=GROUP_BITS).map(with_code).fold(f64::MAX, f64::min) + BITS_OF_A_GROUP + best[end].0;
            if bits < best[first].0 {
                best[first] = (bits, end - first);
            }
            if end == uses.len() {
                break;
            }
        }
    }
    let mut sizes = Vec::new();
    let mut first = 0;
    while first < uses.len() {
        // The last group that a class can have takes all the rest.
        let size = if sizes.len() + 1 < MOST_GROUPS { best[first].1 } else { uses.len() - first };
        sizes.push(size);
        first += size;
    }
    sizes
}

/// The groups of a class, and the group of each of its phrases. `uses` has their counts, the highest first.
pub(super) fn of_class(uses: &[u32]) -> (Shape, Vec<u8>) {
    if uses.is_empty() {
        return (vec![(0, 0)], Vec::new());
    }
    let mut members = Vec::new();
    let mut first = 0;
    for size in cut_into_groups(uses) {
        members.push(first..first + size);
        first += size;
    }
    // In the dictionary, an earlier group takes fewer bits to name.
    members.sort_by_key(|members| std::cmp::Reverse(members.len()));
    let mut group_of = vec![0; uses.len()];
    let mut groups = Vec::new();
    for (group, members) in (0..).zip(members) {
        let count = uses[members.clone()].iter().copied().map(u64::from).sum();
        groups.push((count, members.len().next_power_of_two().ilog2()));
        group_of[members].fill(group);
    }
    (shape_of(groups.into_iter()), group_of)
}
