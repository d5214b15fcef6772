//! Joins archives by copying their segments and building a new id index.

use std::path::Path;

use super::assembler::{Assembler, Names, failed};
use super::ids::{IdWriter, Origin};
use super::{BuildOptions, Summary};
use crate::format::Region;
use crate::format::records::{ColumnRecord, NO_MODEL};
use crate::{Archive, Error, Result};

/// Writes one archive with the documents of several, in order. Nothing is encoded again, whatever the codecs, and a
/// model that several share is stored once. `output` may be one of the inputs.
///
/// Of `options`, only `on_duplicate`, `threads` and `progress` apply. The codes of a document that loses to a repeated
/// id stay in the file, out of reach.
pub fn merge(inputs: &[impl AsRef<Path>], output: impl AsRef<Path>, options: BuildOptions) -> Result<Summary> {
    let archives = inputs.iter().map(Archive::open).collect::<Result<Vec<_>>>()?;
    let first = archives.iter().find(|archive| !archive.is_empty()).or(archives.first());
    let first = first.ok_or_else(|| Error::Options("there are no archives to merge".to_owned()))?;
    let (path, pool) = (output.as_ref(), options.thread_pool()?);
    let mut assembler = Assembler::create(path, Names::new(first.id_field(), first.text_field())?)?;
    let mut ids = IdWriter::new(&assembler.output.scratch, &options.progress);
    for (source, archive) in (0..).zip(&archives).filter(|(_, archive)| !archive.is_empty()) {
        if archive.text_field() != first.text_field() {
            let (name, found, expected) = (&archive.storage().name, archive.text_field(), first.text_field());
            return Err(Error::Options(format!(
                "{name}: its main text is the field {found:?}, not {expected:?} as before it"
            )));
        }
        for (position, id) in (1..).zip(archive.ids()) {
            options.progress.check()?;
            ids.push(&pool, &id?, Origin { source, position }, 0).map_err(failed(path))?;
        }
    }
    if let Some((id, origin)) = pool.install(|| ids.find_duplicates(options.on_duplicate)).map_err(failed(path))? {
        let place = format!("{}: document {}", archives[origin.source as usize].storage().name, origin.position);
        return Err(Error::DuplicateId { id, place });
    }

    let copy_all = || archives.iter().try_for_each(|archive| copy_segments(archive, &mut assembler, &options));
    let (copied, index) = pool.join(copy_all, || ids.build_index());
    let mut index = copied.and(index.map_err(failed(path)))?;

    // One flag for each row of the inputs: it must be a document there, and still be one here.
    let (mut live, mut documents) = (super::ids::Bitmap::default(), 0);
    let mut rows = 0;
    for archive in &archives {
        index.text_bytes = index.text_bytes.saturating_add(archive.text_bytes());
        let mut ordinal = 0;
        for number in 0..archive.segment_records()?.len() {
            let segment = archive.segment(number)?;
            for row in 0..segment.rows {
                if segment.live.rank(row)?.is_some() {
                    if ids.dropped.get(documents) {
                        for field in archive.document(ordinal)?.fields()? {
                            index.text_bytes = index.text_bytes.saturating_sub(field.len()?);
                        }
                    } else {
                        live.set(rows);
                    }
                    (ordinal, documents) = (ordinal + 1, documents + 1);
                }
                rows += 1;
            }
        }
        if ordinal != archive.len() {
            return Err(archive.storage().damaged("its segments do not hold the documents that it counts"));
        }
    }
    let (duplicates, mut rows) = (documents - index.documents, 0..);
    assembler.finish(index, duplicates, || rows.next().is_some_and(|row| live.get(row)))
}

fn copy_segments(archive: &Archive, assembler: &mut Assembler, options: &BuildOptions) -> Result<()> {
    if archive.segment_records()?.is_empty() {
        return Ok(());
    }
    let (path, storage) = (assembler.output.path.clone(), archive.storage());
    let fields: Result<Vec<_>, _> = archive.fields().iter().map(|name| assembler.names.number(name)).collect();
    let fields = fields.map_err(|cause| Error::Options(format!("{}: {cause}", storage.name)))?;
    let mut models = Vec::new();
    for (field, model) in archive.models()? {
        models.push(assembler.add_model(&model, fields[field]).map_err(failed(&path))?);
    }
    for segment in archive.segment_records()? {
        options.progress.check()?;
        let mut columns = Region::new(storage, segment.columns, "columns")?.records::<ColumnRecord>()?.to_vec();
        for column in &mut columns {
            let dangling = || storage.damaged("columns: one names no field or no model");
            column.field = (*fields.get(column.field.get() as usize).ok_or_else(dangling)? as u32).into();
            if column.model != NO_MODEL {
                column.model = (*models.get(column.model.get() as usize).ok_or_else(dangling)?).into();
            }
            for extent in column.extents_mut() {
                *extent =
                    assembler.out.region(Region::new(storage, *extent, "column")?.all()?).map_err(failed(&path))?;
            }
        }
        assembler.add_segment(segment.rows.get(), columns).map_err(failed(&path))?;
    }
    Ok(())
}
