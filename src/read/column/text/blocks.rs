//! Values and passages of a column whose codec decodes from the start of a block.

use std::ops::Range;

use super::span_cache::SpanCache;
use crate::Result;
use crate::codec::{BlockDecoder, MAX_BLOCK_BYTES};
use crate::field::passage::keep_chars;
use crate::format::records::BlockRecord;
use crate::format::{Chunk, FEW_REMOTE_BYTES, MAX_VALUE_BYTES, Plan, Region};
use crate::index::bisect::{interpolate, partition_point, partition_point_near};
use crate::util::text::count_chars;

#[derive(Clone, Copy)]
pub(crate) struct Blocks<'a> {
    pub index: BlockIndex<'a>,
    pub codes: &'a Region,
    pub decoder: &'a dyn BlockDecoder,
}

/// The start of the block that was decoded last, for the other values that share it.
#[derive(Default)]
pub(crate) struct BlockCache {
    /// The address of its column's codes, and its number.
    key: Option<(usize, usize)>,
    text: Vec<u8>,
    /// An earlier block that was last read without being kept.
    passed_over: Option<(usize, usize)>,
    /// Values will be read in ascending order, so a block is best decoded whole.
    pub reads_ahead: bool,
    /// A column with frames has no blocks, but a scan keeps the text of its pool.
    pub(super) pooled: SpanCache,
}

impl BlockCache {
    pub(crate) fn reading_ahead() -> Self {
        Self { reads_ahead: true, ..Self::default() }
    }

    /// It must not outlive the columns that it has seen.
    pub(crate) fn forget(&mut self) {
        self.key = None;
        self.pooled.forget();
    }

    /// Whether this block is the one that the next values are likely to need. In a scan, a repeated value leads back to an
    /// earlier block, which is not worth keeping unless it is wanted twice running.
    fn is_worth_keeping(&mut self, key: (usize, usize)) -> bool {
        let is_earlier = self.key.is_some_and(|kept| kept.0 == key.0 && kept.1 > key.1);
        !self.reads_ahead || !is_earlier || self.passed_over.replace(key) == Some(key)
    }
}

/// Where each block begins.
#[derive(Clone, Copy)]
pub(crate) struct BlockIndex<'a> {
    pub records: &'a Region,
}

impl<'a> BlockIndex<'a> {
    pub(super) fn count(&self) -> usize {
        self.records.count::<BlockRecord>()
    }

    #[inline]
    fn record(&self, number: usize) -> Result<BlockRecord> {
        self.records.record(number)
    }

    #[inline]
    fn text_start(&self, number: usize) -> Result<usize> {
        Ok(self.record(number)?.text.get() as usize)
    }

    /// The block that would hold a byte of the column's text, were all equally long.
    fn guess(&self, at: usize) -> Result<usize> {
        let last = self.count().wrapping_sub(1);
        Ok(interpolate(at as u64, self.text_start(last)? as u64, last))
    }

    /// The block that does hold it.
    pub(super) fn find(&self, at: usize) -> Result<usize> {
        let is_before = |number| Ok(self.text_start(number)? <= at);
        let last = self.count().wrapping_sub(1);
        let text_bytes = self.text_start(last)? as u64;
        let first_guess = interpolate(at as u64, text_bytes, last);
        // Blocks differ in length, so a second guess from the first comes much nearer.
        let missed_by = (at as f64 - self.text_start(first_guess)? as f64) * last as f64 / text_bytes as f64;
        let guess = first_guess.saturating_add_signed(missed_by as isize);
        Ok(partition_point_near(self.count(), guess, is_before)?.saturating_sub(1))
    }

    /// Where a block lies in the text, and in the codes.
    #[inline]
    pub(super) fn block(&self, number: usize) -> Result<(Range<usize>, Range<usize>)> {
        let this = self.record(number)?;
        let next = self.record(number + 1)?;
        Ok((this.text.get() as usize..next.text.get() as usize, this.code.get() as usize..next.code.get() as usize))
    }

    /// The same, for a block that should hold a byte of the text.
    #[inline]
    pub(super) fn block_with(&self, number: usize, at: usize) -> Result<(Range<usize>, Range<usize>)> {
        let (text, code) = self.block(number)?;
        if !text.contains(&at) || text.len() > MAX_BLOCK_BYTES {
            return Err(self.records.damaged("the blocks do not fit the text"));
        }
        Ok((text, code))
    }

    /// The codes of the blocks that hold a range of the text.
    pub(crate) fn codes_of(&self, range: &Range<usize>) -> Result<Range<usize>> {
        if range.is_empty() {
            return Ok(0..0);
        }
        let first = self.find(range.start)?;
        let last = self.find(range.end - 1)?;
        Ok(self.record(first)?.code.get() as usize..self.record(last.saturating_add(1))?.code.get() as usize)
    }

