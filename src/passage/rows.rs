//! Reads the rows that contexts are made of, within the caller's limits.

use crate::field::FieldPath;
use crate::format::MAX_ID_BYTES;
use crate::read::Part;
use crate::{ArchiveSet, Error, Field, Result};

/// Which rows make up the context of a hit. Start from the default and set what you need.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ContextOptions {
    /// The most rows to take from before the hit. The default is 1.
    pub before: u64,
    /// The most rows to take from after the hit. The default is 1.
    pub after: u64,
    /// The field or path whose value is the same in all the rows of one document. Without it, rows belong together
    /// if their ids are the same up to the last `#`.
    pub same: Option<String>,
    /// The field or path that has the text; the main text if none.
    pub field: Option<String>,
    /// Fail with [`Error::TooLarge`] if the rows of all the contexts have more bytes than this. By default there is no limit.
    pub most_bytes: u64,
}

impl Default for ContextOptions {
    fn default() -> Self {
        Self { before: 1, after: 1, same: None, field: None, most_bytes: u64::MAX }
    }
}

pub(super) struct Row {
    pub ordinal: u64,
    pub id: String,
}

pub(super) struct RowReader<'a> {
    pub set: &'a ArchiveSet,
    pub options: &'a ContextOptions,
    pub field: Option<FieldPath<'a>>,
    same: Option<FieldPath<'a>>,
    /// Is told the memory that following a path is about to take. Its error ends the work.
    reserve: &'a dyn Fn(u64) -> Result<()>,
    /// The bytes of the ids and the texts so far.
    taken: u64,
}

impl<'a> RowReader<'a> {
    pub(super) fn new(
        set: &'a ArchiveSet,
        options: &'a ContextOptions,
        reserve: &'a dyn Fn(u64) -> Result<()>,
    ) -> Result<Self> {
        let same = set.checked_path(options.same.as_deref())?;
        let field = set.checked_path(options.field.as_deref())?;
        Ok(Self { set, options, field, same, reserve, taken: 0 })
    }

    /// Counts bytes against [`ContextOptions::most_bytes`].
    pub(super) fn take(&mut self, bytes: u64) -> Result<()> {
        let most_bytes = self.options.most_bytes;
        self.taken = self.taken.saturating_add(bytes);
        if self.taken > most_bytes { Err(Error::TooLarge { most_bytes }) } else { Ok(()) }
    }

    fn value<'p>(&self, row: &Row, path: Option<&'p FieldPath>) -> Result<Option<Field<'p>>>
    where
        'a: 'p,
    {
        let document = self.set.document(row.ordinal)?;
        if let Some(path) = path {
            (self.reserve)(document.memory_to_follow(path)?)?;
        }
        Ok(document.ask(path)?.value())
    }

    /// The field that has a row's text, if there is one, and that text. With no path, it is the main text.
    pub(super) fn read<'p>(&mut self, row: &Row, path: Option<&'p FieldPath>) -> Result<(Option<Field<'p>>, String)>
    where
        'a: 'p,
    {
        let Some(field) = self.value(row, path)? else { return Ok((None, String::new())) };
        if self.options.most_bytes < u64::MAX {
            self.take(field.len()?)?;
        }
        let mut text = Vec::new();
        field.read_into(&mut text)?;
        let is_not_text = |_| Error::Passage(format!("the text of the row {:?} is not UTF-8", row.id));
        Ok((Some(field), String::from_utf8(text).map_err(is_not_text)?))
    }

    /// The parent of a row; `None` if it has none.
    pub(super) fn parent_of(&self, row: &Row) -> Result<Option<Vec<u8>>> {
        let Some(same) = &self.same else { return Ok(row.id.rsplit_once('#').map(|(parent, _)| parent.into())) };
        let Some(field) = self.value(row, Some(same))? else { return Ok(None) };
        if field.len()? > MAX_ID_BYTES as u64 {
            let name = same.name();
            return Err(Error::Passage(format!("the field {name:?} is too long to say which rows belong together")));
        }
        let mut parent = Vec::new();
        field.read_into(&mut parent)?;
        Ok(Some(parent))
    }

    /// Asks for all that may be read of some rows, their texts too, as nearly all of them will be in a context.
    pub(super) fn prefetch(&self, ordinals: impl Iterator<Item = u64>) {
        let mut parts = Vec::new();
        for ordinal in ordinals {
            parts.push((ordinal, Part::Id));
            parts.push((ordinal, Part::Field(self.field.as_ref(), None)));
            parts.extend(self.same.as_ref().map(|same| (ordinal, Part::Field(Some(same), None))));
        }
        self.set.prefetch_parts(&parts);
    }
}
