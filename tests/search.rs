//! A search gives exactly what searching each decoded document gives.

mod common;

use std::ops::Range;

use common::*;
use regex::bytes::{Regex, RegexBuilder};
use tunstore::search::{Hit, Options, Position, Search};
use tunstore::{Archive, ArchiveSet, BuildOptions, Codec, Error, OnDuplicate, Value};

type Found = (u64, usize, Range<u64>);

/// Words that come seldom, so that a sieve is used; with letters whose cases differ in length.
const RARE: [&str; 9] =
    ["Zymurgy", "KILDERKIN", "\u{212a}ilder\u{212a}in", "firkin\u{17f}", "firkins", "Бочка", "бОЧКА", "x17-Q", "x4-Q"];

fn texts(rng: &mut fastrand::Rng) -> Vec<Vec<u8>> {
    let mut text = |number: usize| {
        let (mut text, pieces) = (Vec::new(), if number % 50 == 7 { 150 } else { rng.usize(..4) });
        for _ in 0..pieces {
            match rng.usize(..12) {
                0 | 1 => text.extend(RARE[rng.usize(..RARE.len())].as_bytes()),
                2 if number.is_multiple_of(5) => text.extend(noise(rng, 3)),
                _ => text.extend(prose(rng, 90).as_bytes()),
            }
        }
        text
    };
    (0..200).map(&mut text).collect()
}

/// From inside a document, from one of its ends, or from across two.
fn literal(rng: &mut fastrand::Rng, texts: &[Vec<u8>]) -> String {
    loop {
        let (number, most) = (rng.usize(1..texts.len()), [3, 12, 45, 150][rng.usize(..4)]);
        let (joined, seam, len) = (texts[number - 1..=number].concat(), texts[number - 1].len(), rng.usize(1..most));
        let start = [seam, seam.saturating_sub(len), seam.saturating_sub(len / 2), rng.usize(..=seam)][rng.usize(..4)];
        if let Some(Ok(literal)) = joined.get(start..start + len).map(std::str::from_utf8) {
            return literal.to_owned();
        }
    }
}

fn expression(rng: &mut fastrand::Rng, texts: &[Vec<u8>], depth: usize) -> String {
    let inner = |rng: &mut fastrand::Rng| expression(rng, texts, depth + 1);
    let fixed = [
        "",
        "^",
        "$",
        r"(?-u:\b)",
        ".",
        "[a-z]",
        "[Kk樽]",
        "x[0-9]+-Q",
        "firkin[s\u{17f}]",
        r"(?-u:[\x80-\xff])",
        "(?i:k)",
    ];
    match rng.usize(..if depth < 3 { 9 } else { 4 }) {
        0 => regex::escape(&literal(rng, texts)),
        1 | 2 => RARE[rng.usize(..RARE.len())].chars().skip(rng.usize(..3)).take(rng.usize(1..9)).collect(),
        3 => fixed[rng.usize(..fixed.len())].to_owned(),
        4 => format!("({}|{})", inner(rng), inner(rng)),
        5 => format!("(?:{}){}", inner(rng), ["?", "*", "+", "{2}", "{1,3}", "{0}"][rng.usize(..6)]),
        _ => inner(rng) + &inner(rng),
    }
}

fn options(regex: bool, ignore_case: bool) -> Options {
    let mut options = Options::default();
    (options.regex, options.ignore_case) = (regex, ignore_case);
    options
}

fn compiled(source: &str, options: &Options) -> Regex {
    RegexBuilder::new(source).case_insensitive(options.ignore_case).multi_line(true).crlf(true).build().unwrap()
}

/// The matches and the counts, by the `regex` crate.
fn expected(documents: &[(u64, &[u8])], patterns: &[String], options: &Options) -> (Vec<Found>, Vec<u64>) {
    let sources: Vec<_> =
        patterns.iter().map(|text| if options.regex { text.clone() } else { regex::escape(text) }).collect();
    let any = compiled(&sources.iter().map(|source| format!("(?:{source})")).collect::<Vec<_>>().join("|"), options);
    let each: Vec<_> = sources.iter().map(|source| compiled(source, options)).collect();
    let mut found = Vec::new();
    for &(ordinal, text) in documents {
        for range in any.find_iter(text).map(|one| one.range()).take(if options.first_only { 1 } else { usize::MAX }) {
            let is_here = |one: &Regex| one.find_at(text, range.start).is_some_and(|one| one.start() == range.start);
            found.push((ordinal, each.iter().position(is_here).unwrap(), range.start as u64..range.end as u64));
        }
    }
    (found, each.iter().map(|one| documents.iter().filter(|(_, text)| one.is_match(text)).count() as u64).collect())
}

