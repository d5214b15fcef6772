//! Parses text into the phrases of a dictionary: greedily, or into the fewest codewords.

use std::ops::Range;

use rayon::prelude::*;

use super::matcher::{Matcher, Matches, lengths};
use super::{MAX_PHRASE, Table};
use crate::codec::{Decoded, Malformed};
use crate::strings::Strings;

/// The text parsed at once. Its working arrays stay in the cache; a longer value is cut, at a cost of under one
/// codeword in a thousand.
pub(super) const JOB_BYTES: usize = 16 << 10;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Parse {
    /// The longest phrase at each step.
    Greedy,
    /// The fewest codewords; with a prefix-free dictionary, never more than its one parse.
    Fewest,
}

/// A stretch of a [`Strings`], and the strings that end in it.
pub(super) struct Job<'a> {
    pub text: &'a [u8],
    pub start: usize,
    ends: &'a [u32],
}

impl Job<'_> {
    pub(super) fn ends(&self) -> impl Iterator<Item = usize> {
        self.ends.iter().map(|&end| end as usize - self.start)
    }
}

pub(super) fn jobs(strings: &Strings) -> Vec<Job<'_>> {
    let (mut jobs, mut start, mut rest) = (Vec::new(), 0, &strings.ends[..]);
    while !rest.is_empty() {
        let ends;
        (ends, rest) = rest.split_at(rest.partition_point(|&end| end as usize <= start + JOB_BYTES));
        let end = ends.last().map_or(start + JOB_BYTES, |&end| end as usize);
        jobs.push(Job { text: &strings.bytes[start..end], start, ends });
        start = end;
    }
    jobs
}

/// About `bytes` of the jobs, evenly spread; each `turn` gives others. With them, how many bytes each stands for.
pub(super) fn spread<'a, 'b>(jobs: &'b [Job<'a>], bytes: usize, turn: usize) -> (Vec<&'b Job<'a>>, f64) {
    let total: usize = jobs.iter().map(|job| job.text.len()).sum();
    let share = bytes as f64 / total.max(1) as f64;
    let phase = turn as f64 * 0.618;
    let taken_by = |index: usize| (index as f64 * share + phase) as usize;
    let chosen: Vec<_> =
        (0..jobs.len()).filter(|&index| taken_by(index + 1) > taken_by(index)).map(|index| &jobs[index]).collect();
    let chosen_bytes: usize = chosen.iter().map(|job| job.text.len()).sum();
    (chosen, total.max(1) as f64 / chosen_bytes.max(1) as f64)
}

/// All the parses of one job.
#[derive(Default)]
pub(super) struct Lattice {
    pub matches: Matches,
    /// For each position, the fewest codewords from there to the end (high half), and the position's complement (low
    /// half): the least of several keys is the best place to go, and the furthest among equals.
    keys: Vec<u32>,
    /// For each position, where its codeword ends in the parse.
    next: Vec<u16>,
}

impl Lattice {
    pub(super) fn fill(&mut self, matcher: &Matcher, job: &Job, parse: Parse) {
        matcher.scan(job.text, &mut self.matches);
        let masks = &mut self.matches.masks[..];
        let mut start = 0;
        for end in job.ends() {
            let tail = masks[start..end].iter_mut().rev().take(MAX_PHRASE - 1);
            tail.zip(1..).for_each(|(mask, room): (_, u32)| *mask &= (1 << room) - 1);
            start = end;
        }
        self.next.resize(masks.len(), 0);
        if parse == Parse::Greedy {
            (0..masks.len()).for_each(|at| self.next[at] = (at + masks[at].ilog2() as usize + 1) as u16);
            return;
        }
        self.keys.resize(masks.len() + MAX_PHRASE + 1, 0);
        self.keys[masks.len()] = u32::from(!(masks.len() as u16));
        for at in (0..masks.len()).rev() {
            let ahead = &self.keys[at..=at + MAX_PHRASE];
            let best = lengths(masks[at] & !1).fold(ahead[1], |best, len| best.min(ahead[len]));
            self.next[at] = !(best as u16);
            self.keys[at] = (best & 0xffff_0000) + 0x1_0000 + u32::from(!(at as u16));
        }
    }

    /// The fewest codewords from `at` to the end.
    #[inline(always)]
    pub(super) fn cost(&self, at: usize) -> u32 {
        self.keys[at] >> 16
    }

    /// The parse, one range a codeword.
    pub(super) fn path(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        let mut at = 0;
        std::iter::from_fn(move || {
            let end = usize::from(*self.next.get(at)?);
            Some(std::mem::replace(&mut at, end)..end)
        })
    }
}

/// About how many codewords `text` takes, from a few megabytes of it.
pub(super) fn estimate_codewords(phrases: &Strings, text: &Strings, parse: Parse) -> f64 {
    let (matcher, jobs) = (Matcher::new(phrases), jobs(text));
    let (chosen, scale) = spread(&jobs, 4 << 20, 0);
    let count = |lattice: &mut Lattice, job: &&Job| {
        lattice.fill(&matcher, job, parse);
        lattice.path().count()
    };
    chosen.par_iter().map_init(Lattice::default, count).sum::<usize>() as f64 * scale
}

pub(crate) struct Encoder {
    pub table: Table,
    pub(in crate::codec) matcher: Matcher,
    parse: Parse,
}

/// The codewords of several values, and where each value's end.
#[derive(Default)]
pub(crate) struct Parsed {
    pub codewords: Vec<u32>,
    pub ends: Vec<u32>,
}

impl Encoder {
    pub(crate) fn new(table: Table, parse: Parse) -> Decoded<Self> {
        let phrases: Strings = (0..table.phrases().len()).map(|codeword| table.phrases().get(codeword)).collect();
        let mut has_byte = [false; 256];
        phrases.iter().filter(|phrase| phrase.len() == 1).for_each(|phrase| has_byte[usize::from(phrase[0])] = true);
        if has_byte.contains(&false) {
            return Err(Malformed("the dictionary lacks a single byte"));
        }
        Ok(Self { matcher: Matcher::new(&phrases), table, parse })
    }

    /// Parses each value on its own, on all threads.
    pub(crate) fn encode(&self, values: &Strings) -> Parsed {
        let mut all = Parsed::default();
        for wave in jobs(values).chunks(1024) {
            let parts: Vec<_> =
                wave.par_iter().map_init(Lattice::default, |lattice, job| self.run(lattice, job)).collect();
            for part in parts {
                let before = all.codewords.len() as u32;
                all.ends.extend(part.ends.iter().map(|end| before + end));
                all.codewords.extend(part.codewords);
            }
        }
        all
    }

    fn run(&self, lattice: &mut Lattice, job: &Job) -> Parsed {
        lattice.fill(&self.matcher, job, self.parse);
        let mut parsed = Parsed { codewords: Vec::with_capacity(job.text.len() / 3), ends: Vec::new() };
        let mut ends = job.ends().peekable();
        for phrase in lattice.path() {
            while ends.next_if_eq(&phrase.start).is_some() {
                parsed.ends.push(parsed.codewords.len() as u32);
            }
            parsed.codewords.push(self.matcher.phrase(&lattice.matches, phrase.start, phrase.len()) as u32);
        }
        parsed.ends.extend(ends.map(|_| parsed.codewords.len() as u32));
        parsed
    }
}
