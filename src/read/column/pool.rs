//! Strings that have parts in a column's pool: whole, as passages, and asked for ahead.

use std::ops::Range;
use std::sync::Arc;

use super::text::{BlockCache, Step, StoredModel, StoredText};
use crate::Result;
use crate::codec::Unit;
use crate::field::passage::Passage;
use crate::format::records::ColumnRecord;
use crate::format::{MAX_VALUE_BYTES, Plan, Regions, Role, most_pooled_bytes};
use crate::index::references::{List, Lists, Reference};
use crate::index::sequence::Sequence;
use crate::storage::Buffer;
use crate::util::text::char_start;

pub(crate) struct Pool {
    pub text: StoredText,
    pub lists: Lists,
}

/// A stored string that has references.
pub(crate) struct PooledString<'a> {
    pub pool: &'a Pool,
    pub list: List<'a>,
    /// The column's stored text, and the span of it that is the string's own.
    pub own_text: &'a StoredText,
    pub own_span: Range<usize>,
}

/// What a passage takes from one reference.
struct Part {
    /// How many units of own text come before it in the passage, since the part before.
    gap: u64,
    span: Range<usize>,
    /// The units of the span's text, unless it takes them all.
    range: Option<Range<u64>>,
}

/// The pieces that a passage touches.
struct Touched {
    /// The units of the own text. The end may lie past that text's.
    own: Range<u64>,
    parts: Vec<Part>,
    /// How many units of pooled text come before the passage.
    pooled_before: u64,
}

impl Pool {
    pub(super) fn new(regions: &mut Regions, record: &ColumnRecord, model: Option<Arc<StoredModel>>) -> Result<Self> {
        let text = StoredText::of_pool(regions, record, model)?;
        let lists = Lists {
            ends: Sequence(regions.open(record, Role::ListEnds)?),
            bytes: regions.open(record, Role::Lists)?,
            format: text.list_format(),
        };
        Ok(Self { text, lists })
    }

    /// Counts a reference against what one string may take from the pool, before it is decoded.
    #[inline(always)]
    fn charge(&self, reference: &Reference, allowance: &mut u64) -> Result<()> {
        *allowance = allowance.checked_sub(reference.size[0]).ok_or_else(|| self.lists.malformed())?;
        Ok(())
    }

    fn allowance(&self) -> u64 {
        most_pooled_bytes(self.text.codes.len()).min(MAX_VALUE_BYTES) as u64
    }
}

fn passage_in(unit: Unit, range: Range<u64>) -> Passage {
    if unit == Unit::Bytes { Passage::Bytes(range) } else { Passage::Chars(range) }
}

