//! Archives that earlier releases wrote. They are never regenerated: a change that fails here breaks users' files.

use std::path::Path;

use tunstore::{Archive, Codec, Passage, Value};

#[test]
fn every_archive_of_format_version_1_opens_whole() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/v1");
    let lines = std::fs::read_to_string(folder.join("records.jsonl")).unwrap();
    let expected: Vec<serde_json::Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let (chapter, mut codecs) = (expected[0]["text"].as_str().unwrap(), Vec::new());
    for path in folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == "tun"))
    {
        let archive = Archive::open(&path).unwrap();
        let records = archive.records(..).map(|record| {
            let record = record.unwrap();
            let fields = record.fields().chain([("id", record.id().into())]).map(|(name, value)| match value {
                Value::Json(json) => (name, serde_json::from_str(json).unwrap()),
                _ => (name, serde_json::Value::from(std::str::from_utf8(value.as_bytes()).unwrap())),
            });
            serde_json::Value::from_iter(fields)
        });
        assert_eq!(records.collect::<Vec<_>>(), expected, "{}", path.display());
        let mut passage = Vec::new();
        archive
            .get("chapter")
            .unwrap()
            .unwrap()
            .text()
            .unwrap()
            .unwrap()
            .passage_into(Passage::Chars(5000..5100), &mut passage)
            .unwrap();
        assert_eq!(passage, chapter.chars().skip(5000).take(100).collect::<String>().as_bytes());
        assert!(archive.verify().problems.is_empty());
        codecs.push(archive.info().unwrap().models[0].codec);
    }
    assert!(Codec::ALL.iter().all(|codec| codecs.contains(codec)), "a new codec needs a golden archive");
}
