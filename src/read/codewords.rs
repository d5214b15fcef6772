//! Values and passages of a column whose codec decodes from any codeword.

use std::ops::Range;

use super::segment::Column;
use crate::Result;
use crate::codec::Unit;
use crate::codec::bits::Codewords;
use crate::codec::dictionary::{Cursor, Table};

/// The end of a passage no longer than this is found by walking on from its start, not from a checkpoint.
const NEAR: u64 = 1024;

#[derive(Clone, Copy)]
pub(super) struct Coded<'a> {
    pub column: &'a Column,
    pub table: &'a Table,
}

/// The bytes that hold a range of codewords, and the bit at which the first begins.
#[inline(always)]
pub(super) fn packed_at(range: &Range<usize>, table: &Table) -> (Range<usize>, usize) {
    let [start, end] = [range.start, range.end].map(|index| index as u64 * table.bits() as u64);
    ((start / 8) as usize..((end + 7) >> 3) as usize, (start % 8) as usize)
}

impl<'a> Coded<'a> {
    #[inline(always)]
    pub(super) fn codewords(&self, range: Range<usize>) -> Result<Codewords<'a>> {
        let (bytes, shift) = packed_at(&range, self.table);
        Ok(Codewords { bytes: self.column.codes.with_slack(bytes)?, shift, count: range.end - range.start })
    }

    #[inline(always)]
    pub(super) fn decode(&self, range: Range<usize>, out: &mut Vec<u8>) -> Result<()> {
        self.table.decode(self.codewords(range)?, out);
        Ok(())
    }

    /// Walks from codeword `from`, over at most `most` codewords. The cursor's index counts from the column's start.
    #[inline]
    fn walk(&self, value: &Range<usize>, from: usize, most: usize, unit: Unit, units: u64) -> Result<Cursor> {
        let cursor = self.table.locate(self.codewords(from..value.end.min(from + most))?, unit, units);
        Ok(Cursor { index: from + cursor.index, ..cursor })
    }

    #[inline]
    fn locate(&self, value: &Range<usize>, unit: Unit, position: u64) -> Result<Cursor> {
        let (checkpoint, before) = self.column.checkpoints.seek(value, unit, position)?;
        self.walk(value, checkpoint, self.column.checkpoints.stride, unit, position - before)
    }

    pub(super) fn len(&self, value: &Range<usize>, unit: Unit) -> Result<u64> {
        Ok(u64::MAX - self.locate(value, unit, u64::MAX)?.rest)
    }

    /// Appends the passage and returns `None`; or if it starts past the value's end, returns the value's length.
    #[inline]
    pub(super) fn passage_into(
        &self,
        value: Range<usize>,
        unit: Unit,
        range: Range<u64>,
        out: &mut Vec<u8>,
    ) -> Result<Option<u64>> {
        if range.start == 0 && range.end / self.table.phrases().copy_size() as u64 >= value.len() as u64 {
            return self.decode(value, out).map(|()| None);
        }
        let start = self.locate(&value, unit, range.start)?;
        if start.index == value.end {
            return Ok((start.rest > 0).then(|| range.start - start.rest));
        }
        let end = match range.end - range.start {
            // A codeword holds at least one byte, and a character at most four.
            len @ ..NEAR => self.walk(
                &value,
                start.index,
                (len as usize + 1) << (2 * unit as usize),
                unit,
                start.rest.saturating_add(len),
            )?,
            _ => self.locate(&value, unit, range.end)?,
        };
        let whole = end.index.saturating_sub(start.index);
        let codewords = self.codewords(start.index..value.end.min(start.index + whole + 1))?;
        let (skipped, first) = self.table.split(codewords, unit, Cursor { index: 0, ..start });
        let (last, _) = self.table.split(codewords, unit, Cursor { index: whole, ..end });
        if whole == 0 {
            out.extend_from_slice(last.get(skipped.len()..).unwrap_or_default());
        } else {
            out.extend_from_slice(first);
            self.table.decode(codewords.slice(1, whole - 1, self.table.bits()), out);
            out.extend_from_slice(last);
        }
        Ok(None)
    }

    pub(super) fn phrase_lengths(&self, range: Range<usize>) -> Result<Vec<usize>> {
        let (codewords, lengths) = (self.codewords(range)?, self.table.lengths(Unit::Bytes));
        Ok((0..codewords.count).map(|index| usize::from(lengths[codewords.get(index, self.table.bits())])).collect())
    }
}
