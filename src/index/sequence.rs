//! An ascending sequence at a little over two bytes a number, where a number and the one before it cost one cache miss.
//!
//! A 64-byte line holds the number before it and thirty 16-bit distances from that. A line that spans too much for
//! 16 bits points to its numbers, written in full after the last line.

use std::ops::Range;

use byteorder::{ByteOrder, LittleEndian};
use bytes::Bytes;

use crate::Result;
use crate::format::{FEW_REMOTE_BYTES, Plan, Region};

pub(crate) const LINE_BYTES: usize = 64;
const PER_LINE: usize = 30;
/// A page of the file has room for one line more, which it needs for its checksum.
const LINES_PER_PAGE: usize = 63;
const SPILLED: u32 = 1 << 31;

fn lines_bytes(count: usize) -> usize {
    count.div_ceil(PER_LINE) * 4 + count * 2
}

/// The numbers must ascend and be below 2^31.
pub(crate) fn encode(numbers: &[u32]) -> Vec<u8> {
    let lines_bytes = lines_bytes(numbers.len());
    let mut lines = Vec::with_capacity(lines_bytes);
    let mut spilled = Vec::new();
    let mut base = 0;
    for group in numbers.chunks(PER_LINE) {
        let last = group[group.len() - 1];
        if last - base <= u32::from(u16::MAX) {
            lines.extend(base.to_le_bytes());
            lines.extend(group.iter().flat_map(|number| ((number - base) as u16).to_le_bytes()));
        } else {
            lines.extend((SPILLED | (lines_bytes + spilled.len()) as u32).to_le_bytes());
            lines.resize(lines.len() + 2 * group.len(), 0);
            spilled.extend([base].iter().chain(group).flat_map(|number| number.to_le_bytes()));
        }
        base = last;
    }
    lines.append(&mut spilled);
    lines
}

/// Where the line of a number begins, and how many of its bytes reach to the end of that number.
#[inline(always)]
fn line_of(index: u32) -> (usize, usize) {
    let line = (index / PER_LINE as u32) as usize;
    let slot = (index % PER_LINE as u32) as usize;
    (line * LINE_BYTES, 2 * slot + 6)
}

/// A line's base, and the span of its last number were the line not spilled.
#[inline(always)]
fn read_line(line: &[u8], len: usize) -> (u32, Range<usize>) {
    let base = LittleEndian::read_u32(line);
    let pair = LittleEndian::read_u32(&line[len - 4..]) as usize;
    let start = std::hint::select_unpredictable(len == 6, 0, pair & 0xffff);
    (base, base as usize + start..(base as usize).wrapping_add(pair >> 16))
}

/// Where a spilled line has the two ends of a span.
fn spilled_pair(base: u32, len: usize) -> Option<Range<usize>> {
    let at = base.checked_sub(SPILLED)? as usize + 2 * (len - 6);
    Some(at..at + 8)
}

/// A sequence whose pages have all passed their checksums, so that a look-up need not ask.
pub(crate) struct CheckedSequence {
    /// The file, from the sequence's first line on.
    lines: Bytes,
    /// How many numbers would fit on the first page before that line.
    numbers_before: usize,
}

impl CheckedSequence {
    /// As [`Sequence::span`], if the line is not spilled. The caller must check that the span ascends.
    #[inline(always)]
    pub(crate) fn span(&self, index: u32) -> Option<Range<usize>> {
        // Neither division waits for the other.
        let line = index as usize / PER_LINE;
        let page = (index.wrapping_add(self.numbers_before as u32) / (PER_LINE * LINES_PER_PAGE) as u32) as usize;
        let start = (line + page) * LINE_BYTES;
        let bytes = self.lines.get(start..start + LINE_BYTES)?;
        let (base, span) = read_line(bytes, line_of(index).1);
        (base < SPILLED).then_some(span)
    }
}

pub(crate) struct Sequence(pub Region);

