//! Opens or salvages any bytes, and reads them in every way. Under `cfg(fuzzing)` every checksum counts as valid.
#![no_main]

use tunstore::search::{Options, Search};
use tunstore::{Archive, Batch, Passage};

const DOCUMENTS: u64 = 14;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some(archive) = Archive::from_bytes(input.to_vec()).ok().or_else(|| tunstore::fuzzing::salvage(input)) else {
        return;
    };
    // From all over the archive, so that every segment is read.
    let step = archive.len().div_ceil(DOCUMENTS).max(1);
    let mut text = Vec::new();
    let ordinals: Vec<_> = (0..archive.len()).step_by(step as usize).collect();
    let _ = archive.info();
    for document in ordinals.iter().flat_map(|&ordinal| archive.document(ordinal)) {
        let _ = (archive.read_into(document.ordinal(), &mut text), archive.read_into(document.ordinal(), &mut text));
        for field in document.fields().unwrap_or_default() {
            let _ = (field.len(), field.codeword_lengths(1..9));
            for range in [0..3, 5..u64::MAX, 1500..1600, u64::MAX..u64::MAX] {
                for passage in [Passage::Bytes, Passage::Chars, Passage::Codewords] {
                    text.clear();
                    let _ = field.passage_into(passage(range.clone()), &mut text);
                }
            }
        }
    }
    let _ = archive.read_batch(&ordinals, &mut Batch::default());
    for name in archive.fields().iter().take(20) {
        let _ = archive.read_field_batch(name, &ordinals, &mut Batch::default());
        let _ = archive.scan(name, ..archive.len().min(40)).read_next();
    }
    let records = ordinals.iter().flat_map(|&ordinal| archive.records(ordinal..=ordinal)).flatten();
    let mut ids: Vec<_> = records.map(|record| record.id().to_owned()).collect();
    ids.extend(["long", "run-3", "run-03", "7"].map(String::from));
    let _ = archive.find_many(&ids);
    let mut in_path = tunstore::PassageOptions::default();
    in_path.field = Some("meta.source".to_owned());
    in_path.margin = 3;
    let mut same = tunstore::ContextOptions::default();
    same.same = Some("title".to_owned());
    let set = tunstore::ArchiveSet::from(&archive);
    let _ = (set.passages(["1#bytes=2..9", "5#chars=1.."], &in_path), set.context(&ids, &same));
    for id in &ids {
        let _ = (archive.find(id), archive.ids_with_prefix("", Some(id)).take(3).count());
    }
    if archive.len() <= 700 {
        let _ = (archive.verify(), archive.kinds("year"));
        let mut options = Options::default();
        for name in archive.fields().iter().take(12) {
            let _ = set.select(&[&format!("{name}>7"), "meta.source~a"]);
            let _ = set.select(&[&format!("{name}!=a")]);
        }
        options.threads = Some(std::num::NonZeroUsize::MIN);
        let search = Search::new(&["four hogsheads", "樽"], options).unwrap();
        let _ = search.matches(&archive).map(|matches| matches.take(50).count());
    }
});
