//! The steps in which a column asks for the bytes that it will read. Each step reads what the one before asked for.

use std::ops::Range;

use super::text::{Step, in_bytes_or_chars};
use super::value::Column;
use crate::format::records::MapKind;
use crate::format::{FEW_REMOTE_BYTES, Plan, Region};
use crate::index::map::{Map, Piece};
use crate::index::sequence::Sequence;
use crate::storage::PAGE;
use crate::{Passage, Result};

/// A column's offsets are busy after one fetch for so many of their pages. A map's region is several times as large.
const OFFSET_PAGES_A_FETCH: usize = 16;
const MAP_PAGES_A_FETCH: usize = 2;
/// Spans that are no further apart than this are taken as one.
const SMALL_GAP: usize = 64;
/// A longer list of references is read as it is needed.
const MOST_LIST_BYTES: usize = 64 << 10;
const FEWEST_FOR_WHOLE_POOL: usize = 32;

/// The steps between a value's first look-up and its codes. A step that asks for nothing costs nothing.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum IndexStep {
    /// In an uneven map: the value's line.
    Line,
    /// Behind a map of repeats: the offsets of the stored strings.
    Offsets,
    /// For long values: the offsets that did not fit their line.
    Spilled,
    /// The records of a block codec, and the lists of references.
    BlocksAndLists,
}

impl IndexStep {
    pub(crate) const ALL: [Self; 4] = [Self::Line, Self::Offsets, Self::Spilled, Self::BlocksAndLists];
}

/// Sorts spans, and joins those that overlap or nearly touch.
pub(super) fn joined(mut spans: Vec<Range<usize>>) -> Vec<Range<usize>> {
    spans.retain(|span| !span.is_empty());
    spans.sort_unstable_by_key(|span| span.start);
    let mut stretches: Vec<Range<usize>> = Vec::new();
    for span in spans {
        match stretches.last_mut() {
            Some(last) if span.start <= last.end.saturating_add(SMALL_GAP) => last.end = last.end.max(span.end),
            _ => stretches.push(span),
        }
    }
    stretches
}

impl Column {
    /// Appends a value that is fetched on its own. `out` is left as it was if there is an error.
    #[inline(always)]
    pub(crate) fn fetch(&self, value: u32, out: &mut Vec<u8>) -> Result<()> {
        match self.read_if_checked(value, out) {
            Some(()) => Ok(()),
            None => self.prefetch_and_read(value, out),
        }
    }

    #[inline(never)]
    fn prefetch_and_read(&self, value: u32, out: &mut Vec<u8>) -> Result<()> {
        if !self.text.codes.storage().is_resident() && !self.first_index().is_all_checked() {
            self.prefetch_alone(value);
        }
        if self.pool.is_some() && !self.text.codes.storage().is_resident() {
            // The read meets any damage itself.
            let _ = self.prefetch_pieces_alone(value);
        }
        self.read_alone(value, out)
    }

    /// The region that a fetch reads first.
    #[inline(always)]
    fn first_index(&self) -> &Region {
        self.map.as_ref().map_or(&self.offsets.0, |map| &map.entries.lines)
    }

    #[inline(never)]
    fn prefetch_alone(&self, value: u32) {
        let mut plan = Plan::new(false);
        let needs_model = self.text.awaits_model();
        // With nothing to wait for beside the offsets, prefetching them would only add a call.
        if needs_model || self.text.codes.storage().is_remote() {
            self.prefetch_span(value, &mut plan);
        }
        // Once a column has proved busy, the rest of its index costs less in one read than page by page. A batch has no
        // need of this, as its waits overlap. Of the columns that share a map's region, the first counts for all.
        let counts = !needs_model && self.map.as_ref().is_none_or(|map| map.entries.is_first_in_region());
        let pages_a_fetch = if self.map.is_some() { MAP_PAGES_A_FETCH } else { OFFSET_PAGES_A_FETCH };
        if counts && self.first_index().becomes_busy(pages_a_fetch) {
            plan.prefetch(self.first_index(), 0..self.first_index().len());
        }
        plan.submit();
    }

