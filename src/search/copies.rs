//! Tells whether a block of `phrase-lz` could hold a needle, without decoding it.
//!
//! Every byte of the block was first spelt by a phrase in it, so a match's anchor lies in a phrase that passes the prefilter, or
//! in a copy of one. From the end of such a phrase a needle is *under way*. It is followed through the next codewords, and
//! through those after each copy that ends at the same place.

use std::cell::RefCell;
use std::ops::Range;

use super::automaton::Automaton;
use crate::codec::bits::{Codewords, GROUP, for_width};
use crate::codec::dictionary::Phrases;
use crate::codec::phrase_lz::copy::distance_and_count;

/// Copies within copies are followed no deeper than this. The block then passes.
const DEEPEST: usize = 24;

thread_local! {
    /// Whether any needle is under way before each codeword of the block. It is all false between blocks.
    static IS_UNDER_WAY: RefCell<Vec<bool>> = const { RefCell::new(Vec::new()) };
}

pub(super) struct CopyFollower<'a> {
    pub automaton: &'a Automaton,
    pub phrases: &'a Phrases,
    /// For each codeword, 1 if its phrase could cover an anchor.
    pub passes: &'a [u8],
    pub before_anchors: u64,
}

/// The needles that are under way before a codeword, for the codewords that have any. They ascend.
type States = Vec<(usize, u64)>;

impl CopyFollower<'_> {
    /// `next_passing` gives the first phrase from a codeword on that passes. A block that is malformed passes too.
    pub(super) fn may_hold(
        &self,
        block: Codewords,
        bits: usize,
        next_passing: impl Fn(usize) -> Option<usize>,
    ) -> bool {
        IS_UNDER_WAY.with_borrow_mut(|flags| {
            flags.resize(flags.len().max(block.count + 1), false);
            let mut states = States::new();
            let is_clear = self.follow(block, bits, next_passing, flags, &mut states).is_some();
            states.iter().for_each(|&(index, _)| flags[index] = false);
            !is_clear
        })
    }

    /// `None` as soon as a needle may be there.
    fn follow(
        &self,
        block: Codewords,
        bits: usize,
        next_passing: impl Fn(usize) -> Option<usize>,
        flags: &mut [bool],
        states: &mut States,
    ) -> Option<()> {
        let farthest_copy = distance_and_count((1usize << bits).saturating_sub(self.phrases.len())).0;
        let mut state = 0;
        let mut index = 0;
        while index < block.count {
            if state == 0 {
                let reached_by_copies = states.last().map_or(0, |&(last, _)| block.count.min(last + farthest_copy));
                let near = for_width!(bits, BITS => self.next_start::<BITS>(block, index..reached_by_copies, flags));
                let Some(next) = near.or_else(|| next_passing(index.max(reached_by_copies))) else { return Some(()) };
                index = next;
            }
            self.go_through(block, bits, index..index + 1, &mut state, 0)?;
            state |= self.begun_in(block.get(index, bits), index, states)?;
            index += 1;
            if state != 0 {
                flags[index] = true;
                states.push((index, state));
            }
        }
        // A needle may go on in the next block.
        (state == 0).then_some(())
    }

    /// The first of some codewords that passes, or is a copy at whose end a needle is under way.
    #[inline(never)]
    fn next_start<const BITS: usize>(&self, block: Codewords, indices: Range<usize>, flags: &[bool]) -> Option<usize> {
        let passes = &self.passes[..1 << BITS];
        let phrase_count = self.phrases.len();
        let is_start = |index: usize, codeword: usize| {
            let (distance, count) = distance_and_count(codeword.wrapping_sub(phrase_count));
            // Without a branch, as copies come at random. Nothing is ever under way before the first codeword.
            let end =
                std::hint::select_unpredictable(codeword < phrase_count, 0, (index + count).wrapping_sub(distance));
            flags[end.min(flags.len() - 1)] | (passes[codeword] != 0)
        };
        for first in indices.clone().step_by(GROUP) {
            let group = block.group::<BITS>(first);
            let starts: [bool; GROUP] = std::array::from_fn(|place| is_start(first + place, group[place]));
            if starts != [false; GROUP] {
                return (first..indices.end.min(first + GROUP)).find(|index| starts[index - first]);
            }
        }
        None
    }

    /// The codewords that a copy at an index stands for. `None` if it is malformed.
    fn source_of(&self, codeword: usize, index: usize) -> Option<Range<usize>> {
        let (distance, count) = distance_and_count(codeword - self.phrases.len());
        let start = index.checked_sub(distance).filter(|_| count <= distance)?;
        Some(start..start + count)
    }

    /// Takes the needles that are under way through some codewords. `None` if one may come to its end.
    fn go_through(
        &self,
        block: Codewords,
        bits: usize,
        indices: Range<usize>,
        state: &mut u64,
        depth: usize,
    ) -> Option<()> {
        for index in indices {
            let codeword = block.get(index, bits);
            if *state == 0 {
                break;
            } else if codeword >= self.phrases.len() {
                let source = self.source_of(codeword, index).filter(|_| depth < DEEPEST)?;
                self.go_through(block, bits, source, state, depth + 1)?;
            } else if self.automaton.go_on(state, self.phrases.get(codeword)) {
                return None;
            }
        }
        Some(())
    }

    /// The needles whose anchors lie in a codeword, and that are under way at its end. `None` if one may end inside it.
    fn begun_in(&self, codeword: usize, index: usize, states: &States) -> Option<u64> {
        if codeword >= self.phrases.len() {
            let end = self.source_of(codeword, index)?.end;
            let found = states.binary_search_by_key(&end, |&(index, _)| index);
            return Some(found.map_or(0, |place| states[place].1));
        } else if self.passes[codeword] == 0 {
            return Some(0);
        }
        let mut state = self.before_anchors;
        let seen = self.automaton.read(&mut state, self.phrases.get(codeword));
        (seen & self.automaton.lasts == 0).then_some(state & !self.before_anchors)
    }
}
