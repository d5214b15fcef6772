//! A document's values, decoded, and the nested shape that they had in the input.

use std::fmt;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::directory::Directory;
use super::field::Field;
use crate::codec::number::Number;
use crate::field::FieldPath;
use crate::{Result, Value};

/// A document, decoded: its id and its fields.
#[derive(Clone)]
pub struct Record<'a> {
    pub(super) directory: &'a Directory,
    pub(super) id: String,
    pub(super) text: Vec<u8>,
    pub(super) fields: Vec<RecordField<'a>>,
}

#[derive(Clone)]
pub(super) struct RecordField<'a> {
    pub name: &'a str,
    pub is_json: bool,
    /// Its place in the record's text.
    pub span: Range<usize>,
    pub number: Option<Number>,
}

/// What a key of a nested record holds. See [`Record::nested`].
#[derive(Clone, Debug, PartialEq)]
pub enum Nested<'a> {
    /// The id or a field, with its whole name.
    Value(&'a str, Value<'a>),
    /// An object of such keys.
    Object(Vec<(&'a str, Nested<'a>)>),
}

impl<'a> Record<'a> {
    pub(super) fn push(&mut self, name: &'a str, field: &Field) -> Result<()> {
        let start = self.text.len();
        field.read_into(&mut self.text)?;
        self.fields.push(RecordField { name, is_json: field.is_json(), span: start..self.text.len(), number: None });
        Ok(())
    }

    /// Its id.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Its fields, in the order of [`Archive::fields`](crate::Archive::fields), or in the order that they were asked for.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, Value<'_>)> + Clone {
        self.fields.iter().map(|field| (field.name, Value::stored(&self.text[field.span.clone()], field.is_json)))
    }

    /// The id and the fields, in the shape that the record had in the input. A field such as `page.raw`, which was taken
    /// out of an object, is the key `raw` of an object `page` again. So is a dotted path that was asked for.
    /// A path with brackets is one key.
    pub fn nested(&self) -> Vec<(&str, Nested<'_>)> {
        nest(self.directory, &self.id, self.fields())
    }

    /// For each of its fields, the value if that is stored as a number. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn numbers(&self) -> impl Iterator<Item = Option<Number>> {
        self.fields.iter().map(|field| field.number)
    }
}

impl fmt::Debug for Record<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Record").field("id", &self.id).field("fields", &self.fields().collect::<Vec<_>>()).finish()
    }
}

/// A value on its way into a nested record.
struct Member<'a> {
    /// The keys that still lie between here and the value, the last first.
    keys: Vec<&'a str>,
    value: Nested<'a>,
}

fn member<'a>(directory: &'a Directory, name: &'a str, value: Value<'a>) -> Member<'a> {
    let path = FieldPath::parse(name);
    let route = directory.routes(&path).next().filter(|_| name != directory.names[0]);
    let is_stored = route.is_some_and(|(field, _)| directory.fields()[field] == name);
    if route.is_some() && !is_stored && path.has_brackets() {
        return Member { keys: vec![name], value: Nested::Value(name, value) };
    }
    let mut keys: Vec<&str> = directory.keys_of(route.map_or(name, |(field, _)| &directory.fields()[field])).collect();
    keys.extend(route.into_iter().flat_map(|(_, steps)| steps.keys()).map(|key| &name[key]));
    keys.reverse();
    Member { keys, value: Nested::Value(name, value) }
}

/// An object takes the place of the first of its members.
fn object_of(members: Vec<Member<'_>>) -> Vec<(&str, Nested<'_>)> {
    let mut object = Vec::new();
    let mut inner: FxHashMap<&str, (usize, Vec<Member>)> = FxHashMap::default();
    for mut member in members {
        let key = member.keys.pop().unwrap_or_default();
        if member.keys.is_empty() {
            object.push((key, member.value));
            continue;
        }
        let (_, siblings) = inner.entry(key).or_insert_with(|| {
            object.push((key, Nested::Object(Vec::new())));
            (object.len() - 1, Vec::new())
        });
        siblings.push(member);
    }
    for (place, members) in inner.into_values() {
        object[place].1 = Nested::Object(object_of(members));
    }
    object
}

pub(super) fn nest<'a>(
    directory: &'a Directory,
    id: &'a str,
    fields: impl Iterator<Item = (&'a str, Value<'a>)> + Clone,
) -> Vec<(&'a str, Nested<'a>)> {
    let is_flat = directory.nested.is_empty() && fields.clone().all(|(name, _)| !name.contains('.'));
    let values = [(&*directory.names[0], Value::from(id))].into_iter().chain(fields);
    if is_flat {
        return values.map(|(name, value)| (name, Nested::Value(name, value))).collect();
    }
    object_of(values.map(|(name, value)| member(directory, name, value)).collect())
}
