//! Finds every phrase that begins at every position of a text, in one pass.
//!
//! It is an Aho-Corasick automaton of the reversed phrases, in a double array, run from the text's end. Each step is a
//! likely cache miss, so several stretches of the text advance together, without branches.

use std::collections::VecDeque;
use std::hint::select_unpredictable;

use rayon::slice::ParallelSliceMut;

use crate::strings::Strings;

const LANES: usize = 12;
const SHORTEST_SPLIT: usize = 96;

/// A stretch of text still to be scanned, from its end.
#[derive(Clone, Copy)]
struct Lane {
    state: usize,
    start: usize,
    end: usize,
}

impl Lane {
    fn left(&self) -> usize {
        self.end - self.start
    }
}

/// A slot of the double array: the byte that leads here plus one (9 bits), the slot to try when no child fits (27),
/// and the slot of the child for byte 0 (28). Bases are unique, so the byte alone tells whose child a slot is.
#[derive(Clone, Copy, Default)]
struct Node(u64);

impl Node {
    fn new(check: u64, fail: usize, base: usize) -> Self {
        Self(check | (fail as u64) << 9 | (base as u64) << 36)
    }

    fn check(self) -> u64 {
        self.0 & 0x1ff
    }

    fn fail(self) -> usize {
        (self.0 >> 9) as usize & ((1 << 27) - 1)
    }

    fn base(self) -> usize {
        (self.0 >> 36) as usize
    }
}

/// The phrases that begin where a state was reached: their lengths, and where their numbers start in `lists`.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
struct Output {
    mask: u64,
    list: u32,
}

pub(crate) struct Matcher {
    nodes: Vec<Node>,
    outputs: Vec<Output>,
    /// For each phrase, the numbers of the phrases that are prefixes of it, shortest first, itself last.
    lists: Vec<u32>,
    longest: usize,
}

/// What [`Matcher::scan`] found at each position.
#[derive(Default)]
pub(crate) struct Matches {
    /// Bit `n` is set if a phrase of `n + 1` bytes begins here. A caller may clear the highest bits.
    pub masks: Vec<u64>,
    lists: Vec<u32>,
}

/// The lengths in a mask, shortest first.
#[inline(always)]
pub(crate) fn lengths(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let len = (mask != 0).then(|| mask.trailing_zeros() as usize + 1)?;
        mask &= mask - 1;
        Some(len)
    })
}

impl Matcher {
    /// The phrases must include every single byte.
    pub(crate) fn new(phrases: &Strings) -> Self {
        let mut reversed = phrases.clone();
        phrases.ranges().for_each(|range| reversed.bytes[range].reverse());
        let mut sorted: Vec<(&[u8], u32)> = reversed.iter().zip(0..).collect();
        sorted.par_sort_unstable();

        let longest = phrases.iter().map(<[u8]>::len).max().unwrap_or(0);
        let mut matcher =
            Self { nodes: vec![Node::default()], outputs: vec![Output::default()], lists: Vec::new(), longest };
        let mut slots = Slots::new();
        let mut queue = VecDeque::from([(0, 0, &sorted[..])]);
        let (mut children, mut labels) = (Vec::new(), Vec::new());
        while let Some((slot, depth, below)) = queue.pop_front() {
            let node = matcher.nodes[slot];
            let (ending, longer) = below.split_at(below.iter().take_while(|(phrase, _)| phrase.len() == depth).count());
            matcher.outputs[slot] = matcher.output(node.fail(), depth, ending.first().map(|(_, number)| *number));
            if longer.is_empty() {
                // A leaf would always fail: it takes the place of the state that it would fail to.
                let heir = matcher.nodes[node.fail()];
                matcher.nodes[slot] = Node::new(node.check(), heir.fail(), heir.base());
                continue;
            }
            children.extend(longer.chunk_by(|a, b| a.0[depth] == b.0[depth]));
            labels.clear();
            labels.extend(children.iter().map(|child| usize::from(child[0].0[depth])));
            let base = slots.place(&labels);
            if matcher.nodes.len() < base + 256 {
                matcher.nodes.resize(base + 256, Node::default());
                matcher.outputs.resize(base + 256, Output::default());
            }
            matcher.nodes[slot] = Node::new(node.check(), node.fail(), base);
            for (child, &label) in children.drain(..).zip(&labels) {
                let fail = if depth == 0 { 0 } else { matcher.follow(node.fail(), label as u8) };
                matcher.nodes[base + label] = Node::new(label as u64 + 1, fail, 0);
                queue.push_back((base + label, depth + 1, child));
            }
        }
        matcher
    }

    fn output(&mut self, fail: usize, depth: usize, phrase: Option<u32>) -> Output {
        let shorter = self.outputs[fail];
        let Some(phrase) = phrase else { return shorter };
        let list = self.lists.len() as u32;
        self.lists.extend_from_within(shorter.list as usize..(shorter.list + shorter.mask.count_ones()) as usize);
        self.lists.push(phrase);
        Output { mask: shorter.mask | 1 << (depth - 1), list }
    }

