//! The first records of a file, or of several, from which the roles are chosen.

use rustc_hash::FxHashSet;

use super::names::Wanted;
use crate::ingest::options::Format;
use crate::ingest::row::{Record, Row};

/// Roles are chosen from up to so many of a file's first records, of up to this size together.
pub(super) const RECORDS_JUDGED: usize = 64;
const BYTES_JUDGED: usize = 4 << 20;

#[derive(Default)]
pub(in crate::ingest) struct FirstRecords {
    rows: Vec<Row>,
    bytes: usize,
    /// The field to take as the text if none has a usual name.
    pub text_hint: Option<String>,
    pub outer: Outer,
}

/// Where a file's records lie, which a `--records` for a list inside them has to begin with.
#[derive(Clone, Default)]
pub(in crate::ingest) enum Outer {
    #[default]
    Top,
    /// In the array at this dotted path.
    Keys(String),
    /// In an object from ids to records, through which no path goes on.
    Map,
    /// In XML, where a path has slashes and need not begin at the root.
    Element,
}

/// What roles are chosen from.
#[derive(Clone)]
pub(in crate::ingest) struct Evidence<'a> {
    pub records: Vec<Record<'a>>,
    pub(super) names: FxHashSet<&'a str>,
    pub(super) text_hint: Option<&'a str>,
    pub(super) outer: Outer,
    /// Fields that the records will be given, which only a flag can choose.
    pub(super) added: Vec<&'a str>,
    /// The file is a JSON value, and so perhaps a single record.
    pub(super) is_json_value: bool,
    /// The format itself says that the field `text` is the main text, whatever the first records have in it.
    pub(super) states_text: bool,
}

impl FirstRecords {
    /// Keeps a copy of the record and returns true, unless there are enough.
    pub(in crate::ingest) fn hold(&mut self, record: Record) -> bool {
        self.bytes += record.size();
        let has_room = self.rows.len() < RECORDS_JUDGED && self.bytes < BYTES_JUDGED;
        if has_room {
            self.rows.push(record.to_row());
        }
        has_room
    }

    pub(in crate::ingest) fn records(&self) -> impl Iterator<Item = Record<'_>> {
        self.rows.iter().map(Row::record)
    }

    pub(in crate::ingest) fn evidence<'a>(
        &'a self,
        records: &[Record<'a>],
        from_path: &'a Row,
        format: Option<Format>,
    ) -> Evidence<'a> {
        Evidence {
            records: records.to_vec(),
            names: records.iter().flat_map(|record| record.fields()).map(|field| field.name).collect(),
            text_hint: self.text_hint.as_deref(),
            outer: if format == Some(Format::Xml) { Outer::Element } else { self.outer.clone() },
            added: from_path.fields().map(|field| field.name).collect(),
            is_json_value: format == Some(Format::Json),
            states_text: matches!(format, Some(Format::Warc | Format::Trec | Format::Files | Format::Lines)),
        }
    }
}

impl<'a> Evidence<'a> {
    fn named(&self, fits: impl Fn(&str) -> bool) -> FxHashSet<&'a str> {
        self.names.iter().copied().filter(|name| fits(name)).collect()
    }

    pub(in crate::ingest) fn names_a_text(&self, wanted: &Wanted) -> bool {
        self.names.iter().any(|name| wanted.could_be_text(name))
    }

    /// Whether two files are parts of one table: they have the same names for the id and the text, or else one has all the
    /// other's fields.
    pub(in crate::ingest) fn is_like(&self, other: &Self, wanted: &Wanted) -> bool {
        let ids = [self, other].map(|file| file.named(|name| wanted.could_be_id(name)));
        let texts = [self, other].map(|file| file.named(|name| wanted.could_be_text(name)));
        if ids[0] != ids[1] {
            false
        } else if texts.iter().all(|names| !names.is_empty()) {
            texts[0] == texts[1]
        } else {
            self.names.is_subset(&other.names) || other.names.is_subset(&self.names)
        }
    }

    pub(in crate::ingest) fn absorb(&mut self, other: &Self) {
        self.records.extend(&other.records);
        self.names.extend(&other.names);
        self.states_text |= other.states_text;
        if self.text_hint != other.text_hint {
            self.text_hint = None;
        }
    }
}
