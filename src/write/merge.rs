//! Joins archives by copying their segments and building a new id index.

use std::path::Path;

use super::assembler::{Assembler, failed};
use super::bitmap::Bitmap;
use super::ids::{IdWriter, Origin};
use super::names::Names;
use super::{BuildOptions, Summary};
use crate::format::Region;
use crate::format::records::{ColumnRecord, NO_MODEL, Repeats};
use crate::index::ids::entries;
use crate::index::set::Set;
use crate::{Archive, ArchiveSet, Error, Progress, Result};

/// Writes one archive with the documents of several, in order. Nothing is encoded again, whatever the codecs, and a
/// model that several share is stored once. `output` may be one of the inputs.
///
/// Of `options`, only `on_duplicate`, `threads`, `open` and `progress` apply. The codes of a document that loses to a repeated
/// id stay in the file, out of reach.
pub fn merge(inputs: &[impl AsRef<Path>], output: impl AsRef<Path>, options: BuildOptions) -> Result<Summary> {
    let set = ArchiveSet::open_with(inputs, &options.opening())?;
    let archives = set.archives();
    let first = archives.iter().find(|archive| !archive.is_empty()).or(archives.first());
    let first = first.ok_or_else(|| Error::Options("there are no archives to merge".to_owned()))?;
    let (path, pool) = (output.as_ref(), options.thread_pool()?);
    let assembler = Assembler::create(path, Names::new(first.id_field(), first.text_field())?, &options)?;
    let mut ids = IdWriter::new(&assembler.output.scratch, &options.progress);
    for (source, archive) in (0..).zip(archives).filter(|(_, archive)| !archive.is_empty()) {
        if archive.text_field() != first.text_field() {
            let (name, found, expected) = (archive.storage().name(), archive.text_field(), first.text_field());
            return Err(Error::Options(format!(
                "{name}: its main text is the field {found:?}, not {expected:?} as before it"
            )));
        }
        archive.storage().note_use(archive.storage().len());
        for (position, id) in (1..).zip(archive.ids()) {
            options.progress.check()?;
            ids.push(&pool, &id?, Origin { source, position }, 0).map_err(failed(path))?;
        }
    }
    if let Some((id, origin)) = pool.install(|| ids.find_duplicates(options.on_duplicate)).map_err(failed(path))? {
        let place = format!("{}: document {}", archives[origin.source as usize].storage().name(), origin.position);
        return Err(Error::DuplicateId { id, place });
    }

    let mut copier = Copier {
        assembler,
        progress: &options.progress,
        dropped: ids.dropped.clone(),
        live: Bitmap::default(),
        rows: 0,
        documents: 0,
        text_bytes: 0,
    };
    let (copied, index) =
        pool.join(|| archives.iter().try_for_each(|archive| copier.copy(archive)), || ids.build_index());
    let mut index = copied.and(index.map_err(failed(path)))?;
    index.text_bytes = copier.text_bytes;
    let (duplicates, mut rows) = (copier.documents - index.documents, 0..);
    copier.assembler.finish(index, duplicates, || rows.next().is_some_and(|row| copier.live.get(row)))
}

struct Copier<'a> {
    assembler: Assembler,
    progress: &'a Progress,
    /// The inputs' documents that lose to a repeated id.
    dropped: Bitmap,
    /// The inputs' rows that are documents there, and still are here.
    live: Bitmap,
    /// How many rows and documents have been passed, and the text of those that are kept.
    rows: u64,
    documents: u64,
    text_bytes: u64,
}

/// What an input's fields and models are numbered in the output.
struct Numbers {
    fields: Vec<usize>,
    models: Vec<u32>,
}

impl Copier<'_> {
    fn copy(&mut self, archive: &Archive) -> Result<()> {
        let (layout, path) = (&archive.directory().layout, self.assembler.output.path.clone());
        if layout.contents.segments.is_empty() {
            return Ok(());
        }
        let (numbers, first_document) = (self.number(archive)?, self.documents);
        self.text_bytes = self.text_bytes.saturating_add(layout.contents.text_bytes);
        let miscounted = || archive.storage().damaged("its segments do not hold the documents that it counts");
        let mut documents = (0..).zip(archive.ids());
        for (number, segment) in layout.contents.segments.iter().enumerate() {
            self.progress.check()?;
            archive.directory().check_segment(number)?;
            let (rows, mut ids) = (segment.rows.get(), entries::Encoder::default());
            let live = Set::new(archive.storage(), segment.live, rows)?;
            for row in 0..rows {
                let mut kept = None;
                if live.rank(row)?.is_some() {
                    let (ordinal, id) = documents.next().ok_or_else(miscounted)?;
                    kept = self.keeps(archive, ordinal)?.then_some(id).transpose()?;
                }
                ids.push(kept.as_deref().unwrap_or_default().as_bytes());
                self.rows += 1;
            }
            let columns = layout.columns(number)?;
            let columns =
                columns.iter().map(|column| self.copy_column(archive, column, &numbers)).collect::<Result<_>>()?;
            self.assembler.add_segment(rows, Repeats::Settled, &ids.finish(), columns).map_err(failed(&path))?;
        }
        if self.documents - first_document == archive.len() { Ok(()) } else { Err(miscounted()) }
    }

    fn number(&mut self, archive: &Archive) -> Result<Numbers> {
        let fields: Result<Vec<_>, _> = archive.fields().iter().map(|name| self.assembler.names.number(name)).collect();
        let fields = fields.map_err(|cause| Error::Options(format!("{}: {cause}", archive.storage().name())))?;
        for name in &archive.directory().layout.contents.names {
            self.assembler.names.nest(&name.text, name.depth);
        }
        let mut models = Vec::new();
        for (field, model) in archive.directory().models()? {
            let number = self.assembler.add_model(&model, fields[field]);
            models.push(number.map_err(failed(&self.assembler.output.path))?);
        }
        Ok(Numbers { fields, models })
    }

    /// Counts the next document, which is in the current row, and returns whether it stays one.
    fn keeps(&mut self, archive: &Archive, ordinal: u64) -> Result<bool> {
        let is_dropped = self.dropped.get(self.documents);
        self.documents += 1;
        if is_dropped {
            for field in archive.document(ordinal)?.fields()? {
                self.text_bytes = self.text_bytes.saturating_sub(field.len()?);
            }
        } else {
            self.live.set(self.rows);
        }
        Ok(!is_dropped)
    }

    /// Its segment has been checked, so its field and its model are there.
    fn copy_column(&mut self, archive: &Archive, column: &ColumnRecord, numbers: &Numbers) -> Result<ColumnRecord> {
        let field = numbers.fields[column.field.get() as usize] as u32;
        let model = numbers.models.get(column.model.get() as usize).copied().unwrap_or(NO_MODEL);
        let mut regions: [Vec<u8>; 5] = Default::default();
        for (bytes, extent) in regions.iter_mut().zip(column.extents()) {
            *bytes = Region::new(archive.storage(), extent, "column")?.to_vec()?;
        }
        let record = ColumnRecord { field: field.into(), model: model.into(), ..*column };
        let added = self.assembler.add_column(record, regions.each_ref().map(Vec::as_slice));
        added.map_err(failed(&self.assembler.output.path))
    }
}
