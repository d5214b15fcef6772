//! Encodes the columns that a merge adds to a segment which it copies.

use super::added::Added;
use super::rewrite::{InputSegment, field_number};
use crate::codec::{Codec, CodecOptions};
use crate::format::records::{ColumnRecord, Repeats};
use crate::index::set::Set;
use crate::write::encode::models::Models;
use crate::write::encode::window::WindowWriter;
use crate::write::intake::open_segment::OpenSegment;
use crate::write::intake::spool::Spool;
use crate::write::output::assembler::{Assembler, failed};
use crate::write::share::Effort;
use crate::{Archive, BuildOptions, Result};

pub(super) struct NewColumns {
    pub added: Added,
    /// It keeps a field's model from one segment to the next.
    text: WindowWriter,
    effort: Effort,
}

impl NewColumns {
    /// The new fields are coded as a build would code them, and with `--smallest` if the archives were.
    pub(super) fn new(added: Added, archives: &[Archive], options: &BuildOptions) -> Self {
        let coding = CodecOptions { smallest: archives.iter().any(Archive::is_smallest), ..Codec::Auto.into() };
        let effort = Effort::of(&coding, !options.no_sharing);
        let progress = options.progress.clone();
        Self {
            added,
            text: WindowWriter { models: Models::untrained(coding), progress, repeats: Repeats::Settled },
            effort,
        }
    }

    /// Whether it gives values to a field, and so replaces that field's columns.
    pub(super) fn has_field(&self, name: &str) -> bool {
        self.added.field_names().any(|own| own == name)
    }

    /// Whether the table has a row for any document of a segment.
    pub(super) fn reaches(&self, segment: &InputSegment) -> bool {
        segment.ordinals.clone().any(|ordinal| self.added.documents.get(segment.first_document + ordinal))
    }

    /// The values of the new columns. Where a field is replaced, a document without a new value keeps its old one.
    /// `None` if they are too large for one segment; they can then be read again.
    pub(super) fn gather(&mut self, segment: &InputSegment, live: &Set, to: &mut Assembler) -> Result<Option<Spool>> {
        let archive = segment.archive;
        let start = self.added.reader.clone();
        let replaced: Vec<&String> = archive.fields().iter().filter(|name| self.has_field(name)).collect();
        let mut open = OpenSegment::default();
        let mut old_value = Vec::new();
        let rows = segment.record().rows.get();
        for row in 0..rows {
            let ordinal = live.rank(row)?.map(|position| segment.ordinals.start + u64::from(position));
            if let Some(ordinal) = ordinal.filter(|&ordinal| segment.keeps(ordinal)) {
                let values = self.added.values_of(segment.first_document + ordinal).map_err(failed(&to.output.path))?;
                for (name, is_json, value) in values.clone() {
                    open.push_value(field_number(archive, name, to)?, is_json, value);
                }
                let old_fields = if replaced.is_empty() { Vec::new() } else { archive.document(ordinal)?.fields()? };
                for old in old_fields.iter().filter(|old| replaced.iter().any(|name| *name == old.name())) {
                    if values.clone().all(|(name, ..)| name != old.name()) {
                        old_value.clear();
                        old.read_into(&mut old_value)?;
                        open.push_value(field_number(archive, old.name(), to)?, old.is_json(), &old_value);
                    }
                }
            }
            let is_full = open.end_row(self.effort.shares(), None);
            if is_full && row + 1 < rows {
                self.added.reader = start;
                return Ok(None);
            }
        }
        if self.effort.shares() {
            open.share_where_it_pays(None);
        }
        let mut spool = Spool::new(&to.output.scratch, self.effort, false);
        spool.add(open).map_err(failed(&to.output.path))?;
        Ok(Some(spool))
    }

    /// Writes the regions of what was gathered, and returns the records of its columns.
    pub(super) fn write(&mut self, gathered: &Spool, to: &mut Assembler) -> Result<Vec<ColumnRecord>> {
        self.text.write_columns(gathered, to)
    }
}
