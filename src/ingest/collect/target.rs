//! Where the records end up.

use super::preview::Preview;
use crate::write::Origin;
use crate::{Builder, Result, Value};

pub(in crate::ingest) enum Target<'a> {
    Builder(&'a mut Builder),
    Preview(&'a mut Preview),
}

impl Target<'_> {
    pub(super) fn builder(&mut self) -> Option<&mut Builder> {
        if let Self::Builder(builder) = self { Some(builder) } else { None }
    }

    pub(super) fn accepted(&self) -> u64 {
        match self {
            Self::Builder(builder) => builder.accepted(),
            Self::Preview(preview) => preview.accepted,
        }
    }

    /// The first call names the archive's id and main text. Returns the name that the main text has.
    pub(super) fn name_fields(&mut self, id_name: &str, id_described: &str, text: &str) -> Result<&str> {
        match self {
            Self::Builder(builder) => builder.name_fields(id_name, text),
            Self::Preview(preview) => Ok(preview.name_fields(id_described, text)),
        }
    }

    /// A field without a name is the main text.
    #[inline]
    pub(super) fn add<'a>(
        &mut self,
        id: &str,
        origin: Origin,
        fields: impl Iterator<Item = (Option<&'a str>, Value<'a>)> + Clone,
    ) -> Result<()> {
        match self {
            Self::Builder(builder) => builder.add_fields(id, origin, fields),
            Self::Preview(preview) => {
                preview.add(id, fields);
                Ok(())
            }
        }
    }
}
