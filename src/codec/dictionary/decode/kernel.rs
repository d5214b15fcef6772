//! The safe interface to the table codecs' decoders: it chooses a kernel, and gives it only runs that meet its terms.
#![allow(unsafe_code)]

use super::arrays::{Arrays, Entry, unpack};
use super::loops::{self, Kernel, Place};
use crate::codec::bits::{Codewords, GROUP, GROUP_BYTES};
use crate::codec::{Decoded, Malformed};
use crate::util::cpu::Level;

/// Codewords decoded for each reservation of output, which is made for the worst case.
const CHUNK: usize = 2048;

/// Clones share the table.
#[derive(Clone)]
pub(crate) struct Phrases {
    kernel: Kernel,
    arrays: Arrays,
    bits: u8,
    count: usize,
}

impl Phrases {
    /// Codewords beyond the (off,len) `pairs` decode to nothing.
    pub(in crate::codec) fn new(
        bits: u8,
        string: &[u8],
        pairs: impl ExactSizeIterator<Item = (usize, usize)>,
    ) -> Decoded<Self> {
        let count = pairs.len();
        let arrays = Arrays::new(bits, string, pairs)?;
        let kernel = loops::kernel(Level::chosen(), bits, &arrays);
        Ok(Self { kernel, arrays, bits, count })
    }

    pub(in crate::codec) fn identity() -> Self {
        Self { kernel: loops::COPY_BYTES, arrays: Arrays::identity(), bits: 8, count: 256 }
    }

    #[inline(always)]
    pub(in crate::codec) fn bits(&self) -> usize {
        self.bits.into()
    }

    pub(crate) fn len(&self) -> usize {
        self.count
    }

    /// The offset and length of a codeword below `2^bits`.
    #[inline(always)]
    pub(crate) fn pair(&self, codeword: usize) -> (usize, usize) {
        unpack(self.arrays.entries()[codeword])
    }

    /// The entry of each phrase.
    pub(crate) fn entries(&self) -> &[Entry] {
        &self.arrays.entries()[..self.count]
    }

    /// No phrase is longer than this.
    #[inline(always)]
    pub(crate) fn copy_size(&self) -> usize {
        self.arrays.copy_size()
    }

    /// The string, with [`MAX_PHRASE`](crate::codec::dictionary::MAX_PHRASE) bytes from every offset.
    pub(crate) fn string(&self) -> &[u8] {
        self.arrays.string()
    }

    #[inline(always)]
    pub(crate) fn get(&self, codeword: usize) -> &[u8] {
        let (offset, len) = self.pair(codeword);
        &self.arrays.string()[offset..offset + len]
    }

    /// After an error, `out` is as it was.
    #[inline(always)]
    pub(in crate::codec) fn decode(&self, codewords: Codewords, out: &mut Vec<u8>) -> Decoded<()> {
        if (1..=CHUNK).contains(&codewords.count) {
            self.decode_chunk(codewords, out)
        } else {
            self.decode_chunks(codewords, out)
        }
    }

    #[inline(never)]
    fn decode_chunks(&self, codewords: Codewords, out: &mut Vec<u8>) -> Decoded<()> {
        let base = out.len();
        for chunk in crate::util::strings::cut(0..codewords.count, CHUNK) {
            let decoded = self.decode_chunk(codewords.slice(chunk.start, chunk.len(), self.bits()), out);
            decoded.inspect_err(|_| out.truncate(base))?;
        }
        Ok(())
    }

    /// For 1 to [`CHUNK`] codewords.
    #[inline(always)]
    fn decode_chunk(&self, Codewords { bytes, shift, count }: Codewords, out: &mut Vec<u8>) -> Decoded<()> {
        // The last codeword begins at least a bit before bit `count * bits`.
        if bytes.len() < count * self.bits() / 8 + GROUP_BYTES {
            return Err(Malformed("the bytes end before their codewords do"));
        }
        out.reserve((count + GROUP) * self.copy_size());
        // SAFETY: the lines above meet the terms.
        unsafe { self.run_kernel(Codewords { bytes, shift, count }, out) };
        Ok(())
    }

    /// As [`Phrases::decode`], but with fewer tests. It appends nothing if the run is empty or long, or if `out` would have to grow.
    #[inline(always)]
    pub(crate) fn decode_short(&self, codewords: Codewords, out: &mut Vec<u8>) -> Option<()> {
        let count = codewords.count;
        let fits = count.wrapping_sub(1) < CHUNK
            && codewords.bytes.len() >= count * self.bits() / 8 + GROUP_BYTES
            && out.capacity() - out.len() >= (count + GROUP) * self.copy_size();
        // SAFETY: the lines above meet the terms.
        fits.then(|| unsafe { self.run_kernel(codewords, out) })
    }

    /// # Safety
    /// There is a codeword, [`GROUP_BYTES`] can be read from the byte in which the last begins, and `out` has spare room for the
    /// copy size for each codeword and for one group more.
    #[inline(always)]
    unsafe fn run_kernel(&self, Codewords { bytes, shift, count }: Codewords, out: &mut Vec<u8>) {
        // SAFETY: those are the kernel's terms. It returns the end of what it wrote, and each copy wrote all the bytes that
        // it advanced over.
        unsafe {
            let start = out.as_mut_ptr();
            let end = (self.kernel.decode)(&self.arrays, bytes.as_ptr(), shift % 8, count, start.add(out.len()));
            out.set_len(end.offset_from_unsigned(start));
        }
    }

    /// Replaces `text`, and notes the place in it of each group that has a codeword of the run, or the one after its last.
    /// Does nothing for text that is stored as it is.
    pub(super) fn decode_with_places(&self, run: Codewords, places: &mut Vec<Place>, text: &mut Vec<u8>) -> Option<()> {
        if self.bits == 8 || run.bytes.len() < (run.count * self.bits()).div_ceil(8) + GROUP_BYTES {
            return None;
        }
        text.clear();
        text.reserve((run.count + GROUP) * self.copy_size());
        places.resize(run.count / GROUP + 1, Place::default());
        // SAFETY: the lines above meet the kernel's terms. It wrote all the bytes that it advanced over.
        unsafe {
            (self.kernel.decode_with_places)(
                &self.arrays,
                run.bytes.as_ptr(),
                run.shift % 8,
                places,
                text.as_mut_ptr(),
            );
            text.set_len(places[run.count / GROUP].start_of(run.count % GROUP));
        }
        Some(())
    }

    /// The same table with the kernel of another level.
    #[cfg(test)]
    pub(in crate::codec) fn with_kernel(&self, level: Level) -> Self {
        Self { kernel: loops::kernel(level, self.bits, &self.arrays), ..self.clone() }
    }
}
