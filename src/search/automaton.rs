//! A shift-and automaton, which has a bit for each *place* of some needles. Its state says which places the last byte could fill.

use std::ops::Range;

use super::needles::Needle;

pub(super) struct Automaton {
    /// For each byte, the places where it may stand.
    pub places: [u64; 256],
    /// Each needle's first place, and its last.
    pub firsts: u64,
    pub lasts: u64,
    pub longest: usize,
}

impl Automaton {
    /// Also returns each needle's places.
    pub(super) fn new(needles: &[Needle]) -> (Self, Vec<Range<usize>>) {
        let mut automaton = Self { places: [0; 256], firsts: 0, lasts: 0, longest: 0 };
        let mut spans = Vec::new();
        let mut next = 0;
        for needle in needles {
            for (place, bytes) in (next..).zip(needle) {
                bytes.iter().for_each(|&byte| automaton.places[usize::from(byte)] |= 1 << place);
            }
            automaton.firsts |= 1 << next;
            automaton.lasts |= 1 << (next + needle.len() - 1);
            automaton.longest = automaton.longest.max(needle.len());
            spans.push(next..next + needle.len());
            next += needle.len();
        }
        (automaton, spans)
    }

    /// Reads a phrase, and returns all the states that it went through.
    #[inline(always)]
    pub(super) fn read(&self, state: &mut u64, phrase: &[u8]) -> u64 {
        let mut seen = 0;
        for &byte in phrase {
            *state = (*state << 1 | self.firsts) & self.places[usize::from(byte)];
            seen |= *state;
        }
        seen
    }

    /// Takes the needles that are under way through some text, and begins no others. Returns whether one comes to its end.
    #[inline(always)]
    pub(super) fn go_on(&self, state: &mut u64, text: &[u8]) -> bool {
        for &byte in text {
            *state = *state << 1 & !self.firsts & self.places[usize::from(byte)];
            if *state & self.lasts != 0 || *state == 0 {
                return *state != 0;
            }
        }
        false
    }

    /// Whether a needle could lie across the seam between two texts, whatever stands before the one and after the other.
    pub(super) fn may_cross(&self, before: &[u8], after: &[u8]) -> bool {
        let mut state = u64::MAX;
        if let Some(&last) = before.last()
            && self.places[usize::from(last)] == 0
        {
            return false;
        }
        self.read(&mut state, before);
        state &= !self.lasts;
        self.go_on(&mut state, after) || state != 0
    }

    /// Whether a needle could go on into a phrase, or on from it, by the two bytes at each end. For most, that is soon denied.
    #[inline]
    pub(super) fn may_overlap_an_end(&self, phrase: &[u8]) -> bool {
        let (Some(start), Some(end)) = (phrase.first_chunk::<2>(), phrase.last_chunk::<2>()) else { return true };
        let [first, second] = start.map(|byte| self.places[usize::from(byte)]);
        let [last_but_one, last] = end.map(|byte| self.places[usize::from(byte)]);
        first & (self.lasts | second >> 1) | last & (self.firsts | last_but_one << 1) != 0
    }

    /// The places that a phrase could cover in a match, whatever stands around it; or a few more.
    pub(super) fn covered_by(&self, phrase: &[u8]) -> u64 {
        let mut state = u64::MAX;
        let mut covered = self.read(&mut state, phrase) & self.lasts | state;
        if covered == 0 {
            return 0;
        }
        // A needle that ends inside the phrase is covered only as far back as the phrase's start.
        state = u64::MAX;
        covered = 0;
        for (before, byte) in phrase.chunks(1).enumerate() {
            let ends = self.read(&mut state, byte) & if before + 1 == phrase.len() { u64::MAX } else { self.lasts };
            if ends != 0 {
                covered |= (0..before).fold(ends, |places, _| places | (places & !self.firsts) >> 1);
            }
        }
        covered
    }
}
