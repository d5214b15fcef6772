//! Any patterns must match as the `regex` crate finds them in the decoded text. The first byte picks the archive and the
//! options, and each line after it is a pattern.
#![no_main]

use std::num::NonZeroUsize;
use std::sync::LazyLock;

use regex::bytes::RegexBuilder;
use tunstore::search::{Options, Search};
use tunstore::{Archive, BuildOptions, Builder, Codec};

static TEXTS: LazyLock<Vec<&[u8]>> = LazyLock::new(|| {
    let lines = include_str!("../../../format-spec.md").split("\n\n").map(str::as_bytes);
    lines.chain(["KILDER\u{212a}in firkin\u{17f} бОЧКА 樽\r\n".as_bytes(), b"", b"not \xff\xe6 UTF-8"]).collect()
});

static ARCHIVES: LazyLock<[Archive; 4]> =
    LazyLock::new(|| [(Codec::Phrase, 9), (Codec::Phrase, 12), (Codec::Stt, 11), (Codec::PhraseLz, 12)].map(build));

fn build((codec, bits): (Codec, u8)) -> Archive {
    let path = std::env::temp_dir().join(format!("tunstore-fuzzing-{}.tun", std::process::id()));
    let mut options = BuildOptions::default();
    options.coding.codec = codec;
    options.coding.bits = Some(bits);
    let mut builder = Builder::create(&path, options).unwrap();
    for (id, text) in TEXTS.iter().enumerate() {
        builder.add(&id.to_string(), text).unwrap();
    }
    builder.finish().unwrap();
    let archive = Archive::load(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    archive
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, rest)) = input.split_first() else { return };
    let patterns = String::from_utf8_lossy(rest);
    let patterns: Vec<&str> = patterns.split('\n').collect();
    let mut options = Options::default();
    options.regex = choice & 4 != 0;
    options.ignore_case = choice & 8 != 0;
    options.threads = Some(NonZeroUsize::MIN);
    options.regex_bytes = 100_000;
    let Ok(search) = Search::new(&patterns, options.clone()) else { return };
    let archive = &ARCHIVES[usize::from(choice & 3)];
    let counts = search.count(archive, || true).unwrap();
    let found: Vec<_> = search.matches(archive).unwrap().take(500).map(Result::unwrap).collect();
    for (pattern, count) in patterns.iter().zip(counts) {
        let source = if options.regex { pattern.to_string() } else { regex::escape(pattern) };
        let mut builder = RegexBuilder::new(&source);
        let regex = builder.case_insensitive(options.ignore_case).multi_line(true).crlf(true).build().unwrap();
        assert_eq!(count, TEXTS.iter().filter(|text| regex.is_match(text)).count() as u64, "{pattern:?}");
        if patterns.len() > 1 {
            continue;
        }
        let mut expected = Vec::new();
        for (ordinal, text) in (0..).zip(TEXTS.iter()) {
            let ranges = regex.find_iter(text).take(500 - expected.len());
            expected.extend(ranges.map(|one| (ordinal, one.start() as u64..one.end() as u64)));
        }
        assert!(found.iter().map(|one| (one.ordinal, one.bytes.clone())).eq(expected), "{pattern:?}");
    }
});
