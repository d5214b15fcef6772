//! `tunstore verify`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use tunstore::Archive;

use crate::flags::OpenFlags;
use crate::status::{Status, report};
use crate::terminal::{count, say, stdout};

/// Check every byte, and list the documents that damage affects
#[derive(Args)]
#[command(after_help = "Example:\n  tunstore verify corpus.tun || tunstore export corpus.tun --salvage -o saved.jsonl")]
pub struct Verify {
    /// A file, a URL, or a folder or prefix of shards
    archive: PathBuf,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    open: OpenFlags,
}

/// A document's id, or its ordinal if the id is lost too.
pub fn name_of(archive: &Archive, ordinal: u64) -> String {
    match archive.document(ordinal).and_then(|document| document.id()) {
        Ok(id) => format!("{id:?} (ordinal {ordinal})"),
        Err(_) => format!("ordinal {ordinal}"),
    }
}

impl Verify {
    pub fn run(self) -> Result<Status> {
        let (set, salvaged) = crate::salvage::open(&self.open, &self.archive)?;
        let mut status = Status::Done;
        for archive in set.archives() {
            status = status.max(verify(archive, salvaged.is_some(), self.threads)?);
        }
        Ok(status)
    }
}

fn verify(archive: &Archive, is_salvaged: bool, threads: Option<NonZeroUsize>) -> Result<Status> {
    let found = archive.verify_on(threads);
    let path = archive.location();
    let mut out = stdout();
    let worst = found.problems.into_iter().map(|problem| report(&problem.into())).max();
    let Some(status) = worst.or(is_salvaged.then_some(Status::Damaged)) else {
        writeln!(out, "{path}: ok, {}", count(archive.len(), "document"))?;
        return Ok(out.flush().map(|()| Status::Done)?);
    };
    if status != Status::Damaged && found.affected.is_empty() {
        return Ok(status);
    }
    let mut affected = found.affected.iter().cloned().flatten();
    // A closed pipe must not turn damage into success.
    let _ = affected
        .try_for_each(|ordinal| writeln!(out, "damaged: {}", name_of(archive, ordinal)))
        .and_then(|()| out.flush());
    let affected: u64 = found.affected.iter().map(|range| range.end - range.start).sum();
    let all = count(archive.len(), "document");
    let all = if is_salvaged { format!("the {all} that are left") } else { all };
    let cure = if is_salvaged { "" } else { "`tunstore merge --drop-damaged` or " };
    say(format_args!("{path}: {affected} of {all} affected; {cure}`tunstore export --salvage` saves the rest"));
    Ok(status)
}
