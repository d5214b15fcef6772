//! From a stem to its runs.
//!
//! Each stem's runs lie together, followed by their number and the stem. An FST has the stems in order. Walking it
//! along a stem as long as a path costs more than fetching the document, so a hash table leads to the same places.

use xxhash_rust::xxh3::xxh3_64;

use super::fst::Fst;
use crate::Result;
use crate::format::Region;
use crate::format::records::{IdRun, StemSlot, StemTail};

pub(super) struct Stems {
    /// To each stem's [`StemTail`].
    pub fst: Fst,
    pub runs: Region,
    /// Empty if there are too many stems.
    pub slots: Region,
}

/// What decides the slot at which the search for a stem begins, and the tag that its slot has.
#[inline]
pub(crate) fn hash(stem: &[u8]) -> (u32, u32) {
    let hash = xxh3_64(stem);
    ((hash >> 32) as u32, hash as u32)
}

#[inline]
fn home(spread: u32, slots: usize) -> usize {
    ((u64::from(spread) * slots as u64) >> 32) as usize
}

/// The hash table of stems, given each one's [`hash`] and place. A third of the slots stay empty.
pub(crate) fn hash_table(stems: &[((u32, u32), u32)]) -> Vec<StemSlot> {
    let mut slots = vec![StemSlot::default(); (stems.len() * 3).div_ceil(2)];
    for &((spread, tag), tail) in stems {
        let mut slot = home(spread, slots.len());
        while slots[slot].tail != 0 {
            slot = (slot + 1) % slots.len();
        }
        slots[slot] = StemSlot { tag: tag.into(), tail: tail.into() };
    }
    slots
}

impl Stems {
    /// The stem whose tail lies at an offset, and its runs in order of width and number.
    #[inline]
    pub(super) fn at(&self, tail: u64) -> Result<(&[u8], Runs<'_>)> {
        let (start, found) = (tail as usize, self.runs.record_at::<StemTail>(tail as usize)?);
        let end = start + size_of::<StemTail>();
        let count = found.runs.get() as usize;
        let first = start
            .checked_sub(count.saturating_mul(size_of::<IdRun>()))
            .ok_or_else(|| self.runs.damaged("a stem has too many runs"))?;
        Ok((self.runs.get(end..end + usize::from(found.len.get()))?, Runs { region: &self.runs, first, count }))
    }

    #[inline]
    pub(super) fn find(&self, stem: &[u8]) -> Result<Option<Runs<'_>>> {
        let count = self.slots.count::<StemSlot>();
        if count == 0 {
            return self.fst.get(stem)?.map(|tail| Ok(self.at(tail)?.1)).transpose();
        }
        let (spread, tag) = hash(stem);
        for index in (home(spread, count)..count).chain(0..home(spread, count)) {
            let slot = self.slots.record::<StemSlot>(index)?;
            if slot.tail == 0 {
                break;
            } else if slot.tag == tag {
                self.prefetch_runs(slot);
                let (found, runs) = self.at(slot.tail.get().into())?;
                if found == stem {
                    return Ok(Some(runs));
                }
            }
        }
        Ok(None)
    }

    fn prefetch_runs(&self, slot: &StemSlot) {
        [0, 64]
            .into_iter()
            .for_each(|ahead| self.runs.prefetch((slot.tail.get() as usize + ahead).wrapping_sub(size_of::<IdRun>())));
    }

    /// Brings in what [`Stems::find`] will read for each stem.
    pub(super) fn prefetch<const N: usize>(&self, stems: [Option<&[u8]>; N]) {
        let homes = stems.map(|stem| stem.map(|stem| home(hash(stem).0, self.slots.count::<StemSlot>())));
        homes.iter().flatten().for_each(|home| self.slots.prefetch(home * size_of::<StemSlot>()));
        if self.slots.len() > 0 {
            homes.iter().flatten().flat_map(|&home| self.slots.record(home)).for_each(|slot| self.prefetch_runs(slot));
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Runs<'a> {
    region: &'a Region,
    first: usize,
    pub count: usize,
}

impl<'a> Runs<'a> {
    #[inline]
    pub(super) fn get(&self, index: usize) -> Result<&'a IdRun> {
        self.region.record_at(self.first + index * size_of::<IdRun>())
    }
}
