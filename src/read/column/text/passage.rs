//! Passages and lengths of a span of stored text.

use std::ops::Range;

use super::codewords::Coded;
use super::stored::{Reader, StoredText};
use crate::Result;
use crate::codec::Unit;
use crate::field::passage::{Passage, clamp, keep_chars, shifted};

/// For text in which each byte counts as a codeword.
pub(crate) fn in_bytes_or_chars(passage: &Passage) -> (Unit, &Range<u64>) {
    match passage {
        Passage::Bytes(range) | Passage::Codewords(range) => (Unit::Bytes, range),
        Passage::Chars(range) => (Unit::Chars, range),
    }
}

impl StoredText {
    /// Whether a place in this span is found from the start of all the text.
    #[inline(always)]
    pub(super) fn counts_from_start(&self, span: &Range<usize>) -> bool {
        self.is_indexed_as_one && span.len() > self.checkpoints.stride
    }

    /// A span's length in bytes. A long one is not decoded for it.
    pub(crate) fn len(&self, span: &Range<usize>) -> Result<u64> {
        match self.reader()? {
            Reader::Table(coded) if self.counts_from_start(span) => {
                let before = coded.len(&(0..span.start), Unit::Bytes)?;
                Ok(coded.len(&(0..span.end), Unit::Bytes)?.saturating_sub(before))
            }
            Reader::Table(coded) => coded.len(span, Unit::Bytes),
            Reader::Blocks(_) => Ok(span.len() as u64),
            Reader::Frames(framed) => framed.len(span),
        }
    }

    /// Appends the passage and returns `None`; or if it starts past the span's end, returns the span's length. For a
    /// passage in characters, the span must be UTF-8 and not empty.
    #[inline]
    pub(crate) fn passage_into(&self, span: Range<usize>, passage: &Passage, out: &mut Vec<u8>) -> Result<Option<u64>> {
        match (passage, self.reader()?) {
            (_, Reader::Frames(framed)) => {
                let (unit, range) = in_bytes_or_chars(passage);
                framed.passage_into(span, unit, range, out)
            }
            (Passage::Bytes(range), Reader::Table(coded)) => self.coded_passage(coded, span, Unit::Bytes, range, out),
            (Passage::Chars(range), Reader::Table(coded)) => self.coded_passage(coded, span, Unit::Chars, range, out),
            // These count in the span's own unit.
            (Passage::Bytes(range) | Passage::Codewords(range), _) => {
                self.decode(clamp(&span, range), None, out)?;
                Ok((range.start > span.len() as u64).then_some(span.len() as u64))
            }
            (Passage::Chars(range), Reader::Blocks(blocks)) if !self.is_indexed_as_one => {
                blocks.chars_into(span, 0, range, out)
            }
            (Passage::Chars(range), _) if span.len() <= self.block_size() => {
                let base = out.len();
                self.decode(span, None, out)?;
                Ok(keep_chars(out, base, range.clone()))
            }
            (Passage::Chars(range), Reader::Blocks(blocks)) => {
                let origin = blocks.count_chars_before(span.start)?;
                blocks.chars_into(span, origin, range, out)
            }
        }
    }

    #[inline(always)]
    fn coded_passage(
        &self,
        coded: Coded,
        span: Range<usize>,
        unit: Unit,
        range: &Range<u64>,
        out: &mut Vec<u8>,
    ) -> Result<Option<u64>> {
        if range.start == 0 && range.end / coded.table.phrases().copy_size() as u64 >= span.len() as u64 {
            return coded.decode(span, out).map(|()| None);
        }
        let mut indexed = span;
        let mut before = 0;
        if self.counts_from_start(&indexed) {
            before = coded.len(&(0..indexed.start), unit)?;
            indexed.start = 0;
        }
        let len = coded.passage_into(indexed, unit, shifted(range, before), out)?;
        Ok(len.map(|len| len.saturating_sub(before)))
    }
}
