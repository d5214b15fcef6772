//! Joins archives by copying their segments and building a new id index.

use std::path::Path;

use super::assembler::{Assembler, failed};
use super::bitmap::Bitmap;
use super::ids::{IdWriter, Origin};
use super::names::Names;
use super::rewrite::Rewrite;
use super::{BuildOptions, Summary};
use crate::codec::Model;
use crate::format::Region;
use crate::format::records::{ColumnRecord, NO_MODEL, Repeats};
use crate::index::ids::entries;
use crate::index::set::Set;
use crate::{Archive, ArchiveSet, Error, Progress, Result};

/// Writes one archive with the documents of several, in order. Nothing is encoded again, whatever the codecs, and a
/// model that several share is stored once. `output` may be one of the inputs.
///
/// Of `options`, only `on_duplicate`, `drop_ids`, `threads`, `open` and `progress` apply. The codes of a document that
/// loses to a repeated id stay in the file, out of reach. With `drop_ids`, each segment that has such a document or a
/// dropped one is encoded again without it.
pub fn merge(inputs: &[impl AsRef<Path>], output: impl AsRef<Path>, options: BuildOptions) -> Result<Summary> {
    let set = ArchiveSet::open_with(inputs, &options.opening())?;
    let archives = set.archives();
    let (path, pool) = (output.as_ref(), options.thread_pool()?);
    let assembler = Assembler::create(path, common_names(archives)?, &options)?;
    let (unwanted, not_found) = find_unwanted(archives, &options.drop_ids)?;
    let (mut ids, mut document) = (IdWriter::new(&assembler.output.scratch, &options.progress), 0);
    for (source, archive) in (0..).zip(archives) {
        archive.storage().note_use(archive.storage().len());
        for (position, id) in (1..).zip(archive.ids()) {
            options.progress.check()?;
            if !unwanted.get(document) {
                ids.push(&pool, &id?, Origin { source, position }, 0).map_err(failed(path))?;
            }
            document += 1;
        }
    }
    if let Some((id, origin)) = pool.install(|| ids.find_duplicates(options.on_duplicate)).map_err(failed(path))? {
        let place = format!("{}: document {}", archives[origin.source as usize].location(), origin.position);
        return Err(Error::DuplicateId { id, place });
    }

    let mut copier = Copier {
        assembler,
        progress: &options.progress,
        purges: !options.drop_ids.is_empty(),
        unwanted,
        repeated: ids.dropped.clone(),
        live: Bitmap::default(),
        rows: 0,
        documents: 0,
        wanted: 0,
        text_bytes: 0,
    };
    let (copied, index) =
        pool.join(|| archives.iter().try_for_each(|archive| copier.copy(archive)), || ids.build_index());
    let mut index = copied.and(index.map_err(failed(path)))?;
    index.text_bytes = copier.text_bytes;
    let (duplicates, mut rows) = (copier.wanted - index.documents, 0..);
    let summary = copier.assembler.finish(index, duplicates, || rows.next().is_some_and(|row| copier.live.get(row)))?;
    Ok(Summary { dropped: copier.documents - copier.wanted, not_found, ..summary })
}

/// Those of the first archive that has documents.
fn common_names(archives: &[Archive]) -> Result<Names> {
    let mut filled = archives.iter().filter(|archive| !archive.is_empty());
    let first = filled.next().or(archives.first());
    let first = first.ok_or_else(|| Error::Options("there are no archives to merge".to_owned()))?;
    if let Some(other) = filled.find(|other| other.text_field() != first.text_field()) {
        let (name, found, expected) = (other.location(), other.text_field(), first.text_field());
        return Err(Error::Options(format!(
            "{name}: its main text is the field {found:?}, not {expected:?} as before it"
        )));
    }
    Names::new(first.id_field(), first.text_field())
}

/// The documents that have one of the ids, numbered through all the archives; and how many of the ids none has.
fn find_unwanted(archives: &[Archive], ids: &[String]) -> Result<(Bitmap, u64)> {
    let mut ids: Vec<&String> = ids.iter().collect();
    ids.sort_unstable();
    ids.dedup();
    let (mut unwanted, mut is_missing, mut first) = (Bitmap::default(), vec![true; ids.len()], 0);
    for archive in archives {
        for (found, is_missing) in archive.find_many(&ids)?.into_iter().zip(&mut is_missing) {
            found.iter().for_each(|ordinal| unwanted.set(first + ordinal));
            *is_missing &= found.is_none();
        }
        first += archive.len();
    }
    Ok((unwanted, is_missing.iter().filter(|&&is_missing| is_missing).count() as u64))
}

struct Copier<'a> {
    assembler: Assembler,
    progress: &'a Progress,
    /// Whether a segment is rewritten if any of its rows is no document. A replaced one may be an older form of one that
    /// is dropped, and need not have its id any more.
    purges: bool,
    /// The inputs' documents that are dropped; and of the others, those that lose to a repeated id.
    unwanted: Bitmap,
    repeated: Bitmap,
    /// The rows of the output that are documents, and how many rows it has.
    live: Bitmap,
    rows: u64,
    /// How many documents have been passed, how many of those were not dropped, and the text of those that are kept.
    documents: u64,
    wanted: u64,
    text_bytes: u64,
}

