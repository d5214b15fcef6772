//! Documents that repeat each other, and a check of every way to read them.
#![allow(dead_code)]

use std::ops::Range;
use std::path::Path;

use fastrand::Rng;
use tunstore::{Archive, Batch, BuildOptions, Passage};

use crate::common::*;

/// Words of several scripts, in an order that does not come again.
pub fn fresh(rng: &mut Rng, bytes: usize) -> String {
    let letters = ['a'..='z', 'a'..='z', 'а'..='я', '一'..='丿', '😀'..='😐'][rng.usize(..5)].clone();
    let mut text = String::new();
    while text.len() < bytes {
        text.push(if rng.u8(..6) == 0 { ' ' } else { rng.char(letters.clone()) });
    }
    text
}

pub fn some_part(rng: &mut Rng, text: &str, most: usize) -> Range<usize> {
    let start = text.floor_char_boundary(rng.usize(..=text.len()));
    start..text.floor_char_boundary(start + rng.usize(..most))
}

/// Each document is new, is an edited copy of an earlier one, or quotes earlier ones and itself.
pub fn edited_and_quoted(rng: &mut Rng, count: usize) -> Vec<String> {
    let mut documents = vec![fresh(rng, 3000)];
    while documents.len() < count {
        let mut text = String::new();
        match rng.usize(..8) {
            0 => text = fresh(rng, 1500),
            1 => text = ["", "short"][rng.usize(..2)].to_owned(),
            2..5 => {
                text = rng.choice(&documents).unwrap().clone();
                for _ in 0..rng.usize(..4) {
                    let replaced = some_part(rng, &text, 80);
                    let len = rng.usize(..60);
                    text.replace_range(replaced, &fresh(rng, len));
                }
            }
            _ => {
                for _ in 0..rng.usize(1..12) {
                    let source = if rng.u8(..6) == 0 { text.clone() } else { rng.choice(&documents).unwrap().clone() };
                    text += &source[some_part(rng, &source, 1500)];
                    let len = rng.usize(..3) * 40;
                    text += &fresh(rng, len);
                }
            }
        }
        documents.push(text);
    }
    documents
}

pub fn write_texts(path: &Path, options: BuildOptions, texts: &[impl AsRef<[u8]>]) -> Archive {
    write(path, options, |builder| {
        (0..).zip(texts).for_each(|(id, text)| builder.add(&format!("{id}"), text).unwrap())
    });
    Archive::open(path).unwrap()
}

pub fn saved(archive: &Archive) -> u64 {
    archive.info().unwrap().fields.iter().map(|field| field.pool_saved_bytes).sum()
}

/// Passages of every length from all over a document, its two ends among them.
fn assert_passages(archive: &Archive, ordinal: u64, expected: &[u8], rng: &mut Rng) {
    let text = std::str::from_utf8(expected).ok();
    let char_starts = text.map(|text| text.char_indices().map(|(at, _)| at).chain([text.len()]).collect());
    let byte_starts = Some((0..=expected.len()).collect::<Vec<_>>());
    for (make, starts) in [(Passage::Bytes as fn(_) -> _, byte_starts), (Passage::Chars, char_starts)] {
        let Some(starts) = starts else {
            assert!(passage(archive, ordinal, make(0..1)).unwrap_err().to_string().contains("not UTF-8"));
            continue;
        };
        let len = starts.len() - 1;
        for turn in 0..6 + len / 2000 {
            let start = [0, len].get(turn).copied().unwrap_or(rng.usize(..=len));
            let end = start + [0, 1, 50, 900, 1 << 40][rng.usize(..5)];
            let found = passage(archive, ordinal, make(start as u64..end as u64)).unwrap();
            assert!(found == expected[starts[start]..starts[end.min(len)]], "{ordinal}: {start}..{end}");
        }
        let error = passage(archive, ordinal, make(len as u64 + 1..u64::MAX)).unwrap_err().to_string();
        assert!(error.contains(&format!("which has {len} ")), "{error}");
    }
}

pub fn assert_reads(path: &Path, texts: &[impl AsRef<[u8]>], rng: &mut Rng) {
    let texts: Vec<&[u8]> = texts.iter().map(AsRef::as_ref).collect();
    for archive in [Archive::open(path), Archive::open_with(path, &by_reads(1 << 20))].map(Result::unwrap) {
        let mut scan = archive.scan("text", ..);
        for (ordinal, &expected) in (0..).zip(&texts) {
            assert!(text(&archive, ordinal).unwrap() == expected, "{ordinal}");
            assert!(scan.read_next().unwrap() == Some((ordinal, expected)), "{ordinal}");
            assert_eq!(
                archive.document(ordinal).unwrap().text().unwrap().unwrap().len().unwrap(),
                expected.len() as u64
            );
            assert_passages(&archive, ordinal, expected, rng);
        }
        let mut batch = Batch::default();
        archive.read_batch(&(0..archive.len()).rev().collect::<Vec<_>>(), &mut batch).unwrap();
        assert!(batch.iter().eq(texts.iter().rev().copied()));
        assert!(archive.verify().problems.is_empty());
    }
}
