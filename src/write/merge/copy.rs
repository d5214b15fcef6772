//! Takes each segment of a merge's inputs to the output: as it is, without some rows, or joined to its neighbours.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::new_columns::NewColumns;
use super::rewrite::{self, InputSegment};
use super::selection::Selection;
use crate::error::unless_damaged;
use crate::format::records::{ColumnRecord, Extent, NO_MODEL, Repeats};
use crate::format::{MAX_ROWS, Region, Role};
use crate::index::ids::entries;
use crate::index::set::Set;
use crate::util::bitmap::Bitmap;
use crate::write::options::BuildOptions;
use crate::write::output::assembler::{Assembler, failed};
use crate::write::values::SEGMENT_BYTES;
use crate::{Archive, Error, Progress, Result};

/// What the output's directory must know of the copied segments.
#[derive(Default)]
pub(super) struct Copied {
    /// The rows of the output that are no documents.
    pub dead_rows: Bitmap,
    pub text_bytes: u64,
}

/// The new extent of each shared region of a segment, by the bytes of its old one.
type CopiedRegions = FxHashMap<[u8; size_of::<Extent>()], Extent>;

pub(super) struct Copier<'a> {
    assembler: &'a mut Assembler,
    selection: &'a Selection,
    options: &'a BuildOptions,
    new_columns: Option<&'a mut NewColumns>,
    copied: Copied,
}

fn miscounted(archive: &Archive) -> Error {
    archive.storage().damaged("its segments do not hold the documents that it counts")
}

/// The ordinals of each of an archive's segments.
fn ordinals_by_segment(archive: &Archive) -> Result<Vec<Range<u64>>> {
    let segments = &archive.directory().layout.contents.segments;
    let mut bounds: Vec<u64> = segments.iter().map(|segment| segment.first_ordinal.get()).collect();
    bounds.push(archive.len());
    if bounds[0] != 0 || !bounds.is_sorted() {
        return Err(miscounted(archive));
    }
    Ok(bounds.windows(2).map(|pair| pair[0]..pair[1]).collect())
}

/// For each segment, whether it is less than half full. The size of its text is estimated from that of its codes.
fn find_small_segments(archive: &Archive) -> Result<Vec<bool>> {
    let layout = &archive.directory().layout;
    let mut code_bytes = Vec::new();
    let mut stored_text_bytes = archive.text_bytes();
    for number in 0..layout.contents.segments.len() {
        // Damage here is met again when the segment is taken.
        let columns = unless_damaged(layout.columns(number))?.unwrap_or_default();
        code_bytes.push(
            columns.iter().map(|column| column.code_bytes() as f64 + column.pool.codes.len.get() as f64).sum::<f64>(),
        );
        for column in columns.iter() {
            stored_text_bytes = stored_text_bytes.saturating_sub(column.shared_bytes());
        }
    }
    let text_per_code = stored_text_bytes as f64 / code_bytes.iter().sum::<f64>().max(1.0);
    let mut is_small = Vec::new();
    for (segment, code_bytes) in layout.contents.segments.iter().zip(code_bytes) {
        is_small.push(segment.rows.get() < MAX_ROWS / 2 && code_bytes * text_per_code < (SEGMENT_BYTES / 2) as f64);
    }
    Ok(is_small)
}

/// The ids of a segment's rows, with an empty one for each row that is no document of the output; and those rows.
fn kept_ids(segment: &InputSegment, live: &Set) -> Result<(entries::Encoded, Vec<u32>)> {
    let archive = segment.archive;
    let mut documents = segment.ordinals.clone().zip(archive.ids_of(segment.ordinals.clone()));
    let mut ids = entries::Encoder::default();
    let mut dead_rows = Vec::new();
    for row in 0..segment.record().rows.get() {
        let mut kept_id = String::new();
        if live.rank(row)?.is_some() {
            let (ordinal, id) = documents.next().ok_or_else(|| miscounted(archive))?;
            if segment.keeps(ordinal) {
                kept_id = id?;
            }
        }
        if kept_id.is_empty() {
            dead_rows.push(row);
        }
        ids.push(kept_id.as_bytes());
    }
    if documents.next().is_some() {
        return Err(miscounted(archive));
    }
    Ok((ids.finish(), dead_rows))
}

