//! Walks a map that `tantivy-fst` built.
//!
//! That crate's own reader panics on malformed bytes and cannot check pages as it goes. This one returns errors, checks
//! only the pages that it touches, and can advance several look-ups together. Every transition leads to a lower
//! address, so no walk can loop.

use byteorder::{ByteOrder, LittleEndian};

use crate::Result;
use crate::format::{Chunk, Plan, Region};

/// The bytes that the format abbreviates, in the order of their numbers from 1, and room to load past them.
const COMMON_INPUTS: &[u8; 63 + 15] = b"te/oasripcnw.hlm-du012g=:bf3y5&_4v9678k%?xCDASFIBEjPTzRNM+LOqHG               ";
/// Each byte's number among those, or 255.
const NUMBERS: [u8; 256] = {
    let mut numbers = [u8::MAX; 256];
    let mut index = 0;
    while index < 63 {
        numbers[COMMON_INPUTS[index] as usize] = index as u8 + 1;
        index += 1;
    }
    numbers
};
/// The top bits of a node's last byte when it has one transition, to the node just before it, with no output.
const ONE_TO_NEXT: u8 = 0b11;
const ONE: u8 = 0b10;
/// A node with more transitions than this has an index of 256 bytes.
const INDEXED_ABOVE: usize = 32;

pub(super) struct Fst(pub Region);

/// A node, decoded as far as its transitions' place. They are stored last first.
#[derive(Default)]
pub(super) struct Node<'a> {
    count: usize,
    /// The final output, the outputs, the distances, the inputs, and the index if there is one.
    bytes: Chunk<'a>,
    /// Where the inputs begin: among the common ones if it has that flag, and else in `bytes`.
    inputs: usize,
    is_common: bool,
    output_size: usize,
    distance_size: usize,
    is_final: bool,
    /// The address of its first byte.
    start: usize,
}

/// Loads a whole word, as a loop over so few bytes would end on a mispredicted branch.
#[inline(always)]
fn unpack(bytes: &[u8], at: usize, size: usize) -> u64 {
    let word = bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |word| u64::from_le_bytes(*word));
    word & !u64::MAX.unbounded_shl(8 * size as u32)
}

impl Node<'_> {
    pub(super) fn len(&self) -> usize {
        self.count
    }

    /// The inputs, then the index if there is one, then at least 16 bytes more.
    #[inline(always)]
    fn inputs(&self) -> &[u8] {
        let bytes = if self.is_common { COMMON_INPUTS } else { self.bytes.with_slack() };
        &bytes[self.inputs..]
    }

    /// The input of transition `number`; they ascend.
    pub(super) fn input(&self, number: usize) -> u8 {
        self.inputs()[self.len() - 1 - number]
    }

    #[inline(always)]
    fn find(&self, byte: u8) -> Option<usize> {
        if self.count > INDEXED_ABOVE {
            let number = usize::from(self.inputs()[self.count + usize::from(byte)]);
            return (number < self.count).then_some(number);
        }
        const ONES: u128 = u128::MAX / 255;
        let mut at = 0;
        loop {
            let inputs = u128::from_le_bytes(*self.inputs().get(at..)?.first_chunk()?);
            let differing = inputs ^ (ONES * u128::from(byte));
            // The lowest byte that is zero gets its top bit set.
            let zero_bytes = differing.wrapping_sub(ONES) & !differing & ONES << 7;
            let place = zero_bytes.trailing_zeros() as usize / 8;
            at += place;
            if place < 16 || at >= self.count {
                return self.count.checked_sub(at + 1);
            }
        }
    }

    /// The address that transition `number` leads to, and its output.
    #[inline(always)]
    pub(super) fn follow(&self, number: usize) -> (usize, u64) {
        let stored = self.len() - 1 - number;
        let outputs = usize::from(self.is_final) * self.output_size;
        let distances = outputs + self.len() * self.output_size;
        let distance = unpack(self.bytes.with_slack(), distances + stored * self.distance_size, self.distance_size);
        let address = match distance {
            _ if self.distance_size == 0 => self.start.wrapping_sub(1),
            0 => 0,
            distance => self.start.checked_sub(distance as usize).unwrap_or(usize::MAX),
        };
        (address, unpack(self.bytes.with_slack(), outputs + stored * self.output_size, self.output_size))
    }

    pub(super) fn final_output(&self) -> Option<u64> {
        self.is_final.then(|| unpack(self.bytes.with_slack(), 0, self.output_size))
    }
}

