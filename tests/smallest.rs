//! An archive that is built with `smallest` is smaller, and in all else is like any other.

mod common;
mod forge;
mod reads;

use common::*;
use fastrand::Rng;
use reads::*;
use tunstore::{Archive, BuildOptions, Codec, Error, OnDuplicate, Passage, Salvage, Value};

fn codecs(archive: &Archive) -> Vec<Codec> {
    archive.info().unwrap().models.iter().map(|model| model.codec).collect()
}

/// Sentences in which each word says much about the next. They are in two languages, and each text keeps to one.
fn sentences(rng: &mut Rng, bytes: usize) -> String {
    let mut spelling = Rng::with_seed(rng.u64(..2));
    let mut word = |_| fresh(&mut spelling, 6).replace(' ', "") + " ";
    let slots: Vec<Vec<String>> = (0..7).map(|_| (0..60).map(&mut word).collect()).collect();
    let mut text = String::new();
    for words in slots.iter().cycle() {
        let bound = rng.usize(1..=words.len());
        text += &words[rng.usize(..bound)];
        if text.len() >= bytes {
            break;
        }
    }
    text
}

#[test]
fn it_is_smaller_than_the_default_and_the_same_on_any_number_of_threads() {
    let mut rng = Rng::with_seed(1);
    let texts: Vec<String> = (0..300).map(|_| sentences(&mut rng, 1500)).collect();
    let [one, three] = [1, 3].map(|threads| {
        let mut options = smallest();
        options.threads = std::num::NonZeroUsize::new(threads);
        archive_of(options, &texts)
    });
    assert_eq!(one.fingerprint(), three.fingerprint());
    assert_eq!(codecs(&one), [Codec::PhraseHuffman]);
    let sizes = [one, archive_of(BuildOptions::default(), &texts)].map(|archive| archive.info().unwrap().file_bytes);
    assert!(sizes[0] * 10 < sizes[1] * 8, "{sizes:?}");
}

#[test]
fn long_documents_windows_and_runs_have_every_passage() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tun");
    let mut rng = Rng::with_seed(2);
    let long = sentences(&mut rng, 200_000);
    let cut = |start: usize, len: usize| {
        long.as_bytes()[long.floor_char_boundary(start)..long.floor_char_boundary(start + len)].to_vec()
    };
    // A frame has 32,768 bytes.
    let mut plain: Vec<Vec<u8>> = [32_767, 32_768, 32_769, 65_536].map(|len| vec![b'x'; len]).into();
    plain.extend([vec![], "樽".repeat(40_000).into(), [&noise(&mut rng, 3000), &cut(1, 70_000)[..]].concat()]);
    plain.extend((0..4).map(|_| sentences(&mut rng, 90_000).into_bytes()));
    let quoting = vec![cut(0, 200_000), cut(70_001, 100_000), [cut(150_000, 40_000), cut(33, 90_000)].concat()];
    let windows = (0..60).map(|step| cut(step * 2000, 5000)).collect();
    let repeats = (0..30).map(|number| cut(number % 3 * 60_000, 50_000)).collect();
    for (case, texts) in [plain, quoting, windows, repeats].into_iter().enumerate() {
        let mut options = smallest();
        options.no_sharing = case == 0;
        let info = write_texts(&path, options, &texts).info().unwrap();
        assert_eq!((info.models[0].codec, info.fields[0].shared_bytes > 0), (Codec::PhraseHuffman, case > 0));
        assert_reads(&path, &texts, &mut rng);
    }
}

#[test]
fn a_bad_page_loses_only_the_documents_and_passages_that_lie_on_it() {
    let mut rng = Rng::with_seed(3);
    let mut texts: Vec<String> = (0..300).map(|_| sentences(&mut rng, 1000)).collect();
    texts.push(sentences(&mut rng, 700_000));
    let sound = bytes_of(smallest(), |builder| {
        (0..).zip(&texts).for_each(|(id, text)| builder.add(&format!("{id}"), text).unwrap())
    });
    let codes = forge::regions(&sound).into_iter().max_by_key(|region| region.pages.len()).unwrap().pages;
    let with_flip = |page: usize| {
        let mut bytes = sound.clone();
        bytes[codes[page].start + 100] ^= 1;
        Archive::from_bytes(bytes).unwrap()
    };
    // There are a million bytes of text in all.
    let documents_a_page = 1000 / codes.len() as u64;
    let lost = with_flip(2).verify().affected;
    assert!(lost.len() == 1 && lost[0].end - lost[0].start < 2 * documents_a_page, "{lost:?}");

    let archive = with_flip(codes.len() * 2 / 3);
    let is_lost = |start: &u64| passage(&archive, 300, Passage::Bytes(*start..start + 100)).is_err();
    let lost_passages = (0..700_000).step_by(7000).filter(is_lost).count();
    assert!((1..=15).contains(&lost_passages), "{lost_passages}");
}

