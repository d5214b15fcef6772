//! Ids in both directions.
//!
//! Ids that only count up are kept as [runs](run): a stem, a first number and a count. By ordinal, ids and runs are
//! front-coded [entries]. By id, an FST maps the ids outside runs to ordinals, and [stems] lead to their runs.
//! If all the ids are one run of plain numbers, nothing is stored.

pub(crate) mod entries;
mod fst;
pub(crate) mod run;
mod sorted;
pub(crate) mod stems;

use crate::Result;
use crate::format::records::IdsRecord;
use crate::format::{Region, Storage};
use entries::Entries;
use fst::{Fst, Walk};
use run::Numbered;
pub(crate) use sorted::Sorted;
use stems::Stems;

use super::partition_point;

/// How many look-ups of a batch advance together.
const LANES: usize = 16;

pub(crate) struct Ids {
    documents: u64,
    /// Set when the ids are consecutive numbers from this one.
    first_number: Option<u64>,
    pub entries: Entries,
    singles: Fst,
    stems: Stems,
}

impl Ids {
    pub(crate) fn new(storage: &Storage, record: &IdsRecord, documents: u64) -> Result<Self> {
        let region = |extent| Region::new(storage, extent, "ids");
        let first_number = record.entries.is_empty().then_some(record.first_number.get());
        if first_number.is_some_and(|first| first.checked_add(documents).is_none()) {
            return Err(storage.damaged("ids: the numbers overflow"));
        }
        Ok(Self {
            documents,
            first_number,
            entries: Entries { bytes: region(record.entries)?, groups: region(record.groups)?, first_number },
            singles: Fst(region(record.singles)?),
            stems: Stems { fst: Fst(region(record.stems)?), runs: region(record.runs)?, slots: region(record.slots)? },
        })
    }

    #[inline]
    pub(crate) fn find(&self, id: &[u8]) -> Result<Option<u64>> {
        if let Some(numbered) = Numbered::of(id) {
            if let Some(first) = self.first_number {
                let is_plain = numbered.stem.is_empty() && numbered.width() == 1;
                return Ok(numbered.number.checked_sub(first).filter(|&ordinal| is_plain && ordinal < self.documents));
            }
            if let Some(ordinal) = self.find_in_runs(&numbered)? {
                return self.checked(Some(ordinal));
            }
        }
        self.checked(self.singles.get(id)?)
    }

    /// As [`Ids::find`] for each id, with their cache misses overlapped.
    pub(crate) fn find_many<'a>(
        &self,
        ids: impl Iterator<Item = &'a [u8]>,
        found: &mut Vec<Option<u64>>,
    ) -> Result<()> {
        let mut ids = ids.peekable();
        if self.first_number.is_some() {
            return ids.try_for_each(|id| self.find(id).map(|ordinal| found.push(ordinal)));
        }
        while ids.peek().is_some() {
            let lanes: [_; LANES] = std::array::from_fn(|_| ids.next());
            let numbered = lanes.map(|id| id.and_then(Numbered::of));
            self.stems.prefetch(numbered.map(|numbered| Some(numbered?.stem)));
            let mut in_runs = [None; LANES];
            for lane in 0..LANES {
                if let Some(numbered) = &numbered[lane] {
                    in_runs[lane] = self.find_in_runs(numbered)?;
                }
            }
            let walks = std::array::from_fn(|lane| lanes[lane].filter(|_| in_runs[lane].is_none()).map(Walk::new));
            let singles: [_; LANES] = self.singles.get_many(walks)?;
            for lane in 0..lanes.iter().flatten().count() {
                found.push(self.checked(in_runs[lane].or(singles[lane]))?);
            }
        }
        Ok(())
    }

    #[inline]
    fn find_in_runs(&self, id: &Numbered) -> Result<Option<u64>> {
        let Some(runs) = self.stems.find(id.stem)? else { return Ok(None) };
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

    #[inline]
    fn checked(&self, ordinal: Option<u64>) -> Result<Option<u64>> {
        match ordinal {
            Some(ordinal) if ordinal >= self.documents => {
                Err(self.stems.runs.damaged("an id leads past the last document"))
            }
            _ => Ok(ordinal),
        }
    }
}