    /// The part of a value, in one block, that holds a character or else ends the value; and the characters before it.
    ///
    /// The value is UTF-8, but the text before it may be any bytes. `origin` is how many characters of that text the blocks
    /// count, which is 0 unless the column is indexed as one value.
    pub(super) fn seek(&self, value: &Range<usize>, origin: u64, position: u64) -> Result<(Range<usize>, u64)> {
        let first = self.find(value.start)?;
        let last = self.find(value.end - 1)?;
        let chars = |number| Ok(u64::from(self.record(number)?.chars.get()).saturating_sub(origin));
        let later = first.saturating_add(1)..last.saturating_add(1);
        let number = partition_point(later, |number| Ok(chars(number)? <= position))? - 1;
        let (start, before) =
            if number == first { (value.start, 0) } else { (self.text_start(number)?, chars(number)?) };
        let end = value.end.min(self.text_start(number + 1)?);
        let wanted = position.saturating_sub(before).saturating_add(1);
        let mut most = wanted.saturating_mul(4).min(MAX_BLOCK_BYTES as u64);
        if number < last {
            // The next block's record tells how many bytes of this one begin no character. In most text they are few.
            let chars_in_block = chars(number + 1)?.saturating_sub(before);
            let continuations = (end.saturating_sub(start) as u64).saturating_sub(chars_in_block);
            most = most.min(wanted.saturating_add(continuations));
        }
        Ok((start..end.min(start + most as usize), before.min(position)))
    }

    /// Asks for the last record, which every guess needs; or by URL for all, if they are few.
    pub(crate) fn prefetch_end(&self, plan: &mut Plan<'a>) {
        if self.records.storage().is_remote() && self.records.len() <= FEW_REMOTE_BYTES {
            return plan.prefetch(self.records, 0..self.records.len());
        }
        plan.prefetch_record::<BlockRecord>(self.records, self.count().saturating_sub(1));
    }

    pub(crate) fn prefetch_near(&self, at: usize, plan: &mut Plan<'a>) -> Result<()> {
        self.guess(at).map(|number| plan.prefetch_record::<BlockRecord>(self.records, number))
    }
}

impl Blocks<'_> {
    /// Appends a range of the column's text. After an error, `out` may have grown.
    pub(crate) fn read_into(
        &self,
        range: Range<usize>,
        mut cache: Option<&mut BlockCache>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        if range.is_empty() {
            return Ok(());
        } else if range.len() > MAX_VALUE_BYTES {
            return Err(self.index.records.damaged("the blocks do not fit the text"));
        }
        let mut at = range.start;
        let mut number = self.index.find(range.start)?;
        while at < range.end {
            let (block, code) = self.index.block_with(number, at)?;
            let part = at - block.start..range.end.min(block.end) - block.start;
            at += part.len();
            match &mut cache {
                _ if code.len() == block.len() => {
                    self.codes.append_to(code.start + part.start..code.start + part.end, out)?;
                }
                Some(cache) if part.len() < block.len() => {
                    self.read_through(cache, number, code, block.len(), part, out)?
                }
                _ => self.decode_part(code, part, out)?,
            }
            number += 1;
        }
        Ok(())
    }

    /// Appends a part of a block that the next value may share.
    fn read_through(
        &self,
        cache: &mut BlockCache,
        number: usize,
        code: Range<usize>,
        block_len: usize,
        part: Range<usize>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let key = (std::ptr::from_ref(self.codes).addr(), number);
        if cache.key != Some(key) || cache.text.len() < part.end {
            if !cache.is_worth_keeping(key) {
                return self.decode_part(code, part, out);
            }
            let code = self.codes.get(code)?;
            if !cache.reads_ahead && self.decoder.decode_part(code.with_slack(), part.clone(), out).is_some() {
                return Ok(());
            }
            cache.key = None;
            cache.text.clear();
            self.decode(&code, if cache.reads_ahead { block_len } else { part.end }, &mut cache.text)?;
            cache.key = Some(key);
        }
        out.extend_from_slice(&cache.text[part]);
        Ok(())
    }

    fn decode_part(&self, code: Range<usize>, part: Range<usize>, out: &mut Vec<u8>) -> Result<()> {
        let base = out.len();
        let code = self.codes.get(code)?;
        if self.decoder.decode_part(code.with_slack(), part.clone(), out).is_none() {
            self.decode(&code, part.end, out)?;
            out.drain(base..base + part.start);
        }
        Ok(())
    }

    /// Appends exactly `wanted` bytes.
    fn decode(&self, code: &Chunk, wanted: usize, out: &mut Vec<u8>) -> Result<()> {
        let end = out.len() + wanted;
        self.decoder.decode(code.with_slack(), wanted, out).map_err(|problem| self.codes.damaged(problem.0))?;
        out.truncate(end);
        Ok(())
    }

    /// For a column that is indexed as one value: how many characters come before a byte of its text.
    pub(crate) fn count_chars_before(&self, at: usize) -> Result<u64> {
        let block = self.index.record(self.index.find(at)?)?;
        let mut start_of_block = Vec::new();
        self.read_into(block.text.get() as usize..at, None, &mut start_of_block)?;
        Ok(u64::from(block.chars.get()) + count_chars(&start_of_block) as u64)
    }

    /// For a value that is not empty. Appends the passage and returns `None`; or if it starts past the value's end,
    /// returns the value's length. `origin` is as for [`BlockIndex::seek`].
    pub(crate) fn chars_into(
        &self,
        value: Range<usize>,
        origin: u64,
        range: &Range<u64>,
        out: &mut Vec<u8>,
    ) -> Result<Option<u64>> {
        let (first, before) = self.index.seek(&value, origin, range.start)?;
        let (last, _) = self.index.seek(&value, origin, range.end)?;
        let base = out.len();
        self.read_into(first.start..last.end, None, out)?;
        Ok(keep_chars(out, base, range.start - before..range.end - before).map(|len| len + before))
    }
}
