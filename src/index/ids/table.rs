//! From the hash of a single id to the ordinals that may have it.
//!
//! A slot holds an ordinal and some bits of its id's hash. The ids lie in the order of their hashes, each in the first
//! free slot from its home on, so the table is written in one pass and a search reads one page.

use std::io::{self, Write};

use xxhash_rust::xxh3::xxh3_64;

use crate::Result;
use crate::format::{Plan, Region};

/// So that at most one in a thousand of the slots that a search passes sends it to the wrong document.
const FEWEST_TAG_BITS: u32 = 10;
/// The slots that a batch asks for. Few searches go further.
pub(super) const USUAL_SEARCH: usize = 32;

#[inline]
pub(crate) fn hash(id: &[u8]) -> u64 {
    xxh3_64(id)
}

/// The bits of a number that is at most `documents`.
pub(super) fn ordinal_bits(documents: u64) -> u32 {
    u64::BITS - documents.leading_zeros()
}

#[derive(Clone, Copy)]
pub(crate) struct Shape {
    homes: u64,
    ordinal_bits: u32,
    pub slot_bytes: usize,
}

impl Shape {
    /// An archive has fewer than 2^52 documents. A fifth of the slots stay empty.
    pub(crate) fn new(documents: u64, singles: u64) -> Self {
        let ordinal_bits = ordinal_bits(documents).min(64 - FEWEST_TAG_BITS);
        let slot_bytes = (ordinal_bits + FEWEST_TAG_BITS).div_ceil(8) as usize;
        Self { homes: singles.saturating_add(singles / 4), ordinal_bits, slot_bytes }
    }

    #[inline]
    fn home(&self, hash: u64) -> u64 {
        ((u128::from(hash) * u128::from(self.homes)) >> 64) as u64
    }

    /// The bytes of a word that a slot has.
    #[inline]
    fn slot(&self, word: u64) -> u64 {
        word & u64::MAX >> (64 - 8 * self.slot_bytes)
    }
}

/// Takes the singles in the order of their hashes.
pub(crate) struct Writer<W> {
    pub out: W,
    shape: Shape,
    slots: u64,
}

impl<W: Write> Writer<W> {
    pub(crate) fn new(out: W, shape: Shape) -> Self {
        Self { out, shape, slots: 0 }
    }

    pub(crate) fn push(&mut self, hash: u64, ordinal: u64) -> io::Result<()> {
        while self.slots < self.shape.home(hash) {
            self.write(0)?;
        }
        self.write(hash << self.shape.ordinal_bits | (ordinal + 1))
    }

    fn write(&mut self, slot: u64) -> io::Result<()> {
        self.slots += 1;
        self.out.write_all(&slot.to_le_bytes()[..self.shape.slot_bytes])
    }
}

pub(super) struct Table {
    pub slots: Region,
    pub shape: Shape,
}

impl Table {
    fn start(&self, hash: u64) -> usize {
        (self.shape.home(hash) as usize).saturating_mul(self.shape.slot_bytes)
    }

    /// The first ordinal that may have an id of this hash, and that `accepts`.
    #[inline]
    pub(super) fn find(&self, hash: u64, mut accepts: impl FnMut(u64) -> Result<bool>) -> Result<Option<u64>> {
        let Shape { ordinal_bits, slot_bytes, .. } = self.shape;
        let tag = self.shape.slot(hash << ordinal_bits) >> ordinal_bits;
        let mut at = self.start(hash);
        while at < self.slots.len() {
            let len = self.slots.left_in_page(at).min(16 * slot_bytes).next_multiple_of(slot_bytes);
            let chunk = self.slots.get(at..self.slots.len().min(at + len))?;
            for word in chunk.with_slack().array_windows::<8>().take(chunk.len()).step_by(slot_bytes) {
                let slot = self.shape.slot(u64::from_le_bytes(*word));
                let Some(ordinal) = (slot & ((1 << ordinal_bits) - 1)).checked_sub(1) else { return Ok(None) };
                if slot >> ordinal_bits == tag && accepts(ordinal)? {
                    return Ok(Some(ordinal));
                }
            }
            at += len;
        }
        Ok(None)
    }

    #[inline]
    pub(super) fn prefetch<'a>(&'a self, hash: u64, plan: &mut Plan<'a>) {
        let start = self.start(hash);
        plan.prefetch_lines(&self.slots, start..start.saturating_add(USUAL_SEARCH * self.shape.slot_bytes), 2);
    }
}
