//! Finds every phrase that begins at every position of a text, in one pass.
//!
//! It is an Aho-Corasick automaton of the reversed phrases, in a double array, run from the text's end. Each step is a
//! likely cache miss, so several stretches of the text advance together, without branches.

use std::collections::VecDeque;
use std::hint::select_unpredictable;

use super::base_allocator::BaseAllocator;
use super::sorted::sorted;
use crate::util::strings::Strings;

/// More would not fit the registers.
const LANES: usize = 7;
const SHORTEST_SPLIT: usize = 96;

/// A stretch of text still to be scanned, from its end.
#[derive(Clone, Copy)]
struct Lane {
    node: Node,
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

pub(crate) struct Matcher {
    /// Every node's failure link lies in this array, and so do the 256 slots from its base. [`Matcher::advance`] rests on that.
    nodes: Vec<Node>,
    /// For each state, the lengths of the phrases that begin where it was reached. It is read for every byte of text,
    /// so the upper halves, which most dictionaries do without, are kept apart.
    masks: [Vec<u32>; 2],
    /// For each state, where the numbers of those phrases start in `lists`, shortest first.
    firsts: Vec<u32>,
    lists: Vec<u32>,
    pub(in crate::codec) longest: usize,
}

/// What [`Matcher::scan`] found at each position.
#[derive(Default)]
pub(crate) struct Matches {
    /// Bit `n` is set if a phrase of `n + 1` bytes begins here. A caller may clear the highest bits.
    pub masks: Vec<u64>,
    states: Vec<u32>,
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
        let (reversed, numbers) = sorted(&reversed);
        let sorted: Vec<(&[u8], u32)> = reversed.iter().zip(numbers).collect();

        let longest = phrases.iter().map(<[u8]>::len).max().unwrap_or(0);
        let mut matcher =
            Self { nodes: Vec::new(), masks: Default::default(), firsts: Vec::new(), lists: Vec::new(), longest };
        let mut allocator = BaseAllocator::new();
        matcher.grow(1);
        let mut queue = VecDeque::from([(0, 0, &sorted[..])]);
        let mut children = Vec::new();
        let mut labels = Vec::new();
        while let Some((slot, depth, below)) = queue.pop_front() {
            let node = matcher.nodes[slot];
            let (ending, longer) = below.split_at(below.iter().take_while(|(phrase, _)| phrase.len() == depth).count());
            matcher.list_phrases(slot, depth, ending.first().map(|(_, number)| *number));
            if longer.is_empty() {
                // A leaf would always fail: it takes the place of the state that it would fail to.
                let heir = matcher.nodes[node.fail()];
                matcher.nodes[slot] = Node::new(node.check(), heir.fail(), heir.base());
                continue;
            }
            children.extend(longer.chunk_by(|a, b| a.0[depth] == b.0[depth]));
            labels.clear();
            labels.extend(children.iter().map(|child| usize::from(child[0].0[depth])));
            let base = allocator.place(&labels);
            matcher.grow(base + 256);
            matcher.nodes[slot] = Node::new(node.check(), node.fail(), base);
            for (child, &label) in children.drain(..).zip(&labels) {
                let fail = if depth == 0 { 0 } else { matcher.follow(node.fail(), label as u8) };
                matcher.nodes[base + label] = Node::new(label as u64 + 1, fail, 0);
                queue.push_back((base + label, depth + 1, child));
            }
        }
        let slots = matcher.nodes.len();
        assert!(matcher.nodes.iter().all(|node| node.fail() < slots && node.base() + 256 <= slots));
        matcher
    }

    fn grow(&mut self, slots: usize) {
        if self.nodes.len() < slots {
            let slots = slots.next_multiple_of(512);
            self.nodes.resize(slots, Node::default());
            self.masks.iter_mut().chain([&mut self.firsts]).for_each(|array| array.resize(slots, 0));
        }
    }

    /// A state has the phrases of the one that it fails to, and perhaps one of its own depth.
    fn list_phrases(&mut self, slot: usize, depth: usize, own: Option<u32>) {
        let fail = self.nodes[slot].fail();
        let mut mask = self.mask(fail);
        let mut first = self.firsts[fail];
        if let Some(phrase) = own {
            let shorter = first as usize..(first + mask.count_ones()) as usize;
            mask |= 1 << (depth - 1);
            first = self.lists.len() as u32;
            self.lists.extend_from_within(shorter);
            self.lists.push(phrase);
        }
        self.masks[0][slot] = mask as u32;
        self.masks[1][slot] = (mask >> 32) as u32;
        self.firsts[slot] = first;
    }

    #[inline(always)]
    fn mask(&self, state: usize) -> u64 {
        u64::from(self.masks[0][state]) | u64::from(self.masks[1][state]) << 32
    }

