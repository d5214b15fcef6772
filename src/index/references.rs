//! The lists of references from a column's stored strings into its pool.
//!
//! A string is its *own* text with parts of the pool put in between. Each reference says how much own text comes before it,
//! which codewords of the pool it stands for, and how much text those are. So a passage finds its pieces without decoding any.

use std::ops::Range;

use zerocopy::IntoBytes;
use zerocopy::little_endian::U32;

use super::bisect::partition_point;
use super::sequence::Sequence;
use crate::Result;
use crate::codec::Unit;
use crate::codec::bits::{BitReader, BitWriter, bits_of, golomb_bits};
use crate::format::records::GroupRecord;
use crate::format::{Region, varint};

/// A long list is cut into groups of so many references, and a passage starts at the nearest.
const GROUP: usize = 64;
/// The low bits of the codes for a gap, for the step from the last reference, for a count of codewords, and for the bytes
/// that begin no character.
const GAP_BITS: u32 = 4;
const STEP_BITS: u32 = 3;
const COUNT_BITS: u32 = 4;
const CONTINUATION_BITS: u32 = 3;
/// No reference takes more bytes than this.
const MOST_REFERENCE_BYTES: usize = 64;

/// An amount of text in bytes and in characters, indexed by [`Unit`].
pub(crate) type Size = [u64; 2];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Reference {
    /// The own text between the reference before and this one.
    pub gap: Size,
    /// Its span in the pool, which is not empty.
    pub span: Range<usize>,
    /// Their text.
    pub size: Size,
}

/// A place between two references: how much own text comes before it, and how much text in all.
#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    pub own: Size,
    pub all: Size,
}

impl Place {
    pub(crate) fn pass(&mut self, reference: &Reference) {
        for unit in 0..2 {
            self.own[unit] = self.own[unit].saturating_add(reference.gap[unit]);
            self.all[unit] = self.all[unit].saturating_add(reference.gap[unit]).saturating_add(reference.size[unit]);
        }
    }
}

/// What the lists of one pool have in common.
#[derive(Clone, Copy)]
pub(crate) struct ListFormat {
    /// The width of a start that is written in full.
    start_bits: u32,
    has_frames: bool,
}

impl ListFormat {
    /// For a pool whose codes have so many bytes.
    pub(crate) fn new(code_bytes: usize, has_frames: bool) -> Self {
        Self { start_bits: bits_of(code_bytes as u64).min(31).into(), has_frames }
    }

    /// The least text that a span of this length stands for. A frame may be longer than its text.
    #[inline(always)]
    fn least_size(self, count: u64) -> u64 {
        if self.has_frames { 1 } else { count }
    }
}

/// A codeword stands for some bytes, so the size of a span is coded by the size of its count.
fn size_bits(count: u64) -> u32 {
    (count.ilog2() + 2).min(24)
}

fn continuations([bytes, chars]: Size) -> u32 {
    (bytes - chars) as u32
}

fn encode_group(references: &[Reference], format: ListFormat) -> Vec<u8> {
    let start_bits = format.start_bits;
    let mut bits = BitWriter::default();
    let mut previous_end = 0;
    for Reference { gap, span, size } in references {
        bits.write_golomb(gap[0] as u32, GAP_BITS);
        let step = span.start.checked_sub(previous_end).map(|step| step as u32);
        match step.filter(|&step| golomb_bits(step, STEP_BITS) < start_bits) {
            Some(step) => {
                bits.write(0, 1);
                bits.write_golomb(step, STEP_BITS);
            }
            None => {
                bits.write(1, 1);
                bits.write(span.start as u32, start_bits);
            }
        }
        let count = span.len() as u64;
        bits.write_golomb(count as u32 - 1, COUNT_BITS);
        bits.write_golomb((size[0] - format.least_size(count)) as u32, size_bits(count));
        let is_ascii = continuations(*gap) == 0 && continuations(*size) == 0;
        bits.write(u32::from(!is_ascii), 1);
        if !is_ascii {
            bits.write_golomb(continuations(*gap), CONTINUATION_BITS);
            bits.write_golomb(continuations(*size), CONTINUATION_BITS);
        }
        previous_end = span.end;
    }
    bits.finish()
}

/// Appends one string's list. That of a string without references is empty.
pub(crate) fn encode(references: &[Reference], format: ListFormat, out: &mut Vec<u8>) {
    if references.is_empty() {
        return;
    }
    varint::push(out, references.len() as u64);
    let mut groups = Vec::new();
    let mut place = Place::default();
    for (number, group) in references.chunks(GROUP).enumerate() {
        if number > 0 {
            let [own, all] = [place.own, place.all].map(|size| size.map(|units| U32::new(units as u32)));
            out.extend_from_slice(GroupRecord { offset: (groups.len() as u32).into(), own, all }.as_bytes());
        }
        groups.extend(encode_group(group, format));
        group.iter().for_each(|reference| place.pass(reference));
    }
    out.extend(groups);
}

