//! An archive's names, models, segments and ids, each opened when it is first needed.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::column::Column;
use super::column::StoredModel;
use super::segment::Segment;
use crate::codec::Model;
use crate::field::{FieldPath, Steps};
use crate::format::records::{ColumnRecord, ModelRecord, NO_MODEL, SegmentRecord};
use crate::format::{Layout, MAX_ROWS, Plan, Regions};
use crate::index::ids::Ids;
use crate::index::set::Set;
use crate::storage::Storage;
use crate::util::lazy::{get_or_make, get_or_try};
use crate::{Error, Result};

/// Among this many fields, comparing each name is quicker than hashing one.
const FEW_FIELDS: usize = 16;

pub(crate) struct Directory {
    pub layout: Layout,
    /// The id's name, then the fields'.
    pub(super) names: Vec<String>,
    /// The depth of each name that is a path.
    pub(super) nested: FxHashMap<String, u8>,
    field_numbers: OnceLock<FxHashMap<String, usize>>,
    longest_name: usize,
    first_ordinals: Box<[u64]>,
    segments: Box<[OnceLock<Segment>]>,
    models: Box<[OnceLock<Arc<StoredModel>>]>,
    ids: OnceLock<Ids>,
}

impl Directory {
    pub(super) fn new(layout: Layout) -> Self {
        let contents = &layout.contents;
        Self {
            names: contents.names.iter().map(|name| name.text.clone()).collect(),
            nested: contents
                .names
                .iter()
                .filter(|name| name.depth > 0)
                .map(|name| (name.text.clone(), name.depth))
                .collect(),
            longest_name: contents.names.iter().map(|name| name.text.len()).max().unwrap_or(0),
            first_ordinals: contents.segments.iter().map(|record| record.first_ordinal.get()).collect(),
            segments: contents.segments.iter().map(|_| OnceLock::new()).collect(),
            models: contents.models.iter().map(|_| OnceLock::new()).collect(),
            ids: OnceLock::new(),
            field_numbers: OnceLock::new(),
            layout,
        }
    }

    #[inline]
    pub(crate) fn storage(&self) -> &Storage {
        &self.layout.storage
    }

    #[inline]
    pub(super) fn plan<'a>(&self) -> Plan<'a> {
        Plan::new(self.storage().is_resident())
    }

    #[inline(always)]
    pub(super) fn documents(&self) -> u64 {
        self.layout.contents.documents
    }

    #[inline]
    pub(super) fn fields(&self) -> &[String] {
        &self.names[1..]
    }

    #[inline]
    pub(super) fn field_number(&self, name: &str) -> Option<usize> {
        if self.fields().len() <= FEW_FIELDS {
            return self.fields().iter().position(|field| field == name);
        }
        let numbers = get_or_make(&self.field_numbers, || self.fields().iter().cloned().zip(0..).collect());
        numbers.get(name).copied()
    }