/// A look-up under way.
#[derive(Clone, Copy)]
pub(super) struct Walk<'a> {
    rest: &'a [u8],
    address: usize,
    output: u64,
}

impl Fst {
    /// `None` for a map with no keys, which is stored as nothing.
    #[inline]
    pub(super) fn root(&self) -> Result<Option<usize>> {
        let len = self.0.len();
        if len == 0 {
            return Ok(None);
        }
        Ok(Some(LittleEndian::read_u64(&self.0.get(len.wrapping_sub(8)..len)?) as usize))
    }

    /// A node's address is that of its last byte. Address 0 is the final node with nothing else.
    #[inline(always)]
    pub(super) fn node(&self, address: usize) -> Result<Node<'_>> {
        if address == 0 {
            return Ok(Node { is_final: true, ..Node::default() });
        }
        let end = address.wrapping_add(1);
        let [before_last, last, state] = self.0.record_at::<[u8; 3]>(end.wrapping_sub(3))?;
        let kind = state >> 6;
        let low = usize::from(state & 0x3f);
        // Without a number in the state, the input or the count has a byte of its own.
        let has_own_byte = low == 0;
        let has_sizes = kind != ONE_TO_NEXT;
        let head = 1 + usize::from(has_own_byte) + usize::from(has_sizes);
        let sizes = match (has_sizes, has_own_byte) {
            (false, _) => 0,
            (true, true) => usize::from(before_last),
            (true, false) => usize::from(last),
        };
        let count = match (kind, low, last) {
            (ONE.., ..) => 1,
            (_, 0, 1) => 256,
            (_, 0, count) => usize::from(count),
            _ => low,
        };
        let distance_size = sizes >> 4;
        let output_size = sizes & 15;
        let is_final = kind == 0b01;
        let packed_len = count * distance_size + (count + usize::from(is_final)) * output_size;
        let index_len = if count > INDEXED_ABOVE { 256 } else { 0 };
        let listed = if kind >= ONE { 0 } else { count + index_len };
        let start = end.wrapping_sub(head + listed + packed_len);
        let bytes = self.0.get(start..end)?;
        let (inputs, is_common) = match (kind, low) {
            (ONE.., 0) => (end - 2 - start, false),
            (ONE.., _) => (low - 1, true),
            _ => (packed_len, false),
        };
        Ok(Node { count, bytes, inputs, is_common, output_size, distance_size, is_final, start })
    }

    /// Passes the nodes with one transition at the walk's address, then one more node. Returns the answer once there
    /// is one.
    #[inline(always)]
    pub(super) fn advance(&self, walk: &mut Walk) -> Result<Option<Option<u64>>> {
        self.pass_links(walk);
        let node = self.node(walk.address)?;
        let Some(&byte) = walk.rest.split_off_first() else {
            return Ok(Some(node.final_output().map(|output| walk.output.wrapping_add(output))));
        };
        let Some(number) = node.find(byte) else { return Ok(Some(None)) };
        let (address, output) = node.follow(number);
        walk.address = address;
        walk.output = walk.output.wrapping_add(output);
        Ok(None)
    }

    /// Most nodes of a long id have one transition, on a common byte and with no output. This passes those that match,
    /// without decoding each in full.
    #[inline(always)]
    fn pass_links(&self, walk: &mut Walk) {
        const WINDOW: usize = 16;
        while walk.address >= WINDOW
            && let Some(bytes) = self.0.if_checked(walk.address - (WINDOW - 1), WINDOW)
            && let Some(&[ref before @ .., sizes, state]) = bytes.first_chunk::<WINDOW>()
        {
            let is_match = |state: u8, byte: &u8| NUMBERS[usize::from(*byte)] == state & 0x3f;
            if state >> 6 == ONE_TO_NEXT {
                let chain = [state, sizes].into_iter().chain(before.iter().rev().copied()).zip(walk.rest);
                let links =
                    chain.take_while(|&(state, byte)| state >> 6 == ONE_TO_NEXT && is_match(state, byte)).count();
                if links == 0 {
                    break;
                }
                walk.address -= links;
                walk.rest = &walk.rest[links..];
            } else if state >> 6 == ONE
                && sizes & 0x8f == 0
                && sizes > 0
                && walk.rest.first().is_some_and(|byte| is_match(state, byte))
            {
                let size = usize::from(sizes >> 4);
                let distance = (LittleEndian::read_u64(&before[WINDOW - 10..]) >> (64 - 8 * size)) as usize;
                let address = if distance == 0 { Some(0) } else { (walk.address - 1 - size).checked_sub(distance) };
                walk.address = address.unwrap_or(usize::MAX);
                walk.rest = &walk.rest[1..];
            } else {
                break;
            }
        }
    }

    /// `None` for a map with no keys.
    pub(super) fn start<'k>(&self, key: &'k [u8]) -> Result<Option<Walk<'k>>> {
        Ok(self.root()?.map(|address| Walk { rest: key, address, output: 0 }))
    }

    pub(super) fn get(&self, key: &[u8]) -> Result<Option<u64>> {
        let Some(mut walk) = self.start(key)? else { return Ok(None) };
        loop {
            if let Some(answer) = self.advance(&mut walk)? {
                return Ok(answer);
            }
        }
    }

    /// Asks for the node at which a walk stands.
    pub(super) fn prefetch<'a>(&'a self, walk: &Walk, plan: &mut Plan<'a>) {
        plan.prefetch(&self.0, walk.address..walk.address.saturating_add(1));
    }
}

