//! Records as JSON, the same for `get --json`, `export` and the server.

use std::io::{self, Write};

use anyhow::{Result, bail};
use serde::Serialize;
use tunstore::internal::Selection;
use tunstore::{Archive, Context, Nested, Value};

pub fn push_string(out: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(out, text).expect("a Vec takes any string");
}

pub fn write(out: &mut impl Write, value: &(impl Serialize + ?Sized)) -> io::Result<()> {
    Ok(serde_json::to_writer(out, value)?)
}

/// Appends one object, or nothing if there is an error. Fields that were taken out of a nested record go back there.
pub fn push_record<'a>(
    out: &mut Vec<u8>,
    archive: &'a Archive,
    id: &'a str,
    fields: impl Iterator<Item = (&'a str, Value<'a>)> + Clone,
) -> Result<()> {
    let start = out.len();
    write_object(out, id, &archive.nest(id, fields)).inspect_err(|_| out.truncate(start))
}

pub fn write_key(out: &mut impl Write, is_first: bool, key: &str) -> io::Result<()> {
    out.write_all(if is_first { b"{" } else { b"," })?;
    write(out, key)?;
    out.write_all(b":")
}

/// Writes stored JSON on one line. A line break can only be white space there.
pub fn write_stored(out: &mut impl Write, json: &str) -> io::Result<()> {
    json.as_bytes().split(|byte| b"\r\n".contains(byte)).try_for_each(|line| out.write_all(line))
}

fn write_value(out: &mut impl Write, id: &str, name: &str, value: Value) -> Result<()> {
    if let Value::Json(json) = value {
        return Ok(write_stored(out, json)?);
    }
    let Ok(text) = std::str::from_utf8(value.as_bytes()) else {
        bail!(
            "the field {name:?} of {id:?} is not UTF-8, which JSON cannot carry; plain `get` and `export --format \
             files` or parquet give its bytes, and `export --not-utf8 replace` or skip goes on"
        );
    };
    Ok(write(out, text)?)
}

/// The object is never empty. `id` is that of its record.
fn write_object(out: &mut impl Write, id: &str, members: &[(&str, Nested)]) -> Result<()> {
    for (number, (key, member)) in members.iter().enumerate() {
        write_key(out, number == 0, key)?;
        match member {
            Nested::Value(name, value) => write_value(out, id, name, *value)?,
            Nested::Object(inner) => write_object(out, id, inner)?,
        }
    }
    Ok(out.write_all(b"}")?)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    /// JSON values as they came, with any `NaN` and `Infinity`.
    Stored,
    /// As RFC 8259 has it, which is all that a browser parses.
    Strict,
}

/// Puts `null` for each number that is not finite. If that still makes no JSON, it leaves a string and returns false.
fn make_strict(json: &mut Vec<u8>) -> bool {
    let is_strict = |json: &[u8]| serde_json::from_slice::<serde::de::IgnoredAny>(json).is_ok();
    if is_strict(json) {
        return true;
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
    let is_mended = is_strict(&strict);
    *json = if is_mended { strict } else { String::from_utf8_lossy(json).into_owned().into_bytes() };
    is_mended
}

/// Writes an object with the id and some values. A passage of a JSON value is a string. After an error, a part of it may have
/// been written.
pub fn write_selection(
    out: &mut impl Write,
    archive: &Archive,
    id: &str,
    selection: &Selection,
    dialect: Dialect,
) -> Result<()> {
    let mut texts = Vec::new();
    for (place, (name, field)) in selection.fields.iter().enumerate() {
        let mut is_json = field.is_json() && selection.passage_at(place).is_none();
        let mut text = selection.read(place)?;
        if is_json && dialect == Dialect::Strict {
            is_json = make_strict(&mut text);
        }
        texts.push((*name, is_json, text));
    }
    let values = texts.iter().map(|(name, is_json, text)| {
        let json = std::str::from_utf8(text).ok().filter(|_| *is_json);
        (*name, json.map_or(Value::Bytes(text), Value::Json))
    });
    write_object(out, id, &archive.nest(id, values))
}

/// `id` is the name that was asked for.
pub fn write_context(out: &mut impl Write, id: &str, context: &Context) -> io::Result<()> {
    write_key(out, true, "id")?;
    write(out, id)?;
    write_key(out, false, "ids")?;
    write(out, &context.ids)?;
    write_key(out, false, "text")?;
    write(out, &context.text)?;
    write!(out, r#","start":{},"end":{}}}"#, context.chars.start, context.chars.end)
}

/// As `grep --json` and `GET /search` give it.
pub fn match_as_json(
    hit: &mut tunstore::search::Hit,
    tells_pattern: bool,
    tells_address: bool,
) -> tunstore::Result<serde_json::Value> {
    let bytes = hit.bytes();
    let chars = hit.chars().map(|chars| [chars.start, chars.end]);
    let mut object = serde_json::json!({
        "id": hit.id()?, "field": hit.field(), "bytes": [bytes.start, bytes.end], "chars": chars, "snippet": hit.snippet()
    });
    if tells_address {
        object["address"] = hit.address()?.into();
    }
    if tells_pattern {
        object["pattern"] = hit.pattern().into();
    }
    Ok(object)
}
