//! How fast each codec decodes one long text, on one core.

use std::hint::black_box;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use tunstore::Codec;
use tunstore_bench::common::{build_archive, print_table};

use crate::measure::best_of;

pub fn run(path: &Path) -> Result<()> {
    let text = std::fs::read(path).with_context(|| path.display().to_string())?;
    let folder = tempfile::tempdir()?;
    let mut buffer = Vec::new();
    let mut rows = Vec::new();
    let speed = |seconds: f64| format!("{:.0}", text.len() as f64 / 1e6 / seconds);
    for &codec in Codec::ALL {
        let archive = build_archive(&folder.path().join("a.tun"), codec.into(), [("text", &text[..])])?;
        let decoding = best_of(2, || {
            buffer.clear();
            archive.read_into(0, &mut buffer).unwrap();
        });
        ensure!(buffer == text, "{codec} gave back another text");
        let copying = best_of(2, || buffer.copy_from_slice(black_box(&text)));
        let sections = archive.info()?.sections;
        let size = format!("{:.3}", (sections.codes + sections.model) as f64 / text.len() as f64);
        rows.push(vec![format!("`{codec}`"), size, speed(decoding), speed(copying)]);
    }
    print_table(&["codec", "size", "decoding MB/s", "memcpy MB/s"], rows);
    Ok(())
}
