//! Which of a column's values a search must decode.
//!
//! A match lies in a value's own text, in one of its references, or across a seam between two of those pieces. Text that
//! several values share is looked at once.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::pool::{Pool, PooledString};
use super::prefetch::joined;
use super::text::{Coded, Filter, FilterFor};
use super::value::Column;
use crate::Result;
use crate::field::passage::{Passage, clamp};
use crate::index::bisect::partition_point_near;
use crate::storage::Buffer;
use crate::util::bitmap::Bitmap;

/// A search goes through the segments in order, so it needs only the last few pools.
const KEPT_POOLS: usize = 4;

/// The codewords at which one search has stopped in each pool.
#[derive(Default)]
pub(crate) struct PoolStops(Mutex<Vec<(Arc<Column>, Arc<Bitmap>)>>);

/// What one search looks with.
pub(crate) struct Filters<'a> {
    pub filter_for: &'a FilterFor<'a>,
    pub pool_stops: &'a PoolStops,
}

impl PoolStops {
    fn get(&self, column: &Arc<Column>, pool: &Pool, filter: &dyn Filter) -> Result<Arc<Bitmap>> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, stops)) = kept.iter().find(|(known, _)| Arc::ptr_eq(known, column)) {
            return Ok(stops.clone());
        }
        let coded = pool.text.coded()?;
        let mut stops = Bitmap::default();
        filter.scan(&coded, 0..coded.count(), &mut |codeword| {
            stops.set(codeword as u64);
            Ok(codeword + 1)
        })?;
        let stops = Arc::new(stops);
        kept.truncate(KEPT_POOLS - 1);
        kept.insert(0, (column.clone(), stops.clone()));
        Ok(stops)
    }
}

/// A place in a string's own text, with the phrase of the pool that comes before it or the one that comes after it.
struct Seam<'a> {
    at: u64,
    /// The own text between the two references around it.
    gap: Range<u64>,
    before: &'a [u8],
    after: &'a [u8],
}

