//! Huffman codes of limited length, in their canonical form.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Copy, Default)]
pub(super) struct Word {
    pub symbol: u16,
    /// In the order of the stream: the first bit lowest.
    pub bits: u32,
    pub len: u32,
}

/// Symbols in ascending order, each with the length of its code. A lone symbol has length 0.
pub(super) type Lengths = Vec<(u16, u32)>;

fn depths(counts: impl Iterator<Item = u64>) -> Vec<u32> {
    let mut heap: BinaryHeap<_> = counts.enumerate().map(|(leaf, count)| Reverse((count, leaf))).collect();
    let leaves = heap.len();
    let mut parents = vec![0; leaves];
    while let (Some(Reverse(a)), Some(Reverse(b))) = (heap.pop(), heap.pop()) {
        let parent = parents.len();
        parents[a.1] = parent;
        parents[b.1] = parent;
        heap.push(Reverse((a.0 + b.0, parent)));
        parents.push(0);
    }
    let mut depths = vec![0; parents.len()];
    for node in (0..parents.len().saturating_sub(1)).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    depths.truncate(leaves);
    depths
}

/// For at most `2^longest` symbols with their counts.
pub(super) fn lengths(counts: &[(u16, u64)], longest: u32) -> Lengths {
    // The rarest symbols count as more and more common, until the code is short enough.
    let mut least = 1;
    loop {
        let depths = depths(counts.iter().map(|&(_, count)| count.max(least)));
        if depths.iter().all(|&depth| depth <= longest) {
            return counts.iter().map(|&(symbol, _)| symbol).zip(depths).collect();
        }
        least += 1 + least / 4;
    }
}

/// Whether every string of bits begins with the code of exactly one symbol, and no code is longer than `longest`.
pub(super) fn is_complete(lengths: &Lengths, longest: u32) -> bool {
    let share = |&(_, len): &(u16, u32)| longest.checked_sub(len).map(|spare| 1u64 << spare);
    lengths.iter().map(share).sum::<Option<u64>>() == Some(1 << longest)
}

/// The canonical code, by length and then symbol. The lengths must be complete.
pub(super) fn canonical(lengths: &Lengths) -> Vec<Word> {
    let mut sorted = lengths.clone();
    sorted.sort_by_key(|&(_, len)| len);
    let mut words = Vec::with_capacity(sorted.len());
    let mut filled = 0u64;
    for (symbol, len) in sorted {
        words.push(Word { symbol, bits: (filled as u32).reverse_bits(), len });
        filled += 1 << (32 - len);
    }
    words
}
