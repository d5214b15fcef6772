//! The short cuts on codewords are taken, and give the answers of a search of the decoded text.

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use super::long_literal::tests::COMPARED_BYTES;
use super::matcher::{Cursor, Scratch};
use super::{Options, Search};
use crate::{Access, Archive, BuildOptions, Builder, Codec, CodecOptions, Error, OnDuplicate, OpenOptions};

/// With so few letters, a word lies across phrases and documents in every way.
fn random_text(rng: &mut fastrand::Rng, len: usize) -> String {
    (0..len).map(|_| if rng.usize(..3000) == 0 { 'z' } else { b"aabbcA d"[rng.usize(..8)].into() }).collect()
}

fn count(search: &Search, archive: &Archive) -> u64 {
    let count_one = |count: &mut u64, hit: crate::Result<&mut super::Hit>| {
        *count += u64::from(hit.is_ok());
        true
    };
    search.run_counting(archive, |count, more| *count += more, count_one).unwrap().sum()
}

#[test]
fn counts_and_matches_are_those_of_the_text() {
    let mut rng = fastrand::Rng::with_seed(26);
    let folder = tempfile::tempdir().unwrap();
    for (codec, bits) in [
        (Codec::Phrase, 9),
        (Codec::Phrase, 13),
        (Codec::Phrase, 16),
        (Codec::Stt, 16),
        (Codec::PhraseLz, 12),
        (Codec::PhraseLz, 16),
    ] {
        let mut options = BuildOptions { coding: CodecOptions::from(codec), ..BuildOptions::default() };
        options.coding.bits = Some(bits);
        options.on_duplicate = OnDuplicate::Last;
        let path = folder.path().join("a.tun");
        let mut builder = Builder::create(&path, options).unwrap();
        let mut texts = Vec::new();
        for id in 0..2000 {
            if bits == 13 && id == 1000 {
                builder.add("1000", "abc abc").unwrap();
            }
            let len = rng.usize(..100);
            texts.push(random_text(&mut rng, len));
            builder.add(&id.to_string(), &texts[id]).unwrap();
        }
        builder.finish().unwrap();
        let archive = Archive::open(&path).unwrap();
        for word in ["a", "ab", "aab", "abc", "aa", "aba", "abb c", "aaaab", "abbbbbbbbbc", "az", "bzc", "z"] {
            for ignore_case in [false, true] {
                let fold = |text: &str| if ignore_case { text.to_lowercase() } else { text.to_owned() };
                let expected: usize = texts.iter().map(|text| fold(text).matches(word).count()).sum();
                let search = Search::new(&[word], Options { ignore_case, ..Options::default() }).unwrap();
                assert_eq!(search.matches(&archive).unwrap().count(), expected, "{word} in {bits} bits");
                assert_eq!(count(&search, &archive), expected as u64, "{word} in {bits} bits");
            }
        }
    }
}

/// Writes 4,000 documents. Each has the word `cask`, and four have `hogshead`.
fn write_prose(path: &Path) {
    let mut rng = fastrand::Rng::with_seed(27);
    let words: Vec<String> = (0..500).map(|_| (0..rng.usize(3..9)).map(|_| rng.char('l'..='z')).collect()).collect();
    let mut builder = Builder::create(path, BuildOptions::default()).unwrap();
    for id in 0..4000 {
        let mut text: Vec<&str> = (0..30).map(|_| &*words[rng.usize(..500)]).collect();
        text.push(if id % 1000 == 7 { "cask hogshead" } else { "cask" });
        builder.add(&id.to_string(), text.join(" ")).unwrap();
    }
    builder.finish().unwrap();
}

/// Each program has a licence, and names of its own that come again and again. Four have the word `hogshead`, in a name.
#[test]
fn a_rare_word_is_found_among_copies_and_references_with_few_documents_decoded() {
    let mut rng = fastrand::Rng::with_seed(28);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tun");
    let mut word = |len| (0..len).map(|_| rng.lowercase()).collect::<String>();
    let licence = word(700);
    let mut texts = Vec::new();
    for id in 0..200 {
        let mut names: Vec<String> = (0..5).map(|_| word(12)).collect();
        names[0] += if id % 50 == 7 { "hogshead" } else { "hog" };
        let line = |line: usize| format!("{}{}({line});", names[line % 5], names[line * line % 3]);
        texts.push(format!("{id}{licence}{}", (0..50).map(line).collect::<String>()));
    }
    for codec in [Codec::PhraseLz, Codec::Phrase] {
        let mut builder = Builder::create(&path, BuildOptions { coding: codec.into(), ..Default::default() }).unwrap();
        (0..).zip(&texts).for_each(|(id, text)| builder.add(&format!("{id}"), text).unwrap());
        builder.finish().unwrap();
        let archive = Archive::open(&path).unwrap();
        assert!(archive.info().unwrap().fields[0].pool_saved_bytes > 0);
        // These lie where one name ends and another begins, which is often between two copies.
        let joints = texts.iter().step_by(9).map(|text| &text[text.len() - 300..][..20]);
        for word in joints.chain(["hogshead"]) {
            let search = Search::new(&[word], Options::default()).unwrap();
            let expected: usize = texts.iter().map(|text| text.matches(word).count()).sum();
            assert_eq!(search.matches(&archive).unwrap().count(), expected, "{codec}: {word}");
            assert!(word != "hogshead" || search.0.searched.load(Relaxed) < 40, "{codec}");
        }
    }
}

