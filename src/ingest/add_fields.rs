//! A merge that adds the fields of a table to the documents.

use std::path::Path;

use super::collect::Target;
use super::options::Options;
use super::read::{Feed, feed_into, read_into};
use super::settings::Settings;
use crate::write::merge_with_table;
use crate::{BuildOptions, Result, Summary};

/// As [`merge`](crate::merge), but each document also gets the fields of the row with its id in `tables`. Those are read as
/// [`read`](super::read()) reads them, and [`BuildOptions::id_field`] may name their id. Only the new fields are encoded.
///
/// A name that an archive has already is an error, unless [`BuildOptions::replace_fields`] is set. A document without a row
/// stays as it is. The summary counts those, and the rows without a document.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let (archive, scores) = (folder.path().join("a.tun"), folder.path().join("scores.jsonl"));
/// # let mut builder = tunstore::Builder::create(&archive, Default::default())?;
/// # builder.add("tun", "A large cask.")?;
/// # builder.finish()?;
/// std::fs::write(&scores, r#"{"id": "tun", "score": 0.9}"#)?;
/// tunstore::ingest::add_fields(&[&archive], &[&scores], &archive, &Default::default(), Default::default(), |_| ())?;
/// assert_eq!(tunstore::Archive::open(&archive)?.fields(), ["text", "score"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn add_fields(
    archives: &[impl AsRef<Path>],
    tables: &[impl AsRef<Path>],
    output: impl AsRef<Path>,
    reading: &Options,
    options: BuildOptions,
    mut note: impl FnMut(&str),
) -> Result<Summary> {
    merge_with_table(archives, output.as_ref(), options, |table| {
        read_into(tables, Settings::for_table(reading, table)?, Target::Table(table), &mut note)
    })
}

/// As [`add_fields`], for rows that a program makes. It is no part of the stable interface.
#[doc(hidden)]
pub fn add_fed_fields(
    archives: &[impl AsRef<Path>],
    output: impl AsRef<Path>,
    reading: &Options,
    options: BuildOptions,
    mut note: impl FnMut(&str),
    produce: impl FnOnce(&mut Feed) -> Result<()>,
) -> Result<Summary> {
    merge_with_table(archives, output.as_ref(), options, |table| {
        feed_into(&Settings::for_table(reading, table)?, Target::Table(table), &mut note, produce)
    })
}
