//! Damage gives an error, never a wrong answer; and no bytes at all give a panic.

mod common;

use std::ops::Range;

use common::*;
use tunstore::{Archive, Batch, Codec, Error, Passage, Result};

/// One answer for each of many ways to read. The same questions are asked whatever the archive claims.
fn answers(archive: &Archive) -> Vec<Result<String>> {
    let shown = |answer: Result<Vec<u8>>| answer.map(|bytes| bytes.escape_ascii().to_string());
    let ids = ["run-1", "run-9", "run-10", "long", "fields", "none"];
    let mut answers: Vec<_> = archive
        .records(..11)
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
        [Passage::Bytes(3000..3040), Passage::Chars(2000..2040)].map(|range| shown(passage(archive, 9, range))),
    );
    answers.extend(ids.map(|id| archive.find(id).map(|found| format!("{found:?}"))));
    answers.push(archive.find_many(&ids).map(|found| format!("{found:?}")));
    answers
        .push(archive.ids_with_prefix("", None).take(20).collect::<Result<Vec<_>>>().map(|found| format!("{found:?}")));
    let mut batch = Batch::default();
    answers.push(shown(archive.read_batch(&[3, 1, 2], &mut batch).map(|()| batch.iter().flatten().copied().collect())));
    answers.push(archive.info().map(|info| format!("{info:?}")));
    answers
}

#[test]
fn every_flipped_byte_and_every_cut_is_noticed_and_misleads_no_read() {
    let check_codec = |codec: Codec| {
        let sound = small_archive(codec);
        let expected: Vec<_> =
            answers(&Archive::from_bytes(sound.clone()).unwrap()).into_iter().map(Result::unwrap).collect();
        let flips = (0..sound.len())
            .map(|at| [&sound[..at], &[sound[at] ^ [0xff, 1, 0x80][at % 3]], &sound[at + 1..]].concat());
        for (number, bytes) in flips.chain((0..sound.len()).map(|len| sound[..len].to_vec())).enumerate() {
            let is_damage = |error: &Error| matches!(error, Error::Damaged { .. });
            let Ok(archive) = Archive::from_bytes(bytes).inspect_err(|error| assert!(is_damage(error), "{error}"))
            else {
                continue;
            };
            let found = answers(&archive);
            assert_eq!(found.len(), expected.len());
            for (found, expected) in found.iter().zip(&expected) {
                assert!(
                    found.as_ref().map_or_else(is_damage, |found| found == expected),
                    "{codec}, case {number}: {found:?}"
                );
            }
            let problems = archive.verify().problems;
            assert!(!problems.is_empty() && problems.iter().all(is_damage), "{codec}, case {number}");
        }
        println!("{codec}: {} damaged archives", 2 * sound.len());
    };
    std::thread::scope(|scope| Codec::ALL.iter().for_each(|&codec| drop(scope.spawn(move || check_codec(codec)))));
}

/// Every region: each place that reads as an offset and a length, and leads to a right first checksum.
fn regions(bytes: &[u8]) -> Vec<Range<usize>> {
    let number = |at: usize| {
        usize::try_from(u64::from_le_bytes(*bytes[at..].first_chunk()?))
            .ok()
            .filter(|number| (1..bytes.len()).contains(number))
    };
    let claimed = (0..bytes.len() - 8).filter_map(|at| Some(number(at)?..number(at)? + number(at + 8)?));
    let is_region = |region: &Range<usize>| {
        bytes
            .get(region.end..region.end + 4)
            .is_some_and(|sum| sum == crc32fast::hash(&bytes[region.clone()][..region.len().min(4096)]).to_le_bytes())
    };
    claimed.filter(is_region).collect()
}

fn reseal(bytes: &mut [u8], regions: &[Range<usize>]) {
    for region in regions {
        let sums: Vec<_> =
            bytes[region.clone()].chunks(4096).flat_map(|page| crc32fast::hash(page).to_le_bytes()).collect();
        bytes[region.end..][..sums.len()].copy_from_slice(&sums);
    }
    let sum = crc32fast::hash(&bytes[..60]);
    bytes[60..64].copy_from_slice(&sum.to_le_bytes());
}

#[test]
fn wrong_bytes_under_right_checksums_cause_no_panic() {
    let folder = tempfile::tempdir().unwrap();
    for (seed, &codec) in (0..).zip(Codec::ALL) {
        let (sound, mut rng, mut refused) = (small_archive(codec), fastrand::Rng::with_seed(seed), 0);
        let regions = regions(&sound);
        for turn in 0..1500 {
            let (mut bytes, region) = (sound.clone(), rng.choice(&regions).unwrap().clone());
            let at = rng.usize(region.clone());
            bytes[at..region.end.min(at + [1, 1, 4, 8][turn % 4])].fill([0, 0xff, 1, rng.u8(..)][rng.usize(..4)]);
            reseal(&mut bytes, &regions);
            let Ok(archive) = Archive::from_bytes(bytes.clone()) else { continue };
            let errors: Vec<_> = answers(&archive).into_iter().filter_map(Result::err).collect();
            refused += usize::from(errors.iter().any(|error| !error.to_string().contains("fails its checksum")));
            if turn % 30 == 0 {
                std::fs::write(folder.path().join("a.tun"), bytes).unwrap();
                let _ =
                    tunstore::merge(&[folder.path().join("a.tun")], folder.path().join("b.tun"), Default::default());
            }
        }
        assert!(refused > 100, "{codec}: the changes did not get past the checksums");
    }
}

#[test]
fn an_unknown_version_or_codec_is_refused_by_name() {
    let sound = small_archive(Codec::Stt);
    let (regions, mut newer, mut foreign) = (regions(&sound), sound.clone(), sound.clone());
    newer[8] = 2;
    reseal(&mut newer, &regions);
    assert!(
        matches!(Archive::from_bytes(newer), Err(Error::Unsupported { feature, .. }) if feature == "format version 2")
    );
    let word = |at: usize| u64::from_le_bytes(*sound[at..].first_chunk().unwrap()) as usize;
    foreign[word(word(28) + 32)] = 99;
    reseal(&mut foreign, &regions);
    let error = text(&Archive::from_bytes(foreign).unwrap(), 0).unwrap_err();
    assert!(matches!(error, Error::Unsupported { feature, .. } if feature == "codec number 99"));
    assert!(matches!(Archive::from_bytes("plain text".repeat(20)), Err(Error::NotAnArchive { .. })));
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
        regions(&bytes).into_iter().max_by_key(Range::len).unwrap(),
        usize::from(sound.info().unwrap().models[0].bits.unwrap()),
    );
    bytes[codes.start + 5 * 4096 + 100] ^= 1;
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
        on_page.extend((end > 5 * 4096 * 8 && bit < 6 * 4096 * 8).then_some(ordinal));
        bit = end;
    }
    let archive = Archive::from_bytes(bytes).unwrap();
    assert!(!on_page.is_empty() && archive.verify().affected.into_iter().flatten().eq(on_page.iter().copied()));
    for (ordinal, expected) in (0..).zip(&texts) {
        assert_eq!(text(&archive, ordinal).ok(), (!on_page.contains(&ordinal)).then(|| expected.clone().into_bytes()));
    }
}
