//! `tunstore export`. What a format cannot carry is an error, never a silent change.
//!
//! JSON Lines is written here; [`mod@csv`], [`tsv`], [`mod@parquet`] and [`files`] write the other formats, all from the same
//! [`records`]. The first two share their [`cells`], and Parquet is gathered in a [`row_group`]. All but the files go to
//! a [`destination`], perhaps through [`compression`]. The library writes an archive.

mod cells;
mod compression;
mod csv;
mod destination;
mod files;
mod parquet;
mod records;
mod row_group;
mod tsv;

use std::io::{self, IsTerminal, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use tunstore::internal::{FieldPath, extract};
use tunstore::{ArchiveSet, BuildOptions, OnDuplicate, Subset};

use crate::choose::ChoiceFlags;
use crate::flags::OpenFlags;
use crate::json;
use crate::status::Status;
use crate::terminal::{count, say, with_progress};
use compression::{Compression, ending_of};
use destination::to_file_or_stdout;
use records::{NotUtf8, Records, Row};

/// Write the records out again, or some of them
#[derive(Args)]
#[command(
    after_help = "Examples:\n  tunstore export corpus.tun > corpus.jsonl\n  tunstore export corpus.tun --where lang=de -o german.tun\n  tunstore export docs.tun --format files -o docs"
)]
pub struct Export {
    /// Files, URLs, or folders or prefixes of shards
    #[arg(required = true, value_name = "ARCHIVE")]
    archives: Vec<PathBuf>,
    /// [default: by the extension of OUT, else jsonl; .tun means an archive only with --where or --sample]
    #[arg(long)]
    format: Option<Format>,
    /// The file to write, compressed if it ends in .gz, .zst, .xz, .bz2 or .lz4; for `files`, a new or empty folder [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Write only the id and this field or path, such as 'messages[-1].content'; may be repeated
    #[arg(long)]
    field: Vec<String>,
    #[command(flatten)]
    choice: ChoiceFlags,
    /// Go on past damage: write every document that can be read, and list the others
    #[arg(long, conflicts_with_all = ["conditions", "sample"])]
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
    Tun,
}

/// Endings that promise a format or a compression that is not written.
const OTHER_ENDINGS: [&str; 12] =
    ["7z", "arrow", "br", "feather", "tar", "tgz", "tun", "xls", "xlsx", "xml", "z", "zip"];

impl Format {
    /// That of `a.csv.gz` is CSV. An export of all the documents to `a.tun` was released as JSON Lines, and stays so.
    fn of_path(path: Option<&Path>, is_a_part: bool) -> Self {
        let Some(path) = path else { return Self::Jsonl };
        if is_a_part && ending_of(path) == "tun" {
            return Self::Tun;
        }
        let is_compressed = Compression::of_path(path).is_some();
        let ending = if is_compressed { ending_of(&path.with_extension("")) } else { ending_of(path) };
        if OTHER_ENDINGS.contains(&ending.as_str()) {
            let kind = if is_compressed { "compressed" } else { "plain" };
            say(format_args!(
                "warning: export cannot write .{ending}, so the file will hold {kind} JSON Lines; see --format"
            ));
            return Self::Jsonl;
        }
        Self::from_str(&ending, true).unwrap_or(Self::Jsonl)
    }
}

impl Export {
    fn write_archive(
        &self,
        set: &ArchiveSet,
        subset: &Subset,
        paths: &[FieldPath],
        output: Option<&Path>,
    ) -> Result<()> {
        let started = Instant::now();
        let output = output.context("an archive cannot go to standard output; give -o a file name")?;
        let mut options = BuildOptions::default();
        options.threads = self.threads;
        options.open = self.open.options();
        let progress = options.progress.clone();
        let summary = with_progress(&progress, |_| extract(set, subset, paths, output, options))?;
        crate::build::summarise(output, &summary, OnDuplicate::Error, started);
        Ok(())
    }

    /// `None` if all the documents are written as they come.
    fn choose(&self, set: &ArchiveSet, format: Format) -> Result<Option<Subset>> {
        if !self.choice.are_given() && format != Format::Tun {
            return Ok(None);
        }
        let passing = self.choice.passing(set, self.threads)?;
        if passing.is_empty() && self.choice.has_conditions() {
            say("warning: no document meets the conditions");
        }
        Ok(Some(self.choice.sample_of(passing)))
    }

    pub fn run(self) -> Result<Status> {
        let one_archive = "--salvage takes one archive; name each shard in turn";
        ensure!(!self.salvage || self.archives.len() == 1, one_archive);
        let (set, salvaged) = match self.salvage {
            true => {
                let remains = crate::salvage::open(&self.open, &self.archives[0])?;
                (remains.set, remains.losses.first().map(|loss| loss.without_id))
            }
            false => (self.open.open_whole(&self.archives)?, None),
        };
        ensure!(!self.salvage || set.archives().len() == 1, one_archive);
        let output = self.output.as_deref().filter(|path| *path != "-");
        let format = self.format.unwrap_or_else(|| Format::of_path(output, self.choice.are_given()));
        let is_archive = format == Format::Tun;
        ensure!(
            is_archive || !output.is_some_and(tunstore::is_url),
            "an export cannot go to a URL; write a file, or pipe it on"
        );
        ensure!(!is_archive || !self.salvage, "--salvage writes no archive; `tunstore merge --drop-damaged` does");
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
        let paths = chosen_paths(&set, &self.field)?;
        let subset = self.choose(&set, format)?;
        let mut records = Records {
            set: &set,
            subset: subset.as_ref(),
            paths: &paths,
            nests: format == Format::Jsonl,
            salvage: self.salvage,
            not_utf8: self.not_utf8,
            threads: self.threads,
            lost: 0,
            were_not_utf8: 0,
        };
        match format {
            Format::Tun => self.write_archive(&set, records.subset.unwrap_or(&Subset::default()), &paths, output)?,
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

/// Each path once. The id is written in any case, and the name of an object whose members are fields stands for those.
fn chosen_paths<'a>(set: &'a ArchiveSet, names: &'a [String]) -> Result<Vec<FieldPath<'a>>> {
    let mut paths = Vec::new();
    for name in names.iter().filter(|name| *name != set.id_field()) {
        let path = FieldPath::parse(name);
        set.check_field(&path, true)?;
        let mut meant = set.members_of(name);
        if set.check_field(&path, false).is_ok() {
            meant.insert(0, name);
        }
        for path in meant.into_iter().map(FieldPath::parse) {
            if !paths.contains(&path) {
                paths.push(path);
            }
        }
    }
    ensure!(names.is_empty() || !paths.is_empty(), "--field names only the id; `tunstore ls` lists the ids");
    Ok(paths)
}

fn write_lines(records: &mut Records, out: &mut dyn Write) -> Result<()> {
    let add = |lines: &mut Vec<u8>, row: &Row| {
        json::push_record(lines, row.archive, row.id(), row.fields())?;
        lines.push(b'\n');
        Ok(())
    };
    records.for_each(&add, |lines| Ok(out.write_all(&lines)?))
}
