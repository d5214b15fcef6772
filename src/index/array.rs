//! An array of 64-bit numbers, packed into few bits when neighbours are alike.
//!
//! A line holds 32 numbers: a base, and then each number's distance from that base. All the lines of an array are equally
//! long, so a number is found by arithmetic and read with one cache miss. An [`Array`] also reads the
//! [uneven](super::uneven) form, which is smaller and slower.

use std::ops::Range;

use super::uneven::Uneven;
use crate::Result;
use crate::codec::bits::{BitReader, BitWriter, bits_of};
use crate::format::records::ArrayRecord;
use crate::format::{FEW_REMOTE_BYTES, Plan, Region};

pub(crate) const PER_LINE: usize = 32;
/// A number of up to this width lies in one word, at whatever bit it begins.
const NARROW_BITS: usize = 56;

#[inline(always)]
fn word_at(line: &[u8], byte: usize) -> u64 {
    line.get(byte..byte + 8).and_then(|word| word.try_into().ok()).map_or(0, u64::from_le_bytes)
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

/// The first `count` numbers of an array that [`encode`] has made.
pub(crate) fn decode(record: &ArrayRecord, lines: &[u8], count: usize) -> Vec<u64> {
    let mut bits = BitReader::new(lines);
    let mut numbers = Vec::with_capacity(count.next_multiple_of(PER_LINE));
    while numbers.len() < count {
        let base = record.base.get().wrapping_add(bits.read_long(8 * u32::from(record.base_bytes)));
        numbers.extend((0..PER_LINE).map(|_| base.wrapping_add(bits.read_long(record.width.into()))));
    }
    numbers.truncate(count);
    numbers
}

/// How many bytes an array of so many numbers has in its region.
pub(crate) fn own_bytes(record: &ArrayRecord, count: usize) -> u64 {
    if record.is_uneven() { record.lines.len.get() } else { (line_bytes(record) * count.div_ceil(PER_LINE)) as u64 }
}

pub(crate) struct Array {
    pub lines: Region,
    is_uneven: bool,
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
        if record.base_bytes > 8 || (record.width > 64 && !record.is_uneven()) {
            return Err(lines.damaged("its numbers are wider than 64 bits"));
        }
        Ok(Self {
            lines,
            is_uneven: record.is_uneven(),
            base: record.base.get(),
            base_mask: low_bits_mask(8 * record.base_bytes),
            distance_mask: low_bits_mask(record.width.min(64)),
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
    fn uneven(&self) -> Option<Uneven<'_>> {
        self.is_uneven.then_some(Uneven { region: &self.lines, start_bytes: self.base_bytes })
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
        if let Some(uneven) = self.uneven() {
            return Ok(self.base.wrapping_add(uneven.get(index)?));
        }
        let (bytes, bit) = self.place(index);
        if bytes.is_empty() {
            return Ok(self.base);
        }
        Ok(self.read(self.lines.get(bytes)?.with_slack(), bit))
    }

    /// Appends a range of numbers. It finds each line once.
    pub(crate) fn read_range(&self, mut indices: Range<u32>, out: &mut Vec<u64>) -> Result<()> {
        if let Some(uneven) = self.uneven() {
            return uneven.read_range(indices, self.base, out);
        } else if self.base_bytes == 0 && self.width == 0 {
            out.resize(out.len() + indices.len(), self.base);
            return Ok(());
        }
        while !indices.is_empty() {
            let end = indices.end.min((indices.start | (PER_LINE as u32 - 1)).saturating_add(1));
            let (_, first_bit) = self.place(indices.start);
            let bytes = self.lines.get(self.place(end - 1).0)?;
            let line = bytes.with_slack();
            let steps = 0..(end - indices.start) as usize;
            let bits = steps.map(|step| first_bit + step * self.width);
            if self.width <= NARROW_BITS {
                let base = self.base.wrapping_add(word_at(line, 0) & self.base_mask);
                let mask = self.distance_mask;
                out.extend(bits.map(move |bit| base.wrapping_add(word_at(line, bit / 8) >> (bit % 8) & mask)));
            } else {
                out.extend(bits.map(|bit| self.read(line, bit)));
            }
            indices.start = end;
        }
        Ok(())
    }

    /// As [`Array::get`], if the number's line is checked.
    #[inline(always)]
    pub(crate) fn if_checked(&self, index: u32) -> Option<u64> {
        if self.is_uneven {
            return self.lines.is_all_checked().then(|| self.get(index).ok()).flatten();
        }
        let (bytes, bit) = self.place(index);
        if bytes.is_empty() {
            return Some(self.base);
        }
        Some(self.read(self.lines.if_checked(bytes.start, bytes.len())?, bit))
    }

    /// The number at a bit of a line. The line must be followed by the storage's slack.
    #[inline(always)]
    fn read(&self, line: &[u8], bit: usize) -> u64 {
        let line_base = word_at(line, 0);
        let distance = line[bit / 8..].first_chunk().map_or(0, |word| u128::from_le_bytes(*word)) >> (bit % 8);
        self.base.wrapping_add(line_base & self.base_mask).wrapping_add(distance as u64 & self.distance_mask)
    }

    /// Asks for the line of a number; or in the uneven form, for what tells where that lies.
    #[inline(always)]
    pub(crate) fn prefetch<'a>(&'a self, index: u32, plan: &mut Plan<'a>) {
        match self.uneven() {
            Some(_) if self.lines.storage().is_remote() && self.lines.len() <= FEW_REMOTE_BYTES => {
                plan.prefetch(&self.lines, 0..self.lines.len());
            }
            Some(uneven) => plan.prefetch(&self.lines, uneven.in_index(index)),
            None => plan.prefetch_lines(&self.lines, self.place(index).0, 2),
        }
    }

    /// The step after [`Array::prefetch`], which only the uneven form needs.
    pub(crate) fn prefetch_line<'a>(&'a self, index: u32, plan: &mut Plan<'a>) -> Result<()> {
        self.uneven().map_or(Ok(()), |uneven| uneven.prefetch_line(index, plan))
    }

    /// Asks for the lines of a range of numbers.
    pub(crate) fn prefetch_range<'a>(&'a self, indices: Range<u32>, plan: &mut Plan<'a>) {
        // An uneven line may be the same as any earlier one.
        let all = 0..self.lines.len();
        let bytes = if self.is_uneven { all } else { self.line_start(indices.start)..self.place(indices.end).0.end };
        plan.prefetch(&self.lines, bytes);
    }
}
