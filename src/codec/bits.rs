//! Bit streams. The first bit of a stream is the lowest of its first byte, and numbers go lowest bit first.

use byteorder::{ByteOrder, LittleEndian};
use rayon::prelude::*;

/// How many bits a number needs. Zero needs none.
pub(crate) fn bits_of(number: u64) -> u8 {
    (u64::BITS - number.leading_zeros()) as u8
}

#[derive(Default)]
pub(crate) struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl BitWriter {
    /// `value` must fit in `bits`, which is at most 32.
    #[inline]
    pub(crate) fn write(&mut self, value: u32, bits: u32) {
        self.pending |= u64::from(value) << self.pending_bits;
        self.pending_bits += bits;
        if self.pending_bits >= 32 {
            self.bytes.extend_from_slice(&(self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.pending_bits -= 32;
        }
    }

    /// As [`BitWriter::write`], for up to 64 bits.
    pub(crate) fn write_long(&mut self, value: u64, bits: u32) {
        self.write(value as u32, bits.min(32));
        self.write((value >> 32) as u32, bits.saturating_sub(32));
    }

    /// How many bits have been written.
    pub(crate) fn position(&self) -> usize {
        8 * self.bytes.len() + self.pending_bits as usize
    }

    /// Elias's gamma code of a number from 1: as many zeros as it has bits below its highest, a one, and those bits.
    pub(crate) fn write_gamma(&mut self, value: u32) {
        let low_bits = value.ilog2();
        self.write(1 << low_bits, low_bits + 1);
        self.write(value - (1 << low_bits), low_bits);
    }

    /// The exponential Golomb code of a number below 2^31: the gamma code of all but its low bits, plus 1; and those bits.
    pub(crate) fn write_golomb(&mut self, value: u32, low_bits: u32) {
        self.write_gamma((value >> low_bits) + 1);
        self.write(value & ((1 << low_bits) - 1), low_bits);
    }

    pub(crate) fn finish(mut self) -> Vec<u8> {
        self.bytes.extend_from_slice(&self.pending.to_le_bytes()[..self.pending_bits.div_ceil(8) as usize]);
        self.bytes
    }
}

/// How many bits [`BitWriter::write_golomb`] writes.
pub(crate) fn golomb_bits(value: u32, low_bits: u32) -> u32 {
    2 * ((value >> low_bits) + 1).ilog2() + 1 + low_bits
}

/// Packs on all threads.
pub(crate) fn pack(codewords: &[u32], bits: u8) -> Vec<u8> {
    // A multiple of 8, so that each part begins at a whole byte.
    const PART: usize = 1 << 16;
    let mut packed = vec![0; (codewords.len() * usize::from(bits)).div_ceil(8)];
    let part_bytes = PART / 8 * usize::from(bits);
    let pack_part = |(codewords, packed): (&[u32], &mut [u8])| {
        if bits == 16 {
            for (codeword, pair) in codewords.iter().zip(packed.as_chunks_mut().0) {
                *pair = (*codeword as u16).to_le_bytes();
            }
            return;
        }
        let mut writer = BitWriter::default();
        writer.bytes.reserve(packed.len() + 8);
        codewords.iter().for_each(|&codeword| writer.write(codeword, bits.into()));
        packed.copy_from_slice(&writer.finish());
    };
    if codewords.len() <= PART {
        pack_part((codewords, &mut packed));
    } else {
        codewords.par_chunks(PART).zip(packed.par_chunks_mut(part_bytes)).for_each(pack_part);
    }
    packed
}

/// Reads zeros past the end, and remembers that it did.
pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// At least the next 57 bits.
    #[inline(always)]
    pub(crate) fn peek(&self) -> u64 {
        let rest = self.bytes.get(self.position / 8..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(word) => u64::from_le_bytes(*word),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        word >> (self.position % 8)
    }

    #[inline(always)]
    pub(crate) fn skip(&mut self, bits: u32) {
        self.position += bits as usize;
    }

    #[inline(always)]
    pub(crate) fn read(&mut self, bits: u32) -> u32 {
        let value = self.peek() & ((1 << bits) - 1);
        self.skip(bits);
        value as u32
    }

    /// As [`BitReader::read`], for up to 64 bits.
    pub(crate) fn read_long(&mut self, bits: u32) -> u64 {
        let low = self.read(bits.min(32));
        u64::from(low) | u64::from(self.read(bits.saturating_sub(32))) << 32
    }

    /// Never more than 2^28, whatever the stream holds.
    #[inline]
    pub(crate) fn read_gamma(&mut self) -> u32 {
        let word = self.peek();
        let low_bits = word.trailing_zeros().min(27);
        self.skip(2 * low_bits + 1);
        1 << low_bits | (word >> (low_bits + 1)) as u32 & ((1 << low_bits) - 1)
    }

    /// See [`BitWriter::write_golomb`]. `low_bits` is at most 29, and the number is below 2^57 whatever the stream holds.
    #[inline(always)]
    pub(crate) fn read_golomb(&mut self, low_bits: u32) -> u64 {
        let high = u64::from(self.read_gamma() - 1);
        high << low_bits | u64::from(self.read(low_bits))
    }

    /// How many bits have been read.
    #[inline(always)]
    pub(crate) fn position(&self) -> usize {
        self.position
    }

    #[inline]
    pub(crate) fn overran(&self) -> bool {
        self.position > self.bytes.len() * 8
    }
}

/// A run of packed codewords.
#[derive(Clone, Copy)]
pub(crate) struct Codewords<'a> {
    /// From the byte in which the first begins, to [`SLACK`](crate::storage::SLACK) bytes past the last.
    pub bytes: &'a [u8],
    /// The bit of that byte at which the first begins.
    pub shift: usize,
    pub count: usize,
}

impl Codewords<'_> {
    #[inline(always)]
    pub(crate) fn get(&self, index: usize, bits: usize) -> usize {
        let bit = self.shift + index * bits;
        let word =
            self.bytes.get(bit / 8..).and_then(|rest| rest.first_chunk()).map_or(0, |word| u32::from_le_bytes(*word));
        (word >> (bit % 8)) as usize & ((1 << bits) - 1)
    }

    /// The group that begins with codeword `first`. Those past `count` have no meaning.
    #[inline(always)]
    pub(crate) fn group<const BITS: usize>(&self, first: usize) -> [usize; GROUP] {
        let bit = self.shift + first * BITS;
        unpack_group::<BITS>(
            self.bytes.get(bit / 8..).and_then(<[u8]>::first_chunk).unwrap_or(&[0; GROUP_BYTES]),
            bit % 8,
        )
    }

    #[inline(always)]
    pub(crate) fn slice(&self, start: usize, count: usize, bits: usize) -> Self {
        let bit = self.shift + start * bits;
        Self { bytes: self.bytes.get(bit / 8..).unwrap_or_default(), shift: bit % 8, count }
    }
}

