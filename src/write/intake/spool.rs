//! Holds a window of segments, not yet encoded, so that a model can be trained on an even sample of all of them.

use std::io;
use std::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::open_segment::OpenSegment;
use super::spool_file::SpoolFile;
use super::typed;
use crate::format::Kinds;
use crate::format::records::ColumnRecord;
use crate::index::ids::entries;
use crate::util::strings::Strings;
use crate::write::encode::encoded::Encoded;
use crate::write::output::destination::Scratch;
use crate::write::share::{Effort, share_the_rest};
use crate::write::values::{SEGMENT_BYTES, Values};

/// Where an array lies in the spool's file, and how many elements it has.
#[derive(Clone, Copy)]
struct Part {
    offset: u64,
    len: usize,
}

/// Where a [`Values`] lies in the spool.
#[derive(Clone, Copy)]
pub(crate) struct Spooled {
    pub segment: usize,
    pub is_json: bool,
    shared_bytes: u64,
    rows: Part,
    pub own: SpooledText,
    list_of: Part,
    pieces: Part,
    edge_ends: Part,
    edges: Part,
    list_ends: Part,
    pub pool: SpooledText,
    references: Part,
    reference_ends: Part,
    not_utf8: Part,
    kinds: Kinds,
    pool_shared_bytes: u64,
}

/// Where some [`Strings`] lie in the spool.
#[derive(Clone, Copy)]
pub(crate) struct SpooledText {
    ends: Part,
    bytes: Part,
}

/// A column of numbers, hashes or patterns. It needs no model, so it is spooled in its final form.
#[derive(Clone)]
pub(crate) struct SpooledTyped {
    /// The size of its values as text.
    pub full_bytes: u64,
    record: ColumnRecord,
    rows: Part,
    map_lines: Part,
    template: Part,
    codes: Part,
}

/// A closed segment.
#[derive(Clone)]
pub(crate) struct SpooledSegment {
    pub rows: u32,
    /// The size of the text that it stores.
    pub text_bytes: usize,
    pub typed: Vec<SpooledTyped>,
    /// Where all its arrays lie in the file.
    stretch: Range<u64>,
    first_number: u64,
    id_groups: Part,
    id_entries: Part,
}

pub(crate) struct Spool {
    file: SpoolFile,
    effort: Effort,
    /// The models are wanted, and not the documents. Every field then stays text, so that it gets a model.
    pub trains_only: bool,
    pub segments: Vec<SpooledSegment>,
    /// For each field, its columns of text in the closed segments.
    pub columns: Vec<Vec<Spooled>>,
    /// The memory of the last segment's largest column, with its field and whether it is JSON.
    pub spare: Option<(usize, bool, Values)>,
}

impl Spooled {
    /// The size of the text that it stores.
    pub(crate) fn text_bytes(&self) -> usize {
        self.own.bytes.len + self.pool.bytes.len
    }
}

impl SpooledText {
    pub(crate) fn len(&self) -> usize {
        self.bytes.len
    }

    pub(crate) fn strings(&self) -> usize {
        self.ends.len
    }
}

impl Spool {
    pub(crate) fn new(scratch: &Scratch, effort: Effort, trains_only: bool) -> Self {
        let file = SpoolFile::new(scratch);
        Self { file, effort, trains_only, segments: Vec::new(), columns: Vec::new(), spare: None }
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.file.len()
    }

    fn store<T: IntoBytes + Immutable>(&mut self, array: &[T]) -> io::Result<Part> {
        let part = Part { offset: self.file.len(), len: array.len() };
        self.file.append(array.as_bytes())?;
        Ok(part)
    }

    /// Reuses the memory of `array`.
    fn read<T: FromBytes + IntoBytes + Clone + Default>(&self, part: Part, array: &mut Vec<T>) -> io::Result<()> {
        array.resize(part.len, T::default());
        self.file.read_at(part.offset, array.as_mut_bytes())
    }

    fn store_strings(&mut self, strings: &Strings) -> io::Result<SpooledText> {
        Ok(SpooledText { ends: self.store(&strings.ends)?, bytes: self.store(&strings.bytes)? })
    }

    fn read_strings(&self, text: SpooledText, strings: &mut Strings) -> io::Result<()> {
        self.read(text.ends, &mut strings.ends)?;
        self.read(text.bytes, &mut strings.bytes)
    }

    fn store_text(&mut self, field: usize, is_json: bool, values: &Values) -> io::Result<()> {
        let Values { sharing, pooled, .. } = values;
        let spooled = Spooled {
            segment: self.segments.len(),
            is_json,
            shared_bytes: sharing.shared_bytes,
            rows: self.store(&values.rows)?,
            own: self.store_strings(&values.text)?,
            list_of: self.store(&sharing.list_of)?,
            pieces: self.store(&sharing.pieces)?,
            edge_ends: self.store(&sharing.edges.ends)?,
            edges: self.store(&sharing.edges.bytes)?,
            list_ends: self.store(&sharing.list_ends)?,
            pool: self.store_strings(&pooled.text)?,
            references: self.store(&pooled.references)?,
            reference_ends: self.store(&pooled.list_ends)?,
            not_utf8: self.store(&pooled.not_utf8)?,
            kinds: pooled.kinds,
            pool_shared_bytes: pooled.shared_bytes,
        };
        self.columns[field].push(spooled);
        Ok(())
    }

