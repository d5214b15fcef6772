//! Decodes offline EAH by table look-up. Each entry names the table for the next context, so a byte costs one load.

use rustc_hash::FxHashMap;

use super::Order;
use super::codes::{Codes, ESCAPE, FALLBACK};
use crate::codec::bits::BitReader;
use crate::codec::huffman::{Word, canonical};
use crate::codec::{BlockDecoder, Decoded, Malformed};

/// The most bits that index a table. Longer codewords go on in another.
const MAX_INDEX_BITS: u32 = 9;

#[derive(Clone, Copy, Default)]
#[repr(C, packed(2))]
struct Table {
    start: u32,
    mask: u16,
}

#[derive(Clone, Copy)]
enum Action {
    /// The context has no code. Entry 0, where the default [`Table`] leads.
    Fail,
    Emit,
    /// The codeword goes on in the next table.
    Link,
    /// A byte of the fallback code, which cannot know the next context.
    EmitAndLookUp,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    next: Table,
    byte: u8,
    /// The bits used (low four) and the [`Action`].
    step: Step,
}

#[derive(Clone, Copy, Default)]
struct Step(u8);

impl Step {
    fn new(bits: u32, action: Action) -> Self {
        Self(bits as u8 | (action as u8) << 4)
    }

    fn bits(self) -> u32 {
        u32::from(self.0 & 15)
    }

    fn is(self, action: Action) -> bool {
        self.0 >> 4 == action as u8
    }
}

pub(super) struct Tables {
    order: Order,
    entries: Vec<Entry>,
    by_context: FxHashMap<u32, Table>,
    fallback: Table,
}

impl Tables {
    pub(super) fn new(codes: &Codes, order: Order) -> Self {
        let mut tables = Self {
            order,
            entries: vec![Entry::default()],
            by_context: FxHashMap::default(),
            fallback: Table::default(),
        };
        for (context, lengths) in &codes.0 {
            let table = tables.allocate(lengths.iter().map(|&(_, len)| len));
            tables.by_context.insert(*context, table);
        }
        tables.fallback = tables.table(FALLBACK);
        for (context, lengths) in &codes.0 {
            tables.fill(tables.table(*context), *context, &canonical(lengths));
        }
        tables
    }

    fn table(&self, context: u32) -> Table {
        self.by_context.get(&context).copied().unwrap_or(self.fallback)
    }

    /// A table's size stays in proportion to its number of symbols.
    fn allocate(&mut self, lengths: impl ExactSizeIterator<Item = u32>) -> Table {
        let most = (lengths.len().ilog2() + if self.order.0 < 2 { 4 } else { 1 }).min(MAX_INDEX_BITS);
        let size = 1 << lengths.max().unwrap_or(0).min(most);
        let table = Table { start: self.entries.len() as u32, mask: size as u16 - 1 };
        self.entries.resize(self.entries.len() + size, Entry::default());
        table
    }

    fn fill(&mut self, table: Table, context: u32, words: &[Word]) {
        let start = table.start as usize;
        let mask = u32::from(table.mask);
        let index_bits = mask.count_ones();
        for group in words.chunk_by(|a, b| a.len > index_bits && (a.bits ^ b.bits) & mask == 0) {
            let Word { symbol, bits, len } = group[0];
            let (next, action) = if len > index_bits {
                let rest = |word: &Word| Word { bits: word.bits >> index_bits, len: word.len - index_bits, ..*word };
                let rests: Vec<_> = group.iter().map(rest).collect();
                let next = self.allocate(rests.iter().map(|word| word.len));
                self.fill(next, context, &rests);
                (next, Action::Link)
            } else if symbol == ESCAPE {
                (self.fallback, Action::Link)
            } else if context == FALLBACK {
                (self.fallback, Action::EmitAndLookUp)
            } else {
                (self.table(self.order.follow(context, symbol as u8)), Action::Emit)
            };
            let used = len.min(index_bits);
            for index in (bits & mask..=mask).step_by(1 << used) {
                self.entries[start + index as usize] =
                    Entry { next, byte: symbol as u8, step: Step::new(used, action) };
            }
        }
    }
}

impl BlockDecoder for Tables {
    fn decode(&self, code: &[u8], wanted: usize, out: &mut Vec<u8>) -> Decoded<()> {
        let base = out.len();
        out.resize(base + wanted, 0);
        let text = &mut out[base..];
        let mut at = 0;
        let mut input = BitReader::new(code);
        let mut table = self.table(0);
        while at < wanted {
            let mut word = input.peek();
            for _ in 0..57 / MAX_INDEX_BITS {
                let Some(byte) = text.get_mut(at) else { break };
                let entry = self.entries[table.start as usize + (word & u64::from(table.mask)) as usize];
                word >>= entry.step.bits();
                input.skip(entry.step.bits());
                *byte = entry.byte;
                table = entry.next;
                if entry.step.is(Action::Emit) {
                    at += 1;
                } else if entry.step.is(Action::EmitAndLookUp) {
                    at += 1;
                    let recent = &text[at.saturating_sub(3)..at];
                    table = self.table(recent.iter().fold(0, |context, &byte| self.order.follow(context, byte)));
                } else if entry.step.is(Action::Fail) {
                    return Err(Malformed("a context has no code"));
                }
            }
        }
        if input.overran() { Err(Malformed::ENDS_EARLY) } else { Ok(()) }
    }
}
