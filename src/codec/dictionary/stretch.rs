//! The decoder for a scan of short values: many at once, as one run of codewords, noting where each group's text begins.
//!
//! Decoded one by one, each value would end on a mispredicted branch.
#![allow(unsafe_code)]

use super::MAX_PHRASE;
use super::kernel::{Phrases, unpack};
use super::run::{Arrays, Run, SLOT_PHRASE};
use crate::codec::bits::{Codewords, GROUP, GROUP_BYTES, for_width};

const SLOT: usize = SLOT_PHRASE + 1;

/// Where the text of a group begins, and the lengths of its phrases, a byte each.
#[derive(Clone, Copy, Default)]
struct Group {
    start: u32,
    lengths: u32,
}

/// Decodes a group of codewords for each element of the slice, to the output.
///
/// # Safety
/// That of a [`Kernel`](super::run::Kernel) for as many groups, with room for [`MAX_PHRASE`] bytes a codeword.
type Kernel = unsafe fn(&Arrays, Codewords, &mut [Group], *mut u8);

/// The text of a run of codewords.
#[derive(Default)]
pub(crate) struct Stretch {
    text: Vec<u8>,
    groups: Vec<Group>,
}

impl Stretch {
    /// With their text, so many codewords stay in the first cache.
    pub(crate) const MOST_CODEWORDS: usize = 2048;

    #[inline(always)]
    pub(crate) fn text(&self) -> &[u8] {
        &self.text
    }

    /// Where the text of a codeword begins; or for their count, where the last ends.
    #[inline(always)]
    pub(crate) fn start(&self, codeword: usize) -> usize {
        let Group { start, lengths } = self.groups[codeword / GROUP];
        let before = lengths & ((1 << (8 * (codeword % GROUP))) - 1);
        (start + (before.wrapping_mul(0x0101_0101) >> 24)) as usize
    }

    /// Does nothing for too many codewords, or for text that is stored as it is.
    pub(crate) fn decode(&mut self, phrases: &Phrases, codewords: Codewords) -> Option<()> {
        self.decode_with(kernel(phrases, crate::cpu::has_avx512_compress()), phrases, codewords)
    }

    #[cfg(test)]
    pub(super) fn decode_portably(&mut self, phrases: &Phrases, codewords: Codewords) -> Option<()> {
        self.decode_with(kernel(phrases, false), phrases, codewords)
    }

    fn decode_with(&mut self, kernel: Kernel, phrases: &Phrases, codewords: Codewords) -> Option<()> {
        let (bits, count) = (phrases.bits(), codewords.count);
        // The last group may begin with the codeword after the last.
        if bits == 8 || count > Self::MOST_CODEWORDS || codewords.bytes.len() < (count * bits).div_ceil(8) + GROUP_BYTES
        {
            return None;
        }
        self.text.clear();
        self.text.reserve((count + GROUP) * MAX_PHRASE);
        self.groups.resize(count / GROUP + 1, Group::default());
        // SAFETY: the kernel is the table's, and the lines above meet its terms. It wrote all the bytes that it advanced over.
        unsafe {
            kernel(phrases.arrays(), codewords, &mut self.groups, self.text.as_mut_ptr());
            let end = self.start(count);
            self.text.set_len(end);
        }
        Some(())
    }
}

fn kernel(phrases: &Phrases, has_avx512: bool) -> Kernel {
    let has_slots = !phrases.arrays().slots.is_empty();
    for_width!(phrases.bits(), BITS => match (has_slots, has_avx512) {
        #[cfg(target_arch = "x86_64")]
        (true, true) => decode_avx512::<BITS> as Kernel,
        (true, _) => decode::<BITS, SLOT> as Kernel,
        _ if phrases.copy_size() <= 32 => decode_wide::<BITS, 32>,
        _ => decode::<BITS, MAX_PHRASE>,
    })
}

/// # Safety
/// That of [`Kernel`]. `BITS` is the table's width, and no phrase is longer than `COPY`, which is [`SLOT`] only if the
/// table has slots.
#[inline(always)]
unsafe fn decode<const BITS: usize, const COPY: usize>(
    table: &Arrays,
    codewords: Codewords,
    groups: &mut [Group],
    out: *mut u8,
) {
    let (slots, entries, string) = (table.slots.as_ptr(), table.entries.as_ptr(), table.string.as_ptr());
    let (mut run, mut at) = (Run::<BITS>::new(codewords.bytes.as_ptr(), codewords.shift % 8, GROUP * groups.len()), 0);
    for group in groups {
        // SAFETY: a codeword is masked to `BITS`, so it has an entry, and a slot if any has. The string holds `MAX_PHRASE`
        // bytes from each offset, and no codeword writes or advances more than that.
        unsafe {
            let phrases = run.next_group().0.map(|codeword| {
                if COPY == SLOT {
                    let slot = (*slots.add(codeword)).bytes();
                    return (slot.as_ptr(), usize::from(slot[SLOT_PHRASE]));
                }
                let (offset, len) = unpack(*entries.add(codeword));
                (string.add(offset), len)
            });
            *group = Group { start: at as u32, lengths: u32::from_le_bytes(phrases.map(|(_, len)| len as u8)) };
            for (phrase, len) in phrases {
                phrase.copy_to_nonoverlapping(out.add(at), COPY);
                at += len;
            }
        }
    }
}

/// # Safety
/// As for [`decode`].
unsafe fn decode_wide<const BITS: usize, const COPY: usize>(
    table: &Arrays,
    codewords: Codewords,
    groups: &mut [Group],
    out: *mut u8,
) {
    // SAFETY: the caller's promise is passed on.
    crate::cpu::with_features(
        #[inline(always)]
        || unsafe { decode::<BITS, COPY>(table, codewords, groups, out) },
    );
}

/// # Safety
/// That of [`Kernel`], for a table of `2^BITS` slots, and the CPU has the features named.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi2,bmi1,bmi2,popcnt")]
unsafe fn decode_avx512<const BITS: usize>(table: &Arrays, codewords: Codewords, groups: &mut [Group], out: *mut u8) {
    use std::arch::x86_64::{_mm512_cvtsi512_si32, _mm512_maskz_compress_epi8};

    let (mut run, mut at) = (Run::<BITS>::new(codewords.bytes.as_ptr(), codewords.shift % 8, GROUP * groups.len()), 0);
    let table = table.slots.as_ptr();
    for group in groups {
        // SAFETY: a codeword is masked to `BITS`, so it has a slot. A group writes four slots' worth, and advances less.
        let (slots, phrases) = unsafe { super::slots::x86::copy_group(table, run.next_group().0, out.add(at)) };
        let lengths = _mm512_cvtsi512_si32(_mm512_maskz_compress_epi8(0x8000_8000_8000_8000, slots));
        *group = Group { start: at as u32, lengths: lengths as u32 };
        at += phrases.count_ones() as usize;
    }
}
