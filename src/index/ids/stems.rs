//! From a stem to its runs.
//!
//! Each stem's runs lie together, followed by their number and the stem. An FST has the stems in order. Walking it
//! along a stem as long as a path costs more than fetching the document, so a hash table leads to the same places.

use xxhash_rust::xxh3::xxh3_64;

use super::fst::Fst;
use super::run::Numbered;
use super::table::USUAL_SEARCH;
use crate::Result;
use crate::format::records::{IdRun, StemSlot, StemTail};
use crate::format::{Chunk, Plan, Region};
use crate::index::bisect::partition_point;

/// What a batch asks for on each side of a stem's tail, where that must come from the disk.
const AROUND_TAIL: usize = 256;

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
    pub(super) fn at(&self, tail: u64) -> Result<(Chunk<'_>, Runs<'_>)> {
        let start = tail as usize;
        let found = self.runs.record_at::<StemTail>(tail as usize)?;
        let end = start + size_of::<StemTail>();
        let count = found.runs.get() as usize;
        let first = start
            .checked_sub(count.saturating_mul(size_of::<IdRun>()))
            .ok_or_else(|| self.runs.damaged("a stem has too many runs"))?;
        Ok((self.runs.get(end..end + usize::from(found.len.get()))?, Runs { region: &self.runs, first, count }))
    }

    #[inline]
    fn runs_of(&self, stem: &[u8]) -> Result<Option<Runs<'_>>> {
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
                self.hint_runs_to_cpu(&slot);
                let (found, runs) = self.at(slot.tail.get().into())?;
                if *found == *stem {
                    return Ok(Some(runs));
                }
            }
        }
        Ok(None)
    }

    fn hint_runs_to_cpu(&self, slot: &StemSlot) {
        let start = (slot.tail.get() as usize).saturating_sub(size_of::<IdRun>());
        self.runs.prefetch(start, 2);
    }

    /// The ordinal of an id, if it lies in a run.
    #[inline]
    pub(super) fn find(&self, id: &Numbered) -> Result<Option<u64>> {
        let Some(runs) = self.runs_of(id.stem)? else { return Ok(None) };
        // A number with no leading zero may also lie in a run that is padded to its length.
        let widths = [id.width(), id.digits];
        for width in widths.into_iter().take(if widths[0] == widths[1] { 1 } else { 2 }) {
            let starts_by_id = |index| {
                let run = runs.get(index)?;
                Ok((run.width, run.first_number.get()) <= (width, id.number))
            };
            let after = partition_point(0..runs.count, starts_by_id)?;
            if after > 0 {
                let run = runs.get(after - 1)?;
                let step = id.number.wrapping_sub(run.first_number.get());
                if run.width == width && step < run.count.get() {
                    return Ok(Some(run.first_ordinal.get().saturating_add(step)));
                }
            }
        }
        Ok(None)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.runs.len() == 0
    }

    /// Asks for the slot at which the search for a stem begins.
    #[inline]
    pub(super) fn prefetch_slot<'a>(&'a self, (spread, _): (u32, u32), plan: &mut Plan<'a>) {
        let start = home(spread, self.slots.count::<StemSlot>()) * size_of::<StemSlot>();
        plan.prefetch(&self.slots, start..start + USUAL_SEARCH * size_of::<StemSlot>());
    }

    /// After [`Stems::prefetch_slot`]: asks for the stem's runs. Returns whether it may have any.
    #[inline]
    pub(super) fn prefetch_runs<'a>(&'a self, (spread, tag): (u32, u32), plan: &mut Plan<'a>) -> Result<bool> {
        let count = self.slots.count::<StemSlot>();
        for index in home(spread, count)..count {
            let slot = self.slots.record::<StemSlot>(index)?;
            let tail = slot.tail.get() as usize;
            if tail == 0 {
                return Ok(false);
            } else if slot.tag == tag {
                let before = if plan.is_resident() { size_of::<IdRun>() } else { AROUND_TAIL };
                plan.prefetch_lines(&self.runs, tail.saturating_sub(before)..tail + AROUND_TAIL, 2);
                break;
            }
        }
        Ok(true)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Runs<'a> {
    region: &'a Region,
    first: usize,
    pub count: usize,
}

impl Runs<'_> {
    /// Those from `start` up to `end`, which is at most their count.
    pub(super) fn slice(&self, start: usize, end: usize) -> Self {
        Self { region: self.region, first: self.first + start * size_of::<IdRun>(), count: end.saturating_sub(start) }
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> Result<IdRun> {
        self.region.record_at(self.first + index * size_of::<IdRun>())
    }
}
