//! Text that is repeated anywhere in a column is stored once, and its documents behave as any others do.

mod common;
mod forge;
mod reads;

use std::path::Path;

use common::*;
use fastrand::Rng;
use reads::*;
use tunstore::search::{Options, Search};
use tunstore::{Archive, BuildOptions, Codec, Passage, Salvage, Value};

#[test]
fn documents_that_edit_and_quote_each_other_come_back_and_are_stored_once_in_every_codec() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tun");
    let fast = coding(Codec::Auto, |coding| coding.fast = true);
    let all = Codec::ALL.iter().map(|&codec| coding(codec, |_| ())).chain([
        BuildOptions::default(),
        fast,
        smallest(),
        smallest(),
        smallest(),
    ]);
    for (seed, options) in (0..).zip(all) {
        let mut rng = Rng::with_seed(seed);
        let mut documents = edited_and_quoted(&mut rng, 60);
        // With so many whole repeats, a map stands in front of the pool.
        if seed % 3 == 2 {
            documents.extend_from_within(..);
            rng.shuffle(&mut documents);
        }
        let archive = write_texts(&path, options, &documents);
        let info = archive.info().unwrap();
        assert!(saved(&archive) > 0 && info.fields[0].shared_bytes > info.text_bytes / 2, "seed {seed}: {info:?}");
        assert_reads(&path, &documents, &mut rng);
    }
}

#[test]
fn nothing_is_pooled_without_sharing_or_where_nothing_repeats() {
    let mut rng = Rng::with_seed(1);
    let mut options = BuildOptions::default();
    options.no_sharing = true;
    assert_eq!(saved(&archive_of(options, &edited_and_quoted(&mut rng, 60))), 0);
    let different: Vec<_> = (0..60).map(|_| fresh(&mut rng, 2000)).collect();
    assert_eq!(saved(&archive_of(BuildOptions::default(), &different)), 0);
}

#[test]
fn a_pool_takes_the_place_of_windows_and_heads_that_leave_much_repeated() {
    let mut rng = Rng::with_seed(1);
    let passages: Vec<String> = (0..12).map(|_| fresh(&mut rng, 400)).collect();
    let prompt = fresh(&mut rng, 600);
    // Each prompt begins as the one before, and each turn of a conversation continues the one before.
    let mut prompts = Vec::new();
    let mut turns = vec![String::new()];
    for row in 0..120 {
        prompts.push(format!("{prompt}{row} {}", rng.choice(&passages).unwrap()));
        let before = if row % 3 == 0 { "" } else { &turns[row] };
        turns.push(format!("{before}{}{}", fresh(&mut rng, 30), rng.choice(&passages).unwrap()));
    }
    let archive = Archive::from_bytes(bytes_of(BuildOptions::default(), |builder| {
        for (id, (prompt, turn)) in prompts.iter().zip(&turns[1..]).enumerate() {
            builder.add_record(&id.to_string(), &[("text", turn[..].into()), ("prompt", prompt[..].into())]).unwrap();
        }
    }))
    .unwrap();
    for (field, values) in archive.info().unwrap().fields.iter().zip([&turns[1..], &prompts]) {
        let bytes: usize = values.iter().map(String::len).sum();
        assert!(field.shared_bytes as usize > bytes * 8 / 10, "{field:?}");
        let mut scan = archive.scan(&field.name, ..);
        assert!(values.iter().all(|value| scan.read_next().unwrap().unwrap().1 == value.as_bytes()));
    }
}

#[test]
fn the_file_is_the_same_on_any_number_of_threads() {
    let mut rng = Rng::with_seed(1);
    let licence = fresh(&mut rng, 600);
    let texts: Vec<String> =
        programs(&mut rng, 300, 30).into_iter().map(|program| format!("{licence}{program}")).collect();
    let [one, three] = [1, 3].map(|threads| {
        let mut options = BuildOptions::default();
        options.threads = std::num::NonZeroUsize::new(threads);
        archive_of(options, &texts)
    });
    assert!(saved(&one) > 0 && one.info().unwrap().models[0].codec == Codec::PhraseLz);
    assert_eq!(one.fingerprint(), three.fingerprint());
}

