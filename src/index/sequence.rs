//! An ascending sequence at a little over two bytes a number, where a number and the one before it cost one cache miss.
//!
//! A 64-byte line holds the number before it and thirty 16-bit distances from that. A line that spans too much for
//! 16 bits points to its numbers, written in full after the last line.

use std::ops::Range;

use byteorder::{ByteOrder, LittleEndian};

use crate::Result;
use crate::format::Region;

const LINE_BYTES: usize = 64;
const PER_LINE: usize = 30;
const SPILLED: u32 = 1 << 31;

/// The numbers must ascend and be below 2^31.
pub(crate) fn encode(numbers: &[u32]) -> Vec<u8> {
    let lines_bytes = numbers.len().div_ceil(PER_LINE) * 4 + numbers.len() * 2;
    let (mut lines, mut spilled) = (Vec::with_capacity(lines_bytes), Vec::new());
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

#[inline(always)]
fn line_and_slot(index: u32) -> (usize, usize) {
    ((index / PER_LINE as u32) as usize, (index % PER_LINE as u32) as usize)
}

#[inline(always)]
fn span_in_line(line: &[u8], slot: usize) -> Range<usize> {
    let (base, pair) = (LittleEndian::read_u32(line) as usize, LittleEndian::read_u32(&line[2 * slot + 2..]) as usize);
    base + std::hint::select_unpredictable(slot == 0, 0, pair & 0xffff)..base.wrapping_add(pair >> 16)
}

#[derive(Clone)]
pub(crate) struct Sequence(pub Region);

impl Sequence {
    /// From the number before `index` (0 for the first) to the number at `index`.
    #[inline]
    pub(crate) fn span(&self, index: u32) -> Result<Range<usize>> {
        let (line, slot) = line_and_slot(index);
        let bytes = self.0.get(line * LINE_BYTES..line * LINE_BYTES + 2 * slot + 6)?;
        let span = match LittleEndian::read_u32(bytes).checked_sub(SPILLED) {
            None => span_in_line(bytes, slot),
            Some(spilled) => {
                let at = spilled as usize + 4 * slot;
                let pair = self.0.get(at..at + 8)?;
                LittleEndian::read_u32(pair) as usize..LittleEndian::read_u32(&pair[4..]) as usize
            }
        };
        if span.start > span.end { Err(self.0.damaged("the numbers do not ascend")) } else { Ok(span) }
    }

    /// How many numbers the region has room for.
    pub(crate) fn capacity(&self) -> usize {
        self.0.len() / LINE_BYTES * PER_LINE + (self.0.len() % LINE_BYTES).saturating_sub(4) / 2
    }

    /// As [`Sequence::span`] for an index below the capacity, in the usual case only.
    #[inline(always)]
    pub(crate) fn warm_span<const ALL_CHECKED: bool>(&self, index: u32) -> Option<Range<usize>> {
        let (line, slot) = line_and_slot(index);
        let bytes = self.0.warm_line::<ALL_CHECKED>(line)?;
        let span = span_in_line(bytes, slot);
        (LittleEndian::read_u32(bytes) < SPILLED && span.start <= span.end).then_some(span)
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Result<usize> {
        Ok(self.span(index as u32)?.end)
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, index: u32) {
        self.0.prefetch(index as usize / PER_LINE * LINE_BYTES);
    }
}
