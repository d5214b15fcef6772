//! Passages and lengths of a column's values. A value with a head or edges is short, and is decoded whole for them.

use std::ops::Range;

use super::text::in_bytes_or_chars;
use super::value::Column;
use crate::Result;
use crate::codec::Unit;
use crate::codec::number::Number;
use crate::field::is_null;
use crate::field::passage::{Passage, Refusal, clamp, keep_passage};
use crate::index::checkpoints::SHORT_VALUE;

impl Column {
    /// A value's length in bytes. A long value is not decoded for it.
    pub(crate) fn len(&self, value: u32) -> Result<u64> {
        if let Some(span) = self.bare_span(value)? {
            return self.text.len(&span);
        } else if let Some(string) = self.pooled(value)? {
            return string.len();
        }
        let mut text = Vec::new();
        self.read(value, None, &mut text)?;
        Ok(text.len() as u64)
    }

    /// Whether a value is JSON's `null`. Few are short enough to need decoding for it.
    pub(crate) fn is_null(&self, value: u32) -> Result<bool> {
        if let Some(number) = self.number(value)? {
            return Ok(self.is_json && number == Number::Null);
        }
        let is_long = self.span(value)?.len() > self.text.longest_span("null".len());
        if is_long || (self.pooled(value)?.is_some() && self.len(value)? != "null".len() as u64) {
            return Ok(false);
        }
        let mut text = Vec::new();
        self.fetch(value, &mut text)?;
        Ok(is_null(&text, self.is_json))
    }

    pub(crate) fn codeword_lengths(&self, value: u32, codewords: Range<u64>) -> Result<Vec<usize>> {
        self.text.check_codewords()?;
        match (self.bare_span(value)?, self.text.codewords()?) {
            (Some(span), Some(coded)) => coded.phrase_lengths(clamp(&span, &codewords)),
            _ => Ok(vec![1; clamp(&(0..self.len(value)? as usize), &codewords).len()]),
        }
    }

    /// Appends a passage that does not end before it starts. After an error or a refusal, `out` may have grown.
    #[inline]
    pub(crate) fn passage_into(&self, value: u32, passage: &Passage, out: &mut Vec<u8>) -> Result<Option<Refusal>> {
        if let Passage::Codewords(_) = passage {
            self.text.check_codewords()?;
        }
        let Some(span) = self.bare_span(value)? else { return self.passage_of_pieces(value, passage, out) };
        match passage {
            Passage::Chars(_) if span.len() <= SHORT_VALUE => self.cut_from_whole(value, passage, out),
            Passage::Chars(_) if self.not_utf8.rank(value)?.is_some() => Ok(Some(Refusal::NotUtf8)),
            _ => Ok(self.text.passage_into(span, passage, out)?.map(Refusal::TooShort)),
        }
    }

    fn passage_of_pieces(&self, value: u32, passage: &Passage, out: &mut Vec<u8>) -> Result<Option<Refusal>> {
        let Some(string) = self.pooled(value)? else { return self.cut_from_whole(value, passage, out) };
        let (unit, range) = in_bytes_or_chars(passage);
        if unit == Unit::Chars && self.not_utf8.rank(value)?.is_some() {
            return Ok(Some(Refusal::NotUtf8));
        }
        Ok(string.passage_into(unit, range, out)?.map(Refusal::TooShort))
    }

    fn cut_from_whole(&self, value: u32, passage: &Passage, out: &mut Vec<u8>) -> Result<Option<Refusal>> {
        let base = out.len();
        self.read(value, None, out)?;
        Ok(keep_passage(out, base, passage))
    }
}
