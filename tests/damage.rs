//! Damage gives an error, never a wrong answer; and no bytes at all give a panic.

mod common;
mod forge;
mod web;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::LazyLock;

use common::*;
use forge::{regions, reseal};
use tunstore::search::{Options, Search};
use tunstore::{Archive, Batch, Codec, Error, OpenOptions, Passage, Result};
use web::{Answer, Server};

/// A word that is looked for in the codewords, and a pattern for which every document is decoded.
static SEARCHES: LazyLock<[Search; 2]> = LazyLock::new(|| {
    ["hoop", "[a-z] [0-9樽]"].map(|pattern| {
        let mut options = Options::default();
        options.regex = true;
        options.threads = Some(NonZeroUsize::MIN);
        Search::new(&[pattern], options).unwrap()
    })
});

/// The matches of each search, and the number of the word's. A search that meets damage must say so.
fn search_answers(archive: &Archive) -> Vec<Result<String>> {
    let matches = |search: &Search| {
        let found = search.matches(archive)?.take(300).map(|found| found.map(|found| (found.id, found.bytes)));
        Ok(format!("{:?}", found.collect::<Result<Vec<_>>>()?))
    };
    let count = || {
        let add = |part: &mut Vec<Result<u64>>, count| part.push(Ok(count));
        let parts = SEARCHES[0].run_counting(archive, add, |part, hit| {
            part.push(hit.map(|_| 1));
            part.len() < 300
        })?;
        Ok(parts.flatten().take(300).sum::<Result<u64>>()?.to_string())
    };
    SEARCHES.iter().map(matches).chain([count()]).collect()
}

/// One answer for each of many ways to read. The same questions are asked whatever the archive claims.
/// `long` is the ordinal of a long document.
fn answers(archive: &Archive, long: u64) -> Vec<Result<String>> {
    let shown = |answer: Result<Vec<u8>>| answer.map(|bytes| bytes.escape_ascii().to_string());
    let ids = ["run-1", "run-9", "run-10", "long", "fields", "none", "c0ffee", "note-03", "chapter"];
    let mut answers: Vec<_> = archive
        .records(..14)
        .map(|record| {
            record.map(|record| {
                format!("{:?}", record.id())
                    + &format!(
                        "{:?}",
                        record
                            .fields()
                            .map(|(name, value)| (name, crc32fast::hash(value.as_bytes())))
                            .collect::<Vec<_>>()
                    )
            })
        })
        .collect();
    answers.extend([0, 0, 8, 10].map(|ordinal| shown(text(archive, ordinal))));
    answers.extend(
        [Passage::Bytes(3000..3040), Passage::Chars(2000..2040)].map(|range| shown(passage(archive, long, range))),
    );
    answers.extend(ids.map(|id| archive.find(id).map(|found| format!("{found:?}"))));
    answers.push(archive.find_many(&ids).map(|found| format!("{found:?}")));
    answers
        .push(archive.ids_with_prefix("", None).take(20).collect::<Result<Vec<_>>>().map(|found| format!("{found:?}")));
    let mut batch = Batch::default();
    answers.push(shown(archive.read_batch(&[3, 1, 2], &mut batch).map(|()| batch.iter().flatten().copied().collect())));
    answers.push(archive.info().map(|info| format!("{info:?}")));
    answers.extend(search_answers(archive));
    if archive.fields().iter().any(|name| name == "year") && archive.len() < 1000 {
        let chosen = tunstore::ArchiveSet::from(archive).select(&["year=null", "text~oak"]);
        answers.push(chosen.map(|chosen| format!("{:?}", chosen.ordinals().collect::<Vec<_>>())));
    }
    answers
}

/// Flips each `step`th byte and cuts there, and opens what is left with `open`.
fn check_damage((name, sound, long): (String, Vec<u8>, u64), step: usize, open: impl Fn(Vec<u8>) -> Result<Archive>) {
    let expected: Vec<_> = answers(&open(sound.clone()).unwrap(), long).into_iter().map(Result::unwrap).collect();
    let places = (0..sound.len()).step_by(step);
    let flip = |at: usize| [&sound[..at], &[sound[at] ^ [0xff, 1, 0x80][at % 3]], &sound[at + 1..]].concat();
    let is_damage = |error: &Error| matches!(error, Error::Damaged { .. });
    for (number, bytes) in places.clone().map(flip).chain(places.map(|len| sound[..len].to_vec())).enumerate() {
        let Ok(archive) = open(bytes).inspect_err(|error| assert!(is_damage(error), "{name}, case {number}: {error}"))
        else {
            continue;
        };
        let found = answers(&archive, long);
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(&expected) {
            let is_right = found.as_ref().map_or_else(is_damage, |found| found == expected);
            assert!(is_right, "{name}, case {number}: {found:?}");
        }
        let problems = archive.verify().problems;
        assert!(!problems.is_empty() && problems.iter().all(is_damage), "{name}, case {number}");
    }
    println!("{name}: {} damaged archives", 2 * sound.len().div_ceil(step));
}