    /// One move: to a child, which consumes the byte, or else along the failure link.
    #[inline(always)]
    fn step(&self, state: usize, byte: u8) -> (usize, bool) {
        let node = self.nodes[state];
        let child = node.base() + usize::from(byte);
        let fits = self.nodes[child].check() == u64::from(byte) + 1;
        (select_unpredictable(fits, child, node.fail()), fits)
    }

    fn follow(&self, mut state: usize, byte: u8) -> usize {
        loop {
            let consumed;
            (state, consumed) = self.step(state, byte);
            if consumed {
                return state;
            }
        }
    }

    pub(crate) fn scan(&self, text: &[u8], matches: &mut Matches) {
        let states = &mut matches.lists;
        states.resize(text.len(), 0);
        // A state depends on no more than one phrase's worth of the text after it.
        let lane = |start: usize, end: usize| {
            let after = &text[end..text.len().min(end + self.longest)];
            Lane { state: after.iter().rev().fold(0, |state, &byte| self.follow(state, byte)), start, end }
        };
        let lanes_wanted = if text.len() < LANES * SHORTEST_SPLIT { 1 } else { LANES };
        let bound = |number: usize| text.len() * number.min(lanes_wanted) / lanes_wanted;
        let mut lanes: [Lane; LANES] = std::array::from_fn(|number| lane(bound(number), bound(number + 1)));
        loop {
            lanes.sort_unstable_by_key(Lane::left);
            let slowest = lanes[LANES - 1];
            if lanes[0].left() > 0 {
                self.advance(&mut lanes, text, states);
            } else if slowest.left() >= SHORTEST_SPLIT {
                // Lanes move at different speeds: one that is done takes over half of the slowest.
                lanes[LANES - 1].start = slowest.start.midpoint(slowest.end);
                lanes[0] = lane(slowest.start, lanes[LANES - 1].start);
            } else {
                break;
            }
        }
        for Lane { mut state, start, end } in lanes {
            for at in (start..end).rev() {
                state = self.follow(state, text[at]);
                states[at] = state as u32;
            }
        }
        matches.masks.clear();
        matches.masks.extend(states.iter_mut().map(|state| {
            let output = self.outputs[*state as usize];
            *state = output.list;
            output.mask
        }));
    }

    /// Steps every lane as often as the first, which must be the shortest, has bytes left.
    #[inline(never)]
    fn advance(&self, lanes: &mut [Lane; LANES], text: &[u8], states: &mut [u32]) {
        let states = &mut states[..text.len()];
        for _ in 0..lanes[0].left() {
            for lane in lanes.iter_mut() {
                let at = lane.end - 1;
                let (next, consumed) = self.step(lane.state, text[at]);
                states[at] = next as u32;
                (lane.state, lane.end) = (next, lane.end - usize::from(consumed));
            }
        }
    }

    /// The number of the phrase of `len` bytes at `at`, which the mask there must list.
    #[inline(always)]
    pub(crate) fn phrase(&self, matches: &Matches, at: usize, len: usize) -> usize {
        let shorter = (matches.masks[at] & ((1 << (len - 1)) - 1)).count_ones();
        self.lists[(matches.lists[at] + shorter) as usize] as usize
    }
}

/// Finds room in the double array, trying 64 bases at once.
struct Slots {
    taken: Vec<u64>,
    bases: Vec<u64>,
    /// For each byte, a word of `bases` below which a lone child with that byte cannot fit.
    first_fit: [usize; 256],
    top_word: usize,
}

impl Slots {
    fn new() -> Self {
        Self { taken: vec![1], bases: Vec::new(), first_fit: [0; 256], top_word: 0 }
    }

    fn place(&mut self, labels: &[usize]) -> usize {
        let lone = labels.len() == 1;
        let mut word = if lone { self.first_fit[labels[0]] } else { self.top_word.saturating_sub(4) };
        let base = loop {
            if self.taken.len() < word + 6 {
                self.taken.resize(word + 64, 0);
                self.bases.resize(word + 64, 0);
            }
            let blocked = labels.iter().fold(self.bases[word], |blocked, label| {
                let pair =
                    u128::from(self.taken[word + label / 64]) | u128::from(self.taken[word + label / 64 + 1]) << 64;
                blocked | (pair >> (label % 64)) as u64
            });
            if blocked != u64::MAX {
                break word * 64 + blocked.trailing_ones() as usize;
            }
            word += 1;
        };
        if lone {
            self.first_fit[labels[0]] = word;
        }
        self.top_word = self.top_word.max(word);
        self.bases[word] |= 1 << (base % 64);
        labels.iter().for_each(|label| self.taken[(base + label) / 64] |= 1 << ((base + label) % 64));
        base
    }
}
