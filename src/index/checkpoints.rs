//! Where every `stride`-th codeword of a column lies in its value, in bytes and in characters.
//!
//! A 64-byte line holds one checkpoint in full and fourteen as steps from the one before, so a passage costs a binary
//! search over few lines and a walk over at most `stride` codewords, wherever it lies.

use std::ops::Range;

use rayon::prelude::*;
use zerocopy::little_endian::{U16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::bisect::{interpolate, partition_point, partition_point_near};
use crate::Result;
use crate::codec::Unit;
use crate::format::{Plan, Region};
use crate::storage::PAGE;

pub(crate) const LINE_BYTES: usize = size_of::<Line>();
const PER_LINE: usize = 15;
/// Fewer checkpoints than this are not worth handing to another thread.
const STEPS_A_TASK: usize = 256;
/// A value's lines are asked for whole if they are so few. Of more, so many on each side of a guess are.
const FEW_LINES: usize = 2 * PAGE / LINE_BYTES;
const LINES_ROUND_A_GUESS: usize = 16;

/// A value of at most this many codewords (bytes, with a block codec) is checked for UTF-8 when it is read, and is
/// never listed in its column's `not_utf8`.
pub(crate) const SHORT_VALUE: usize = 256;

/// Each pair is indexed by [`Unit`].
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
struct Line {
    first: [U32; 2],
    steps: [[U16; 2]; PER_LINE - 1],
}

/// One checkpoint to 640 bytes of codewords: 0.67% of their size.
pub(crate) fn stride(bits: u8) -> usize {
    (640 * 8usize).div_ceil(usize::from(bits))
}

/// The checkpoints of a column. `values` are the consecutive ranges of its codewords; `measure` gives the bytes and characters
/// of a range of them.
pub(crate) fn encode(
    values: impl Iterator<Item = Range<usize>> + Clone,
    stride: usize,
    measure: impl Fn(Range<usize>) -> [usize; 2] + Sync,
) -> Vec<u8> {
    if values.clone().all(|value| value.len() <= stride) {
        return Vec::new();
    }
    // For each checkpoint, where its value starts.
    let mut starts = Vec::new();
    for value in values {
        starts.resize(value.end.div_ceil(stride), value.start);
    }
    let step_to = |(checkpoint, &start): (usize, &usize)| {
        let end = checkpoint * stride;
        measure(start.max(end.saturating_sub(stride))..end).map(|units| units as u16)
    };
    let steps: Vec<[u16; 2]> = starts.par_iter().enumerate().with_min_len(STEPS_A_TASK).map(step_to).collect();

    let mut lines: Vec<Line> = Vec::new();
    let mut total = [0; 2];
    for (checkpoint, step) in steps.into_iter().enumerate() {
        if checkpoint > 0 && starts[checkpoint] != starts[checkpoint - 1] {
            total = [0; 2];
        }
        total = [total[0] + u32::from(step[0]), total[1] + u32::from(step[1])];
        match (checkpoint % PER_LINE, lines.last_mut()) {
            (slot @ 1.., Some(line)) => line.steps[slot - 1] = step.map(U16::new),
            _ => lines.push(Line { first: total.map(U32::new), ..Line::default() }),
        }
    }
    lines.as_bytes().to_vec()
}

pub(crate) struct Checkpoints {
    pub lines: Region,
    pub stride: usize,
}

impl Checkpoints {
    /// How many codewords one line covers.
    pub(crate) fn span_of_line(&self) -> usize {
        self.stride * PER_LINE
    }

    /// The lines whose first checkpoints lie in a value.
    fn lines_in(&self, value: &Range<usize>) -> Range<usize> {
        value.start.div_ceil(self.stride).div_ceil(PER_LINE)..value.end.div_ceil(self.stride).div_ceil(PER_LINE)
    }

    /// How many units of its value lie before a line's first checkpoint.
    #[inline]
    fn first_in(&self, line: usize, unit: Unit) -> Result<u64> {
        Ok(self.lines.record_at::<U32>(line * LINE_BYTES + 4 * unit as usize)?.get().into())
    }

    /// Which of some lines would have a position, were the text even. It counts from the first of them.
    fn guess(&self, lines: &Range<usize>, unit: Unit, position: u64) -> Result<usize> {
        Ok(interpolate(position, self.first_in(lines.end - 1, unit)?, lines.len()))
    }

    fn prefetch_lines<'a>(&'a self, lines: Range<usize>, plan: &mut Plan<'a>) {
        plan.prefetch(&self.lines, lines.start * LINE_BYTES..lines.end * LINE_BYTES);
    }

    /// The first of two steps that ask for what [`Checkpoints::seek`] reads.
    pub(crate) fn prefetch_first<'a>(&'a self, value: &Range<usize>, plan: &mut Plan<'a>) {
        let lines = self.lines_in(value);
        let first = if lines.len() <= FEW_LINES { lines.start.saturating_sub(1) } else { lines.end - 1 };
        self.prefetch_lines(first..lines.end, plan);
    }

    /// The second.
    pub(crate) fn prefetch_near<'a>(
        &'a self,
        value: &Range<usize>,
        unit: Unit,
        position: u64,
        plan: &mut Plan<'a>,
    ) -> Result<()> {
        let lines = self.lines_in(value);
        if lines.len() > FEW_LINES {
            let guess = lines.start + self.guess(&lines, unit, position)?;
            self.prefetch_lines(guess.saturating_sub(LINES_ROUND_A_GUESS)..guess + LINES_ROUND_A_GUESS, plan);
        }
        Ok(())
    }
    /// A codeword of `value` with at most `position` units before it, within a stride of the last such; and how
    /// many units lie before it.
    #[inline]
    pub(crate) fn seek(&self, value: &Range<usize>, unit: Unit, position: u64) -> Result<(usize, u64)> {
        let mut found = (value.start, 0);
        if value.len() <= self.stride {
            return Ok(found);
        }
        let mut next = value.start.div_ceil(self.stride);
        let end = value.end.div_ceil(self.stride);
        let first_in = |line| self.first_in(line, unit);
        let lines = self.lines_in(value);
        let is_before = |line| Ok(first_in(line)? <= position);
        let after = if lines.len() > PAGE / LINE_BYTES && !self.lines.storage().is_resident() {
            // Each page may be a wait, and text is even enough for a good guess.
            let guess = self.guess(&lines, unit, position)?;
            lines.start + partition_point_near(lines.len(), guess, |line| is_before(lines.start + line))?
        } else {
            partition_point(lines.clone(), is_before)?
        };
        if after > lines.start {
            next = (after - 1) * PER_LINE + 1;
            found = ((next - 1) * self.stride, first_in(after - 1)?);
        }
        if next < end && !next.is_multiple_of(PER_LINE) {
            let bytes = self.lines.get(next / PER_LINE * LINE_BYTES..(next / PER_LINE + 1) * LINE_BYTES)?;
            let Ok(line) = Line::ref_from_bytes(&bytes) else { return Ok(found) };
            for (checkpoint, step) in (next..end).zip(&line.steps[next % PER_LINE - 1..]) {
                let reached = found.1 + u64::from(step[unit as usize].get());
                if reached > position {
                    break;
                }
                found = (checkpoint * self.stride, reached);
            }
        }
        Ok(found)
    }
}
