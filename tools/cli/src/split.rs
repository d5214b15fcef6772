//! `tunstore split`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use tunstore::{Chunk, SplitOptions};

use crate::choose::WhereFlag;
use crate::flags::OpenFlags;
use crate::json::push_string;
use crate::status::{Status, report};
use crate::terminal::stdout;

/// Cut the documents into passages for a search index, as JSON Lines
///
/// The id of each line is the passage's address. An index needs to keep only that: `tunstore get` gives the text back.
#[derive(Args)]
#[command(after_help = "Example:\n  tunstore split corpus.tun --size 1000 --overlap 100 > chunks.jsonl")]
pub struct Split {
    /// Files, URLs, or folders or prefixes of shards
    #[arg(required = true, value_name = "ARCHIVE")]
    archives: Vec<PathBuf>,
    /// The most characters in a passage
    #[arg(long, value_name = "N")]
    size: usize,
    /// The most characters that a passage may have in common with the one before
    #[arg(long, value_name = "N", default_value_t)]
    overlap: usize,
    /// Join a passage with fewer characters than this, such as a bare heading, to its neighbour, as far as --size allows
    #[arg(long, value_name = "N", default_value_t)]
    min_size: usize,
    #[command(flatten)]
    conditions: WhereFlag,
    /// Cut this field or path in place of the main text. With brackets, as in 'messages[].content', each string is cut alone
    #[arg(long)]
    field: Option<String>,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    open: OpenFlags,
}

impl Split {
    fn push_line(&self, chunk: &Chunk, line: &mut Vec<u8>) {
        line.extend(br#"{"id":"#);
        push_string(line, &chunk.address());
        if let Some(field) = chunk.field.as_ref().or(self.field.as_ref()) {
            line.extend(br#","field":"#);
            push_string(line, field);
        }
        line.extend(br#","text":"#);
        push_string(line, &chunk.text);
        line.extend(b"}\n");
    }

    pub fn run(self) -> Result<Status> {
        let set = self.open.open_whole(&self.archives)?;
        let mut options = SplitOptions::default();
        options.size = self.size;
        options.overlap = self.overlap;
        options.min_size = self.min_size;
        options.conditions.clone_from(&self.conditions.conditions);
        options.field.clone_from(&self.field);
        options.threads = self.threads;
        let mut out = stdout();
        let mut status = Status::Done;
        let mut line = Vec::new();
        for chunk in set.chunks(options)? {
            match chunk {
                Ok(chunk) => {
                    line.clear();
                    self.push_line(&chunk, &mut line);
                    out.write_all(&line)?;
                }
                Err(error) => status = status.max(report(&error.into())),
            }
        }
        out.flush()?;
        Ok(status)
    }
}