impl Sequence {
    /// `None` unless it is in memory, all checked, laid out as usual, and has `count` numbers.
    pub(crate) fn checked(&self, count: u32) -> Option<CheckedSequence> {
        let payload = LINES_PER_PAGE * LINE_BYTES;
        let (pages, start) = self.0.checked_pages(payload)?;
        let has_whole_lines = start.is_multiple_of(LINE_BYTES) || start + self.0.len() <= payload;
        let is_usual = has_whole_lines && lines_bytes(count as usize) <= self.0.len();
        is_usual.then(|| CheckedSequence { lines: pages.slice(start..), numbers_before: start / LINE_BYTES * PER_LINE })
    }

    /// From the number before `index` (0 for the first) to the number at `index`.
    #[inline(always)]
    pub(crate) fn span(&self, index: u32) -> Result<Range<usize>> {
        match self.span_if_checked(index) {
            Some(span) => Ok(span),
            None => self.any_span(index),
        }
    }

    /// As [`Sequence::span`], if its line is checked and not spilled.
    #[inline(always)]
    pub(crate) fn span_if_checked(&self, index: u32) -> Option<Range<usize>> {
        let (start, len) = line_of(index);
        let (base, span) = read_line(self.0.if_checked(start, len)?, len);
        (base < SPILLED && span.start <= span.end).then_some(span)
    }

    fn any_span(&self, index: u32) -> Result<Range<usize>> {
        let (start, len) = line_of(index);
        let (base, mut span) = read_line(&self.0.get(start..start + len)?, len);
        if let Some(pair) = spilled_pair(base, len) {
            let pair = self.0.get(pair)?;
            span = LittleEndian::read_u32(&pair) as usize..LittleEndian::read_u32(&pair[4..]) as usize;
        }
        if span.start > span.end { Err(self.0.damaged("the numbers do not ascend")) } else { Ok(span) }
    }

    /// The numbers from `index` to the end of its line, or of the `count` in all. None unless that is checked and not spilled.
    #[inline(always)]
    pub(crate) fn rest_of_checked_line(&self, index: u32, count: u32) -> Option<impl ExactSizeIterator<Item = usize>> {
        if index >= count {
            return None;
        }
        let end_of_line = (index / PER_LINE as u32 + 1) * PER_LINE as u32;
        let (start, through_first) = line_of(index);
        let (_, through_last) = line_of(end_of_line.min(count) - 1);
        let line = &self.0.if_checked(start, through_last)?[..through_last];
        let base = LittleEndian::read_u32(line);
        let distances = line[through_first - 2..].as_chunks().0;
        let number = move |distance: &[u8; 2]| base as usize + usize::from(u16::from_le_bytes(*distance));
        (base < SPILLED).then(|| distances.iter().map(number))
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Result<usize> {
        Ok(self.span(index as u32)?.end)
    }

    /// Asks for the line of a number.
    #[inline(always)]
    pub(crate) fn prefetch<'a>(&'a self, index: u32, plan: &mut Plan<'a>) {
        let (start, len) = line_of(index);
        plan.prefetch(&self.0, start..start + len);
    }

    /// Asks for the spilled numbers of a sequence of `count`, if they are so few that guessing beats a step of its own.
    pub(crate) fn prefetch_few_spilled<'a>(&'a self, count: u32, plan: &mut Plan<'a>) {
        let spilled = lines_bytes(count as usize)..self.0.len();
        if spilled.len() <= FEW_REMOTE_BYTES {
            plan.prefetch(&self.0, spilled);
        }
    }

    /// Asks for the lines of a range of numbers.
    pub(crate) fn prefetch_range<'a>(&'a self, indices: Range<u32>, plan: &mut Plan<'a>) {
        plan.prefetch(&self.0, line_of(indices.start).0..line_of(indices.end).0 + LINE_BYTES);
    }

    /// After [`Sequence::prefetch`]: asks for the numbers themselves if the line is spilled.
    pub(crate) fn prefetch_spilled<'a>(&'a self, index: u32, plan: &mut Plan<'a>) -> Result<()> {
        let (start, len) = line_of(index);
        if let Some(pair) = spilled_pair(read_line(&self.0.get(start..start + len)?, len).0, len) {
            plan.prefetch(&self.0, pair);
        }
        Ok(())
    }
}
