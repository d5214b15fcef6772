//! Parses a frame into the phrases and copies that take the fewest bits, or nearly so.
//!
//! It keeps the cheapest way to each byte. A copy names codewords, so its source must be *settled*: part of every way that
//! is still open.

use super::prices::{A_BIT, Prices};
use super::symbols::*;
use crate::codec::dictionary::encode::matcher::{Matcher, Matches, lengths};
use crate::util::text::common_prefix;

/// How many places a copy is looked for in.
const SOURCES_TRIED: usize = 8;
/// A copy takes longer to decode than a phrase, so it must save this much.
const COPY_PENALTY: u32 = 2 * A_BIT;
/// A way that costs this much more than the one that reaches furthest is not followed.
const HOPELESS: u32 = 8 * A_BIT;
/// The text of a copy that is so long is not parsed in any other way, but for its last bytes.
const LONG_COPY: usize = 96;
const LAST_BYTES: usize = 24;
const LONGEST_COPY: usize = (1 << 12) - 1;
/// The open ways are looked at after so many bytes.
const SETTLE_EVERY: usize = 12;
const MOST_HASH_BITS: u32 = 13;
const NONE: u16 = u16::MAX;

/// The cheapest way to a byte. From the highest bit: its price (24 bits); the length of its last codeword (12); the
/// context after that (8); and the codeword (20), which is a phrase, or a flag with a copy's source and symbol.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Way(u64);

impl Way {
    const NONE: Self = Self(u64::MAX);
    const IS_COPY: u32 = 1 << 19;

    #[inline(always)]
    fn new(price: u32, len: usize, context: u8, codeword: u32) -> Self {
        Self(u64::from(price) << 40 | (len as u64) << 28 | u64::from(context) << 20 | u64::from(codeword))
    }

    fn price(self) -> u32 {
        (self.0 >> 40) as u32
    }

    fn len(self) -> usize {
        (self.0 >> 28) as usize & LONGEST_COPY
    }

    fn context(self) -> u8 {
        (self.0 >> 20) as u8
    }

    /// Its last codeword, which has this index in the frame.
    fn step(self, index: usize) -> Step {
        let number = self.0 as u32 % Self::IS_COPY;
        if self.0 as u32 & Self::IS_COPY == 0 {
            return Step::Phrase(number);
        }
        let source = number as usize / COPIES;
        Step::Copy { distance: (index - source) as u16, count: (number as usize % COPIES + 1) as u8 }
    }
}

#[derive(Default)]
pub(super) struct Parser {
    matches: Matches,
    /// For each byte: the way to it, and once that is final, how many codewords it has.
    ways: Vec<Way>,
    counts: Vec<u16>,
    /// The last byte that some way leads to.
    furthest: usize,
    /// The settled codewords; where each begins, and the last ends; and the context after each.
    steps: Vec<Step>,
    starts: Vec<u16>,
    contexts: Vec<u8>,
    /// The last settled codeword whose text begins with bytes of each hash, and for each codeword the one before.
    heads: Vec<u16>,
    earlier: Vec<u16>,
    /// Working space for settling.
    is_on_a_way: Vec<bool>,
    ends: Vec<usize>,
}

impl Parser {
    /// The text has at most [`FRAME_BYTES`] bytes.
    pub(super) fn parse(&mut self, matcher: &Matcher, prices: &Prices, text: &[u8]) -> &[Step] {
        matcher.scan(text, &mut self.matches);
        self.reset(text.len());
        let mut at = 0;
        let mut due = SETTLE_EVERY;
        while at < text.len() {
            if at >= due {
                let settled = self.last_common_byte(at);
                self.settle(text, settled);
                // Ways that stay apart for long are looked at less often, which keeps the work linear.
                due = at + SETTLE_EVERY.max((self.furthest - settled) / 8);
            }
            let way = self.ways[at];
            if way == Way::NONE || way.price() > self.ways[self.furthest].price() + HOPELESS {
                at += 1;
                continue;
            }
            self.counts[at] = if at == 0 { 0 } else { self.counts[at - way.len()] + 1 };
            self.try_phrases(matcher, prices, at, way);
            let longest = self.try_copies(prices, text, at, way);
            at += if longest >= LONG_COPY { longest - LAST_BYTES } else { 1 };
        }
        self.settle(text, text.len());
        &self.steps
    }

