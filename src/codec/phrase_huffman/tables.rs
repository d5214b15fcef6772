//! The tables that turn the next bits of a stream into a codeword, in two look-ups.
//!
//! They have a row for every byte, so that a look-up needs no check. Only the rows of the model's symbols are ever touched.

use super::codebook::Codebook;
use super::symbols::*;
use crate::codec::huffman;

/// What the first look-up gives: a symbol, and the length of its code.
#[derive(Clone, Copy, zerocopy::FromZeros)]
pub(super) struct Start {
    pub len: u8,
    pub symbol: u8,
}

/// What the second gives: the number of a phrase or the distance of a copy, and how many bits that took.
pub(super) struct Rest {
    pub number: usize,
    pub len: u8,
}

#[derive(zerocopy::FromZeros)]
pub(super) struct Tables {
    starts: [[Start; 1 << SYMBOL_BITS]; 256],
    /// The length of a group's code and index together. The next codeword waits for it, so it has a small table of its own.
    lengths: [[u8; 1 << GROUP_BITS]; 256],
    /// A group's first number times 256, plus the length of its code.
    groups: [[u32; 1 << GROUP_BITS]; 256],
    last_symbol: u8,
}

/// Puts an entry in each place whose lowest bits are a code.
fn fill<T: Copy>(row: &mut [T], code: huffman::Word, entry: T) {
    row[code.bits as usize..].iter_mut().step_by(1 << code.len).for_each(|place| *place = entry);
}

impl Tables {
    /// `None` if there is no memory for them.
    pub(super) fn new(codebook: &Codebook) -> Option<Box<Self>> {
        let mut tables = <Self as zerocopy::FromZeros>::new_box_zeroed().ok()?;
        for (row, lengths) in tables.starts[END.into()..].iter_mut().zip(&codebook.successors) {
            for code in huffman::canonical(lengths) {
                fill(row, code, Start { len: code.len as u8, symbol: code.symbol as u8 });
            }
        }
        for (symbol, groups) in codebook.groups.iter().enumerate() {
            for group in groups {
                fill(&mut tables.lengths[symbol], group.code, (group.code.len + group.index_bits) as u8);
                fill(&mut tables.groups[symbol], group.code, group.first << 8 | group.code.len);
            }
        }
        tables.last_symbol = (codebook.symbol_count() - 1) as u8;
        Some(tables)
    }

    /// `word` has the next bits of the stream.
    #[inline(always)]
    pub(super) fn start(&self, context: u8, word: u64) -> Start {
        self.starts[usize::from(context)][word as usize % (1 << SYMBOL_BITS)]
    }

    /// The start itself; or if that is an escape, the symbol that follows. `None` if the model has no such symbol.
    #[inline(always)]
    pub(super) fn unescape(&self, start: Start, word: u64) -> Option<Start> {
        if start.symbol != ESCAPE {
            return Some(start);
        }
        let symbol = (word >> start.len) as u8;
        (symbol != ESCAPE && symbol <= self.last_symbol).then_some(Start { len: start.len + 8, symbol })
    }

    /// `word` has the bits that follow the symbol. For a class, the number is below the codebook's count of them.
    #[inline(always)]
    pub(super) fn rest(&self, symbol: u8, word: u64) -> Rest {
        let place = usize::from(symbol) << GROUP_BITS | (word as usize % (1 << GROUP_BITS));
        let len = self.lengths.as_flattened()[place];
        let group = self.groups.as_flattened()[place];
        let code_and_index = word as u32 & !u32::MAX.wrapping_shl(len.into());
        Rest { number: ((group >> 8) + code_and_index.wrapping_shr(group)) as usize, len }
    }
}