#[test]
fn every_flipped_byte_and_every_cut_is_noticed_and_misleads_no_read() {
    std::thread::scope(|scope| {
        for sample in samples() {
            scope.spawn(|| check_damage(sample, 1, Archive::from_bytes));
        }
    });
}

#[test]
fn so_it_is_through_a_map_through_positioned_reads_and_behind_a_url() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tun");
    let served = path.clone();
    let server = Server::start(move |request| Answer::of(&std::fs::read(&served).unwrap(), request));
    let (file, url) = (path.to_str().unwrap(), &format!("{}/a.tun", server.url)[..]);
    let storages = [(file, OpenOptions::default(), 13), (file, by_reads(0), 17), (url, OpenOptions::default(), 61)];
    for sample in samples().into_iter().filter(|(name, ..)| name.starts_with("phrase")) {
        for (location, options, step) in &storages {
            check_damage(sample.clone(), *step, |bytes| {
                std::fs::write(&path, bytes).unwrap();
                Archive::open_with(location, options)
            });
        }
    }
}

/// Every codec in the present format, and one of each family in version 1.
fn samples() -> Vec<(String, Vec<u8>, u64)> {
    let new = Codec::ALL.iter().map(|&codec| (codec.to_string(), small_archive(codec), 9));
    let old = ["phrase", "lzss"].map(|name| (format!("{name}, version 1"), std::fs::read(golden(1, name)).unwrap(), 0));
    new.chain(old).collect()
}

#[test]
fn wrong_bytes_under_right_checksums_cause_no_panic() {
    let folder = tempfile::tempdir().unwrap();
    for (seed, (codec, sound, long)) in (0..).zip(samples()) {
        let (mut rng, mut refused) = (fastrand::Rng::with_seed(seed), 0);
        let regions = regions(&sound);
        for turn in 0..1500 {
            let (mut bytes, region) =
                (sound.clone(), rng.choice(&rng.clone().choice(&regions).unwrap().pages).unwrap().clone());
            let at = rng.usize(region.clone());
            bytes[at..region.end.min(at + [1, 1, 4, 8][turn % 4])].fill([0, 0xff, 1, rng.u8(..)][rng.usize(..4)]);
            reseal(&mut bytes, &regions);
            let Ok(archive) = Archive::from_bytes(bytes.clone()) else { continue };
            let errors: Vec<_> = answers(&archive, long).into_iter().filter_map(Result::err).collect();
            refused += usize::from(errors.iter().any(|error| !error.to_string().contains("fails its checksum")));
            if turn % 10 == 0 {
                std::fs::write(folder.path().join("a.tun"), bytes).unwrap();
                answers(&Archive::open_with(folder.path().join("a.tun"), &by_reads(1 << 20)).unwrap(), long);
            }
            if turn % 30 == 0 {
                let _ =
                    tunstore::merge(&[folder.path().join("a.tun")], folder.path().join("b.tun"), Default::default());
            }
        }
        assert!(refused > 100, "{codec}: the changes did not get past the checksums");
    }
}

/// Reads some rows in every way, and returns how many of the reads fail although their checksums are right.
fn count_refusals(archive: &Archive, rows: &[u64]) -> usize {
    let mut outcomes = vec![archive.info().map(drop)];
    let mut text = Vec::new();
    for name in archive.fields() {
        outcomes.push(archive.read_field_batch(name, rows, &mut Batch::default()));
        outcomes.push(archive.scan(name, rows[0]..).read_next().map(drop));
    }
    for document in rows.iter().flat_map(|&row| archive.document(row)) {
        for field in document.fields().unwrap_or_default() {
            outcomes.push(field.read_into(&mut text));
            outcomes.push(field.len().map(drop));
            for passage in [Passage::Bytes(2..9), Passage::Chars(1..400), Passage::Codewords(1..3)] {
                outcomes.push(field.passage_into(passage, &mut text));
            }
        }
    }
    let is_refusal = |error: &Error| matches!(error, Error::Damaged { .. }) && !error.to_string().contains("checksum");
    outcomes.into_iter().filter_map(Result::err).filter(is_refusal).count()
}

#[test]
fn forged_maps_cause_no_panic() {
    check_forgeries([Codec::Phrase, Codec::PhraseLz].map(golden_with_maps), 4000, 600);
}

#[test]
fn forged_references_patterns_and_uneven_lines_cause_no_panic() {
    check_forgeries(
        [Codec::Phrase, Codec::PhraseLz, Codec::Lzss, Codec::PhraseHuffman].map(golden_with_pools),
        1000,
        40,
    );
}

