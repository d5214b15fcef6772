//! Lets a search look at stored text without decoding it.

use std::ops::Range;
use std::sync::Arc;

use super::blocks::Blocks;
use super::codewords::{Coded, unpack};
use super::stored::{Reader, StoredText};
use crate::Result;
use crate::codec::bits::Codewords;
use crate::codec::dictionary::Table;
use crate::util::strings::cut;

/// A sample has so many runs of so many codewords, spread over a column.
const SAMPLED_RUNS: usize = 16;
const RUN_CODEWORDS: usize = 1024;

/// Says where some codewords of one dictionary could hold a match. It may pass too much, but never too little.
pub(crate) trait Filter {
    /// Calls `found` with a codeword of every match in a span, and with few others. `found` returns the codeword from
    /// which to go on.
    fn scan(&self, coded: &Coded, span: Range<usize>, found: &mut dyn FnMut(usize) -> Result<usize>) -> Result<()>;

    /// Whether a block of `phrase-lz` could hold a match, or the part of one that the filter looks for.
    fn passes_block(&self, codewords: Codewords) -> bool;

    /// Whether a match could lie across the seam between two texts. What stands around them is unknown, and either may be empty.
    fn may_cross(&self, before: &[u8], after: &[u8]) -> bool;

    /// How many bytes on each side of a seam can matter.
    fn reach(&self) -> usize;
}

/// Gives the filter for a dictionary, or `None` if it would pass too much. It may take a sample of the text for that.
pub(crate) type FilterFor<'a> = dyn Fn(&Table, &dyn Fn() -> Sampled) -> Option<Arc<dyn Filter>> + 'a;

/// Codewords from all over a column. What is damaged is left for the search to meet.
pub(crate) struct Sampled {
    pub table: Table,
    pub codewords: Vec<u32>,
    /// Whether those beyond the table's phrases are the copies of `phrase-lz`.
    pub has_copies: bool,
}

impl Sampled {
    /// How many there are at most.
    pub(crate) const CODEWORDS: usize = SAMPLED_RUNS * RUN_CODEWORDS;
}

impl Coded<'_> {
    /// How many codewords there are in all.
    pub(crate) fn count(&self) -> usize {
        8 * self.codes.len() / self.table.bits()
    }

    pub(crate) fn sample(&self) -> Vec<u32> {
        let count = self.count();
        let mut sample = Vec::new();
        for run in cut(0..count, (count / SAMPLED_RUNS).max(RUN_CODEWORDS)) {
            sample.extend(self.unpack(run.start..run.end.min(run.start + RUN_CODEWORDS)).unwrap_or_default());
        }
        sample
    }

    pub(crate) fn unpack(&self, range: Range<usize>) -> Result<Vec<u32>> {
        unpack(self.codes, self.table.bits(), range)
    }
}

impl Blocks<'_> {
    fn sample(&self, bits: usize) -> Vec<u32> {
        let mut sample = Vec::new();
        let count = self.index.count().saturating_sub(1);
        for number in (0..count).step_by((count / SAMPLED_RUNS).max(1)) {
            let Ok(code) = self.index.block(number).and_then(|(_, code)| self.codes.get(code)) else { continue };
            let Some(codewords) = self.decoder.codewords(code.with_slack()) else { continue };
            sample.extend((0..codewords.count.min(RUN_CODEWORDS)).map(|index| codewords.get(index, bits) as u32));
        }
        sample
    }

    /// Adds the text of each block that has a part of a span, and passes.
    fn find_passing(&self, filter: &dyn Filter, span: Range<usize>, stops: &mut Vec<Range<usize>>) -> Result<()> {
        let mut number = self.index.find(span.start)?;
        let mut at = span.start;
        while at < span.end {
            let (text, code) = self.index.block_with(number, at)?;
            let is_stored = code.len() == text.len();
            let code = self.codes.get(code)?;
            let codewords = self.decoder.codewords(code.with_slack()).filter(|_| !is_stored);
            at = text.end;
            number += 1;
            if codewords.is_none_or(|codewords| filter.passes_block(codewords)) {
                stops.push(text);
            }
        }
        Ok(())
    }
}

impl StoredText {
    /// `None` if the codec has no phrases of fixed width, or if the filter would pass too much.
    pub(crate) fn filter(&self, filter_for: &FilterFor) -> Result<Option<Arc<dyn Filter>>> {
        Ok(match (self.reader()?, &self.model) {
            (Reader::Table(coded), _) => filter_for(coded.table, &|| Sampled {
                table: coded.table.clone(),
                codewords: coded.sample(),
                has_copies: false,
            }),
            (Reader::Blocks(blocks), Some(model)) => model.decoder()?.table().and_then(|table| {
                filter_for(table, &|| Sampled {
                    table: table.clone(),
                    codewords: blocks.sample(table.bits()),
                    has_copies: true,
                })
            }),
            (Reader::Blocks(_), None) | (Reader::Frames(_), _) => None,
        })
    }

    /// Adds parts of a span, in order, among which is some of each match. After a stop in a codeword, the search goes on
    /// from the one that `next_of` gives.
    pub(crate) fn find_stops(
        &self,
        filter: &dyn Filter,
        span: Range<usize>,
        next_of: impl Fn(usize) -> usize,
        stops: &mut Vec<Range<usize>>,
    ) -> Result<()> {
        match self.reader()? {
            Reader::Blocks(blocks) => blocks.find_passing(filter, span, stops),
            _ => filter.scan(&self.coded()?, span, &mut |codeword| {
                stops.push(codeword..codeword + 1);
                Ok(next_of(codeword))
            }),
        }
    }
}
