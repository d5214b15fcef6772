//! Where the records of a JSON file are, judged by its start.

use super::lists::{is_record, is_turn};
use super::parents::id_name;
use crate::ingest::Format;
use crate::ingest::object::{Nesting, Part, parts};
use crate::ingest::roles::{Wanted, is_prose};
use crate::ingest::settings::Settings;

/// Keys under which an API or a dump puts its records.
const WRAPPER_KEYS: [&str; 10] =
    ["data", "results", "items", "records", "documents", "docs", "rows", "hits", "passages", "corpus"];
const DEEPEST_WRAPPER: usize = 3;
/// An object with more keys than this, all with strings, is no record.
const MOST_FIELDS: usize = 24;
/// A string of this size is a text, and more than a title or a remark.
const TEXT_BYTES: usize = 200;
const PARTS_JUDGED: usize = 1000;

#[derive(PartialEq)]
pub(super) enum Shape {
    /// Objects one after another, in arrays or not.
    Records,
    /// The array, or the object from id to record, that these keys lead to.
    At(Vec<String>),
    /// Lists one after another, each of which is a record. They may lie in one array.
    Lists { are_wrapped: bool },
    /// An array of arrays of objects, where either of the two could be the records.
    Unclear,
    /// As pandas saves a frame unless told otherwise.
    ByColumn,
}

fn is_object(part: &Part) -> bool {
    part.value.starts_with(b"{")
}

fn is_string(part: &Part) -> bool {
    part.value.starts_with(b"\"")
}

fn first_object(start: &[u8]) -> &[u8] {
    start.strip_prefix(b"[").map_or(start, <[u8]>::trim_ascii_start)
}

pub(in crate::ingest::formats) fn first_names(start: &[u8]) -> Vec<String> {
    parts(first_object(start)).take(64).map(|part| part.key.into_owned()).collect()
}

/// Whether an object has a field that could be the text, itself or one level down.
fn has_text(object: &[u8], wanted: &Wanted) -> bool {
    let is_text = |part: &Part| wanted.could_be_text(&part.key);
    parts(object).any(|part| {
        is_text(&part) || (is_object(&part) && parts(part.value).any(|inner| is_text(&inner) && is_string(&inner)))
    })
}

/// How many bytes stand before the JSON in a script such as `window.YTD.tweets.part0 = [...]`. It is 0 for any other file.
pub(super) fn assignment_len(start: &[u8]) -> usize {
    let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_$. []'\"".contains(byte);
    let len = match start.iter().take_while(is_in_name).count() {
        _ if start.starts_with(b"export default ") => b"export default ".len(),
        name if start.get(name) == Some(&b'=') && start[0].is_ascii_alphabetic() => name + 1,
        _ => return 0,
    };
    if matches!(start[len..].trim_ascii_start(), [b'[' | b'{', ..]) { len } else { 0 }
}

pub(in crate::ingest::formats) fn has_lists_as_lines(start: &[u8]) -> bool {
    start.starts_with(b"[") && is_record(start)
}

/// Whether the first object has a list of ids beside the records at a path, or may have one past the end of `start`.
pub(super) fn may_have_parallel_lists(start: &[u8], path: &[String], wanted: &Wanted) -> bool {
    let mut members: Vec<Part> = parts(first_object(start)).take(PARTS_JUDGED).collect();
    let Some((last, outer)) = path.split_last() else { return false };
    for key in outer {
        let Some(inner) = members.iter().find(|part| part.key == *key) else { return false };
        members = parts(first_object(inner.value)).take(PARTS_JUDGED).collect();
    }
    let is_list = |part: &&Part| part.value.starts_with(b"[");
    let has_strings = |part: &Part| parts(part.value).next().is_some_and(|first| is_string(&first));
    let is_cut_list_of_texts = |part: &Part| part.key == *last && !part.is_whole && has_strings(part);
    members.iter().filter(is_list).any(|part| id_name(&part.key, wanted).is_some() || is_cut_list_of_texts(part))
}

/// The key of the longest value in the first object, among those of which `is_wanted` holds.
pub(super) fn longest_key(start: &[u8], is_wanted: impl Fn(&[u8]) -> bool) -> Option<String> {
    let members = parts(start).take(PARTS_JUDGED).filter(|part| is_wanted(part.value));
    members.max_by_key(|part| part.value.len()).map(|part| part.key.into_owned())
}

pub(super) fn is_wrapper_key(key: &str) -> bool {
    WRAPPER_KEYS.contains(&&*key.to_ascii_lowercase())
}

