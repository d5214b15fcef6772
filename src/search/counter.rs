//! Counts a common word in codewords, and decodes nothing.
//!
//! Nearly every occurrence of `the` lies inside one phrase, so a table says how many each phrase holds. The table also says which
//! starts of the word a phrase ends with, and which it could go on from. Only where two neighbours fit so are phrases read.

use std::ops::Range;

use regex_syntax::hir::{Class, Hir, HirKind};

use super::needles::Needle;
use super::strides::{self, STRIDE};
use crate::Result;
use crate::codec::bits::{Codewords, for_width};
use crate::read::{Coded, EndOfValue};

/// In a set of starts, bit `n` stands for the word's first `n` bytes, from 1 to all but one.
const LONGEST_WORD: usize = 11;
const SET_BITS: usize = LONGEST_WORD - 1;
/// A phrase's entry has its count in the low bits, with room for the sum of a stride. Then come the starts that it could go on
/// from, and then those that it ends with.
const COUNT_BITS: usize = 12;
const COUNT: u32 = (1 << COUNT_BITS) - 1;
/// For a word that is rarer than one in so many codewords, the prefilter is quicker.
const COMMON: usize = 1000;

fn push_places(pattern: &Hir, word: &mut Needle) -> Option<()> {
    match pattern.kind() {
        HirKind::Literal(literal) => word.extend(literal.0.iter().map(|&byte| vec![byte])),
        HirKind::Class(Class::Unicode(class)) => {
            let ascii = class.to_byte_class()?;
            word.push(ascii.iter().flat_map(|range| range.start()..=range.end()).collect());
        }
        HirKind::Concat(parts) => parts.iter().try_for_each(|part| push_places(part, word))?,
        _ => return None,
    }
    Some(())
}

/// The pattern as a short word, if it is one. Two occurrences of such a word never overlap, so each is a match.
pub(super) fn as_word(pattern: &Hir) -> Option<Needle> {
    let mut word = Needle::new();
    push_places(pattern, &mut word)?;
    let have_a_byte_in_common = |(a, b): (&Vec<u8>, &Vec<u8>)| a.iter().any(|byte| b.contains(byte));
    let overlaps_at = |shift: usize| word[shift..].iter().zip(&word).all(have_a_byte_in_common);
    let is_usable = (1..=LONGEST_WORD).contains(&word.len()) && !(1..word.len()).any(overlaps_at);
    is_usable.then_some(word)
}

/// One word, for one dictionary.
pub(super) struct Counter {
    /// For each byte, bit `n` says that it may follow the word's first `n` bytes.
    follows: [u32; 256],
    whole_word: u32,
    entries: Box<[u32]>,
}

impl Counter {
    /// `None` if the word is rare.
    pub(super) fn new(word: &Needle, coded: &Coded) -> Option<Self> {
        let mut counter = Self { follows: [0; 256], whole_word: 1 << word.len(), entries: Box::default() };
        for (place, bytes) in word.iter().enumerate() {
            for &byte in bytes {
                counter.follows[usize::from(byte)] |= 1 << place;
            }
        }
        let phrases = coded.table.phrases();
        let sample = coded.sample();
        let count_in = |&codeword: &u32| counter.read(phrases.get(codeword as usize)).1 as usize;
        if sample.iter().map(count_in).sum::<usize>() * COMMON < sample.len() {
            return None;
        }
        counter.entries = (0..1 << coded.table.bits()).map(|codeword| counter.entry(phrases.get(codeword))).collect();
        Some(counter)
    }

    /// The starts of the word that a phrase ends with, and how often it holds the whole word.
    fn read(&self, phrase: &[u8]) -> (u32, u32) {
        let mut starts = 0;
        let mut count = 0;
        for &byte in phrase {
            starts = ((starts | 1) & self.follows[usize::from(byte)]) << 1;
            count += u32::from(starts & self.whole_word != 0);
        }
        (starts & (self.whole_word - 1), count)
    }

    /// What some starts of the word have grown to after a phrase. It stops where the word is whole.
    fn go_on(&self, mut starts: u32, phrase: &[u8]) -> u32 {
        for &byte in phrase {
            if starts == 0 || starts & self.whole_word != 0 {
                break;
            }
            starts = (starts & self.follows[usize::from(byte)]) << 1;
        }
        starts
    }

    fn entry(&self, phrase: &[u8]) -> u32 {
        let (ends_with, count) = self.read(phrase);
        let mut goes_on_from = 0;
        for len in 1..self.whole_word.ilog2() {
            goes_on_from |= u32::from(self.go_on(1 << len, phrase) != 0) << len;
        }
        count | (goes_on_from >> 1) << COUNT_BITS | (ends_with >> 1) << (COUNT_BITS + SET_BITS)
    }

    /// Counts the word in a span of whole values.
    pub(super) fn count(&self, coded: &Coded, span: Range<usize>, end_of_value: &mut EndOfValue) -> Result<u64> {
        let mut count = 0;
        let mut previous = 0;
        let mut joints = Vec::new();
        coded.for_each_run(span, |first, run| {
            count +=
                for_width!(coded.table.bits(), BITS => tally::<BITS>(&self.entries, run, &mut previous, &mut joints));
            for (at, starts) in joints.drain(..) {
                let rest = first + at..end_of_value(first + at - 1)?;
                count += u64::from(self.is_completed(starts, coded, rest)?);
            }
            Ok(())
        })?;
        Ok(count)
    }

    /// Whether the first of some codewords complete one of the starts.
    fn is_completed(&self, mut starts: u32, coded: &Coded, rest: Range<usize>) -> Result<bool> {
        for codeword in coded.unpack(rest.start..rest.end.min(rest.start + LONGEST_WORD))? {
            starts = self.go_on(starts, coded.table.phrases().get(codeword as usize));
        }
        Ok(starts & self.whole_word != 0)
    }
}

/// The starts of the word that one phrase ends with and the next could go on from.
#[inline(always)]
fn starts_between(before: u32, after: u32) -> u32 {
    (before >> SET_BITS & after) >> COUNT_BITS << 1
}

/// Counts the occurrences inside the phrases of a run. Lists each codeword that may go on from the one before, with the starts.
#[inline(never)]
fn tally<const BITS: usize>(
    entries: &[u32],
    run: Codewords,
    previous: &mut u32,
    joints: &mut Vec<(usize, u32)>,
) -> u64 {
    let entries = &entries[..1 << BITS];
    let mut count = 0;
    let mut last = *previous;
    let mut next = 0;
    while next < run.count {
        next = strides::take_while::<BITS>(run, next, |groups| {
            let mut sum = 0u32;
            let mut fits = 0;
            let mut before = last;
            for &codeword in groups.as_flattened() {
                let entry = entries[codeword];
                sum = sum.wrapping_add(entry);
                fits |= before >> SET_BITS & entry;
                before = entry;
            }
            if fits > COUNT {
                return false;
            }
            count += sum & COUNT;
            last = before;
            true
        });
        // This stride has a joint, or is the short one at the end.
        for at in next..run.count.min(next + STRIDE) {
            let entry = entries[run.get(at, BITS)];
            count += entry & COUNT;
            let starts = starts_between(last, entry);
            if starts != 0 {
                joints.push((at, starts));
            }
            last = entry;
        }
        next += STRIDE;
    }
    *previous = last;
    count.into()
}
