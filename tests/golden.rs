//! Archives that earlier releases wrote. They are never regenerated: a change that fails here breaks users' files.

mod common;

use std::path::{Path, PathBuf};

use common::*;
use serde_json::Value as Json;
use tunstore::{Archive, BuildOptions, Codec, Kind, OnDuplicate, OpenOptions, Passage, Value};

fn expected(archive: &Path, list: &str) -> Vec<Json> {
    let lines = std::fs::read_to_string(archive.with_file_name(list)).unwrap();
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn assert_has_records(archive: &Archive, expected: &[Json]) {
    let records = archive.records(..).map(|record| {
        let record = record.unwrap();
        let fields = record.fields().chain([("id", record.id().into())]).map(|(name, value)| match value {
            Value::Json(json) => (name, serde_json::from_str(json).unwrap()),
            _ => (name, Json::from(std::str::from_utf8(value.as_bytes()).unwrap())),
        });
        Json::from_iter(fields)
    });
    assert!(records.eq(expected.iter().cloned()), "{}", archive.location());
}

fn assert_holds(path: &Path, expected: &[Json]) {
    for options in [OpenOptions::default(), by_reads(0)] {
        let archive = Archive::open_with(path, &options).unwrap();
        assert_has_records(&archive, expected);

        let chapter = expected.iter().position(|record| record["id"] == "chapter").unwrap();
        let wanted: String = expected[chapter]["text"].as_str().unwrap().chars().skip(5000).take(100).collect();
        assert_eq!(passage(&archive, chapter as u64, Passage::Chars(5000..5100)).unwrap(), wanted.as_bytes());

        let mut ids: Vec<_> = expected.iter().map(|record| record["id"].as_str().unwrap().to_owned()).collect();
        assert!(archive.find_many(&ids).unwrap().into_iter().eq((0..archive.len()).map(Some)));
        ids.sort();
        assert!(archive.ids_with_prefix("", None).map(|found| found.unwrap().0).eq(ids));
        assert_eq!(archive.kinds("year").unwrap(), [Kind::Text, Kind::Integer]);
        assert!(archive.verify().problems.is_empty());
    }
}

#[test]
fn every_codec_opens_whole_in_every_format_version() {
    let in_every_version = (1..=4).flat_map(|version| Codec::ALL.iter().map(move |&codec| (version, codec)));
    for (version, codec) in in_every_version.chain([(4, Codec::PhraseHuffman)]) {
        let path = golden(version, codec.name());
        assert!(path.exists(), "a new codec needs a golden archive");
        assert_holds(&path, &expected(&golden(1, ""), "records.jsonl"));
        let info = Archive::open(&path).unwrap().info().unwrap();
        assert_eq!((info.format_version, info.models[0].codec), (version, codec));
    }
}

#[test]
fn archives_with_every_kind_of_map_open_whole() {
    for codec in [Codec::Phrase, Codec::PhraseLz] {
        let path = golden_with_maps(codec);
        for options in [OpenOptions::default(), by_reads(0)] {
            let archive = Archive::open_with(&path, &options).unwrap();
            assert_has_records(&archive, &expected(&path, "records.jsonl"));
            assert!(archive.verify().problems.is_empty());
        }
    }
}

/// The fields of a row in the archives with pools. They are too many to list in a file.
fn pooled_record(row: u64) -> Json {
    let sentence = |number: u64| {
        format!(
            "Cask {} holds {} gallons of {}. ",
            number * number % 977,
            number * 7919 % 10007,
            ["ale", "rosé", "酒"][number as usize % 3]
        )
    };
    let paragraph = |number: u64| (number * 9..number * 9 + 9).map(sentence).collect::<String>();
    let mut record = serde_json::json!({
        "id": row.to_string(),
        "text": "",
        "line": row * row / 7,
        "left": 5 - row as i64 * 1_000_000_007,
        "time": format!("12:{:02}:{:02}.{:03}", row / 600, row / 10 % 60, row % 10 * 100),
        "burst": 1u64 << (row / 500 * 4),
    });
    if row < 40 {
        let quotations = if row == 39 { 150 } else { row % 5 };
        let quote = |turn: u64| format!("{row}.{turn}: {}", paragraph((row * 7 + turn * 13) % 40));
        record["text"] = (0..quotations).map(quote).collect::<String>().into();
        record["quote"] = format!("{row}{}", paragraph(60)).into();
        record["note"] = format!("{}{}{}", row / 2, paragraph(50), paragraph(51 + row / 2 % 2)).into();
    }
    record
}

#[test]
fn archives_with_pools_patterns_and_uneven_lines_open_whole() {
    let expected: Vec<Json> = (0..6000).map(pooled_record).collect();
    for codec in [Codec::Phrase, Codec::PhraseLz, Codec::Lzss, Codec::PhraseHuffman] {
        for options in [OpenOptions::default(), by_reads(0)] {
            let archive = Archive::open_with(golden_with_pools(codec), &options).unwrap();
            assert_has_records(&archive, &expected);
            let wanted: String = expected[39]["text"].as_str().unwrap().chars().skip(40_000).take(900).collect();
            assert_eq!(passage(&archive, 39, Passage::Chars(40_000..40_900)).unwrap(), wanted.as_bytes());
            assert!(archive.verify().problems.is_empty());
        }
    }
}

fn of_several_segments() -> [PathBuf; 3] {
    [1, 2, 3].map(|version| golden(2, "").with_file_name(format!("../segments/v{version}.tun")))
}

#[test]
fn archives_of_several_segments_open_whole_and_merge_across_versions() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second, third] = of_several_segments();
    let merged = folder.path().join("a.tun");
    let expected = expected(&first, "records.jsonl");
    for (inputs, on_duplicate) in [
        ([&first, &second], OnDuplicate::First),
        ([&second, &first], OnDuplicate::Last),
        ([&first, &second], OnDuplicate::Last),
        ([&third, &first], OnDuplicate::First),
        ([&third, &second], OnDuplicate::Last),
    ] {
        assert_holds(inputs[0], &expected);
        let mut options = BuildOptions::default();
        options.on_duplicate = on_duplicate;
        tunstore::merge(&inputs, &merged, options).unwrap();
        assert_holds(&merged, &expected);
        let info = Archive::open(&merged).unwrap().info().unwrap();
        assert_eq!((info.format_version, info.segments), (4, 6));
    }
}

#[test]
fn an_archive_of_version_1_serves_as_a_dictionary() {
    for &codec in Codec::ALL {
        let (old, mut options) = (golden(1, codec.name()), BuildOptions::default());
        options.dictionary = Some(old.clone());
        let old = Archive::open(old).unwrap();
        let chapter = text(&old, 0).unwrap();
        let new = archive_of(options, &[&chapter]);
        let [old_model, new_model] = [&old, &new].map(|archive| archive.info().unwrap().models[0].clone());
        assert_eq!((new_model.codec, new_model.bytes, text(&new, 0).unwrap()), (codec, old_model.bytes, chapter));
    }
}

#[test]
fn a_shared_block_of_phrase_lz_is_read_from_its_marks() {
    let archive = Archive::open(golden(2, "").with_file_name("../marks/v2.tun")).unwrap();
    assert_eq!((archive.len(), archive.info().unwrap().models[0].codec), (400, Codec::PhraseLz));
    for number in 0..400 {
        let (cask, gallons) = (number * number % 977, number * 7919 % 10007);
        let expected = format!("Cask {cask} holds {gallons} gallons, as does cask {cask}.");
        assert_eq!(text(&archive, number).unwrap(), expected.as_bytes());
    }
}