#[test]
fn it_stays_small_through_removal_compaction_salvage_and_use_as_a_dictionary() {
    let folder = tempfile::tempdir().unwrap();
    let [path, other] = ["a.tun", "b.tun"].map(|name| folder.path().join(name));
    let mut rng = Rng::with_seed(4);
    let texts: Vec<String> = (0..100).map(|_| sentences(&mut rng, 1000)).collect();
    let bytes = write_texts(&path, smallest(), &texts).info().unwrap().file_bytes;

    let mut dropping = BuildOptions::default();
    dropping.drop_ids = ["0".to_owned()].into();
    assert!(tunstore::merge(&[&path], &other, dropping).unwrap().file_bytes <= bytes);
    assert_reads(&other, &texts[1..], &mut rng);

    let mut compacting = BuildOptions::default();
    (compacting.compact, compacting.on_duplicate) = (true, OnDuplicate::Last);
    tunstore::merge(&[golden(1, "phrase"), path.clone()], &other, compacting).unwrap();
    let both = Archive::open(&other).unwrap();
    assert!(codecs(&both).contains(&Codec::PhraseHuffman) && both.verify().problems.is_empty());

    // The dictionary has met none of this.
    let mut with_dictionary = BuildOptions::default();
    with_dictionary.dictionary = Some(path.clone());
    let new = [texts[0].clone().into_bytes(), (0..=255).collect(), prose(&mut rng, 300).into_bytes()];
    assert_eq!(codecs(&write_texts(&other, with_dictionary, &new)), [Codec::PhraseHuffman]);
    assert_reads(&other, &new, &mut rng);

    std::fs::write(&other, &std::fs::read(&path).unwrap()[..bytes as usize - 10]).unwrap();
    let salvaged = Salvage::open(&other, &Default::default()).unwrap().unwrap().archive;
    assert_eq!(text(&salvaged, 99).unwrap(), texts[99].as_bytes());
}

#[test]
fn a_field_of_tiny_values_keeps_a_fixed_width_and_null_stays_null() {
    let mut rng = Rng::with_seed(5);
    let notes: Vec<String> = (0..2000).map(|_| format!("{:?}", sentences(&mut rng, 80))).collect();
    let words: Vec<String> = (0..100).map(|_| (0..rng.usize(3..9)).map(|_| rng.lowercase()).collect()).collect();
    let mut options = smallest();
    options.no_sharing = true;
    let archive = Archive::from_bytes(bytes_of(options, |builder| {
        for (id, note) in notes.iter().enumerate() {
            let tag = rng.choice(&words).unwrap();
            let note = Value::Json(if id == 7 { "null" } else { note });
            builder.add_record(&id.to_string(), &[("text", note), ("tag", tag[..].into())]).unwrap();
        }
    }))
    .unwrap();
    assert_eq!(codecs(&archive), [Codec::PhraseHuffman, Codec::Phrase]);
    for ordinal in 0..20 {
        assert_eq!(archive.document(ordinal).unwrap().text().unwrap().unwrap().is_null().unwrap(), ordinal == 7);
    }
}

#[test]
fn an_option_that_contradicts_it_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let [mut fast, mut narrow, mut lzss] = [(); 3].map(|()| smallest());
    fast.coding.fast = true;
    narrow.coding.bits = Some(12);
    lzss.coding.codec = Codec::Lzss;
    for (options, named) in [(fast, "fast"), (narrow, "bits"), (lzss, "lzss")] {
        let Err(error @ Error::Options(_)) = tunstore::Builder::create(folder.path().join("a.tun"), options) else {
            panic!("{named} was accepted");
        };
        assert!(error.to_string().contains(named) && error.to_string().contains("smallest"), "{error}");
    }
}
