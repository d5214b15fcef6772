//! A record as a parser found it.

use std::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::Value;

/// The fields of one record, or in a batch those of several. Its text must stay under 4 GiB.
#[derive(Clone, Default)]
pub(super) struct Row {
    pub names: String,
    pub bytes: Vec<u8>,
    pub json: String,
    pub cells: Vec<Cell>,
}

/// Where a field's name and value lie in its row.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Cell {
    name_start: u32,
    name_end: u32,
    start: u32,
    end: u32,
    form: u16,
    depth: u16,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Bytes,
    /// The value lies in `json`.
    Json,
    /// The digits of a decimal type, which are stored as text.
    Decimal,
}

/// A field of a row. With a depth, its name is a path into the record that it came from.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    pub name: &'a str,
    pub value: Value<'a>,
    pub form: Form,
    pub depth: u8,
}

/// The fields of one record, in a row that may hold more.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    row: &'a Row,
    cells: &'a [Cell],
}

impl Row {
    pub(super) fn clear(&mut self) {
        self.names.clear();
        self.bytes.clear();
        self.json.clear();
        self.cells.clear();
    }

    pub(super) fn len(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn size(&self) -> usize {
        self.bytes.len() + self.json.len() + self.names.len()
    }

    /// The value is what `bytes`, or `json`, has gained since it was `start` long.
    pub(super) fn close(&mut self, name: &str, form: Form, start: usize) {
        let end = if form == Form::Json { self.json.len() } else { self.bytes.len() };
        let name_start = self.names.len() as u32;
        self.names.push_str(name);
        let name_end = self.names.len() as u32;
        self.cells.push(Cell {
            name_start,
            name_end,
            start: start as u32,
            end: end as u32,
            form: form as u16,
            depth: 0,
        });
    }

    pub(super) fn push(&mut self, name: &str, value: &[u8]) {
        self.bytes.extend_from_slice(value);
        self.close(name, Form::Bytes, self.bytes.len() - value.len());
    }

    pub(super) fn push_json(&mut self, name: &str, value: &str) {
        self.json.push_str(value);
        self.close(name, Form::Json, self.json.len() - value.len());
    }

    pub(super) fn push_value(&mut self, name: &str, value: Value) {
        match value {
            Value::Json(json) => self.push_json(name, json),
            Value::Bytes(bytes) => self.push(name, bytes),
        }
    }

    pub(super) fn push_field(&mut self, field: Field) {
        self.push_value(field.name, field.value);
        if let Some(cell) = self.cells.last_mut() {
            cell.form = field.form as u16;
            cell.depth = field.depth.into();
        }
    }

    /// Adds all the fields of another row.
    pub(super) fn append(&mut self, other: &Row) {
        let names_before = self.names.len() as u32;
        for cell in &other.cells {
            let before = if cell.form == Form::Json as u16 { self.json.len() } else { self.bytes.len() } as u32;
            self.cells.push(Cell {
                name_start: names_before + cell.name_start,
                name_end: names_before + cell.name_end,
                start: before + cell.start,
                end: before + cell.end,
                ..*cell
            });
        }
        self.names.push_str(&other.names);
        self.bytes.extend_from_slice(&other.bytes);
        self.json.push_str(&other.json);
    }

    /// The record that some of its cells make.
    pub(super) fn part(&self, cells: Range<usize>) -> Record<'_> {
        Record { row: self, cells: &self.cells[cells] }
    }

    pub(super) fn record(&self) -> Record<'_> {
        self.part(0..self.len())
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.fields().any(|field| field.name == name)
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = Field<'_>> + Clone {
        self.record().fields()
    }

    #[inline(always)]
    fn field(&self, cell: &Cell) -> Field<'_> {
        let name = &self.names[cell.name_start as usize..cell.name_end as usize];
        let range = cell.start as usize..cell.end as usize;
        let depth = cell.depth as u8;
        if cell.form == Form::Json as u16 {
            return Field { name, value: Value::Json(&self.json[range]), form: Form::Json, depth };
        }
        let form = if cell.form == Form::Decimal as u16 { Form::Decimal } else { Form::Bytes };
        Field { name, value: Value::Bytes(&self.bytes[range]), form, depth }
    }
}

impl<'a> Record<'a> {
    pub(super) fn fields(self) -> impl Iterator<Item = Field<'a>> + Clone {
        self.cells.iter().map(
            #[inline(always)]
            move |cell| self.row.field(cell),
        )
    }

    pub(super) fn size(self) -> usize {
        self.fields().map(|field| field.name.len() + field.value.as_bytes().len()).sum()
    }

    pub(super) fn to_row(self) -> Row {
        let mut row = Row::default();
        self.fields().for_each(|field| row.push_field(field));
        row
    }
}
