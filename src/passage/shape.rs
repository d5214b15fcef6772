//! What the command and the server are asked to give for an id: which fields, which passage, and what around it.

// It is no part of the stable interface.
#![allow(missing_docs)]

use super::address::{Address, Located};
use super::rows::ContextOptions;
use crate::field::{Answer, FieldPath};
use crate::read::{Part, lies_in};
use crate::{Document, Error, Field, Passage, Result};

#[derive(Clone, Default)]
pub struct Shape {
    /// With none, the main text is meant, or in JSON the whole record.
    pub fields: Vec<FieldPath<'static>>,
    /// The fields that come whole, beside one text or its passage.
    pub with: Vec<FieldPath<'static>>,
    pub passage: Option<Passage>,
    pub margin: u64,
    pub before: Option<u64>,
    pub after: Option<u64>,
    pub same: Option<String>,
}

/// The values to give of one document, each with its name. The first may be cut down to a passage.
pub struct Selection<'a> {
    pub fields: Vec<(&'a str, Field<'a>)>,
    pub passage: Option<Passage>,
}

impl Shape {
    /// The field that was named, if there is just one.
    pub fn field(&self) -> Option<&FieldPath<'_>> {
        if let [only] = &self.fields[..] { Some(only) } else { None }
    }

    /// Whether the answer can only be a record.
    pub fn has_several_fields(&self) -> bool {
        self.fields.len() > 1 || !self.with.is_empty()
    }

    /// The options for a context, if one is asked for. A side that is not named gets no rows, unless neither is named.
    pub fn context(&self) -> Option<ContextOptions> {
        let mut options = ContextOptions::default();
        if self.before.is_some() || self.after.is_some() {
            options.before = self.before.unwrap_or(0);
            options.after = self.after.unwrap_or(0);
        } else {
            self.same.as_ref()?;
        }
        options.same.clone_from(&self.same);
        options.field = self.field().map(|path| path.name().to_owned());
        Some(options)
    }

    /// Refuses requests that contradict themselves.
    pub fn check(&self) -> Result<(), &'static str> {
        match self.context() {
            Some(_) if self.margin > 0 => Err("give a margin or neighbouring rows, not both"),
            Some(_) if !self.with.is_empty() => Err("a context is made of several rows, so it takes no `with`"),
            Some(_) if self.has_several_fields() => Err("a context is made of one field, so name at most one"),
            _ if self.fields.len() > 1 && !self.with.is_empty() => {
                Err("`with` adds fields to one text or its passage, so name at most one field beside it")
            }
            _ => Ok(()),
        }
    }

    pub fn address<'a>(&self, name: &'a str) -> Address<'a> {
        self.passage.clone().map_or(name.into(), |passage| (name, passage).into())
    }

    /// The name of the one field that is asked for, by the address or beside it. It is empty if there is none.
    pub fn field_name<'a>(&'a self, found: &'a Located) -> &'a str {
        found.field.as_ref().or(self.field()).map_or("", FieldPath::name)
    }

    /// Adds what will be read of a document, for a prefetch.
    pub fn add_parts<'a>(&'a self, found: &'a Located, is_record: bool, parts: &mut Vec<(u64, Part<'a>)>) {
        let whole = |path| (found.ordinal, Part::Field(Some(path), None));
        match found.paths(&self.fields).unwrap_or_default() {
            [] if self.wants_record(found, is_record) => parts.push((found.ordinal, Part::Fields)),
            paths @ ([] | [_]) => parts.push((found.ordinal, found.part(paths.first(), self.margin))),
            paths => parts.extend(paths.iter().map(whole)),
        }
        parts.extend(self.with.iter().map(whole));
    }

    fn wants_record(&self, found: &Located, is_record: bool) -> bool {
        is_record && found.passage.is_none() && self.with.is_empty()
    }

    /// What to give of a document: the values of a JSON record, or else one field or its passage with the margin. `None`
    /// if one field is asked for, and the document has nothing to give of it.
    pub fn select<'a>(
        &'a self,
        document: &Document<'a>,
        found: &'a Located,
        is_record: bool,
    ) -> Result<Option<Selection<'a>>> {
        let paths = found.paths(&self.fields)?;
        let passage = found.passage.clone();
        if self.wants_record(found, is_record) {
            let fields = document.select((!paths.is_empty()).then_some(paths))?;
            return Ok((!fields.is_empty() || paths.len() != 1).then_some(Selection { fields, passage }));
        } else if paths.len() > 1 {
            return Err(Error::Passage(
                "a passage lies in one field, so name at most one; `with` (--with in the command) adds others"
                    .to_owned(),
            ));
        }
        let field = match document.ask(paths.first())? {
            Answer::Value(field) => field,
            // Asked for whole, it is spelled as any other JSON is.
            Answer::Null(field) if passage.is_none() => field,
            _ => return Ok(None),
        };
        let passage = passage.map(|passage| field.widen(passage, self.margin)).transpose()?;
        let name = paths.first().map_or(field.name(), FieldPath::name);
        let mut fields = vec![(name, field)];
        if !self.with.is_empty() {
            // A record has each key once, and the passage goes first.
            let is_apart = |(other, field): &(&str, Field)| {
                *other != name && !lies_in(name, other) && !(lies_in(other, name) && field.is_member())
            };
            fields.extend(document.select(Some(&self.with))?.into_iter().filter(is_apart));
        }
        Ok(Some(Selection { fields, passage }))
    }
}

impl Selection<'_> {
    /// The passage that is given of the value at a place.
    pub fn passage_at(&self, place: usize) -> Option<&Passage> {
        self.passage.as_ref().filter(|_| place == 0)
    }

    pub fn read(&self, place: usize) -> Result<Vec<u8>> {
        let (_, field) = &self.fields[place];
        let mut text = Vec::new();
        match self.passage_at(place) {
            Some(passage) => field.passage_into(passage.clone(), &mut text)?,
            None => field.read_into(&mut text)?,
        }
        Ok(text)
    }
}
