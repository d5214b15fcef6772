//! Merging, shared dictionaries, and several archives as one.

mod common;

use std::path::PathBuf;

use common::*;
use tunstore::{Archive, ArchiveSet, BuildOptions, Builder, Codec, Error, OnDuplicate};

fn records(archive: &Archive) -> Vec<String> {
    let shown = |record: tunstore::Record| {
        format!("{} {:?}", record.id(), record.fields().collect::<std::collections::BTreeMap<_, _>>())
    };
    archive.records(..).map(|record| shown(record.unwrap())).collect()
}

/// Each shard repeats the last ten ids of the one before, and has a field of its own.
fn fill(builder: &mut Builder, shard: usize) {
    for number in 40 * shard..40 * shard + 50 {
        let text = prose(&mut fastrand::Rng::with_seed((number * 100 + shard) as u64), 300);
        builder
            .add_record(
                &format!("d{number}"),
                &[(&format!("from{shard}"), "yes".into()), ("text", text.as_str().into())],
            )
            .unwrap();
    }
}

fn keeping(on_duplicate: OnDuplicate) -> BuildOptions {
    let mut options = BuildOptions::default();
    options.on_duplicate = on_duplicate;
    options
}

#[test]
fn a_merge_of_any_codecs_equals_a_build_of_everything_and_copies_the_codes() {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<PathBuf> = Codec::ALL.iter().map(|codec| folder.path().join(codec.name())).collect();
    (0..)
        .zip(Codec::ALL)
        .for_each(|(shard, &codec)| write(&paths[shard], coding(codec, |_| ()), |builder| fill(builder, shard)));
    let (merged, set) = (folder.path().join("merged"), ArchiveSet::open(&paths).unwrap());

    let error = tunstore::merge(&paths, &merged, BuildOptions::default()).unwrap_err();
    assert!(
        matches!(&error, Error::DuplicateId { id, place, .. } if id == "d40" && place.ends_with("phrase-lz: document 1")),
        "{error}"
    );
    assert!(!merged.exists());
    for policy in [OnDuplicate::First, OnDuplicate::Last] {
        let whole = Archive::from_bytes(bytes_of(keeping(policy), |builder| {
            (0..paths.len()).for_each(|shard| fill(builder, shard))
        }))
        .unwrap();
        assert_eq!(tunstore::merge(&paths, &merged, keeping(policy)).unwrap().duplicates, 90);
        let codes: u64 = set.archives().iter().map(|archive| archive.info().unwrap().sections.codes).sum();
        assert_eq!(Archive::open(&merged).unwrap().info().unwrap().sections.codes, codes);
        // Into one of its inputs, with rows that were dropped before.
        let again = if policy == OnDuplicate::First { &paths[0] } else { &paths[paths.len() - 1] };
        tunstore::merge(&[&merged, again], &merged, keeping(policy)).unwrap();
        let archive = Archive::open(&merged).unwrap();
        assert_eq!(records(&archive), records(&whole));
        assert_eq!(archive.info().unwrap().text_bytes, whole.info().unwrap().text_bytes);
        assert!(archive.verify().problems.is_empty());
    }

    let last = Archive::open(&merged).unwrap();
    let listed: Vec<_> = set.ids_with_prefix("d", None).map(Result::unwrap).collect();
    assert!(listed.iter().map(|(id, _)| id.clone()).eq(last.ids_with_prefix("d", None).map(|found| found.unwrap().0)));
    for (id, ordinal) in listed {
        let mut found = Vec::new();
        set.read_into(ordinal, &mut found).unwrap();
        assert_eq!(
            (set.find(&id).unwrap(), found),
            (Some(ordinal), text(&last, last.find(&id).unwrap().unwrap()).unwrap())
        );
    }
}

#[test]
fn a_shared_dictionary_is_stored_once() {
    let folder = tempfile::tempdir().unwrap();
    let [dictionary, first, second, merged] =
        ["dictionary", "first", "second", "merged"].map(|name| folder.path().join(name));
    for &codec in Codec::ALL {
        let mut trainer = Builder::create_dictionary(&dictionary, coding(codec, |_| ())).unwrap();
        fill(&mut trainer, 9);
        trainer.finish().unwrap();
        let mut options = BuildOptions::default();
        options.dictionary = Some(dictionary.clone());
        write(&first, options.clone(), |builder| fill(builder, 0));
        write(&second, options.clone(), |builder| fill(builder, 2));
        tunstore::merge(&[&first, &second], &merged, BuildOptions::default()).unwrap();
        let [first, second, merged] = [&first, &second, &merged].map(|path| Archive::open(path).unwrap());
        let models = merged.info().unwrap().models;
        assert!(models.iter().filter(|model| model.field == "text").map(|model| model.codec).eq([codec]));
        assert_eq!(records(&merged), [records(&first), records(&second)].concat());

        options.coding.codec = if codec == Codec::Stt { Codec::Dync } else { Codec::Stt };
        assert!(matches!(Builder::create(folder.path().join("other"), options), Err(Error::Options(_))));
    }
}
