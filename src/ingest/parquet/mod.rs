//! Parquet, a row at a time. Strings and binary are stored as bytes; other values as JSON.

pub(super) mod expansion;
mod pages;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parquet::basic::{ConvertedType, Type};
use parquet::column::reader::{ColumnReaderImpl, get_typed_column_reader};
use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::errors::ParquetError;
use parquet::file::metadata::ParquetMetaDataReader;
use parquet::file::reader::RowGroupReader;
use parquet::record::Field;

use super::sink::{Outcome, Row, Sink, Stop, too_long};
use super::{MAX_DEPTH, MAX_RECORD_BYTES, json};
use pages::RowGroup;

/// The Parquet reader panics on some malformed files and on a few rare types.
fn guarded<T>(read: impl FnOnce() -> Result<T, ParquetError>) -> Outcome<T> {
    match catch_unwind(AssertUnwindSafe(read)) {
        Ok(result) => result.map_err(|error| Stop::Unreadable(error.to_string())),
        Err(_) => Err(Stop::Unreadable("the Parquet data is malformed, or of a type that cannot be read".to_owned())),
    }
}

pub(super) fn read(file: File, sink: &mut Sink) -> Outcome {
    let allowance = pages::allowance(file.metadata()?.len());
    read_within(allowance, file, sink)
}

fn read_within(allowance: u64, file: File, sink: &mut Sink) -> Outcome {
    let (metadata, file) = (guarded(|| ParquetMetaDataReader::new().parse_and_finish(&file))?, Arc::new(file));
    let schema = metadata.file_metadata().schema_descr();
    if schema.columns().iter().any(|column| column.path().parts().len() > MAX_DEPTH) {
        return Err(Stop::Unreadable(format!("a column is nested deeper than the limit of {MAX_DEPTH}")));
    }
    let columns = guarded(|| Ok(schema.root_schema().get_fields()))?;
    let holds_json: Vec<_> =
        columns.iter().map(|column| column.get_basic_info().converted_type() == ConvertedType::JSON).collect();
    let mut row = Row::default();
    for group in metadata.row_groups() {
        let [group, again] = [(); 2].map(|()| RowGroup::new(&file, group, allowance));
        let mut scout = guarded(|| Scout::new(&again, allowance))?;
        let mut records = guarded(|| group.get_row_iter(None))?;
        for _ in 0..group.metadata().num_rows() {
            sink.position += 1;
            let Some(record) = guarded(|| scout.check_row().and_then(|()| records.next().transpose()))? else { break };
            row.clear();
            let mut fields = record.get_column_iter().zip(&holds_json);
            let mut push_all = || fields.try_for_each(|((name, field), &is_json)| push(&mut row, name, field, is_json));
            match guarded(|| Ok(push_all()))? {
                Ok(()) if row.size() > MAX_RECORD_BYTES => sink.reject(too_long())?,
                Ok(()) => sink.accept(&row)?,
                Err(cause) => sink.reject(cause)?,
            }
        }
    }
    Ok(())
}

/// Reads the lists of strings ahead of the rows. A list may name one long string many times: here the items share it,
/// but in a row each is a copy.
struct Scout {
    columns: Vec<ColumnReaderImpl<ByteArrayType>>,
    allowance: u64,
}

impl Scout {
    fn new(group: &RowGroup, allowance: u64) -> Result<Self, ParquetError> {
        let is_list_of_strings = |&index: &usize| {
            let column = group.metadata().column(index).column_descr();
            column.max_rep_level() > 0 && column.physical_type() == Type::BYTE_ARRAY
        };
        let reader = |index| group.get_column_reader(index).map(get_typed_column_reader);
        let columns = (0..group.num_columns()).filter(is_list_of_strings).map(reader).collect::<Result<_, _>>()?;
        Ok(Self { columns, allowance })
    }

    fn check_row(&mut self) -> Result<(), ParquetError> {
        let mut bytes = 0;
        for column in &mut self.columns {
            let mut items: Vec<ByteArray> = Vec::new();
            column.read_records(1, Some(&mut Vec::new()), Some(&mut Vec::new()), &mut items)?;
            bytes += items.iter().map(|item| item.len() as u64).sum::<u64>();
        }
        if bytes > self.allowance { Err(pages::past(self.allowance)) } else { Ok(()) }
    }
}

fn push(row: &mut Row, name: &str, field: &Field, is_json: bool) -> Result<(), String> {
    match field {
        Field::Str(text) if text.len() > MAX_RECORD_BYTES => return Err(too_long()),
        Field::Bytes(bytes) if bytes.len() > MAX_RECORD_BYTES => return Err(too_long()),
        Field::Str(text) if is_json => {
            let mut parsed = Row::default();
            json::parse(&mut format!("{{\"\":{text}}}").into_bytes(), &mut parsed)?;
            match parsed.fields().collect::<Vec<_>>()[..] {
                [(_, crate::Value::Json(json))] => row.push_json(name, json),
                [(_, value)] => row.push(name, value.as_bytes()),
                _ => return Err(format!("the column {name:?} is marked as JSON, but is not")),
            }
        }
        Field::Str(text) => row.push(name, text.as_bytes()),
        Field::Bytes(bytes) => row.push(name, bytes.data()),
        Field::Float(number) if !number.is_finite() => row.push_json(name, as_python_writes(f64::from(*number))),
        Field::Double(number) if !number.is_finite() => row.push_json(name, as_python_writes(*number)),
        _ => match field.to_json_value() {
            serde_json::Value::String(text) => row.push(name, text.as_bytes()),
            value => row.push_json(name, &value.to_string()),
        },
    }
    Ok(())
}

fn as_python_writes(not_finite: f64) -> &'static str {
    match not_finite {
        f64::INFINITY => "Infinity",
        f64::NEG_INFINITY => "-Infinity",
        _ => "NaN",
    }
}
