//! Conditions, samples and counts, against a plain reading of the records; and the joining of scraps.

mod common;
mod web;

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;
use serde_json::{Value as Json, json};
use tunstore::internal::{FieldPath, Filter, REGEX_BYTES};
use tunstore::search::{Options, Search};
use tunstore::{Archive, ArchiveSet, BuildOptions, Codec, OnDuplicate, SplitOptions, Value};

const LABELS: [&str; 7] = ["de", "en", "", "null", "7", "-2.5", "é"];
const OPERATORS: [&str; 7] = ["=", "!=", "<", "<=", ">", ">=", "~"];
const PATHS: [&str; 12] =
    ["id", "text", "label", "run", "year", "score", "cell", "hash", "time", "mixed", "meta.n", "tags[]"];

/// Its fields are stored in each of the ways that there are: as repeats, numbers, hashes, patterns and plain text.
fn record(rng: &mut Rng, id: usize) -> Json {
    let mut record = json!({
        "id": format!("d{id}"),
        "text": common::prose(rng, 30),
        "label": LABELS[rng.usize(..LABELS.len())],
        "run": format!("part-{}", id / 300),
        "year": 1990 + rng.i32(..=30).rem_euclid(31),
        "score": if rng.u8(..40) == 0 { json!(1e-7) } else { json!(f64::from(rng.i32(-50..50)) / 8.0) },
        "cell": rng.u32(..200).to_string(),
        "hash": format!("f{:031x}", u128::from(rng.u32(..900)).wrapping_mul(0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835) >> 4),
        "time": format!("2020-{:02}-{:02}T{:02}:00:00", rng.u8(1..13), rng.u8(1..29), rng.u8(..24)),
        "tags": (0..rng.usize(..4)).map(|_| json!(["a", "b", 3, null])[rng.usize(..4)].clone()).collect::<Json>(),
    });
    if rng.bool() {
        record["mixed"] = json!([null, true, 5, 12.5, "5", "abc", [5]])[rng.usize(..7)].clone();
    }
    match rng.u8(..5) {
        0 => record["meta.n"] = rng.u8(..9).into(),
        1 => record["meta"] = json!({"other": 1}),
        _ => record["meta"] = json!({"n": rng.u8(..9)}),
    }
    record
}

fn text_of(value: &Json) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn values_at(record: &Json, path: &str) -> Vec<Json> {
    let values = match path {
        "tags[]" => record["tags"].as_array().unwrap().clone(),
        "meta.n" => vec![record.get(path).unwrap_or(&record["meta"]["n"]).clone()],
        _ => vec![record[path].clone()],
    };
    if values.is_empty() { vec![Json::Null] } else { values }
}

fn meets(record: &Json, (path, operator, wanted): &(&str, &str, String)) -> bool {
    values_at(record, path).iter().any(|value| {
        let text = text_of(value);
        let order = match (text.parse::<f64>(), wanted.parse::<f64>()) {
            _ if value.is_null() => return *operator == "=" && wanted == "null",
            _ if *operator == "~" => return text.contains(wanted),
            (Ok(number), Ok(other)) => number.partial_cmp(&other),
            (Err(_), Err(_)) => Some(text.cmp(wanted)),
            _ => None,
        };
        match order {
            None => *operator == "!=",
            Some(order) if *operator == "!=" => order.is_ne(),
            Some(order) => operator.contains(["<", "=", ">"][(order as i8 + 1) as usize]),
        }
    })
}

fn write(path: &Path, mut options: BuildOptions, records: &[Json]) {
    options.on_duplicate = OnDuplicate::Last;
    common::write(path, options, |builder| {
        for record in records {
            let fields = record.as_object().unwrap().iter().filter(|(name, _)| *name != "id");
            let texts: Vec<_> = fields.map(|(name, value)| (name, value.is_string(), text_of(value))).collect();
            let values = texts.iter().map(|(name, is_text, text)| {
                (name.as_str(), if *is_text { text.as_str().into() } else { Value::Json(text) })
            });
            builder.add_record(record["id"].as_str().unwrap(), &values.collect::<Vec<_>>()).unwrap();
        }
    });
}

