//! Records as JSON, the same for `get --json`, `export` and the server.

use anyhow::{Context, Result};
use tunstore::{Field, Passage, Value};

pub fn push_string(out: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(out, text).expect("a Vec takes any string");
}

/// Appends one object, or nothing if there is an error.
pub fn push_record<'a>(
    out: &mut Vec<u8>,
    id_field: &'a str,
    id: &'a str,
    fields: impl Iterator<Item = (&'a str, Value<'a>)>,
) -> Result<()> {
    let start = out.len();
    let mut separator = b'{';
    for (name, value) in [(id_field, Value::from(id))].into_iter().chain(fields) {
        out.push(std::mem::replace(&mut separator, b','));
        push_string(out, name);
        out.push(b':');
        if let Value::Json(json) = value {
            // A line break can only be white space there.
            out.extend(json.bytes().filter(|byte| !b"\r\n".contains(byte)));
            continue;
        }
        let text = std::str::from_utf8(value.as_bytes()).ok().with_context(|| {
            out.truncate(start);
            format!("the field {name:?} of {id:?} is not UTF-8, which JSON cannot carry; plain `get` and `export --format files` give its bytes")
        })?;
        push_string(out, text);
    }
    out.push(b'}');
    Ok(())
}

/// Appends an object with the id and the fields, whole or a passage of each. A passage of a JSON value is a string.
pub fn push_fields(
    out: &mut Vec<u8>,
    id_field: &str,
    id: &str,
    fields: &[Field],
    passage: Option<&Passage>,
) -> Result<()> {
    let texts = fields.iter().map(|field| read(field, passage)).collect::<tunstore::Result<Vec<_>>>()?;
    let values = fields.iter().zip(&texts).map(|(field, text)| {
        let json = std::str::from_utf8(text).ok().filter(|_| field.is_json() && passage.is_none());
        (field.name(), json.map_or(Value::Bytes(text), Value::Json))
    });
    push_record(out, id_field, id, values)
}

pub fn read(field: &Field, passage: Option<&Passage>) -> tunstore::Result<Vec<u8>> {
    let mut text = Vec::new();
    match passage {
        Some(passage) => field.passage_into(passage.clone(), &mut text)?,
        None => field.read_into(&mut text)?,
    }
    Ok(text)
}
