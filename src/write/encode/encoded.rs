//! A column that is encoded, and waits for the rest of its segment.

use std::io;
use std::ops::Range;

use crate::codec::bits::bits_of;
use crate::format::Role;
use crate::format::records::{ColumnRecord, MapKind, MapRecord};
use crate::index::map::span_entry;
use crate::index::{array, set};
use crate::write::output::assembler::Assembler;

#[derive(Default)]
pub(crate) struct Encoded {
    /// It is given its model, its sets and its extents when the column is written.
    pub record: ColumnRecord,
    pub uses_model: bool,
    pub rows: Vec<u32>,
    pub not_utf8: Vec<u32>,
    pub offsets: Vec<u8>,
    pub checkpoints: Vec<u8>,
    pub codes: Vec<u8>,
    pub map_lines: Vec<u8>,
    pub pool_dictionary: Vec<u8>,
    pub pool_checkpoints: Vec<u8>,
    pub pool_codes: Vec<u8>,
    pub list_ends: Vec<u8>,
    pub lists: Vec<u8>,
    /// Present if the codes may be moved among those of other columns.
    pub movable: Option<Movable>,
}

/// Codewords whose spans ascend and do not overlap, though a span may be repeated.
pub(crate) struct Movable {
    pub bits: usize,
    /// The span of each value.
    pub spans: Vec<Range<u32>>,
}

/// A map of spans. `edge_of` gives the edge of each value.
pub(super) fn map_of_spans(spans: &[Range<u32>], edge_of: impl Fn(usize) -> u32) -> (MapRecord, array::Encoded) {
    let longest = spans.iter().map(ExactSizeIterator::len).max().unwrap_or(0);
    let last_edge = (0..spans.len()).map(&edge_of).max().unwrap_or(0);
    let map = MapRecord {
        kind: MapKind::Spans as u8,
        tag_bits: bits_of(last_edge.into()),
        len_bits: bits_of(longest as u64),
        ..MapRecord::default()
    };
    let entries: Vec<u64> =
        spans.iter().enumerate().map(|(index, span)| span_entry(span, edge_of(index), &map)).collect();
    (map, array::encode(&entries))
}

impl Encoded {
    /// The codes must be in place.
    pub(crate) fn set_map(&mut self, map: MapRecord, entries: array::Encoded) {
        self.record.map = MapRecord { entries: entries.record, code_bytes: (self.codes.len() as u32).into(), ..map };
        self.map_lines = entries.lines;
    }

    /// The size of its larger regions.
    pub(super) fn size(&self) -> usize {
        [&self.offsets, &self.codes, &self.map_lines, &self.pool_codes, &self.lists]
            .iter()
            .map(|bytes| bytes.len())
            .sum()
    }

    /// Writes the regions that are the column's alone, and completes its record. Its model must be in the record.
    pub(crate) fn write(&mut self, segment_rows: u32, to: &mut Assembler) -> io::Result<()> {
        let (rows, row_list) = set::encode_smallest(&self.rows, segment_rows);
        let (not_utf8, not_utf8_list) = set::encode(&self.not_utf8, self.rows.len() as u32);
        self.record = ColumnRecord { rows, not_utf8, ..self.record };
        for role in Role::ALL {
            let bytes = match role {
                // The maps of a segment are written together.
                Role::Map => continue,
                Role::Rows => &row_list,
                Role::NotUtf8 => &not_utf8_list,
                Role::Offsets => &self.offsets,
                Role::Checkpoints => &self.checkpoints,
                Role::Codes => &self.codes,
                Role::PoolDictionary => &self.pool_dictionary,
                Role::PoolCheckpoints => &self.pool_checkpoints,
                Role::PoolCodes => &self.pool_codes,
                Role::ListEnds => &self.list_ends,
                Role::Lists => &self.lists,
            };
            to.add_column_region(&mut self.record, role, bytes)?;
        }
        Ok(())
    }
}
