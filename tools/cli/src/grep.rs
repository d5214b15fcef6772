//! `tunstore grep`. Each document is decoded whole before it is searched, so no match is lost at a codeword or a block.

use std::io::{self, IsTerminal, Write};
use std::ops::Range;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use rayon::prelude::*;
use regex::bytes::{Regex, RegexBuilder};
use serde_json::json;
use tunstore::Archive;

use crate::flags::{OpenFlags, field_or_text};
use crate::terminal::{escaped, stdout};
use crate::{Status, report};

/// About how much text one thread takes at a time.
const CHUNK_BYTES: u64 = 1 << 20;
/// The most bytes that a snippet shows on each side of a match, and of the match itself.
const CONTEXT: usize = 40;
const MATCH_SHOWN: usize = 200;

/// Search the text, on all cores
///
/// Each match is a line: the id, the range to give to `get --bytes`, and a snippet, with tabs between. ^ and $ match at
/// the ends of lines.
#[derive(Args)]
#[command(after_help = "Example:\n  tunstore grep -i 'hogs?head' corpus.tun")]
pub struct Grep {
    /// A regular expression, in the syntax of the regex crate
    pattern: String,
    archive: PathBuf,
    /// Ignore letter case
    #[arg(short, long)]
    ignore_case: bool,
    /// Take the pattern literally
    #[arg(short = 'F', long)]
    fixed_strings: bool,
    /// Only the id of each document that matches
    #[arg(short = 'l', long)]
    ids_only: bool,
    /// Only the number of matches; with -l, of documents
    #[arg(short, long)]
    count: bool,
    /// Search this field in place of the main text
    #[arg(long)]
    field: Option<String>,
    /// One JSON object a match, with its range in bytes and in characters
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    open: OpenFlags,
}

struct Search<'a> {
    flags: &'a Grep,
    archive: &'a Archive,
    field: &'a str,
    is_terminal: bool,
}

#[derive(Default)]
struct Found {
    count: u64,
    lines: Vec<u8>,
    errors: Vec<anyhow::Error>,
}

impl Grep {
    pub fn run(self) -> Result<Status> {
        let pattern = if self.fixed_strings { regex::escape(&self.pattern) } else { self.pattern.clone() };
        let regex = RegexBuilder::new(&pattern).case_insensitive(self.ignore_case).multi_line(true).crlf(true).build();
        let regex = regex.map_err(|error| {
            anyhow::anyhow!(
                "{pattern:?}: {}; -F takes it literally",
                error.to_string().lines().last().unwrap_or_default()
            )
        })?;
        let archive = self.open.open(&self.archive)?;
        let field = field_or_text(&archive, self.field.as_deref())?;
        let search = Search { flags: &self, archive: &archive, field, is_terminal: io::stdout().is_terminal() };

        let chunk = (CHUNK_BYTES / (archive.info()?.text_bytes / archive.len().max(1)).max(16)).max(1);
        let mut starts = (0..archive.len()).step_by(chunk as usize).peekable();
        let (mut out, mut count, mut status) = (stdout(), 0, Status::Done);
        while starts.peek().is_some() {
            let wave: Vec<_> = starts.by_ref().take(16 * rayon::current_num_threads()).collect();
            let found: Vec<_> = wave
                .par_iter()
                .map_with(regex.clone(), |regex, &start| search.chunk(regex, start..start + chunk))
                .collect();
            for found in found {
                count += found.count;
                out.write_all(&found.lines)?;
                status = found.errors.iter().map(report).fold(status, Status::max);
            }
        }
        if self.count {
            writeln!(out, "{}", if self.json { json!({"count": count}) } else { count.into() })?;
        }
        out.flush()?;
        Ok(status.max(if count == 0 { Status::NotFound } else { Status::Done }))
    }
}

impl Search<'_> {
    fn chunk(&self, regex: &Regex, ordinals: Range<u64>) -> Found {
        let (mut scan, mut found) = (self.archive.scan(self.field, ordinals), Found::default());
        while let Some(next) = scan.read_next().transpose() {
            let searched =
                next.map_err(Into::into).and_then(|(ordinal, text)| self.document(regex, ordinal, text, &mut found));
            // One bad page fails each of its documents alike.
            found.errors.extend(
                searched
                    .err()
                    .filter(|error| found.errors.last().is_none_or(|last| last.to_string() != error.to_string())),
            );
        }
        found
    }

    fn document(&self, regex: &Regex, ordinal: u64, text: &[u8], found: &mut Found) -> Result<()> {
        let mut matches = regex
            .find_iter(text)
            .map(|found| found.range())
            .take(if self.flags.ids_only { 1 } else { usize::MAX })
            .peekable();
        if self.flags.count || matches.peek().is_none() {
            found.count += matches.count() as u64;
            return Ok(());
        }
        let id = self.archive.document(ordinal)?.id()?;
        let is_escaped =
            |character: char| if self.is_terminal { character.is_control() } else { "\t\r\n".contains(character) };
        // For JSON: the text, if it has characters, and how many come before a byte of it.
        let (as_str, mut counted) = (self.flags.json.then(|| std::str::from_utf8(text).ok()).flatten(), (0, 0));
        let mut chars_before = |at: usize| {
            counted = (at, counted.1 + as_str?.get(counted.0..at)?.chars().count());
            Some(counted.1)
        };
        for Range { start, end } in matches {
            found.count += 1;
            match (self.flags.ids_only, self.flags.json) {
                (true, true) => writeln!(found.lines, "{}", json!({"id": id}))?,
                (true, false) => writeln!(found.lines, "{}", escaped(&id, is_escaped))?,
                (false, true) => {
                    let (chars, snippet) = (chars_before(start).zip(chars_before(end)), snippet(text, start..end));
                    let object = json!({"id": id, "field": self.field, "bytes": [start, end], "chars": chars, "snippet": snippet});
                    writeln!(found.lines, "{object}")?;
                }
                (false, false) => {
                    writeln!(
                        found.lines,
                        "{}\t{start}..{end}\t{}",
                        escaped(&id, is_escaped),
                        escaped(&snippet(text, start..end), is_escaped)
                    )?;
                }
            }
        }
        Ok(())
    }
}

/// The match with a little of its lines on each side, cut between characters.
fn snippet(text: &[u8], found: Range<usize>) -> String {
    let is_in_line = |byte: &&u8| !b"\r\n".contains(byte);
    let is_inside_char = |at: usize| text.get(at).is_some_and(|byte| byte & 0xc0 == 0x80);
    let shown_end = found.end.min(found.start + MATCH_SHOWN);
    let mut start = found.start - text[..found.start].iter().rev().take(CONTEXT).take_while(is_in_line).count();
    let mut end = shown_end + text[shown_end..].iter().take(CONTEXT).take_while(is_in_line).count();
    while start < found.start && is_inside_char(start) {
        start += 1;
    }
    while end > shown_end && is_inside_char(end) {
        end -= 1;
    }
    String::from_utf8_lossy(&text[start..end]).into_owned()
}