    fn store_typed(
        &mut self,
        field: usize,
        is_json: bool,
        column: &Encoded,
        full_bytes: u64,
    ) -> io::Result<SpooledTyped> {
        Ok(SpooledTyped {
            full_bytes,
            record: ColumnRecord { field: (field as u32).into(), is_json: is_json.into(), ..column.record },
            rows: self.store(&column.rows)?,
            map_lines: self.store(&column.map_lines)?,
            template: self.store(&column.offsets)?,
            codes: self.store(&column.codes)?,
        })
    }

    pub(crate) fn add(&mut self, open: OpenSegment) -> io::Result<()> {
        let OpenSegment { mut columns, ids, rows, .. } = open;
        if rows == 0 {
            return Ok(());
        }
        self.columns.resize_with(self.columns.len().max(columns.len()), Vec::new);
        let start = self.file.len();
        let mut typed_columns = Vec::new();
        let mut text_bytes = 0;
        for (field, is_json) in (0..columns.len()).flat_map(|field| [(field, false), (field, true)]) {
            let mut values = std::mem::take(&mut columns[field][usize::from(is_json)]).finish();
            // The main text stays a run of codewords, as people search it and ask for its passages.
            let may_be_typed = field > 0 && !self.trains_only;
            if may_be_typed && let Some((column, exceptions)) = typed::split(&values, is_json) {
                let full_bytes = values.full_bytes() - exceptions.full_bytes();
                typed_columns.push(self.store_typed(field, is_json, &column, full_bytes)?);
                values = exceptions;
            }
            let has_most_text = values.text.bytes.len() > SEGMENT_BYTES / 2;
            if self.effort.shares() {
                values = share_the_rest(values, field == 0, is_json, self.effort);
            }
            if !values.rows.is_empty() {
                self.store_text(field, is_json, &values)?;
                text_bytes += values.text.bytes.len() + values.pooled.text.bytes.len();
            }
            // The field with most of the text is likely to have it again, and fresh memory is slow to touch.
            if has_most_text {
                self.spare = Some((field, is_json, values));
            }
        }
        let ids = ids.finish();
        let segment = SpooledSegment {
            rows,
            text_bytes,
            typed: typed_columns,
            first_number: ids.first_number,
            id_groups: self.store(&ids.groups)?,
            id_entries: self.store(&ids.entries)?,
            stretch: start..self.file.len(),
        };
        self.segments.push(segment);
        Ok(())
    }

    /// Says that a segment will not be read again.
    pub(crate) fn release(&self, segment: usize) {
        self.file.release(self.segments[segment].stretch.clone());
    }

    pub(crate) fn load_ids(&self, segment: &SpooledSegment) -> io::Result<entries::Encoded> {
        let mut ids = entries::Encoded { first_number: segment.first_number, groups: Vec::new(), entries: Vec::new() };
        self.read(segment.id_groups, &mut ids.groups)?;
        self.read(segment.id_entries, &mut ids.entries)?;
        Ok(ids)
    }

    pub(crate) fn load_typed(&self, typed: &SpooledTyped) -> io::Result<Encoded> {
        let mut column = Encoded { record: typed.record, ..Encoded::default() };
        self.read(typed.rows, &mut column.rows)?;
        self.read(typed.map_lines, &mut column.map_lines)?;
        self.read(typed.template, &mut column.offsets)?;
        self.read(typed.codes, &mut column.codes)?;
        Ok(column)
    }

    /// Where each string of a text ends.
    pub(crate) fn load_ends(&self, text: SpooledText) -> io::Result<Vec<u32>> {
        let mut ends = Vec::new();
        self.read(text.ends, &mut ends)?;
        Ok(ends)
    }

    /// Fills `bytes` from a text, from `start` on.
    pub(crate) fn read_text(&self, text: SpooledText, start: usize, bytes: &mut [u8]) -> io::Result<()> {
        self.file.read_at(text.bytes.offset + start as u64, bytes)
    }

    /// Reuses the memory of `values`.
    pub(crate) fn load(&self, column: Spooled, values: &mut Values) -> io::Result<()> {
        self.read(column.rows, &mut values.rows)?;
        self.read_strings(column.own, &mut values.text)?;
        let pooled = &mut values.pooled;
        pooled.kinds = column.kinds;
        pooled.shared_bytes = column.pool_shared_bytes;
        self.read_strings(column.pool, &mut pooled.text)?;
        self.read(column.references, &mut pooled.references)?;
        self.read(column.reference_ends, &mut pooled.list_ends)?;
        self.read(column.not_utf8, &mut pooled.not_utf8)?;
        let sharing = &mut values.sharing;
        sharing.shared_bytes = column.shared_bytes;
        self.read(column.list_of, &mut sharing.list_of)?;
        self.read(column.pieces, &mut sharing.pieces)?;
        self.read(column.list_ends, &mut sharing.list_ends)?;
        self.read(column.edge_ends, &mut sharing.edges.ends)?;
        self.read(column.edges, &mut sharing.edges.bytes)
    }
}
