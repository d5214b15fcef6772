//! Values and passages of a column whose codec decodes from any codeword.

use std::ops::Range;

use crate::Result;
use crate::codec::Unit;
use crate::codec::bits::Codewords;
use crate::codec::dictionary::{Cursor, Table};
use crate::format::Region;
use crate::index::checkpoints::Checkpoints;

/// The end of a passage no longer than this is found by walking on from its start, not from a checkpoint.
const NEAR: u64 = 1024;

#[derive(Clone, Copy)]
pub(crate) struct Coded<'a> {
    pub(crate) codes: &'a Region,
    pub(crate) checkpoints: &'a Checkpoints,
    pub table: &'a Table,
}

/// The bytes that hold a range of codewords, and the bit at which the first begins.
#[inline(always)]
pub(crate) fn packed_at(range: &Range<usize>, bits: usize) -> (Range<usize>, usize) {
    let start = range.start as u64 * bits as u64;
    let end = range.end as u64 * bits as u64;
    ((start / 8) as usize..((end + 7) >> 3) as usize, (start % 8) as usize)
}

/// Visits a range of codewords a page at a time, for as long as `visit` returns true.
#[inline(always)]
fn for_each_run(
    codes: &Region,
    bits: usize,
    range: Range<usize>,
    mut visit: impl FnMut(Codewords) -> bool,
) -> Result<()> {
    let all_bytes = packed_at(&range, bits).0;
    let mut next = range.start;
    while next < range.end {
        let (rest, shift) = packed_at(&(next..range.end), bits);
        let room = codes.left_in_page(rest.start);
        let mut count = range.end - next;
        if rest.len() > room {
            codes.read_ahead(&all_bytes, rest.start);
            // If a codeword lies across two pages, it is a run of its own.
            count = ((8 * room).saturating_sub(shift) / bits).max(1);
            codes.prefetch(rest.start + room, 2);
        }
        let chunk = codes.get(packed_at(&(next..next + count), bits).0)?;
        if !visit(Codewords { bytes: chunk.with_slack(), shift, count }) {
            break;
        }
        next += count;
    }
    Ok(())
}

/// A range of codewords, one by one.
pub(crate) fn unpack(codes: &Region, bits: usize, range: Range<usize>) -> Result<Vec<u32>> {
    let mut unpacked = Vec::new();
    for_each_run(codes, bits, range, |codewords| {
        unpacked.extend((0..codewords.count).map(|index| codewords.get(index, bits) as u32));
        true
    })?;
    Ok(unpacked)
}

impl<'a> Coded<'a> {
    /// As [`Coded::decode`], if the codewords are checked and on one page.
    #[inline(always)]
    pub(crate) fn decode_if_checked(&self, range: Range<usize>, out: &mut Vec<u8>) -> Option<()> {
        self.table.decode(self.if_checked(range)?, out).ok()
    }

