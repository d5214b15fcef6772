//! Where the records end up.

use super::preview::Preview;
use crate::write::{Origin, Table};
use crate::{Builder, Result, Value};

pub(in crate::ingest) enum Target<'a, 't> {
    Builder(&'a mut Builder),
    Preview(&'a mut Preview),
    /// The records are the fields that a merge adds. They have no main text.
    Table(&'a mut Table<'t>),
}

impl<'t> Target<'_, 't> {
    /// The same target, for a shorter time.
    pub(in crate::ingest) fn reborrow(&mut self) -> Target<'_, 't> {
        match self {
            Self::Builder(builder) => Target::Builder(builder),
            Self::Preview(preview) => Target::Preview(preview),
            Self::Table(table) => Target::Table(table),
        }
    }

    pub(super) fn builder(&mut self) -> Option<&mut Builder> {
        if let Self::Builder(builder) = self { Some(builder) } else { None }
    }

    pub(super) fn accepted(&self) -> u64 {
        match self {
            Self::Builder(builder) => builder.accepted(),
            Self::Preview(preview) => preview.accepted,
            Self::Table(table) => table.rows(),
        }
    }

    /// Names the positions of the records that follow, for errors. Returns the number for their [`Origin`].
    pub(super) fn add_source(&mut self, positions: String) -> u64 {
        match self {
            Self::Builder(builder) => builder.add_source(positions),
            Self::Preview(_) => 0,
            Self::Table(table) => table.add_source(positions),
        }
    }

    /// Says how many of a name's dots part the keys of a nested record.
    pub(super) fn nest(&mut self, name: &str, depth: u8) -> Result<(), String> {
        match self {
            Self::Builder(builder) => builder.nest(name, depth),
            Self::Preview(_) => Ok(()),
            Self::Table(table) => table.nest(name, depth),
        }
    }

    /// The first call names the archive's id and main text. Returns the name that the main text has, if there is one.
    pub(super) fn name_fields(&mut self, id_name: &str, id_described: &str, text: &str) -> Result<Option<&str>> {
        match self {
            Self::Builder(builder) => builder.name_fields(id_name, text).map(Some),
            Self::Preview(preview) => Ok(Some(preview.name_fields(id_described, text))),
            Self::Table(_) => Ok(None),
        }
    }

    /// `text` is the name of the field that is the main text.
    #[inline]
    pub(super) fn add<'a>(
        &mut self,
        id: &str,
        origin: Origin,
        text: &str,
        fields: impl Iterator<Item = (&'a str, Value<'a>)> + Clone,
    ) -> Result<()> {
        let with_text_unnamed = fields.clone().map(|(name, value)| ((name != text).then_some(name), value));
        match self {
            Self::Builder(builder) => builder.add_fields(id, origin, with_text_unnamed),
            Self::Preview(preview) => {
                preview.add(id, with_text_unnamed);
                Ok(())
            }
            Self::Table(table) => table.add(id, origin, fields),
        }
    }
}
