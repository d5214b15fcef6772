//! The offline codes: canonical Huffman lengths for each context, built in parallel and stored as gamma-coded steps.

use rayon::prelude::*;

use super::Order;
use crate::codec::bits::{BitReader, BitWriter};
use crate::codec::huffman::{self, Lengths};
use crate::codec::{Decoded, Malformed, Sample};

/// A symbol past the bytes: the byte follows in the fallback code.
pub(super) const ESCAPE: u16 = 256;
/// A context past all others, whose code has every byte. It serves text that the sample did not hold.
pub(super) const FALLBACK: u32 = 1 << 24;
const MAX_LEN: u32 = 24;
/// Bounds the decoder's tables.
const MAX_CONTEXTS: usize = 1 << 18;
/// In a model with a fallback, a rarer context is left to that.
const RAREST_CONTEXT: usize = 8;

/// The contexts in ascending order.
pub(super) struct Codes(pub Vec<(u32, Lengths)>);

impl Codes {
    pub(super) fn train(sample: &Sample, order: Order) -> Self {
        let in_context = |piece| order.contexts(piece).map(|(context, byte)| context << 8 | u32::from(byte));
        let mut events: Vec<u32> = sample.pieces.iter().flat_map(in_context).collect();
        events.par_sort_unstable();
        let contexts = || events.chunk_by(|a, b| a >> 8 == b >> 8);
        let exact = sample.complete && contexts().count() < MAX_CONTEXTS;
        let mut rarest = if exact { 1 } else { RAREST_CONTEXT };
        while contexts().filter(|events| events.len() >= rarest).count() >= MAX_CONTEXTS {
            rarest *= 2;
        }
        let code = |events: &&[u32]| {
            let followers = events.chunk_by(|a, b| a == b).map(|same| (same[0] as u16 & 0xff, same.len() as u64));
            (events[0] >> 8, huffman(followers.chain((!exact).then_some((ESCAPE, 1))).collect()))
        };
        let kept: Vec<_> = contexts().filter(|events| events.len() >= rarest).collect();
        let mut codes: Vec<_> = kept.par_iter().map(code).collect();
        if !exact {
            let mut counts = [1; 256];
            sample.pieces.bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
            codes.push((FALLBACK, huffman((0..).zip(counts).collect())));
        }
        Self(codes)
    }

    pub(super) fn serialize(&self) -> Vec<u8> {
        let mut out = BitWriter::default();
        out.write_gamma(self.0.len() as u32 + 1);
        let mut next_context = 0;
        for (context, lengths) in &self.0 {
            out.write_gamma(context + 1 - std::mem::replace(&mut next_context, context + 1));
            out.write_gamma(lengths.len() as u32);
            // Most lengths lie near the longest.
            let longest = lengths.iter().map(|&(_, len)| len).max().unwrap_or(0);
            let mut next_symbol = 0;
            out.write_gamma(longest + 1);
            for &(symbol, len) in lengths {
                out.write_gamma(u32::from(symbol + 1 - std::mem::replace(&mut next_symbol, symbol + 1)));
                out.write_gamma(longest + 1 - len);
            }
        }
        out.finish()
    }

    /// Every code that this returns is a complete prefix code.
    pub(super) fn deserialize(model: &[u8]) -> Decoded<Self> {
        const BAD: Malformed = Malformed("the code tables are malformed");
        let mut input = BitReader::new(model);
        let mut codes = Vec::new();
        let mut next_context = 0;
        for _ in 1..input.read_gamma() {
            next_context += input.read_gamma();
            let context = next_context - 1;
            let followers = input.read_gamma();
            let longest = input.read_gamma() - 1;
            let mut lengths = Lengths::new();
            let mut next_symbol = 0;
            for _ in 0..followers {
                next_symbol += input.read_gamma();
                let len = (longest + 1).wrapping_sub(input.read_gamma());
                if next_symbol > u32::from(ESCAPE) + u32::from(context != FALLBACK) || len > MAX_LEN {
                    return Err(BAD);
                }
                lengths.push((next_symbol as u16 - 1, len));
            }
            let is_complete = huffman::is_complete(&lengths, MAX_LEN);
            if !is_complete || context > FALLBACK || codes.len() == MAX_CONTEXTS || input.overran() {
                return Err(BAD);
            }
            codes.push((context, lengths));
        }
        Ok(Self(codes))
    }
}

fn huffman(counts: Vec<(u16, u64)>) -> Lengths {
    huffman::lengths(&counts, MAX_LEN)
}