/// A document of a thousand quotations, whose list has many groups; and bytes that are not UTF-8, which quote it.
#[test]
fn long_lists_and_bytes_that_are_not_text_come_back() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tun");
    for (seed, codec) in (0..).zip([Codec::Phrase, Codec::PhraseLz, Codec::PhraseHuffman]) {
        let mut rng = Rng::with_seed(seed);
        let lines: Vec<String> = (0..120).map(|_| fresh(&mut rng, 400)).collect();
        let quote = |_| format!("{}{}", rng.choice(&lines).unwrap(), fresh(&mut rng, 20));
        let long: String = (0..1000).map(quote).collect();
        let binary = [noise(&mut rng, 900), lines[3].as_bytes()[1..].to_vec(), vec![0x80; 700]].concat();
        let documents = [lines.concat().into_bytes(), binary.clone(), long.into_bytes(), binary[2..].to_vec()];
        assert!(saved(&write_texts(&path, coding(codec, |_| ()), &documents)) > 200_000);
        assert_reads(&path, &documents, &mut rng);
    }
}

/// A reader refuses a string that takes far more from its pool than the pool could hold, so no build may write one.
#[test]
fn a_short_text_that_is_repeated_very_often_in_one_document_comes_back() {
    let mut rng = Rng::with_seed(1);
    for unit in [fresh(&mut rng, 1100), "ab".repeat(600) + "c"] {
        let documents = [unit.clone(), unit.repeat(4000)];
        let archive = archive_of(coding(Codec::Phrase, |coding| coding.fast = true), &documents);
        assert!(text(&archive, 1).unwrap() == documents[1].as_bytes());
    }
}

#[test]
fn a_search_finds_every_match_across_seams_with_the_offsets_of_its_document() {
    for (seed, codec) in (0..).zip([Codec::Phrase, Codec::PhraseLz, Codec::Stt, Codec::Lzss, Codec::PhraseHuffman]) {
        let mut rng = Rng::with_seed(seed);
        let mut documents = edited_and_quoted(&mut rng, 150);
        if seed == 2 {
            documents.extend_from_within(..);
        }
        let archive = archive_of(coding(codec, |_| ()), &documents);
        assert!(saved(&archive) > 0);
        for turn in 0..150 {
            // Where a document parts from the one that it edits, there is a seam.
            let text = rng.choice(&documents).unwrap();
            let agreed = |other: &String| text.bytes().zip(other.bytes()).take_while(|(a, b)| a == b).count();
            let seam = documents.iter().filter(|other| *other != text).map(agreed).max().unwrap();
            let around = text.floor_char_boundary(seam.saturating_sub(rng.usize(1..12)));
            let literal = match turn % 3 {
                0 => &text[some_part(&mut rng, text, 40)],
                _ => &text[around..text.ceil_char_boundary(seam + rng.usize(1..12))],
            };
            let literals = [literal, "no such text"];
            let mut expected = Vec::new();
            for (ordinal, text) in (0..).zip(&documents).filter(|_| !literal.is_empty()) {
                expected.extend(text.match_indices(literal).map(|(start, _)| (ordinal, start as u64)));
            }
            if let Ok(search) = Search::new(&literals[..1 + turn % 2], Options::default())
                && !literal.is_empty()
            {
                let hits = search.matches(&archive).unwrap().map(Result::unwrap);
                let found: Vec<(u64, u64)> = hits.map(|hit| (hit.ordinal, hit.bytes.start)).collect();
                assert_eq!(found, expected, "{codec}: {literal:?}");
            }
        }
    }
}

