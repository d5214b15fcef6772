//! Parses a block into phrases and copies several times as fast as the beam search, into a few percent more codewords.
//!
//! Of the few longest ways to go on, it takes the one after which the next codeword reaches furthest.

use std::ops::Range;

use super::copy::{self, COUNT_BITS};
use super::parse::Step;
use crate::codec::dictionary::encode::matcher::{Matcher, Matches};
use crate::util::text::common_prefix;

/// How many ways to go on are tried.
const ENDS_TRIED: usize = 5;
/// The bytes of the two starts that are hashed. The long one finds the better copies, and the short one more of them.
const SHORT_START: u32 = 6;
const LONG_START: u32 = 13;
const HASH_BITS: u32 = 13;

/// The text of `count` settled codewords, from the one numbered `source` on.
#[derive(Clone, Copy, Default)]
struct Found {
    source: usize,
    count: usize,
    len: usize,
}

#[derive(Default)]
pub(super) struct QuickParser {
    matches: Matches,
    /// Where each settled codeword begins, and where the last ends.
    starts: Vec<u32>,
    /// For each hash of a short start and of a long one, the last settled codeword whose text begins so.
    latest: Vec<[u32; 2]>,
}

#[inline(always)]
fn hashes(text: &[u8], at: usize) -> Option<[usize; 2]> {
    let bytes = u128::from_le_bytes(*text[at..].first_chunk()?);
    let first = bytes as u64;
    let rest = (bytes >> 64) as u64 & u64::MAX >> (128 - 8 * LONG_START);
    let short = (first << (64 - 8 * SHORT_START)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let long = first.wrapping_mul(0xff51_afd7_ed55_8ccd) ^ rest.wrapping_mul(0xc4ce_b9fe_1a85_ec53);
    Some([short, long].map(|hash| (hash >> (64 - HASH_BITS)) as usize))
}

impl QuickParser {
    /// As [`Parser::parse`](super::parse::Parser::parse).
    pub(super) fn parse(
        &mut self,
        matcher: &Matcher,
        copies: usize,
        text: &[u8],
        mut emit: impl FnMut(Range<usize>, Step),
    ) {
        matcher.scan(text, &mut self.matches);
        self.starts.clear();
        self.starts.push(0);
        self.latest.clear();
        self.latest.resize(1 << HASH_BITS, [0; 2]);
        let window = copies >> COUNT_BITS;

        let mut at = 0;
        // The copy that could begin here, if it is longer than any phrase.
        let mut copy = Found::default();
        while at < text.len() {
            let (len, next_copy) = self.choose(text, at, copy.len, window);
            let index = self.starts.len() - 1;
            let step = if len == copy.len {
                Step::Copy(copy::number(index - copy.source, copy.count))
            } else {
                Step::Phrase(matcher.phrase(&self.matches, at, len) as u32)
            };
            emit(at..at + len, step);
            if let Some([short, long]) = hashes(text, at) {
                self.latest[short][0] = index as u32;
                self.latest[long][1] = index as u32;
            }
            at += len;
            self.starts.push(at as u32);
            copy = next_copy;
        }
    }

    /// The length of the codeword at a place, and the copy that could follow it.
    #[inline(always)]
    fn choose(&self, text: &[u8], at: usize, copy_len: usize, window: usize) -> (usize, Found) {
        let mut phrases = self.matches.masks[at];
        let mut best = (0, Found::default());
        let mut best_reach = 0;
        for turn in 0..ENDS_TRIED {
            let len = if turn == 0 && copy_len > 0 {
                copy_len
            } else if phrases == 0 {
                break;
            } else {
                let longest = phrases.ilog2();
                phrases ^= 1 << longest;
                longest as usize + 1
            };
            let end = at + len;
            let Some(next_phrases) = self.matches.masks.get(end) else { return (len, Found::default()) };
            let phrase_len = next_phrases.ilog2() as usize + 1;
            // It must pass both the phrase there and the best so far.
            let to_beat = phrase_len.max(best_reach.max(end) - end);
            let next_copy = self.find_copy(text, end, to_beat, window);
            let reach = end + phrase_len.max(next_copy.len);
            if reach > best_reach {
                best_reach = reach;
                best = (len, next_copy);
            }
        }
        best
    }

    /// A copy of more than `to_beat` bytes that could be the codeword after the next; or else an empty one.
    #[inline(always)]
    fn find_copy(&self, text: &[u8], at: usize, mut to_beat: usize, window: usize) -> Found {
        let mut found = Found::default();
        let Some([short, long]) = hashes(text, at) else { return found };
        for source in [self.latest[long][1], self.latest[short][0]] {
            let source = source as usize;
            let from = self.starts[source] as usize;
            // The byte that it needs beyond the rival's, and the three before that.
            let last_needed = |start: usize| text.get(start + to_beat.max(3) - 3..)?.first_chunk::<4>();
            if last_needed(at).is_none_or(|bytes| Some(bytes) != last_needed(from))
                || self.starts.len() - source > window
            {
                continue;
            }
            let ends = &self.starts[source + 1..self.starts.len().min(source + (1 << COUNT_BITS) + 1)];
            let Some(&last_end) = ends.last() else { continue };
            let shared = common_prefix(&text[from..last_end as usize], &text[at..]);
            let count = ends.iter().filter(|&&end| end as usize <= from + shared).count();
            let len = self.starts[source + count] as usize - from;
            if len > to_beat {
                to_beat = len;
                found = Found { source, count, len };
            }
        }
        found
    }
}
