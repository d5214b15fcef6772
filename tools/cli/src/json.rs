//! Records as JSON, the same for `get --json`, `export` and the server.

use anyhow::{Result, anyhow};
use tunstore::{Archive, Document, Field, Passage, Value};

pub fn push_string(out: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(out, text).expect("a Vec takes any string");
}

/// Appends one object, or nothing if there is an error. Fields that were taken out of a nested record go back there.
pub fn push_record<'a>(
    out: &mut Vec<u8>,
    archive: &'a Archive,
    id: &'a str,
    fields: impl Iterator<Item = (&'a str, Value<'a>)>,
) -> Result<()> {
    let (start, members) = (out.len(), [(archive.id_field(), Value::from(id))].into_iter().chain(fields));
    let pushed = if archive.has_nested_fields() {
        let members: Vec<_> =
            members.map(|(name, value)| Member { name, keys: archive.keys_of(name).collect(), value }).collect();
        push_nested(out, &members.iter().collect::<Vec<_>>(), 0)
    } else {
        push_flat(out, members)
    };
    pushed.map_err(|name| {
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

fn push_flat<'a>(out: &mut Vec<u8>, members: impl Iterator<Item = (&'a str, Value<'a>)>) -> Pushed<'a> {
    for (number, (name, value)) in members.enumerate() {
        push_key(out, number == 0, name);
        push_value(out, name, value)?;
    }
    out.push(b'}');
    Ok(())
}

struct Member<'a> {
    name: &'a str,
    keys: Vec<&'a str>,
    value: Value<'a>,
}

/// The object of members whose first `depth` keys are the same.
fn push_nested<'a>(out: &mut Vec<u8>, members: &[&Member<'a>], depth: usize) -> Pushed<'a> {
    let mut opened = Vec::new();
    for (number, member) in members.iter().enumerate() {
        let (key, goes_deeper) = (member.keys[depth], |member: &Member| member.keys.len() > depth + 1);
        if !goes_deeper(member) {
            push_key(out, number == 0, key);
            push_value(out, member.name, member.value)?;
        } else if !opened.contains(&key) {
            opened.push(key);
            push_key(out, number == 0, key);
            let inside = members.iter().copied().filter(|other| goes_deeper(other) && other.keys[depth] == key);
            push_nested(out, &inside.collect::<Vec<_>>(), depth + 1)?;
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
    let (mut strict, mut rest, mut in_string) = (Vec::new(), &json[..], false);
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

/// The fields that a request for a record means: all, unless it names one or asks for a passage. `None` if that is absent.
pub fn chosen_fields<'a>(
    archive: &Archive,
    document: &Document<'a>,
    field: Option<&str>,
    passage: Option<&Passage>,
) -> tunstore::Result<Option<Vec<Field<'a>>>> {
    if field.is_none() && passage.is_none() {
        return document.fields().map(Some);
    }
    Ok(document.field(field.unwrap_or(archive.text_field()))?.map(|field| vec![field]))
}

/// Appends an object with the id and the fields, whole or a passage of each. A passage of a JSON value is a string.
pub fn push_fields(
    out: &mut Vec<u8>,
    archive: &Archive,
    id: &str,
    fields: &[Field],
    passage: Option<&Passage>,
    dialect: Dialect,
) -> Result<()> {
    let mut texts = fields.iter().map(|field| read(field, passage)).collect::<tunstore::Result<Vec<_>>>()?;
    if dialect == Dialect::Strict && passage.is_none() {
        fields.iter().zip(&mut texts).filter(|(field, _)| field.is_json()).for_each(|(_, json)| make_strict(json));
    }
    let values = fields.iter().zip(&texts).map(|(field, text)| {
        let json = std::str::from_utf8(text).ok().filter(|_| field.is_json() && passage.is_none());
        (field.name(), json.map_or(Value::Bytes(text), Value::Json))
    });
    push_record(out, archive, id, values)
}

pub fn read(field: &Field, passage: Option<&Passage>) -> tunstore::Result<Vec<u8>> {
    let mut text = Vec::new();
    match passage {
        Some(passage) => field.passage_into(passage.clone(), &mut text)?,
        None => field.read_into(&mut text)?,
    }
    Ok(text)
}

/// As `grep --json` and `GET /search` give it.
pub fn match_as_json(hit: &mut tunstore::search::Hit, tells_pattern: bool) -> tunstore::Result<serde_json::Value> {
    let (bytes, chars) = (hit.bytes(), hit.chars().map(|chars| [chars.start, chars.end]));
    let mut object = serde_json::json!({
        "id": hit.id()?, "field": hit.field(), "bytes": [bytes.start, bytes.end], "chars": chars, "snippet": hit.snippet()
    });
    if tells_pattern {
        object["pattern"] = hit.pattern().into();
    }
    Ok(object)
}