/// `start` is a file's first bytes. `is_lines` says that the file is known to have a record on each line.
pub(super) fn shape(start: &[u8], is_lines: bool, wanted: &Wanted) -> Shape {
    let end = Nesting::default().find_end(start);
    let is_followed = end.is_some_and(|end| !matches!(start[end..].trim_ascii(), b"" | b";"));
    if has_lists_as_lines(start) && (is_followed || is_lines) {
        return Shape::Lists { are_wrapped: false };
    } else if start.starts_with(b"[") && has_lists_as_lines(first_object(start)) {
        return Shape::Lists { are_wrapped: true };
    } else if start.starts_with(b"[") && first_object(start).starts_with(b"[") {
        return Shape::Unclear;
    } else if !start.starts_with(b"{") || is_followed {
        return Shape::Records;
    }
    let members: Vec<_> = parts(start).take(PARTS_JUDGED).collect();
    if is_by_column(&members, wanted) {
        return Shape::ByColumn;
    }
    find_records(&members, wanted, 0).map_or(Shape::Records, Shape::At)
}

fn is_by_column(members: &[Part], wanted: &Wanted) -> bool {
    let is_number = |key: &str| !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_digit());
    let has_row_numbers = |part: &Part| {
        let mut cells = parts(part.value).take(8).peekable();
        is_object(part) && cells.peek().is_some() && cells.all(|cell| is_number(&cell.key) && !is_object(&cell))
    };
    let keys = |part: &Part| parts(part.value).take(2).map(|cell| cell.key.into_owned()).collect::<Vec<_>>();
    let is_named = |part: &Part| wanted.could_be_text(&part.key) || wanted.could_be_id(&part.key);
    let have_same_index = members.len() > 1
        && members.iter().all(|part| is_object(part) && keys(part) == keys(&members[0]))
        && members.iter().any(is_named);
    let are_lists =
        members.iter().all(|part| part.value.starts_with(b"[") && !parts(part.value).any(|cell| is_object(&cell)));
    let is_split = ["columns", "index"].iter().all(|key| members.iter().any(|part| part.key == *key));
    let is_wrapper = matches!(members, [only] if only.is_whole && !is_named(only))
        || members.iter().any(|part| WRAPPER_KEYS.contains(&&*part.key));
    let are_numbered =
        members.iter().all(has_row_numbers) && !is_wrapper && !members.iter().all(|part| is_number(&part.key));
    !members.is_empty()
        && (are_numbered
            || have_same_index
            || (are_lists && (is_split || members.len() > 1 && members.iter().any(is_named))))
}

/// The keys from an object to the records in it; none if it maps ids to them. `None` if it is a record itself.
fn find_records(members: &[Part], wanted: &Wanted, depth: usize) -> Option<Vec<String>> {
    let is_own = |part: &Part| wanted.could_be_text(&part.key) || wanted.could_be_id(&part.key);
    let size = |part: &Part| if part.is_whole { part.value.len() } else { usize::MAX / PARTS_JUDGED };
    // pandas describes a table in `schema`, which can be larger than a few rows of `data`.
    let has_data = members.iter().any(|part| part.key == "data" && part.value.starts_with(b"["));
    let largest = members.iter().filter(|part| !(has_data && part.key == "schema")).max_by_key(|part| size(part))?;
    let is_usual = is_wrapper_key(&largest.key);
    // A reply may have an id of its own, and a large dictionary may have the word `text`.
    let is_record = members.iter().any(|part| is_own(part) && !(is_usual && wanted.could_be_id(&part.key)));
    if is_record && members.len() <= 4 * MOST_FIELDS {
        return None;
    } else if is_map(members) {
        return Some(Vec::new());
    }
    // A paper has a text of its own beside its references. A dataset's description is far smaller than its records.
    let is_own_text =
        |part: &Part| is_string(part) && is_prose(part.value) && size(part) >= TEXT_BYTES.max(size(largest) / 10);
    if !is_usual && members.iter().any(is_own_text) {
        return None;
    }
    let is_most = 2 * size(largest) >= members.iter().map(size).sum::<usize>();
    let inner: Vec<_> = parts(largest.value).take(PARTS_JUDGED).collect();
    let mut path = if is_object(largest) {
        (depth + 1 < DEEPEST_WRAPPER).then(|| find_records(&inner, wanted, depth + 1))??
    } else {
        let first = inner.first().filter(|first| is_object(first))?;
        let has_id = parts(first.value).any(|part| wanted.could_be_id(&part.key));
        let is_chat = parts(first.value).any(|part| part.key == "role");
        let has_records = (has_id || (members.len() == 1 && !is_chat)) && !is_turn(first.value);
        (is_usual || has_records).then(Vec::new)?
    };
    path.insert(0, largest.key.to_string());
    (is_most || is_usual).then_some(path)
}

/// Whether an object's keys are ids: its values are all strings or all objects alike, and its keys are many or numbered.
fn is_map(members: &[Part]) -> bool {
    let are_numbered = members.iter().all(|part| part.key.bytes().any(|byte| byte.is_ascii_digit()));
    let is_text_or_null = |part: &Part| is_string(part) || part.value.starts_with(b"null");
    if members.iter().all(is_text_or_null) {
        let are_all_prose = members.len() > 4 && members.iter().all(|part| is_prose(part.value));
        return are_numbered || are_all_prose || members.len() > MOST_FIELDS;
    }
    let first_key = parts(members[0].value).next().map(|part| part.key);
    let is_alike = |part: &Part| !part.is_whole || parts(part.value).any(|inner| Some(inner.key) == first_key);
    members.iter().all(is_object) && (are_numbered || (members.len() > 1 && members.iter().all(is_alike)))
}

