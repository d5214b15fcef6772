//! Decodes a page of short values at once, for a scan. Decoded one by one, each would end on a mispredicted branch.

use std::ops::Range;

use super::column::Column;
use crate::codec::Decoder;
use crate::codec::bits::Codewords;
use crate::codec::dictionary::DecodedRun;

/// Values are short if they average no more bytes of codes than this.
const SHORT_CODES: usize = 256;

/// The text of some consecutive codewords of one column.
#[derive(Default)]
pub(super) struct Bulk {
    text: DecodedRun,
    /// Which codewords those are.
    codewords: Range<usize>,
    /// Without a map: the codeword at which each decoded value ends, counted from the first; and how many have been taken.
    ends: Vec<u32>,
    taken: usize,
    /// Where the text of the next of those values begins.
    next_start: usize,
}

impl Bulk {
    /// Whether a column's values are spans of so few codewords that this is the quicker way.
    pub(super) fn suits(column: &Column) -> bool {
        let is_short = column.code_bytes <= column.rows.len() as usize * SHORT_CODES;
        is_short && column.has_bare_spans() && column.model.is_some() && !column.has_blocks()
    }

    /// Call it before the values of another column are asked for.
    pub(super) fn forget(&mut self) {
        self.codewords = 0..0;
        self.ends.clear();
        self.taken = 0;
    }

    #[inline(always)]
    pub(super) fn text(&self) -> &[u8] {
        self.text.text()
    }

    /// Decodes from a codeword to the end of its page, or at most up to `end`. It does nothing unless that page is checked.
    fn decode(&mut self, column: &Column, first: usize, end: usize) -> Option<()> {
        let Decoder::Table(table) = column.decoder.get()? else { return None };
        let page = column.with_table(table).rest_of_page(first)?;
        let count = page.count.min(DecodedRun::MOST_CODEWORDS).min(end.checked_sub(first)?);
        self.text.decode(table.phrases(), Codewords { count, ..page })?;
        self.codewords = first..first + count;
        Some(())
    }

    /// For a column without a map: decodes as many of some values as lie on one page. That may be none.
    #[inline(never)]
    pub(super) fn decode_values(&mut self, column: &Column, values: Range<u32>) -> Option<()> {
        self.forget();
        self.next_start = 0;
        let first = column.offsets.span_if_checked(values.start).filter(|_| !values.is_empty())?.start;
        let Decoder::Table(table) = column.decoder.get()? else { return None };
        let most = column.with_table(table).rest_of_page(first)?.count.min(DecodedRun::MOST_CODEWORDS) as u32;
        while self.ends.last().is_none_or(|&end| end <= most)
            && let Some(line) = column.offsets.rest_of_checked_line(values.start + self.ends.len() as u32, values.end)
        {
            self.ends.extend(line.map(|end| end.wrapping_sub(first) as u32));
        }
        while self.ends.pop_if(|end| *end > most).is_some() {}
        // Offsets that do not ascend are left to the reader of single values, which reports them.
        let end = self.ends.last().filter(|_| self.ends.is_sorted()).map(|&end| first + end as usize);
        let decoded = end.and_then(|end| self.decode(column, first, end));
        if decoded.is_none() {
            self.forget();
        }
        decoded
    }

    /// Where the next of those values lies in the [text](Bulk::text).
    #[inline(always)]
    pub(super) fn next_value(&mut self) -> Option<Range<usize>> {
        let end = self.text.start(*self.ends.get(self.taken)? as usize);
        self.taken += 1;
        Some(std::mem::replace(&mut self.next_start, end)..end)
    }

    /// For a column with a map: where a value lies in the [text](Bulk::text). `None` if it is better decoded alone.
    #[inline]
    pub(super) fn shared_value(&mut self, column: &Column, value: u32) -> Option<Range<usize>> {
        let span = column.span(value).ok()?;
        // New text follows the text before it. A span that lies further back is a repeat, and its neighbours are not wanted.
        if span.end > self.codewords.end {
            self.decode(column, span.start, usize::MAX)?;
        }
        if span.is_empty() || span.start < self.codewords.start || span.end > self.codewords.end {
            return None;
        }
        Some(self.text.start(span.start - self.codewords.start)..self.text.start(span.end - self.codewords.start))
    }
}
