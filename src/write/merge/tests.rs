//! Merges that add fields. Segments are small in unit tests, so these meet many, and new columns that do not fit one.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;

use crate::ingest::add_fed_fields;
use crate::{Archive, BuildOptions, Builder, OnDuplicate, Value};

/// Each value with whether it is JSON.
type Fields = BTreeMap<String, (bool, String)>;

fn values_of(fields: &Fields) -> Vec<(&str, Value<'_>)> {
    let typed = fields.iter().map(|(name, (is_json, text))| (name.as_str(), Value::stored(text.as_bytes(), *is_json)));
    typed.collect()
}

fn some_fields(rng: &mut Rng, names: &[&str], text_bytes: usize) -> Fields {
    let mut fields = Fields::new();
    for name in names {
        let value = match (name.len() % 3, rng.u8(..30)) {
            (_, 0) => continue,
            (_, 1) => (true, "null".to_owned()),
            (0, _) => (false, format!("label {}", rng.u8(..4))),
            (1, _) => (false, (0..rng.usize(..=text_bytes)).map(|_| rng.alphabetic()).collect()),
            _ => (true, format!("{}.{}", rng.u8(..9), rng.u8(..9))),
        };
        fields.insert(name.to_string(), value);
    }
    fields
}

fn build(path: &Path, records: &[(String, Fields)]) {
    let mut options = BuildOptions { on_duplicate: OnDuplicate::Last, ..BuildOptions::default() };
    options.coding.fast = true;
    let mut builder = Builder::create(path, options).unwrap();
    records.iter().for_each(|(id, fields)| builder.add_record(id, &values_of(fields)).unwrap());
    builder.finish().unwrap();
}

#[test]
fn each_document_gets_the_fields_of_its_row_however_its_segment_is_taken() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["a.tun", "b.tun", "out.tun"].map(|name| folder.path().join(name));
    let mut rng = Rng::with_seed(5);
    let mut old: Vec<(String, Fields)> = Vec::new();
    for (path, count) in paths.iter().zip([1500, 100]) {
        let record = |_| (format!("d{}", rng.u32(..4000)), some_fields(&mut rng, &["text", "tag", "score"], 200));
        let records: Vec<_> = (0..count).map(record).collect();
        build(path, &records);
        old.extend(records);
    }
    for round in 0..8 {
        let mut options = BuildOptions { on_duplicate: OnDuplicate::Last, ..BuildOptions::default() };
        options.replace_fields = round % 2 == 1;
        options.compact = round == 2 || round == 5;
        options.drop_ids.extend((round == 3 || round == 4).then(|| old[700].0.clone()));
        let names = if options.replace_fields { &["score", "text", "new"] } else { &["grade", "note", "new"] };
        let note_bytes = if round >= 6 { 600 } else { 20 };
        let rows = if round == 1 { 5 } else { 3000 };
        let row = |_| (format!("d{}", rng.u32(..4100)), some_fields(&mut rng, names, note_bytes));
        let mut table: Vec<_> = (0..rows).map(row).collect();
        table.push((old[0].0.clone(), some_fields(&mut rng, names, 20)));

        let mut expected: BTreeMap<String, Fields> = old.iter().cloned().collect();
        expected.retain(|id, _| !options.drop_ids.contains(id));
        let lacking = expected.keys().filter(|id| table.iter().all(|(other, _)| other != *id)).count();
        let mut unmatched = 0;
        for (id, fields) in &table {
            match expected.get_mut(id) {
                Some(record) => record.extend(fields.clone()),
                None => unmatched += 1,
            }
        }
        let summary = add_fed_fields(
            &paths[..2],
            &paths[2],
            &Default::default(),
            options,
            |_| (),
            |feed| {
                let mut add = |id: &str, fields| feed.add(&[vec![("id", id.into())], values_of(fields)].concat());
                table.iter().try_for_each(|(id, fields)| add(id, fields))
            },
        );
        let summary = summary.unwrap();
        assert_eq!((summary.unmatched_rows, summary.unmatched_documents), (unmatched, lacking as u64));

        let archive = Archive::open(&paths[2]).unwrap();
        assert!(archive.verify().problems.is_empty(), "round {round}: {:?}", archive.verify().problems);
        assert!(archive.directory().layout.contents.segments.len() > 1);
        assert_eq!(archive.len(), expected.len() as u64);
        for record in archive.records(..).map(Result::unwrap) {
            let mut fields: Vec<_> = record.fields().collect();
            fields.sort_by_key(|(name, _)| *name);
            assert_eq!(fields, values_of(&expected[record.id()]), "round {round}");
        }
        let text_bytes: usize = expected.values().flat_map(Fields::values).map(|(_, text)| text.len()).sum();
        assert_eq!(archive.text_bytes(), text_bytes as u64, "round {round}");
    }
}
