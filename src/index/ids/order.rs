//! The single ids in the order of their bytes: a list of their ordinals, and an FST of a few of them to start from.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::ops::Range;

use super::by_ordinal::ByOrdinal;
use super::entries::Cursor;
use super::fst::{Fst, Keys};
use super::table::ordinal_bits;
use crate::Result;
use crate::format::{Plan, Region};
use crate::index::bisect::partition_point;

/// The FST has the ids whose rank is a multiple of this, but for the first.
pub(crate) const SAMPLE_STEP: u64 = 256;
/// A listing reads ids in batches that double up to this many.
const LONGEST_BATCH: u64 = 512;

/// Packs ordinals.
pub(crate) struct Writer<W> {
    out: W,
    bits: u32,
    pending: u128,
    pending_bits: u32,
}

impl<W: Write> Writer<W> {
    pub(crate) fn new(out: W, documents: u64) -> Self {
        Self { out, bits: ordinal_bits(documents), pending: 0, pending_bits: 0 }
    }

    pub(crate) fn push(&mut self, ordinal: u64) -> io::Result<()> {
        self.pending |= u128::from(ordinal) << self.pending_bits;
        self.pending_bits += self.bits;
        if self.pending_bits >= 64 {
            self.out.write_all(&(self.pending as u64).to_le_bytes())?;
            self.pending >>= 64;
            self.pending_bits -= 64;
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> io::Result<W> {
        self.out.write_all(&self.pending.to_le_bytes()[..self.pending_bits.div_ceil(8) as usize])?;
        Ok(self.out)
    }
}

pub(super) struct Order {
    pub ordinals: Region,
    pub samples: Fst,
    pub singles: u64,
    pub documents: u64,
}

impl Order {
    /// The bytes of the list that hold a range of ranks.
    fn bytes_of(&self, ranks: &Range<u64>) -> Range<usize> {
        let bits = u64::from(ordinal_bits(self.documents));
        (ranks.start.saturating_mul(bits) / 8) as usize..ranks.end.saturating_mul(bits).div_ceil(8) as usize
    }

    fn ordinal(&self, rank: u64) -> Result<u64> {
        let bits = ordinal_bits(self.documents);
        let bytes = self.ordinals.get(self.bytes_of(&(rank..rank + 1)))?;
        let word = bytes.with_slack().first_chunk().map_or(0, |word| u128::from_le_bytes(*word));
        Ok((word >> (rank.wrapping_mul(bits.into()) % 8) & ((1 << bits) - 1)) as u64)
    }

    /// The ids that are not less than `bound`.
    pub(super) fn from<'a>(&'a self, ids: &'a ByOrdinal, bound: &[u8]) -> Result<InOrder<'a>> {
        let sample = Keys::from(&self.samples, bound, |_, _| ())?.next()?;
        let end = sample.map_or(self.singles, |(_, rank)| rank.min(self.singles));
        let start = end.saturating_sub(SAMPLE_STEP);
        let mut id = Vec::new();
        let is_below = |step: usize| {
            id.clear();
            ids.id_into(&mut Cursor::default(), self.ordinal(start + step as u64)?, &mut id)?;
            Ok(id[..] < *bound)
        };
        let below = if bound.is_empty() { 0 } else { partition_point(0..(end - start) as usize, is_below)? };
        Ok(InOrder { order: self, ids, rank: start + below as u64, batch: 2, ready: VecDeque::new() })
    }
}

pub(super) struct InOrder<'a> {
    order: &'a Order,
    ids: &'a ByOrdinal,
    /// The first that is not yet `ready`, and how many to take next.
    rank: u64,
    batch: u64,
    /// Ordinals whose ids have been asked for.
    ready: VecDeque<u64>,
}

impl InOrder<'_> {
    pub(super) fn next(&mut self) -> Result<Option<(Vec<u8>, u64)>> {
        if self.ready.is_empty() {
            self.prefetch_next_ids()?;
        }
        let Some(ordinal) = self.ready.pop_front() else { return Ok(None) };
        Ok(Some((self.ids.id(&mut Cursor::default(), ordinal)?.into_bytes(), ordinal)))
    }

    fn prefetch_next_ids(&mut self) -> Result<()> {
        let ranks = self.rank..self.order.singles.min(self.rank.saturating_add(self.batch));
        self.rank = ranks.end;
        self.batch = LONGEST_BATCH.min(2 * self.batch);
        let mut plan = Plan::new(self.order.ordinals.storage().is_resident());
        for rank in ranks {
            self.ready.push_back(self.order.ordinal(rank)?);
        }
        // Damage is reported when its id's turn comes.
        self.ready.iter().for_each(|&ordinal| drop(self.ids.prefetch_group(ordinal, &mut plan)));
        plan.submit();
        self.ready.iter().for_each(|&ordinal| drop(self.ids.prefetch_entries(ordinal, &mut plan)));
        plan.submit();
        Ok(())
    }
}
