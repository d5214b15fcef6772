//! The options of reading, and the bounds on what is read.

use crate::util::named::named_enum;

/// The longest record in any format but `files`. It bounds the memory that a hostile input can take.
pub(super) const MAX_RECORD_BYTES: usize = if cfg!(fuzzing) { 4 << 10 } else { 256 << 20 };
/// The deepest nesting of a JSON value.
pub(super) const MAX_DEPTH: usize = 500;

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
        /// TREC's SGML, and `<doc id="…">` as extracted wikis and newswire have it.
        Trec = "trec",
        /// WARC and WET.
        Warc = "warc",
        /// Apache Parquet.
        Parquet = "parquet",
        /// One document a line.
        Lines = "lines",
        /// One document a file, byte for byte.
        Files = "files",
        /// Elements of an XML file.
        Xml = "xml",
        /// A sheet of an Excel workbook.
        Xlsx = "xlsx",
        /// Arrow IPC, as a stream or a file; and so Feather.
        Arrow = "arrow",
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

/// How to read. What is left `None` is worked out from the inputs. The id and text fields are named in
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
    /// For TSV and CSV: whether a quote inside a quoted cell has a backslash before it, as Spark writes it, and is not doubled.
    pub backslash_escapes: Option<bool>,
    /// Where the records are: the dotted path of an array or an object in JSON, an element in XML, a sheet in a workbook.
    pub records: Option<String>,
    /// With `records`, in JSON, Parquet or Arrow: give each record the other fields of the one that held it, as the object
    /// `parent`.
    pub keep_parent: bool,
    /// Number the documents from 0, and keep any id field as a field.
    pub ordinal_ids: bool,
    /// Make each id from this pattern, such as `{@file}_{@row}`, and keep any id field as a field. `{NAME}` is a field or a dotted
    /// path, `{@file}` is the file's name without its extensions of format and compression, and `{@row}` counts that file's
    /// records from 0.
    pub id_template: Option<String>,
    /// Give each record a field of this name, with the path of its file.
    pub path_field: Option<String>,
    /// If there are any, only the files that match one of these globs are read.
    pub include: Vec<String>,
    /// The files that match one of these globs are left out.
    pub exclude: Vec<String>,
    /// Stop once this many bytes of text are in.
    pub stop_after: Option<u64>,
}
