#![allow(dead_code)]

use std::path::{Path, PathBuf};

use tunstore::{
    Access, Archive, BuildOptions, Builder, Codec, CodecOptions, MatchFinder, OpenOptions, Passage, PointerCode, Value,
};

const WORDS: &str = "the a of and cask tun barrel holds wine ale is was four hogsheads cooper oak stave hoop \
    Fässer déjà 樽 葡萄酒 🍷 in cellar, gallons.\n measure old each";

pub fn prose(rng: &mut fastrand::Rng, bytes: usize) -> String {
    let (words, mut text): (Vec<_>, _) = (WORDS.split(' ').collect(), String::new());
    while text.len() < bytes {
        text += words[rng.usize(..words.len())];
        text.push(' ');
    }
    text
}

pub fn noise(rng: &mut fastrand::Rng, bytes: usize) -> Vec<u8> {
    (0..bytes).map(|_| rng.u8(..)).collect()
}

pub fn coding(codec: Codec, set: impl FnOnce(&mut CodecOptions)) -> BuildOptions {
    let mut options = BuildOptions::default();
    options.coding.codec = codec;
    set(&mut options.coding);
    options
}

pub fn smallest() -> BuildOptions {
    coding(Codec::Auto, |coding| coding.smallest = true)
}

/// Each codec as it comes, and then with each of its options.
pub fn every_coding() -> Vec<BuildOptions> {
    let mut all: Vec<_> = Codec::ALL.iter().map(|&codec| coding(codec, |_| ())).collect();
    let has_width = Codec::ALL.iter().filter(|codec| ![Codec::Lzss, Codec::Eah].contains(codec));
    all.extend(
        has_width
            .cycle()
            .zip((9..=20).chain(9..=20))
            .map(|(&codec, bits)| coding(codec, |coding| coding.bits = Some(bits))),
    );
    for (codec, size) in
        [Codec::PhraseLz, Codec::Lzss, Codec::Lzw, Codec::Eah].into_iter().flat_map(|codec| [(codec, 3), (codec, 701)])
    {
        all.push(coding(codec, |coding| coding.block_size = Some(size)));
    }
    all.extend(
        [None, Some(9), Some(17)].map(|bits| coding(Codec::Phrase, |coding| (coding.fast, coding.bits) = (true, bits))),
    );
    all.push(coding(Codec::Dync, |coding| coding.bound = Some(5)));
    all.push(coding(Codec::Lzss, |coding| (coding.bits, coding.match_finder) = (Some(16), Some(MatchFinder::Hash))));
    for (&code, bits) in PointerCode::ALL.iter().flat_map(|code| [(code, 9), (code, 20)]) {
        all.push(coding(Codec::Lzw, |coding| (coding.pointer_code, coding.bits) = (Some(code), Some(bits))));
    }
    for (order, online) in (0..=3).flat_map(|order| [(order, false), (order, true)]) {
        all.push(coding(Codec::Eah, |coding| (coding.order, coding.online) = (Some(order), online)));
    }
    all.push(coding(Codec::PhraseHuffman, |_| ()));
    all
}

pub fn write(path: &Path, options: BuildOptions, fill: impl FnOnce(&mut Builder)) {
    let mut builder = Builder::create(path, options).unwrap();
    fill(&mut builder);
    builder.finish().unwrap();
}

pub fn bytes_of(options: BuildOptions, fill: impl FnOnce(&mut Builder)) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    write(&folder.path().join("a.tun"), options, fill);
    std::fs::read(folder.path().join("a.tun")).unwrap()
}

/// The ids are the ordinals.
pub fn archive_of(options: BuildOptions, texts: &[impl AsRef<[u8]>]) -> Archive {
    Archive::from_bytes(bytes_of(options, |builder| {
        (0..).zip(texts).for_each(|(id, text)| builder.add(&format!("{id}"), text).unwrap())
    }))
    .unwrap()
}

pub fn text(archive: &Archive, ordinal: u64) -> tunstore::Result<Vec<u8>> {
    let mut text = Vec::new();
    archive.read_into(ordinal, &mut text).map(|()| text)
}

pub fn passage(archive: &Archive, ordinal: u64, passage: Passage) -> tunstore::Result<Vec<u8>> {
    let mut text = b"kept".to_vec();
    let outcome = archive.document(ordinal)?.text()?.map_or(Ok(()), |field| field.passage_into(passage, &mut text));
    assert!(text.starts_with(b"kept") && (outcome.is_ok() || text.len() == 4));
    outcome.map(|()| text.split_off(4))
}

pub fn golden(version: u32, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/golden/v{version}/{name}.tun"))
}

/// It has every kind of map, a row table, a bundle and a bitmap.
pub fn golden_with_maps(codec: Codec) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/golden/maps/{codec}.tun"))
}

/// It has pools with and without a map, a list of several groups, patterns and uneven lines. In `lzss`, the pools have dictionaries.
pub fn golden_with_pools(codec: Codec) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/golden/pools/{codec}.tun"))
}

pub fn by_reads(cache_bytes: usize) -> OpenOptions {
    let mut options = OpenOptions::default();
    (options.access, options.cache_bytes) = (Access::Read, cache_bytes);
    options
}

/// A small archive that has every kind of region.
pub fn small_archive(codec: Codec) -> Vec<u8> {
    let mut options = coding(codec, |coding| {
        coding.block_size = [Codec::PhraseLz, Codec::Lzss, Codec::Lzw, Codec::Eah].contains(&codec).then_some(1500)
    });
    options.on_duplicate = tunstore::OnDuplicate::Last;
    let mut rng = fastrand::Rng::with_seed(1);
    bytes_of(options, |builder| {
        builder.add("long", "replaced").unwrap();
        (1..10).for_each(|number| builder.add(&format!("run-{number}"), prose(&mut rng, 30)).unwrap());
        builder.add("long", prose(&mut rng, 4000)).unwrap();
        builder.add_record("fields", &[("title", "Tun".into()), ("year", Value::Json("1999"))]).unwrap();
        // Enough to fill a second group of ids, which is packed.
        (0..40).for_each(|_| builder.add(&format!("{:06x}", rng.u32(..1 << 24)), "").unwrap());
        builder.add("c0ffee", "").unwrap();
    })
}
