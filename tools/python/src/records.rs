//! Records as dicts.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyString};
use tunstore::{Archive, ArchiveSet, Batch, Nested, Record, Value};

use crate::waiting::{detached, short_read};

/// Records are read so many at a time.
const AT_ONCE: usize = 1000;
/// With more fields than this, a record has few of them, and is quicker to read on its own.
const MOST_COLUMNS: usize = 64;

fn parse_json<'py>(py: Python<'py>, json: &str) -> PyResult<Bound<'py, PyAny>> {
    static DECODER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    match json.as_bytes() {
        b"null" => return Ok(py.None().into_bound(py)),
        b"true" | b"false" => return Ok(PyBool::new(py, json == "true").to_owned().into_any()),
        [b'0'..=b'9' | b'-', .., b'0'..=b'9'] | [b'0'..=b'9'] => {
            if let Ok(integer) = json.parse::<i64>() {
                return Ok(integer.into_pyobject(py)?.into_any());
            } else if let Some(float) = json.parse().ok().filter(|_| json.contains(['.', 'e', 'E'])) {
                return Ok(PyFloat::new(py, float).into_any());
            }
        }
        _ => {}
    }
    let scan = DECODER.get_or_try_init(py, || {
        PyResult::Ok(py.import("json")?.call_method0("JSONDecoder")?.getattr("scan_once")?.unbind())
    })?;
    // The scanner is what `loads` calls, at half the cost. It does not pass over white space, or word its errors.
    match scan.bind(py).call1((json, 0)).and_then(|found| found.extract::<(Bound<PyAny>, usize)>()) {
        Ok((value, end)) if end == json.chars().count() => Ok(value),
        _ => py.import("json")?.call_method1("loads", (json,)),
    }
}

fn to_python<'py>(py: Python<'py>, value: Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Json(json) => parse_json(py, json),
        other => {
            let bytes = other.as_bytes();
            Ok(PyString::from_bytes(py, bytes).map_or_else(|_| PyBytes::new(py, bytes).into_any(), Bound::into_any))
        }
    }
}

fn object_to_dict<'py>(py: Python<'py>, members: Vec<(&str, Nested)>) -> PyResult<Bound<'py, PyDict>> {
    let object = PyDict::new(py);
    for (key, member) in members {
        match member {
            Nested::Value(_, value) => object.set_item(key, to_python(py, value)?)?,
            Nested::Object(inner) => object.set_item(key, object_to_dict(py, inner)?)?,
        }
    }
    Ok(object)
}

pub fn to_dict<'py>(py: Python<'py>, record: &Record) -> PyResult<Bound<'py, PyDict>> {
    object_to_dict(py, record.nested())
}

/// Its fields by their whole names, without the id.
pub fn fields_to_dict<'py>(py: Python<'py>, record: &Record) -> PyResult<Bound<'py, PyDict>> {
    object_to_dict(py, record.fields().map(|(name, value)| (name, Nested::Value(name, value))).collect())
}

pub fn record<'py>(py: Python<'py>, set: &ArchiveSet, ordinal: u64) -> PyResult<Bound<'py, PyDict>> {
    let record = short_read(py, set, || {
        set.prefetch(&[ordinal], None);
        set.document(ordinal)?.record(None)
    })?;
    to_dict(py, &record)
}

/// Consecutive records are read by a scan, which passes over the fields that a record lacks, however many they are.
fn read_one_by_one<'a>(set: &'a ArchiveSet, ordinals: &[u64]) -> tunstore::Result<Vec<Record<'a>>> {
    if ordinals.is_sorted_by(|a, b| a + 1 == *b) {
        return set.records(ordinals[0]..ordinals[0] + ordinals.len() as u64).collect();
    }
    set.prefetch(ordinals, None);
    ordinals.iter().map(|&ordinal| set.document(ordinal)?.record(None)).collect()
}

pub fn records<'py>(py: Python<'py>, set: &ArchiveSet, ordinals: &[u64]) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let first = &set.archives()[0];
    let fields = set.fields();
    let mut records = Vec::with_capacity(ordinals.len());
    let is_plain = |archive: &Archive| !archive.has_nested_fields() && archive.id_field() == first.id_field();
    if fields.len() > MOST_COLUMNS || !set.archives().iter().all(is_plain) {
        for ordinals in ordinals.chunks(AT_ONCE) {
            for record in detached(py, || read_one_by_one(set, ordinals))? {
                records.push(to_dict(py, &record)?);
            }
        }
        return Ok(records);
    }
    let keys: Vec<_> = [first.id_field()].iter().chain(&fields).map(|name| PyString::intern(py, name)).collect();
    let mut columns: Vec<Batch> = keys.iter().map(|_| Batch::default()).collect();
    for ordinals in ordinals.chunks(AT_ONCE) {
        detached(py, || {
            if set.is_remote() {
                set.prefetch(ordinals, None);
            }
            set.read_id_batch(ordinals, &mut columns[0])?;
            fields
                .iter()
                .zip(&mut columns[1..])
                .try_for_each(|(name, column)| set.read_field_batch(name, ordinals, column))
        })?;
        for row in 0..ordinals.len() {
            let record = PyDict::new(py);
            for (key, column) in keys.iter().zip(&columns) {
                if let Some(value) = column.value(row) {
                    record.set_item(key, to_python(py, value)?)?;
                }
            }
            records.push(record);
        }
    }
    Ok(records)
}
