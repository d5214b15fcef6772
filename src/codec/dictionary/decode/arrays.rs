//! A dictionary unpacked for the kernels, in one block of memory.
//!
//! The kernels are sound because [`Arrays::new`] establishes, and nothing later changes:
//!
//! 1. there is an entry for each of the `2^bits` codewords, and a slot and a length for each or for none;
//! 2. no entry is longer than [`Arrays::copy_size`], and no slot or length is more than [`SLOT_PHRASE`];
//! 3. the string holds [`MAX_PHRASE`] bytes from every entry's offset.

use bytes::Bytes;

use super::huge_pages;
use crate::codec::dictionary::MAX_PHRASE;
use crate::codec::{Decoded, Malformed};

const LEN_BITS: u32 = 8;
/// The longest string that an entry can address.
pub(in crate::codec) const MAX_STRING: usize = 1 << (32 - LEN_BITS);
pub(in crate::codec) const SLOT: usize = 16;
/// The longest phrase that fits a slot.
pub(in crate::codec) const SLOT_PHRASE: usize = SLOT - 1;
pub(super) const MIN_BITS: u8 = 9;
pub(super) const MAX_BITS: u8 = 20;
/// Wider tables of slots leave the cache.
pub(super) const MAX_SLOT_BITS: u8 = 16;
/// Where at most one phrase in this many is longer than a slot, a branch for those costs less than two copies for all.
const LONG_SHARE: usize = 12;

/// A phrase's offset in the string and its length. All zeros is the empty phrase.
pub(crate) type Entry = [u8; 4];
/// A phrase, and in the last byte its length.
pub(in crate::codec) type Slot = [u8; SLOT];

fn pack(offset: usize, len: usize) -> Entry {
    ((offset << LEN_BITS | len) as u32).to_ne_bytes()
}

/// An entry's offset and length.
#[inline(always)]
pub(crate) fn unpack(entry: Entry) -> (usize, usize) {
    let entry = u32::from_ne_bytes(entry);
    ((entry >> LEN_BITS) as usize, (entry & ((1 << LEN_BITS) - 1)) as usize)
}

/// Clones share the memory.
#[derive(Clone)]
pub(in crate::codec) struct Arrays {
    slots: Bytes,
    /// The slots have them too, but this smaller array is more often in the cache, and each copy waits for the length before it.
    lengths: Bytes,
    entries: Bytes,
    string: Bytes,
    copy_size: usize,
    is_mostly_short: bool,
}

impl Arrays {
    /// Codewords beyond the (off,len) `pairs` decode to nothing.
    pub(in crate::codec) fn new(
        bits: u8,
        string: &[u8],
        pairs: impl ExactSizeIterator<Item = (usize, usize)>,
    ) -> Decoded<Self> {
        if !(MIN_BITS..=MAX_BITS).contains(&bits) || pairs.len() > 1 << bits || string.len() > MAX_STRING {
            return Err(Malformed("the dictionary is too large for its width"));
        }
        let mut entries = vec![Entry::default(); 1 << bits];
        let mut longest = 0;
        let mut long = 0;
        let count = pairs.len();
        for (entry, (offset, len)) in entries.iter_mut().zip(pairs) {
            if !(1..=MAX_PHRASE).contains(&len) || offset.saturating_add(len) > string.len() {
                return Err(Malformed::STRAY_PHRASE);
            }
            longest = longest.max(len);
            long += usize::from(len > SLOT);
            *entry = pack(offset, len);
        }
        let slot_bytes = if longest <= SLOT_PHRASE && bits <= MAX_SLOT_BITS { SLOT << bits } else { 0 };
        let length_bytes = slot_bytes / SLOT;
        let entry_bytes = entries.as_flattened();
        let all_bytes = slot_bytes + length_bytes + entry_bytes.len() + string.len() + MAX_PHRASE;
        let mut block = huge_pages::filled(all_bytes, |block| {
            let (slots, rest) = block.split_at_mut(slot_bytes);
            let (lengths, rest) = rest.split_at_mut(length_bytes);
            let (stored_entries, padded) = rest.split_at_mut(entry_bytes.len());
            stored_entries.copy_from_slice(entry_bytes);
            padded[..string.len()].copy_from_slice(string);
            for ((slot, length), &entry) in slots.as_chunks_mut::<SLOT>().0.iter_mut().zip(lengths).zip(&entries) {
                let (offset, len) = unpack(entry);
                slot.copy_from_slice(&padded[offset..offset + SLOT]);
                slot[SLOT_PHRASE] = len as u8;
                *length = len as u8;
            }
        });
        let slots = block.split_to(slot_bytes);
        let lengths = block.split_to(length_bytes);
        let entries = block.split_to(entry_bytes.len());
        let copy_size = longest.next_power_of_two().max(SLOT);
        Ok(Self { slots, lengths, entries, string: block, copy_size, is_mostly_short: long <= count / LONG_SHARE })
    }

    /// For 8 bits: each byte is its own codeword.
    pub(in crate::codec) fn identity() -> Self {
        let entries = (0..256).flat_map(|byte| pack(byte, 1)).collect();
        Self {
            slots: Bytes::new(),
            lengths: Bytes::new(),
            entries,
            string: (0..=u8::MAX).chain([0; MAX_PHRASE]).collect(),
            copy_size: 1,
            is_mostly_short: true,
        }
    }

    #[inline(always)]
    pub(in crate::codec) fn slots(&self) -> &[Slot] {
        self.slots.as_chunks().0
    }

    #[inline(always)]
    pub(in crate::codec) fn lengths(&self) -> &[u8] {
        &self.lengths
    }

    #[inline(always)]
    pub(in crate::codec) fn entries(&self) -> &[Entry] {
        self.entries.as_chunks().0
    }

    #[inline(always)]
    pub(in crate::codec) fn string(&self) -> &[u8] {
        &self.string
    }

    #[inline(always)]
    pub(in crate::codec) fn copy_size(&self) -> usize {
        self.copy_size
    }

    pub(in crate::codec) fn is_mostly_short(&self) -> bool {
        self.is_mostly_short
    }
}