    /// Each field that a path can lead to or into, with the steps that are left. A document's value is at the end of the
    /// first that leads anywhere.
    #[inline]
    pub(super) fn routes<'p>(&self, path: &'p FieldPath) -> impl Iterator<Item = (usize, Steps<'p>)> {
        let readings = path.readings().filter(|(name, _)| name.len() <= self.longest_name);
        readings.filter_map(|(name, steps)| Some((self.field_number(name)?, steps)))
    }

    /// Whether a path can lead into a field's JSON, or anywhere else but to the field of that very name.
    pub(crate) fn leads_inside(&self, path: &FieldPath) -> bool {
        !path.is_plain() && self.routes(path).any(|(field, _)| self.fields()[field] != path.name())
    }

    /// The keys that lead to the id or to a stored field in the record that it came from.
    pub(super) fn keys_of<'n>(&self, name: &'n str) -> std::str::SplitN<'n, char> {
        let depth = self.nested.get(name).copied().unwrap_or(0);
        name.splitn(1 + usize::from(depth), '.')
    }

    #[inline]
    pub(super) fn ids(&self) -> Result<&Ids> {
        get_or_try(&self.ids, || Ids::new(&self.layout))
    }

    #[inline(always)]
    fn segment_of(&self, ordinal: u64) -> usize {
        match &*self.first_ordinals {
            [_, later @ ..] if !later.is_empty() => later.partition_point(|&first| first <= ordinal),
            _ => 0,
        }
    }

    /// The segment of an ordinal, and the document's position in it.
    #[inline(always)]
    pub(super) fn place(&self, ordinal: u64) -> Result<(&Segment, u32)> {
        match self.open_place(ordinal) {
            Some(place) => Ok(place),
            None => self.open_and_place(ordinal),
        }
    }

    /// As [`Directory::place`], if the segment is open and all is in order.
    #[inline(always)]
    fn open_place(&self, ordinal: u64) -> Option<(&Segment, u32)> {
        let segment = self.segments.get(self.segment_of(ordinal))?.get()?;
        let position = ordinal.wrapping_sub(segment.first_ordinal);
        (position < segment.documents.into()).then_some((segment, position as u32))
    }

    #[cold]
    fn open_and_place(&self, ordinal: u64) -> Result<(&Segment, u32)> {
        if ordinal >= self.documents() {
            return Err(Error::NoSuchOrdinal { ordinal, documents: self.documents() });
        }
        self.segment(self.segment_of(ordinal))?;
        self.open_place(ordinal).ok_or_else(|| self.storage().damaged("segments: none holds the document"))
    }

    /// The column of the main text and the number of its values, if it is the only one and has every document's.
    pub(super) fn only_text_column(&self) -> Option<(Arc<Column>, u64)> {
        // Opening a segment takes time for each of its columns.
        let [SegmentRecord { columns, .. }] = self.layout.contents.segments[..] else { return None };
        let segment = (columns.get() <= 64).then(|| self.segment(0).ok()).flatten()?;
        let column = segment.text_column().filter(|_| segment.first_ordinal == 0 && segment.live.is_full())?;
        Some((column.clone(), segment.documents.into()))
    }

    /// Starts to fetch what opening the segments of these ordinals will read.
    pub(super) fn prefetch_segments(&self, ordinals: impl Iterator<Item = u64>) {
        let is_closed = |&number: &usize| self.segments.get(number).is_some_and(|cell| cell.get().is_none());
        self.layout.prefetch_columns(ordinals.map(|ordinal| self.segment_of(ordinal)).filter(is_closed));
    }

    /// The first of a range of ordinals that lie in one segment: that segment, and their positions in it.
    pub(super) fn first_segment_of(&self, ordinals: &Range<u64>) -> Result<(&Segment, Range<u32>)> {
        let (segment, position) = self.place(ordinals.start)?;
        let next = self.first_ordinals.get(self.segment_of(ordinals.start) + 1).copied().unwrap_or(u64::MAX);
        let end = (ordinals.end.min(next).saturating_sub(segment.first_ordinal)).min(segment.documents.into());
        Ok((segment, position..(end as u32).max(position + 1)))
    }

    pub(super) fn segments(&self) -> impl Iterator<Item = Result<&Segment>> {
        (0..self.segments.len()).map(|number| self.segment(number))
    }

    /// Fails unless the segment's records fit the rest of the directory.
    pub(crate) fn check_segment(&self, number: usize) -> Result<()> {
        self.segment(number).map(drop)
    }

    fn segment(&self, number: usize) -> Result<&Segment> {
        get_or_try(&self.segments[number], || self.open_segment(number))
    }

    fn open_segment(&self, number: usize) -> Result<Segment> {
        let storage = self.storage();
        let record = &self.layout.contents.segments[number];
        let columns = self.layout.columns(number)?;
        let mut regions = Regions::new(storage);
        let first_ordinal = record.first_ordinal.get();
        let rows = record.rows.get();
        if rows > MAX_ROWS {
            return Err(storage.damaged("segments: one is larger than it can be"));
        }
        let open = |column: &ColumnRecord| {
            if column.field.get() as usize >= self.fields().len() {
                return Err(storage.damaged("columns: one names no field"));
            }
            let model = (column.model != NO_MODEL).then(|| self.model(column.model.get() as usize).cloned());
            Column::new(&mut regions, column, rows, model.transpose()?).map(Arc::new)
        };
        let columns = columns.iter().map(open).collect::<Result<_>>()?;
        let live = Set::new(&self.layout.index_storage, record.live, rows)?;
        let documents = self.documents().saturating_sub(first_ordinal).min(live.len().min(rows).into());
        Ok(Segment::new(first_ordinal, documents as u32, live, columns))
    }

    fn model(&self, number: usize) -> Result<&Arc<StoredModel>> {
        let cell = self.models.get(number).ok_or_else(|| self.storage().damaged("columns: one names no model"))?;
        get_or_try(cell, || StoredModel::new(self.storage(), self.layout.contents.models[number]).map(Arc::new))
    }

    /// The model that a column is coded with, if it has one.
    pub(crate) fn model_of(&self, column: &ColumnRecord) -> Result<Option<Model>> {
        if column.model == NO_MODEL {
            return Ok(None);
        }
        self.model(column.model.get() as usize)?.read().map(Some)
    }

    /// The field that a model was trained on.
    pub(super) fn field_of(&self, model: &ModelRecord) -> Result<usize> {
        let field = Some(model.field.get() as usize).filter(|&field| field < self.fields().len());
        field.ok_or_else(|| self.storage().damaged("models: one names no field"))
    }

    /// Every model, with the field that it was trained on.
    pub(crate) fn models(&self) -> Result<Vec<(usize, Model)>> {
        let records = self.layout.contents.models.iter().enumerate();
        records.map(|(number, record)| Ok((self.field_of(record)?, self.model(number)?.read()?))).collect()
    }
}
