//! An array of 64-bit numbers, packed into few bits when neighbours are alike.
//!
//! A line holds 32 numbers: a base, and then each number's distance from that base. All the lines of an array are equally
//! long, so a number is found by arithmetic and read with one cache miss.

use std::ops::Range;

use crate::Result;
use crate::codec::bits::BitWriter;
use crate::format::records::ArrayRecord;
use crate::format::{Plan, Region};

pub(crate) const PER_LINE: usize = 32;

/// How many bits a number needs. Zero needs none.
pub(crate) fn bits_of(number: u64) -> u8 {
    (u64::BITS - number.leading_zeros()) as u8
}

fn low_bits_mask(bits: u8) -> u64 {
    u64::MAX.checked_shr(u64::BITS - u32::from(bits)).unwrap_or(0)
}

/// The size of one line.
pub(crate) fn line_bytes(record: &ArrayRecord) -> usize {
    usize::from(record.base_bytes) + PER_LINE / 8 * usize::from(record.width)
}

/// An array before it is written. Its record is yet to be told where the lines lie.
#[derive(Default)]
pub(crate) struct Encoded {
    pub record: ArrayRecord,
    pub lines: Vec<u8>,
}

/// The numbers count as signed, so that those on both sides of zero are near each other.
fn least(numbers: &[u64]) -> u64 {
    numbers.iter().copied().min_by_key(|&number| number as i64).unwrap_or(0)
}

fn greatest_distance(numbers: &[u64], base: u64) -> u64 {
    numbers.iter().map(|number| number.wrapping_sub(base)).max().unwrap_or(0)
}

/// Gives the lines bases of their own only if that makes them shorter.
fn choose_layout(numbers: &[u64]) -> ArrayRecord {
    let base = least(numbers);
    let width = bits_of(greatest_distance(numbers, base));
    let without_bases = ArrayRecord { base: base.into(), width, ..ArrayRecord::default() };
    let mut with_bases = ArrayRecord { width: 0, ..without_bases };
    for line in numbers.chunks(PER_LINE) {
        let line_base = least(line);
        with_bases.base_bytes = with_bases.base_bytes.max(bits_of(line_base.wrapping_sub(base)).div_ceil(8));
        with_bases.width = with_bases.width.max(bits_of(greatest_distance(line, line_base)));
    }
    if line_bytes(&with_bases) < line_bytes(&without_bases) { with_bases } else { without_bases }
}

pub(crate) fn encode(numbers: &[u64]) -> Encoded {
    let record = choose_layout(numbers);
    let mut writer = BitWriter::default();
    for line in numbers.chunks(PER_LINE) {
        let line_base = if record.base_bytes == 0 { record.base.get() } else { least(line) };
        writer.write_long(line_base.wrapping_sub(record.base.get()), 8 * u32::from(record.base_bytes));
        for slot in 0..PER_LINE {
            let distance = line.get(slot).map_or(0, |number| number.wrapping_sub(line_base));
            writer.write_long(distance, record.width.into());
        }
    }
    Encoded { record, lines: writer.finish() }
}

pub(crate) struct Array {
    pub lines: Region,
    base: u64,
    base_mask: u64,
    distance_mask: u64,
    base_bytes: usize,
    width: usize,
    first: usize,
    step: usize,
}

impl Array {
    pub(crate) fn new(lines: Region, record: &ArrayRecord) -> Result<Self> {
        if record.base_bytes > 8 || record.width > 64 {
            return Err(lines.damaged("its numbers are wider than 64 bits"));
        }
        Ok(Self {
            lines,
            base: record.base.get(),
            base_mask: low_bits_mask(8 * record.base_bytes),
            distance_mask: low_bits_mask(record.width),
            base_bytes: record.base_bytes.into(),
            width: record.width.into(),
            first: record.first.get().into(),
            step: record.step.get().into(),
        })
    }

    /// Whether no other array's lines come before its own.
    pub(crate) fn is_first_in_region(&self) -> bool {
        self.first == 0
    }

    #[inline(always)]
    fn line_start(&self, index: u32) -> usize {
        (index as usize / PER_LINE).wrapping_mul(self.step).wrapping_add(self.first)
    }

    /// The bytes from the start of a number's line to the end of that number, and the bit in them at which it begins.
    #[inline(always)]
    fn place(&self, index: u32) -> (Range<usize>, usize) {
        let start = self.line_start(index);
        let bit = 8 * self.base_bytes + index as usize % PER_LINE * self.width;
        (start..start.wrapping_add((bit + self.width).div_ceil(8)), bit)
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: u32) -> Result<u64> {
        let (bytes, bit) = self.place(index);
        if bytes.is_empty() {
            return Ok(self.base);
        }
        Ok(self.read(self.lines.get(bytes)?.with_slack(), bit))
    }

    /// As [`Array::get`], if the number's line is checked.
    #[inline(always)]
    pub(crate) fn if_checked(&self, index: u32) -> Option<u64> {
        let (bytes, bit) = self.place(index);
        if bytes.is_empty() {
            return Some(self.base);
        }
        Some(self.read(self.lines.if_checked(bytes.start, bytes.len())?, bit))
    }

    /// The number at a bit of a line. The line must be followed by the storage's slack.
    #[inline(always)]
    fn read(&self, line: &[u8], bit: usize) -> u64 {
        let line_base = line.first_chunk().map_or(0, |word| u64::from_le_bytes(*word));
        let distance = line[bit / 8..].first_chunk().map_or(0, |word| u128::from_le_bytes(*word)) >> (bit % 8);
        self.base.wrapping_add(line_base & self.base_mask).wrapping_add(distance as u64 & self.distance_mask)
    }

    /// Asks for the line of a number.
    #[inline(always)]
    pub(crate) fn prefetch<'a>(&'a self, index: u32, plan: &mut Plan<'a>) {
        plan.prefetch_lines(&self.lines, self.place(index).0, 2);
    }

    /// Asks for the lines of a range of numbers.
    pub(crate) fn prefetch_range<'a>(&'a self, indices: Range<u32>, plan: &mut Plan<'a>) {
        plan.prefetch(&self.lines, self.line_start(indices.start)..self.place(indices.end).0.end);
    }
}
