//! The starts of a few files, spread evenly over a collection.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::ingest::Format;
use crate::ingest::formats::{TableStart, Tables};
use crate::ingest::settings::Settings;
use crate::ingest::source::Source;
use crate::ingest::stream::Stream;
use crate::ingest::stream::file_name::pattern;

/// A spread keeps between half as many files and so many; and besides, the first file of so many kinds of name.
const MOST_SPREAD: usize = 16;
const MOST_PATTERNS: usize = 16;

pub(super) struct Sample {
    pub source: Source,
    /// Its number among the members of its container, or among the inputs.
    pub number: usize,
    /// Its first bytes, with any compression undone.
    pub head: Vec<u8>,
    pub is_whole: bool,
    pub on_disk: Option<PathBuf>,
    pub tables: Arc<Tables>,
}

impl Sample {
    pub(super) fn new(source: Source, number: usize, stream: &Stream, on_disk: Option<&Path>) -> Self {
        let on_disk = on_disk.map(Path::to_owned);
        Self { source, number, head: stream.head.clone(), is_whole: stream.is_whole, on_disk, tables: Arc::default() }
    }
}

/// Keeps an even choice of the files that it is offered, however many those turn out to be.
#[derive(Default)]
pub(super) struct Spread {
    /// Each with its number among those offered, or 0 if it is the first with its kind of name.
    kept: Vec<(usize, Sample)>,
    offered: usize,
    /// One file in two to this power is kept.
    halvings: u32,
    patterns: FxHashSet<String>,
}

impl Spread {
    pub(super) fn offer(&mut self, name: &str, sample: impl FnOnce() -> Sample) {
        let is_first = self.patterns.len() < MOST_PATTERNS && self.patterns.insert(pattern(name));
        let turn = if is_first { 0 } else { self.offered };
        self.offered += 1;
        if turn.trailing_zeros() >= self.halvings {
            self.kept.push((turn, sample()));
        }
        if self.kept.len() > MOST_SPREAD + self.patterns.len() {
            self.halvings += 1;
            self.kept.retain(|(turn, _)| turn.trailing_zeros() >= self.halvings);
        }
    }

    pub(super) fn into_samples(self) -> Vec<Sample> {
        self.kept.into_iter().map(|(_, sample)| sample).collect()
    }
}

/// Works out the layout that the tables among some samples share, and gives it to each.
pub(super) fn plan_tables(samples: &mut [Sample], settings: &Settings) -> Arc<Tables> {
    let mut starts = Vec::new();
    for sample in samples.iter() {
        if let Some(format @ (Format::Tsv | Format::Csv)) = sample.source.format {
            starts.push(TableStart {
                name: &sample.source.name,
                format,
                head: &sample.head,
                is_whole: sample.is_whole,
            });
        }
    }
    let tables = Arc::new(Tables::new(&starts, settings));
    for sample in samples {
        sample.tables = tables.clone();
    }
    tables
}
