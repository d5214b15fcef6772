//! Gives the maps of a segment uneven lines, where maps are much of its size. That is so in a table of short fields.

use rayon::prelude::*;

use super::encoded::Encoded;
use crate::index::{array, uneven};

/// Uneven lines take a read more, and cannot lie beside the other maps of their row. So they must save one byte in so many
/// of the segment, and of each map that gets them.
const LEAST_SAVING_OF_SEGMENT: usize = 16;
const LEAST_SAVING_OF_MAP: usize = 8;
const LEAST_BYTES: usize = 16 << 10;

fn shortened(column: &Encoded, is_smallest: bool) -> Option<array::Encoded> {
    // The main text is what is fetched most, and a pool takes a read more already.
    if column.map_lines.is_empty() || column.record.field.get() == 0 || column.record.pool.is_present() {
        return None;
    }
    let entries = array::decode(&column.record.map.entries, &column.map_lines, column.rows.len());
    let (record, lines) = uneven::encode(&entries);
    let most = column.map_lines.len() - if is_smallest { 0 } else { column.map_lines.len() / LEAST_SAVING_OF_MAP };
    (lines.len() < most).then_some(array::Encoded { record, lines })
}

/// `bundle_bytes` is the size of the codes that are no longer in the columns. If `is_smallest`, any saving will do.
pub(super) fn shorten_maps(columns: &mut [Encoded], bundle_bytes: usize, is_smallest: bool) {
    let segment_bytes = bundle_bytes + columns.iter().map(Encoded::size).sum::<usize>();
    let least_saving = if is_smallest { 0 } else { LEAST_BYTES.max(segment_bytes / LEAST_SAVING_OF_SEGMENT) };
    if columns.iter().map(|column| column.map_lines.len()).sum::<usize>() < least_saving {
        return;
    }
    let maps: Vec<Option<array::Encoded>> = columns.par_iter().map(|column| shortened(column, is_smallest)).collect();
    let mut saving = 0;
    for (column, map) in columns.iter().zip(&maps) {
        saving += map.as_ref().map_or(0, |map| column.map_lines.len() - map.lines.len());
    }
    for (column, map) in columns.iter_mut().zip(maps) {
        if let Some(map) = map.filter(|_| saving >= least_saving) {
            column.record.map.entries = map.record;
            column.map_lines = map.lines;
        }
    }
}