impl PooledString<'_> {
    /// Appends all of it. After an error, `out` may have grown.
    pub(super) fn read(&self, mut cache: Option<&mut BlockCache>, out: &mut Vec<u8>) -> Result<()> {
        let pool = self.pool;
        let mut own = Buffer::default();
        self.own_text.decode(self.own_span.clone(), cache.as_deref_mut(), &mut own)?;
        let mut rest = &own[..];
        let mut allowance = pool.allowance();
        self.list.for_each(|reference| {
            pool.charge(&reference, &mut allowance)?;
            let gap = rest.split_off(..reference.gap[0] as usize).ok_or_else(|| pool.lists.malformed())?;
            out.extend_from_slice(gap);
            let start = out.len();
            pool.text.decode_pooled(reference.span, cache.as_deref_mut(), out)?;
            if (out.len() - start) as u64 == reference.size[0] { Ok(()) } else { Err(pool.lists.malformed()) }
        })?;
        out.extend_from_slice(rest);
        Ok(())
    }

    /// Its length in bytes.
    pub(super) fn len(&self) -> Result<u64> {
        let last = self.list.group_count() - 1;
        let mut place = self.list.start_of(last)?;
        self.list.visit_from(last, |reference| {
            place.pass(&reference);
            Ok(true)
        })?;
        let pooled = place.all[0].saturating_sub(place.own[0]);
        if pooled > self.pool.allowance() {
            return Err(self.pool.lists.malformed());
        }
        Ok(pooled.saturating_add(self.own_text.len(&self.own_span)?))
    }

    /// Finds the pieces of a passage from the counts in the list.
    fn touched(&self, unit: Unit, range: &Range<u64>) -> Result<Touched> {
        let group = self.list.group_at(unit, range.start)?;
        let place = self.list.start_of(group)?;
        // Where the next gap begins in the string.
        let mut at = place.all[unit as usize];
        let mut pooled_before = at.saturating_sub(place.own[unit as usize]);
        let mut pooled_inside = 0;
        let mut allowance = self.pool.allowance();
        let mut parts = Vec::new();
        self.list.visit_from(group, |reference| {
            let start = at.saturating_add(reference.gap[unit as usize]);
            if start >= range.end {
                return Ok(false);
            }
            self.pool.charge(&reference, &mut allowance)?;
            let size = reference.size[unit as usize];
            let taken = range.start.saturating_sub(start).min(size)..(range.end - start).min(size);
            pooled_before = pooled_before.saturating_add(taken.start);
            if !taken.is_empty() {
                pooled_inside += taken.end - taken.start;
                let gap = start.saturating_sub(at.max(range.start));
                parts.push(Part { gap, span: reference.span, range: (taken != (0..size)).then_some(taken) });
            }
            at = start.saturating_add(size);
            Ok(true)
        })?;
        let own_start = range.start.saturating_sub(pooled_before);
        let own_len = (range.end - range.start).saturating_sub(pooled_inside);
        Ok(Touched { own: own_start..own_start.saturating_add(own_len), parts, pooled_before })
    }

    /// Appends the passage and returns `None`; or if it starts past the string's end, returns the string's length. For a
    /// passage in characters, the string must be UTF-8.
    pub(super) fn passage_into(&self, unit: Unit, range: &Range<u64>, out: &mut Vec<u8>) -> Result<Option<u64>> {
        let Touched { own: own_range, parts, pooled_before } = self.touched(unit, range)?;
        let mut own = Buffer::default();
        let own_len = if self.own_span.is_empty() {
            (own_range.start > 0).then_some(0)
        } else if own_range.is_empty() && !parts.is_empty() {
            None
        } else {
            self.own_text.passage_into(self.own_span.clone(), &passage_in(unit, own_range), &mut own)?
        };
        if let Some(own_len) = own_len {
            return Ok(Some(own_len.saturating_add(pooled_before)));
        }
        let most = out.len().saturating_add(own.len()).saturating_add(self.pool.allowance() as usize);
        let mut rest = &own[..];
        for Part { gap, span, range } in parts {
            let gap_bytes = if unit == Unit::Bytes { gap as usize } else { char_start(rest, gap as usize) };
            out.extend_from_slice(rest.split_off(..gap_bytes).ok_or_else(|| self.pool.lists.malformed())?);
            match range {
                Some(range) => drop(self.pool.text.passage_into(span, &passage_in(unit, range), out)?),
                None => self.pool.text.decode(span, None, out)?,
            }
            if out.len() > most {
                return Err(self.pool.lists.malformed());
            }
        }
        out.extend_from_slice(rest);
        Ok(None)
    }
}

/// Asking ahead. Each call asks for at most `most` bytes of codes, and returns how many it asked for.
impl<'a> PooledString<'a> {
    /// Asks for the codes of all its references.
    pub(super) fn prefetch_references(&self, most: usize, plan: &mut Plan<'a>) -> Result<usize> {
        let mut asked = 0;
        self.list.for_each(|reference| {
            asked += self.pool.text.prefetch_codes(&reference.span, most - asked, plan)?;
            Ok(())
        })?;
        Ok(asked)
    }

    /// One step for each piece of a passage.
    pub(super) fn prefetch_passage(
        &self,
        step: Step,
        unit: Unit,
        range: &Range<u64>,
        most: usize,
        plan: &mut Plan<'a>,
    ) -> Result<usize> {
        let touched = self.touched(unit, range)?;
        let own = passage_in(unit, touched.own);
        let mut asked = self.own_text.prefetch_passage(step, self.own_span.clone(), Some(&own), most, plan)?;
        for Part { span, range, .. } in touched.parts {
            let passage = range.map(|range| passage_in(unit, range));
            asked += self.pool.text.prefetch_passage(step, span, passage.as_ref(), most - asked, plan)?;
        }
        Ok(asked)
    }
}
