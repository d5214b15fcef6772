//! Builds a new archive from some documents of a set.

use std::path::Path;

use crate::field::FieldPath;
use crate::read::Part;
use crate::write::ids::collect::Origin;
use crate::{Archive, ArchiveSet, BuildOptions, Builder, Error, Result, Subset, Summary};

/// How many documents are asked for at once.
const AT_ONCE: usize = 1024;

/// Tells the builder how the names of an archive's fields nest.
fn copy_nesting(archive: &Archive, builder: &mut Builder) -> Result<()> {
    for name in &archive.directory().layout.contents.names {
        let nested = builder.nest(&name.text, name.depth);
        nested.map_err(|cause| Error::Options(format!("{}: {cause}", archive.location())))?;
    }
    Ok(())
}

/// Writes the documents of `subset` with their values at some paths; or with no paths, whole. They are encoded anew, so the
/// new dictionary has nothing of the other documents. The main text stays, if it is among the paths, or else is the first.
pub fn extract(
    set: &ArchiveSet,
    subset: &Subset,
    paths: &[FieldPath],
    output: &Path,
    mut options: BuildOptions,
) -> Result<Summary> {
    let text = paths.iter().find(|path| path.name() == set.text_field()).or(paths.first());
    options.text_field = Some(text.map_or(set.text_field(), FieldPath::name).to_owned());
    options.id_field = Some(set.id_field().to_owned());
    options.coding.smallest = set.archives().iter().any(Archive::is_smallest);
    let mut builder = Builder::create(output, options)?;
    let mut sources = Vec::new();
    for archive in set.archives() {
        if builder.replaces(archive) {
            let name = archive.location();
            return Err(Error::Options(format!(
                "{name}: is an archive that is being exported, so it will not be overwritten"
            )));
        }
        copy_nesting(archive, &mut builder)?;
        sources.push(builder.add_source(format!("{}: document", archive.location())));
    }

    let mut ordinals = subset.ordinals().peekable();
    while ordinals.peek().is_some() {
        let group: Vec<u64> = ordinals.by_ref().take(AT_ONCE).collect();
        set.prefetch_parts(&Part::of_records(&group, paths));
        for ordinal in group {
            let (archive, own_ordinal) = set.locate(ordinal)?;
            let document = archive.document(own_ordinal)?;
            let record = if paths.is_empty() { document.record(None)? } else { document.row(paths)? };
            let is_main = |name: &str| paths.is_empty() && name == archive.text_field();
            let fields = record.fields().map(|(name, value)| ((!is_main(name)).then_some(name), value));
            let origin = Origin { source: sources[set.number_of(ordinal)], position: own_ordinal + 1 };
            builder.add_fields(record.id(), origin, fields)?;
        }
    }
    builder.finish()
}
