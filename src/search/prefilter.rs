//! Finds needles in codewords.
//!
//! One byte of each needle is its anchor, and a table says which phrases could cover one. Few codewords pass that, and
//! only their neighbours' phrases are read, by the [automaton](super::automaton).

use std::ops::Range;

use super::automaton::Automaton;
use super::copies::CopyFollower;
use super::needles::Needle;
use super::nibbles::{AT_ONCE, Nibbles};
use super::strides;
use crate::Result;
use crate::codec::bits::{Codewords, for_width};
use crate::codec::dictionary::Table;
use crate::read::{Coded, Filter, Sampled};
use crate::util::cpu::Level;

/// Where more than one codeword in this many passes in vain, decoding is quicker. That depends on what then searches the text:
/// a vector search for a literal, or an automaton that takes a step for each byte.
const FALSE_SHARE_BESIDE_LITERALS: usize = 24;
const FALSE_SHARE_BESIDE_AUTOMATON: usize = 4;
/// Where they would stop at more than one codeword in this many that does not pass, nibbles are slower than the table.
const NIBBLES_FALSE_SHARE: usize = 200;
/// Among copies, so many bytes of a needle follow its anchor, or half of a short one.
const FEWEST_AFTER_ANCHOR: usize = 4;

/// How many of a needle's first places may be its anchor. Among copies, only what follows the anchor is compared.
fn anchor_choices_among_copies(needle: &Needle) -> usize {
    match &needle[..] {
        // The digits of an escape would fit many numbers.
        [first, second, ..] if first == b"\\" && second == b"u" => 2,
        _ => needle.len().div_ceil(2).max(needle.len().saturating_sub(FEWEST_AFTER_ANCHOR)),
    }
}

/// Some needles, for one dictionary.
pub(super) struct Prefilter {
    automaton: Automaton,
    table: Table,
    /// The places that come before the anchor of their needle.
    before_anchors: u64,
    /// For each codeword, 1 if its phrase could cover an anchor.
    passes: Box<[u8]>,
    /// A quicker way to those codewords, if they are few.
    nibbles: Option<Nibbles>,
    false_share: usize,
}

impl Prefilter {
    /// `None` if it would let too much through. `matcher_is_quick` says that decoded text is searched for literals first.
    pub(super) fn new(needles: &[Needle], text: Sampled, matcher_is_quick: bool) -> Option<Self> {
        let false_share = if matcher_is_quick { FALSE_SHARE_BESIDE_LITERALS } else { FALSE_SHARE_BESIDE_AUTOMATON };
        let (automaton, spans) = Automaton::new(needles);
        let Sampled { table, codewords: sample, has_copies } = text;
        let phrases = table.phrases();
        let may_hold_whole = automaton.read(&mut 0, phrases.string()) & automaton.lasts != 0;
        let cover = |phrase: &[u8]| {
            if may_hold_whole || automaton.may_overlap_an_end(phrase) { automaton.covered_by(phrase) } else { 0 }
        };
        let covered: Vec<u64> = (0..phrases.len()).map(|codeword| cover(phrases.get(codeword))).collect();
        let sampled = || sample.iter().filter_map(|&codeword| covered.get(codeword as usize).copied());
        // The phrases that the sample lacks still count for a little.
        let mut costs = [0usize; 64];
        for (mut places, cost) in sampled().map(|places| (places, 16)).chain(covered.iter().map(|&places| (places, 1)))
        {
            while places != 0 {
                costs[places.trailing_zeros() as usize] += cost;
                places &= places - 1;
            }
        }
        let mut anchors = 0u64;
        let mut before_anchors = 0u64;
        for (places, needle) in spans.into_iter().zip(needles) {
            let choice = if has_copies { anchor_choices_among_copies(needle) } else { places.len() };
            let anchor = places.clone().take(choice).min_by_key(|&place| costs[place])?;
            anchors |= 1 << anchor;
            before_anchors |= (1 << anchor) - (1 << places.start);
        }
        let passed = sampled().filter(|places| places & anchors != 0).count();
        if passed > Sampled::CODEWORDS / false_share {
            return None;
        }
        let mut passes: Vec<u8> = covered.iter().map(|places| u8::from(places & anchors != 0)).collect();
        passes.resize(1 << table.bits(), 0);
        let passing: Vec<usize> = (0..passes.len()).filter(|&codeword| passes[codeword] != 0).collect();
        let is_selective = |nibbles: &Nibbles| {
            let stops = sample.iter().filter(|&&codeword| nibbles.stops_at(codeword as usize)).count();
            (stops - passed) * NIBBLES_FALSE_SHARE <= sample.len()
        };
        let nibbles = (table.bits() == 16).then(|| Nibbles::new(&passing, Level::chosen())).flatten();
        Some(Self {
            automaton,
            table: table.clone(),
            before_anchors,
            passes: passes.into(),
            nibbles: nibbles.filter(is_selective),
            false_share,
        })
    }