/// Noise does not compress, so the file shows whether it holds the secret.
#[test]
fn a_secret_goes_from_the_pool_with_the_last_document_that_has_it() {
    let folder = tempfile::tempdir().unwrap();
    let [path, dropped] = ["a.tun", "b.tun"].map(|name| folder.path().join(name));
    let mut rng = Rng::with_seed(1);
    let [frame, secret] = [9000, 1500].map(|bytes| noise(&mut rng, bytes));
    let mut documents: Vec<Vec<u8>> = (0..8).map(|_| [noise(&mut rng, 3000), frame.clone()].concat()).collect();
    documents[2].extend(&secret);
    documents[5].splice(..0, secret.clone());
    assert!(saved(&write_texts(&path, BuildOptions::default(), &documents)) > 0);
    let copies_in = |path: &Path| {
        let bytes = std::fs::read(path).unwrap();
        let count = |part: &[u8]| bytes.windows(part.len()).filter(|window| *window == part).count();
        // A page may end in one of these parts.
        count(&secret[100..130]).max(count(&secret[900..930]))
    };
    assert_eq!(copies_in(&path), 1);
    for (ids, copies) in [(&["2"][..], 1), (&["5"], 1), (&["2", "5"], 0)] {
        let mut options = BuildOptions::default();
        options.drop_ids = ids.iter().map(|&id| id.to_owned()).collect();
        tunstore::merge(&[&path], &dropped, options).unwrap();
        assert_eq!(copies_in(&dropped), copies, "{ids:?}");
        let kept = (0..).zip(&documents).filter(|(id, _)| !ids.contains(&&*id.to_string()));
        assert_reads(&dropped, &kept.map(|(_, text)| text).collect::<Vec<_>>(), &mut rng);
        assert!(saved(&Archive::open(&dropped).unwrap()) > 0);
    }
}

#[test]
fn a_bad_page_loses_just_the_documents_that_verify_names_and_spares_their_other_passages() {
    let mut rng = Rng::with_seed(5);
    let documents = edited_and_quoted(&mut rng, 400);
    let sound = bytes_of(coding(Codec::Phrase, |_| ()), |builder| {
        (0..).zip(&documents).for_each(|(id, text)| builder.add(&format!("{id}"), text).unwrap())
    });
    let mut spared_passages = 0;
    for region in forge::regions(&sound) {
        let mut bytes = sound.clone();
        bytes[region.pages[region.pages.len() / 2].start] ^= 1;
        let Ok(archive) = Archive::from_bytes(bytes) else { continue };
        let verification = archive.verify();
        let is_lost = |&ordinal: &u64| text(&archive, ordinal).is_err();
        let lost: Vec<u64> = (0..archive.len()).filter(is_lost).collect();
        assert!(verification.affected.into_iter().flatten().eq(lost.iter().copied()));
        if verification.problems[0].to_string().contains("pool: ") {
            for &ordinal in &lost {
                let Ok(start) = passage(&archive, ordinal, Passage::Bytes(0..30)) else { continue };
                assert!(documents[ordinal as usize].as_bytes().starts_with(&start));
                spared_passages += 1;
            }
        }
    }
    assert!(spared_passages > 10, "{spared_passages}");
}

#[test]
fn a_pool_is_merged_with_every_earlier_version_and_is_salvaged() {
    let folder = tempfile::tempdir().unwrap();
    let [path, merged] = ["a.tun", "b.tun"].map(|name| folder.path().join(name));
    let documents = edited_and_quoted(&mut Rng::with_seed(1), 60);
    let pooled = write_texts(&path, BuildOptions::default(), &documents);
    let has_documents = |archive: &Archive| {
        let by_id = |id: usize| text(archive, archive.find(&id.to_string()).unwrap().unwrap()).unwrap();
        (0..documents.len()).map(by_id).eq(documents.iter().map(String::as_bytes))
    };
    for version in 1..=3 {
        let mut options = BuildOptions::default();
        options.on_duplicate = tunstore::OnDuplicate::Last;
        tunstore::merge(&[golden(version, "phrase"), path.clone()], &merged, options).unwrap();
        let both = Archive::open(&merged).unwrap();
        assert!(has_documents(&both) && saved(&both) == saved(&pooled) && both.verify().problems.is_empty());
    }
    let bytes = std::fs::read(&path).unwrap();
    std::fs::write(&merged, &bytes[..bytes.len() - 10]).unwrap();
    assert!(has_documents(&Salvage::open(&merged, &Default::default()).unwrap().unwrap().archive));
}

