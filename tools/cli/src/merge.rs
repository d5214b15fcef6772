//! `tunstore merge`.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::Args;

use crate::flags::{OpenFlags, WriteFlags, check_output};
use crate::status::Status;

/// Join archives without encoding them again; this is also how to add documents
#[derive(Args)]
#[command(after_help = "Example:\n  tunstore merge corpus.tun new.tun -o corpus.tun --on-duplicate last")]
pub struct Merge {
    /// The archives, in order
    #[arg(required = true, value_name = "ARCHIVE")]
    archives: Vec<PathBuf>,
    /// The archive to write, which may be in a bucket; an archive there is replaced, any other file is left alone
    #[arg(short, long, value_name = "ARCHIVE")]
    output: PathBuf,
    #[command(flatten)]
    write: WriteFlags,
    #[command(flatten)]
    open: OpenFlags,
}

impl Merge {
    pub fn run(self) -> Result<Status> {
        check_output(&self.output)?;
        let (started, mut options) = (Instant::now(), self.write.options());
        options.open = self.open.options();
        let summary = tunstore::merge(&self.archives, &self.output, options)?;
        crate::build::summarise(&self.output, &summary, started);
        Ok(Status::Done)
    }
}
