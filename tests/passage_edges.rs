//! Passages and contexts beside what could mislead them: binary data, wide characters, and rows that a later
//! archive replaces.

mod common;

use common::*;
use tunstore::{Archive, ArchiveSet, BuildOptions, Codec, ContextOptions, Error, OnDuplicate, Passage};

#[test]
fn characters_are_counted_rightly_in_a_long_window_beside_binary_data() {
    let mut rng = fastrand::Rng::with_seed(1);
    let page: Vec<char> = prose(&mut rng, 30_000).chars().collect();
    for (&codec, binary) in Codec::ALL.iter().flat_map(|codec| [(codec, vec![0x80; 900]), (codec, vec![0xff; 3100])]) {
        let mut texts = vec![binary.clone()];
        for window in page.windows(9000).step_by(700).take(20) {
            texts.push(String::from_iter(window).into_bytes());
        }
        texts.insert(10, binary.repeat(2));
        let has_blocks = [Codec::PhraseLz, Codec::Lzss, Codec::Lzw, Codec::Eah].contains(&codec);
        let archive = archive_of(coding(codec, |coding| coding.block_size = has_blocks.then_some(4000)), &texts);
        assert!(archive.info().unwrap().fields[0].shared_bytes > 100_000, "{codec}");
        for (ordinal, text) in (0..).zip(&texts) {
            let Ok(text) = std::str::from_utf8(text) else { continue };
            for range in [0..20, 200..260, 8990..9999, 9000..9000, rng.u64(..4000)..rng.u64(4000..9000)] {
                let expected: String = text.chars().take(range.end as usize).skip(range.start as usize).collect();
                let found = passage(&archive, ordinal, Passage::Chars(range.clone())).unwrap();
                assert!(found == expected.as_bytes(), "{codec}, document {ordinal}, {range:?}");
            }
            assert!(passage(&archive, ordinal, Passage::Chars(9001..9002)).unwrap_err().to_string().contains("9000"));
        }
    }
}

#[test]
fn each_character_is_found_wherever_the_wide_ones_lie_in_its_block() {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut text = String::new();
    for (widest, count) in [('z', 3500), ('😀', 700), ('z', 2600), ('ÿ', 900), ('z', 40), ('語', 1300), ('z', 3100)]
    {
        let first = char::from_u32(u32::from(widest) - 20).unwrap();
        text.extend((0..count).map(|_| rng.char(first..=widest)));
    }
    let starts: Vec<usize> = text.char_indices().map(|(at, _)| at).chain([text.len()]).collect();
    let count = starts.len() - 1;
    for codec in [Codec::PhraseLz, Codec::Lzss] {
        let archive = archive_of(coding(codec, |coding| coding.block_size = Some(3001)), &[text.clone().into_bytes()]);
        for start in 0..=count {
            let end = start + [0, 1, 1500][start % 3];
            let found = passage(&archive, 0, Passage::Chars(start as u64..end as u64)).unwrap();
            assert!(found == text.as_bytes()[starts[start]..starts[end.min(count)]], "{codec}, {start}..{end}");
        }
    }
}

#[test]
fn a_set_gives_the_contexts_that_its_merge_gives() {
    let folder = tempfile::tempdir().unwrap();
    let [a, b, c, merged] = ["a", "b", "c", "merged"].map(|name| folder.path().join(name));
    for seed in 0..20 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut ids: Vec<String> = (0..12).map(|number| format!("{}#{number}", ["A", "B"][number % 2])).collect();
        for (shard, path) in [&a, &b, &c].into_iter().enumerate() {
            rng.shuffle(&mut ids);
            write(path, coding(Codec::Lzss, |_| ()), |builder| {
                for id in &ids[..rng.usize(1..9)] {
                    let text = format!("{id} of {shard}");
                    builder.add_record(id, &[("text", (*text).into()), ("page", id[..1].into())]).unwrap();
                }
            });
        }
        let mut options = BuildOptions::default();
        options.on_duplicate = OnDuplicate::Last;
        tunstore::merge(&[&a, &b, &c], &merged, options).unwrap();
        let [set, merge] = [&[&a, &b, &c][..], &[&merged]].map(|paths| ArchiveSet::open(paths).unwrap());
        for same in [None, Some("page".to_owned())] {
            let mut around = ContextOptions::default();
            (around.before, around.after, around.same) = (2, 1, same);
            assert_eq!(set.context(&ids, &around).unwrap(), merge.context(&ids, &around).unwrap(), "seed {seed}");
        }
    }
}

#[test]
fn the_ids_of_a_context_count_against_its_limit_and_an_error_quotes_the_id() {
    let id = |number| format!("{}#{number}", "p".repeat(1000));
    let bytes = bytes_of(BuildOptions::default(), |builder| {
        (0..20).for_each(|number| builder.add_record(&id(number), &[("title", "No text".into())]).unwrap());
        builder.add("page", "Some long text of a page.").unwrap();
    });
    let set = ArchiveSet::from(&Archive::from_bytes(bytes).unwrap());
    let mut around = ContextOptions::default();
    (around.after, around.most_bytes) = (19, 10_000);
    assert!(matches!(set.context([&id(0)], &around), Err(Error::TooLarge { .. })));
    for address in ["page", "page#chars=5..9", "page#bytes=..3"] {
        let error = set.context([address], &around).unwrap_err().to_string();
        assert!(error.starts_with("\"page\": the id has no"), "{error}");
    }
}
