//! Ids in the order of their bytes: a merge of the ids outside runs with the runs' own.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::finder::{Ids, Singles};
use super::fst::Keys;
use super::order::InOrder;
use super::run::{MAX_DIGITS, push_number};
use super::stems::Runs;
use crate::Result;
use crate::format::records::IdRun;
use crate::index::bisect::partition_point;

/// Ids that are in byte order as they stand: one id, or the part of a run whose numbers have one length.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct IdRange {
    id: Vec<u8>,
    ordinal: u64,
    number: u64,
    last_number: u64,
    /// 0 for an id outside the runs.
    digits: u8,
    /// Which of [`Sorted::later_runs`] go on from it, if any.
    later: Option<usize>,
}

/// The ids outside the runs.
enum SortedSingles<'a> {
    Listed(InOrder<'a>),
    Mapped(Keys<'a>),
}

pub(crate) struct Sorted<'a> {
    ids: &'a Ids,
    bound: Vec<u8>,
    singles: SortedSingles<'a>,
    stems: Keys<'a>,
    /// The next stem, whose ids all come after it.
    waiting: Option<(Vec<u8>, u64)>,
    heap: BinaryHeap<Reverse<IdRange>>,
    /// Runs of one stem and width that wait behind a range. A stem may have millions, so each is read in its turn.
    later_runs: Vec<Runs<'a>>,
    /// A sound index has no more ids than documents, nor more stems or runs.
    allowance: u64,
}

fn id_of(stem: &[u8], number: u64, digits: u8) -> Vec<u8> {
    let mut id = stem.to_vec();
    push_number(&mut id, number, digits);
    id
}

/// How many digits a number has in a run of this width.
fn digits_of(number: u64, width: u8) -> u8 {
    number.checked_ilog10().map_or(1, |log| log as u8 + 1).max(width)
}

fn last_number(run: &IdRun) -> u64 {
    run.first_number.get().saturating_add(run.count.get().saturating_sub(1))
}

impl<'a> Sorted<'a> {
    /// The ids that are not less than `bound`.
    pub(crate) fn from(ids: &'a Ids, bound: &[u8]) -> Result<Self> {
        let mut passed = Vec::new();
        let mut stems = Keys::from(&ids.stems.fst, bound, |len, tail| passed.push((len, tail)))?;
        let singles = match &ids.singles {
            Singles::Hashed(_, order) => SortedSingles::Listed(order.from(&ids.by_ordinal, bound)?),
            Singles::Mapped(fst) => SortedSingles::Mapped(Keys::from(fst, bound, |_, _| ())?),
        };
        let waiting = stems.next()?;
        let allowance = ids.documents.saturating_mul(3);
        let mut sorted = Self {
            ids,
            bound: bound.to_vec(),
            singles,
            stems,
            waiting,
            heap: BinaryHeap::new(),
            later_runs: Vec::new(),
            allowance,
        };
        for (len, tail) in passed {
            sorted.open_stem(&bound[..len], tail)?;
        }
        if let Some(first) = ids.first_number {
            let run = IdRun { first_number: first.into(), count: ids.documents.into(), width: 1, ..IdRun::default() };
            for digits in 1..=MAX_DIGITS {
                sorted.open_run(b"", &run, digits, None)?;
            }
        }
        sorted.take_single()?;
        Ok(sorted)
    }

    fn take_single(&mut self) -> Result<()> {
        let single = match &mut self.singles {
            SortedSingles::Listed(in_order) => in_order.next()?,
            SortedSingles::Mapped(keys) => keys.next()?,
        };
        if let Some((id, ordinal)) = single {
            self.heap.push(Reverse(IdRange { id, ordinal, number: 0, last_number: 0, digits: 0, later: None }));
        }
        Ok(())
    }

    fn open_stem(&mut self, stem: &[u8], tail: u64) -> Result<()> {
        let (_, mut runs) = self.ids.stems.at(tail)?;
        while runs.count > 0 {
            self.spend()?;
            let width = runs.get(0)?.width;
            let end = partition_point(1..runs.count, |index| Ok(runs.get(index)?.width <= width))?;
            self.open_runs(stem, runs.slice(0, end))?;
            runs = runs.slice(end, runs.count);
        }
        Ok(())
    }

