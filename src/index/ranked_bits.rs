//! A bitmap that tells in one cache miss whether a number is a member, and how many members lie below it.
//!
//! A 64-byte line holds the count of the members before it, and then a bit for each of 480 numbers.

use zerocopy::little_endian::U32;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::bisect::{interpolate, partition_point_near};
use crate::Result;
use crate::format::{Plan, Region};

const WORD_BITS: usize = 32;
const WORDS: usize = 15;
const PER_LINE: usize = WORDS * WORD_BITS;

#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Line {
    members_before: U32,
    words: [U32; WORDS],
}

/// The size of a bitmap for the numbers below `universe`.
pub(super) fn size(universe: u32) -> usize {
    (universe as usize).div_ceil(PER_LINE) * size_of::<Line>()
}

/// The members must be below `universe`.
pub(super) fn encode(members: &[u32], universe: u32) -> Vec<u8> {
    let mut lines = vec![Line::default(); (universe as usize).div_ceil(PER_LINE)];
    for &member in members {
        let bit = member as usize % PER_LINE;
        lines[member as usize / PER_LINE].words[bit / WORD_BITS] |= 1 << (bit % WORD_BITS);
    }
    let mut count = 0;
    for line in &mut lines {
        line.members_before = count.into();
        count += line.words.iter().map(|word| word.get().count_ones()).sum::<u32>();
    }
    lines.as_bytes().to_vec()
}

#[derive(Clone, Copy)]
pub(super) struct RankedBits<'a> {
    pub lines: &'a Region,
    pub members: u32,
}

impl<'a> RankedBits<'a> {
    /// How many members lie below `number`, and whether it is one itself.
    pub(super) fn search(self, number: u32) -> Result<(u32, bool)> {
        let line_number = number as usize / PER_LINE;
        if line_number >= self.lines.count::<Line>() {
            return Ok((self.members, false));
        }
        let line: Line = self.lines.record(line_number)?;
        let bit = number as usize % PER_LINE;
        let word = line.words[bit / WORD_BITS].get();
        let own_bit = 1 << (bit % WORD_BITS);
        let in_earlier_words: u32 = line.words[..bit / WORD_BITS].iter().map(|word| word.get().count_ones()).sum();
        let in_line = in_earlier_words + (word & (own_bit - 1)).count_ones();
        Ok((line.members_before.get().saturating_add(in_line), word & own_bit != 0))
    }

    /// The member that has `rank` members below it.
    pub(super) fn select(self, rank: u32) -> Result<u32> {
        let starts_in_time = |number| Ok(self.lines.record::<Line>(number)?.members_before.get() <= rank);
        let line_count = self.lines.count::<Line>();
        let line_number = partition_point_near(line_count, self.guess_line(rank), starts_in_time)?.saturating_sub(1);
        let line: Line = self.lines.record(line_number)?;
        let mut to_pass = rank.saturating_sub(line.members_before.get());
        for (index, word) in line.words.iter().enumerate() {
            let mut word = word.get();
            if to_pass >= word.count_ones() {
                to_pass -= word.count_ones();
                continue;
            }
            for _ in 0..to_pass {
                word &= word - 1;
            }
            return Ok((line_number * PER_LINE + index * WORD_BITS + word.trailing_zeros() as usize) as u32);
        }
        Err(self.lines.damaged("it has fewer members than it counts"))
    }

    fn guess_line(self, rank: u32) -> usize {
        interpolate(rank.into(), self.members.into(), self.lines.count::<Line>())
    }

    pub(super) fn prefetch_search(self, number: u32, plan: &mut Plan<'a>) {
        plan.prefetch_record::<Line>(self.lines, number as usize / PER_LINE);
    }

    pub(super) fn prefetch_select(self, rank: u32, plan: &mut Plan<'a>) {
        plan.prefetch_record::<Line>(self.lines, self.guess_line(rank));
    }
}
