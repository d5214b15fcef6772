//! `tunstore-bench papers` alone, which compiles without the peers.

use anyhow::{Context, Result};

fn main() -> Result<()> {
    let folder = std::env::args_os().nth(1).context("give the folder with the Canterbury corpora")?;
    tunstore_bench::papers::run(folder.as_ref())
}