fn found(search: &Search, set: &ArchiveSet) -> Vec<Found> {
    search.matches(set).unwrap().map(Result::unwrap).map(|one| (one.ordinal, one.pattern, one.bytes)).collect()
}

#[track_caller]
fn check(set: &ArchiveSet, documents: &[(u64, &[u8])], patterns: &[String], options: Options) -> usize {
    let (matches, counts) = expected(documents, patterns, &options);
    let search = Search::new(patterns, options).unwrap();
    assert!(found(&search, set) == matches, "{patterns:?} {search:?} {:?}", set.archives()[0].info().unwrap().models);
    assert_eq!(search.count(set, || true).unwrap(), counts, "{patterns:?} {search:?}");
    matches.len()
}

fn numbered(texts: &[Vec<u8>]) -> Vec<(u64, &[u8])> {
    (0..).zip(texts.iter().map(Vec::as_slice)).collect()
}

#[test]
fn every_codec_and_width_gives_the_matches_of_the_decoded_text() {
    let (mut rng, mut with_matches, mut without) = (fastrand::Rng::with_seed(15), 0, 0);
    for coding in every_coding() {
        let texts = texts(&mut rng);
        let set = (&archive_of(coding, &texts)).into();
        for round in 0..12 {
            let mut options = options(round % 2 == 0, round % 3 == 0);
            options.first_only = round == 7;
            let pattern = |_| match (options.regex, rng.bool()) {
                (true, _) => expression(&mut rng, &texts, 0),
                (false, true) => literal(&mut rng, &texts),
                (false, false) => RARE[rng.usize(..RARE.len())].to_owned(),
            };
            let patterns: Vec<_> = (0..if round < 9 { 1 } else { 3 }).map(pattern).collect();
            *(if check(&set, &numbered(&texts), &patterns, options) > 0 { &mut with_matches } else { &mut without }) +=
                1;
        }
    }
    assert!(with_matches > 300 && without > 20, "{with_matches} {without}");
}

#[test]
fn many_literals_that_overlap_repeat_and_begin_each_other() {
    let mut rng = fastrand::Rng::with_seed(16);
    let texts = texts(&mut rng);
    let set = (&archive_of(BuildOptions::default(), &texts)).into();
    for (round, shortest) in [1, 1, 9, 9, 20, 50, 50].into_iter().enumerate() {
        let mut patterns: Vec<String> = RARE.iter().map(|rare| rare.to_string()).collect();
        while patterns.len() < 120 {
            let whole = literal(&mut rng, &texts);
            let start: String = whole.chars().take(rng.usize(1..=whole.len())).collect();
            patterns.extend([whole.to_uppercase(), whole, start].into_iter().filter(|text| text.len() >= shortest));
        }
        rng.shuffle(&mut patterns);
        assert!(check(&set, &numbered(&texts), &patterns, options(false, round % 2 == 1)) > 20);
    }
}

#[test]
fn a_set_with_replaced_documents_sparse_fields_and_either_storage() {
    let (mut rng, folder) = (fastrand::Rng::with_seed(17), tempfile::tempdir().unwrap());
    let (paths, texts) = (["a", "b"].map(|name| folder.path().join(name)), texts(&mut rng));
    for (path, ids) in paths.iter().zip([0..150, 100..180]) {
        let mut options = BuildOptions::default();
        options.on_duplicate = OnDuplicate::Last;
        write(path, options, |builder| {
            for text in &texts {
                let title = [Value::Bytes(&texts[rng.usize(..200)]), Value::Json("[\"Zymurgy\"]")];
                let mut fields = vec![("text", Value::Bytes(text)), ("title", title[rng.usize(..2)])];
                fields.truncate(rng.usize(1..=2));
                builder.add_record(&rng.u32(ids.clone()).to_string(), &fields).unwrap();
            }
        });
    }
    for (opening, field) in [(Default::default(), "text"), (Default::default(), "title"), (by_reads(1 << 16), "title")]
    {
        let (set, mut current) = (ArchiveSet::open_with(&paths, &opening).unwrap(), Vec::new());
        for ordinal in 0..set.len() {
            let (archive, own) = set.locate(ordinal).unwrap();
            let (document, mut text) = (archive.document(own).unwrap(), Vec::new());
            if let Some(field) = document.field(field).unwrap()
                && set.find(&document.id().unwrap()).unwrap() == Some(ordinal)
            {
                field.read_into(&mut text).unwrap();
                current.push((ordinal, text));
            }
        }
        let documents: Vec<_> = current.iter().map(|(ordinal, text)| (*ordinal, &text[..])).collect();
        for pattern in ["Zymurgy", "hogsheads of", "^", "e"] {
            let mut options = options(true, false);
            options.field = Some(field.to_owned());
            assert!(check(&set, &documents, &[pattern.to_owned()], options) > 0);
        }
    }
}