/// The keys from a lower bound on, in order.
pub(super) struct Keys<'a> {
    fst: &'a Fst,
    key: Vec<u8>,
    /// For the root and each byte of the key: the node, its next transition, and the output so far.
    path: Vec<(Node<'a>, usize, u64)>,
    /// The last node of the path has not yet been offered as a key.
    is_fresh: bool,
}

impl<'a> Keys<'a> {
    /// `passed` is given each key that is a proper prefix of `bound`, by length, and its value.
    pub(super) fn from(fst: &'a Fst, bound: &[u8], mut passed: impl FnMut(usize, u64)) -> Result<Self> {
        let mut keys = Self { fst, key: Vec::new(), path: Vec::new(), is_fresh: true };
        if let Some(root) = fst.root()? {
            keys.path.push((fst.node(root)?, 0, 0));
        }
        for &byte in bound {
            let Some((node, next, output)) = keys.path.last_mut() else { break };
            if let Some(last) = node.final_output() {
                passed(keys.key.len(), output.wrapping_add(last));
            }
            *next = (0..node.len()).take_while(|&number| node.input(number) < byte).count();
            if *next == node.len() || node.input(*next) != byte {
                keys.is_fresh = false;
                break;
            }
            keys.descend()?;
        }
        Ok(keys)
    }

    /// Takes the last node's next transition, or else goes back from it.
    fn descend(&mut self) -> Result<()> {
        match self.path.last_mut() {
            Some((node, next, output)) if *next < node.len() => {
                let (address, added) = node.follow(*next);
                self.key.push(node.input(*next));
                *next += 1;
                let child = self.fst.node(address)?;
                let output = output.wrapping_add(added);
                // Dead ends could hide any amount of work between two keys.
                if child.len() == 0 && !child.is_final {
                    return Err(self.fst.0.damaged("a path leads to no id"));
                }
                self.path.push((child, 0, output));
                self.is_fresh = true;
            }
            _ => {
                self.path.pop();
                self.key.pop();
            }
        }
        Ok(())
    }

    pub(super) fn next(&mut self) -> Result<Option<(Vec<u8>, u64)>> {
        while let Some((node, _, output)) = self.path.last() {
            if std::mem::take(&mut self.is_fresh)
                && let Some(last) = node.final_output()
            {
                return Ok(Some((self.key.clone(), output.wrapping_add(last))));
            }
            self.descend()?;
        }
        Ok(None)
    }
}