    /// The first codeword from `start` on that passes.
    #[inline]
    fn next_passing(&self, run: Codewords, mut start: usize) -> Option<usize> {
        let Some(nibbles) = &self.nibbles else {
            return for_width!(self.table.bits(), BITS => next_in_table::<BITS>(&self.passes, run, start));
        };
        while start + AT_ONCE <= run.count {
            start += nibbles.skip(run.bytes.get(2 * start..2 * run.count).unwrap_or_default());
            if start < run.count && self.passes[run.get(start, 16)] != 0 {
                return Some(start);
            }
            start += 1;
        }
        (start..run.count).find(|&at| self.passes[run.get(at, 16)] != 0)
    }

    /// Whether a needle lies across the codeword `at`, or close to it, among those of `window`.
    #[inline(always)]
    fn is_near(&self, at: usize, window: Range<usize>, codeword: impl Fn(usize) -> usize) -> bool {
        let automaton = &self.automaton;
        let phrase = |at| self.table.phrases().get(codeword(at));
        // Most fail on what follows, even if all that comes before is taken to fit.
        if !self.ends_soon(u64::MAX, at..window.end, phrase) {
            return false;
        }
        let mut start = at;
        let mut bytes = 1;
        while start > window.start && bytes < automaton.longest {
            start -= 1;
            bytes += phrase(start).len();
        }
        let mut state = 0;
        (start..at).for_each(|before| _ = automaton.read(&mut state, phrase(before)));
        self.ends_soon(state, at..window.end, phrase)
    }

    /// Whether a needle that is under way in `state`, or begins in the first of some phrases, comes to its end.
    #[inline(always)]
    fn ends_soon<'a>(&self, mut state: u64, phrases: Range<usize>, phrase: impl Fn(usize) -> &'a [u8]) -> bool {
        let automaton = &self.automaton;
        if automaton.read(&mut state, phrase(phrases.start)) & automaton.lasts != 0 {
            return true;
        }
        for later in phrases.skip(1) {
            if automaton.go_on(&mut state, phrase(later)) || state == 0 {
                return state != 0;
            }
        }
        false
    }
}

impl Filter for Prefilter {
    fn scan(&self, coded: &Coded, span: Range<usize>, found: &mut dyn FnMut(usize) -> Result<usize>) -> Result<()> {
        let bits = self.table.bits();
        let reach = self.automaton.longest.saturating_sub(1);
        let mut next = span.start;
        let mut in_vain: usize = 0;
        coded.for_each_run(span.clone(), |first, run| {
            while let Some(at) = self.next_passing(run, next - first) {
                let index = first + at;
                let is_found = if in_vain.saturating_sub(64) * self.false_share > index - span.start {
                    true
                } else if at >= reach && at + reach < run.count {
                    self.is_near(at, at - reach..at + reach + 1, |at| run.get(at, bits))
                } else {
                    let start = index.saturating_sub(reach).max(span.start);
                    let near = coded.unpack(start..span.end.min(index + reach + 1))?;
                    self.is_near(index - start, 0..near.len(), |at| near[at] as usize)
                };
                in_vain += usize::from(!is_found);
                next = if is_found { found(index)?.max(index + 1) } else { index + 1 };
            }
            next = next.max(first + run.count);
            Ok(())
        })
    }

    fn passes_block(&self, codewords: Codewords) -> bool {
        let Self { automaton, table, passes, before_anchors, .. } = self;
        let follower = CopyFollower { automaton, phrases: table.phrases(), passes, before_anchors: *before_anchors };
        follower.may_hold(codewords, table.bits(), |start| self.next_passing(codewords, start))
    }

    fn may_cross(&self, before: &[u8], after: &[u8]) -> bool {
        self.automaton.may_cross(before, after)
    }

    fn reach(&self) -> usize {
        self.automaton.longest
    }
}

/// The first codeword from `start` on that passes.
#[inline(never)]
fn next_in_table<const BITS: usize>(passes: &[u8], run: Codewords, start: usize) -> Option<usize> {
    let passes = &passes[..1 << BITS];
    let stop = strides::take_while::<BITS>(run, start, |groups| {
        let mut any = 0;
        for [a, b, c, d] in groups {
            any |= (passes[a] | passes[b]) | (passes[c] | passes[d]);
        }
        any == 0
    });
    (stop..run.count).find(|&at| passes[run.get(at, BITS)] != 0)
}
