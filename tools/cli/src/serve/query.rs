//! What a request to `/docs/{id}` asks for.

use tunstore::internal::{FieldPath, Located, Selection, Shape, names_field, parse_range};
use tunstore::{Archive, ArchiveSet, Document, Field, Passage};

use super::budget::Lease;
use super::failure::{Answer, Failure, bad_request, not_found};
use super::limits;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Text,
    Json,
    Fields,
    Codewords,
    Position,
}

#[derive(Clone)]
pub(super) struct Query {
    /// An id or an address.
    pub id: String,
    pub shape: Shape,
    pub format: Format,
}

/// The document that a query names, and the part of it that its address names.
pub(super) struct Found<'a> {
    pub archive: &'a Archive,
    pub document: Document<'a>,
    pub located: Located<'a>,
}

fn parse_format(name: &str) -> Answer<Format> {
    match name {
        "text" => Ok(Format::Text),
        "json" => Ok(Format::Json),
        "fields" => Ok(Format::Fields),
        "codewords" => Ok(Format::Codewords),
        "position" => Ok(Format::Position),
        other => {
            Err(bad_request(format!("{other:?} is not a format; choose from text, json, fields, codewords, position")))
        }
    }
}

impl Query {
    pub(super) fn parse(id: String, query: Option<&str>) -> Answer<Self> {
        let mut shape = Shape::default();
        let mut format = Format::Text;
        let mut field = None;
        for (key, value) in form_urlencoded::parse(query.unwrap_or_default().as_bytes()) {
            let count =
                || value.parse::<u64>().map_err(|_| bad_request(format!("{key} is {value:?}, and not a count")));
            match &*key {
                "field" => field = Some(FieldPath::parse(value.to_string())),
                "fields" => shape.fields.push(FieldPath::parse(value.to_string())),
                "with" => shape.with.push(FieldPath::parse(value.to_string())),
                "bytes" | "chars" if shape.passage.is_some() => {
                    return Err(bad_request("give one range, in bytes or in chars"));
                }
                "bytes" => shape.passage = Some(Passage::Bytes(parse_range(&value).map_err(bad_request)?)),
                "chars" => shape.passage = Some(Passage::Chars(parse_range(&value).map_err(bad_request)?)),
                "margin" => shape.margin = count()?,
                "before" => shape.before = Some(count()?),
                "after" => shape.after = Some(count()?),
                "same" => shape.same = Some(value.to_string()),
                "format" => format = parse_format(&value)?,
                _ => {}
            }
        }
        let wants_record = !shape.fields.is_empty();
        if wants_record && field.is_some() {
            return Err(bad_request("give field or fields, not both"));
        }
        shape.fields.extend(field);
        shape.fields.dedup();
        limits::check(&shape)?;
        if shape.context().is_some() && !matches!(format, Format::Text | Format::Json) {
            return Err(bad_request("a context comes as text or as json"));
        }
        if (wants_record || !shape.with.is_empty()) && format == Format::Text {
            format = Format::Json;
        }
        Ok(Self { id, shape, format })
    }

    pub(super) fn is_unknown(&self) -> Failure {
        not_found(format!("no document has the id {:?}", self.id))
    }

    pub(super) fn find<'a>(&'a self, set: &'a ArchiveSet) -> Answer<Found<'a>> {
        let located = set.resolve_one(&self.shape.address(&self.id))?.ok_or_else(|| self.is_unknown())?;
        let (archive, own_ordinal) = set.locate(located.ordinal)?;
        Ok(Found { archive, document: archive.document(own_ordinal)?, located })
    }

    /// The values of a JSON record, or in any other format the one field.
    pub(super) fn select<'a>(&'a self, found: &'a Found<'a>, lease: &mut Lease) -> Answer<Selection<'a>> {
        let is_record = self.format == Format::Json;
        let selection = limits::select(&self.shape, &found.document, &found.located, is_record, lease)?;
        selection.ok_or_else(|| self.lacks_field(found))
    }

    /// The one field that is asked for, if the document has a value in it.
    pub(super) fn field<'a>(&'a self, found: &'a Found<'a>) -> Answer<Option<Field<'a>>> {
        Ok(found.document.ask(found.located.path(self.shape.field())?)?.value())
    }

    pub(super) fn lacks_field(&self, found: &Found) -> Failure {
        not_found(format!("the document {:?} has no field {:?}", self.id, self.shape.field_name(&found.located)))
    }

    /// Whether it may decode a whole field to give a part of it. A small answer can then take long.
    pub(super) fn follows_path(&self, set: &ArchiveSet) -> bool {
        let same = self.shape.same.as_deref().map(FieldPath::parse);
        names_field(&self.id)
            || self.shape.fields.iter().chain(&self.shape.with).chain(&same).any(|path| set.leads_inside(path))
    }
}
