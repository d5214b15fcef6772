//! Which fields an archive's documents have, and what kinds of values are in them.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use crate::error::unless_damaged;
use crate::field::FieldPath;
use crate::format::{Kind, Kinds};
use crate::read::archive::Archive;
use crate::read::column::Column;
use crate::read::document::lies_in;
use crate::read::segment::Segment;
use crate::util::text::nearest;
use crate::{ArchiveSet, Codec, Error, Result, Scan};

/// How many of a column's first values are read, in the hope of meeting each kind that it records.
const PROBED_VALUES: u32 = 8;

/// Those of a column's recorded kinds that some document surely has. A row that was replaced may have been the only one.
fn confirmed_kinds(segment: &Segment, column: &Column) -> Result<Kinds> {
    if segment.live.is_full() {
        return Ok(column.kinds);
    }
    let mut kinds = Kinds::default();
    let mut text = Vec::new();
    for value in 0..column.rows.len().min(PROBED_VALUES) {
        if kinds.covers(column.kinds) {
            break;
        }
        if segment.live.rank(column.rows.select(value)?)?.is_some() {
            text.clear();
            column.read(value, None, &mut text)?;
            kinds.add(Kind::of(&text, column.is_json));
        }
    }
    Ok(kinds)
}

/// Whether any of some documents has a value in a column.
fn has_value_of(segment: &Segment, column: &Column, is_wanted: &impl Fn(u64) -> bool) -> Result<bool> {
    for value in 0..column.rows.len() {
        let position = segment.live.rank(column.rows.select(value)?)?;
        if position.is_some_and(|position| is_wanted(segment.first_ordinal.saturating_add(position.into()))) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether a column may have a list or an object.
fn may_have_parts(column: &Column) -> bool {
    column.is_json && column.kinds.possible().to_vec().contains(&Kind::Json)
}

/// Adds the kind of each value, until all that are possible have been met.
fn add_kinds(mut scan: Scan, possible: Kinds, kinds: &mut Kinds) -> Result<()> {
    while !kinds.covers(possible)
        && let Some(next) = scan.read_value().transpose()
    {
        if let Some((_, value, is_json)) = unless_damaged(next)? {
            kinds.add(Kind::of(value, is_json));
        }
    }
    Ok(())
}

impl ArchiveSet {
    /// As [`Archive::kinds`], over all the archives.
    pub fn kinds(&self, field: &str) -> Result<Vec<Kind>> {
        let mut kinds = Kinds::default();
        for archive in self.archives() {
            archive.kinds(field)?.into_iter().for_each(|kind| kinds.add(kind));
        }
        Ok(kinds.to_vec())
    }

    /// Fails unless some document could have a value at this path, so that a mistyped name does not pass for an absent
    /// field. With `in_record`, the name of an object whose members were stored as fields will do too. It is no part of
    /// the stable interface.
    #[doc(hidden)]
    pub fn check_field(&self, path: &FieldPath, in_record: bool) -> Result<()> {
        for archive in self.archives() {
            for (field, steps) in archive.directory().routes(path) {
                if steps.is_empty() || archive.has_json_column(field)? {
                    return Ok(());
                }
            }
        }
        let has_members =
            |archive: &Archive| archive.directory().nested.keys().any(|member| lies_in(member, path.name()));
        if in_record && self.archives().iter().any(has_members) {
            return Ok(());
        }
        let mut cause = format!("there is no field {:?}; there are {:?}", path.name(), self.fields());
        if let Some(name) = nearest(path.name(), self.fields().into_iter().chain([self.id_field()])) {
            cause += &format!("; the nearest name is {name:?}");
        }
        if path.name().contains('[') && !path.has_brackets() {
            cause += r#"; the brackets of a path are written as in [3], [-1], [], [role=tool] or ["a.b"]"#;
        }
        Err(Error::Options(cause))
    }

    /// The fields that may have lists or objects, each with whether all its values are JSON. It reads only the directory, and is
    /// no part of the stable interface.
    #[doc(hidden)]
    pub fn json_fields(&self) -> Result<Vec<(&str, bool)>> {
        let mut with_parts = FxHashSet::default();
        let mut with_text = FxHashSet::default();
        for archive in self.archives() {
            for segment in archive.directory().segments() {
                for column in unless_damaged(segment)?.iter().flat_map(|segment| &segment.columns) {
                    let name = archive.fields()[column.field].as_str();
                    with_parts.extend(may_have_parts(column).then_some(name));
                    with_text.extend((!column.is_json).then_some(name));
                }
            }
        }
        let names = self.fields().into_iter().filter(|name| with_parts.contains(name));
        Ok(names.map(|name| (name, !with_text.contains(name))).collect())
    }

    /// The fields that were taken out of the object of this name. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn members_of(&self, name: &str) -> Vec<&str> {
        let is_nested =
            |field: &str| self.archives().iter().any(|archive| archive.directory().nested.contains_key(field));
        self.fields().into_iter().filter(|field| lies_in(field, name) && is_nested(field)).collect()
    }

    /// Parses and [checks](ArchiveSet::check_field) a name, if there is one. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn checked_path<'n>(&self, name: Option<impl Into<Cow<'n, str>>>) -> Result<Option<FieldPath<'n>>> {
        let Some(path) = name.map(FieldPath::parse) else { return Ok(None) };
        self.check_field(&path, false)?;
        Ok(Some(path))
    }
}

