//! Lays the small parts of a record side by side, so that a whole record takes few reads from a disk or a URL.
//!
//! The *row table* has the maps of several columns, whose lines take turns. The *bundle* has the codes of several small
//! columns, which take turns every few rows. The main text's codes are in neither, so a scan of a small field does not
//! read them.

use std::io;
use std::ops::Range;

use super::encoded::{Encoded, Movable, map_of_spans};
use super::short_lines::shorten_maps;
use crate::codec::bits::{BitWriter, Codewords};
use crate::index::array;
use crate::storage::{PAGE, SLACK};
use crate::write::output::assembler::Assembler;

/// A scan of one field reads past the others' parts too. These bound how much that is.
const MOST_COLUMNS: usize = 16;
const MOST_TABLE_LINE_BYTES: usize = 1024;
const MOST_BUNDLED_BYTES_A_ROW: usize = 128;
/// How many rows of one column come before the next column has its turn in the bundle.
const ROWS_A_TURN: u32 = 16;
/// A main text with fewer bytes of codes a row keeps its map to itself, as more of that then stays in the processor's cache.
const SHORT_TEXT_CODES: usize = 64;

/// A column whose codes are being moved into the bundle.
struct Member<'a> {
    column: &'a mut Encoded,
    old: Movable,
    new_spans: Vec<Range<u32>>,
}

impl Member<'_> {
    /// Moves the values of the rows below `end_row`.
    fn take_turn(&mut self, end_row: u32, bundle: &mut BitWriter) {
        let bits = self.old.bits;
        let codewords = Codewords { bytes: &self.column.codes, shift: 0, count: 0 };
        while self.column.rows.get(self.new_spans.len()).is_some_and(|&row| row < end_row) {
            let index = self.new_spans.len();
            let span = self.old.spans[index].clone();
            if index > 0 && span == self.old.spans[index - 1] {
                self.new_spans.push(self.new_spans[index - 1].clone());
                continue;
            }
            // A span counts codewords of the column's own width from the start of the bundle.
            let start = bundle.position().div_ceil(bits);
            bundle.write(0, (start * bits - bundle.position()) as u32);
            for old_index in span.clone() {
                bundle.write(codewords.get(old_index as usize, bits) as u32, bits as u32);
            }
            self.new_spans.push(start as u32..(start + span.len()) as u32);
        }
    }

    fn finish(self) {
        let (_, entries) = map_of_spans(&self.new_spans, |_| 0);
        self.column.record.map.entries = entries.record;
        self.column.map_lines = entries.lines;
        self.column.codes = Vec::new();
    }
}

/// The indices of the columns whose codes should go into the bundle. There are none, or several.
fn choose_bundled(columns: &[Encoded], rows: u32) -> Vec<usize> {
    let mut room = rows as usize * MOST_BUNDLED_BYTES_A_ROW;
    let mut chosen = Vec::new();
    for (index, column) in columns.iter().enumerate() {
        // A column of a page or less is soon all in memory, wherever it lies.
        let fits = (PAGE + 1..=room).contains(&column.codes.len()) && chosen.len() < MOST_COLUMNS;
        if fits && column.movable.is_some() && column.record.field.get() > 0 {
            room -= column.codes.len();
            chosen.push(index);
        }
    }
    if chosen.len() > 1 { chosen } else { Vec::new() }
}

/// Moves the codes of some columns into a bundle, which it returns, and points their maps there.
fn bundle(columns: &mut [Encoded], chosen: &[usize], rows: u32) -> Vec<u8> {
    let mut members = Vec::new();
    for (index, column) in columns.iter_mut().enumerate() {
        if let Some(old) = column.movable.take().filter(|_| chosen.contains(&index)) {
            column.codes.extend_from_slice(&[0; SLACK]);
            members.push(Member { column, old, new_spans: Vec::new() });
        }
    }
    let mut bundle = BitWriter::default();
    for turn in 1..=rows.div_ceil(ROWS_A_TURN) {
        for member in &mut members {
            member.take_turn(turn * ROWS_A_TURN, &mut bundle);
        }
    }
    members.into_iter().for_each(Member::finish);
    bundle.finish()
}

/// Sorts the columns that have a map into the row table, which comes first, and groups of one.
fn group_maps(columns: &mut [Encoded], rows: u32) -> Vec<Vec<&mut Encoded>> {
    let mut groups = vec![Vec::new()];
    let mut room = MOST_TABLE_LINE_BYTES;
    for column in columns.iter_mut().filter(|column| !column.map_lines.is_empty()) {
        let line_bytes = array::line_bytes(&column.record.map.entries);
        let is_short_text = column.record.field.get() == 0 && column.codes.len() < SHORT_TEXT_CODES * rows as usize;
        let fits = line_bytes <= room && groups[0].len() < MOST_COLUMNS;
        if fits && column.rows.len() == rows as usize && !is_short_text {
            room -= line_bytes;
            groups[0].push(column);
        } else {
            groups.push(vec![column]);
        }
    }
    groups
}

/// Writes maps that have equally many lines into one region.
fn write_maps(group: &mut [&mut Encoded], to: &mut Assembler) -> io::Result<()> {
    let line_sizes: Vec<usize> = group.iter().map(|column| array::line_bytes(&column.record.map.entries)).collect();
    let line_count = group.first().map_or(0, |column| column.rows.len().div_ceil(array::PER_LINE));
    let mut table = Vec::new();
    for line in 0..line_count {
        for (column, size) in group.iter().zip(&line_sizes) {
            table.extend_from_slice(&column.map_lines[line * size..][..*size]);
        }
    }
    let extent = to.add_region(&table)?;
    let step: usize = line_sizes.iter().sum();
    let mut first = 0;
    for (column, size) in group.iter_mut().zip(line_sizes) {
        let entries = &mut column.record.map.entries;
        entries.lines = extent;
        entries.first = (first as u16).into();
        entries.step = (step as u16).into();
        first += size;
    }
    Ok(())
}

/// Writes all the regions of a segment's columns, and completes their records.
pub(super) fn write_columns(
    columns: &mut [Encoded],
    rows: u32,
    is_smallest: bool,
    to: &mut Assembler,
) -> io::Result<()> {
    let bundled = choose_bundled(columns, rows);
    let bundle = bundle(columns, &bundled, rows);
    shorten_maps(columns, bundle.len(), is_smallest);
    for column in columns.iter_mut().filter(|column| column.record.map.entries.is_uneven()) {
        column.record.map.entries.lines = to.add_region(&std::mem::take(&mut column.map_lines))?;
    }
    for mut group in group_maps(columns, rows) {
        write_maps(&mut group, to)?;
    }
    let bundle = to.add_region(&bundle)?;
    for (index, column) in columns.iter_mut().enumerate() {
        column.write(rows, to)?;
        if bundled.contains(&index) {
            column.record.codes = bundle;
        }
    }
    Ok(())
}
