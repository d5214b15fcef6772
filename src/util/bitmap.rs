//! A set of rows, ordinals or positions, at one bit each.

use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub(crate) struct Bitmap(Vec<u64>);

/// The words that hold a range of bits, each with the mask of those bits.
fn masks(bits: Range<usize>) -> impl DoubleEndedIterator<Item = (usize, u64)> {
    let words = if bits.is_empty() { 0..0 } else { bits.start / 64..bits.end.div_ceil(64) };
    words.map(move |word| {
        let from_start = u64::MAX << bits.start.saturating_sub(64 * word);
        let to_end = u64::MAX >> (64 * (word + 1)).saturating_sub(bits.end);
        (word, from_start & to_end)
    })
}

impl Bitmap {
    /// An empty set, which need not grow for the bits below `len`.
    pub(crate) fn with_room(len: usize) -> Self {
        Self(vec![0; len.div_ceil(64)])
    }

    fn word(&self, index: usize) -> u64 {
        self.0.get(index).copied().unwrap_or(0)
    }

    pub(crate) fn set_range(&mut self, bits: Range<usize>) {
        self.0.resize(self.0.len().max(bits.end.div_ceil(64)), 0);
        for (word, mask) in masks(bits) {
            self.0[word] |= mask;
        }
    }

    /// How many bits in a row are clear from `start` on, up to `most`.
    pub(crate) fn clear_from(&self, start: usize, most: usize) -> usize {
        for (word, mask) in masks(start..(start + most).min(64 * self.0.len())) {
            let set = self.word(word) & mask;
            if set != 0 {
                return 64 * word + set.trailing_zeros() as usize - start;
            }
        }
        most
    }

    /// How many bits in a row are clear before `end`, up to `most`.
    pub(crate) fn clear_before(&self, end: usize, most: usize) -> usize {
        for (word, mask) in masks(end - most..end).rev() {
            let set = self.word(word) & mask;
            if set != 0 {
                return end - (64 * word + set.ilog2() as usize + 1);
            }
        }
        most
    }

    pub(crate) fn set(&mut self, bit: u64) {
        let word = (bit / 64) as usize;
        self.0.resize(self.0.len().max(word + 1), 0);
        self.0[word] |= 1 << (bit % 64);
    }

    pub(crate) fn get(&self, bit: u64) -> bool {
        self.0.get((bit / 64) as usize).is_some_and(|word| word >> (bit % 64) & 1 == 1)
    }

    /// The bits of a range that are set, in order.
    #[cfg(feature = "select")]
    pub(crate) fn set_in(&self, bits: Range<u64>) -> impl Iterator<Item = u64> + '_ {
        let end = bits.end.min(64 * self.0.len() as u64);
        masks(bits.start.min(end) as usize..end as usize).flat_map(|(word, mask)| {
            let mut left = self.0[word] & mask;
            std::iter::from_fn(move || {
                let lowest = (left != 0).then(|| left.trailing_zeros())?;
                left &= left - 1;
                Some(64 * word as u64 + u64::from(lowest))
            })
        })
    }

    /// A function that counts the bits set below a bit.
    pub(crate) fn ranks(&self) -> impl Fn(u64) -> u64 + '_ {
        let mut totals = vec![0];
        self.0.iter().for_each(|word| totals.push(totals[totals.len() - 1] + u64::from(word.count_ones())));
        move |bit| match self.0.get((bit / 64) as usize) {
            Some(word) => totals[(bit / 64) as usize] + u64::from((word & ((1 << (bit % 64)) - 1)).count_ones()),
            None => totals[self.0.len()],
        }
    }
}