impl PooledString<'_> {
    /// Whether a match could lie in one of its references, or across a seam.
    fn may_match_beyond_own(&self, filter: &dyn Filter, stops: &Bitmap) -> Result<bool> {
        let coded = self.pool.text.coded()?;
        let phrase = |index: usize| Ok(coded.table.phrases().get(coded.codeword(index)?));
        // The seams whose side in the pool could be part of a match.
        let mut seams = Vec::new();
        let mut before: Option<&[u8]> = None;
        let mut at = 0u64;
        let mut is_found = false;
        self.list.visit_from(0, |reference| {
            let after = phrase(reference.span.start)?;
            let gap = at..at.saturating_add(reference.gap[0]);
            at = gap.end;
            if gap.is_empty() {
                is_found = before.is_some_and(|before| filter.may_cross(before, after));
            } else {
                if let Some(before) = before.filter(|before| filter.may_cross(before, &[])) {
                    seams.push(Seam { at: gap.start, gap: gap.clone(), before, after: &[] });
                }
                if filter.may_cross(&[], after) {
                    seams.push(Seam { at, gap, before: &[], after });
                }
            }
            before = Some(phrase(reference.span.end - 1)?);
            is_found |= stops.clear_from(reference.span.start, reference.span.len()) < reference.span.len();
            Ok(!is_found)
        })?;
        if let Some(before) = before.filter(|before| filter.may_cross(before, &[])) {
            seams.push(Seam { at, gap: at..u64::MAX, before, after: &[] });
        }
        Ok(is_found || self.may_cross_any(filter, &seams)?)
    }

    /// Decodes the own text around some seams, which ascend.
    fn may_cross_any(&self, filter: &dyn Filter, seams: &[Seam]) -> Result<bool> {
        let reach = filter.reach() as u64;
        let mut own = Buffer::default();
        // With a block codec, a seam decodes its block up to there.
        let most_apart = self.own_text.block_size() as u64 + 2 * reach;
        for near in seams.chunk_by(|one, next| next.at - one.at <= most_apart) {
            let start = near[0].at.saturating_sub(reach);
            let passage = Passage::Bytes(start..near[near.len() - 1].at.saturating_add(reach));
            own.clear();
            self.own_text.passage_into(self.own_span.clone(), &passage, &mut own)?;
            let text = |range: Range<u64>| &own[clamp(&(0..own.len()), &(range.start - start..range.end - start))];
            for Seam { at, gap, before, after } in near {
                let crosses = match text(*at..gap.end.min(at.saturating_add(reach))) {
                    // Here the string ends.
                    [] if after.is_empty() => false,
                    own_after if after.is_empty() => filter.may_cross(before, own_after),
                    _ => filter.may_cross(text(gap.start.max(at.saturating_sub(reach))..*at), after),
                };
                if crosses {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

impl Column {
    /// Its codewords, if its values are just those, one value after another.
    pub(crate) fn as_one_run(&self) -> Result<Option<Coded<'_>>> {
        if self.map.is_none() && self.pool.is_none() { self.text.codewords() } else { Ok(None) }
    }

    /// The first of some consecutive values that ends after a codeword; or else the end of the values.
    pub(crate) fn value_with(&self, values: Range<u32>, codeword: usize) -> Result<u32> {
        let ends_before = |later: usize| Ok(self.span(values.start + later as u32)?.end <= codeword);
        Ok(values.start + partition_point_near(values.len(), 0, ends_before)? as u32)
    }

    /// Whether a filter can tell of its values. They must be stored text, and no more.
    pub(crate) fn can_be_filtered(&self) -> bool {
        self.map.as_ref().is_none_or(|map| map.has_bare_spans())
    }

    /// Those of some values that could match. `None` if it is better to decode them all.
    pub(crate) fn candidates(self: &Arc<Self>, values: Range<u32>, filters: &Filters) -> Result<Option<Vec<u32>>> {
        let Some(filter) = self.text.filter(filters.filter_for)? else { return Ok(None) };
        if let Some(coded) = self.as_one_run()? {
            return self.candidates_in_a_row(&coded, values, &*filter).map(Some);
        }
        let mut in_pool = None;
        if let Some(pool) = &self.pool {
            let Some(filter) = pool.text.filter(filters.filter_for)? else { return Ok(None) };
            in_pool = Some((filters.pool_stops.get(self, pool, &*filter)?, filter));
        }
        let spans: Vec<Range<usize>> = values.clone().map(|value| self.span(value)).collect::<Result<_>>()?;
        let stops = self.stops_in(&spans, &*filter)?;

        let mut found = Vec::new();
        for (value, span) in values.clone().zip(spans) {
            let next_stop = stops.get(stops.partition_point(|stop| stop.end <= span.start));
            let mut may_match = !span.is_empty() && next_stop.is_some_and(|stop| stop.start < span.end);
            if let Some((stops, filter)) = in_pool.as_ref().filter(|_| !may_match)
                && let Some(string) = self.pooled(value)?
            {
                may_match = string.may_match_beyond_own(&**filter, stops)?;
            }
            found.extend(may_match.then_some(value));
        }
        let are_many = self.text.is_best_read_in_order() && found.len() > values.len() / 2;
        Ok((!are_many).then_some(found))
    }

    /// For values whose codewords follow each other.
    fn candidates_in_a_row(&self, coded: &Coded, values: Range<u32>, filter: &dyn Filter) -> Result<Vec<u32>> {
        let span = self.span(values.start)?.start..self.span(values.end - 1)?.end;
        let mut found = Vec::new();
        let mut next = values.start;
        filter.scan(coded, span.clone(), &mut |codeword| {
            let value = self.value_with(next..values.end, codeword)?;
            if value >= values.end {
                return Ok(span.end);
            }
            found.push(value);
            next = value + 1;
            Ok(self.span(value)?.end)
        })?;
        Ok(found)
    }

    /// Parts of the stored text, in order. Each of the spans that has a match overlaps one.
    fn stops_in(&self, spans: &[Range<usize>], filter: &dyn Filter) -> Result<Vec<Range<usize>>> {
        let mut bounds: Vec<usize> = spans.iter().flat_map(|span| [span.start, span.end]).collect();
        bounds.sort_unstable();
        bounds.dedup();
        let mut stops = Vec::new();
        for stretch in joined(spans.to_vec()) {
            // Up to the next bound, every codeword belongs to the same values.
            let next_bound = |codeword| {
                let next = bounds.get(bounds.partition_point(|&bound| bound <= codeword));
                next.copied().unwrap_or(stretch.end)
            };
            self.text.find_stops(filter, stretch.clone(), next_bound, &mut stops)?;
        }
        Ok(stops)
    }
}