impl Archive {
    /// Whether it has the codec of `--smallest`.
    pub(crate) fn is_smallest(&self) -> bool {
        self.directory().layout.contents.models.iter().any(|model| model.codec.get() == Codec::PhraseHuffman.number())
    }

    /// The names of the fields that some documents have, which `is_wanted` chooses by ordinal. It passes over damage.
    pub(crate) fn fields_of(&self, is_wanted: impl Fn(u64) -> bool) -> Result<Vec<&str>> {
        let mut is_used = vec![false; self.fields().len()];
        for segment in self.directory().segments() {
            let Some(segment) = unless_damaged(segment)? else { continue };
            for column in &segment.columns {
                if !is_used[column.field] {
                    is_used[column.field] = unless_damaged(has_value_of(segment, column, &is_wanted))? == Some(true);
                }
            }
        }
        let used = self.fields().iter().zip(is_used).filter(|(_, is_used)| *is_used);
        Ok(used.map(|(name, _)| name.as_str()).collect())
    }

    /// The kinds of the values that a field has, in the order of [`Kind`]'s variants. They come from the directory. Only
    /// a segment of format version 1 is read whole for it. One that has lost rows to a repeated id is read until each
    /// recorded kind has been met, and so is all that a [path](crate::Document::field) leads into. A value that is
    /// damaged there counts as none.
    pub fn kinds(&self, field: &str) -> Result<Vec<Kind>> {
        let mut kinds = Kinds::default();
        if self.directory().leads_inside(&FieldPath::parse(field)) {
            add_kinds(self.scan(field, ..), Kinds(u8::MAX), &mut kinds)?;
            return Ok(kinds.to_vec());
        }
        let Some(number) = self.directory().field_number(field) else { return Ok(Vec::new()) };
        for segment in self.directory().segments() {
            let Some(segment) = unless_damaged(segment)? else { continue };
            let mut possible = Kinds::default();
            for column in segment.columns_of(Some(number)) {
                possible.0 |= column.kinds.possible().0;
                kinds.0 |= unless_damaged(confirmed_kinds(segment, column))?.unwrap_or_default().0;
            }
            let first = segment.first_ordinal;
            add_kinds(self.scan(field, first..first.saturating_add(segment.documents.into())), possible, &mut kinds)?;
        }
        Ok(kinds.to_vec())
    }

    /// Whether a field may have JSON objects in any segment. It reads only the directory.
    fn has_json_column(&self, field: usize) -> Result<bool> {
        for segment in self.directory().segments() {
            let Some(segment) = unless_damaged(segment)? else { continue };
            if segment.columns_of(Some(field)).iter().any(|column| may_have_parts(column)) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

#[cfg(test)]
mod tests {
    use crate::{Archive, BuildOptions, Builder, Kind, OnDuplicate, Value};

    #[test]
    fn a_kind_counts_only_if_a_document_that_was_not_replaced_has_it() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.tun");
        for (odd_row, replaced_row) in [(0, 0), (0, 1), (3, 3), (90, 90), (90, 3)] {
            let options = BuildOptions { on_duplicate: OnDuplicate::Last, ..BuildOptions::default() };
            let mut builder = Builder::create(&path, options).unwrap();
            for row in 0..100 {
                let value = Value::Json(if row == odd_row { "true" } else { "7" });
                builder.add_record(&row.to_string(), &[("text", "A tun.".into()), ("n", value)]).unwrap();
            }
            builder.add(&replaced_row.to_string(), "A butt.").unwrap();
            builder.finish().unwrap();
            let expected = if odd_row == replaced_row { &[Kind::Integer][..] } else { &[Kind::Boolean, Kind::Integer] };
            assert_eq!(Archive::open(&path).unwrap().kinds("n").unwrap(), expected);
        }
    }
}
