//! `tunstore export`. What a format cannot carry is an error, never a silent change.
//!
//! JSON Lines is written here; [`mod@csv`], [`tsv`], [`mod@parquet`] and [`files`] write the other formats, all from the same
//! [`records`]. The first two share their [`cells`], and Parquet is gathered in a [`row_group`].

mod cells;
mod csv;
mod files;
mod parquet;
mod records;
mod row_group;
mod tsv;

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use tunstore::Archive;
use tunstore::internal::Replacement;

use crate::flags::OpenFlags;
use crate::json;
use crate::status::Status;
use crate::terminal::{count, say};
use records::{NotUtf8, Records, Row};

/// Write every record out again
#[derive(Args)]
#[command(
    after_help = "Examples:\n  tunstore export corpus.tun > corpus.jsonl\n  tunstore export docs.tun --format files -o docs"
)]
pub struct Export {
    /// A file, a URL, or a folder or prefix of shards
    archive: PathBuf,
    /// [default: by the extension of OUT, else jsonl]
    #[arg(long)]
    format: Option<Format>,
    /// The file to write, or for `files` a new or empty folder [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Go on past damage: write every document that can be read, and list the others
    #[arg(long)]
    salvage: bool,
    /// What jsonl, csv and tsv do with a document that has bytes which are not UTF-8
    #[arg(long, value_name = "WAY", default_value = "error")]
    not_utf8: NotUtf8,
    /// CSV and TSV: write no header; TSV then has no cell in quotes, as MS MARCO has it
    #[arg(long)]
    no_header: bool,
    /// CSV and TSV: put ' before text that starts with =, +, -, @, a tab or a carriage return, so that a spreadsheet keeps it as text
    #[arg(long)]
    escape_formulas: bool,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    open: OpenFlags,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Jsonl,
    Tsv,
    Parquet,
    Files,
    Csv,
}

/// Endings that promise a format or a compression that is not written.
const OTHER_ENDINGS: [&str; 12] =
    ["arrow", "bz2", "feather", "gz", "tar", "tun", "xls", "xlsx", "xml", "xz", "zip", "zst"];

impl Format {
    fn of_path(path: Option<&Path>) -> Self {
        let ending = path.and_then(|path| path.extension()?.to_str()).unwrap_or_default().to_ascii_lowercase();
        if OTHER_ENDINGS.contains(&ending.as_str()) {
            say(format_args!(
                "warning: export cannot write .{ending}, so the file will hold plain JSON Lines; see --format"
            ));
        }
        Self::from_str(&ending, true).unwrap_or(Self::Jsonl)
    }
}

