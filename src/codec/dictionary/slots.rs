//! The decoder for a dictionary of short phrases. The (off,len) table is unfolded into slots of 16 bytes, each a phrase
//! and in its last byte the length, so that a codeword costs one cache line and not two.
#![allow(unsafe_code)]

use std::hint::select_unpredictable;

use super::run::{Arrays, Kernel, Run, SLOT_PHRASE};
use crate::codec::bits::{GROUP, for_width};

pub(super) fn kernels(bits: u8) -> Vec<Kernel> {
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_mut))]
    let mut kernels = vec![for_width!(bits, BITS => decode::<BITS> as Kernel)];
    #[cfg(target_arch = "x86_64")]
    if crate::cpu::has_avx512_compress() {
        kernels.push(for_width!(bits, BITS => x86::decode::<BITS> as Kernel));
    }
    kernels
}

/// # Safety
/// That of [`Kernel`], for a table of `2^BITS` slots.
unsafe fn decode<const BITS: usize>(
    table: &Arrays,
    bytes: *const u8,
    shift: usize,
    count: usize,
    mut out: *mut u8,
) -> *mut u8 {
    // SAFETY: the run is the caller's. A codeword is masked to `BITS`, so it has a slot. Each codeword of each group
    // writes one slot and advances less than that, so every write lies in the room that the caller promised.
    unsafe {
        let mut run = Run::<BITS>::new(bytes, shift, count);
        loop {
            let (codewords, wanted) = run.next_group();
            let slots = codewords.map(|codeword| &*table.slots.as_ptr().add(codeword));
            let mut lengths = slots.map(|slot| usize::from(slot.bytes()[SLOT_PHRASE]));
            let is_last = wanted <= GROUP;
            if is_last {
                lengths = [0, 1, 2, 3].map(|index| select_unpredictable(index < wanted, lengths[index], 0));
            }
            for (slot, len) in slots.into_iter().zip(lengths) {
                out.cast::<[u8; 16]>().write(*slot.bytes());
                out = out.add(len);
            }
            if is_last {
                return out;
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) mod x86 {
    use std::arch::x86_64::*;

    use super::{Arrays, GROUP, Run, SLOT_PHRASE};
    use crate::codec::dictionary::run::Slot;

    /// Gathers four slots in one register, squeezes out what is not phrase, and stores them at once. Returns the slots,
    /// and which of their bytes are phrase.
    ///
    /// # Safety
    /// The table has those slots, the output has room for four, and the CPU has the features named.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi2,bmi1,bmi2,popcnt")]
    pub(in crate::codec::dictionary) unsafe fn copy_group(
        table: *const Slot,
        [a, b, c, d]: [usize; GROUP],
        out: *mut u8,
    ) -> (__m512i, u64) {
        let places = _mm512_broadcast_i32x4(_mm_set_epi64x(0x0f0e_0d0c_0b0a_0908, 0x0706_0504_0302_0100));
        // SAFETY: as the caller promised. A slot is aligned.
        unsafe {
            let slot = |codeword: usize| _mm_load_si128(table.add(codeword).cast());
            let slots = _mm512_inserti32x4::<1>(_mm512_castsi128_si512(slot(a)), slot(b));
            let slots = _mm512_inserti32x4::<3>(_mm512_inserti32x4::<2>(slots, slot(c)), slot(d));
            let phrases =
                _mm512_cmplt_epu8_mask(places, _mm512_shuffle_epi8(slots, _mm512_set1_epi8(SLOT_PHRASE as i8)));
            _mm512_storeu_si512(out.cast(), _mm512_mask_compress_epi8(slots, phrases, slots));
            (slots, phrases)
        }
    }

    /// # Safety
    /// As for [`super::decode`], and the CPU has the features named.
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi2,bmi1,bmi2,popcnt")]
    pub(super) unsafe fn decode<const BITS: usize>(
        table: &Arrays,
        bytes: *const u8,
        shift: usize,
        count: usize,
        mut out: *mut u8,
    ) -> *mut u8 {
        // SAFETY: the run is the caller's. A codeword is masked to `BITS`, so it has a slot. Each group writes four
        // slots' worth and advances less than that, so every write lies in the room that the caller promised.
        unsafe {
            let (table, mut run) = (table.slots.as_ptr(), Run::<BITS>::new(bytes, shift, count));
            loop {
                let (codewords, wanted) = run.next_group();
                let (_, phrases) = copy_group(table, codewords, out);
                if wanted <= GROUP {
                    return out.add(_bzhi_u64(phrases, 16 * wanted as u32).count_ones() as usize);
                }
                out = out.add(phrases.count_ones() as usize);
            }
        }
    }
}
