//! Parquet, a few rows at a time. Strings and binary are stored as bytes; other values as JSON.

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::basic::ConvertedType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;

use super::sink::{Outcome, Row, Sink, Stop, too_long};
use super::{MAX_RECORD_BYTES, json};

/// Small, as a row may be a whole book.
const ROWS_AT_ONCE: usize = 64;

/// The Parquet reader panics on some malformed files and on a few rare types.
fn guarded<T>(read: impl FnOnce() -> Result<T, ParquetError>) -> Outcome<T> {
    match catch_unwind(AssertUnwindSafe(read)) {
        Ok(result) => result.map_err(|error| Stop::Unreadable(error.to_string())),
        Err(_) => Err(Stop::Unreadable("the Parquet data is malformed, or of a type that cannot be read".to_owned())),
    }
}

pub(super) fn read(file: File, sink: &mut Sink) -> Outcome {
    let reader = guarded(|| SerializedFileReader::new(file))?;
    let columns = reader.metadata().file_metadata().schema().get_fields();
    let holds_json: Vec<_> =
        columns.iter().map(|column| column.get_basic_info().converted_type() == ConvertedType::JSON).collect();
    let mut records = guarded(|| RowIter::from_file(None, &reader))?.with_batch_size(ROWS_AT_ONCE);
    let mut row = Row::default();
    loop {
        sink.position += 1;
        let Some(record) = guarded(|| records.next().transpose())? else { return Ok(()) };
        row.clear();
        let mut fields = record.get_column_iter().zip(&holds_json);
        match guarded(|| Ok(fields.try_for_each(|((name, field), &is_json)| push(&mut row, name, field, is_json))))? {
            Ok(()) if row.bytes.len() > MAX_RECORD_BYTES => sink.reject(too_long())?,
            Ok(()) => sink.accept(&row)?,
            Err(cause) => sink.reject(cause)?,
        }
    }
}

fn push(row: &mut Row, name: &str, field: &Field, is_json: bool) -> Result<(), String> {
    match field {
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
