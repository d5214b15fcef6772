//! Counts the strings that would each have saved a codeword, without storing the strings.
//!
//! A sighting is 64 bits: a hash, a length and a place in the sample. Sightings are dealt into bins by hash, so that
//! each bin is counted inside the cache, and in a way that does not depend on their order.

use std::ops::Range;

use rayon::prelude::*;

use crate::codec::dictionary::MAX_PHRASE;
use crate::codec::dictionary::encode::jobs::Job;

const BINS: usize = 256;
const PLACE_BITS: u32 = 26;
/// The largest sample whose places fit a sighting.
pub(crate) const MAX_SAMPLE: usize = 1 << PLACE_BITS;
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
const POWERS: [u64; MAX_PHRASE + 1] = {
    let mut powers = [1u64; MAX_PHRASE + 1];
    let mut len = 1;
    while len <= MAX_PHRASE {
        powers[len] = powers[len - 1].wrapping_mul(MULTIPLIER);
        len += 1;
    }
    powers
};

pub(super) struct Sightings {
    bins: Vec<Vec<u64>>,
    longest: usize,
    /// The polynomial hash of each prefix of the current job.
    prefixes: Vec<u64>,
    job_start: usize,
    /// How many more the current job may add: text that does not compress would otherwise fill the memory.
    allowance: usize,
}

impl Sightings {
    pub(super) fn new(longest: usize) -> Self {
        Self { bins: vec![Vec::new(); BINS], longest, prefixes: Vec::new(), job_start: 0, allowance: 0 }
    }

    pub(super) fn begin(&mut self, job: &Job) {
        self.job_start = job.start;
        self.allowance = 64 + job.text.len() * 2 / 3;
        let mut hash = 0u64;
        self.prefixes.clear();
        self.prefixes.push(0);
        self.prefixes.extend(job.text.iter().map(|&byte| {
            hash = hash.wrapping_mul(MULTIPLIER).wrapping_add(u64::from(byte) + 1);
            hash
        }));
    }

    #[inline]
    pub(super) fn add(&mut self, range: Range<usize>) {
        let len = range.len();
        if !(2..=self.longest).contains(&len) || self.allowance == 0 {
            return;
        }
        self.allowance -= 1;
        let hash = self.prefixes[range.end].wrapping_sub(self.prefixes[range.start].wrapping_mul(POWERS[len]));
        let hash = (hash ^ hash >> 29).wrapping_mul(MULTIPLIER);
        let sighting = (hash >> 24) << 32 | ((len - 1) << PLACE_BITS | (self.job_start + range.start)) as u64;
        self.bins[(hash >> 56) as usize].push(sighting);
    }
}

pub(super) struct Candidate {
    /// One place where it was seen. Candidates seen in the same places tend to name the same one.
    pub place: Range<usize>,
    pub count: u32,
}

/// The strings seen at least `least` times.
pub(super) fn tally(all: &[Sightings], least: u32) -> Vec<Candidate> {
    let place = |sighting: u64| sighting as usize % MAX_SAMPLE;
    // A min-hash over stretches of the sample picks the place that a candidate names.
    let rank = |sighting: u64| (place(sighting) as u32 >> 8).wrapping_mul(0x9e37_79b1) & !0xff | sighting as u32 & 0xff;
    let tally_bin = |slots: &mut Vec<(u64, u32, u32)>, bin: usize| {
        let sightings = || all.iter().map(move |part| &part.bins[bin]);
        let size = (sightings().map(Vec::len).sum::<usize>() * 5 / 4 + 1).next_power_of_two();
        slots.clear();
        slots.resize(size, (0, 0, 0));
        for &sighting in sightings().flatten() {
            let mut slot = (sighting >> 32) as usize & (size - 1);
            while slots[slot].1 != 0 && (slots[slot].0 ^ sighting) >> PLACE_BITS != 0 {
                slot = (slot + 1) & (size - 1);
            }
            let (named, count, named_rank) = slots[slot];
            let better = (count == 0) | ((rank(sighting), sighting) < (named_rank, named));
            slots[slot] = std::hint::select_unpredictable(
                better,
                (sighting, count + 1, rank(sighting)),
                (named, count + 1, named_rank),
            );
        }
        let frequent = slots.iter().filter(|(_, count, _)| *count >= least);
        let candidate = |&(sighting, count, _): &(u64, u32, u32)| {
            let len = (sighting as u32 >> PLACE_BITS) as usize + 1;
            Candidate { place: place(sighting)..place(sighting) + len, count }
        };
        frequent.map(candidate).collect::<Vec<_>>()
    };
    (0..BINS).into_par_iter().map_init(Vec::new, tally_bin).flatten_iter().collect()
}
