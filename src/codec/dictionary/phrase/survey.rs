//! One look at how a dictionary parses a sample: what each phrase is worth, and which new phrases would be.
//!
//! Both are judged in context, over all the parses with the fewest codewords. A phrase is worth what the parse would
//! lose without it, which is nothing where another parse ties. Any string that spans two codewords of any of those
//! parses would save one.

use rayon::prelude::*;

use super::candidates::Sightings;
use crate::codec::dictionary::Parse;
use crate::codec::dictionary::matcher::{Matcher, lengths};
use crate::codec::dictionary::parse::{Job, Lattice};
use crate::strings::Strings;

/// Worth is counted in these parts of a codeword.
pub(super) const WHOLE: u64 = 8;
const TIED: u64 = 3;
/// A detour is measured from the phrase's own start, which overrates a long one.
const LONGEST_DETOUR: u32 = 8;
/// The most tying positions followed at once.
const TIES: usize = 4;

pub(super) struct Survey {
    pub codewords: u64,
    pub worth: Vec<u64>,
    pub sightings: Vec<Sightings>,
}

/// The positions that the same number of codewords reach, on the way to a best parse.
#[derive(Clone, Copy, Default)]
struct Level {
    positions: [u16; TIES],
    count: usize,
}

impl Level {
    fn of(position: usize) -> Self {
        Self { positions: [position as u16; TIES], count: 1 }
    }

    fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        self.positions[..self.count].iter().map(|&position| usize::from(position))
    }

    fn insert(&mut self, position: usize) {
        if self.count < TIES && !self.positions.contains(&(position as u16)) {
            self.positions[self.count] = position as u16;
            self.count += 1;
        }
    }
}

impl Survey {
    /// Sights new phrases of at most `longest` bytes; none if that is 0.
    pub(super) fn new(phrases: &Strings, jobs: &[&Job], longest: usize) -> Self {
        let matcher = Matcher::new(phrases);
        let empty = || Self { codewords: 0, worth: vec![0; phrases.len()], sightings: Vec::new() };
        let share = jobs.len().div_ceil(4 * rayon::current_num_threads()).max(1);
        let survey_all = |jobs: &[&Job]| {
            let (mut survey, mut lattice, mut sightings) = (empty(), Lattice::default(), Sightings::new(longest));
            for job in jobs {
                lattice.fill(&matcher, job, Parse::Fewest);
                sightings.begin(job);
                survey.walk(&matcher, &lattice, &mut sightings, job);
            }
            survey.sightings.push(sightings);
            survey
        };
        jobs.par_chunks(share).map(survey_all).reduce(empty, |mut all, mut part| {
            all.codewords += part.codewords;
            all.worth.iter_mut().zip(part.worth).for_each(|(sum, worth)| *sum += worth);
            all.sightings.append(&mut part.sightings);
            all
        })
    }

    fn walk(&mut self, matcher: &Matcher, lattice: &Lattice, sightings: &mut Sightings, job: &Job) {
        let (mut before, mut level) = (Level::default(), Level::of(0));
        let mut ends = job.ends().peekable();
        for phrase in lattice.path() {
            while ends.next_if(|&end| end <= phrase.start).is_some() {
                before = Level::default();
            }
            let goal = lattice.cost(phrase.end);
            let mut after = Level::of(phrase.end);
            let mut detour = u32::MAX;
            for start in level.iter() {
                let taken = if start == phrase.start { 1 << (phrase.len() - 1) } else { 0 };
                for end in lengths(lattice.matches.masks[start] & !taken).map(|len| start + len) {
                    let loss = lattice.cost(end) - goal;
                    detour = detour.min(loss);
                    if loss == 0 {
                        after.insert(end);
                    }
                }
            }
            // Of phrases that cover for each other, the one in use gets some credit, so that not all go at once.
            let worth = if detour == 0 { TIED } else { WHOLE * u64::from(detour.min(LONGEST_DETOUR)) };
            self.worth[matcher.phrase(&lattice.matches, phrase.start, phrase.len())] += worth;
            self.codewords += 1;
            before.iter().for_each(|start| after.iter().for_each(|end| sightings.add(start..end)));
            (before, level) = (level, after);
        }
    }
}