/// Three archives, of which one has rows that lost to a repeated id, and one replaces documents of the others. With them
/// come the records that are left, in order.
fn shards(folder: &Path, rng: &mut Rng) -> (Vec<std::path::PathBuf>, Vec<Json>) {
    let ids = [(0..2500).collect(), (0..900).map(|_| rng.usize(2500..3300)).collect(), vec![7, 2600, 9000]];
    let codings = [BuildOptions::default(), common::smallest(), common::coding(Codec::Lzss, |_| ())];
    let mut all: Vec<Json> = Vec::new();
    let mut paths = Vec::new();
    for (number, (ids, options)) in ids.into_iter().zip(codings).enumerate() {
        let records: Vec<Json> = ids.into_iter().map(|id| record(rng, id)).collect();
        paths.push(folder.join(format!("{number}.tun")));
        write(&paths[number], options, &records);
        all.extend(records);
    }
    let last: BTreeMap<String, usize> = all.iter().map(|record| text_of(&record["id"])).zip(0..).collect();
    let current = all.iter().enumerate().filter(|(place, record)| last[&text_of(&record["id"])] == *place);
    (paths, current.map(|(_, record)| record.clone()).collect())
}

#[test]
fn every_call_that_takes_conditions_agrees_with_the_records() {
    let mut rng = Rng::with_seed(39);
    let folder = tempfile::tempdir().unwrap();
    let (paths, records) = shards(folder.path(), &mut rng);
    let mut merging = BuildOptions::default();
    merging.on_duplicate = OnDuplicate::Last;
    tunstore::merge(&paths, folder.path().join("all.tun"), merging).unwrap();
    let sets = [
        ArchiveSet::open(&paths).unwrap(),
        ArchiveSet::open_with(&[folder.path().join("all.tun")], &common::by_reads(1 << 20)).unwrap(),
    ];
    let mut found_some = 0;
    for round in 0..200 {
        let set = &sets[round % 2];
        let mut conditions = Vec::new();
        for _ in 0..rng.usize(..3) {
            let path = rng.choice(PATHS).unwrap();
            let other_path = if rng.u8(..5) == 0 { rng.choice(PATHS).unwrap() } else { path };
            let value = text_of(&values_at(rng.choice(&records).unwrap(), other_path)[0]).trim().to_owned();
            conditions.push((path, if value.is_empty() { "=" } else { rng.choice(OPERATORS).unwrap() }, value));
        }
        let spell = |(path, operator, value): &(&str, &str, String)| match *operator {
            "~" => format!("{path}~{}", regex::escape(value)),
            _ => format!("{path}{operator}{value}"),
        };
        let spelled: Vec<String> = conditions.iter().map(spell).collect();
        let passing: Vec<&Json> =
            records.iter().filter(|record| conditions.iter().all(|condition| meets(record, condition))).collect();
        let ids_of = |records: &[&Json]| records.iter().map(|record| text_of(&record["id"])).collect::<Vec<_>>();
        found_some += usize::from(!passing.is_empty() && passing.len() < records.len());

        let subset = set.select(&spelled.iter().map(String::as_str).collect::<Vec<_>>()).unwrap();
        let ids: Vec<String> = subset.ordinals().map(|ordinal| set.document(ordinal).unwrap().id().unwrap()).collect();
        assert_eq!(ids, ids_of(&passing), "{spelled:?}");

        let by: Vec<&str> = (0..rng.usize(1..3)).map(|_| rng.choice(PATHS).unwrap()).collect();
        let mut expected = BTreeMap::new();
        for record in &passing {
            let mut keys = std::collections::BTreeSet::from([Vec::new()]);
            for path in &by {
                let values: Vec<_> = values_at(record, path).iter().map(Json::to_string).collect();
                let longer = |key: &Vec<String>, value: &String| [&key[..], std::slice::from_ref(value)].concat();
                keys = keys.iter().flat_map(|key| values.iter().map(|value| longer(key, value))).collect();
            }
            keys.into_iter().for_each(|key| *expected.entry(key).or_insert(0) += 1);
        }
        let by: Vec<FieldPath> = by.into_iter().map(FieldPath::parse).collect();
        let groups = Filter::parse(&spelled, REGEX_BYTES).unwrap().count(set, &by, None).unwrap();
        assert!(groups.is_sorted_by_key(|group| std::cmp::Reverse(group.documents)));
        let as_json = |value| match value {
            Value::Json(json) => json.to_owned(),
            text => json!(std::str::from_utf8(text.as_bytes()).unwrap()).to_string(),
        };
        let counted = groups.iter().map(|group| (group.values().map(as_json).collect::<Vec<_>>(), group.documents));
        assert_eq!(counted.collect::<BTreeMap<_, _>>(), expected, "{spelled:?} {by:?}");

        let mut options = Options::default();
        options.conditions.clone_from(&spelled);
        let hits = Search::new(&["oak"], options).unwrap().matches(set).unwrap().map(|hit| hit.unwrap().id);
        let oaks = passing.iter().flat_map(|&record| vec![record; text_of(&record["text"]).matches("oak").count()]);
        assert_eq!(hits.collect::<Vec<_>>(), ids_of(&oaks.collect::<Vec<_>>()), "{spelled:?}");

        if round % 9 == 0 {
            let mut options = SplitOptions::default();
            options.conditions = spelled;
            let chunks = set.chunks(options).unwrap().map(|chunk| chunk.unwrap().id);
            assert_eq!(chunks.collect::<Vec<_>>(), ids_of(&passing));
        }
    }
    assert!(found_some > 80, "{found_some}");
}