/// Reads rows below `rows`, after each of so many changes.
fn check_forgeries(archives: impl IntoIterator<Item = PathBuf>, turns: usize, rows: u64) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tun");
    for (seed, golden) in (0..).zip(archives) {
        let sound = std::fs::read(&golden).unwrap();
        let regions = regions(&sound);
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut refused = 0;
        for turn in 0..turns {
            // The directory, which is the last region, has the records of the maps.
            let region = if turn % 2 == 0 { regions.last() } else { rng.choice(&regions) }.unwrap();
            let page = rng.choice(&region.pages).unwrap().clone();
            let at = rng.usize(page.clone());
            let mut bytes = sound.clone();
            let filler = [0, 0xff, 1, 8, 64, rng.u8(..)][rng.usize(..6)];
            bytes[at..page.end.min(at + [1, 1, 8][turn % 3])].fill(filler);
            reseal(&mut bytes, &regions);
            let Ok(archive) = Archive::from_bytes(bytes.clone()) else { continue };
            let rows = [rng.u64(..rows), rng.u64(..rows), [0, rows - 1][turn / 2 % 2]];
            refused += usize::from(count_refusals(&archive, &rows) > 0);
            if turn % 50 < 2 {
                std::fs::write(&path, bytes).unwrap();
                count_refusals(&Archive::open_with(&path, &by_reads(1 << 20)).unwrap(), &rows);
                let _ = tunstore::merge(&[&path], folder.path().join("b.tun"), Default::default());
                search_answers(&archive);
            }
        }
        assert!(refused > turns * 3 / 40, "{golden:?}: only {refused} changes got past the checksums");
    }
}

#[test]
fn an_unknown_version_or_codec_is_refused_by_name() {
    let sound = small_archive(Codec::Stt);
    let (regions, mut newer, mut foreign) = (regions(&sound), sound.clone(), sound.clone());
    newer[8] = 5;
    reseal(&mut newer, &regions);
    assert!(
        matches!(Archive::from_bytes(newer), Err(Error::Unsupported { feature, .. }) if feature == "format version 5")
    );
    let word = |at: usize| u64::from_le_bytes(*sound[at..].first_chunk().unwrap()) as usize;
    // The first model follows the root.
    foreign[word(28) + 172] = 99;
    reseal(&mut foreign, &regions);
    let error = text(&Archive::from_bytes(foreign).unwrap(), 0).unwrap_err();
    assert!(matches!(error, Error::Unsupported { feature, .. } if feature == "codec number 99"));
    assert!(matches!(Archive::from_bytes("plain text".repeat(20)), Err(Error::NotAnArchive { .. })));
}

#[test]
fn an_unknown_feature_is_refused_by_name() {
    let sound = std::fs::read(golden_with_pools(Codec::Phrase)).unwrap();
    let mut newer = sound.clone();
    let at = sound.windows(5).rposition(|name| name == b"pools").unwrap();
    newer[at] = b't';
    reseal(&mut newer, &regions(&sound));
    let error = Archive::from_bytes(newer).unwrap_err();
    assert!(matches!(error, Error::Unsupported { feature, .. } if feature == r#"the feature "tools""#));
}

#[test]
fn a_bad_page_of_codewords_loses_only_the_documents_on_it() {
    let mut rng = fastrand::Rng::with_seed(2);
    let texts: Vec<_> = (0..3000).map(|_| prose(&mut rng, 200)).collect();
    let mut bytes = bytes_of(Default::default(), |builder| {
        (0..).zip(&texts).for_each(|(id, text)| builder.add(&format!("{id}"), text).unwrap())
    });
    let sound = Archive::from_bytes(bytes.clone()).unwrap();
    let (codes, bits) = (
        regions(&bytes).into_iter().max_by_key(|region| region.pages.len()).unwrap().pages,
        usize::from(sound.info().unwrap().models[0].bits.unwrap()),
    );
    bytes[codes[5].start + 100] ^= 1;
    let [page_start, page_end] = [5, 6].map(|pages| 8 * codes[..pages].iter().map(|page| page.len()).sum::<usize>());
    let (mut bit, mut on_page) = (0, Vec::new());
    for ordinal in 0..sound.len() {
        let end = bit
            + bits
                * sound
                    .document(ordinal)
                    .unwrap()
                    .text()
                    .unwrap()
                    .unwrap()
                    .codeword_lengths(0..u64::MAX)
                    .unwrap()
                    .len();
        on_page.extend((end > page_start && bit < page_end).then_some(ordinal));
        bit = end;
    }
    let archive = Archive::from_bytes(bytes).unwrap();
    assert!(!on_page.is_empty() && archive.verify().affected.into_iter().flatten().eq(on_page.iter().copied()));
    for (ordinal, expected) in (0..).zip(&texts) {
        assert_eq!(text(&archive, ordinal).ok(), (!on_page.contains(&ordinal)).then(|| expected.clone().into_bytes()));
    }
}
