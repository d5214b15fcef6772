//! One document, and the ways to its fields.

use std::fmt;

use rustc_hash::FxHashSet;

use super::column::BlockCache;
use super::directory::Directory;
use super::field::Field;
use super::record::Record;
use super::segment::Segment;
#[cfg(any(feature = "search", feature = "split"))]
use crate::field::Texts;
use crate::field::member::narrow;
use crate::field::{Answer, FieldPath, Steps};
use crate::index::ids::entries::Cursor;
use crate::{Error, Result};

/// A handle on one document. Nothing is decoded until a field is read.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.tun");
/// let mut builder = tunstore::Builder::create(&path, Default::default())?;
/// builder.add_record("tun", &[("text", "A tun holds four hogsheads.".into()), ("title", "Tun".into())])?;
/// builder.finish()?;
///
/// let archive = tunstore::Archive::open(&path)?;
/// let document = archive.get("tun")?.expect("it was added");
/// let mut title = Vec::new();
/// document.field("title")?.expect("it has one").read_into(&mut title)?;
/// assert_eq!(title, b"Tun");
/// assert!(document.field("year")?.is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct Document<'a> {
    pub(super) directory: &'a Directory,
    segment: &'a Segment,
    position: u32,
    ordinal: u64,
    /// How many documents the archives before its own have, if it is in a set.
    documents_before: u64,
}

/// Whether `name` is a dotted path into the object `outer`.
pub(crate) fn lies_in(name: &str, outer: &str) -> bool {
    name.strip_prefix(outer).is_some_and(|rest| rest.starts_with('.'))
}

impl<'a> Document<'a> {
    #[inline]
    pub(super) fn at(directory: &'a Directory, ordinal: u64) -> Result<Self> {
        let (segment, position) = directory.place(ordinal)?;
        Ok(Self { directory, segment, position, ordinal, documents_before: 0 })
    }

    pub(super) fn in_set(self, documents_before: u64) -> Self {
        Self { documents_before, ..self }
    }

    /// Its place, from 0, in the archive or the set that it came from.
    pub fn ordinal(&self) -> u64 {
        self.documents_before + self.ordinal
    }

    /// Its id.
    pub fn id(&self) -> Result<String> {
        self.directory.ids()?.by_ordinal.id(&mut Cursor::default(), self.ordinal)
    }