    #[inline(always)]
    pub(crate) fn if_checked(&self, range: Range<usize>) -> Option<Codewords<'a>> {
        let (bytes, shift) = packed_at(&range, self.table.bits());
        let bytes = self.codes.if_checked(bytes.start, bytes.end.wrapping_sub(bytes.start))?;
        Some(Codewords { bytes, shift, count: range.end - range.start })
    }

    /// The codewords from one on to the end of its page, if that is checked.
    pub(crate) fn rest_of_page(&self, first: usize) -> Option<Codewords<'a>> {
        let (bytes, shift) = packed_at(&(first..first), self.table.bits());
        let room = self.codes.left_in_page(bytes.start).min(self.codes.len().saturating_sub(bytes.start));
        self.if_checked(first..first + (8 * room).saturating_sub(shift) / self.table.bits())
    }

    /// After an error, `out` may have grown.
    #[inline]
    pub(crate) fn decode(&self, range: Range<usize>, out: &mut Vec<u8>) -> Result<()> {
        self.decode_if_checked(range.clone(), out).map_or_else(|| self.decode_runs(range, out), Ok)
    }

    fn decode_runs(&self, range: Range<usize>, out: &mut Vec<u8>) -> Result<()> {
        let mut decoded = Ok(());
        for_each_run(self.codes, self.table.bits(), range, |codewords| {
            decoded = self.table.decode(codewords, out);
            decoded.is_ok()
        })?;
        decoded.map_err(|problem| self.codes.damaged(problem.0))
    }

    /// Walks from codeword `from`, over at most `most` codewords. The cursor's index counts from the column's start.
    #[inline(always)]
    fn walk(&self, value: &Range<usize>, from: usize, most: usize, unit: Unit, units: u64) -> Result<Cursor> {
        let range = from..value.end.min(from + most);
        let Some(codewords) = self.if_checked(range.clone()) else { return self.walk_runs(range, unit, units) };
        let reached = self.table.locate(codewords, unit, units);
        Ok(Cursor { index: from + reached.index, ..reached })
    }

    #[inline(never)]
    fn walk_runs(&self, range: Range<usize>, unit: Unit, units: u64) -> Result<Cursor> {
        let mut cursor = Cursor { index: range.start, rest: units };
        for_each_run(self.codes, self.table.bits(), range, |codewords| {
            let reached = self.table.locate(codewords, unit, cursor.rest);
            cursor = Cursor { index: cursor.index + reached.index, rest: reached.rest };
            reached.index == codewords.count
        })?;
        Ok(cursor)
    }

    #[inline(always)]
    fn locate(&self, value: &Range<usize>, unit: Unit, position: u64) -> Result<Cursor> {
        let (checkpoint, before) = self.checkpoints.seek(value, unit, position)?;
        self.walk(value, checkpoint, self.checkpoints.stride, unit, position - before)
    }

    pub(crate) fn len(&self, value: &Range<usize>, unit: Unit) -> Result<u64> {
        Ok(u64::MAX - self.locate(value, unit, u64::MAX)?.rest)
    }

    /// The phrase of the codeword at a cursor, cut where the cursor stands. Nothing at the value's end.
    #[inline(always)]
    fn split(&self, value: &Range<usize>, unit: Unit, cursor: Cursor) -> Result<(&[u8], &[u8])> {
        if cursor.index >= value.end {
            return Ok((&[], &[]));
        }
        Ok(self.table.split(self.codeword(cursor.index)?, unit, cursor.rest))
    }

    #[inline(always)]
    pub(crate) fn codeword(&self, index: usize) -> Result<usize> {
        let (bytes, shift) = packed_at(&(index..index + 1), self.table.bits());
        Ok(Codewords { bytes: self.codes.get(bytes)?.with_slack(), shift, count: 1 }.get(0, self.table.bits()))
    }

    /// Appends the passage and returns `None`; or if it starts past the value's end, returns the value's length.
    #[inline(always)]
    pub(super) fn passage_into(
        &self,
        value: Range<usize>,
        unit: Unit,
        range: Range<u64>,
        out: &mut Vec<u8>,
    ) -> Result<Option<u64>> {
        let start = self.locate(&value, unit, range.start)?;
        if start.index == value.end {
            return Ok((start.rest > 0).then(|| range.start - start.rest));
        }
        let end = match range.end - range.start {
            // A codeword holds at least one byte, and a character at most four.
            // That walk may ask for more pages than the passage needs.
            len @ ..NEAR if self.codes.storage().is_resident() => {
                let most = (len as usize + 1) << (2 * unit as usize);
                self.walk(&value, start.index, most, unit, start.rest.saturating_add(len))?
            }
            _ => self.locate(&value, unit, range.end)?,
        };
        let (skipped, first) = self.split(&value, unit, start)?;
        let (last, _) = self.split(&value, unit, end)?;
        if end.index <= start.index {
            out.extend_from_slice(last.get(skipped.len()..).unwrap_or_default());
        } else {
            out.extend_from_slice(first);
            self.decode(start.index + 1..end.index, out)?;
            out.extend_from_slice(last);
        }
        Ok(None)
    }

    pub(crate) fn phrase_lengths(&self, range: Range<usize>) -> Result<Vec<usize>> {
        let codewords = unpack(self.codes, self.table.bits(), range)?;
        let lengths = self.table.lengths(Unit::Bytes);
        Ok(codewords.into_iter().map(|codeword| lengths[codeword as usize].into()).collect())
    }
}

/// For a search.
#[cfg(feature = "search")]
impl Coded<'_> {
    /// Visits a range of codewords a checked page at a time, each run with the index of its first.
    pub(crate) fn for_each_run(
        &self,
        range: Range<usize>,
        mut visit: impl FnMut(usize, Codewords) -> Result<()>,
    ) -> Result<()> {
        let mut first = range.start;
        let mut outcome = Ok(());
        for_each_run(self.codes, self.table.bits(), range, |run| {
            outcome = visit(first, run);
            first += run.count;
            outcome.is_ok()
        })?;
        outcome
    }
}