fn text_bytes_of(archive: &Archive, ordinals: impl Iterator<Item = u64>) -> Result<u64> {
    let mut total = 0u64;
    for ordinal in ordinals {
        for field in archive.document(ordinal)?.fields()? {
            total = total.saturating_add(field.len()?);
        }
    }
    Ok(total)
}

/// As [`text_bytes_of`], by decoding. A length comes from the checkpoints, which may be damaged where the text is sound.
fn decoded_bytes_of(archive: &Archive, is_kept: impl Fn(u64) -> bool, progress: &Progress) -> Result<u64> {
    let mut total = 0u64;
    let mut records = archive.reusing_records(0..archive.len());
    for ordinal in 0..archive.len() {
        progress.check()?;
        if let Some(record) = records.read_next().filter(|_| is_kept(ordinal)) {
            total += record?.fields().map(|(_, value)| value.as_bytes().len() as u64).sum::<u64>();
        }
    }
    Ok(total)
}

impl<'a> Copier<'a> {
    pub(crate) fn new(
        assembler: &'a mut Assembler,
        selection: &'a Selection,
        options: &'a BuildOptions,
        new_columns: Option<&'a mut NewColumns>,
    ) -> Self {
        Self { assembler, selection, options, new_columns, copied: Copied::default() }
    }

    pub(super) fn copy_all(&mut self, archives: &[Archive]) -> Result<Copied> {
        let mut small_neighbours = Vec::new();
        let mut first_document = 0;
        for archive in archives {
            let ordinals = ordinals_by_segment(archive)?;
            let is_small = if self.options.compact { find_small_segments(archive)? } else { Vec::new() };
            if !ordinals.is_empty() {
                self.add_names(archive, first_document)?;
                self.count_text(archive, first_document)?;
            }
            for (number, ordinals) in ordinals.into_iter().enumerate() {
                let segment = InputSegment { archive, number, ordinals, first_document, selection: self.selection };
                if is_small.get(number) == Some(&true) {
                    small_neighbours.push(segment);
                } else {
                    self.join(&std::mem::take(&mut small_neighbours))?;
                    self.take(&segment)?;
                }
            }
            first_document += archive.len();
        }
        self.join(&small_neighbours)?;
        Ok(std::mem::take(&mut self.copied))
    }

    /// Whether nothing may stay in the file of the rows that are left out.
    fn purges(&self) -> bool {
        !self.options.drop_ids.is_empty() || self.options.drop_damaged
    }

    /// Numbers the fields in the order that the archive has them. The name of a field can be as private as its value.
    fn add_names(&mut self, archive: &Archive, first_document: u64) -> Result<()> {
        let names = if self.purges() || self.options.compact {
            archive.fields_of(|ordinal| self.selection.keeps(first_document + ordinal))?
        } else {
            archive.fields().iter().map(String::as_str).collect()
        };
        for name in names {
            rewrite::field_number(archive, name, self.assembler)?;
        }
        for name in self.new_columns.iter().flat_map(|new| new.added.field_names()) {
            rewrite::field_number(archive, name, self.assembler)?;
        }
        Ok(())
    }

    /// The documents that go are usually few, so they are the ones that are measured, unless there is damage.
    fn count_text(&mut self, archive: &Archive, first_document: u64) -> Result<()> {
        let is_kept = |ordinal| self.selection.keeps(first_document + ordinal);
        let gone = (0..archive.len()).filter(|&ordinal| !is_kept(ordinal));
        let has_total = !archive.directory().layout.is_salvaged();
        let kept_bytes = match unless_damaged(text_bytes_of(archive, gone))? {
            Some(gone_bytes) if has_total => archive.text_bytes().saturating_sub(gone_bytes),
            _ => decoded_bytes_of(archive, is_kept, &self.options.progress)?,
        };
        self.copied.text_bytes = self.copied.text_bytes.saturating_add(kept_bytes);
        Ok(())
    }

    fn join(&mut self, segments: &[InputSegment]) -> Result<()> {
        match segments {
            [] => Ok(()),
            [only] => self.take(only),
            _ => {
                let added = self.new_columns.as_mut().map(|new| &mut new.added);
                rewrite::with_new_models(segments, added, self.options, self.assembler)
            }
        }
    }