    /// Its main text, if it has one.
    #[inline]
    pub fn text(&self) -> Result<Option<Field<'a>>> {
        self.numbered(0)
    }

    /// The field of that name, if the document has it. An empty field is not an absent one.
    ///
    /// The name may be a path into a field that holds JSON, such as `metadata.source` or `messages[-1].content`. That whole
    /// field is then decoded. A string in it counts as text, and any other value as JSON. A path that leads to several
    /// items, such as `messages[].content`, is an [`Error::Options`] here; [`Document::record`] gives those as an array.
    #[inline]
    pub fn field(&self, name: &str) -> Result<Option<Field<'a>>> {
        let cause = || format!("the path {name:?} names several values, which only a record or a batch can hold");
        self.follow_keeping(&FieldPath::parse(name), &|_| Err(Error::Options(cause())))
    }

    #[inline]
    fn follow(&self, path: &'a FieldPath) -> Result<Option<Field<'a>>> {
        self.follow_keeping(path, &Ok)
    }

    /// `keep` is as for [`Field::member_at`].
    #[inline]
    fn follow_keeping<'p>(
        &self,
        path: &'p FieldPath,
        keep: &impl Fn(Steps<'p>) -> Result<Steps<'a>>,
    ) -> Result<Option<Field<'a>>> {
        for (field, steps) in self.directory.routes(path) {
            let Some(field) = self.numbered(field)? else { continue };
            let found = if steps.is_empty() { Some(field) } else { field.member_at(steps, keep)? };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// What it has at a path; or with none, its main text. It is no part of the stable interface.
    #[doc(hidden)]
    #[inline]
    pub fn ask(&self, path: Option<&'a FieldPath>) -> Result<Answer<Field<'a>>> {
        let found = match path {
            Some(path) => self.follow(path)?,
            None => self.text()?,
        };
        let is_null = found.map_or(Ok(false), |field| field.is_null())?;
        Ok(Answer::of(found, is_null, path.is_none().then(|| Field::empty_text(self.directory))))
    }

    /// The most memory that following a path takes, or reading what it finds. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn memory_to_follow(&self, path: &FieldPath) -> Result<u64> {
        let mut longest = 0;
        for (field, _) in self.directory.routes(path).filter(|(_, steps)| !steps.is_empty()) {
            if let Some(field) = self.numbered(field)?.filter(Field::is_json) {
                longest = field.len()?.max(longest);
            }
        }
        Ok(path.memory_to_follow(longest))
    }

    /// Decodes the field of each route in turn to the end of `out`, until `finish` finds something at the route's steps.
    /// That is given the field's number, and whether it is JSON.
    fn read_routes<T>(
        &self,
        path: &FieldPath,
        cache: &mut BlockCache,
        out: &mut Vec<u8>,
        mut finish: impl FnMut(&mut Vec<u8>, usize, bool, Steps) -> Option<T>,
    ) -> Result<Option<T>> {
        let base = out.len();
        for (field, steps) in self.directory.routes(path) {
            let found = self.segment.value(field, self.position)?;
            let Some((column, value)) = found.filter(|(column, _)| column.is_json || steps.is_empty()) else {
                continue;
            };
            column.read(value, Some(cache), out)?;
            if let Some(found) = finish(out, field, column.is_json, steps) {
                return Ok(Some(found));
            }
            out.truncate(base);
        }
        Ok(None)
    }

    /// Appends the value at a path, if there is one, and returns whether it is JSON. It decodes the field only once.
    pub(super) fn read_path(
        &self,
        path: &FieldPath,
        cache: &mut BlockCache,
        out: &mut Vec<u8>,
    ) -> Result<Option<bool>> {
        let base = out.len();
        self.read_routes(path, cache, out, |out, _, is_json, steps| match steps.is_empty() {
            true => Some(is_json),
            false => narrow(out, base, steps).map(|member| member.is_json),
        })
    }

    /// Fills `buffer`, and says in `texts` where in it the texts at a path lie.
    #[cfg(any(feature = "search", feature = "split"))]
    pub(crate) fn read_texts(&self, path: &FieldPath, buffer: &mut Vec<u8>, texts: &mut Texts) -> Result<()> {
        self.read_texts_with(path, &mut BlockCache::default(), buffer, texts)
    }

    #[cfg(any(feature = "search", feature = "split"))]
    pub(super) fn read_texts_with(
        &self,
        path: &FieldPath,
        cache: &mut BlockCache,
        buffer: &mut Vec<u8>,
        texts: &mut Texts,
    ) -> Result<()> {
        buffer.clear();
        texts.clear();
        let find = |value: &mut Vec<u8>, field: usize, is_json, steps: Steps| {
            if !steps.is_empty() {
                return texts.find(&self.directory.fields()[field], value, steps).then_some(());
            } else if !crate::field::is_null(value, is_json) {
                texts.set_whole(value.len());
            }
            Some(())
        };
        self.read_routes(path, cache, buffer, find).map(drop)
    }

    /// The field that is read first for a path.
    pub(super) fn first_field(&self, path: &FieldPath) -> Option<(&'a Segment, u32, usize)> {
        let (field, _) = self.directory.routes(path).next()?;
        Some((self.segment, self.position, field))
    }

    /// What it has at some paths, each with its name; or with `None`, all its fields. The name of an object whose members
    /// were stored as fields stands for them all.
    pub(crate) fn select(&self, paths: Option<&'a [FieldPath]>) -> Result<Vec<(&'a str, Field<'a>)>> {
        let Some(paths) = paths else {
            return Ok(self.fields()?.into_iter().map(|field| (field.name(), field)).collect());
        };
        let mut chosen: Vec<(&str, Field)> = Vec::new();
        for path in paths {
            let name = path.name();
            if let Some(field) = self.follow(path)? {
                let is_nested = field.is_member() && !path.has_brackets();
                let is_in_another = is_nested && paths.iter().any(|outer| lies_in(name, outer.name()));
                chosen.extend((!is_in_another).then_some((name, field)));
            } else if !self.directory.nested.is_empty() {
                let is_member =
                    |field: &Field| self.directory.nested.contains_key(field.name()) && lies_in(field.name(), name);
                chosen.extend(self.fields()?.into_iter().filter(is_member).map(|field| (field.name(), field)));
            }
        }
        let mut seen = FxHashSet::default();
        chosen.retain(|(name, _)| seen.insert(*name));
        Ok(chosen)
    }

    /// Decodes its id and those of some fields or paths that it has; or with `None`, all its fields.
    pub fn record(&self, names: Option<&[&'a str]>) -> Result<Record<'a>> {
        let paths: Vec<_> = names.unwrap_or_default().iter().copied().map(FieldPath::parse).collect();
        self.record_at(names.map(|names| (names, &paths[..])))
    }

    /// As [`Document::record`], for names that have been parsed. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn record_at(&self, chosen: Option<(&[&'a str], &[FieldPath])>) -> Result<Record<'a>> {
        let (names, paths) = chosen.unzip();
        let mut record = self.empty_record()?;
        for (name, field) in self.select(paths)? {
            // The record's name for it must outlast the paths.
            let stored = self.directory.fields()[field.field_number()].as_str();
            let given = || names.unwrap_or_default().iter().copied().find(|given| *given == name);
            record.push(if name == stored { stored } else { given().unwrap_or(stored) }, &field)?;
        }
        Ok(record)
    }

    /// A record with just what it has at each path, as for the columns of a table. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn row(&self, paths: &'a [FieldPath]) -> Result<Record<'a>> {
        let mut record = self.empty_record()?;
        for path in paths {
            if let Some(field) = self.follow(path)? {
                record.push(path.name(), &field)?;
            }
        }
        Ok(record)
    }

    fn empty_record(&self) -> Result<Record<'a>> {
        Ok(Record { directory: self.directory, id: self.id()?, text: Vec::new(), fields: Vec::new() })
    }

    /// All its fields, in the order of [`Archive::fields`](crate::Archive::fields).
    pub fn fields(&self) -> Result<Vec<Field<'a>>> {
        let row = self.segment.live.select(self.position)?;
        let mut fields = Vec::new();
        for column in &self.segment.columns {
            fields.extend(column.rows.rank(row)?.map(|value| Field::stored(self.directory, column, value)));
        }
        Ok(fields)
    }

    #[inline]
    fn numbered(&self, field: usize) -> Result<Option<Field<'a>>> {
        let found = self.segment.value(field, self.position)?;
        Ok(found.map(|(column, value)| Field::stored(self.directory, column, value)))
    }
}

impl fmt::Debug for Document<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Document").field("ordinal", &self.ordinal).finish()
    }
}
