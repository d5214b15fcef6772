//! `tunstore get`.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Write};
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use tunstore::{Archive, Document, Passage};

use crate::flags::{field_or_text, parse_range};
use crate::terminal::{say, stdout};
use crate::{Status, json, report};

/// Print documents or passages, by id
///
/// One id gives the exact bytes with nothing added; with several, a line break follows each.
#[derive(Args)]
#[command(
    after_help = "Examples:\n  tunstore get corpus.tun doc-17 --chars 100..400\n  tunstore get corpus.tun --ids-from ids.txt --json"
)]
pub struct Get {
    archive: PathBuf,
    /// The ids; put -- before any that begin with a dash
    #[arg(value_name = "ID", required_unless_present = "ids_from", allow_negative_numbers = true)]
    ids: Vec<String>,
    /// Also read ids from this file, one a line; - is standard input
    #[arg(long, value_name = "FILE")]
    ids_from: Option<PathBuf>,
    /// Take ordinals, from 0, in place of ids
    #[arg(long)]
    ordinal: bool,
    /// This field in place of the main text
    #[arg(long)]
    field: Option<String>,
    /// Only these bytes: from A, up to but not including B
    #[arg(long, value_name = "A..B", value_parser = parse_range, group = "passage")]
    bytes: Option<Range<u64>>,
    /// Only these characters
    #[arg(long, value_name = "A..B", value_parser = parse_range, group = "passage")]
    chars: Option<Range<u64>>,
    /// Only these codewords
    #[arg(long, value_name = "A..B", value_parser = parse_range, group = "passage")]
    codewords: Option<Range<u64>>,
    /// One JSON record a line: all the fields, unless a field or a passage is asked for
    #[arg(long)]
    json: bool,
}

impl Get {
    pub fn run(self) -> Result<Status> {
        let archive = Archive::open(&self.archive)?;
        let field = field_or_text(&archive, self.field.as_deref())?;
        let is_single = self.ids.len() == 1 && self.ids_from.is_none();
        let (mut out, mut status) = (stdout(), Status::Done);
        for id in self.ids.iter().cloned().map(Ok).chain(self.listed_ids()?) {
            let id = id?;
            match self.fetch(&archive, &id, field).with_context(|| format!("{id:?}")) {
                Ok(Some(text)) => {
                    out.write_all(&text)?;
                    if self.json || !is_single || (io::stdout().is_terminal() && !text.ends_with(b"\n")) {
                        out.write_all(b"\n")?;
                    }
                }
                Ok(None) => status = status.max(Status::NotFound),
                Err(error) => status = status.max(report(&error)),
            }
        }
        out.flush()?;
        Ok(status)
    }

    fn listed_ids(&self) -> Result<impl Iterator<Item = Result<String>>> {
        let name = self.ids_from.as_ref().map(|path| path.display().to_string()).unwrap_or_default();
        let list: Box<dyn BufRead> = match &self.ids_from {
            None => Box::new(io::empty()),
            Some(_) if name == "-" => Box::new(io::stdin().lock()),
            Some(path) => Box::new(BufReader::new(File::open(path).context(name.clone())?)),
        };
        let id = move |(number, line): (u64, io::Result<String>)| {
            let line = line.with_context(|| format!("{name}: line {number}"))?;
            Ok(if number == 1 { line.trim_start_matches('\u{feff}').to_owned() } else { line })
        };
        Ok((1..).zip(list.lines()).map(id).filter(|id| !id.as_ref().is_ok_and(String::is_empty)))
    }

    fn find<'a>(&self, archive: &'a Archive, id: &str) -> Result<Option<Document<'a>>> {
        if !self.ordinal {
            return Ok(archive.get(id)?);
        }
        let ordinal: u64 = id.parse().context("not an ordinal")?;
        Ok((ordinal < archive.len()).then(|| archive.document(ordinal)).transpose()?)
    }

    /// `None` once it has said what is missing.
    fn fetch(&self, archive: &Archive, id: &str, name: &str) -> Result<Option<Vec<u8>>> {
        let Some(document) = self.find(archive, id)? else {
            say(format_args!("not found: {id}"));
            return Ok(None);
        };
        let ranges = [
            self.bytes.clone().map(Passage::Bytes),
            self.chars.clone().map(Passage::Chars),
            self.codewords.clone().map(Passage::Codewords),
        ];
        let (passage, mut text) = (ranges.into_iter().flatten().next(), Vec::new());
        let fields = match (passage.is_none() && self.field.is_none(), self.json) {
            (true, false) => return Ok(archive.read_into(document.ordinal(), &mut text).map(|()| Some(text))?),
            (true, true) => document.fields()?,
            (false, _) => {
                let Some(field) = document.field(name)? else {
                    say(format_args!("not found: the field {name:?} of {id}"));
                    return Ok(None);
                };
                vec![field]
            }
        };
        if !self.json {
            return Ok(Some(json::read(&fields[0], passage.as_ref())?));
        }
        let id = if self.ordinal { document.id()? } else { id.to_owned() };
        json::push_fields(&mut text, archive.id_field(), &id, &fields, passage.as_ref())?;
        Ok(Some(text))
    }
}
