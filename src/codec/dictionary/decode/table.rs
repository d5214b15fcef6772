//! The (off,len) table: what every table codec decodes through.

use std::sync::{Arc, OnceLock};

use super::kernel::Phrases;
use crate::codec::bits::{Codewords, GROUP, GROUP_BYTES, for_width, unpack_group};
use crate::codec::dictionary::layout;
use crate::codec::{Decoded, Malformed, Unit};
use crate::util::lazy::get_or_make;
use crate::util::strings::Strings;
use crate::util::text::{begins_char, char_start};

/// Clones share the table.
#[derive(Clone)]
pub(crate) struct Table {
    phrases: Phrases,
    /// For each [`Unit`], how many each codeword holds. Passages walk these, which are a quarter of the table's size.
    lengths: Arc<[OnceLock<Box<[u8]>>; 2]>,
}

/// A place in a run of codewords: before codeword `index`, and then `rest` units into its phrase.
#[derive(Clone, Copy)]
pub(crate) struct Cursor {
    pub index: usize,
    pub rest: u64,
}

impl Table {
    pub(crate) fn load(model: &[u8], bits: u8) -> Decoded<Self> {
        let stored = layout::Stored::new(model)?;
        Ok(Self { phrases: Phrases::new(bits, stored.string, stored)?, lengths: Default::default() })
    }

    /// The table in which each byte is its own codeword, for text that is stored as it is.
    pub(crate) fn identity() -> Self {
        Self { phrases: Phrases::identity(), lengths: Default::default() }
    }

    #[inline(always)]
    pub(crate) fn bits(&self) -> usize {
        self.phrases.bits()
    }

    /// Whether one is a clone of the other, or both are for text that is stored as it is.
    #[cfg(feature = "search")]
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.lengths, &other.lengths) || [self.bits(), other.bits()] == [8, 8]
    }

    pub(crate) fn phrases(&self) -> &Phrases {
        &self.phrases
    }

    /// In the order of their codewords. They must be able to cover any text.
    pub(crate) fn phrases_to_encode(&self) -> Decoded<Strings> {
        let phrases: Strings = (0..self.phrases.len()).map(|codeword| self.phrases.get(codeword)).collect();
        let mut has_byte = [false; 256];
        phrases.iter().filter(|phrase| phrase.len() == 1).for_each(|phrase| has_byte[usize::from(phrase[0])] = true);
        if has_byte.contains(&false) { Err(Malformed("the dictionary lacks a single byte")) } else { Ok(phrases) }
    }

    #[inline(always)]
    pub(crate) fn decode(&self, codewords: Codewords, out: &mut Vec<u8>) -> Decoded<()> {
        self.phrases.decode(codewords, out)
    }

    #[inline]
    pub(crate) fn lengths(&self, unit: Unit) -> &[u8] {
        get_or_make::<Box<[u8]>>(&self.lengths[unit as usize], || {
            let phrases = (0..1 << self.bits()).map(|codeword| self.phrases.get(codeword));
            match unit {
                Unit::Bytes => phrases.map(|phrase| phrase.len() as u8).collect(),
                Unit::Chars => {
                    phrases.map(|phrase| phrase.iter().filter(|&&byte| begins_char(byte)).count() as u8).collect()
                }
            }
        })
    }

    /// The codeword that holds unit `position` of the run. If none does, `index` is the run's count, and `rest` says
    /// how far past its end the position lies.
    #[inline]
    pub(crate) fn locate(&self, codewords: Codewords, unit: Unit, position: u64) -> Cursor {
        let lengths = self.lengths(unit);
        for_width!(self.bits(), BITS => locate::<BITS>(lengths, codewords, position))
    }

    /// A codeword's phrase, cut after so many units.
    #[inline(always)]
    pub(crate) fn split(&self, codeword: usize, unit: Unit, units: u64) -> (&[u8], &[u8]) {
        let phrase = self.phrases.get(codeword);
        let units = units as usize;
        phrase.split_at(if unit == Unit::Bytes { units.min(phrase.len()) } else { char_start(phrase, units) })
    }
}

fn locate<const BITS: usize>(lengths: &[u8], codewords: Codewords, position: u64) -> Cursor {
    let lengths = &lengths[..1 << BITS];
    let mut cursor = Cursor { index: 0, rest: position };
    // Long strides first, each a whole number of bytes. The one that would pass the position is the only branch that
    // is hard to predict.
    let mut rest = codewords.bytes;
    while cursor.index + 4 * GROUP <= codewords.count && rest.len() >= 2 * BITS + GROUP_BYTES {
        let mut sum = 0;
        for group in 0..4 {
            let bit = group * GROUP * BITS + if BITS.is_multiple_of(8) { 0 } else { codewords.shift % 8 };
            let [a, b, c, d] =
                unpack_group::<BITS>(rest[bit / 8..].first_chunk().unwrap_or(&[0; GROUP_BYTES]), bit % 8);
            sum += u64::from(lengths[a]) + u64::from(lengths[b]) + u64::from(lengths[c]) + u64::from(lengths[d]);
        }
        if sum > cursor.rest {
            break;
        }
        cursor = Cursor { index: cursor.index + 4 * GROUP, rest: cursor.rest - sum };
        rest = &rest[2 * BITS..];
    }
    let start = cursor;
    let mut reached = 0;
    for first in (0..4).map(|group| start.index + group * GROUP) {
        for (index, codeword) in (first..).zip(codewords.group::<BITS>(first)) {
            reached += u64::from(lengths[codeword]);
            let passed = Cursor { index: index + 1, rest: start.rest.wrapping_sub(reached) };
            cursor =
                std::hint::select_unpredictable((reached <= start.rest) & (index < codewords.count), passed, cursor);
        }
    }
    cursor
}
