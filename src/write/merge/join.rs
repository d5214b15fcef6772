//! Joins archives by copying their segments and building a new id index.

use std::path::Path;

use super::added::Added;
use super::copy::Copier;
use super::new_columns::NewColumns;
use super::salvage::Remains;
use super::selection::{Selection, outranks};
#[cfg(feature = "ingest")]
use super::table::Table;
use crate::error::cure::REPLACE_FIELDS;
use crate::read::numbering_clash;
use crate::util::text::count;
use crate::write::ids::collect::IdWriter;
use crate::write::intake::names::Names;
use crate::write::output::assembler::{Assembler, failed};
use crate::{Archive, ArchiveSet, Error, Result};
use crate::{BuildOptions, Summary};

/// Writes one archive with the documents of several, in order. Nothing is encoded again, whatever the codecs, and a
/// model that several share is stored once.
///
/// `output` may be one of the inputs. If another writer replaces it meanwhile, the merge fails with [`Error::Changed`].
///
/// Of `options`, only `on_duplicate`, `drop_ids`, `drop_damaged`, `compact` (with `no_sharing`), `threads`, `open` and
/// `progress` apply. The codes of a document that loses to a repeated id stay in the file, out of reach. With `drop_ids` or `drop_damaged`,
/// each segment that has such a document or a dropped one is encoded again without it. `drop_damaged` also takes the
/// whole segments of a file that does not open, as a [`Salvage`](crate::Salvage) does.
pub fn merge(inputs: &[impl AsRef<Path>], output: impl AsRef<Path>, options: BuildOptions) -> Result<Summary> {
    if options.replace_fields {
        return Err(Error::Options(format!("{REPLACE_FIELDS} is for a merge that adds fields")));
    }
    join(inputs, output.as_ref(), options, |_| Ok(None))
}

/// As [`merge`], with the fields of the rows that `fill` adds to a table. That returns how many it skipped.
#[cfg(feature = "ingest")]
pub(crate) fn merge_with_table(
    inputs: &[impl AsRef<Path>],
    output: &Path,
    options: BuildOptions,
    fill: impl FnOnce(&mut Table) -> Result<u64>,
) -> Result<Summary> {
    let mut skipped_rows = 0;
    let summary = join(inputs, output, options, |Begun { set, options, selection, assembler, pool }| {
        let mut table = Table::new(set, options, selection, &assembler.output, pool, assembler.names.clone());
        skipped_rows = fill(&mut table)?;
        let added = table.finish()?;
        for name in added.field_names() {
            assembler.names.nest(name, added.names.depth(name)).map_err(Error::Options)?;
        }
        Ok(Some(added))
    })?;
    Ok(Summary { skipped_rows, ..summary })
}

/// A merge that has chosen its documents, and has copied nothing yet.
#[cfg_attr(not(feature = "ingest"), allow(dead_code))]
struct Begun<'a> {
    set: &'a ArchiveSet,
    options: &'a BuildOptions,
    selection: &'a Selection,
    assembler: &'a mut Assembler,
    pool: &'a rayon::ThreadPool,
}

