//! `tunstore grep`. The library searches; `patterns` reads a file of them, and `lines` words the matches.

mod lines;
mod patterns;

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};
use clap::Args;
use serde_json::json;
use tunstore::ArchiveSet;
use tunstore::internal::FieldPath;
use tunstore::search::{Hit, Options, Position, Search};

use crate::choose::WhereFlag;
use crate::flags::OpenFlags;
use crate::status::{Status, report};
use crate::terminal::{say, stdout};
use lines::Style;

/// Search the text, on all cores
///
/// Each match is a line: the id, the range to give to `get --bytes`, a snippet, and if there are several patterns the
/// one that matched, with tabs between. After a path with brackets, the id also names the string that has the match. ^ and $
/// match at the ends of lines.
#[derive(Args)]
#[command(
    override_usage = "tunstore grep [OPTIONS] <PATTERN> <ARCHIVE>...\n       tunstore grep [OPTIONS] <-e PATTERN|-f FILE>... <ARCHIVE>...",
    after_help = "Example:\n  tunstore grep -i 'hogs?head' corpus.tun\n  tunstore grep -F -f questions.txt --count-each corpus.tun\n  tunstore grep --field 'messages[role=tool].content' --addresses Error chats.tun"
)]
pub struct Grep {
    /// A regular expression in the syntax of the regex crate, unless -e or -f is given; then the archives, searched as one
    #[arg(required = true, value_name = "ARGUMENT")]
    arguments: Vec<OsString>,
    /// A pattern; may be repeated
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true)]
    regexp: Vec<String>,
    /// A file with a pattern on each line that is not empty, or - for standard input; they follow those of -e
    #[arg(short, long)]
    file: Vec<PathBuf>,
    /// Ignore letter case
    #[arg(short, long)]
    ignore_case: bool,
    /// Take the patterns literally
    #[arg(short = 'F', long)]
    fixed_strings: bool,
    /// Print only the id of each document that matches
    #[arg(short = 'l', long, group = "names")]
    ids_only: bool,
    /// Print only the address of each match, which counts characters, for `get --ids-from -`
    #[arg(long, group = "names", conflicts_with_all = ["count", "count_each"])]
    addresses: bool,
    /// With -l or --addresses: write each exactly, and end it with a NUL, for the --null of `get` and `merge`
    #[arg(short = '0', long, requires = "names", conflicts_with = "json")]
    null: bool,
    /// Print only the number of matches; with -l, the number of documents
    #[arg(short, long)]
    count: bool,
    /// Print only the number of documents that hold each pattern, even where patterns overlap
    #[arg(long, conflicts_with_all = ["count", "ids_only", "max_count"])]
    count_each: bool,
    /// Stop after so many matches; with -l, after so many documents
    #[arg(short, long, value_name = "N")]
    max_count: Option<u64>,
    /// Search this field or path in place of the main text. With brackets, as in 'messages[].content', each string is searched alone
    #[arg(long)]
    field: Option<String>,
    #[command(flatten)]
    conditions: WhereFlag,
    /// Print one JSON object for each match, with its range in bytes and in characters
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    open: OpenFlags,
}

/// Some of the results.
#[derive(Default)]
struct Found {
    count: u64,
    lines: Vec<u8>,
    /// Each with the number of matches before it.
    errors: Vec<(u64, anyhow::Error)>,
}

impl Grep {
    pub fn run(self) -> Result<Status> {
        let (patterns, archives) = self.patterns_and_archives()?;
        let mut options = Options::default();
        options.regex = !self.fixed_strings;
        options.ignore_case = self.ignore_case;
        options.field = self.field.clone();
        options.first_only = self.ids_only;
        // A bad condition must not get the hint about patterns.
        self.conditions.filter()?;
        options.conditions.clone_from(&self.conditions.conditions);
        let hint = if self.fixed_strings { "" } else { "; -F takes it literally" };
        let search = Search::new(&patterns, options).map_err(|error| anyhow!("{error}{hint}"))?;
        let set = self.open.open_whole(archives)?;
        if let Some(advice) = search.advice(&set, "--field") {
            say(format_args!("note: {advice}"));
        }
        let style = Style {
            addresses: self.addresses,
            has_brackets: self.field.as_deref().is_some_and(|path| FieldPath::parse(path).has_brackets()),
            is_json: self.json,
            ids_only: self.ids_only,
            terminator: if self.null { 0 } else { b'\n' },
            is_terminal: io::stdout().is_terminal(),
            patterns: self.lists_patterns().then_some(&patterns),
        };
        let mut out = stdout();
        let status = match self.count_each {
            true => count_each(&search.count(set, || true)?, &patterns, &style, &mut out)?,
            false => self.write_matches(&search, set, &style, &mut out)?,
        };
        out.flush()?;
        Ok(status)
    }

    fn lists_patterns(&self) -> bool {
        !self.regexp.is_empty() || !self.file.is_empty()
    }

    fn patterns_and_archives(&self) -> Result<(Vec<String>, &[OsString])> {
        let mut patterns = self.regexp.clone();
        let mut archives = &self.arguments[..];
        if !self.lists_patterns() {
            patterns.push(archives[0].to_str().context("the pattern is not UTF-8")?.to_owned());
            archives = &archives[1..];
            ensure!(!archives.is_empty(), "give a pattern and then an archive");
        }
        for file in &self.file {
            patterns.extend(patterns::read(file)?);
        }
        Ok((patterns, archives))
    }

    fn write_matches(&self, search: &Search, set: ArchiveSet, style: &Style, out: &mut impl Write) -> Result<Status> {
        let most = self.max_count.unwrap_or(u64::MAX);
        let visit = |found: &mut Found, hit: tunstore::Result<&mut Hit>| {
            let written = match hit {
                Ok(_) if self.count => Ok(()),
                Ok(hit) => style.push(hit, &mut found.lines),
                Err(error) => Err(error.into()),
            };
            match written {
                Ok(()) => found.count += 1,
                Err(error) => found.errors.push((found.count, error)),
            }
            found.count < most
        };
        let mut parts = if self.count {
            search.run_counting(set, |found: &mut Found, count| found.count += count, visit)?
        } else {
            search.run(set, Position::default(), visit)?
        };
        let mut count = 0;
        let mut status = Status::Done;
        let mut last_error = String::new();
        while count < most
            && let Some(found) = parts.next()
        {
            let left = most - count;
            if found.count <= left {
                out.write_all(&found.lines)?;
            } else {
                let lines = found.lines.split_inclusive(|&byte| byte == style.terminator);
                lines.take(left as usize).try_for_each(|line| out.write_all(line))?;
            }
            count += found.count.min(left);
            for (_, error) in found.errors.iter().filter(|(before, _)| *before < left) {
                // One bad page fails each of its documents alike.
                if std::mem::replace(&mut last_error, error.to_string()) != last_error {
                    status = status.max(report(error));
                }
            }
        }
        if self.count {
            writeln!(out, "{}", if self.json { json!({"count": count}) } else { count.into() })?;
        }
        Ok(status.max(if count == 0 { Status::NotFound } else { Status::Done }))
    }
}

fn count_each(counts: &[u64], patterns: &[String], style: &Style, out: &mut impl Write) -> Result<Status> {
    for (number, (count, pattern)) in counts.iter().zip(patterns).enumerate() {
        if style.is_json {
            writeln!(out, "{}", json!({"pattern": number, "text": pattern, "documents": count}))?;
        } else {
            writeln!(out, "{count}\t{}", style.cell(pattern))?;
        }
    }
    Ok(if counts.iter().any(|&count| count > 0) { Status::Done } else { Status::NotFound })
}
