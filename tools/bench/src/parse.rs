//! How fast inputs are read: parsed, checked, and handed to a builder, which spools them.

use std::path::PathBuf;

use anyhow::Result;
use tunstore::{BuildOptions, Builder, ingest};
use tunstore_bench::common::print_table;

use crate::measure::timed;

/// For inputs with under 2 GiB of text, of which none is encoded before the end. All cores take part.
pub fn run(inputs: &[PathBuf]) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let mut rows = Vec::new();
    for input in inputs {
        let megabytes = input.metadata()?.len() as f64 / 1e6;
        let mut best = f64::MAX;
        for _ in 0..3 {
            let mut builder = Builder::create(folder.path().join("a.tun"), BuildOptions::default())?;
            let (read, seconds) = timed(|| ingest::read(&[input], &ingest::Options::default(), &mut builder, |_| ()));
            read?;
            best = best.min(seconds);
        }
        rows.push(vec![
            input.file_name().unwrap_or_default().display().to_string(),
            format!("{megabytes:.0}"),
            format!("{:.0}", megabytes / best),
        ]);
    }
    print_table(&["input", "MB", "MB/s"], rows);
    Ok(())
}