/// An input, and what its fields and models are numbered in the output.
struct Input<'a> {
    archive: &'a Archive,
    fields: Vec<usize>,
    models: Vec<(usize, Model)>,
    model_numbers: Vec<u32>,
}

impl Copier<'_> {
    fn copy(&mut self, archive: &Archive) -> Result<()> {
        let (layout, path) = (&archive.directory().layout, self.assembler.output.path.clone());
        if layout.contents.segments.is_empty() {
            return Ok(());
        }
        let (input, first_document) = (self.number(archive)?, self.documents);
        self.text_bytes = self.text_bytes.saturating_add(layout.contents.text_bytes);
        let miscounted = || archive.storage().damaged("its segments do not hold the documents that it counts");
        let mut documents = (0..).zip(archive.ids());
        for (number, segment) in layout.contents.segments.iter().enumerate() {
            self.progress.check()?;
            archive.directory().check_segment(number)?;
            let (rows, mut ids) = (segment.rows.get(), entries::Encoder::default());
            let (live, mut kept) = (Set::new(archive.storage(), segment.live, rows)?, Vec::new());
            for row in 0..rows {
                let mut kept_id = String::new();
                if live.rank(row)?.is_some() {
                    let (ordinal, id) = documents.next().ok_or_else(miscounted)?;
                    if self.keeps(archive, ordinal)? {
                        kept_id = id?;
                        kept.push((row, ordinal));
                    }
                }
                ids.push(kept_id.as_bytes());
            }
            let columns = layout.columns(number)?;
            if self.purges && kept.len() < rows as usize {
                let ordinals: Vec<u64> = kept.iter().map(|&(_, ordinal)| ordinal).collect();
                let rewrite = Rewrite { archive, columns: &columns, models: &input.models, fields: &input.fields };
                rewrite.write(&ordinals, &mut self.assembler)?;
                self.count_rows(kept.len() as u32, 0..kept.len() as u32);
                continue;
            }
            let columns = columns.iter().map(|column| self.copy_column(&input, column)).collect::<Result<_>>()?;
            self.assembler.add_segment(rows, Repeats::Settled, &ids.finish(), columns).map_err(failed(&path))?;
            self.count_rows(rows, kept.iter().map(|&(row, _)| row));
        }
        if self.documents - first_document == archive.len() { Ok(()) } else { Err(miscounted()) }
    }

    fn count_rows(&mut self, rows: u32, live: impl Iterator<Item = u32>) {
        live.for_each(|row| self.live.set(self.rows + u64::from(row)));
        self.rows += u64::from(rows);
    }

    fn number<'a>(&mut self, archive: &'a Archive) -> Result<Input<'a>> {
        let fields: Result<Vec<_>, _> = archive.fields().iter().map(|name| self.assembler.names.number(name)).collect();
        let fields = fields.map_err(|cause| Error::Options(format!("{}: {cause}", archive.location())))?;
        for name in &archive.directory().layout.contents.names {
            self.assembler.names.nest(&name.text, name.depth);
        }
        let (models, mut model_numbers) = (archive.directory().models()?, Vec::new());
        for (field, model) in &models {
            let number = self.assembler.add_model(model, fields[*field]);
            model_numbers.push(number.map_err(failed(&self.assembler.output.path))?);
        }
        Ok(Input { archive, fields, models, model_numbers })
    }

    /// Counts the next document, and returns whether it stays one.
    fn keeps(&mut self, archive: &Archive, ordinal: u64) -> Result<bool> {
        let is_wanted = !self.unwanted.get(self.documents);
        let is_kept = is_wanted && !self.repeated.get(self.wanted);
        self.documents += 1;
        self.wanted += u64::from(is_wanted);
        if !is_kept {
            for field in archive.document(ordinal)?.fields()? {
                self.text_bytes = self.text_bytes.saturating_sub(field.len()?);
            }
        }
        Ok(is_kept)
    }

    /// Its segment has been checked, so its field and its model are there.
    fn copy_column(&mut self, input: &Input, column: &ColumnRecord) -> Result<ColumnRecord> {
        let field = input.fields[column.field.get() as usize] as u32;
        let model = input.model_numbers.get(column.model.get() as usize).copied().unwrap_or(NO_MODEL);
        let mut regions: [Vec<u8>; 5] = Default::default();
        for (bytes, extent) in regions.iter_mut().zip(column.extents()) {
            *bytes = Region::new(input.archive.storage(), extent, "column")?.to_vec()?;
        }
        let record = ColumnRecord { field: field.into(), model: model.into(), ..*column };
        let added = self.assembler.add_column(record, regions.each_ref().map(Vec::as_slice));
        added.map_err(failed(&self.assembler.output.path))
    }
}
