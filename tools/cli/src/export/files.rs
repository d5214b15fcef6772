//! A folder with one file a document, named by its id.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Component, Path};

use anyhow::{Context, Result, ensure};

use super::records::{Records, Row};
use crate::terminal::say;

/// Whether each part of the id is a plain name, which the system takes as it stands.
fn stays_inside(id: &str) -> bool {
    let is_name = |part: &str| Path::new(part).components().eq([Component::Normal(part.as_ref())]);
    !id.contains('\0') && id.split('/').all(|part| is_name(part) && !(cfg!(windows) && part.contains(':')))
}

/// The folder starts empty and no file is ever replaced, so no link can lead a write elsewhere.
pub(super) fn write(records: &mut Records, folder: &Path) -> Result<()> {
    let set = records.set;
    ensure!(records.paths.len() <= 1, "a file holds one text, so --format files takes one --field");
    let chosen = records.paths.first().map(|path| path.name());
    let name = || folder.display().to_string();
    // Before anything is written. An id that is damaged is met again below.
    let is_written = |ordinal| records.subset.is_none_or(|subset| subset.contains(ordinal));
    let mut ids =
        set.archives().iter().flat_map(|archive| archive.ids()).zip(0..).filter(|&(_, ordinal)| is_written(ordinal));
    if let Some(id) = ids.find_map(|(id, _)| id.ok().filter(|id| !stays_inside(id))) {
        anyhow::bail!("the id {id:?} is not a path inside a folder; use --format jsonl or parquet");
    }
    fs::create_dir_all(folder).with_context(name)?;
    ensure!(
        fs::read_dir(folder).with_context(name)?.next().is_none(),
        "{}: is not empty; give a new or empty folder",
        name()
    );
    if set.fields().len() > 1 && chosen.is_none() {
        say(format_args!("warning: a file holds only the main text; the fields {:?} are left out", &set.fields()[1..]));
    }
    let add = |files: &mut Vec<(String, Vec<u8>)>, row: &Row| {
        ensure!(stays_inside(row.id()), "the id {:?} is not a path inside a folder", row.id());
        let text = row.fields().find(|(name, _)| *name == chosen.unwrap_or(row.archive.text_field()));
        let text = text.filter(|(_, text)| !text.is_null());
        files.push((row.id().to_owned(), text.map_or(Vec::new(), |(_, text)| text.as_bytes().to_vec())));
        Ok(())
    };
    // One thread writes, so that it is always the later of two clashing ids that fails.
    records.for_each(&add, |files| {
        for (id, text) in files {
            let path = folder.join(&id);
            let written = fs::create_dir_all(path.parent().unwrap_or(folder))
                .and_then(|()| File::create_new(&path))
                .and_then(|mut file| file.write_all(&text));
            written.with_context(|| format!("the id {id:?} cannot be a file in {}", name()))?;
        }
        Ok(())
    })
}
