//! An open segment and its columns.

use std::sync::{Arc, OnceLock};

use super::Archive;
use super::archive::get_or_try;
use super::blocks::Blocks;
use super::codewords::Coded;
use super::plain::PlainText;
use crate::Result;
use crate::codec::Decoder;
use crate::format::records::{ColumnRecord, SegmentRecord};
use crate::format::{MAX_ROWS, Region};
use crate::index::checkpoints::Checkpoints;
use crate::index::sequence::Sequence;
use crate::index::set::Set;

pub(crate) struct Segment {
    pub first_ordinal: u64,
    pub rows: u32,
    pub live: Set,
    /// In the order of their fields.
    pub(super) columns: Box<[Column]>,
}

/// Some rows' values of one field. A row has a value in at most one of a field's columns.
pub(super) struct Column {
    pub field: usize,
    pub is_json: bool,
    pub rows: Set,
    pub not_utf8: Set,
    pub offsets: Sequence,
    pub checkpoints: Checkpoints,
    pub codes: Region,
    model: u32,
    decoder: OnceLock<Arc<Decoder>>,
}

/// A column with its decoder.
pub(super) enum Reader<'a> {
    Table(Coded<'a>),
    Blocks(Blocks<'a>),
}

impl Segment {
    pub(super) fn open(archive: &Archive, record: &SegmentRecord) -> Result<Self> {
        let storage = archive.storage();
        let column = |record: &ColumnRecord| {
            if record.field.get() as usize >= archive.fields().len() {
                return Err(storage.damaged("columns: one names no field"));
            }
            let lines = Region::new(storage, record.checkpoints, "checkpoints")?;
            Ok(Column {
                field: record.field.get() as usize,
                is_json: record.is_json != 0,
                rows: Set::new(storage, record.rows)?,
                not_utf8: Set::new(storage, record.not_utf8)?,
                offsets: Sequence(Region::new(storage, record.offsets, "offsets")?),
                checkpoints: Checkpoints { lines, stride: usize::from(record.stride.get()).max(1) },
                codes: Region::new(storage, record.codes, "codes")?,
                model: record.model.get(),
                decoder: OnceLock::new(),
            })
        };
        let records = Region::new(storage, record.columns, "columns")?;
        let records = records.records::<ColumnRecord>()?;
        // Regions never overlap. If they could, a small file could ask for any amount of memory to track its pages.
        let claimed = records
            .iter()
            .flat_map(ColumnRecord::extents)
            .fold(0u64, |sum, extent| sum.saturating_add(extent.len.get()));
        if record.rows.get() > MAX_ROWS || claimed > storage.bytes.len() as u64 {
            return Err(storage.damaged("segments: one is larger than it can be"));
        }
        let (columns, live) =
            (records.iter().map(column).collect::<Result<Box<[_]>>>()?, Set::new(storage, record.live)?);
        Ok(Self { first_ordinal: record.first_ordinal.get(), rows: record.rows.get(), live, columns })
    }

    /// The quick path to the main text, if the segment allows one.
    pub(super) fn plain_text(&self, archive: &Archive) -> Result<Option<PlainText>> {
        let is_plain = |text: &&Column| self.live.is_full() && text.field == 0 && !text.is_json && text.rows.is_full();
        let Some(column) = self.columns.first().filter(is_plain) else { return Ok(None) };
        let Reader::Table(Coded { table, .. }) = column.reader(archive)? else { return Ok(None) };
        let rows = u64::from(self.rows)
            .min(column.offsets.capacity() as u64)
            .min(archive.len().saturating_sub(self.first_ordinal));
        let (offsets, codes, table) = (column.offsets.clone(), column.codes.clone(), table.clone());
        Ok(Some(PlainText { first_ordinal: self.first_ordinal, rows, offsets, codes, table, guide: OnceLock::new() }))
    }

    /// The column that has a row's value of a field, and the value's index in it.
    #[inline]
    pub(super) fn value(&self, field: usize, row: u32) -> Result<Option<(&Column, u32)>> {
        let first = if field == 0 { 0 } else { self.columns.partition_point(|column| column.field < field) };
        for column in self.columns[first..].iter().take_while(|column| column.field == field) {
            if let Some(index) = column.rows.rank(row)? {
                return Ok(Some((column, index)));
            }
        }
        Ok(None)
    }
}

impl Column {
    #[inline]
    pub(super) fn reader<'a>(&'a self, archive: &Archive) -> Result<Reader<'a>> {
        Ok(match &**get_or_try(&self.decoder, || archive.decoder(self.model))? {
            Decoder::Table(table) => Reader::Table(Coded { column: self, table }),
            Decoder::Block(decoder) => Reader::Blocks(Blocks { column: self, decoder: &**decoder }),
        })
    }
}