    /// A value's pieces lie on several pages, and one wait serves them all.
    fn prefetch_pieces_alone(&self, value: u32) -> Result<()> {
        let Some(pool) = self.pool.as_ref().filter(|pool| !pool.text.codes.is_all_checked()) else { return Ok(()) };
        let mut plan = Plan::new(false);
        for step in IndexStep::ALL {
            self.prefetch_index(step, value, &mut plan)?;
            plan.submit();
        }
        self.prefetch_codes(value, pool.text.codes.storage().reach(), &mut plan)?;
        plan.submit();
        Ok(())
    }

    /// The sequences that have a number for each stored string.
    #[inline(always)]
    fn sequences(&self) -> impl Iterator<Item = &Sequence> {
        std::iter::once(&self.offsets).chain(self.pool.as_ref().map(|pool| &pool.lists.ends))
    }

    /// The first step: the value's entry in the map, or else its offsets.
    #[inline(always)]
    pub(crate) fn prefetch_span<'a>(&'a self, value: u32, plan: &mut Plan<'a>) {
        match &self.map {
            Some(map) => map.entries.prefetch(value, plan),
            // The loop over `sequences` is not inlined, which shows in a batch of short values.
            None => {
                self.offsets.prefetch(value, plan);
                if let Some(pool) = &self.pool {
                    pool.lists.ends.prefetch(value, plan);
                }
            }
        }
        if !plan.is_resident() {
            if self.map.is_none() && self.text.codes.storage().is_remote() {
                self.sequences().for_each(|sequence| sequence.prefetch_few_spilled(self.rows.len(), plan));
            }
            self.prefetch_decoder(plan);
        }
    }

    /// What any read needs, wherever it lies.
    fn prefetch_decoder<'a>(&'a self, plan: &mut Plan<'a>) {
        self.text.prefetch_decoder(plan);
        if let Some(pool) = &self.pool {
            pool.text.prefetch_decoder(plan);
            // Asking for just a value's own list would take another round trip.
            let lists = &pool.lists.bytes;
            if lists.storage().is_remote() && lists.len() <= FEW_REMOTE_BYTES {
                plan.prefetch(lists, 0..lists.len());
            }
        }
        // With a map of spans these are the edges, or with patterns the template. With a map of repeats, having them all spares a step.
        let few_bytes = if self.text.codes.storage().is_remote() { FEW_REMOTE_BYTES } else { PAGE };
        for Sequence(region) in self.sequences() {
            if self.map.is_some() && region.len() <= few_bytes {
                plan.prefetch(region, 0..region.len());
            }
        }
    }

    /// One of the steps that follow the first.
    pub(crate) fn prefetch_index<'a>(&'a self, step: IndexStep, value: u32, plan: &mut Plan<'a>) -> Result<()> {
        if step == IndexStep::Line {
            return self.map.as_ref().map_or(Ok(()), |map| map.entries.prefetch_line(value, plan));
        }
        for piece in self.pieces(value)?.iter() {
            let Piece::Stored(index) = *piece else { continue };
            match (step, &self.pool) {
                (IndexStep::Offsets, _) if self.map.is_some() => {
                    self.sequences().for_each(|sequence| sequence.prefetch(index, plan));
                }
                (IndexStep::Spilled, _) => {
                    self.sequences().try_for_each(|sequence| sequence.prefetch_spilled(index, plan))?;
                }
                (IndexStep::BlocksAndLists, Some(pool)) => {
                    let list = pool.lists.ends.span(index)?;
                    plan.prefetch(&pool.lists.bytes, list.start..list.end.min(list.start + MOST_LIST_BYTES));
                }
                _ => {}
            }
        }
        if step == IndexStep::BlocksAndLists { self.text.prefetch_index(|| self.span(value), plan) } else { Ok(()) }
    }

    /// The last step: asks for at most `most` bytes of a value's codes, and returns how many it asked for.
    #[inline]
    pub(crate) fn prefetch_codes<'a>(&'a self, value: u32, most: usize, plan: &mut Plan<'a>) -> Result<usize> {
        let asked = self.text.prefetch_codes(&self.span(value)?, most, plan)?;
        // In memory, going through the list twice would cost more than it saves.
        if !plan.is_resident()
            && let Some(string) = self.pooled(value)?
        {
            return Ok(asked + string.prefetch_references(most - asked, plan)?);
        }
        Ok(asked)
    }

    /// A step for a passage, in place of the last. It counts the codes as [`Column::prefetch_codes`] does.
    pub(crate) fn prefetch_passage<'a>(
        &'a self,
        step: Step,
        value: u32,
        passage: Option<&Passage>,
        most: usize,
        plan: &mut Plan<'a>,
    ) -> Result<usize> {
        if let Some(passage) = passage {
            if let Some(span) = self.bare_span(value)? {
                return self.text.prefetch_passage(step, span, Some(passage), most, plan);
            } else if let Some(string) = self.pooled(value)? {
                let (unit, range) = in_bytes_or_chars(passage);
                return string.prefetch_passage(step, unit, &(range.start..range.end.max(range.start)), most, plan);
            }
        }
        if step == Step::First { self.prefetch_codes(value, most, plan) } else { Ok(0) }
    }

    /// For a scan, in place of all the steps but the last.
    pub(crate) fn prefetch_spans<'a>(&'a self, values: Range<u32>, plan: &mut Plan<'a>) {
        match &self.map {
            Some(map) => map.entries.prefetch_range(values, plan),
            None => self.sequences().for_each(|sequence| sequence.prefetch_range(values.clone(), plan)),
        }
        // Any of the stored values may be repeated here.
        if self.map_kind() == Some(MapKind::Repeats) {
            self.sequences().for_each(|Sequence(region)| plan.prefetch(region, 0..region.len()));
        }
        self.prefetch_decoder(plan);
    }

    /// The spans of some values, less those that repeat the one before.
    fn spans_without_runs(&self, map: &Map, values: Range<u32>) -> Result<Vec<Range<usize>>> {
        let mut entries = Vec::with_capacity(values.len());
        map.entries.read_range(values.clone(), &mut entries)?;
        let mut spans = Vec::new();
        let mut last = None;
        for (value, entry) in values.zip(entries) {
            let identity = Some(map.identity(value, entry));
            if std::mem::replace(&mut last, identity) != identity {
                spans.push(self.span(value)?);
            }
        }
        Ok(spans)
    }

    /// For a scan: asks for the codes of a range of values that is not empty, up to `most` bytes of them.
    pub(crate) fn prefetch_all_codes<'a>(
        &'a self,
        values: Range<u32>,
        mut most: usize,
        plan: &mut Plan<'a>,
    ) -> Result<()> {
        if let Some(pool) = &self.pool {
            // Many values soon refer to nearly all of the pool.
            if values.len() >= FEWEST_FOR_WHOLE_POOL || values.len() == self.rows.len() as usize {
                plan.prefetch(&pool.text.codes, 0..pool.text.codes.len().min(most));
                plan.prefetch(&pool.lists.bytes, 0..pool.lists.bytes.len().min(most));
            }
        }
        let stretches = match &self.map {
            None => std::iter::once(self.span(values.start)?.start..self.span(values.end - 1)?.end).collect(),
            Some(map) if matches!(map.kind, MapKind::Numbers | MapKind::Patterns) => Vec::new(),
            // Labels have so few codes that it would cost more to find out which are wanted.
            Some(_) if self.text.codes.len() <= values.len().min(most) => {
                plan.prefetch(&self.text.codes, 0..self.text.codes.len());
                Vec::new()
            }
            Some(map) => joined(self.spans_without_runs(map, values)?),
        };
        for stretch in stretches {
            most -= self.text.prefetch_codes(&stretch, most, plan)?;
        }
        Ok(())
    }
}
