//! Opens an archive for a command that goes on past damage.

use std::path::Path;

use anyhow::Result;
use tunstore::{ArchiveSet, Error, Salvage};

use crate::flags::OpenFlags;
use crate::terminal::{count, say};

/// If only its whole segments could be opened, that has been said, and there is a count of their rows that have no id.
pub fn open(flags: &OpenFlags, location: &Path) -> Result<(ArchiveSet, Option<u64>)> {
    let mut cause = match flags.open(location) {
        Err(cause @ (Error::Damaged { .. } | Error::NotAnArchive { .. })) => cause,
        outcome => return Ok((outcome?, None)),
    };
    if let Error::Damaged { path, .. } | Error::NotAnArchive { path, .. } = &cause
        && *path != tunstore::shown(location)
    {
        return Err(anyhow::Error::from(cause).context("name that shard alone"));
    }
    let left = Salvage::open(location, &flags.options())?;
    // The salvage is under way, so the message need not advise it.
    if let Error::Damaged { detail, is_salvageable, .. } = &mut cause
        && std::mem::take(is_salvageable)
        && left.is_none()
    {
        *detail += "; no segment of it is whole";
    }
    let Some(left) = left else { return Err(cause.into()) };
    let name = left.archive.location();
    let archive = &left.archive;
    match cause {
        Error::NotAnArchive { .. } => say(format_args!("error: {name}: damaged archive: its header is lost")),
        cause => say(format_args!("error: {cause}")),
    }
    let segments = count(archive.info()?.segments, "whole segment");
    let documents = count(archive.len(), "document");
    say(format_args!("{name}: {segments} left, with {documents}; any others are lost, and cannot be counted"));
    if left.without_id > 0 {
        say(format_args!("lost: {} whose ids are damaged", count(left.without_id, "document")));
    }
    if left.may_hold_replaced {
        say(
            "warning: it was built with --on-duplicate; where the winner of a repeated id is lost, the document that it replaced is back",
        );
    }
    Ok((archive.into(), Some(left.without_id)))
}