    fn rewrite(&mut self, segment: &InputSegment) -> Result<()> {
        let added = self.new_columns.as_mut().map(|new| &mut new.added);
        rewrite::with_own_models(segment, added, self.options, self.assembler)
    }

    fn take(&mut self, segment: &InputSegment) -> Result<()> {
        self.options.progress.check()?;
        // A row that lost to a repeated id may be an older form of a dropped document, so it must go too.
        let has_rows_to_purge = self.purges() && segment.kept().count() < segment.record().rows.get() as usize;
        // Damage that spares every document, as in the checkpoints, cannot be copied either.
        if has_rows_to_purge || (self.options.drop_damaged && !segment.archive.is_segment_sound(segment.number)?) {
            return self.rewrite(segment);
        }
        self.copy(segment)
    }

    fn copy(&mut self, segment: &InputSegment) -> Result<()> {
        let archive = segment.archive;
        archive.directory().check_segment(segment.number)?;
        let rows = segment.record().rows.get();
        let live = Set::new(&archive.directory().layout.index_storage, segment.record().live, rows)?;
        let mut new_columns = self.new_columns.as_deref_mut().filter(|new| new.reaches(segment));
        let gather = || new_columns.as_mut().map(|new| new.gather(segment, &live, self.assembler)).transpose();
        let (ids, gathered) = rayon::join(|| kept_ids(segment, &live), gather);
        let (ids, dead_rows) = ids?;
        let gathered = match gathered? {
            Some(None) => return self.rewrite(segment),
            fitting => fitting.flatten(),
        };
        for row in dead_rows {
            self.copied.dead_rows.set(self.assembler.rows() + u64::from(row));
        }
        let mut columns = Vec::new();
        let mut copied_regions = CopiedRegions::default();
        for column in segment.columns()?.iter() {
            let name = &archive.fields()[column.field.get() as usize];
            let is_replaced = gathered.is_some() && self.new_columns.as_ref().is_some_and(|new| new.has_field(name));
            if !is_replaced {
                columns.push(self.copy_column(archive, column, &mut copied_regions)?);
            }
        }
        if let Some((new, gathered)) = self.new_columns.as_mut().zip(gathered) {
            columns.extend(new.write(&gathered, self.assembler)?);
        }
        let added = self.assembler.add_segment(rows, Repeats::Settled, &ids, columns);
        added.map_err(failed(&self.assembler.output.path))
    }

    /// Copies a region that several columns may have, unless one of them has done so.
    fn copy_once(&mut self, archive: &Archive, extent: Extent, copied: &mut CopiedRegions) -> Result<Extent> {
        let key = zerocopy::transmute!(extent);
        if let Some(&copy) = copied.get(&key) {
            return Ok(copy);
        }
        let bytes = Region::new(archive.storage(), extent, "column")?.to_vec()?;
        let copy = self.assembler.add_region(&bytes).map_err(failed(&self.assembler.output.path))?;
        copied.insert(key, copy);
        Ok(copy)
    }

    /// Its segment has been checked, so its field and its model are there.
    fn copy_column(
        &mut self,
        archive: &Archive,
        column: &ColumnRecord,
        copied: &mut CopiedRegions,
    ) -> Result<ColumnRecord> {
        let path = self.assembler.output.path.clone();
        let field = rewrite::field_number(archive, &archive.fields()[column.field.get() as usize], self.assembler)?;
        let model = match archive.directory().model_of(column)? {
            Some(model) => self.assembler.add_model(&model, field).map_err(failed(&path))?,
            None => NO_MODEL,
        };
        let mut record = ColumnRecord { field: (field as u32).into(), model: model.into(), ..*column };
        for role in Role::ALL {
            if column.shares(role) {
                *record.extent_mut(role) = self.copy_once(archive, column.extent(role), copied)?;
            } else {
                let bytes = Region::new(archive.storage(), column.extent(role), "column")?.to_vec()?;
                self.assembler.add_column_region(&mut record, role, &bytes).map_err(failed(&path))?;
            }
        }
        Ok(record)
    }
}
