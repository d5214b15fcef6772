//! What every kernel is given: a dictionary's arrays, and a run of packed codewords.
#![allow(unsafe_code)]

use std::sync::Arc;

use crate::codec::bits::{GROUP, unpack_group};
use crate::cpu::prefetch_address;

/// How far ahead codewords are asked for.
const PREFETCH_BYTES: usize = 128;

/// Takes a table, packed codewords (bytes, shift and count) and the output; returns the output's end.
///
/// # Safety
/// The table is the one that it was chosen for, on this CPU. The count is not 0, the shift
/// is below 8, and [`GROUP_BYTES`](crate::codec::bits::GROUP_BYTES) can be read from the byte in which any of the codewords begins. The output has room
/// for `copy` bytes for each codeword of each group that is begun.
pub(super) type Kernel = unsafe fn(&Arrays, *const u8, usize, usize, *mut u8) -> *mut u8;

#[derive(Clone)]
pub(super) struct Arrays {
    /// For each codeword, its offset in the string and its length.
    pub entries: Arc<[u32]>,
    pub string: Arc<[u8]>,
    /// One for each codeword if the kernel reads them in place of `entries`; else none.
    pub slots: Arc<[Slot]>,
}

/// The longest phrase that fits a slot.
pub(super) const SLOT_PHRASE: usize = 15;

/// Its last byte is at most [`SLOT_PHRASE`].
#[derive(Clone, Copy)]
#[repr(align(16))]
pub(super) struct Slot([u8; 16]);

impl Slot {
    /// `bytes` begin with the phrase.
    #[inline]
    pub(super) fn new(bytes: &[u8; 16], len: usize) -> Self {
        Self((u128::from_le_bytes(*bytes) << 8 >> 8 | (len.min(SLOT_PHRASE) as u128) << 120).to_le_bytes())
    }

    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8; 16] {
        &self.0
    }
}

/// A kernel's codewords, a group at a time. The last group is decoded whole and then cut, as a loop over its rest
/// would end on a mispredicted branch.
pub(super) struct Run<const BITS: usize> {
    bytes: *const u8,
    shift: usize,
    left: usize,
}

impl<const BITS: usize> Run<BITS> {
    #[inline(always)]
    pub(super) fn new(bytes: *const u8, shift: usize, count: usize) -> Self {
        Self { bytes, shift, left: count }
    }

    /// How many codewords are left.
    #[inline(always)]
    pub(super) fn left(&self) -> usize {
        self.left
    }

    /// The group, and how many codewords were left before it.
    ///
    /// # Safety
    /// The run is one that a [`Kernel`] was given, and some of it is left.
    #[inline(always)]
    pub(super) unsafe fn next_group(&mut self) -> ([usize; GROUP], usize) {
        prefetch_address(self.bytes.wrapping_add(PREFETCH_BYTES));
        // SAFETY: a codeword begins in this byte.
        let group = (unpack_group::<BITS>(unsafe { &*self.bytes.cast() }, self.shift), self.left);
        let bits = if BITS.is_multiple_of(2) { GROUP * BITS } else { GROUP * BITS + self.shift };
        self.shift = if BITS.is_multiple_of(2) { self.shift } else { bits % 8 };
        (self.bytes, self.left) = (self.bytes.wrapping_add(bits / 8), self.left.wrapping_sub(GROUP));
        group
    }
}
