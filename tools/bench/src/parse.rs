//! How fast inputs are read: parsed, checked, and handed to a builder, which spools them.

use std::path::PathBuf;

use anyhow::Result;
use tunstore::{BuildOptions, Builder, ingest};
use tunstore_bench::common::print_table;

use crate::measure::timed;

/// For inputs with under 2 GiB of text, of which none is encoded before the end.
pub fn run(inputs: &[PathBuf]) -> Result<()> {
    let (folder, mut rows) = (tempfile::tempdir()?, Vec::new());
    for input in inputs {
        let (megabytes, mut best) = (input.metadata()?.len() as f64 / 1e6, f64::MAX);
        for _ in 0..3 {
            let mut builder = Builder::create(folder.path().join("a.tun"), BuildOptions::default())?;
            let (read, seconds) = timed(|| ingest::read(&[input], &ingest::Options::default(), &mut builder, |_| ()));
            best = read.map(|_| best.min(seconds))?;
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
