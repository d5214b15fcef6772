//! A guess at where a row's codewords lie, so that a fetch can ask for them while its offsets are still on their way.
//!
//! Both are cache misses, and one after the other they are most of a short fetch. The guide is a thirtieth of the
//! offsets' size, so it tends to stay in the cache.

use super::codewords::packed_at;
use crate::format::Region;
use crate::index::sequence::Sequence;

const ROWS_PER_MARK: usize = 64;
/// With more bytes of codewords than this in the average row, the guess is seldom near enough.
const LONGEST_MEAN: usize = 256;
/// A guide may take this many bytes, or one for so many of the codes.
const SMALL_BYTES: usize = 4096;
const SHARE: usize = 700;

#[derive(Default)]
pub(super) struct Guide {
    /// The byte at which the codewords of every [`ROWS_PER_MARK`]th row begin.
    marks: Box<[u32]>,
    /// How many cache lines around the guess are asked for.
    lines: usize,
}

impl Guide {
    /// It has no marks where they would not help. `bits` is the width of a table codec.
    pub(super) fn new(offsets: &Sequence, rows: u32, codes: &Region, bits: Option<usize>) -> Self {
        let (mean, size) = (codes.len() / rows.max(1) as usize, rows as usize / ROWS_PER_MARK * size_of::<u32>());
        let Some(bits) = bits.filter(|_| mean <= LONGEST_MEAN && size <= SMALL_BYTES.max(codes.len() / SHARE)) else {
            return Self::default();
        };
        let mark = |row| offsets.span(row).map_or(0, |span| packed_at(&span, bits).0.start as u32);
        Self { marks: (0..rows).step_by(ROWS_PER_MARK).map(mark).collect(), lines: (mean / 8).clamp(2, 10) }
    }

    /// The byte in the middle of a row's codewords, were all the rows between two marks equally long.
    #[inline(always)]
    fn guess(&self, row: u32) -> Option<usize> {
        let (mark, past) = (row as usize / ROWS_PER_MARK, row as usize % ROWS_PER_MARK);
        let &[start, end] = self.marks.get(mark..)?.first_chunk()?;
        let to_middle = u64::from(end.wrapping_sub(start)) * (2 * past as u64 + 1) / (2 * ROWS_PER_MARK as u64);
        Some(start.wrapping_add(to_middle as u32) as usize)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, row: u32, offsets: &Sequence, codes: &Region) {
        if let Some(middle) = self.guess(row) {
            offsets.prefetch(row);
            codes.prefetch(middle.saturating_sub(32 * (self.lines - 1)), self.lines);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_of_equal_length_are_guessed_exactly_up_to_the_last_mark() {
        let guide = Guide { marks: (0..4).map(|mark| mark * 50 * ROWS_PER_MARK as u32).collect(), lines: 2 };
        for row in 0..4 * ROWS_PER_MARK {
            assert_eq!(guide.guess(row as u32), (row < 3 * ROWS_PER_MARK).then_some(50 * row + 25));
        }
    }
}