#[test]
fn a_condition_reads_only_its_own_column_and_a_search_only_the_texts_that_pass() {
    let mut rng = Rng::with_seed(2);
    let file = common::bytes_of(common::coding(Codec::Phrase, |coding| coding.fast = true), |builder| {
        for id in 0..6000 {
            let text: String = (0..1000).map(|_| rng.alphanumeric()).collect();
            let year = (id % 1500).to_string();
            builder
                .add_record(&format!("d{id}"), &[("text", text.as_str().into()), ("year", Value::Json(&year))])
                .unwrap();
        }
    });
    let server = web::Server::of(vec![("/a.tun".to_owned(), file.clone())]);
    let set = ArchiveSet::open(&[format!("{}/a.tun", server.url)]).unwrap();
    let (requests, bytes) = server.cost(|| assert_eq!(set.select(&["year<1"]).unwrap().len(), 4));
    assert!(requests < 10 && bytes < file.len() / 20, "{requests} {bytes}");
    // The condition on the text is written first, and tested last.
    let (_, bytes) = server.cost(|| assert_eq!(set.select(&["text~.", "year=7"]).unwrap().len(), 4));
    assert!(bytes < file.len() / 8, "{bytes}");
    let mut options = Options::default();
    options.conditions = vec!["year=9".to_owned()];
    let search = Search::new(&["a"], options).unwrap();
    let (_, bytes) = server.cost(|| assert_eq!(search.count(&set, || true).unwrap(), [4]));
    assert!(bytes < file.len() / 8, "{bytes}");
}

#[test]
fn a_sample_is_uniform_and_the_same_for_a_seed() {
    let all =
        ArchiveSet::from(&common::archive_of(BuildOptions::default(), &["text"; 60])).select(&["id>=10"]).unwrap();
    let drawn = |count, seed| all.sample(count, seed).ordinals().collect::<Vec<_>>();
    let mut times = [0.0; 60];
    let mut neighbours = 0;
    for seed in 0..4000 {
        let sample = drawn(5, Some(seed));
        assert!(sample.len() == 5 && sample.iter().all(|ordinal| drawn(6, Some(seed)).contains(ordinal)));
        sample.iter().for_each(|&ordinal| times[ordinal as usize] += 1.0);
        neighbours += sample.windows(2).filter(|pair| pair[0] + 1 == pair[1]).count();
    }
    // With 49 degrees of freedom, chance passes 90 less than once in a thousand times.
    let chi_squared: f64 = times[10..].iter().map(|seen: &f64| (seen - 400.0).powi(2) / 400.0).sum();
    assert!(times[..10] == [0.0; 10] && chi_squared < 90.0, "{chi_squared}");
    assert!((1450..1750).contains(&neighbours), "{neighbours}");
    assert_eq!((drawn(0, None).len(), drawn(99, None).len()), (0, 50));
    assert_ne!(drawn(25, None), drawn(25, None));
}