impl Export {
    pub fn run(self) -> Result<Status> {
        let (set, salvaged) = match self.salvage {
            true => crate::salvage::open(&self.open, &self.archive)?,
            false => (self.open.open(&self.archive)?, None),
        };
        ensure!(!self.salvage || set.archives().len() == 1, "--salvage takes one archive; name each shard in turn");
        let output = self.output.as_deref().filter(|path| *path != "-");
        ensure!(!output.is_some_and(tunstore::is_url), "an export cannot go to a URL; write a file, or pipe it on");
        let format = self.format.unwrap_or_else(|| Format::of_path(output));
        let is_table = matches!(format, Format::Csv | Format::Tsv);
        ensure!(!self.no_header || is_table, "--no-header is for --format tsv and csv");
        ensure!(!self.escape_formulas || is_table, "--escape-formulas is for --format csv and tsv");
        let layout =
            |format| cells::Layout { format, has_header: !self.no_header, escapes_formulas: self.escape_formulas };
        let is_text = is_table || format == Format::Jsonl;
        ensure!(
            self.not_utf8 == NotUtf8::Error || is_text,
            "--not-utf8 is for jsonl, csv and tsv; this format keeps any bytes"
        );
        let mut records = Records {
            set: &set,
            salvage: self.salvage,
            not_utf8: self.not_utf8,
            threads: self.threads,
            lost: 0,
            were_not_utf8: 0,
        };
        match format {
            Format::Files => files::write(&mut records, output.context("--format files needs -o with a folder")?)?,
            Format::Jsonl => to_file_or_stdout(output, |out| write_lines(&mut records, out))?,
            Format::Tsv => to_file_or_stdout(output, |out| tsv::write(&mut records, &layout("TSV"), out))?,
            Format::Csv => to_file_or_stdout(output, |out| csv::write(&mut records, &layout("CSV"), out))?,
            Format::Parquet => {
                ensure!(
                    output.is_some() || !io::stdout().is_terminal(),
                    "Parquet is not for a terminal; give -o with a file"
                );
                to_file_or_stdout(output, |out| parquet::write(&mut records, out))?;
            }
        }
        let is_skipping = self.not_utf8 == NotUtf8::Skip;
        if records.were_not_utf8 > 0 {
            let fate = if is_skipping { "left out" } else { "written with U+FFFD" };
            say(format_args!(
                "warning: {} {fate} for bytes that are not UTF-8",
                count(records.were_not_utf8, "document")
            ));
        }
        if records.lost == 0 && salvaged.is_none() {
            return Ok(Status::Done);
        }
        let saved = set.len() - records.lost - if is_skipping { records.were_not_utf8 } else { 0 };
        let lost = records.lost + salvaged.unwrap_or(0);
        let bound = if salvaged.is_some() { "at least " } else { "" };
        say(format_args!("{} saved, {bound}{lost} lost to damage", count(saved, "document")));
        Ok(Status::Damaged)
    }
}

fn write_lines(records: &mut Records, out: &mut dyn Write) -> Result<()> {
    let add = |lines: &mut Vec<u8>, row: &Row| {
        json::push_record(lines, row.archive, row.id(), row.fields())?;
        lines.push(b'\n');
        Ok(())
    };
    records.for_each(&add, |lines| Ok(out.write_all(&lines)?))
}

/// Keeps the error of a failed write, which the Parquet writer would bury in one of its own.
struct Watched<'a> {
    out: &'a mut (dyn Write + Send),
    failure: Option<io::Error>,
}

impl Watched<'_> {
    fn keep(&mut self, error: io::Error) -> io::Error {
        let kind = error.kind();
        if kind != io::ErrorKind::Interrupted {
            self.failure.get_or_insert(error);
        }
        kind.into()
    }
}

impl Write for Watched<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).map_err(|error| self.keep(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush().map_err(|error| self.keep(error))
    }
}

/// A file takes its name only once it is whole.
fn to_file_or_stdout(path: Option<&Path>, write: impl FnOnce(&mut (dyn Write + Send)) -> Result<()>) -> Result<()> {
    let name = || path.map_or("standard output".to_owned(), |path| path.display().to_string());
    let buffered = |out: &mut (dyn Write + Send)| {
        let mut out = BufWriter::with_capacity(1 << 18, Watched { out, failure: None });
        let outcome = write(&mut out).and_then(|()| Ok(out.flush()?));
        out.get_mut().failure.take().map_or(outcome, |failure| Err(failure).with_context(name))
    };
    let Some(path) = path else { return buffered(&mut io::stdout()) };
    if path.exists() && !path.is_file() {
        return buffered(&mut File::create(path).with_context(name)?);
    }
    let is_archive =
        matches!(Archive::open(path), Ok(_) | Err(tunstore::Error::Damaged { .. })) && fs::metadata(path)?.len() > 0;
    ensure!(!is_archive, "{}: is an archive, so it will not be overwritten", name());
    let mut replacement = Replacement::create(path)?;
    buffered(&mut replacement.file)?;
    replacement.commit(|_| Ok(()))?.iter().for_each(|warning| say(format_args!("warning: {warning}")));
    Ok(())
}