#[test]
fn any_field_has_a_pool_and_keeps_its_kinds_and_paths() {
    let documents = edited_and_quoted(&mut Rng::with_seed(2), 60);
    let objects: Vec<_> = documents.iter().map(|text| serde_json::json!({"n": 1, "quote": text}).to_string()).collect();
    let archive = Archive::from_bytes(bytes_of(BuildOptions::default(), |builder| {
        for (id, object) in (0..).zip(&objects) {
            let json = if id == 7 { "null" } else { object };
            builder.add_record(&format!("{id}"), &[("text", "A tun.".into()), ("meta", Value::Json(json))]).unwrap();
        }
    }))
    .unwrap();
    assert!(saved(&archive) > 0);
    assert_eq!(archive.kinds("meta").unwrap(), [tunstore::Kind::Null, tunstore::Kind::Json]);
    for (ordinal, expected) in (0..).zip(&documents) {
        let document = archive.document(ordinal).unwrap();
        assert_eq!(document.field("meta").unwrap().unwrap().is_null().unwrap(), ordinal == 7);
        let Some(quote) = document.field("meta.quote").unwrap() else { continue };
        let mut found = Vec::new();
        quote.read_into(&mut found).unwrap();
        assert_eq!(found, expected.as_bytes());
    }
}

/// Programs whose names are their own, and come again and again.
fn programs(rng: &mut Rng, count: usize, lines: usize) -> Vec<String> {
    let mut program = |_| {
        let names: Vec<String> = (0..6).map(|_| (0..24).map(|_| rng.lowercase()).collect()).collect();
        let line = |_| format!("{} = {}({});\n", names[rng.usize(..6)], names[rng.usize(..6)], rng.u8(..));
        (0..lines).map(line).collect()
    };
    (0..count).map(&mut program).collect()
}

#[test]
fn the_default_takes_phrase_lz_only_for_long_values_that_it_makes_smaller() {
    let mut rng = Rng::with_seed(1);
    let codec_of = |archive: &Archive| archive.info().unwrap().models[0].codec;
    let of_prose: Vec<_> = (0..60).map(|_| prose(&mut rng, 4000)).collect();
    let long = programs(&mut rng, 300, 30);
    let fast = || coding(Codec::Auto, |coding| coding.fast = true);
    for (options, texts, expected) in [
        (BuildOptions::default(), &long, Codec::PhraseLz),
        (BuildOptions::default(), &programs(&mut rng, 500, 12), Codec::Phrase),
        (BuildOptions::default(), &of_prose, Codec::Phrase),
        (coding(Codec::Phrase, |_| ()), &long, Codec::Phrase),
        (fast(), &long, Codec::Phrase),
    ] {
        assert_eq!(codec_of(&archive_of(options, texts)), expected);
    }

    // What worked on a default archive still does: its codewords, and its use as a dictionary.
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tun");
    let archive = write_texts(&path, BuildOptions::default(), &long);
    let lengths = archive.document(3).unwrap().text().unwrap().unwrap().codeword_lengths(0..40).unwrap();
    let first: usize = lengths.iter().sum();
    assert_eq!(passage(&archive, 3, Passage::Codewords(0..40)).unwrap(), long[3].as_bytes()[..first]);
    for (mut options, expected) in [
        (BuildOptions::default(), Codec::PhraseLz),
        (coding(Codec::Phrase, |_| ()), Codec::Phrase),
        (fast(), Codec::Phrase),
    ] {
        options.dictionary = Some(path.clone());
        let other = archive_of(options, &long[..40]);
        assert_eq!((codec_of(&other), text(&other, 3).unwrap()), (expected, long[3].clone().into_bytes()));
    }
}