    /// For runs of one width. Their ids of each length are in byte order, so each length needs one range at a time.
    fn open_runs(&mut self, stem: &[u8], runs: Runs<'a>) -> Result<()> {
        let first = runs.get(0)?;
        let fewest_digits = digits_of(first.first_number.get(), first.width);
        let most_digits = digits_of(last_number(&runs.get(runs.count - 1)?), first.width);
        for digits in fewest_digits..=most_digits.min(MAX_DIGITS) {
            let is_passed = |index| {
                let last = last_number(&runs.get(index)?);
                let own_digits = digits_of(last, first.width);
                Ok(own_digits < digits || (own_digits == digits && self.is_below_bound(stem, last, digits)))
            };
            let start = partition_point(0..runs.count, is_passed)?;
            let later = (start + 1 < runs.count).then_some(self.later_runs.len());
            if later.is_some() {
                self.later_runs.push(runs.slice(start + 1, runs.count));
            }
            if start < runs.count {
                self.open_run(stem, &runs.get(start)?, digits, later)?;
            }
        }
        Ok(())
    }

    fn is_below_bound(&self, stem: &[u8], number: u64, digits: u8) -> bool {
        stem < &self.bound[..] && id_of(stem, number, digits) < self.bound
    }

    /// Adds the ids of a run that have so many digits, from the bound on.
    fn open_run(&mut self, stem: &[u8], run: &IdRun, digits: u8, later: Option<usize>) -> Result<()> {
        let first = run.first_number.get();
        let start = if digits > run.width.max(1) { first.max(10u64.pow(u32::from(digits) - 1)) } else { first };
        let stop = first.saturating_add(run.count.get()).min(10u64.pow(digits.into()));
        let is_below = |step| Ok(self.is_below_bound(stem, start + step as u64, digits));
        let number = start + partition_point(0..stop.saturating_sub(start) as usize, is_below)? as u64;
        if number < stop {
            let id = id_of(stem, number, digits);
            let ordinal = run.first_ordinal.get().saturating_add(number - first);
            self.heap.push(Reverse(IdRange { id, ordinal, number, last_number: stop - 1, digits, later }));
        }
        Ok(())
    }

    /// Adds what follows the first id of a range of a run.
    fn advance(&mut self, least: &IdRange) -> Result<()> {
        let stem = &least.id[..least.id.len() - usize::from(least.digits)];
        if least.number < least.last_number {
            let number = least.number + 1;
            let id = id_of(stem, number, least.digits);
            self.heap.push(Reverse(IdRange { id, ordinal: least.ordinal + 1, number, ..*least }));
        } else if let Some(later) = least.later.filter(|&later| self.later_runs[later].count > 0) {
            let runs = self.later_runs[later];
            self.later_runs[later] = runs.slice(1, runs.count);
            self.open_run(stem, &runs.get(0)?, least.digits, least.later)?;
        }
        Ok(())
    }

    fn spend(&mut self) -> Result<()> {
        self.allowance =
            self.allowance.checked_sub(1).ok_or_else(|| self.ids.stems.runs.damaged("there are too many"))?;
        Ok(())
    }

    pub(crate) fn next(&mut self) -> Result<Option<(String, u64)>> {
        while let Some((stem, tail)) =
            self.waiting.take_if(|(stem, _)| self.heap.peek().is_none_or(|least| *stem < least.0.id))
        {
            self.spend()?;
            self.open_stem(&stem, tail)?;
            self.waiting = self.stems.next()?;
        }
        let Some(Reverse(least)) = self.heap.pop() else { return Ok(None) };
        self.spend()?;
        self.ids.checked(Some(least.ordinal))?;
        if least.digits == 0 {
            self.take_single()?;
        } else {
            self.advance(&least)?;
        }
        let id = String::from_utf8(least.id).map_err(|_| self.ids.stems.runs.damaged("an id is not UTF-8"))?;
        Ok(Some((id, least.ordinal)))
    }
}

/// The first of some sorted ids, for as long as they have a prefix. Nothing follows an error.
pub(crate) struct WithPrefix<'a> {
    /// `None` once they have ended.
    rest: Option<Result<Sorted<'a>>>,
    prefix: String,
}

impl<'a> WithPrefix<'a> {
    pub(crate) fn new(sorted: Result<Sorted<'a>>, prefix: &str) -> Self {
        Self { rest: Some(sorted), prefix: prefix.to_owned() }
    }

    fn advance(&mut self) -> Result<Option<(String, u64)>> {
        let Some(mut sorted) = self.rest.take().transpose()? else { return Ok(None) };
        let found = sorted.next()?.filter(|(id, _)| id.starts_with(&self.prefix));
        if found.is_some() {
            self.rest = Some(Ok(sorted));
        }
        Ok(found)
    }
}

impl Iterator for WithPrefix<'_> {
    type Item = Result<(String, u64)>;

    fn next(&mut self) -> Option<Self::Item> {
        self.advance().transpose()
    }
}
