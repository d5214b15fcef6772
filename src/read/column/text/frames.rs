//! Values and passages of a column whose codes are frames. A span counts bytes of the codes, and holds whole frames.

use std::ops::Range;

use crate::Result;
use crate::codec::{Unit, phrase_huffman};
use crate::field::passage::{Passage, Refusal, keep_chars, keep_passage};
use crate::format::records::BlockRecord;
use crate::format::{MAX_VALUE_BYTES, Region};
use crate::index::bisect::partition_point;
use crate::storage::Buffer;
use crate::util::text::count_chars;

#[derive(Clone, Copy)]
pub(super) struct Framed<'a> {
    pub codes: &'a Region,
    /// Each says how much text comes before a frame: in its value, or if `is_indexed_as_one`, in the column.
    pub checkpoints: &'a Region,
    pub is_indexed_as_one: bool,
    pub decoder: &'a phrase_huffman::Decoder,
}

fn units_in(text: &[u8], unit: Unit) -> u64 {
    (if unit == Unit::Bytes { text.len() } else { count_chars(text) }) as u64
}

impl Framed<'_> {
    /// Appends the text of a span; or of its start, if that has more than `most` bytes. After an error, `out` may have grown.
    #[inline]
    fn decode_start(&self, span: Range<usize>, most: u64, out: &mut Vec<u8>) -> Result<()> {
        let base = out.len();
        let code = self.codes.get(span)?;
        let decoded = self.decoder.decode(code.with_slack(), most.min(MAX_VALUE_BYTES as u64) as usize, out);
        decoded.map_err(|problem| self.codes.damaged(problem.0))?;
        if out.len() - base > MAX_VALUE_BYTES {
            return Err(self.codes.damaged("a value is too long"));
        }
        Ok(())
    }

    #[inline]
    pub(super) fn decode(&self, span: Range<usize>, out: &mut Vec<u8>) -> Result<()> {
        self.decode_start(span, u64::MAX, out)
    }

    fn count(&self, span: Range<usize>, unit: Unit) -> Result<u64> {
        let mut text = Buffer::default();
        self.decode(span, &mut text)?;
        Ok(units_in(&text, unit))
    }

    /// Where a checkpoint stands in the codes, and the units that it counts.
    fn checkpoint(&self, number: usize, unit: Unit) -> Result<(usize, u64)> {
        let BlockRecord { text, code, chars } = self.checkpoints.record(number)?;
        Ok((code.get() as usize, if unit == Unit::Bytes { text } else { chars }.get().into()))
    }

    /// The numbers of the checkpoints that stand inside a span.
    fn checkpoints_in(&self, span: &Range<usize>) -> Result<Range<usize>> {
        let count = self.checkpoints.count::<BlockRecord>();
        let code_at = |number| Ok(self.checkpoint(number, Unit::Bytes)?.0);
        let first = partition_point(0..count, |number| Ok(code_at(number)? <= span.start))?;
        Ok(first..partition_point(first..count, |number| Ok(code_at(number)? < span.end))?)
    }

    /// The frames that must be decoded to count from a span's start with its checkpoints. Mostly there are none.
    pub(super) fn lead_in(&self, span: &Range<usize>) -> Result<Range<usize>> {
        let inside = self.checkpoints_in(span)?;
        if inside.is_empty() || !self.is_indexed_as_one {
            return Ok(span.start..span.start);
        }
        Ok(span.start..self.checkpoint(inside.start, Unit::Bytes)?.0)
    }

    /// The part of a span that holds a range of its units, and how many units come before that part.
    pub(super) fn locate(&self, span: &Range<usize>, unit: Unit, range: &Range<u64>) -> Result<(Range<usize>, u64)> {
        let inside = self.checkpoints_in(span)?;
        let mut origin = 0;
        if self.is_indexed_as_one && !inside.is_empty() {
            let (code, units) = self.checkpoint(inside.start, unit)?;
            origin = units.saturating_sub(self.count(span.start..code, unit)?);
        }
        let first_after = |position: u64| {
            partition_point(inside.clone(), |number| {
                Ok(self.checkpoint(number, unit)?.1.saturating_sub(origin) <= position)
            })
        };
        let mut part = span.clone();
        let mut before = 0;
        if let Some(number) = first_after(range.start)?.checked_sub(1).filter(|number| inside.contains(number)) {
            (part.start, before) = self.checkpoint(number, unit)?;
        }
        if let Some(number) = Some(first_after(range.end)?).filter(|number| inside.contains(number)) {
            part.end = self.checkpoint(number, unit)?.0;
        }
        Ok((part, before.saturating_sub(origin).min(range.start)))
    }

    /// A span's length in bytes. Only its last frames are decoded.
    pub(super) fn len(&self, span: &Range<usize>) -> Result<u64> {
        let (last, before) = self.locate(span, Unit::Bytes, &(u64::MAX..u64::MAX))?;
        Ok(before + self.count(last, Unit::Bytes)?)
    }

    /// Appends the passage and returns `None`; or if it starts past the span's end, returns the span's length.
    pub(super) fn passage_into(
        &self,
        span: Range<usize>,
        unit: Unit,
        range: &Range<u64>,
        out: &mut Vec<u8>,
    ) -> Result<Option<u64>> {
        let (part, before) = self.locate(&span, unit, range)?;
        let wanted = range.start - before..range.end.max(range.start) - before;
        let base = out.len();
        let len = if unit == Unit::Bytes {
            self.decode_start(part, wanted.end, out)?;
            match keep_passage(out, base, &Passage::Bytes(wanted)) {
                Some(Refusal::TooShort(len)) => Some(len),
                _ => None,
            }
        } else {
            // A character has at most four bytes, and the part may begin inside one.
            self.decode_start(part, wanted.end.saturating_add(1).saturating_mul(4), out)?;
            keep_chars(out, base, wanted)
        };
        Ok(len.map(|len| len + before))
    }
}