    fn follow(&self, mut state: usize, byte: u8) -> usize {
        loop {
            let child = self.nodes[state].base() + usize::from(byte);
            if self.nodes[child].check() == u64::from(byte) + 1 {
                return child;
            }
            state = self.nodes[state].fail();
        }
    }

    #[allow(unsafe_code)]
    pub(crate) fn scan(&self, text: &[u8], matches: &mut Matches) {
        let states = &mut matches.states;
        states.resize(text.len(), 0);
        // A state depends on no more than one phrase's worth of the text after it.
        let lane = |start: usize, end: usize| {
            let after = &text[end..text.len().min(end + self.longest)];
            let state = after.iter().rev().fold(0, |state, &byte| self.follow(state, byte));
            Lane { node: self.nodes[state], start, end }
        };
        let lanes_wanted = if text.len() < LANES * SHORTEST_SPLIT { 1 } else { LANES };
        let bound = |number: usize| text.len() * number.min(lanes_wanted) / lanes_wanted;
        let mut lanes: [Lane; LANES] = std::array::from_fn(|number| lane(bound(number), bound(number + 1)));
        loop {
            lanes.sort_unstable_by_key(Lane::left);
            let slowest = lanes[LANES - 1];
            if lanes[0].left() > 0 {
                // SAFETY: the lanes' nodes came from `self.nodes`.
                unsafe { self.advance(&mut lanes, text, states) };
            } else if slowest.left() >= SHORTEST_SPLIT {
                // Lanes move at different speeds: one that is done takes over half of the slowest.
                lanes[LANES - 1].start = slowest.start.midpoint(slowest.end);
                lanes[0] = lane(slowest.start, lanes[LANES - 1].start);
            } else {
                break;
            }
        }
        for lane in lanes {
            let mut alone = [lane];
            while alone[0].left() > 0 {
                // SAFETY: as above.
                unsafe { self.advance(&mut alone, text, states) };
            }
        }
        matches.masks.clear();
        if self.longest <= 32 {
            matches.masks.extend(states.iter().map(|&state| u64::from(self.masks[0][state as usize])));
        } else {
            matches.masks.extend(states.iter().map(|&state| self.mask(state as usize)));
        }
    }

    /// Steps every lane as often as the first, which must be the shortest, has bytes left. A step is to a child, which
    /// consumes the byte, or else along the failure link. Checks of bounds would make it a quarter slower.
    ///
    /// # Safety
    /// Each lane's node is one of this matcher's.
    #[inline(never)]
    #[allow(unsafe_code)]
    unsafe fn advance<const N: usize>(&self, lanes: &mut [Lane; N], text: &[u8], states: &mut [u32]) {
        let nodes = &self.nodes[..];
        let states = &mut states[..text.len()];
        let steps = lanes[0].left();
        assert!(lanes.iter().all(|lane| (steps..=text.len()).contains(&lane.end)));
        let mut moving = lanes.map(|lane| (lane.node.0, lane.end));
        for _ in 0..steps {
            for (node, end) in &mut moving {
                let at = *end - 1;
                // SAFETY: a step lowers `end` by at most 1, so by the assertion `at` lies in the text.
                let byte = unsafe { *text.get_unchecked(at) };
                let slot = Node(*node).base() + usize::from(byte);
                // SAFETY: the node came from `nodes`, whose bases `new` has checked.
                let child = unsafe { *nodes.get_unchecked(slot) };
                // SAFETY: likewise for their failure links.
                let fail = unsafe { *nodes.get_unchecked(Node(*node).fail()) };
                let fits = child.check() == u64::from(byte) + 1;
                // SAFETY: there is a state for each byte of the text.
                unsafe { *states.get_unchecked_mut(at) = slot as u32 };
                *node = select_unpredictable(fits, child.0, fail.0);
                *end -= usize::from(fits);
            }
        }
        for (lane, (node, end)) in lanes.iter_mut().zip(moving) {
            lane.node = Node(node);
            lane.end = end;
        }
    }

    /// The numbers of the phrases at `at`, shortest first, and then others of no meaning.
    #[inline(always)]
    pub(crate) fn phrases(&self, matches: &Matches, at: usize) -> &[u32] {
        &self.lists[self.firsts[matches.states[at] as usize] as usize..]
    }

    /// The number of the phrase of `len` bytes at `at`, which the mask there must list.
    #[inline(always)]
    pub(crate) fn phrase(&self, matches: &Matches, at: usize, len: usize) -> usize {
        let shorter = (matches.masks[at] & ((1 << (len - 1)) - 1)).count_ones();
        self.lists[(self.firsts[matches.states[at] as usize] + shorter) as usize] as usize
    }
}
