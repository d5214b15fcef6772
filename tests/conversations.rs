//! Paths with brackets, on random conversations: fetching, searching, splitting and citing agree with a parsed copy.

use fastrand::Rng;
use serde_json::{Value as Json, json};
use tunstore::search::{Hit, Match, Options, Position, Search};
use tunstore::{Archive, ArchiveSet, Batch, BuildOptions, Builder, Codec, Error, SplitOptions, Value};

const WORDS: [&str; 12] = [
    "the ",
    "cask ",
    "holds ",
    "wine, ",
    "\"quoted\" ",
    "line\n",
    "déjà ",
    "樽",
    "🍷",
    "a/b ",
    "back\\slash ",
    "<tag> ",
];
const RARE: &str = "kilderkin \"of\" crème";

fn text(rng: &mut Rng) -> String {
    let mut text: String = (0..rng.usize(..60)).map(|_| rng.choice(WORDS).unwrap()).collect();
    if rng.usize(..100) == 0 {
        text += RARE;
    }
    text
}

fn turn(rng: &mut Rng) -> Json {
    let content = match rng.usize(..8) {
        0 => Json::Null,
        1 => json!([{"text": text(rng)}, {"a": {"b": text(rng)}, "a.b": text(rng), "50% & #": text(rng)}]),
        _ => json!(text(rng)),
    };
    json!({"content": content, "role": rng.choice(["user", "assistant", "tool"]).unwrap()})
}

/// As some program might write it. One in `rarity` of the characters that need no escape gets one all the same.
fn spelled(value: &Json, rarity: usize, rng: &mut Rng) -> String {
    let escapes_all_but_ascii = rng.bool();
    let parts = |parts: Vec<String>| parts.join(", ");
    match value {
        Json::Array(items) => format!("[{}]", parts(items.iter().map(|item| spelled(item, rarity, rng)).collect())),
        Json::Object(members) => {
            let member = |(key, value)| format!("{}: {}", json!(key), spelled(value, rarity, rng));
            format!("{{ {} }}", parts(members.iter().map(member).collect()))
        }
        Json::String(text) => {
            let mut json = String::from('"');
            for character in text.chars() {
                if (escapes_all_but_ascii && !character.is_ascii()) || rng.usize(..rarity) == 0 {
                    for unit in character.encode_utf16(&mut [0; 2]) {
                        json += &if rng.bool() { format!("\\u{unit:04x}") } else { format!("\\u{unit:04X}") };
                    }
                } else {
                    let quoted = json!(character).to_string();
                    json += &if character == '/' { "\\/".into() } else { quoted[1..quoted.len() - 1].to_owned() };
                }
            }
            json + "\""
        }
        other => other.to_string(),
    }
}

fn collection(seed: u64, codec: Codec) -> (Vec<Vec<Json>>, ArchiveSet) {
    let mut rng = Rng::with_seed(seed);
    let chats: Vec<Vec<Json>> = (0..300).map(|_| (0..rng.usize(..9)).map(|_| turn(&mut rng)).collect()).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tun");
    let mut options = BuildOptions::default();
    options.coding.codec = codec;
    options.text_field = Some("messages".into());
    let mut builder = Builder::create(&path, options).unwrap();
    for (id, turns) in chats.iter().enumerate() {
        let rarity = if id % 4 == 0 { 10 } else { usize::MAX };
        let json = spelled(&json!(turns), rarity, &mut rng);
        builder.add_record(&format!("c#{id}"), &[("messages", Value::Json(&json))]).unwrap();
    }
    builder.finish().unwrap();
    (chats, ArchiveSet::from(&Archive::load(&path).unwrap()))
}

fn strings_in(value: &Json) -> Vec<&str> {
    match value {
        Json::String(text) => vec![text],
        Json::Array(items) => items.iter().flat_map(strings_in).collect(),
        Json::Object(members) => members.values().flat_map(strings_in).collect(),
        _ => Vec::new(),
    }
}

/// Each string of the turns that have a role, with the ordinal of its conversation.
fn contents<'a>(chats: &'a [Vec<Json>], role: &str) -> Vec<(u64, &'a str)> {
    let mut found = Vec::new();
    for (ordinal, turns) in (0..).zip(chats) {
        for turn in turns.iter().filter(|turn| turn["role"] == role) {
            found.extend(strings_in(&turn["content"]).into_iter().map(|text| (ordinal, text)));
        }
    }
    found
}

fn search(patterns: &[&str], path: &str, ignore_case: bool) -> Search {
    let mut options = Options::default();
    options.field = Some(path.to_owned());
    options.ignore_case = ignore_case;
    Search::new(patterns, options).unwrap()
}

fn fetch(set: &ArchiveSet, address: &str) -> String {
    String::from_utf8(set.passages([address], &Default::default()).unwrap().remove(0).expect(address)).unwrap()
}

