//! Whether a passage costs the same at the end of a very long document as at its start, and what opening costs.

use std::hint::black_box;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use tunstore::{Archive, Codec, Passage};
use tunstore_bench::common::{build_archive, print_table};

use crate::corpus::Corpus;
use crate::measure::best_of;
use crate::report::duration;

const DOCUMENT_BYTES: usize = 100_000_000;
const PASSAGE: u64 = 256;

pub fn passages(corpus: &Corpus) -> Result<()> {
    let once = std::str::from_utf8(&corpus.text)?;
    let mut text = once.repeat(DOCUMENT_BYTES.div_ceil(once.len()));
    text.truncate(text.floor_char_boundary(DOCUMENT_BYTES));
    let folder = tempfile::tempdir()?;
    let chars = text.chars().count() as u64;
    let mut rows = Vec::new();
    for codec in [Codec::Phrase, Codec::Stt] {
        let archive = build_archive(&folder.path().join("long.tun"), codec.into(), [("long", text.as_bytes())])?;
        let field = archive.document(0)?.text()?.expect("it was added");
        let mut buffer = Vec::new();
        for (unit, len) in [("bytes", text.len() as u64), ("characters", chars)] {
            // The cost swings with the distance from a checkpoint, so the very last passage may be a lucky one.
            let starts: Vec<u64> = [0].into_iter().chain((0..20).map(|step| len - PASSAGE - 150 * step)).collect();
            let mut costs = vec![f64::MAX; starts.len()];
            let mut tail = text.chars().rev().take(4000).collect::<Vec<_>>();
            tail.reverse();
            // They take turns, so that a noisy moment hits none alone.
            for (index, &start) in starts.iter().enumerate().cycle().take(100 * starts.len()) {
                let (passage, expected): (_, Vec<u8>) = match (unit, start) {
                    ("bytes", _) => (
                        Passage::Bytes(start..start + PASSAGE),
                        text.as_bytes()[start as usize..][..PASSAGE as usize].into(),
                    ),
                    (_, 0) => {
                        (Passage::Chars(0..PASSAGE), text.chars().take(PASSAGE as usize).collect::<String>().into())
                    }
                    _ => (
                        Passage::Chars(start..start + PASSAGE),
                        tail[tail.len() - (len - start) as usize..][..PASSAGE as usize]
                            .iter()
                            .collect::<String>()
                            .into(),
                    ),
                };
                costs[index] = costs[index].min(best_of(100, || {
                    buffer.clear();
                    field.passage_into(black_box(passage.clone()), &mut buffer).unwrap();
                }));
                ensure!(buffer == expected, "{codec} gave a wrong passage");
            }
            let first = costs[0];
            let last = costs[1];
            let worst = costs[1..].iter().copied().fold(0.0, f64::max);
            let mut row = vec![format!("`{codec}`, by {unit}"), duration(first)];
            row.extend([last, worst].map(|seconds| format!("{} ({:.2}×)", duration(seconds), seconds / first)));
            rows.push(row);
        }
    }
    print_table(&["256 units of a 100 MB document", "the first", "the last", "the worst of 20 near the end"], rows);
    Ok(())
}

pub fn opening(paths: &[PathBuf]) -> Result<()> {
    let mut rows = Vec::new();
    for path in paths {
        let megabytes = Archive::open(path)?.info()?.file_bytes as f64 / 1e6;
        let seconds = best_of(100, || drop(black_box(Archive::open(path))));
        rows.push(vec![
            path.file_name().unwrap_or_default().display().to_string(),
            format!("{megabytes:.1}"),
            duration(seconds),
        ]);
    }
    print_table(&["archive", "MB", "open and close"], rows);
    Ok(())
}