/// Codewords are unpacked this many at a time, from at most this many bytes.
pub(crate) const GROUP: usize = 4;
pub(crate) const GROUP_BYTES: usize = 16;

/// The group at bit `shift`, below 8, of `bytes`.
#[inline(always)]
pub(crate) fn unpack_group<const BITS: usize>(bytes: &[u8; GROUP_BYTES], shift: usize) -> [usize; GROUP] {
    if BITS == 16 {
        let read = LittleEndian::read_u16;
        return [read(bytes).into(), read(&bytes[2..]).into(), read(&bytes[4..]).into(), read(&bytes[6..]).into()];
    }
    let low = LittleEndian::read_u64(bytes) >> shift;
    let high = if BITS <= 14 {
        low >> (2 * BITS)
    } else {
        LittleEndian::read_u64(&bytes[2 * BITS / 8..]) >> (shift + 2 * BITS % 8)
    };
    let mask = (1 << BITS) - 1;
    [low as usize & mask, (low >> BITS) as usize & mask, high as usize & mask, (high >> BITS) as usize & mask]
}

/// Expands to `$body` with the constant `$name` equal to `$bits`, so that each width gets its own machine code.
macro_rules! for_width {
    ($bits:expr, $name:ident => $body:expr) => {
        for_width!($bits, $name => $body; 8 9 10 11 12 13 14 15 16 17 18 19)
    };
    ($bits:expr, $name:ident => $body:expr; $($width:literal)*) => {
        match $bits {
            $($width => { const $name: usize = $width; $body })*
            _ => { const $name: usize = 20; $body }
        }
    };
}

pub(crate) use for_width;
