//! The decoder of `phrase-lz`: a fixed-size copy for each phrase, as in the table codecs, and a short loop for each copy.
//!
//! It branches on the kind of a codeword. Versions without the branch, or in two passes, were slower even where copies are many.
#![allow(unsafe_code)]

use std::cell::RefCell;

use super::copy;
use crate::codec::bits::{Codewords, for_width};
use crate::codec::dictionary::decode::arrays::unpack;
use crate::codec::dictionary::decode::kernel::Phrases;
use crate::codec::dictionary::{MAX_PHRASE, Table};
use crate::codec::{Decoded, MAX_BLOCK_BYTES, Malformed};
use crate::util::cpu::{Level, with_features_up_to};

/// The bytes of a copy that are moved at once.
const STRIDE: usize = 32;

thread_local! {
    /// Where the text of each codeword of the current block begins.
    static STARTS: RefCell<Vec<u32>> = const { RefCell::new(Vec::new()) };
}

type Kernel = unsafe fn(Level, &Phrases, Codewords, usize, &mut [u32], &mut Vec<u8>) -> Decoded<()>;

pub(super) struct Decoder {
    table: Table,
    kernel: Kernel,
    level: Level,
}

impl Decoder {
    /// It uses no more than `level`, and no more than this CPU has.
    pub(super) fn new(table: Table, level: Level) -> Self {
        let kernel = for_width!(table.bits(), BITS => match table.phrases().copy_size() {
            ..=STRIDE => decode_at_level::<BITS, STRIDE> as Kernel,
            _ => decode_at_level::<BITS, MAX_PHRASE>,
        });
        Self { table, kernel, level }
    }

    pub(super) fn table(&self) -> &Table {
        &self.table
    }

    pub(super) fn expand(&self, codewords: Codewords, wanted: usize, out: &mut Vec<u8>) -> Decoded<()> {
        STARTS.with_borrow_mut(|starts| {
            let most = codewords.count.min(wanted);
            if starts.len() < most {
                starts.resize(most, 0);
            }
            // SAFETY: the kernel was chosen for this table.
            unsafe { (self.kernel)(self.level, self.table.phrases(), codewords, wanted, &mut starts[..most], out) }
        })
    }
}

/// # Safety
/// As for [`decode`].
unsafe fn decode_at_level<const BITS: usize, const COPY: usize>(
    level: Level,
    phrases: &Phrases,
    codewords: Codewords,
    wanted: usize,
    starts: &mut [u32],
    out: &mut Vec<u8>,
) -> Decoded<()> {
    with_features_up_to(
        level,
        #[inline(always)]
        || {
            // SAFETY: the caller's promise is passed on.
            unsafe { decode::<BITS, COPY>(phrases, codewords, wanted, starts, out) }
        },
    )
}

/// Decodes at most one codeword for each element of `starts`.
///
/// # Safety
/// `COPY` is at least the table's copy size, and at most [`MAX_PHRASE`].
#[inline(always)]
unsafe fn decode<const BITS: usize, const COPY: usize>(
    phrases: &Phrases,
    codewords: Codewords,
    wanted: usize,
    starts: &mut [u32],
    out: &mut Vec<u8>,
) -> Decoded<()> {
    if wanted > MAX_BLOCK_BYTES || codewords.bytes.len() < starts.len() * BITS / 8 + size_of::<u32>() {
        return Err(Malformed::ENDS_EARLY);
    }
    out.reserve(wanted + MAX_PHRASE);
    let entries = phrases.entries();
    let string = phrases.string().as_ptr();
    // `text[..at]` is initialised, and `at` is below `wanted` whenever a codeword is begun.
    let text = out.spare_capacity_mut().as_mut_ptr().cast::<u8>();
    let mut at = 0;
    for index in 0..starts.len() {
        starts[index] = at as u32;
        // SAFETY: the length of the bytes was checked above.
        let word = unsafe { codewords.bytes.as_ptr().add(index * BITS / 8).cast::<[u8; 4]>().read() };
        let codeword = (u32::from_le_bytes(word) >> (index * BITS % 8)) as usize & ((1 << BITS) - 1);
        if let Some(&entry) = entries.get(codeword) {
            let (offset, len) = unpack(entry);
            // SAFETY: the string holds `MAX_PHRASE` bytes from each offset, and as many are reserved past `wanted`.
            unsafe { string.add(offset).copy_to_nonoverlapping(text.add(at), COPY) };
            at += len;
        } else {
            let (distance, count) = copy::distance_and_count(codeword - entries.len());
            if distance > index || count > distance {
                return Err(Malformed("a copy reaches outside the text before it"));
            }
            let from = starts[index - distance] as usize;
            let len = (starts[index - distance + count] as usize - from).min(wanted - at);
            let mut done = 0;
            loop {
                // SAFETY: the starts ascend to `at`, so `from + len <= at`; and `at + done` is below `wanted`. The
                // ranges may overlap, and the bytes past `len` need not be initialised.
                unsafe { text.add(from + done).copy_to(text.add(at + done), STRIDE) };
                done += STRIDE;
                if done >= len {
                    break;
                }
            }
            at += len;
        }
        if at >= wanted {
            // SAFETY: each codeword wrote all the bytes that it advanced over.
            unsafe { out.set_len(out.len() + wanted) };
            return Ok(());
        }
    }
    if wanted == 0 { Ok(()) } else { Err(Malformed::ENDS_EARLY) }
}
