//! Unit tests have small segments, windows and sort batches, so that a small input crosses many of each.

use std::collections::{BTreeMap, HashMap};

use crate::codec::testing::prose;
use crate::{Archive, Batch, BuildOptions, Builder, Codec, OnDuplicate};

fn build(documents: &[(String, Vec<u8>)], options: BuildOptions) -> (Archive, Vec<u8>) {
    let folder = tempfile::tempdir().unwrap();
    let mut builder = Builder::create(folder.path().join("a.tun"), options).unwrap();
    documents.iter().for_each(|(id, text)| builder.add(id, text).unwrap());
    builder.finish().unwrap();
    let bytes = std::fs::read(folder.path().join("a.tun")).unwrap();
    (Archive::from_bytes(bytes.clone()).unwrap(), bytes)
}

fn assert_holds(archive: &Archive, documents: &[(String, Vec<u8>)]) {
    assert!(archive.ids().map(Result::unwrap).eq(documents.iter().map(|(id, _)| id.clone())));
    // The second time on the quick path.
    for _ in 0..2 {
        let ordinals: Vec<_> = (0..archive.len()).rev().collect();
        let mut batch = Batch::default();
        archive.read_batch(&ordinals, &mut batch).unwrap();
        assert!(batch.iter().eq(documents.iter().rev().map(|(_, text)| &text[..])));
        for (ordinal, (_, expected)) in (0..).zip(documents) {
            let mut text = Vec::new();
            archive.read_into(ordinal, &mut text).unwrap();
            assert_eq!(text, *expected);
        }
    }
    assert_eq!(archive.info().unwrap().text_bytes, documents.iter().map(|(_, text)| text.len() as u64).sum::<u64>());
    assert!(archive.verify().problems.is_empty());
}

fn numbered(languages: &[u64], each: u64) -> Vec<(String, Vec<u8>)> {
    let texts = languages.iter().flat_map(|&language| (0..each).map(move |_| language));
    (0..).zip(texts).map(|(number, language)| (format!("d{number}"), prose(language, number, 500))).collect()
}

#[test]
fn a_later_window_gets_a_new_model_only_when_the_text_has_drifted() {
    for codec in [Codec::Phrase, Codec::PhraseLz] {
        let models = |languages: &[u64]| {
            let documents = numbered(languages, 1032);
            let (archive, _) = build(&documents, BuildOptions { coding: codec.into(), ..Default::default() });
            assert_holds(&archive, &documents);
            assert!(archive.info().unwrap().segments > 10);
            archive.info().unwrap().models.len()
        };
        assert_eq!((models(&[1, 1]), models(&[1, 2])), (1, 2), "{codec}");
    }
}

#[test]
fn every_codec_gives_the_same_file_on_any_number_of_threads() {
    let documents = numbered(&[1, 2], 400);
    let fast = crate::CodecOptions { fast: true, ..Default::default() };
    for coding in Codec::ALL.iter().map(|&codec| codec.into()).chain([fast]) {
        let on = |threads: usize| {
            build(
                &documents,
                BuildOptions { coding: coding.clone(), threads: threads.try_into().ok(), ..Default::default() },
            )
        };
        let (archive, bytes) = on(1);
        assert_holds(&archive, &documents);
        assert!(bytes == on(5).1, "{coding:?}");
    }
}

#[test]
fn a_dictionary_of_more_than_a_window_learns_from_all_of_it() {
    let folder = tempfile::tempdir().unwrap();
    let documents = numbered(&[1, 2, 3], 1000);
    let path = folder.path().join("a.dict");
    let mut builder = Builder::create_dictionary(&path, BuildOptions::default()).unwrap();
    documents.iter().for_each(|(id, text)| builder.add(id, text).unwrap());
    assert_eq!(builder.finish().unwrap().documents, 0);
    for part in documents.chunks(1000) {
        let info = build(part, BuildOptions { dictionary: Some(path.clone()), ..Default::default() }).0.info().unwrap();
        assert!(info.sections.codes < info.text_bytes / 3);
    }
}

/// Runs that are plain, padded, cut and repeated, among ids that only look like their members.
fn awkward_ids(rng: &mut fastrand::Rng, stems: usize) -> Vec<String> {
    let mut ids = Vec::new();
    while ids.len() < 3000 {
        let stem = match rng.usize(..stems) {
            number @ 0..8 => ["", "a", "a1", "a1-", "é/\0", "0", "99999999999999999999", "a0"][number].to_owned(),
            number => format!("path/to/file{number}.c#"),
        };
        let first = [0, 1, 95, 990, 9_999_999_999_999_999_990][rng.usize(..5)] + rng.u64(..8);
        let width = [1, 1, 3, 21][rng.usize(..4)];
        ids.extend((first..first + [1, 2, 9, 40][rng.usize(..4)]).map(|number| format!("{stem}{number:0width$}")));
        ids.push((0..rng.usize(1..5)).map(|_| rng.char('\0'..'\u{100}')).collect());
    }
    ids
}

#[test]
fn ids_behave_as_a_sorted_map_whatever_their_shape() {
    for seed in 0..8 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let ids = awkward_ids(&mut rng, [8, 60][seed as usize % 2]);
        let on_duplicate = [OnDuplicate::First, OnDuplicate::Last][seed as usize / 4];
        let given: Vec<_> = ids
            .iter()
            .enumerate()
            .map(|(row, id)| (id.clone(), format!("text {row} ").repeat(9).into_bytes()))
            .collect();
        let mut winners = HashMap::new();
        for (row, id) in ids.iter().enumerate() {
            winners
                .entry(id)
                .and_modify(|winner| *winner = if on_duplicate == OnDuplicate::Last { row } else { *winner })
                .or_insert(row);
        }
        let kept: Vec<_> = given
            .iter()
            .enumerate()
            .filter(|(row, (id, _))| winners[id] == *row)
            .map(|(_, kept)| kept.clone())
            .collect();
        let (archive, _) =
            build(&given, BuildOptions { on_duplicate, coding: Codec::Tunstall.into(), ..Default::default() });
        assert_holds(&archive, &kept);

        let map: BTreeMap<_, _> = kept.iter().map(|(id, _)| id.clone()).zip(0u64..).collect();
        let probes: Vec<_> = ids.iter().cloned().chain(awkward_ids(&mut rng, 70)).chain([String::new()]).collect();
        let expected: Vec<_> = probes.iter().map(|id| map.get(id).copied()).collect();
        assert_eq!(archive.find_many(&probes).unwrap(), expected);
        assert!(probes.iter().map(|id| archive.find(id).unwrap()).eq(expected));
        for _ in 0..100 {
            let probe = rng.choice(&probes).unwrap();
            let after = rng.choice(&probes).filter(|_| rng.bool());
            let prefix = &probe[..probe.floor_char_boundary(rng.usize(..=probe.len()))];
            let expected = map.iter().filter(|(id, _)| id.starts_with(prefix) && after.is_none_or(|after| *id > after));
            let found = archive.ids_with_prefix(prefix, after.map(String::as_str)).map(Result::unwrap);
            assert!(found.eq(expected.map(|(id, ordinal)| (id.clone(), *ordinal))), "{prefix:?} after {after:?}");
        }
    }
}
