//! The values that a merge adds to its documents. They wait in a scratch file, in the order of the documents.
#![cfg_attr(not(feature = "ingest"), allow(dead_code))]

use std::io::{self, Seek};

use tempfile::SpooledTempFile;

use crate::format::varint;
use crate::util::bitmap::Bitmap;
use crate::write::ids::sorter::EntryReader;
use crate::write::intake::names::Names;

/// One value of a row of the table.
#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    /// By the table's own numbering.
    pub field: usize,
    pub is_json: bool,
    pub value: &'a [u8],
}

pub(super) fn push_cell(out: &mut Vec<u8>, cell: Cell) {
    varint::push(out, 2 * cell.field as u64 + u64::from(cell.is_json));
    varint::push_bytes(out, cell.value);
}

pub(super) fn cells_in(mut row: &[u8]) -> impl Iterator<Item = Cell<'_>> + Clone {
    std::iter::from_fn(move || {
        let tag = varint::take(&mut row)? as usize;
        Some(Cell { field: tag / 2, is_json: tag % 2 == 1, value: varint::take_bytes(&mut row)? })
    })
}

pub(super) struct Added {
    pub names: Names,
    /// Those of the names that the table has.
    pub fields: Vec<usize>,
    /// The documents that get values, numbered as the selection numbers them.
    pub documents: Bitmap,
    /// For each of those in turn, its cells.
    pub file: SpooledTempFile,
    /// Where the next are read. To come back to a place, keep a clone.
    pub reader: EntryReader,
    row: Vec<u8>,
    pub new_bytes: u64,
    pub replaced_bytes: u64,
    /// The rows that gave a document a field again.
    pub repeats: u64,
    pub unmatched_rows: u64,
    pub unmatched_documents: u64,
    pub warnings: Vec<String>,
}

impl Added {
    pub(super) fn new(names: Names, fields: Vec<usize>, file: SpooledTempFile) -> Self {
        Self {
            names,
            fields,
            documents: Bitmap::default(),
            file,
            reader: EntryReader::new(0..0),
            row: Vec::new(),
            new_bytes: 0,
            replaced_bytes: 0,
            repeats: 0,
            unmatched_rows: 0,
            unmatched_documents: 0,
            warnings: Vec::new(),
        }
    }

    /// Ends the writing of the file.
    pub(super) fn rewind(&mut self) -> io::Result<()> {
        self.reader = EntryReader::new(0..self.file.stream_position()?);
        Ok(())
    }

    /// The names of the fields that it adds.
    pub(super) fn field_names(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|&field| self.names.fields[field].as_str())
    }

    /// A document's new values: each one's name, whether it is JSON, and its bytes. Each document that the merge keeps must
    /// be asked for, in order.
    pub(super) fn values_of(&mut self, document: u64) -> io::Result<impl Iterator<Item = (&str, bool, &[u8])> + Clone> {
        self.row.clear();
        if self.documents.get(document) {
            let entry = self.reader.next(&mut self.file)?.filter(|&(_, [own])| own == document);
            self.row.extend_from_slice(entry.ok_or(io::ErrorKind::UnexpectedEof)?.0);
        }
        Ok(cells_in(&self.row).map(|cell| (self.names.fields[cell.field].as_str(), cell.is_json, cell.value)))
    }
}
