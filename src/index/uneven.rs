//! An array of numbers whose lines are each as short as their own numbers allow.
//!
//! It suits counters, times and labels that come in runs. A line has a base, a slope, and each number's distance from the
//! straight line that those give. Equal neighbours may share one distance. An index leads to each line, which takes one read more
//! than in an [even array](super::array), and lets equal lines be stored once.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::Result;
use crate::codec::bits::{BitWriter, bits_of};
use crate::format::records::ArrayRecord;
use crate::format::{Plan, Region, varint};

const PER_LINE: usize = 64;
/// In a line's first byte, beside its width: a word follows the slope, with a bit for each number that begins a run.
const HAS_RUNS: u8 = 0x80;
const MOST_HEAD_BYTES: usize = 1 + 10 + 10 + 8;
const MOST_LINE_BYTES: usize = MOST_HEAD_BYTES + 8 * PER_LINE;

/// The distances of some numbers from a straight line with this slope, and that line's base.
fn distances(numbers: &[u64], slope: u64) -> (u64, Vec<u64>) {
    let level = (0u64..).zip(numbers).map(|(step, number)| number.wrapping_sub(slope.wrapping_mul(step)));
    let mut distances: Vec<u64> = level.collect();
    let base = distances.iter().copied().min_by_key(|&number| number as i64).unwrap_or(0);
    distances.iter_mut().for_each(|distance| *distance = distance.wrapping_sub(base));
    (base, distances)
}

fn encode_line(numbers: &[u64], slope: u64, run_starts: Option<u64>) -> Vec<u8> {
    let (base, distances) = distances(numbers, slope);
    let width = bits_of(distances.iter().copied().max().unwrap_or(0));
    let mut line = vec![if run_starts.is_some() { width | HAS_RUNS } else { width }];
    varint::push(&mut line, base);
    varint::push(&mut line, slope);
    line.extend(run_starts.iter().flat_map(|starts| starts.to_le_bytes()));
    let mut bits = BitWriter::default();
    distances.iter().for_each(|&distance| bits.write_long(distance, width.into()));
    line.extend(bits.finish());
    line
}

/// The shortest form of a line: with runs or without, and level or along its numbers.
fn shortest_line(numbers: &[u64]) -> Vec<u8> {
    let begins_run = |slot: &usize| *slot == 0 || numbers[*slot] != numbers[slot - 1];
    let run_starts = (0..numbers.len()).filter(begins_run).fold(0u64, |starts, slot| starts | 1 << slot);
    let mut of_runs = numbers.to_vec();
    of_runs.dedup();
    let mut shortest = encode_line(numbers, 0, None);
    for (numbers, run_starts) in [(numbers, None), (&of_runs[..], Some(run_starts))] {
        let rise = numbers[numbers.len() - 1].wrapping_sub(numbers[0]) as i64;
        let slope = (rise / (numbers.len() as i64 - 1).max(1)) as u64;
        for slope in [0, slope] {
            let line = encode_line(numbers, slope, run_starts);
            if line.len() < shortest.len() {
                shortest = line;
            }
        }
    }
    shortest
}

/// The record, which is yet to be told where the region lies; and the region.
pub(crate) fn encode(numbers: &[u64]) -> (ArrayRecord, Vec<u8>) {
    let base = numbers.iter().copied().min_by_key(|&number| number as i64).unwrap_or(0);
    let mut lines = Vec::new();
    let mut known = FxHashMap::default();
    let mut starts = Vec::new();
    for line in numbers.chunks(PER_LINE) {
        let from_base: Vec<u64> = line.iter().map(|number| number.wrapping_sub(base)).collect();
        let start = known.entry(shortest_line(&from_base)).or_insert_with_key(|line| {
            lines.extend_from_slice(line);
            lines.len() - line.len()
        });
        starts.push(*start);
    }
    let start_bytes = bits_of((lines.len() + 4 * starts.len()) as u64).div_ceil(8);
    let index_bytes = starts.len() * usize::from(start_bytes);
    let mut region = Vec::new();
    for start in starts {
        region.extend_from_slice(&(index_bytes + start).to_le_bytes()[..start_bytes.into()]);
    }
    region.append(&mut lines);
    let record = ArrayRecord {
        base: base.into(),
        base_bytes: start_bytes,
        width: ArrayRecord::UNEVEN,
        ..ArrayRecord::default()
    };
    (record, region)
}

