//! A guess at where a row's codewords lie, so that a fetch can ask for them while its offsets are still on their way.
//!
//! In a large archive both are cache misses, and one after the other they are most of a short fetch. The guide is a
//! thirtieth of the offsets' size, so it tends to stay in the cache.

use crate::format::Region;
use crate::index::sequence::Sequence;

const ROWS_PER_MARK: usize = 64;
/// How many cache lines around the guess are asked for.
const LINES: usize = 10;
/// With more bytes of codewords than this in the average row, the guess is seldom near enough.
const LONGEST_MEAN: usize = 256;

/// The byte at which the codewords of every [`ROWS_PER_MARK`]th row begin.
#[derive(Clone)]
pub(super) struct Guide(Box<[u32]>);

impl Guide {
    /// It has no marks where they would not help.
    pub(super) fn new(offsets: &Sequence, rows: u32, codes: &Region, bits: usize) -> Self {
        let marked = if codes.len() / LONGEST_MEAN <= rows as usize { 0..rows } else { 0..0 };
        let mark = |row| offsets.span(row).map_or(0, |span| (span.start as u64 * bits as u64 / 8) as u32);
        Self(marked.step_by(ROWS_PER_MARK).map(mark).collect())
    }

    /// The byte in the middle of a row's codewords, were all the rows between two marks equally long.
    #[inline(always)]
    fn guess(&self, row: u32) -> Option<usize> {
        let (mark, past) = (row as usize / ROWS_PER_MARK, row as usize % ROWS_PER_MARK);
        let &[start, end] = self.0.get(mark..)?.first_chunk()?;
        let to_middle = u64::from(end.wrapping_sub(start)) * (2 * past as u64 + 1) / (2 * ROWS_PER_MARK as u64);
        Some(start.wrapping_add(to_middle as u32) as usize)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, row: u32, codes: &Region) {
        let Some(first) = self.guess(row).map(|middle| middle.wrapping_sub(32 * (LINES - 1))) else { return };
        (0..LINES).for_each(|line| codes.prefetch_briefly(first.wrapping_add(64 * line)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_of_equal_length_are_guessed_exactly_up_to_the_last_mark() {
        let guide = Guide((0..4).map(|mark| mark * 50 * ROWS_PER_MARK as u32).collect());
        for row in 0..4 * ROWS_PER_MARK {
            assert_eq!(guide.guess(row as u32), (row < 3 * ROWS_PER_MARK).then_some(50 * row + 25));
        }
    }
}
