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

    #[inline(always)]
    pub(super) fn prefetch(&self, row: u32, codes: &Region) {
        let (mark, past) = (row as usize / ROWS_PER_MARK, row as usize % ROWS_PER_MARK);
        let Some(&[start, end]) = self.0.get(mark..).and_then(<[u32]>::first_chunk) else { return };
        let to_middle = u64::from(end.wrapping_sub(start)) * (2 * past as u64 + 1) / (2 * ROWS_PER_MARK as u64);
        let first = (start.wrapping_add(to_middle as u32) as usize).wrapping_sub(32 * (LINES - 1));
        (0..LINES).for_each(|line| codes.prefetch_briefly(first.wrapping_add(64 * line)));
    }
}
