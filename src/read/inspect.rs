//! What kinds of values an archive's fields have.

use super::archive::Archive;
use crate::format::{Kind, Kinds};
use crate::{Error, Result};

impl Archive {
    /// The kinds of the values that a field has, in the order of [`Kind`]'s variants. They come from the directory;
    /// only segments of format version 1, and those that have lost rows to a repeated id, are read for it. A value
    /// that is damaged there counts as none.
    pub fn kinds(&self, field: &str) -> Result<Vec<Kind>> {
        let (Some(number), mut kinds) = (self.directory().field_number(field), Kinds::default()) else {
            return Ok(Vec::new());
        };
        for segment in self.directory().segments().filter_map(|segment| unless_damaged(segment).transpose()) {
            let segment = segment?;
            let columns = segment.columns_of(Some(number));
            if columns.iter().all(|column| column.kinds.0 != 0 && segment.live.is_full()) {
                columns.iter().for_each(|column| kinds.0 |= column.kinds.0);
                continue;
            }
            let first = segment.first_ordinal;
            let mut scan = self.scan(field, first..first.saturating_add(segment.documents.into()));
            while let Some(next) = scan.read_next().transpose() {
                if let Some((ordinal, value)) = unless_damaged(next)?
                    && let Some((column, _)) = segment.value(number, (ordinal - first) as u32)?
                {
                    kinds.add(Kind::of(value, column.is_json));
                }
            }
        }
        Ok(kinds.to_vec())
    }

    /// Whether a field may have JSON objects in any segment. It reads only the directory.
    pub(super) fn has_json_column(&self, field: usize) -> Result<bool> {
        for segment in self.directory().segments() {
            let Some(segment) = unless_damaged(segment)? else { continue };
            // A column of an early version does not note its kinds.
            let may_have_objects = |kinds: Kinds| kinds.0 == 0 || kinds.to_vec().contains(&Kind::Json);
            if segment.columns_of(Some(field)).iter().any(|column| column.is_json && may_have_objects(column.kinds)) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

pub(super) fn unless_damaged<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::Damaged { .. }) => Ok(None),
        outcome => outcome.map(Some),
    }
}
