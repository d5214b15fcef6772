//! Ids in the order of their bytes: a merge of the ids outside runs with the runs' own.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::finder::{Ids, Singles};
use super::fst::Keys;
use super::order::InOrder;
use super::run::{MAX_DIGITS, push_number};
use crate::Result;
use crate::format::records::IdRun;
use crate::index::bisect::partition_point;

/// Ids that are in byte order as they stand: one id, or the part of a run whose numbers have one length.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Stretch {
    id: Vec<u8>,
    ordinal: u64,
    number: u64,
    last_number: u64,
    /// 0 for an id outside the runs.
    digits: u8,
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
    heap: BinaryHeap<Reverse<Stretch>>,
    /// A sound index has no more ids than documents, nor more stems or runs.
    allowance: u64,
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
        let (waiting, allowance) = (stems.next()?, ids.documents.saturating_mul(3));
        let mut sorted =
            Self { ids, bound: bound.to_vec(), singles, stems, waiting, heap: BinaryHeap::new(), allowance };
        for (len, tail) in passed {
            sorted.open_stem(&bound[..len], tail)?;
        }
        if let Some(first) = ids.first_number {
            let run = IdRun { first_number: first.into(), count: ids.documents.into(), width: 1, ..IdRun::default() };
            sorted.open_run(b"", &run)?;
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
            self.heap.push(Reverse(Stretch { id, ordinal, number: 0, last_number: 0, digits: 0 }));
        }
        Ok(())
    }

    fn open_stem(&mut self, stem: &[u8], tail: u64) -> Result<()> {
        let (_, runs) = self.ids.stems.at(tail)?;
        for index in 0..runs.count {
            self.spend()?;
            self.open_run(stem, &runs.get(index)?)?;
        }
        Ok(())
    }

    fn open_run(&mut self, stem: &[u8], run: &IdRun) -> Result<()> {
        let (first, end) = (run.first_number.get(), run.first_number.get().saturating_add(run.count.get()));
        let mut start = first;
        for digits in run.width.max(1)..=MAX_DIGITS {
            let stop = end.min(10u64.pow(digits.into()));
            if start >= stop {
                continue;
            }
            let id_of = |number| {
                let mut id = stem.to_vec();
                push_number(&mut id, number, digits);
                id
            };
            let is_past_bound = stem >= &self.bound[..];
            let below_bound = |step| Ok(!is_past_bound && id_of(start + step as u64) < self.bound);
            let number = start + partition_point(0..(stop - start) as usize, below_bound)? as u64;
            if number < stop {
                let ordinal = run.first_ordinal.get().saturating_add(number - first);
                self.heap.push(Reverse(Stretch { id: id_of(number), ordinal, number, last_number: stop - 1, digits }));
            }
            start = stop;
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
        } else if least.number < least.last_number {
            let mut id = least.id[..least.id.len() - usize::from(least.digits)].to_vec();
            push_number(&mut id, least.number + 1, least.digits);
            self.heap.push(Reverse(Stretch { id, ordinal: least.ordinal + 1, number: least.number + 1, ..least }));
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