#[test]
fn a_rare_word_is_found_and_a_common_one_counted_with_few_documents_decoded() {
    let folder = tempfile::tempdir().unwrap();
    write_prose(&folder.path().join("a.tun"));
    let archive = Archive::open(folder.path().join("a.tun")).unwrap();

    let rare = Search::new(&["hogshead"], Options::default()).unwrap();
    assert_eq!(rare.matches(&archive).unwrap().count(), 4);
    assert!((4..100).contains(&rare.0.searched.load(Relaxed)), "the prefilter was not used");

    let common = Search::new(&["cask"], Options::default()).unwrap();
    assert_eq!(count(&common, &archive), 4000);
    assert_eq!(common.0.searched.load(Relaxed), 0, "the counter was not used");
}

#[test]
fn a_rare_literal_in_a_string_of_json_is_found_with_few_documents_decoded() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tun");
    let mut builder = crate::Builder::create(&path, Default::default()).unwrap();
    let mut rng = fastrand::Rng::with_seed(3);
    for id in 0..2000 {
        let words = [r#"\"oak\" "#, "stave ", r"caf\u00e9 ", "hoop ", r"fire\n", "wine "];
        let usual: String = (0..60).map(|_| rng.choice(words).unwrap()).collect();
        let rare = [r#"\"hogshead\"\u00e9"#, r#"\"hog\u0073head\"é"#].get(id % 1000).unwrap_or(&"");
        let json = format!(r#"[{{"content":"{usual}{rare}"}}]"#);
        builder.add_record(&id.to_string(), &[("text", crate::Value::Json(&json))]).unwrap();
    }
    builder.finish().unwrap();
    let options = Options { field: Some("text[].content".into()), ..Options::default() };
    let search = Search::new(&["\"hogshead\"é"], options).unwrap();
    assert_eq!(search.matches(&Archive::open(&path).unwrap()).unwrap().count(), 4);
    assert!(search.0.searched.load(Relaxed) < 100, "the prefilter was not used");
}

#[test]
fn a_short_cut_reports_an_error_that_is_no_damage() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tun");
    write_prose(&path);
    let by_reads = OpenOptions { access: Access::Read, cache_bytes: 0, ..OpenOptions::default() };
    let archive = Archive::open_with(&path, &by_reads).unwrap();
    std::fs::write(&path, "").unwrap();

    let search = Search::new(&["cask"], Options::default()).unwrap();
    assert!(matches!(search.0.candidates(&archive, 0..4000), Err(Error::Changed { .. })));
    assert!(matches!(search.0.count(&archive, 0..4000), Err(Error::Changed { .. })));
    assert!(matches!(search.matches(&archive).unwrap().next(), Some(Err(Error::Changed { .. }))));
}

#[test]
fn a_long_literal_reads_each_byte_of_the_text_about_once() {
    for (unit, regex, ignore_case) in [(" ", false, false), ("ab", false, true), ("a.c", true, false)] {
        let spelling = |text: String| if regex { regex_syntax::escape(&text) } else { text };
        let long = spelling(unit.repeat(3000) + "x");
        let longer = spelling(unit.repeat(5000) + "y");
        let text = [unit.repeat(20_000), "x".into(), unit.repeat(20_000), "y zebra".into()].concat();
        for patterns in [&[&*long][..], &[&*longer, "zebra"], &[&*long, &*longer, "zebra"]] {
            let search = Search::new(patterns, Options { regex, ignore_case, ..Options::default() }).unwrap();
            let matcher = &search.0.matcher;
            let mut cursor = Cursor::default();
            COMPARED_BYTES.set(0);
            matcher.begin(text.as_bytes(), None, &mut cursor);
            let found = std::iter::from_fn(|| matcher.next(text.as_bytes(), &mut cursor, &mut Scratch::default()));
            let found: Vec<_> = found.map(|(pattern, bytes)| (pattern, spelling(text[bytes].to_owned()))).collect();
            assert!(found.into_iter().eq(patterns.iter().map(|pattern| pattern.to_string()).enumerate()));
            assert!((text.len() / 2..4 * text.len()).contains(&COMPARED_BYTES.get()), "{unit:?}");
        }
    }
}
