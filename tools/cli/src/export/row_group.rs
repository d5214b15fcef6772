//! One row group of a Parquet file: its values as they are gathered, and its bytes once they are compressed.

use std::io::Write;

use anyhow::{Result, bail};
use parquet::column::writer::{ColumnCloseResult, ColumnWriter, get_column_writer};
use parquet::data_type::ByteArray;
use parquet::file::properties::WriterPropertiesPtr;
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

/// A value in the type of its column.
pub(super) enum Cell {
    Boolean(bool),
    Integer(i64),
    Double(f64),
    Bytes(ByteArray),
}

/// Only the list for the column's own type is filled.
#[derive(Clone, Default)]
struct Column {
    /// 1 for each row that has a value, else 0. It ends at the last row that has one.
    levels: Vec<i16>,
    booleans: Vec<bool>,
    integers: Vec<i64>,
    doubles: Vec<f64>,
    strings: Vec<ByteArray>,
}

pub(super) struct RowGroup {
    columns: Vec<Column>,
    rows: usize,
    /// About how much memory it will take.
    pub bytes: usize,
}

/// The pages of each column.
pub(super) struct Compressed(Vec<(bytes::Bytes, ColumnCloseResult)>);

impl RowGroup {
    pub(super) fn new(columns: usize) -> Self {
        Self { columns: vec![Column::default(); columns], rows: 0, bytes: 0 }
    }

    pub(super) fn begin_row(&mut self) {
        self.rows += 1;
        self.bytes += self.columns.len() * size_of::<ByteArray>();
    }

    /// Gives the last row its value in a column.
    pub(super) fn push(&mut self, column: usize, cell: Cell) {
        let column = &mut self.columns[column];
        column.levels.resize(self.rows - 1, 0);
        column.levels.push(1);
        match cell {
            Cell::Boolean(value) => column.booleans.push(value),
            Cell::Integer(value) => column.integers.push(value),
            Cell::Double(value) => column.doubles.push(value),
            Cell::Bytes(value) => {
                self.bytes += value.len();
                column.strings.push(value);
            }
        }
    }

    pub(super) fn compress(self, schema: &[ColumnDescPtr], properties: &WriterPropertiesPtr) -> Result<Compressed> {
        let mut compressed = Vec::new();
        for (mut column, description) in self.columns.into_iter().zip(schema) {
            column.levels.resize(self.rows, 0);
            let levels = Some(&column.levels[..]);
            let mut pages = TrackedWrite::new(Vec::new());
            let page_writer = Box::new(SerializedPageWriter::new(&mut pages));
            let mut writer = get_column_writer(description.clone(), properties.clone(), page_writer);
            match &mut writer {
                ColumnWriter::BoolColumnWriter(writer) => writer.write_batch(&column.booleans, levels, None)?,
                ColumnWriter::Int64ColumnWriter(writer) => writer.write_batch(&column.integers, levels, None)?,
                ColumnWriter::DoubleColumnWriter(writer) => writer.write_batch(&column.doubles, levels, None)?,
                ColumnWriter::ByteArrayColumnWriter(writer) => writer.write_batch(&column.strings, levels, None)?,
                _ => bail!("the column {} has a type that is never written", description.name()),
            };
            let summary = writer.close()?;
            compressed.push((pages.into_inner()?.into(), summary));
        }
        Ok(Compressed(compressed))
    }
}

impl Compressed {
    pub(super) fn append_to<W: Write + Send>(self, file: &mut SerializedFileWriter<W>) -> Result<()> {
        let mut group = file.next_row_group()?;
        for (pages, summary) in self.0 {
            group.append_column(&pages, summary)?;
        }
        group.close()?;
        Ok(())
    }
}
