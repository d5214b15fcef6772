//! A copy's number among the codewords that are past the dictionary's.

/// A copy takes 1 to `2^COUNT_BITS` codewords.
pub(super) const COUNT_BITS: u32 = 3;

/// For `count` codewords from `distance` back. Both count from 1.
#[inline(always)]
pub(super) fn number(distance: usize, count: usize) -> u32 {
    ((distance - 1) << COUNT_BITS | (count - 1)) as u32
}

#[inline(always)]
pub(crate) fn distance_and_count(number: usize) -> (usize, usize) {
    ((number >> COUNT_BITS) + 1, number % (1 << COUNT_BITS) + 1)
}
