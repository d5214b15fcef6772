//! `tunstore merge`.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, bail};
use clap::Args;
use tunstore::{ArchiveSet, ingest};

use crate::flags::{OpenFlags, ReadingFlags, WriteFlags, check_output};
use crate::lookup::listed_ids;
use crate::status::{Status, explain_conflict};
use crate::terminal::{count, say};

/// Join archives without encoding them again; this is also how to add and remove documents, and to add fields
#[derive(Args)]
#[command(
    after_help = "Examples:\n  tunstore merge corpus.tun new.tun -o corpus.tun --on-duplicate last\n  tunstore grep -l secret corpus.tun | tunstore merge corpus.tun --drop-ids - -o corpus.tun\n  tunstore merge corpus.tun --add-fields scores.jsonl -o corpus.tun"
)]
#[command(mut_group("ReadingFlags", |group| group.requires("add_fields")))]
pub struct Merge {
    /// The archives, in order
    #[arg(required = true, value_name = "ARCHIVE")]
    archives: Vec<PathBuf>,
    /// The archive to write, which may be in a bucket; an archive there is replaced, any other file is left alone
    #[arg(short, long, value_name = "ARCHIVE")]
    output: PathBuf,
    /// Leave out the documents with these ids, one a line, and remove their text from the file; - is standard input
    #[arg(long, value_name = "FILE")]
    drop_ids: Option<PathBuf>,
    /// A NUL ends each id of --drop-ids, as with `grep -l --null`, so that no id is ambiguous
    #[arg(short = '0', long, requires = "drop_ids")]
    null: bool,
    /// Leave out the documents that damage has made unreadable
    #[arg(long)]
    drop_damaged: bool,
    /// Join small segments and encode them anew, so that an archive made of many additions reads as quickly as a fresh one
    #[arg(long)]
    compact: bool,
    #[command(flatten)]
    write: WriteFlags,
    #[command(flatten)]
    open: OpenFlags,
    /// Give each document the fields of the row with its id in this table, which may be any input of `build`; may be repeated
    #[arg(long, value_name = "TABLE", help_heading = "Adding fields")]
    add_fields: Vec<PathBuf>,
    /// Let the table replace the values of fields that the documents have. A document without a row keeps its own
    #[arg(long, requires = "add_fields", help_heading = "Adding fields")]
    replace_fields: bool,
    #[command(flatten, next_help_heading = "Reading the table")]
    reading: ReadingFlags,
}

/// The ids that a line may stand for, itself first: an id may have backslashes of its own too.
fn readings(line: &str) -> Vec<String> {
    const MOST: usize = 256;
    let mut parts = line.split('\\');
    let mut readings = vec![parts.next().unwrap_or_default().to_owned()];
    for part in parts {
        let meant = [('t', '\t'), ('n', '\n'), ('r', '\r')].into_iter().find(|(letter, _)| part.starts_with(*letter));
        let unescaped = meant
            .iter()
            .flat_map(|(_, meant)| readings.iter().map(move |start| format!("{start}{meant}{}", &part[1..])));
        let unescaped: Vec<_> = unescaped.collect();
        readings.iter_mut().for_each(|start| *start += &format!("\\{part}"));
        readings.extend(unescaped);
        // The first has no escapes and the last all of them, and those are the likeliest.
        if readings.len() > MOST {
            readings.drain(MOST / 2..readings.len() - MOST / 2);
        }
    }
    readings
}

/// The id in `set` that a line stands for, if any. A line that fits two is refused: a guess could drop the wrong one.
fn id_meant(line: &str, set: &ArchiveSet) -> Result<Option<String>> {
    let readings = readings(line);
    let places = set.find_many(&readings)?;
    let mut present = readings.into_iter().zip(places).filter(|(_, place)| place.is_some()).map(|(id, _)| id);
    match (present.next(), present.next()) {
        (Some(one), Some(other)) => bail!(
            "--drop-ids: the line {line} may mean the id {one:?} or {other:?}, and both are there; \
             with --null, as from `grep -l --null`, ids are taken exactly"
        ),
        (id, _) => Ok(id),
    }
}

/// Adds the cure to an error.
fn explain(error: tunstore::Error) -> anyhow::Error {
    match error {
        tunstore::Error::NotAnArchive { .. } => {
            anyhow::Error::from(error).context("merge takes only archives; `tunstore build` reads other files too")
        }
        other => explain_conflict(other),
    }
}

impl Merge {
    /// `grep -l` escapes tabs and line breaks, so a line with a backslash is read in that way too.
    fn ids_to_drop(&self) -> Result<Vec<String>> {
        let mut ids = listed_ids(self.drop_ids.as_deref(), self.null)?.collect::<Result<Vec<_>>>()?;
        if self.null {
            return Ok(ids);
        }
        let mut doubtful = ids.iter_mut().filter(|id| id.contains('\\')).peekable();
        if doubtful.peek().is_some() {
            let set = ArchiveSet::open_with(&self.archives, &self.open.options())?;
            for line in doubtful {
                if let Some(id) = id_meant(line, &set)? {
                    *line = id;
                }
            }
        }
        Ok(ids)
    }

    pub fn run(self) -> Result<Status> {
        check_output(&self.output)?;
        let started = Instant::now();
        let mut options = self.write.options();
        options.open = self.open.options();
        options.drop_ids = self.ids_to_drop()?;
        options.drop_damaged = self.drop_damaged;
        options.compact = self.compact;
        options.replace_fields = self.replace_fields;
        let merged = if self.add_fields.is_empty() {
            tunstore::merge(&self.archives, &self.output, options)
        } else {
            let reading = self.reading.options(&mut options);
            ingest::add_fields(&self.archives, &self.add_fields, &self.output, &reading, options, |note| say(note))
        };
        let summary = merged.map_err(explain)?;
        let dropped = count(summary.dropped, "document");
        if self.drop_ids.is_some() {
            say(format_args!("{dropped} dropped, {} not found", count(summary.not_found, "id")));
        } else if self.drop_damaged {
            say(format_args!("{dropped} dropped for damage"));
        }
        crate::build::summarise(&self.output, &summary, self.write.on_duplicate, started);
        Ok(Status::Done)
    }
}
