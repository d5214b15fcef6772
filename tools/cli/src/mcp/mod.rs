//! `tunstore mcp`. The `protocol` is the official SDK's. It offers the `tools`, which check their `arguments`; the longest of
//! those is `read`, which gives stored values as `exact_json`.

#[cfg(feature = "mcp")]
mod arguments;
#[cfg(feature = "mcp")]
mod exact_json;
#[cfg(feature = "mcp")]
mod protocol;
#[cfg(feature = "mcp")]
mod read;
#[cfg(feature = "mcp")]
mod tools;

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::flags::OpenFlags;
use crate::status::Status;

/// Let an agent search, read and cite archives, by the Model Context Protocol
///
/// It speaks on standard input and output, and only reads. Its tools are describe, search, read and list.
#[derive(Args)]
#[command(after_help = r#"Example:
  tunstore mcp /data/corpus.tun

The agent starts that command itself. Its settings usually name it in this form:
  {"mcpServers": {"corpus": {"command": "tunstore", "args": ["mcp", "/data/corpus.tun"]}}}"#)]
pub struct Mcp {
    /// Files, URLs, or folders or prefixes of shards
    #[arg(required = true, value_name = "ARCHIVE")]
    archives: Vec<PathBuf>,
    #[command(flatten)]
    open: OpenFlags,
}

impl Mcp {
    #[cfg(feature = "mcp")]
    pub fn run(self) -> Result<Status> {
        protocol::serve(self.open.open_whole(&self.archives)?)?;
        Ok(Status::Done)
    }

    #[cfg(not(feature = "mcp"))]
    pub fn run(self) -> Result<Status> {
        anyhow::bail!(
            "this build leaves out `mcp`, which takes long to compile; give cargo `--features mcp`, or install the Python \
             package, whose command has it"
        )
    }
}