fn join(
    inputs: &[impl AsRef<Path>],
    path: &Path,
    options: BuildOptions,
    find_added: impl FnOnce(Begun) -> Result<Option<Added>>,
) -> Result<Summary> {
    let mut warnings = Vec::new();
    let set = open_inputs(inputs, &options, &mut warnings)?;
    let archives = set.archives();
    let pool = options.thread_pool()?;
    let mut assembler = Assembler::create(path, common_names(archives, &mut warnings)?, &options)?;
    for archive in archives {
        assembler.output.note_input(archive);
    }
    let mut ids = IdWriter::new(&assembler.output.scratch, &options.progress);
    let selection = Selection::new(archives, &options, &mut ids, &pool, &assembler.output)?;
    warnings.extend(numbering_clash(archives).filter(|_| selection.duplicates > 0));
    warnings.extend(selection.twins_of_damaged(options.on_duplicate));
    warnings.extend(selection.renumbering(archives, &assembler.output));

    let begun = Begun { set: &set, options: &options, selection: &selection, assembler: &mut assembler, pool: &pool };
    let mut new_columns = find_added(begun)?.map(|added| NewColumns::new(added, archives, &options));

    let mut copier = Copier::new(&mut assembler, &selection, &options, new_columns.as_mut());
    let (copied, index) = pool.join(|| copier.copy_all(archives), || ids.build_index());
    let copied = copied?;
    let mut index = index.map_err(failed(path))?;
    let added = new_columns.map(|new| new.added);
    index.text_bytes = match &added {
        Some(added) => copied.text_bytes.saturating_add(added.new_bytes).saturating_sub(added.replaced_bytes),
        None => copied.text_bytes,
    };
    let mut rows = 0..;
    let is_live = || rows.next().is_some_and(|row| !copied.dead_rows.get(row));
    let mut summary = assembler.finish(index, selection.duplicates, is_live)?;
    summary.dropped = selection.dropped;
    summary.not_found = selection.not_found;
    summary.warnings.append(&mut warnings);
    if let Some(added) = added {
        summary.unmatched_rows = added.unmatched_rows;
        summary.unmatched_documents = added.unmatched_documents;
        summary.warnings.extend(added.warnings);
    }
    Ok(summary)
}

/// With `drop_damaged`, a file that does not open gives its whole segments.
fn open_inputs(inputs: &[impl AsRef<Path>], options: &BuildOptions, warnings: &mut Vec<String>) -> Result<ArchiveSet> {
    if !options.drop_damaged {
        return ArchiveSet::open_quietly(inputs, &options.opening());
    }
    let Remains { set, losses } = Remains::open(inputs, &options.opening())?;
    for loss in losses {
        let name = set.archives()[loss.archive].location();
        warnings.extend([loss.cause, loss.left]);
        if loss.without_id > 0 {
            warnings.push(format!("{name}: lost {} whose ids are damaged", count(loss.without_id, "document")));
        }
        warnings.extend(loss.warning);
        if (0..set.archives().len()).any(|other| outranks(loss.archive, other, options.on_duplicate)) {
            warnings.push(format!("if the lost part of {name} replaced documents of another archive, those are back"));
        }
    }
    Ok(set)
}

/// The id and the main text are named as in the first archive that has documents.
fn common_names(archives: &[Archive], warnings: &mut Vec<String>) -> Result<Names> {
    let filled = archives.iter().filter(|archive| !archive.is_empty());
    let first = filled.clone().next().or(archives.first());
    let first = first.ok_or_else(|| Error::Options("there are no archives to merge".to_owned()))?;
    let id = first.id_field();
    let text = first.text_field();
    let mut names = Names::new(id, text)?;
    let is_nested = |archive: &Archive| archive.keys_of(archive.id_field()).count() > 1;
    for archive in filled {
        let refuse = |cause: String| Error::Options(format!("{}: {cause}", archive.location()));
        let own_id = archive.id_field();
        let own_text = archive.text_field();
        if own_text != text {
            return Err(refuse(format!("its main text is the field {own_text:?}, not {text:?} as before it")));
        }
        if own_id != id && (is_nested(archive) || is_nested(first)) {
            return Err(refuse(format!(
                "its id lies at {own_id:?}, not at {id:?} as before it, so merging would change the shape of its \
                 records; open the archives as a set instead"
            )));
        }
        if own_id != id && warnings.is_empty() {
            let place = archive.location();
            warnings.push(format!("{place}: its id is called {own_id:?}; the merged archive calls every id {id:?}"));
        }
        for name in &archive.directory().layout.contents.names {
            names.nest(&name.text, name.depth).map_err(refuse)?;
        }
    }
    Ok(names)
}
