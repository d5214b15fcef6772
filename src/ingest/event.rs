//! What the readers tell the collector. The events of all threads reach it in the order of the input.

use std::sync::Arc;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::options::Format;
use super::roles::Outer;
use super::row::{Record, Row};
use super::source::Source;
use crate::Archive;
use crate::error::Cause;

pub(super) enum Event {
    /// The events up to the next [`Event::End`] are about this source.
    Begin(Arc<Source>),
    End,
    Records(Box<Batch>),
    /// Records that cannot be read.
    Bad {
        position: u64,
        records: u64,
        cause: Cause,
    },
    /// Nothing more of the source can be read.
    RestLost {
        position: u64,
        cause: Cause,
    },
    /// The field to take as the text if none has a usual name.
    TextHint(String),
    RecordsAt(Outer),
    LeftOut(Box<LeftOut>),
    LoneSurrogates(u64),
    /// Something to say of a file, unless the same was said of an earlier one.
    Remark {
        name: String,
        remark: String,
    },
    /// Something to say of a file in any case.
    Warning {
        name: String,
        warning: String,
    },
    FileTaken {
        name: String,
        format: Option<Format>,
    },
    FilePassedOver {
        name: String,
        reason: &'static str,
    },
    /// The records that follow come from this archive.
    ArchiveOpened(Box<Archive>),
    /// The output is named among the inputs, and is not read. It comes before any record.
    OutputNamed,
}

/// Parts of a source that are sound, and are not stored.
#[derive(Clone, Default)]
pub(super) struct LeftOut {
    /// Such as `a row that repeats the header`. Parts of one description are counted together.
    pub what: String,
    /// How to have them stored, or nothing.
    pub cure: String,
    /// Whether they may be documents, or text that the user would miss.
    pub is_warning: bool,
    /// That of the first.
    pub position: u64,
    pub count: u64,
    pub bytes: u64,
}

impl LeftOut {
    pub(super) fn note(what: impl Into<String>, bytes: usize) -> Self {
        Self { what: what.into(), count: 1, bytes: bytes as u64, ..Self::default() }
    }

    pub(super) fn warning(what: impl Into<String>, bytes: usize, cure: impl Into<String>) -> Self {
        Self { cure: cure.into(), is_warning: true, ..Self::note(what, bytes) }
    }

    /// Counts it with those of its description. Past a bound on descriptions, it counts as `other parts`.
    pub(super) fn add_to<T>(mut self, tallies: &mut Vec<(Self, T)>, first: impl FnOnce() -> T) {
        const MOST_DESCRIPTIONS: usize = 8;
        if tallies.len() >= MOST_DESCRIPTIONS && !tallies.iter().any(|(known, _)| known.what == self.what) {
            self.what = "other parts".to_owned();
            self.cure.clear();
        }
        match tallies.iter_mut().find(|(known, _)| known.what == self.what) {
            Some((known, _)) => {
                known.count = known.count.saturating_add(self.count);
                known.bytes = known.bytes.saturating_add(self.bytes);
                known.is_warning |= self.is_warning;
            }
            None => tallies.push((self, first())),
        }
    }
}

/// Records that follow each other in a source, in a few allocations.
#[derive(Default)]
pub(super) struct Batch {
    pub fields: Row,
    pub ends: Vec<RecordEnd>,
}

#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct RecordEnd {
    position: u64,
    cells: u64,
}

impl Batch {
    /// Ends the record whose fields have just been added.
    pub(super) fn end_record(&mut self, position: u64) {
        self.ends.push(RecordEnd { position, cells: self.fields.len() as u64 });
    }

    pub(super) fn memory(&self) -> usize {
        self.fields.size() + self.fields.cells.as_bytes().len() + self.ends.as_bytes().len()
    }

    /// Each record with its position.
    pub(super) fn records(&self) -> impl Iterator<Item = (u64, Record<'_>)> {
        let mut start = 0;
        self.ends.iter().map(move |end| {
            let cells = start..end.cells as usize;
            start = cells.end;
            (end.position, self.fields.part(cells))
        })
    }
}
