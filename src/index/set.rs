//! A set of rows or values that costs nothing when it is empty or full, as nearly all are.

use std::io::{self, Seek, Write};

use super::partition_point;
use super::sequence::{self, Sequence};
use crate::Result;
use crate::format::records::SetRecord;
use crate::format::{Region, RegionWriter, Storage};

/// Writes the ascending `members`, all below `universe`, or those that are missing if they are fewer.
pub(crate) fn write<W: Write + Seek>(
    out: &mut RegionWriter<W>,
    members: &[u32],
    universe: u32,
) -> io::Result<SetRecord> {
    let inverted = members.len() > universe as usize / 2;
    let missing: Vec<u32>;
    let listed = if inverted {
        let mut members = members.iter().peekable();
        missing = (0..universe).filter(|number| members.next_if_eq(&number).is_none()).collect();
        &missing
    } else {
        members
    };
    let list = out.region(&sequence::encode(listed))?;
    Ok(SetRecord { listed: (listed.len() as u32).into(), inverted: inverted.into(), list })
}

pub(crate) struct Set {
    list: Sequence,
    listed: usize,
    inverted: bool,
}

impl Set {
    pub(crate) fn new(storage: &Storage, record: SetRecord) -> Result<Self> {
        let list = Sequence(Region::new(storage, record.list, "row set")?);
        Ok(Self { list, listed: record.listed.get() as usize, inverted: record.inverted != 0 })
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.inverted && self.listed == 0
    }

    /// How many members lie below `number`, if it is one itself.
    #[inline]
    pub(crate) fn rank(&self, number: u32) -> Result<Option<u32>> {
        if self.listed == 0 {
            return Ok(self.inverted.then_some(number));
        }
        self.search(number)
    }

    fn search(&self, number: u32) -> Result<Option<u32>> {
        let below = partition_point(0..self.listed, |index| Ok(self.list.get(index)? < number as usize))?;
        let is_listed = below < self.listed && self.list.get(below)? == number as usize;
        let rank = if self.inverted { number.saturating_sub(below as u32) } else { below as u32 };
        Ok((is_listed != self.inverted).then_some(rank))
    }

    /// The member that has `rank` members below it.
    #[inline]
    pub(crate) fn select(&self, rank: u32) -> Result<u32> {
        if !self.inverted {
            return Ok(self.list.get(rank as usize)? as u32);
        }
        let skipped = partition_point(0..self.listed, |index| Ok(self.list.get(index)? <= rank as usize + index))?;
        Ok(rank.saturating_add(skipped as u32))
    }
}
