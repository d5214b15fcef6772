//! The decoder of the table codecs: one fixed-size copy a codeword.
//!
//! Each phrase is copied as `COPY` bytes, whatever its length, and the output then advances by the true length, so
//! there is no branch on it. That is sound because [`Phrases::new`] establishes, and nothing later changes:
//!
//! 1. `entries` has one entry for each of the `2^bits` codewords;
//! 2. no entry is longer than `copy`;
//! 3. `string` holds [`MAX_PHRASE`] bytes from every entry's offset.
#![allow(unsafe_code)]

use std::hint::select_unpredictable;
use std::sync::Arc;

use super::MAX_PHRASE;
use super::run::{Arrays, Kernel, Run, SLOT_PHRASE, Slot};
use super::slots;
use crate::codec::bits::{Codewords, GROUP, GROUP_BYTES, for_width};
use crate::codec::{Decoded, Malformed};

const LEN_BITS: u32 = 8;
/// The longest string that an entry can address.
pub(super) const MAX_STRING: usize = 1 << (32 - LEN_BITS);
/// Codewords decoded for each reservation of output, which is made for the worst case.
const CHUNK: usize = 2048;
const LONG_RUN: usize = 96;
/// Wider tables of slots leave the cache.
const MAX_SLOT_BITS: u8 = 16;

/// Clones share the table.
#[derive(Clone)]
pub(crate) struct Phrases {
    kernel: Kernel,
    arrays: Arrays,
    bits: u8,
    count: usize,
    copy: usize,
}

impl Phrases {
    /// Codewords beyond the (off,len) `pairs` decode to nothing.
    pub(super) fn new(bits: u8, string: &[u8], pairs: impl ExactSizeIterator<Item = (usize, usize)>) -> Decoded<Self> {
        let count = pairs.len();
        if !(9..=20).contains(&bits) || count > 1 << bits || string.len() > MAX_STRING {
            return Err(Malformed("the dictionary is too large for its width"));
        }
        let (mut entries, mut longest) = (vec![0; 1 << bits], 0);
        for (entry, (offset, len)) in entries.iter_mut().zip(pairs) {
            if !(1..=MAX_PHRASE).contains(&len) || offset.saturating_add(len) > string.len() {
                return Err(Malformed::STRAY_PHRASE);
            }
            longest = longest.max(len);
            *entry = (offset << LEN_BITS | len) as u32;
        }
        let (entries, string): (Arc<[u32]>, Arc<[u8]>) = (entries.into(), [string, &[0; MAX_PHRASE]].concat().into());
        let slot = |&entry: &u32| {
            let (offset, len) = unpack(entry);
            Slot::new(string[offset..].first_chunk().unwrap_or(&[0; 16]), len)
        };
        let has_slots = longest <= SLOT_PHRASE && bits <= MAX_SLOT_BITS;
        let slots = entries[..if has_slots { 1 << bits } else { 0 }].iter().map(slot).collect();
        let copy = longest.next_power_of_two().max(16);
        let mut phrases = Self { kernel: copy_bytes, arrays: Arrays { entries, string, slots }, bits, count, copy };
        phrases.kernel = phrases.kernels().pop().ok_or(Malformed("there is no decoder"))?;
        Ok(phrases)
    }

    pub(super) fn identity() -> Self {
        let entries = (0..256).map(|byte| byte << LEN_BITS | 1).collect();
        let string = (0..=u8::MAX).chain([0; MAX_PHRASE]).collect();
        Self {
            kernel: copy_bytes,
            arrays: Arrays { entries, string, slots: Arc::default() },
            bits: 8,
            count: 256,
            copy: 1,
        }
    }

    /// Those that this CPU can run: the portable one first, the fastest last.
    fn kernels(&self) -> Vec<Kernel> {
        macro_rules! specialised {
            ($kernel:ident) => {
                for_width!(self.bits, BITS => match self.copy {
                    16 => $kernel::<BITS, 16> as Kernel,
                    32 => $kernel::<BITS, 32>,
                    _ => $kernel::<BITS, MAX_PHRASE>,
                })
            };
        }
        if !self.arrays.slots.is_empty() {
            return slots::kernels(self.bits);
        }
        #[cfg_attr(not(target_arch = "x86_64"), allow(unused_mut))]
        let mut kernels = vec![specialised!(decode)];
        #[cfg(target_arch = "x86_64")]
        kernels.extend(crate::cpu::has_avx2_and_bmi().then(|| specialised!(decode_avx2)));
        kernels
    }

    #[inline(always)]
    pub(super) fn bits(&self) -> usize {
        self.bits.into()
    }

    pub(super) fn arrays(&self) -> &Arrays {
        &self.arrays
    }

    pub(crate) fn len(&self) -> usize {
        self.count
    }

    /// The offset and length of a codeword below `2^bits`.
    #[inline(always)]
    pub(crate) fn pair(&self, codeword: usize) -> (usize, usize) {
        unpack(self.arrays.entries[codeword])
    }

    /// The entry of each phrase.
    pub(crate) fn entries(&self) -> &[u32] {
        &self.arrays.entries[..self.count]
    }

