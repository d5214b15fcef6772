//! The short cuts on codewords give the answers of a search of the decoded text.

use super::{Options, Search};
use crate::{Archive, BuildOptions, Builder, Codec, CodecOptions, OnDuplicate};

/// With so few letters, a word lies across phrases and documents in every way.
fn random_text(rng: &mut fastrand::Rng, len: usize) -> String {
    (0..len).map(|_| if rng.usize(..3000) == 0 { 'z' } else { b"aabbcA d"[rng.usize(..8)].into() }).collect()
}

#[test]
fn counts_and_matches_are_those_of_the_text() {
    let mut rng = fastrand::Rng::with_seed(26);
    let folder = tempfile::tempdir().unwrap();
    for (codec, bits) in [(Codec::Phrase, 9), (Codec::Phrase, 13), (Codec::Phrase, 16), (Codec::Stt, 16)] {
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
                let count_one = |count: &mut u64, hit: crate::Result<&mut super::Hit>| {
                    *count += u64::from(hit.is_ok());
                    true
                };
                let parts = search.run_counting(&archive, |count, more| *count += more, count_one).unwrap();
                assert_eq!(parts.sum::<u64>(), expected as u64, "{word} in {bits} bits");
            }
        }
    }
}
