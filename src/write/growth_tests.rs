//! Reading does no more work than its job calls for. The work is counted in reads from regions.

use crate::format::READS;
use crate::{Archive, ArchiveSet, BuildOptions, Builder, Codec};

fn archive_of(fill: impl FnOnce(&mut Builder)) -> Archive {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tun");
    let options = BuildOptions { coding: Codec::Lzss.into(), threads: 1.try_into().ok(), ..BuildOptions::default() };
    let mut builder = Builder::create(&path, options).unwrap();
    fill(&mut builder);
    builder.finish().unwrap();
    Archive::load(path).unwrap()
}

fn reads(work: impl FnOnce()) -> u64 {
    let before = READS.get();
    work();
    READS.get() - before
}

#[test]
fn a_listing_by_prefix_does_not_read_all_the_runs_of_a_stem() {
    let work = |count: u32, stem: &str, width: usize| {
        let ids = (0..count).filter(|number| number % 10 != 0).map(|number| format!("{stem}{number:0width$}"));
        let archive = archive_of(|builder| ids.for_each(|id| builder.add(&id, "").unwrap()));
        let prefixes = [format!("{stem}{:0width$}", 1234), String::new()];
        reads(|| prefixes.iter().for_each(|prefix| assert!(archive.ids_with_prefix(prefix, None).next().is_some())))
    };
    for (stem, width) in [("", 1), ("doc-", 1), ("doc-", 7)] {
        let small = work(3000, stem, width);
        let large = work(60_000, stem, width);
        assert!(large < 3 * small, "{small} and {large}");
    }
}

#[test]
fn a_listing_of_a_set_does_not_ask_every_shard_about_every_id() {
    let work = |shards: u64| {
        let id = |number: u64| format!("{:016x}", fastrand::Rng::with_seed(number).u64(..));
        // Each shard replaces the last document of the one before.
        let shard = |shard: u64| {
            let numbers = shard * 3000 / shards..=(shard + 1) * 3000 / shards;
            archive_of(|builder| numbers.for_each(|number| builder.add(&id(number), "").unwrap()))
        };
        let set = ArchiveSet::from((0..shards).map(shard).collect::<Vec<_>>());
        let mut listed = Vec::new();
        let reads = reads(|| listed.extend(set.ids_of(0..set.len()).map(Result::unwrap)));
        assert!(listed.iter().map(|(id, _)| id.clone()).eq((0..=3000).map(id)));
        assert!(listed.iter().all(|(id, ordinal)| set.find(id).unwrap() == Some(*ordinal)));
        reads
    };
    let few = work(10);
    let many = work(150);
    assert!(many < 2 * few, "{few} and {many}");
}

#[test]
fn sparse_fields_cost_what_their_values_do() {
    let work = |names: usize| {
        let name = |row: usize| format!("k{}", row % names);
        let archive = archive_of(|builder| {
            for row in 0..6000 {
                builder.add_record(&row.to_string(), &[(&name(row), "v".into())]).unwrap();
            }
        });
        let whole = reads(|| {
            let found =
                archive.records(..).map(|record| record.unwrap().fields().map(|field| field.0).collect::<String>());
            assert!(found.eq((0..6000).map(name)));
        });
        let by_field = reads(|| {
            for first in 0..names {
                let mut scan = archive.scan(&name(first), ..);
                let found = std::iter::from_fn(|| scan.read_next().unwrap().map(|(ordinal, _)| ordinal as usize));
                assert!(found.eq((first..6000).step_by(names)));
            }
        });
        [whole, by_field]
    };
    let few = work(20);
    let many = work(1000);
    assert!(many[0] < 3 * few[0] && many[1] < 3 * few[1], "{few:?} and {many:?}");
}