#[test]
fn an_index_gives_one_turn_and_items_give_an_array() {
    let (chats, set) = collection(1, Codec::Auto);
    let ordinals: Vec<u64> = (0..set.len()).collect();
    let mut batch = Batch::default();
    let parsed = |value: Value| match value {
        Value::Json(json) => serde_json::from_str(json).unwrap(),
        text => json!(std::str::from_utf8(text.as_bytes()).unwrap()),
    };
    for index in [0, 3, 8, -1, -2, -8isize] {
        set.read_field_batch(&format!("messages[{index}].content"), &ordinals, &mut batch).unwrap();
        for (place, turns) in chats.iter().enumerate() {
            let turn = if index < 0 { turns.len().checked_add_signed(index) } else { Some(index as usize) };
            let expected = turn.and_then(|turn| turns.get(turn)).map(|turn| turn["content"].clone());
            assert_eq!(batch.value(place).map(parsed), expected);
        }
    }
    let path = "messages[role=tool].content";
    set.read_field_batch(path, &ordinals, &mut batch).unwrap();
    for (place, turns) in chats.iter().enumerate() {
        let expected: Json =
            turns.iter().filter(|turn| turn["role"] == "tool").map(|turn| turn["content"].clone()).collect();
        assert_eq!(parsed(batch.value(place).unwrap()), expected);
        let record = set.document(place as u64).unwrap().record(Some(&[path])).unwrap();
        assert_eq!(record.fields().map(|(name, value)| (name, parsed(value))).collect::<Vec<_>>(), [(path, expected)]);
    }
    assert!(matches!(set.document(0).unwrap().field(path), Err(Error::Options(_))));
}

#[test]
fn a_search_sees_each_string_without_its_escapes_and_its_address_gives_the_match() {
    for (seed, codec) in [(2, Codec::Phrase), (3, Codec::PhraseLz), (4, Codec::Lzss)] {
        let (chats, set) = collection(seed, codec);
        for pattern in
            [RARE, "kilderkin", "crème", "\" cr", "line\n樽🍷", "a/b back\\", "樽樽樽", "wine, \"", "<tag> <tag>"]
        {
            let mut expected = Vec::new();
            for (ordinal, text) in contents(&chats, "tool") {
                expected.extend(text.match_indices(pattern).map(|(at, _)| (ordinal, at as u64)));
            }
            assert!(!expected.is_empty(), "{pattern}");
            for (spelling, ignore_case) in [(pattern, false), (&pattern.to_uppercase(), true)] {
                let search = search(&[spelling], "messages[role=tool].content", ignore_case);
                let found: Vec<Match> = search.matches(&set).unwrap().map(Result::unwrap).collect();
                let places: Vec<_> = found.iter().map(|found| (found.ordinal, found.bytes.start)).collect();
                assert_eq!(places, expected, "{spelling:?} in {codec}");
                assert!(found.iter().all(|found| fetch(&set, &found.address) == pattern));
                let mut ordinals: Vec<u64> = expected.iter().map(|(ordinal, _)| *ordinal).collect();
                ordinals.dedup();
                assert_eq!(search.count(&set, || true).unwrap(), [ordinals.len() as u64]);
            }
        }
    }
}

#[test]
fn a_search_goes_on_from_the_position_of_any_hit() {
    let (_, set) = collection(5, Codec::Phrase);
    let search = search(&["🍷🍷", "line\nline"], "messages[]", false);
    let from = |position: Position| -> Vec<(String, Position)> {
        let visit = |part: &mut Vec<_>, hit: tunstore::Result<&mut Hit>| {
            let hit = hit.unwrap();
            part.push((hit.address().unwrap(), hit.position()));
            part.len() < 3
        };
        search.run(&set, position, visit).unwrap().flatten().collect()
    };
    let all = from(Position::default());
    assert!(all.len() > 300);
    for place in (0..40).chain([all.len() - 1]) {
        assert!(from(all[place].1) == all[place + 1..]);
    }
}

#[test]
fn each_string_is_split_alone_and_a_chunks_address_gives_it_back() {
    let (chats, set) = collection(6, Codec::Auto);
    let mut options = SplitOptions::default();
    options.size = 50;
    options.field = Some("messages[role=user].content".into());
    let mut joined = String::new();
    for chunk in set.chunks(options).unwrap().map(Result::unwrap) {
        assert_eq!(fetch(&set, &chunk.address()), chunk.text);
        joined.extend(chunk.text.split_whitespace());
    }
    let expected: String = contents(&chats, "user").into_iter().flat_map(|(_, text)| text.split_whitespace()).collect();
    assert!(joined == expected);
}

#[test]
fn a_malformed_address_is_an_error_and_never_another_text() {
    let (_, set) = collection(7, Codec::Lzw);
    for fragment in
        ["field=a&field=b", "field=a&chars=1..2&bytes=1..2", "field=a&b", "field=50%", "field=%ff", "chars=1..2&x=1"]
    {
        let outcome = set.passages([format!("c#1#{fragment}").as_str()], &Default::default());
        assert!(matches!(outcome, Err(Error::Passage(_))), "{fragment}");
    }
    let mut options = tunstore::PassageOptions::default();
    options.field = Some("messages[1]".into());
    assert!(matches!(set.passages(["c#1#field=messages[0]"], &options), Err(Error::Passage(_))));
}

#[test]
fn the_whole_field_is_searched_as_json_with_advice_where_that_could_hide_a_match() {
    let (_, set) = collection(8, Codec::Phrase);
    for (pattern, could_be_hidden) in
        [("\"quoted\"", true), ("déjà", true), ("a/b", true), ("cask", false), ("a=b", false)]
    {
        let advice = search(&[pattern], "messages", false).advice(&set, "the field");
        assert_eq!(advice.is_some_and(|advice| advice.contains("'messages[].content'")), could_be_hidden, "{pattern}");
        assert_eq!(search(&[pattern], "messages[].content", false).advice(&set, "the field"), None);
    }
    assert_eq!(search(&["\"quoted\""], "messages", false).count(&set, || true).unwrap(), [0]);
}