#[inline(always)]
fn decode_one(bits: &mut BitReader, previous_end: usize, format: ListFormat) -> Reference {
    let gap = bits.read_golomb(GAP_BITS);
    let start = match bits.read(1) {
        0 => previous_end.saturating_add(bits.read_golomb(STEP_BITS) as usize),
        _ => bits.read(format.start_bits) as usize,
    };
    let count = bits.read_golomb(COUNT_BITS) + 1;
    let size = format.least_size(count) + bits.read_golomb(size_bits(count));
    let mut reference = Reference { gap: [gap; 2], span: start..start.saturating_add(count as usize), size: [size; 2] };
    if bits.read(1) == 1 {
        reference.gap[1] = gap.saturating_sub(bits.read_golomb(CONTINUATION_BITS));
        reference.size[1] = size.saturating_sub(bits.read_golomb(CONTINUATION_BITS));
    }
    reference
}

/// All the lists of a column.
pub(crate) struct Lists {
    /// Where each string's list ends among the lists.
    pub ends: Sequence,
    pub bytes: Region,
    pub format: ListFormat,
}

/// The list of a string that has references.
pub(crate) struct List<'a> {
    lists: &'a Lists,
    count: usize,
    /// Where its group records begin, and where its groups lie.
    records: usize,
    groups: Range<usize>,
}

impl Lists {
    /// `None` if the string has no references.
    #[inline]
    pub(crate) fn of(&self, string: u32) -> Result<Option<List<'_>>> {
        let range = self.ends.span(string)?;
        if range.is_empty() {
            return Ok(None);
        }
        let start = self.bytes.get(range.start..range.end.min(range.start + 5))?;
        let mut rest = &start[..];
        // Each reference takes more than a byte.
        let count = varint::take(&mut rest).filter(|count| (1..range.len() as u64).contains(count));
        let count = count.ok_or_else(|| self.malformed())? as usize;
        let records = range.start + start.len() - rest.len();
        let groups = records + (count - 1) / GROUP * size_of::<GroupRecord>()..range.end;
        Ok(Some(List { lists: self, count, records, groups }))
    }

    #[cold]
    pub(crate) fn malformed(&self) -> crate::Error {
        self.bytes.damaged("a list is malformed")
    }
}

impl List<'_> {
    pub(crate) fn group_count(&self) -> usize {
        self.count.div_ceil(GROUP)
    }

    #[inline]
    fn record(&self, group: usize) -> Result<GroupRecord> {
        match group.checked_sub(1) {
            Some(index) => self.lists.bytes.record_at(self.records + index * size_of::<GroupRecord>()),
            None => Ok(GroupRecord::default()),
        }
    }

    /// The place before a group's first reference.
    pub(crate) fn start_of(&self, group: usize) -> Result<Place> {
        let GroupRecord { own, all, .. } = self.record(group)?;
        let [own, all] = [own, all].map(|size| size.map(|units| units.get().into()));
        Ok(Place { own, all })
    }

    /// The last group that begins no later than a position in the string.
    pub(crate) fn group_at(&self, unit: Unit, position: u64) -> Result<usize> {
        let begins_before = |group| Ok(self.start_of(group)?.all[unit as usize] <= position);
        Ok(partition_point(1..self.group_count(), begins_before)? - 1)
    }

    /// Visits the references from the start of a group on, for as long as `visit` returns true.
    #[inline(always)]
    pub(crate) fn visit_from(&self, first: usize, mut visit: impl FnMut(Reference) -> Result<bool>) -> Result<()> {
        let mut start = self.groups.start + self.record(first)?.offset.get() as usize;
        for group in first..self.group_count() {
            let is_last = group + 1 == self.group_count();
            let end = if is_last {
                self.groups.end
            } else {
                self.groups.start + self.record(group + 1)?.offset.get() as usize
            };
            if end > self.groups.end || end.saturating_sub(start) > GROUP * MOST_REFERENCE_BYTES {
                return Err(self.lists.malformed());
            }
            let bytes = self.lists.bytes.get(start..end)?;
            let mut bits = BitReader::new(bytes.with_slack());
            let mut previous_end = 0;
            for _ in 0..GROUP.min(self.count - group * GROUP) {
                let reference = decode_one(&mut bits, previous_end, self.lists.format);
                if bits.position() > 8 * bytes.len() {
                    return Err(self.lists.malformed());
                }
                previous_end = reference.span.end;
                if !visit(reference)? {
                    return Ok(());
                }
            }
            start = end;
        }
        Ok(())
    }

    /// Visits every reference.
    #[inline(always)]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(Reference) -> Result<()>) -> Result<()> {
        self.visit_from(0, |reference| visit(reference).map(|()| true))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_list_in_the_specification_is_what_is_written() {
        let greeting = Reference { gap: [0, 0], span: 0..3, size: [15, 15] };
        let closing = Reference { gap: [16, 16], span: 3..9, size: [21, 21] };
        let mut list = Vec::new();
        encode(&[greeting, closing], ListFormat::new(18, false), &mut list);
        let bytes: Vec<String> = list.iter().map(|byte| format!("{byte:02X}")).collect();
        assert!(include_str!("../../format-spec.md").contains(&format!("bytes `{}`", bytes.join(" "))), "{bytes:?}");
    }
}