#[test]
fn a_long_search_pauses_in_order_and_goes_on_from_any_position() {
    let mut rng = fastrand::Rng::with_seed(18);
    let mut texts: Vec<_> = (0..40).map(|_| prose(&mut rng, 150_000).into_bytes()).collect();
    texts[1] = b"ab".repeat(100_000);
    let set: ArchiveSet = (&archive_of(coding(Codec::Stt, |_| ()), &texts)).into();
    let (mut many_threads, patterns) = (options(true, false), ["a".to_owned()]);
    many_threads.threads = 5.try_into().ok();
    assert!(check(&set, &numbered(&texts), &patterns, many_threads) > 300_000);
    assert!(matches!(Search::new(&patterns, Options::default()).unwrap().count(&set, || false), Err(Error::Cancelled)));

    let set: ArchiveSet = (&archive_of(BuildOptions::default(), &["aa é a", "", "b", "Ka"])).into();
    let many: Vec<_> = (0..900).map(|number| format!("z{number}")).chain(["k".into(), "A".into()]).collect();
    for patterns in [vec!["a*".to_owned()], vec!["a".to_owned()], many] {
        let search = Search::new(&patterns, options(true, true)).unwrap();
        let (mut from, mut one_by_one) = (Some(Position::default()), Vec::new());
        while let Some(position) = from {
            let visit = |part: &mut Vec<Found>, hit: tunstore::Result<&mut Hit>| {
                part.push(hit.map(|hit| (hit.ordinal(), hit.pattern(), hit.bytes())).unwrap());
                false
            };
            let mut run = search.run(&set, position, visit).unwrap();
            one_by_one.extend(run.next().unwrap());
            from = run.reached();
        }
        assert!(one_by_one.len() > 3 && one_by_one == found(&search, &set), "{one_by_one:?}");
    }
}

#[test]
fn damage_is_reported_and_loses_only_its_documents() {
    let mut rng = fastrand::Rng::with_seed(19);
    let texts: Vec<_> = (0..300).map(|_| prose(&mut rng, 900) + "Zymurgy").collect();
    let mut bytes = bytes_of(BuildOptions::default(), |builder| {
        (0..).zip(&texts).for_each(|(id, text)| builder.add(&format!("{id}"), text).unwrap())
    });
    let middle = bytes.len() * 2 / 3;
    bytes[middle] ^= 1;
    let archive = Archive::from_bytes(bytes).unwrap();
    let sound: Vec<_> = (0..300).map(|ordinal| text(&archive, ordinal).ok().map(|_| ordinal)).collect();
    assert!(sound.contains(&None) && sound.contains(&Some(0)));
    let search = Search::new(&["Zymurgy"], Options::default()).unwrap();
    assert!(search.matches(&archive).unwrap().map(|one| one.ok().map(|one| one.ordinal)).eq(sound));
    let absent = Search::new(&["Kilderkin"], Options::default()).unwrap();
    assert!(matches!(absent.count(&archive, || true), Err(Error::Damaged { .. })));
}

#[test]
fn both_format_versions_and_bad_requests() {
    for version in [1, 2] {
        let archive = Archive::open(golden(version, "phrase")).unwrap();
        let texts: Vec<_> = (0..archive.len()).map(|ordinal| text(&archive, ordinal).unwrap()).collect();
        let longest = String::from_utf8_lossy(texts.iter().max_by_key(|text| text.len()).unwrap());
        let pattern = longest.chars().skip(100).take(20).collect();
        assert!(check(&(&archive).into(), &numbered(&texts), &[pattern], Options::default()) > 0);

        let mut options = Options::default();
        options.field = Some("titel".to_owned());
        assert!(Search::new(&["a"], options).unwrap().matches(&archive).is_err());
        let none = Search::new(&[""; 0], Options::default()).unwrap();
        assert_eq!((none.matches(&archive).unwrap().count(), none.count(&archive, || true).unwrap()), (0, vec![]));
    }
    for bad in ["(", r"\w{1000}{1000}"] {
        assert!(matches!(Search::new(&[bad], options(true, false)), Err(Error::Options(_))));
    }
}