    fn reset(&mut self, len: usize) {
        self.ways.clear();
        self.ways.resize(len + 1, Way::NONE);
        self.ways[0] = Way::new(0, 0, END, 0);
        self.counts.resize(len + 1, 0);
        self.furthest = 0;
        self.steps.clear();
        self.starts.clear();
        self.starts.push(0);
        self.contexts.clear();
        self.heads.clear();
        self.heads.resize(len.next_power_of_two().min(1 << MOST_HASH_BITS), NONE);
        self.earlier.clear();
    }

    #[inline(always)]
    fn slot(&self, text: &[u8], at: usize) -> Option<usize> {
        let hash = u32::from_le_bytes(*text[at..].first_chunk()?).wrapping_mul(0x9e37_79b1);
        Some((hash >> (32 - MOST_HASH_BITS)) as usize & (self.heads.len() - 1))
    }

    #[inline(always)]
    fn try_phrases(&mut self, matcher: &Matcher, prices: &Prices, at: usize, way: Way) {
        let mask = self.matches.masks[at];
        let symbols = prices.symbols_after(way.context());
        for (len, &phrase) in lengths(mask).zip(matcher.phrases(&self.matches, at)) {
            let own = prices.phrases[phrase as usize];
            let price = way.price() + u32::from(symbols[usize::from(own.class)]) + u32::from(own.in_class);
            let best = &mut self.ways[at + len];
            *best = Way::new(price, len, own.class, phrase).min(*best);
        }
        self.furthest = self.furthest.max(at + mask.ilog2() as usize + 1);
    }

    /// Returns the length of the longest.
    #[inline(always)]
    fn try_copies(&mut self, prices: &Prices, text: &[u8], at: usize, way: Way) -> usize {
        let Some(slot) = self.slot(text, at) else { return 0 };
        let symbols = prices.symbols_after(way.context());
        let mut longest = 0;
        let mut next = self.heads[slot];
        for _ in 0..SOURCES_TRIED {
            if next == NONE {
                break;
            }
            let source = usize::from(next);
            next = self.earlier[source];
            let from = usize::from(self.starts[source]);
            if text.get(from + longest) != text.get(at + longest) {
                continue;
            }
            let ends = &self.starts[source + 1..self.starts.len().min(source + 1 + COPIES)];
            let source_end = usize::from(ends[ends.len() - 1]).min(from + LONGEST_COPY);
            let shared = common_prefix(&text[from..source_end], &text[at..]);
            let distance = usize::from(self.counts[at]) - source;
            for (symbol, &end) in ends.iter().enumerate() {
                let len = usize::from(end) - from;
                if len > shared {
                    break;
                }
                let own = u32::from(symbols[symbol]) + prices.of_distance(symbol, distance) + COPY_PENALTY;
                let codeword = Way::IS_COPY | (source * COPIES + symbol) as u32;
                let best = &mut self.ways[at + len];
                *best = Way::new(way.price() + own, len, self.contexts[source + symbol], codeword).min(*best);
                longest = longest.max(len);
            }
        }
        self.furthest = self.furthest.max(at + longest);
        longest
    }

    /// The last byte that all the ways to `at` and beyond pass through.
    fn last_common_byte(&mut self, at: usize) -> usize {
        let settled = usize::from(self.starts[self.steps.len()]);
        self.is_on_a_way.clear();
        self.is_on_a_way.resize(at - settled, false);
        self.is_on_a_way.extend(self.ways[at..=self.furthest].iter().map(|&way| way != Way::NONE));
        let mut open = self.is_on_a_way[at - settled..].iter().filter(|&&is_open| is_open).count();
        for end in (settled + 1..=self.furthest).rev() {
            if !self.is_on_a_way[end - settled] {
                continue;
            } else if open == 1 && end <= at {
                return end;
            }
            let start = end - self.ways[end].len();
            open -= usize::from(std::mem::replace(&mut self.is_on_a_way[start - settled], true));
        }
        settled
    }

    /// Settles the codewords of the way to a byte.
    fn settle(&mut self, text: &[u8], mut end: usize) {
        let settled = usize::from(self.starts[self.steps.len()]);
        while end > settled {
            self.ends.push(end);
            end -= self.ways[end].len();
        }
        while let Some(end) = self.ends.pop() {
            let way = self.ways[end];
            let index = self.steps.len();
            let slot = self.slot(text, end - way.len());
            self.earlier.push(slot.map_or(NONE, |slot| std::mem::replace(&mut self.heads[slot], index as u16)));
            self.steps.push(way.step(index));
            self.starts.push(end as u16);
            self.contexts.push(way.context());
        }
    }
}
