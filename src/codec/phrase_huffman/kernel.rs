//! The decoder. Each codeword waits for the two look-ups of the one before, and its text is copied meanwhile.
//!
//! That text is seldom in the nearest cache, and the shorter the loop, the more of those waits overlap. With checks of
//! bounds it took up to a sixth longer.
#![allow(unsafe_code)]

use std::cell::RefCell;

use super::layout::{self, Phrases};
use super::symbols::*;
use super::tables::{Start, Tables};
use crate::codec::dictionary::MAX_PHRASE;
use crate::codec::{Decoded, Malformed};
use crate::storage::SLACK;
use crate::util::cpu::with_features;

/// The low bits of the address at which a codeword's text begins, and its context. A frame is too short for those to repeat.
#[derive(Clone, Copy, Default)]
struct Place {
    at: u16,
    context: u16,
}

/// A frame does not say how long its text is. So it is decoded here, and the caller's buffer grows only by that much.
struct Scratch {
    text: Box<[u8; FRAME_BYTES + MAX_PHRASE]>,
    /// One for each codeword of a frame, and for its end.
    places: Box<[Place; FRAME_BYTES + 1]>,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::new(Scratch { text: Box::new([0; _]), places: Box::new([Place::default(); _]) });
}

/// How far a frame was decoded.
struct Reached {
    text_bytes: usize,
    /// `None` if it was left before its end.
    code_bytes: Option<usize>,
}

pub(crate) struct Decoder {
    tables: Box<Tables>,
    /// There is an entry for each number that the tables can give. Each has 1 to [`MAX_PHRASE`] bytes, and the string has
    /// [`MAX_PHRASE`] bytes from its offset.
    phrases: Phrases,
}

impl Decoder {
    pub(crate) fn new(model: &[u8]) -> Decoded<Self> {
        let (codebook, tables, mut phrases) = layout::read(model)?;
        assert_eq!(phrases.entries.len(), codebook.number_count());
        for entry in &mut phrases.entries {
            // No encoder uses a number that has no phrase.
            *entry |= u32::from(*entry & 0xff == 0);
            assert!(
                *entry as usize & 0xff <= MAX_PHRASE && (*entry as usize >> 8) + MAX_PHRASE <= phrases.string.len()
            );
        }
        Ok(Self { tables, phrases })
    }

    /// Appends the text of some whole frames, or stops as soon as that has more than `most` bytes. `code` ends with
    /// [`SLACK`] bytes of no meaning. After an error, `out` may have grown.
    pub(crate) fn decode(&self, code: &[u8], most: usize, out: &mut Vec<u8>) -> Decoded<()> {
        let decoded = SCRATCH.with_borrow_mut(|scratch| self.decode_frames(code, most, scratch, out));
        decoded.ok_or(Malformed("a frame is malformed"))
    }

    #[inline(always)]
    fn decode_frames(&self, mut code: &[u8], mut most: usize, scratch: &mut Scratch, out: &mut Vec<u8>) -> Option<()> {
        while code.len() > SLACK {
            let reached = with_features(
                #[inline(always)]
                || self.decode_frame(code, most, scratch),
            )?;
            out.extend_from_slice(scratch.text[..FRAME_BYTES].get(..reached.text_bytes)?);
            let Some(code_bytes) = reached.code_bytes else { break };
            code = code.get(code_bytes..).filter(|rest| rest.len() >= SLACK)?;
            most -= reached.text_bytes;
        }
        Some(())
    }

    /// Decodes the frame at the start of `code` into the scratch, up to its end or to more than `most` bytes.
    #[inline(always)]
    fn decode_frame(&self, code: &[u8], most: usize, scratch: &mut Scratch) -> Option<Reached> {
        let tables = &*self.tables;
        let entries = self.phrases.entries.as_ptr();
        let string = self.phrases.string.as_ptr();
        let code_bits = 8 * code.len().checked_sub(SLACK)?;
        let word_at = |bit: usize| {
            // SAFETY: each call has a position of at most `code_bits`, so the slack holds the word.
            let bytes = unsafe { code.as_ptr().add(bit / 8).cast::<[u8; 8]>().read() };
            u64::from_le_bytes(bytes) >> (bit % 8)
        };
        let mut bit = 0;
        let mut left_over = word_at(0);
        let mut context = END;
        // Whenever a codeword is begun, `out` is at most `last`, which has room for a phrase after it. No codeword is empty,
        // so `place` has passed no more places than `out` has bytes.
        let text = scratch.text.as_mut_ptr();
        let mut out = text;
        let last = text.wrapping_add(most.min(FRAME_BYTES));
        let first_place = scratch.places.as_mut_ptr();
        let mut place = first_place;
        while bit < code_bits {
            // SAFETY: see above.
            unsafe { place.write(Place { at: out.addr() as u16, context: context.into() }) };
            // A codeword takes at most 38 of the word's 57 bits. So the first look-up need not wait for the next word.
            let mut start = tables.start(context, left_over);
            let mut word = word_at(bit);
            if start.symbol == ESCAPE {
                std::hint::cold_path();
                start = tables.unescape(start, word)?;
            }
            let Start { symbol, len } = start;
            word = word.wrapping_shr(len.into());
            let rest = tables.rest(symbol, word);
            let number = rest.number;
            left_over = word.wrapping_shr(rest.len.into());
            bit += usize::from(len) + usize::from(rest.len);
            if symbol >= FIRST_CLASS {
                // SAFETY: see the field `phrases`, and the room after `last`.
                unsafe {
                    let entry = *entries.add(number) as usize;
                    let phrase = string.add(entry >> 8);
                    phrase.copy_to_nonoverlapping(out, MAX_PHRASE);
                    out = out.add(entry & 0xff);
                }
                context = symbol;
            } else if symbol == END {
                return Some(Reached { text_bytes: out.addr() - text.addr(), code_bytes: Some(bit.div_ceil(8)) });
            } else {
                let count = usize::from(symbol) + 1;
                if count > number || number > (place.addr() - first_place.addr()) / size_of::<Place>() {
                    return None;
                }
                // SAFETY: both places are written, and they ascend to `out`. So the source lies in the text, and the last
                // move begins no later than `last`. The ranges may overlap.
                unsafe {
                    let source = *place.sub(number);
                    let after = *place.sub(number - count);
                    let from = out.sub((out.addr() as u16).wrapping_sub(source.at).into());
                    let len = usize::from(after.at.wrapping_sub(source.at)).min(last.addr() + 1 - out.addr());
                    let mut done = 0;
                    loop {
                        from.add(done).copy_to(out.add(done), MAX_PHRASE);
                        done += MAX_PHRASE;
                        if done >= len {
                            break;
                        }
                    }
                    out = out.add(len);
                    context = after.context as u8;
                }
            }
            place = place.wrapping_add(1);
            if out > last {
                return Some(Reached { text_bytes: out.addr() - text.addr(), code_bytes: None });
            }
        }
        None
    }
}
