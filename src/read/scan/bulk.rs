//! Decodes a page of short values at once, for a scan. Decoded one by one, each would end on a mispredicted branch.

use std::ops::Range;

use crate::codec::bits::Codewords;
use crate::codec::dictionary::DecodedRun;
use crate::read::column::Column;

/// The text of some consecutive codewords of one column.
#[derive(Default)]
pub(super) struct Bulk {
    text: DecodedRun,
    /// Which codewords those are.
    codewords: Range<usize>,
    /// Without a map: where in the text each decoded value begins, and where the last ends.
    bounds: Vec<u32>,
    /// How many of those values have been taken.
    taken: usize,
}

impl Bulk {
    /// Whether a column's values are spans of so few codewords that this is the quicker way.
    pub(super) fn suits(column: &Column) -> bool {
        column.has_bare_spans() && column.text.is_best_read_in_bulk(column.rows.len())
    }

    /// Call it before the values of another column are asked for.
    pub(crate) fn forget(&mut self) {
        self.codewords = 0..0;
        self.bounds.clear();
        self.taken = 0;
    }

    #[inline(always)]
    pub(crate) fn text(&self) -> &[u8] {
        self.text.text()
    }

    /// Decodes from a codeword to the end of its page, or at most up to `end`. It does nothing unless that page is checked.
    fn decode(&mut self, column: &Column, first: usize, end: usize) -> Option<()> {
        let coded = column.text.loaded()?;
        let page = coded.rest_of_page(first)?;
        let count = page.count.min(DecodedRun::MOST_CODEWORDS).min(end.checked_sub(first)?);
        self.text.decode(coded.table.phrases(), Codewords { count, ..page })?;
        self.codewords = first..first + count;
        Some(())
    }

    /// For a column without a map: decodes as many of some values as lie on one page. That may be none.
    pub(super) fn decode_values(&mut self, column: &Column, values: Range<u32>) {
        self.forget();
        let codewords = self.list_bounds(column, values);
        if codewords.and_then(|codewords| self.decode(column, codewords.start, codewords.end)).is_none() {
            return self.forget();
        }
        for bound in &mut self.bounds {
            *bound = self.text.start(*bound as usize) as u32;
        }
    }

    /// Fills the bounds for as many of some values as lie on one page, and returns the codewords of those values.
    /// Until they are decoded, a bound counts codewords and not bytes.
    fn list_bounds(&mut self, column: &Column, mut values: Range<u32>) -> Option<Range<usize>> {
        let first = column.offsets.span_if_checked(values.start)?.start;
        let most = column.text.loaded()?.rest_of_page(first)?.count.min(DecodedRun::MOST_CODEWORDS) as u32;
        self.bounds.push(0);
        while *self.bounds.last()? <= most
            && let Some(line) = column.offsets.rest_of_checked_line(values.start, values.end)
        {
            values.start += line.len() as u32;
            self.bounds.extend(line.map(|end| end.wrapping_sub(first) as u32));
        }
        while self.bounds.pop_if(|bound| *bound > most).is_some() {}
        // Offsets that do not ascend are left to the reader of single values, which reports them.
        let is_usable = self.waiting() > 0 && self.bounds.is_sorted();
        is_usable.then_some(first..first + *self.bounds.last()? as usize)
    }

    /// How many of the decoded values have not been taken.
    #[inline(always)]
    pub(super) fn waiting(&self) -> usize {
        self.bounds.len().saturating_sub(self.taken + 1)
    }

    /// Where the next of those values lies in the [text](Bulk::text).
    #[inline(always)]
    pub(super) fn next_value(&mut self) -> Option<Range<usize>> {
        let end = *self.bounds.get(self.taken + 1)?;
        let start = self.bounds[self.taken];
        self.taken += 1;
        Some(start as usize..end as usize)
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
