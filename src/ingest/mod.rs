//! Reads collections as they are saved, into a [`Builder`]. It needs the cargo feature `ingest`.
//!
//! ```
//! use tunstore::{BuildOptions, Builder, ingest};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (input, output) = (folder.path().join("corpus.jsonl"), folder.path().join("corpus.tun"));
//! # std::fs::write(&input, r#"{"_id": 7, "title": "Tun", "text": "A large cask."}"#)?;
//! let mut builder = Builder::create(&output, BuildOptions::default())?;
//! ingest::read(&[&input], &ingest::Options::default(), &mut builder, |note| eprintln!("{note}"))?;
//! assert_eq!(builder.finish()?.documents, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! `docs/inputs.md` describes the formats, and how each is recognised.

mod compress;
mod encoding;
mod folder;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod inputs;
mod json;
mod lines;
mod parquet;
mod roles;
mod sink;
mod sniff;
mod stream;
mod table;
mod tar;
mod trec;
mod warc;

use std::path::Path;

use crate::named::named_enum;
use crate::{Builder, Error, Result, Value};

/// The longest record in any format but `files`. It bounds the memory that a hostile input can take.
const MAX_RECORD_BYTES: usize = if cfg!(fuzzing) { 4 << 10 } else { 256 << 20 };
/// The deepest nesting of a JSON value.
const MAX_DEPTH: usize = 500;

named_enum! {
    /// How an input holds its documents.
    Format, "an input format" {
        /// One JSON object a line.
        Jsonl = "jsonl",
        /// A JSON array of objects, or objects one after another.
        Json = "json",
        /// Tab-separated values.
        Tsv = "tsv",
        /// Values separated by commas, semicolons or bars.
        Csv = "csv",
        /// TREC's SGML.
        Trec = "trec",
        /// WARC and WET.
        Warc = "warc",
        /// Apache Parquet.
        Parquet = "parquet",
        /// One document a line.
        Lines = "lines",
        /// One document a file, byte for byte.
        Files = "files",
    }
}

named_enum! {
    /// What to do with a record that cannot be read.
    #[derive(Default)]
    OnError, "a way to treat a bad record" {
        /// Stop with an error.
        #[default]
        Fail = "fail",
        /// Leave it out, and count it.
        Skip = "skip",
    }
}

/// How to read. What is left `None` is worked out from each input. The id and text fields are named in
/// [`BuildOptions`](crate::BuildOptions).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The format of every input.
    pub format: Option<Format>,
    /// The encoding of record formats, by a WHATWG label such as `windows-1252`. A byte-order mark overrides it.
    pub encoding: Option<String>,
    /// What to do with a record that cannot be read.
    pub on_error: OnError,
    /// For TSV and CSV: whether a row names the columns.
    pub header: Option<bool>,
    /// For TSV and CSV: the columns' names, in place of any header's.
    pub columns: Option<Vec<String>>,
    /// For TSV and CSV: whether a cell may be in double quotes.
    pub quoting: Option<bool>,
    /// For TSV and CSV: the byte between cells.
    pub delimiter: Option<u8>,
    /// Stop once this many bytes of text are in.
    pub stop_after: Option<u64>,
}

/// Adds the documents of files, folders and tar files to `builder`, and returns how many bad records were skipped.
/// The path `-` is standard input. No documents at all is an error.
///
/// `note` is told what was chosen or guessed, and what was skipped or replaced.
pub fn read(
    inputs: &[impl AsRef<Path>],
    options: &Options,
    builder: &mut Builder,
    mut note: impl FnMut(&str),
) -> Result<u64> {
    let paths: Vec<&Path> = inputs.iter().map(AsRef::as_ref).collect();
    let mut sink = sink::Sink::new(builder, options, &mut note)?;
    inputs::read_all(&paths, &mut sink)?;
    sink.finish(&paths.iter().take(5).map(|path| inputs::name_of(path)).collect::<Vec<_>>().join(", "))
}

/// As [`read`], for records that a program makes: their id and main text are found by name, as in a file.
/// `produce` is given a function to call with each record.
pub fn read_records(
    options: &Options,
    builder: &mut Builder,
    mut note: impl FnMut(&str),
    produce: impl FnOnce(&mut dyn FnMut(&[(&str, Value)]) -> Result<()>) -> Result<()>,
) -> Result<u64> {
    let (mut sink, mut row) = (sink::Sink::new(builder, options, &mut note)?, sink::Row::default());
    let outcome = sink.source_of("the records", None, |sink| {
        let mut stop = None;
        let produced = produce(&mut |fields| {
            row.clear();
            for &(name, value) in fields {
                if let Value::Json(json) = value { row.push_json(name, json) } else { row.push(name, value.as_bytes()) }
            }
            sink.position += 1;
            stop = stop.take().or_else(|| sink.accept(&row).err());
            if stop.is_some() { Err(Error::Cancelled) } else { Ok(()) }
        });
        stop.map_or(produced.map_err(Into::into), Err)
    });
    match outcome {
        Err(sink::Stop::Fatal(error)) => Err(error),
        _ => sink.finish("the records"),
    }
}