#[test]
fn a_condition_that_would_quietly_mean_something_else_is_refused() {
    let set = ArchiveSet::from(
        &Archive::from_bytes(common::bytes_of(BuildOptions::default(), |builder| {
            let turns = Value::Json(r#"[{"role": "a=b", "n": 9007199254740993}]"#);
            let fields = [("title", "Tom and Jerry".into()), ("zip", "007".into()), ("turns", turns)];
            builder.add_record("<urn:1>", &fields).unwrap();
        }))
        .unwrap(),
    );
    for (condition, cause) in [
        ("title", "no operator"),
        ("=5", "names no field"),
        ("zip>", "no value"),
        ("zip==7", "no operator =="),
        ("zip=>7", "no operator =>"),
        ("zip=<7", "no operator =<"),
        ("zip<>7", "no operator <>"),
        ("zip!7", "no operator !"),
        ("zip!~7", "no operator !~"),
        ("zip=~7", "no operator =~"),
        ("zip~=7", "no operator ~="),
        ("zip=7 AND title = x", "each condition by itself"),
        ("zip=7||zip=8", "each condition by itself"),
        ("title='Tom'", "no single quotes"),
        ("title=\"Tom", "begins with a quote"),
        ("title~(", "unclosed group"),
        ("title~\\w{999}{999}", "larger than the limit"),
        ("titel=x", "the nearest name is \"title\""),
        ("ZIP=7", "the nearest name is \"zip\""),
        ("turn[0].n=7", "the nearest name is \"turns\""),
    ] {
        let message = set.select(&[condition]).unwrap_err().to_string();
        assert!(message.contains(cause), "{condition}: {message}");
    }
    for (condition, count) in [
        ("title = Tom and Jerry", 1),
        ("title ~ ^Tom", 1),
        ("title~ Tom", 0),
        ("id=<urn:1>", 1),
        ("zip=7", 1),
        ("zip=\"7\"", 0),
        ("zip=\"007\"", 1),
        ("turns[role=\"a=b\"].n=9007199254740993", 1),
        ("turns[0].n=9007199254740992", 0),
    ] {
        assert_eq!(set.select(&[condition]).unwrap().len(), count, "{condition}");
    }
    let mut rng = Rng::with_seed(3);
    for _ in 0..20_000 {
        let parts = ["zip", "turns", "[", "]", "\"", "\\", "=", "!", "<", ">", " ", "é", "7", "e", ".", " or "];
        let _ = Filter::parse(&[(0..rng.usize(..7)).filter_map(|_| rng.choice(parts)).collect::<String>()], 1 << 16);
    }
}

fn chunks_of(texts: &[String], size: usize, min_size: usize, overlap: usize) -> Vec<tunstore::Chunk> {
    let mut options = SplitOptions::default();
    (options.size, options.min_size, options.overlap) = (size, min_size, overlap);
    let set = ArchiveSet::from(&common::archive_of(common::coding(Codec::Lzss, |_| ()), texts));
    set.chunks(options).unwrap().map(Result::unwrap).collect()
}

#[test]
fn a_heading_gets_the_start_of_its_paragraph_and_a_last_scrap_the_end_of_the_one_before() {
    let text = "Casks\n\nA tun is the largest. A butt is half of it. A firkin is small.\n\nThe end".to_owned();
    let texts = |min_size| chunks_of(std::slice::from_ref(&text), 62, min_size, 0).into_iter().map(|chunk| chunk.text);
    assert!(texts(0).eq(["Casks", "A tun is the largest. A butt is half of it. A firkin is small.", "The end"]));
    assert!(texts(15).eq(["Casks\n\nA tun is the largest. A butt is half of it.", "A firkin is small.\n\nThe end"]));
}

#[test]
fn joining_scraps_keeps_the_size_and_the_overlap_and_loses_no_text() {
    let mut rng = Rng::with_seed(4);
    for (size, min_size, overlap) in [(200, 50, 0), (120, 30, 40), (60, 60, 0), (50, 20, 45), (9, 4, 2)] {
        let mut paragraph = || {
            let bytes = rng.choice([3, 12, 150, 190, 500]).unwrap();
            common::prose(&mut rng, bytes).trim().to_owned()
        };
        let texts: Vec<String> = (0..40).map(|_| [(); 8].map(|()| paragraph()).join("\n\n")).collect();
        let chunks = chunks_of(&texts, size, min_size, overlap);
        for own in chunks.chunk_by(|a, b| a.id == b.id) {
            let text: Vec<char> = texts[own[0].id.parse::<usize>().unwrap()].chars().collect();
            let mut left = text.clone();
            for chunk in own {
                let range = chunk.chars.start as usize..chunk.chars.end as usize;
                assert!(range.len() <= size && chunk.text.chars().eq(text[range.clone()].iter().copied()));
                left[range].fill(' ');
            }
            assert!(left.iter().all(|character| character.is_whitespace()));
            for pair in own.windows(2) {
                let (first, second) = (&pair[0].chars, &pair[1].chars);
                assert!(first.end < second.end && first.end <= second.start + overlap as u64, "{pair:?}");
            }
        }
        let scraps =
            |chunks: &[tunstore::Chunk]| chunks.iter().filter(|chunk| chunk.text.chars().count() < min_size).count();
        let before = scraps(&chunks_of(&texts, size, 0, overlap));
        assert!(4 * min_size > size || (before > 20 && scraps(&chunks) == 0), "{size}: {before}, {}", scraps(&chunks));
    }
}
