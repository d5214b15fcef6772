//! The tool `read`: a passage with its margin and some fields, and the addresses of all that does not fit.

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Map, Value, json};
use tunstore::internal::{Answer, FieldPath, clipped, spell_address};
use tunstore::{ArchiveSet, Document, Error, Field, Passage};

use super::arguments::Read;
use super::exact_json;

/// The most characters of the text in one answer, and of all the other fields together.
const TEXT_CHARS: u64 = 8000;
const FIELD_CHARS: u64 = 4000;
const MAX_MARGIN: u64 = 3000;
const MAX_FIELDS: usize = 40;

/// The start of a passage.
struct Part {
    text: String,
    /// Where the text lies, and the rest of the passage if it has more.
    given: Passage,
    rest: Option<Passage>,
}

/// At most `most` characters or bytes of a passage. Bytes that are not UTF-8 become U+FFFD.
fn first_part(field: &Field, passage: &Passage, most: u64) -> tunstore::Result<Part> {
    let (range, in_unit): (_, fn(_) -> Passage) = match passage {
        Passage::Chars(range) => (range, Passage::Chars),
        Passage::Bytes(range) => (range, Passage::Bytes),
        _ => return Err(Error::Passage("an address counts characters or bytes".to_owned())),
    };
    let mut bytes = Vec::new();
    // One more than fits shows that there is a rest.
    field.passage_into(in_unit(range.start..range.end.min(range.start.saturating_add(most + 1))), &mut bytes)?;
    let is_boundary = |&at: &usize| bytes.get(at).is_none_or(|&byte| byte & 0xc0 != 0x80);
    let (end, units) = if let Passage::Chars(_) = passage {
        let starts: Vec<usize> = (0..=bytes.len()).filter(is_boundary).take(most as usize + 1).collect();
        (starts[starts.len() - 1], starts.len() - 1)
    } else {
        let limit = bytes.len().min(most as usize);
        let end = (limit.saturating_sub(3)..=limit).rev().find(is_boundary).unwrap_or(limit);
        (end, end)
    };
    let cut = range.start + units as u64;
    Ok(Part {
        text: String::from_utf8_lossy(&bytes[..end]).into_owned(),
        given: in_unit(range.start..cut),
        rest: (end < bytes.len()).then(|| in_unit(cut..range.end)),
    })
}

/// It counts characters, or bytes in a field that has no characters.
fn start_of(field: &Field, most: u64) -> tunstore::Result<Part> {
    match first_part(field, &Passage::Chars(0..u64::MAX), most) {
        Err(Error::Passage(_)) => first_part(field, &Passage::Bytes(0..u64::MAX), most),
        outcome => outcome,
    }
}

/// Adds the values at some paths to an answer. A field that is cut has the address of its rest.
fn add_fields(answer: &mut Value, id: &str, document: &Document, paths: &[FieldPath]) -> Result<()> {
    let mut values = Map::new();
    let mut rests = Map::new();
    for path in paths {
        let Some(field) = document.ask(Some(path))?.value() else {
            values.insert(path.name().to_owned(), Value::Null);
            continue;
        };
        let Part { text, rest, .. } = start_of(&field, FIELD_CHARS / paths.len() as u64)?;
        let is_whole_json = field.is_json() && rest.is_none();
        let exact = if is_whole_json { exact_json::parse(&text) } else { None };
        values.insert(path.name().to_owned(), exact.unwrap_or(text.into()));
        if let Some(rest) = rest {
            rests.insert(path.name().to_owned(), spell_address(id, Some(path.name()), Some(&rest)).into());
        }
    }
    answer["fields"] = values.into();
    if !rests.is_empty() {
        answer["rest_of_fields"] = rests.into();
    }
    Ok(())
}

pub(super) fn read(set: &ArchiveSet, Read { address, margin, fields }: &Read) -> Result<Value> {
    ensure!(*margin <= MAX_MARGIN, "margin runs up to {MAX_MARGIN}; for more, widen the range in the address");
    ensure!(fields.len() <= MAX_FIELDS, "fields takes up to {MAX_FIELDS} names; ask for the others in a second call");
    let found = set.resolve_one(&address.into())?.with_context(|| {
        format!(
            "no document has the id in {:?}; take an address from search, or an id from list",
            clipped(address, 200)
        )
    })?;
    let paths: Vec<FieldPath> = fields.iter().map(FieldPath::parse).collect();
    paths.iter().chain(&found.field).try_for_each(|path| set.check_field(path, false))?;
    let document = set.document(found.ordinal)?;
    let name = found.field.as_ref().map(FieldPath::name);
    let Answer::Value(field) = document.ask(found.field.as_ref())? else {
        bail!(
            "the document {:?} has no value at {:?}; read a part of that path, or another field",
            found.id,
            name.unwrap_or_default()
        );
    };
    let Part { text, given, rest } = match &found.passage {
        Some(passage) => first_part(&field, &field.widen(passage.clone(), *margin)?, TEXT_CHARS)?,
        None => start_of(&field, TEXT_CHARS)?,
    };
    let address_of = |passage| spell_address(found.id, name, Some(passage));
    let mut answer =
        json!({"id": found.id, "address": address_of(&given), "text": text, "next": rest.as_ref().map(address_of)});
    if rest.is_some() {
        answer["more"] = "The text is cut. Call read with next as address, and no margin, for the rest.".into();
    }
    if !paths.is_empty() {
        add_fields(&mut answer, found.id, &document, &paths)?;
    }
    Ok(answer)
}