/// The format, if a file that begins so is a collection in JSON.
pub(in crate::ingest::formats) fn recognise(
    start: &[u8],
    is_whole: bool,
    extension: &str,
    is_named: bool,
    settings: &Settings,
) -> Option<Format> {
    if extension == "js" && is_named {
        return is_script_of_records(start).then_some(Format::Json);
    }
    let object = first_object(start);
    let wanted = &settings.wanted;
    let has_key = object.strip_prefix(b"{").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"\""));
    let is_lines = matches!(extension, "jsonl" | "ndjson");
    let is_given = is_lines || (is_named && (extension == "json" || (extension.is_empty() && has_key)));
    let could_be = has_key && (["json", ""].contains(&extension) || (is_named && extension == "txt"));
    let is_reshaped = could_be && shape(start, false, wanted) != Shape::Records;
    let end = Nesting::default().find_end(object);
    let is_sound = end.is_some() || !is_whole;
    // Settings and manifests are JSON too. A collection has a text by name, or has sentences and more than one record.
    let is_several = is_several(start);
    let is_collection = has_key && is_sound && is_named_text(object, wanted, extension)
        || could_be && (settings.options.records.is_some() || (is_reshaped && has_prose(start)))
        || (could_be || is_named) && has_key && is_several && has_prose(start)
        || is_named && ["", "txt"].contains(&extension) && are_lists_of_prose(start, wanted);
    (is_given || is_collection).then(|| if is_reshaped { Format::Json } else { layout(start, extension != "json") })
}

/// Whether a second object follows the first.
fn is_several(start: &[u8]) -> bool {
    let object = first_object(start);
    let end = Nesting::default().find_end(object);
    end.is_some_and(|end| object[end..].iter().find(|byte| !b", \t\r\n".contains(byte)) == Some(&b'{'))
}

fn has_prose(start: &[u8]) -> bool {
    start.split(|&byte| byte == b'"').take(2000).any(is_sentence)
}

/// A log may begin with a bracket too, so the first list must be sound JSON.
fn are_lists_of_prose(start: &[u8], wanted: &Wanted) -> bool {
    let Shape::Lists { are_wrapped } = shape(start, false, wanted) else { return false };
    let lists = if are_wrapped { first_object(start) } else { start };
    let Some(end) = Nesting::default().find_end(lists) else { return false };
    let is_followed = matches!(lists[end..].trim_ascii_start(), [b'[' | b',' | b']', ..]);
    is_followed && serde_json::from_slice::<serde::de::IgnoredAny>(&lists[..end]).is_ok() && has_prose(&lists[..end])
}

/// Whether a script does nothing but give a name to JSON that has text in it. One that is cut short counts, and then fails.
fn is_script_of_records(start: &[u8]) -> bool {
    let json = start[assignment_len(start)..].trim_ascii_start();
    let is_all = Nesting::default().find_end(json).is_none_or(|end| matches!(json[end..].trim_ascii(), b"" | b";"));
    is_all && parts(first_object(json)).next().is_some() && first_object(json).starts_with(b"{") && has_prose(json)
}

/// Whether a file that is stored whole looks as if `--format json` had been meant.
pub(in crate::ingest::formats) fn may_hold_records(start: &[u8], wanted: &Wanted) -> bool {
    let has_turns = |part: Part| part.value.starts_with(b"[") && is_turn(first_object(part.value));
    let is_conversation = start.starts_with(b"{") && parts(start).take(PARTS_JUDGED).any(has_turns);
    let are_objects = first_object(start).starts_with(b"{") && !first_names(start).is_empty() && is_several(start);
    is_conversation
        || (are_objects && has_prose(start))
        || are_lists_of_prose(start, wanted)
        || (assignment_len(start) > 0 && is_script_of_records(start))
}

fn is_sentence(piece: &[u8]) -> bool {
    piece.first().is_some_and(|byte| !b":,]}".contains(byte)) && is_prose(piece)
}

/// In a file that is not called JSON, only a name at the top counts.
fn is_named_text(object: &[u8], wanted: &Wanted, extension: &str) -> bool {
    if ["json", ""].contains(&extension) {
        has_text(object, wanted)
    } else {
        parts(object).any(|part| wanted.could_be_text(&part.key))
    }
}

/// JSON Lines, unless the first line holds less or more than one object.
fn layout(start: &[u8], is_likely_lines: bool) -> Format {
    let mut lines = start.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let first = lines.next().unwrap_or_default();
    let second = lines.next();
    let is_lines = match Nesting::default().find_end(first) {
        _ if first.starts_with(b"[") => false,
        Some(end) => !first[end..].trim_ascii_start().starts_with(b"{"),
        // A first line that is broken, or longer than the head.
        None => second.map_or(is_likely_lines, |second| second.starts_with(b"{")),
    };
    if is_lines { Format::Jsonl } else { Format::Json }
}
