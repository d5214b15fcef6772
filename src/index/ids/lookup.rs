//! Many look-ups at once. Each is a chain of reads; they take turns, and each turn asks for what the next will read.

use super::finder::{Ids, Singles};
use super::fst::Walk;
use super::run::Numbered;
use super::{stems, table};
use crate::Result;
use crate::format::Plan;

/// How many look-ups advance together in memory, and how many elsewhere.
const RESIDENT_LANES: usize = 16;
const LANES: usize = 1024;

/// What a look-up has asked for.
#[derive(Clone, Copy)]
enum Awaits<'k> {
    Nothing,
    StemSlot((u32, u32)),
    Runs,
    TableSlots,
    /// Those of the document that the table proposes.
    Group(u64),
    Entries(u64),
    Node(Walk<'k>),
    Done(Option<u64>),
}

#[derive(Clone, Copy)]
struct Lookup<'a, 'k> {
    ids: &'a Ids,
    id: &'k [u8],
    awaits: Awaits<'k>,
}

/// Looks each id up in its index, and gives `found` the answers in order.
pub(crate) fn find_many<'a, 'k>(
    is_resident: bool,
    wanted: impl Iterator<Item = (&'a Ids, &'k [u8])>,
    mut found: impl FnMut(Option<u64>),
) -> Result<()> {
    let mut wanted = wanted.map(|(ids, id)| Lookup { ids, id, awaits: Awaits::Nothing }).peekable();
    let mut lanes = Vec::new();
    let mut plan = Plan::new(is_resident);
    while wanted.peek().is_some() {
        lanes.extend(wanted.by_ref().take(if is_resident { RESIDENT_LANES } else { LANES }));
        let mut is_unfinished = true;
        while std::mem::take(&mut is_unfinished) {
            for lookup in &mut lanes {
                lookup.awaits = lookup.advance(&mut plan)?;
                is_unfinished |= !matches!(lookup.awaits, Awaits::Done(_));
            }
            plan.submit();
        }
        for lookup in lanes.drain(..) {
            found(if let Awaits::Done(ordinal) = lookup.awaits { ordinal } else { None });
        }
    }
    Ok(())
}

impl<'a, 'k> Lookup<'a, 'k> {
    #[inline(always)]
    fn advance(&self, plan: &mut Plan<'a>) -> Result<Awaits<'k>> {
        let ids = self.ids;
        Ok(match self.awaits {
            Awaits::Nothing => self.start(plan)?,
            Awaits::StemSlot(hash) if ids.stems.prefetch_runs(hash, plan)? => Awaits::Runs,
            Awaits::StemSlot(_) => self.leave_runs(plan)?,
            Awaits::Runs => match ids.find_in_runs(self.id)? {
                None => self.leave_runs(plan)?,
                found => Awaits::Done(found),
            },
            Awaits::TableSlots => self.read_table(plan)?,
            Awaits::Group(ordinal) => {
                ids.by_ordinal.prefetch_entries(ordinal, plan).map(|()| Awaits::Entries(ordinal))?
            }
            Awaits::Entries(ordinal) if ids.by_ordinal.has(ordinal, self.id)? => {
                Awaits::Done(ids.checked(Some(ordinal))?)
            }
            Awaits::Entries(_) => Awaits::Done(ids.find_single(self.id)?),
            Awaits::Node(walk) => self.walk_on(walk, plan)?,
            done @ Awaits::Done(_) => done,
        })
    }

    #[inline(always)]
    fn start(&self, plan: &mut Plan<'a>) -> Result<Awaits<'k>> {
        if self.ids.first_number.is_some() {
            return Ok(Awaits::Done(self.ids.find(self.id)?));
        }
        let Some(numbered) = Numbered::of(self.id).filter(|_| !self.ids.stems.is_empty()) else {
            return self.prefetch_singles(plan);
        };
        let hash = stems::hash(numbered.stem);
        self.ids.stems.prefetch_slot(hash, plan);
        // A read that proves needless costs less than a step of its own.
        if !plan.is_resident() && matches!(self.ids.singles, Singles::Hashed(..)) {
            self.prefetch_singles(plan)?;
        }
        Ok(Awaits::StemSlot(hash))
    }

    fn leave_runs(&self, plan: &mut Plan<'a>) -> Result<Awaits<'k>> {
        match self.ids.singles {
            Singles::Hashed(..) if !plan.is_resident() => self.read_table(plan),
            _ => self.prefetch_singles(plan),
        }
    }

    fn prefetch_singles(&self, plan: &mut Plan<'a>) -> Result<Awaits<'k>> {
        Ok(match &self.ids.singles {
            Singles::Hashed(table, _) => {
                table.prefetch(table::hash(self.id), plan);
                Awaits::TableSlots
            }
            Singles::Mapped(fst) => fst.start(self.id)?.map_or(Awaits::Done(None), Awaits::Node),
        })
    }

    fn read_table(&self, plan: &mut Plan<'a>) -> Result<Awaits<'k>> {
        let Singles::Hashed(table, _) = &self.ids.singles else { return Ok(Awaits::Done(None)) };
        let Some(ordinal) = table.find(table::hash(self.id), |_| Ok(true))? else { return Ok(Awaits::Done(None)) };
        self.ids.by_ordinal.prefetch_group(ordinal, plan)?;
        Ok(Awaits::Group(ordinal))
    }

    fn walk_on(&self, mut walk: Walk<'k>, plan: &mut Plan<'a>) -> Result<Awaits<'k>> {
        let Singles::Mapped(fst) = &self.ids.singles else { return Ok(Awaits::Done(None)) };
        if let Some(found) = fst.advance(&mut walk)? {
            return Ok(Awaits::Done(self.ids.checked(found)?));
        }
        fst.prefetch(&walk, plan);
        Ok(Awaits::Node(walk))
    }
}
