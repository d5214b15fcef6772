//! `--id-template`: makes each id from a record's fields, its file's name and its row.

use std::fmt::Write;

use super::ids::id_of;
use crate::error::cure::ID_TEMPLATE;
use crate::error::{Cause, cause};
use crate::field::FieldPath;
use crate::field::member::find_member;
use crate::ingest::row::{Field, Form, Record};
use crate::ingest::stream::file_name::stem;
use crate::{Error, Result, Value};

#[derive(Clone)]
pub(in crate::ingest) struct IdTemplate(Vec<Piece>);

#[derive(Clone, PartialEq)]
enum Piece {
    Literal(char),
    Field(FieldPath<'static>),
    File,
    Row,
}

impl IdTemplate {
    pub(in crate::ingest) fn parse(template: &str) -> Result<Self> {
        let bad = |cause: &str| Error::Options(format!("{ID_TEMPLATE} {template}: {cause}"));
        let mut pieces = Vec::new();
        let mut rest = template;
        while let Some(character) = rest.chars().next() {
            let (piece, len) = match character {
                _ if rest.starts_with("{{") || rest.starts_with("}}") => (Piece::Literal(character), 2),
                '}' => return Err(bad("a } has no { before it; write }} for the character itself")),
                '{' => {
                    let end =
                        rest.find('}').ok_or_else(|| bad("a { is not closed; write {{ for the character itself"))?;
                    let piece = match &rest[1..end] {
                        "@file" => Piece::File,
                        "@row" => Piece::Row,
                        "" => return Err(bad("{} names nothing; write a field's name, @file or @row in it")),
                        name => Piece::Field(FieldPath::parse(name.to_owned())),
                    };
                    (piece, end + 1)
                }
                _ => (Piece::Literal(character), character.len_utf8()),
            };
            pieces.push(piece);
            rest = &rest[len..];
        }
        if pieces.iter().all(|piece| matches!(piece, Piece::Literal(_))) {
            return Err(bad("every id would be the same; put {FIELD}, {@file} or {@row} in it"));
        }
        Ok(Self(pieces))
    }

    /// Whether an id depends on its record's place in the file.
    pub(in crate::ingest) fn counts_rows(&self) -> bool {
        self.0.contains(&Piece::Row)
    }

    /// The id of a record, or why it has none. `path` is empty if the record comes from no file.
    pub(in crate::ingest) fn fill(&self, record: Record, path: &str, row: u64) -> Result<String, Cause> {
        let mut id = String::new();
        for piece in &self.0 {
            match piece {
                Piece::Literal(character) => id.push(*character),
                Piece::Field(field) => id += &value_of(record, field)?,
                Piece::File if path.is_empty() => return Err("it comes from no file, so {@file} has no value".into()),
                Piece::File => id += stem(path),
                Piece::Row => drop(write!(id, "{row}")),
            }
        }
        Ok(id)
    }
}

/// The field of that name, or else the value at that dotted path.
fn value_of(record: Record, path: &FieldPath) -> Result<String, Cause> {
    let name = path.name();
    let as_part = |field: Field| match id_of(field) {
        Ok(part) => Ok(part.into_owned()),
        Err(_) => Err(cause!(
            "its {name:?} is not a string or an integer, so {ID_TEMPLATE} cannot use it";
            ID_TEMPLATE
        )),
    };
    for (own_name, steps) in path.readings() {
        let Some(field) = record.fields().find(|field| field.name == own_name) else { continue };
        if steps.is_empty() {
            return as_part(field);
        }
        let Value::Json(json) = field.value else { continue };
        let Some(member) = find_member(json.as_bytes(), steps).and_then(|range| json.get(range)) else { continue };
        return serde_json::from_str(member)
            .or_else(|_| as_part(Field { value: Value::Json(member), form: Form::Json, ..field }));
    }
    let names: Vec<String> = record.fields().take(20).map(|field| format!("{:.40?}", field.name)).collect();
    Err(cause!("it has no {name:?} for {ID_TEMPLATE}, only {}", names.join(", "); ID_TEMPLATE))
}
