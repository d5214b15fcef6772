//! The caller's records, in batches that can cross to the building thread.

use std::ptr::NonNull;

use arrow_array::RecordBatch;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_schema::ArrowError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyCapsule, PyDict, PyIterator, PyString};
use tunstore::{Value, ingest};

use crate::errors::InputError;

/// A batch has about this many records, or this many bytes.
const PARCEL: (usize, usize) = (4096, 4 << 20);

pub enum Owned {
    Bytes(Vec<u8>),
    Json(String),
}

pub enum Item {
    Record(Vec<(String, Owned)>),
    /// Why a record is bad.
    Bad(String),
    Batch(RecordBatch),
}

/// It is empty at the end.
pub type InputBatch = Vec<Item>;

impl Owned {
    fn as_value(&self) -> Value<'_> {
        match self {
            Self::Bytes(bytes) => Value::Bytes(bytes),
            Self::Json(json) => Value::Json(json),
        }
    }
}

impl Item {
    pub fn add_to(&self, feed: &mut ingest::Feed) -> tunstore::Result<()> {
        match self {
            Self::Record(fields) => {
                feed.add(&fields.iter().map(|(name, value)| (&**name, value.as_value())).collect::<Vec<_>>())
            }
            Self::Bad(cause) => feed.reject(cause),
            Self::Batch(batch) => feed.add_batch(batch),
        }
    }

    /// Its records, and their bytes as far as those are cheap to know.
    fn size(&self) -> (usize, usize) {
        match self {
            Self::Record(fields) => (1, fields.iter().map(|(_, value)| value.as_value().as_bytes().len()).sum()),
            Self::Bad(_) => (1, 0),
            Self::Batch(batch) => (batch.num_rows().max(1), batch.get_array_memory_size()),
        }
    }
}

/// `convert` is called with each value that is not a plain string or bytes, and gives a string and whether that is JSON.
fn fields_of(record: Bound<PyAny>, convert: &Bound<PyAny>) -> PyResult<Vec<(String, Owned)>> {
    let mut fields = Vec::new();
    for (name, value) in record.cast_into::<PyDict>()?.items().extract::<Vec<(Bound<PyAny>, Bound<PyAny>)>>()? {
        let name: String = name.extract().map_err(|_| InputError::new_err("a field's name is not a plain str"))?;
        let plain = value.cast::<PyString>().ok().and_then(|text| text.to_str().ok()).map(str::as_bytes);
        let value = match plain.or_else(|| value.cast::<PyBytes>().ok().map(|bytes| bytes.as_bytes())) {
            Some(plain) => Owned::Bytes(plain.to_vec()),
            None => match convert.call1((&name, value))?.extract::<(String, bool)>()? {
                (json, true) => Owned::Json(json),
                (text, false) => Owned::Bytes(text.into_bytes()),
            },
        };
        fields.push((name, value));
    }
    Ok(fields)
}

fn unreadable(error: ArrowError) -> PyErr {
    InputError::new_err(format!("the Arrow stream cannot be read as a table: {error}"))
}

#[allow(unsafe_code)]
fn open_stream(capsule: &Bound<PyCapsule>) -> PyResult<RecordBatchStreamReader> {
    let stream: NonNull<FFI_ArrowArrayStream> = capsule.pointer_checked(Some(c"arrow_array_stream"))?.cast();
    // SAFETY: by Arrow's PyCapsule interface, a capsule of this name points to a live, aligned stream. It is moved out
    // and marked as released, so the capsule's destructor does not release it again.
    unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr()) }.map_err(unreadable)
}

/// An item of `items` is a dict, the capsule of an Arrow stream, or a string that says why it is neither.
pub struct Packer<'a, 'py> {
    pub items: Bound<'py, PyIterator>,
    pub convert: &'a Bound<'py, PyAny>,
    pub stream: Option<RecordBatchStreamReader>,
}

impl Packer<'_, '_> {
    pub fn next_batch(&mut self) -> PyResult<InputBatch> {
        let mut batch = InputBatch::new();
        let mut size = (0, 0);
        while size.0 < PARCEL.0 && size.1 < PARCEL.1 {
            let Some(item) = self.next_item()? else { break };
            let (records, bytes) = item.size();
            size = (size.0 + records, size.1 + bytes);
            batch.push(item);
        }
        Ok(batch)
    }

    fn next_item(&mut self) -> PyResult<Option<Item>> {
        let py = self.items.py();
        loop {
            // A producer may need the GIL on another thread.
            if let Some(batch) = self.stream.as_mut().and_then(|stream| py.detach(|| stream.next())) {
                return Ok(Some(Item::Batch(batch.map_err(unreadable)?)));
            }
            self.stream = None;
            let Some(item) = self.items.next().transpose()? else { return Ok(None) };
            if let Ok(capsule) = item.cast::<PyCapsule>() {
                self.stream = Some(open_stream(capsule)?);
                continue;
            } else if item.is_instance_of::<PyString>() {
                return Ok(Some(Item::Bad(item.extract()?)));
            }
            return match fields_of(item, self.convert) {
                Err(error) if error.is_instance_of::<InputError>(py) => {
                    Ok(Some(Item::Bad(error.value(py).to_string())))
                }
                fields => Ok(Some(Item::Record(fields?))),
            };
        }
    }
}