/// The region of such an array.
#[derive(Clone, Copy)]
pub(super) struct Uneven<'a> {
    pub region: &'a Region,
    /// The size of each start in the index.
    pub start_bytes: usize,
}

impl<'a> Uneven<'a> {
    /// Where the index has the start of a number's line.
    pub(super) fn in_index(self, index: u32) -> Range<usize> {
        let at = index as usize / PER_LINE * self.start_bytes;
        at..at + self.start_bytes
    }

    fn line_start(self, index: u32) -> Result<usize> {
        let start = self.region.get(self.in_index(index))?;
        Ok(start.iter().rev().fold(0, |start, &byte| start << 8 | usize::from(byte)))
    }

    /// After the index: asks for a number's line.
    pub(super) fn prefetch_line(self, index: u32, plan: &mut Plan<'a>) -> Result<()> {
        let start = self.line_start(index)?;
        plan.prefetch(self.region, start..start.saturating_add(MOST_LINE_BYTES));
        Ok(())
    }

    /// The line that has a number.
    #[inline(always)]
    fn line(self, index: u32) -> Result<Line<'a>> {
        let malformed = || self.region.damaged("a line is malformed");
        let start = self.line_start(index)?;
        let head = self.region.get(start..start.saturating_add(MOST_HEAD_BYTES).min(self.region.len()))?;
        let mut rest = &head[..];
        let first_byte = *rest.split_off_first().ok_or_else(malformed)?;
        let width = usize::from(first_byte & !HAS_RUNS);
        let base = varint::take(&mut rest).filter(|_| width <= 64).ok_or_else(malformed)?;
        let slope = varint::take(&mut rest).ok_or_else(malformed)?;
        let mut run_starts = None;
        if first_byte & HAS_RUNS != 0 {
            let word;
            (word, rest) = rest.split_first_chunk().ok_or_else(malformed)?;
            run_starts = Some(u64::from_le_bytes(*word));
        }
        let distances = start + head.len() - rest.len();
        Ok(Line { region: self.region, base, slope, width, run_starts, distances })
    }

    /// A number, less the base of the record.
    pub(super) fn get(self, index: u32) -> Result<u64> {
        let line = self.line(index)?;
        line.at(line.step_of(index))
    }

    /// Appends a range of numbers, each with `base` added.
    pub(super) fn read_range(self, mut indices: Range<u32>, base: u64, out: &mut Vec<u64>) -> Result<()> {
        while !indices.is_empty() {
            let line = self.line(indices.start)?;
            let end = indices.end.min((indices.start | (PER_LINE as u32 - 1)).saturating_add(1));
            if line.width == 0 && line.slope == 0 {
                out.resize(out.len() + (end - indices.start) as usize, base.wrapping_add(line.base));
            } else {
                for index in indices.start..end {
                    out.push(base.wrapping_add(line.at(line.step_of(index))?));
                }
            }
            indices.start = end;
        }
        Ok(())
    }
}

/// What the head of a line says.
struct Line<'a> {
    region: &'a Region,
    base: u64,
    slope: u64,
    width: usize,
    run_starts: Option<u64>,
    /// Where in the region its distances begin.
    distances: usize,
}

impl Line<'_> {
    /// Which of the line's distances a number has.
    #[inline(always)]
    fn step_of(&self, index: u32) -> usize {
        let place = index as usize % PER_LINE;
        // The first number always begins a run, so only the later bits count.
        self.run_starts.map_or(place, |starts| (starts >> 1 & ((1 << place) - 1)).count_ones() as usize)
    }

    #[inline(always)]
    fn at(&self, step: usize) -> Result<u64> {
        let on_line = self.base.wrapping_add(self.slope.wrapping_mul(step as u64));
        if self.width == 0 {
            return Ok(on_line);
        }
        let bit = step * self.width;
        let bytes = self.region.get(self.distances + bit / 8..self.distances + (bit + self.width).div_ceil(8))?;
        let word = bytes.with_slack().first_chunk().map_or(0, |word| u128::from_le_bytes(*word));
        Ok(on_line.wrapping_add((word >> (bit % 8)) as u64 & u64::MAX >> (64 - self.width)))
    }
}
