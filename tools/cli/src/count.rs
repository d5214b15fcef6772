//! `tunstore count`.

use std::io::{self, IsTerminal, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use tunstore::Value;
use tunstore::internal::{FieldPath, Group};

use crate::choose::WhereFlag;
use crate::flags::OpenFlags;
use crate::json;
use crate::status::Status;
use crate::terminal::{cell, stdout};

/// Count the documents, in all or by the values of some fields
///
/// With --by, each line has a count and the values, with tabs between. The commonest come first, and an absent field counts
/// as null.
#[derive(Args)]
#[command(
    after_help = "Examples:\n  tunstore count corpus.tun --where 'year>=2020'\n  tunstore count runs.tun --by model --by reward_info.reward"
)]
pub struct Count {
    /// Files, URLs, or folders or prefixes of shards
    #[arg(required = true, value_name = "ARCHIVE")]
    archives: Vec<PathBuf>,
    #[command(flatten)]
    conditions: WhereFlag,
    /// Count for each value of this field or path; may be repeated. With brackets, as in 'tags[]', a document counts once for each value that it has
    #[arg(long, value_name = "PATH")]
    by: Vec<String>,
    /// Print a JSON object for each count
    #[arg(long)]
    json: bool,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    open: OpenFlags,
}

fn write_line(group: &Group, is_terminal: bool, out: &mut impl Write) -> io::Result<()> {
    write!(out, "{}", group.documents)?;
    for value in group.values() {
        write!(out, "\t{}", cell(&String::from_utf8_lossy(value.as_bytes()), is_terminal))?;
    }
    writeln!(out)
}

fn write_json(group: &Group, paths: &[FieldPath], out: &mut impl Write) -> Result<()> {
    write!(out, r#"{{"count":{},"by":"#, group.documents)?;
    for (number, (path, value)) in paths.iter().zip(group.values()).enumerate() {
        json::write_key(out, number == 0, path.name())?;
        match value {
            Value::Json(text) => json::write_stored(out, text)?,
            _ => json::write(out, &String::from_utf8_lossy(value.as_bytes()))?,
        }
    }
    Ok(writeln!(out, "}}}}")?)
}

impl Count {
    pub fn run(self) -> Result<Status> {
        let filter = self.conditions.filter()?;
        let set = self.open.open_whole(&self.archives)?;
        let mut paths = Vec::new();
        for path in self.by.iter().map(FieldPath::parse) {
            if !paths.contains(&path) {
                paths.push(path);
            }
        }
        let groups = filter.count(&set, &paths, self.threads)?;
        let mut out = stdout();
        if paths.is_empty() {
            let count: u64 = groups.iter().map(|group| group.documents).sum();
            writeln!(out, "{}", if self.json { serde_json::json!({"count": count}) } else { count.into() })?;
        } else if self.json {
            groups.iter().try_for_each(|group| write_json(group, &paths, &mut out))?;
        } else {
            let is_terminal = io::stdout().is_terminal();
            groups.iter().try_for_each(|group| write_line(group, is_terminal, &mut out))?;
        }
        out.flush()?;
        Ok(Status::Done)
    }
}