    /// No phrase is longer than this.
    pub(crate) fn copy_size(&self) -> usize {
        self.copy
    }

    /// The string, with [`MAX_PHRASE`] bytes from every offset.
    pub(crate) fn string(&self) -> &[u8] {
        &self.arrays.string
    }

    #[inline]
    pub(crate) fn get(&self, codeword: usize) -> &[u8] {
        let (offset, len) = self.pair(codeword);
        &self.arrays.string[offset..offset + len]
    }

    #[inline(always)]
    pub(super) fn decode(&self, codewords: Codewords, out: &mut Vec<u8>) {
        if (1..=CHUNK).contains(&codewords.count) {
            self.decode_chunk(codewords, out);
        } else {
            self.decode_chunks(codewords, out);
        }
    }

    #[inline(never)]
    fn decode_chunks(&self, codewords: Codewords, out: &mut Vec<u8>) {
        for chunk in crate::strings::cut(0..codewords.count, CHUNK) {
            self.decode_chunk(codewords.slice(chunk.start, chunk.len(), self.bits()), out);
        }
    }

    /// For 1 to [`CHUNK`] codewords.
    #[inline(always)]
    fn decode_chunk(&self, Codewords { bytes, shift, count }: Codewords, out: &mut Vec<u8>) {
        // The last codeword begins at least a bit before bit `count * bits`.
        if bytes.len() < count * self.bits() / 8 + GROUP_BYTES {
            return;
        }
        out.reserve((count + GROUP) * self.copy);
        // SAFETY: the lines above meet the kernel's terms. It returns the end of what it wrote: by (2) each copy wrote
        // all the bytes that it advanced over.
        unsafe {
            let end = (self.kernel)(&self.arrays, bytes.as_ptr(), shift % 8, count, out.as_mut_ptr().add(out.len()));
            out.set_len(end.offset_from_unsigned(out.as_ptr()));
        }
    }

    /// The same table with each kernel that this CPU can run.
    #[cfg(test)]
    pub(super) fn with_each_kernel(&self) -> impl Iterator<Item = Self> {
        self.kernels().into_iter().map(|kernel| Self { kernel, ..self.clone() })
    }
}

/// An entry's offset and length.
#[inline(always)]
pub(crate) fn unpack(entry: u32) -> (usize, usize) {
    ((entry >> LEN_BITS) as usize, (entry & ((1 << LEN_BITS) - 1)) as usize)
}

/// # Safety
/// That of [`Kernel`], for 8 bits.
unsafe fn copy_bytes(_: &Arrays, bytes: *const u8, _: usize, count: usize, out: *mut u8) -> *mut u8 {
    // SAFETY: `count` bytes can be read and written.
    unsafe {
        bytes.copy_to_nonoverlapping(out, count);
        out.add(count)
    }
}

/// # Safety
/// As for [`decode`], and the CPU has the features named.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2")]
unsafe fn decode_avx2<const BITS: usize, const COPY: usize>(
    table: &Arrays,
    bytes: *const u8,
    shift: usize,
    count: usize,
    out: *mut u8,
) -> *mut u8 {
    // SAFETY: the caller's promise is passed on.
    unsafe { decode::<BITS, COPY>(table, bytes, shift, count, out) }
}

/// # Safety
/// That of [`Kernel`], with `BITS` the table's width and `COPY` its copy size.
#[inline(always)]
unsafe fn decode<const BITS: usize, const COPY: usize>(
    table: &Arrays,
    bytes: *const u8,
    shift: usize,
    count: usize,
    mut out: *mut u8,
) -> *mut u8 {
    let (entries, string, mut run) =
        (table.entries.as_ptr(), table.string.as_ptr(), Run::<BITS>::new(bytes, shift, count));
    // SAFETY: it is called only while some of the run is left. A codeword is masked to `BITS`, so by (1) it has an entry.
    let next_entries = |run: &mut Run<BITS>| unsafe {
        let [a, b, c, d] = run.next_group().0;
        [*entries.add(a), *entries.add(b), *entries.add(c), *entries.add(d)]
    };
    let mut copy = |group: [u32; GROUP]| {
        for entry in group {
            let (offset, len) = unpack(entry);
            // SAFETY: by (3) `COPY` bytes can be read at the offset. Each codeword of each group is copied once and by
            // (2) advances at most `COPY`, so every write lies in the room that the caller promised.
            unsafe {
                string.add(offset).copy_to_nonoverlapping(out, COPY);
                out = out.add(len);
            }
        }
    };
    // A group's entries are all loaded before its copies, so that none waits on a store's address. On a long run two
    // groups at once are faster still.
    while run.left() > LONG_RUN {
        let (first, second) = (next_entries(&mut run), next_entries(&mut run));
        copy(first);
        copy(second);
    }
    while run.left() > GROUP {
        copy(next_entries(&mut run));
    }
    let (wanted, last) = (run.left(), next_entries(&mut run));
    let or_empty = |index: usize| select_unpredictable(index < wanted, last[index], 0);
    copy([last[0], or_empty(1), or_empty(2), or_empty(3)]);
    out
}
