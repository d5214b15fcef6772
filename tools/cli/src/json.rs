//! Records as JSON, the same for `get --json`, `export` and the server.

use anyhow::{Result, anyhow};
use tunstore::{Archive, Context, Nested, Value};

use crate::shape::Selection;

pub fn push_string(out: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(out, text).expect("a Vec takes any string");
}

/// Appends one object, or nothing if there is an error. Fields that were taken out of a nested record go back there.
pub fn push_record<'a>(
    out: &mut Vec<u8>,
    archive: &'a Archive,
    id: &'a str,
    fields: impl Iterator<Item = (&'a str, Value<'a>)> + Clone,
) -> Result<()> {
    let start = out.len();
    push_object(out, &archive.nest(id, fields)).map_err(|name| {
        out.truncate(start);
        anyhow!("the field {name:?} of {id:?} is not UTF-8, which JSON cannot carry; plain `get` and `export --format files` or parquet give its bytes, and `export --not-utf8 replace` or skip goes on")
    })
}

/// An error is the name of a field that is not UTF-8.
type Pushed<'a> = Result<(), &'a str>;

fn push_key(out: &mut Vec<u8>, is_first: bool, key: &str) {
    out.push(if is_first { b'{' } else { b',' });
    push_string(out, key);
    out.push(b':');
}

fn push_value<'a>(out: &mut Vec<u8>, name: &'a str, value: Value) -> Pushed<'a> {
    match value {
        // A line break can only be white space there.
        Value::Json(json) => out.extend(json.bytes().filter(|byte| !b"\r\n".contains(byte))),
        _ => push_string(out, std::str::from_utf8(value.as_bytes()).map_err(|_| name)?),
    }
    Ok(())
}

/// The object is never empty.
fn push_object<'a>(out: &mut Vec<u8>, members: &[(&str, Nested<'a>)]) -> Pushed<'a> {
    for (number, (key, member)) in members.iter().enumerate() {
        push_key(out, number == 0, key);
        match member {
            Nested::Value(name, value) => push_value(out, name, *value)?,
            Nested::Object(inner) => push_object(out, inner)?,
        }
    }
    out.push(b'}');
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    /// JSON values as they came, with any `NaN` and `Infinity`.
    Stored,
    /// As RFC 8259 has it, which is all that a browser parses.
    Strict,
}

/// Puts `null` for each number that is not finite. What is still no JSON becomes a string.
fn make_strict(json: &mut Vec<u8>) {
    let is_strict = |json: &[u8]| serde_json::from_slice::<serde::de::IgnoredAny>(json).is_ok();
    if is_strict(json) {
        return;
    }
    let mut strict = Vec::new();
    let mut rest = &json[..];
    let mut in_string = false;
    while let [byte, after @ ..] = rest {
        let word = ["NaN", "Infinity", "-Infinity"].iter().find_map(|word| rest.strip_prefix(word.as_bytes()));
        let (kept, next) = match (byte, word) {
            (_, Some(after)) if !in_string => (&b"null"[..], after),
            (b'\\', _) if !after.is_empty() => rest.split_at(2),
            _ => rest.split_at(1),
        };
        in_string ^= *byte == b'"';
        strict.extend_from_slice(kept);
        rest = next;
    }
    if !is_strict(&strict) {
        strict.clear();
        push_string(&mut strict, &String::from_utf8_lossy(json));
    }
    *json = strict;
}

/// Appends an object with the id and some values. A passage of a JSON value is a string.
pub fn push_selection(
    out: &mut Vec<u8>,
    archive: &Archive,
    id: &str,
    selection: &Selection,
    dialect: Dialect,
) -> Result<()> {
    let mut texts = Vec::new();
    for (name, field) in &selection.fields {
        let is_json = field.is_json() && selection.passage.is_none();
        let mut text = selection.read(field)?;
        if is_json && dialect == Dialect::Strict {
            make_strict(&mut text);
        }
        texts.push((*name, is_json, text));
    }
    let values = texts.iter().map(|(name, is_json, text)| {
        let json = std::str::from_utf8(text).ok().filter(|_| *is_json);
        (*name, json.map_or(Value::Bytes(text), Value::Json))
    });
    push_record(out, archive, id, values)
}

/// `id` is the name that was asked for.
pub fn push_context(out: &mut Vec<u8>, id: &str, context: &Context) {
    push_key(out, true, "id");
    push_string(out, id);
    push_key(out, false, "ids");
    serde_json::to_writer(&mut *out, &context.ids).expect("a Vec takes any strings");
    push_key(out, false, "text");
    push_string(out, &context.text);
    out.extend(format!(r#","start":{},"end":{}}}"#, context.chars.start, context.chars.end).bytes());
}

/// As `grep --json` and `GET /search` give it.
pub fn match_as_json(hit: &mut tunstore::search::Hit, tells_pattern: bool) -> tunstore::Result<serde_json::Value> {
    let bytes = hit.bytes();
    let chars = hit.chars().map(|chars| [chars.start, chars.end]);
    let mut object = serde_json::json!({
        "id": hit.id()?, "field": hit.field(), "bytes": [bytes.start, bytes.end], "chars": chars, "snippet": hit.snippet()
    });
    if tells_pattern {
        object["pattern"] = hit.pattern().into();
    }
    Ok(object)
}
