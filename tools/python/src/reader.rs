//! The base class of `tunstore.Archive`: every read that has to be quick.

use std::borrow::Cow;
use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::{PyKeyError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyList, PyString};
use tunstore::{Archive, ArchiveSet, Batch, Document, Field, OpenOptions, Passage};

use crate::arrow::ArrowStream;
use crate::errors::raise;
use crate::ids::current_ids;

/// A buffer that has grown past this is not kept for the next read.
const KEPT_BYTES: usize = 1 << 20;

thread_local! {
    static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
    static BATCH: RefCell<Batch> = RefCell::default();
}

#[pyclass(frozen, subclass, mapping, module = "tunstore._native")]
pub struct Reader {
    set: Arc<ArchiveSet>,
}

/// A string, or the digits of an integer of any kind, NumPy's too.
fn id_of<'a>(key: &'a Bound<PyAny>) -> PyResult<Cow<'a, str>> {
    if let Ok(text) = key.cast::<PyString>() {
        // No id holds a lone surrogate, and none is empty.
        return Ok(text.to_str().unwrap_or_default().into());
    }
    match key.call_method0("__index__") {
        Ok(integer) if !key.is_instance_of::<PyBool>() => Ok(integer.str()?.to_str()?.to_owned().into()),
        _ => Err(PyTypeError::new_err(format!("an id is a str or an int, not {}", key.get_type().name()?))),
    }
}

/// The ids lie in one string, as an allocation for each would cost as much as finding it.
fn with_ids<T>(keys: &Bound<PyAny>, then: impl FnOnce(&[&str]) -> PyResult<T>) -> PyResult<T> {
    if keys.is_instance_of::<PyString>() || keys.is_instance_of::<PyBytes>() {
        return Err(PyTypeError::new_err("give a list of ids, not one string"));
    }
    let (mut joined, mut bounds) = (String::with_capacity(4096), vec![0]);
    for key in keys.try_iter()? {
        joined.push_str(&id_of(&key?)?);
        bounds.push(joined.len());
    }
    then(&bounds.windows(2).map(|pair| &joined[pair[0]..pair[1]]).collect::<Vec<_>>())
}

/// A `str`, or `bytes` if `binary`. Text that is not UTF-8 raises `UnicodeDecodeError`.
fn to_python<'py>(py: Python<'py>, text: &[u8], binary: bool) -> PyResult<Bound<'py, PyAny>> {
    Ok(if binary { PyBytes::new(py, text).into_any() } else { PyString::from_bytes(py, text)?.into_any() })
}

fn read<'py>(
    py: Python<'py>,
    binary: bool,
    fill: impl FnOnce(&mut Vec<u8>) -> tunstore::Result<()>,
) -> PyResult<Bound<'py, PyAny>> {
    // Taken out, as making an object can run the garbage collector and so any Python code.
    let mut buffer = BUFFER.take();
    buffer.clear();
    let text = fill(&mut buffer).map_err(raise).and_then(|()| to_python(py, &buffer, binary));
    if buffer.capacity() <= KEPT_BYTES {
        BUFFER.set(buffer);
    }
    text
}

/// A field that was taken out of a nested record goes back there.
fn set_field<'py>(
    record: &Bound<'py, PyDict>,
    archive: &Archive,
    name: &str,
    value: impl IntoPyObject<'py>,
) -> PyResult<()> {
    let (mut object, mut keys) = (record.clone(), archive.keys_of(name));
    let mut key = keys.next().unwrap_or(name);
    for inner in keys {
        object = object.call_method1("setdefault", (key, PyDict::new(record.py())))?.cast_into()?;
        key = inner;
    }
    object.set_item(key, value)
}

impl Reader {
    pub fn set(&self) -> &ArchiveSet {
        &self.set
    }

    /// As in a `dict`, a key of another type is simply not there.
    fn find(&self, key: &Bound<PyAny>) -> PyResult<Option<u64>> {
        id_of(key).map_or(Ok(None), |id| self.set.find(&id).map_err(raise))
    }

    fn document(&self, ordinal: u64) -> PyResult<(&Archive, Document<'_>)> {
        self.set.locate(ordinal).and_then(|(archive, ordinal)| Ok((archive, archive.document(ordinal)?))).map_err(raise)
    }

    fn field(&self, key: &Bound<PyAny>, name: Option<&str>) -> PyResult<Field<'_>> {
        let (archive, document) = self.document(self.ordinal(key)?)?;
        let name = name.unwrap_or(archive.text_field());
        document
            .field(name)
            .map_err(raise)?
            .ok_or_else(|| PyKeyError::new_err(format!("the document {key} has no field {name:?}")))
    }

    fn texts<'py>(
        &self,
        py: Python<'py>,
        binary: bool,
        find: impl FnOnce() -> tunstore::Result<Vec<Option<u64>>> + Send,
    ) -> PyResult<Bound<'py, PyList>> {
        let mut batch = BATCH.take();
        let ordinals = py.detach(|| {
            let ordinals = find()?;
            let found: Vec<u64> = ordinals.iter().flatten().copied().collect();
            self.set.read_batch(&found, &mut batch).map(|()| ordinals)
        });
        let (mut found, mut texts) = (batch.iter(), Vec::new());
        for ordinal in ordinals.map_err(raise)? {
            texts.push(ordinal.and_then(|_| found.next()).map(|text| to_python(py, text, binary)).transpose()?);
        }
        drop(found);
        if batch.iter().map(<[u8]>::len).sum::<usize>() <= KEPT_BYTES {
            BATCH.set(batch);
        }
        PyList::new(py, texts)
    }
}

#[pymethods]
impl Reader {
    #[new]
    #[pyo3(signature = (paths, access = "map", cache_bytes = None))]
    fn new(py: Python, paths: Vec<PathBuf>, access: &str, cache_bytes: Option<usize>) -> PyResult<Self> {
        let mut options = OpenOptions::default();
        options.access = access.parse().map_err(raise)?;
        options.cache_bytes = cache_bytes.unwrap_or(options.cache_bytes);
        Ok(Self { set: py.detach(|| ArchiveSet::open_with(&paths, &options)).map_err(raise)?.into() })
    }

    /// Brings all of it into memory now, if it fits, and returns whether it does. Releases the GIL.
    fn warm(&self, py: Python) -> PyResult<bool> {
        py.detach(|| self.set.warm()).map_err(raise)
    }

    fn __getitem__<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let ordinal = self.ordinal(key)?;
        read(key.py(), false, |buffer| self.set.read_into(ordinal, buffer))
    }

    fn __contains__(&self, key: &Bound<PyAny>) -> PyResult<bool> {
        Ok(self.find(key)?.is_some())
    }

    /// The ordinal of the document with this id.
    fn ordinal(&self, key: &Bound<PyAny>) -> PyResult<u64> {
        self.find(key)?.ok_or_else(|| PyKeyError::new_err((key.clone().unbind(),)))
    }

    /// The main texts in the order of `ids`, with `None` for each miss; as `bytes` if `binary`. Releases the GIL.
    #[pyo3(signature = (ids, *, binary = false))]
    fn get_many<'py>(&self, ids: &Bound<'py, PyAny>, binary: bool) -> PyResult<Bound<'py, PyList>> {
        with_ids(ids, |names| self.texts(ids.py(), binary, || self.set.find_many(names)))
    }

    fn _texts_at<'py>(&self, py: Python<'py>, ordinals: Vec<u64>) -> PyResult<Bound<'py, PyList>> {
        self.texts(py, false, || Ok(ordinals.into_iter().map(Some).collect()))
    }

    fn _text_at<'py>(&self, py: Python<'py>, ordinal: u64) -> PyResult<Bound<'py, PyAny>> {
        read(py, false, |buffer| self.set.read_into(ordinal, buffer))
    }

    /// In bytes as `bytes`, or else in characters as `str`.
    fn _passage<'py>(
        &self,
        key: &Bound<'py, PyAny>,
        name: Option<&str>,
        start: u64,
        end: u64,
        binary: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (field, passage) =
            (self.field(key, name)?, if binary { Passage::Bytes(start..end) } else { Passage::Chars(start..end) });
        read(key.py(), binary, |buffer| field.passage_into(passage, buffer))
    }

    /// Starts to fetch the records of these ordinals together.
    fn _prefetch(&self, py: Python, ordinals: Vec<u64>) {
        py.detach(|| self.set.prefetch(&ordinals, None));
    }

    fn _record_at<'py>(&self, py: Python<'py>, ordinal: u64) -> PyResult<Bound<'py, PyDict>> {
        let ((archive, document), record) = (self.document(ordinal)?, PyDict::new(py));
        set_field(&record, archive, archive.id_field(), document.id().map_err(raise)?)?;
        for field in document.fields().map_err(raise)? {
            let mut text = Vec::new();
            field.read_into(&mut text).map_err(raise)?;
            let value = to_python(py, &text, false).or_else(|_| to_python(py, &text, true))?;
            let value = if field.is_json() { py.import("json")?.call_method1("loads", (value,))? } else { value };
            set_field(&record, archive, field.name(), value)?;
        }
        Ok(record)
    }

    /// The ids of a range of ordinals, less those that a later archive has too.
    fn _ids(&self, py: Python, start: u64, end: u64) -> PyResult<Vec<String>> {
        let ids = py.detach(|| current_ids(&self.set, start..end.min(self.set.len()))).map_err(raise)?;
        Ok(ids.into_iter().map(|(id, _)| id).collect())
    }

    fn _ids_with_prefix(&self, py: Python, prefix: &str, after: Option<&str>, limit: usize) -> PyResult<Vec<String>> {
        py.detach(|| {
            self.set
                .ids_with_prefix(prefix, after)
                .take(limit)
                .map(|found| Ok(found?.0))
                .collect::<tunstore::Result<_>>()
        })
        .map_err(raise)
    }

    fn _count_ordinals(&self) -> u64 {
        self.set.len()
    }

    fn _count_ids(&self, py: Python) -> PyResult<u64> {
        match self.set.archives() {
            [only] => Ok(only.len()),
            _ => py
                .detach(|| self.set.ids_with_prefix("", None).try_fold(0, |count, found| found.map(|_| count + 1)))
                .map_err(raise),
        }
    }

    /// For each archive: its fingerprint, the id's name, and the fields' names.
    fn _describe(&self) -> Vec<(String, &str, &[String])> {
        self.set
            .archives()
            .iter()
            .map(|archive| (format!("{:032x}", archive.fingerprint()), archive.id_field(), archive.fields()))
            .collect()
    }

    fn _arrow(&self, ids: Option<&Bound<PyAny>>, names: Vec<String>, binary: bool) -> PyResult<ArrowStream> {
        let ids = ids.map(|ids| with_ids(ids, |ids| Ok(ids.iter().map(|&id| id.to_owned()).collect())));
        Ok(ArrowStream::new(self.set.clone(), ids.transpose()?, &names, binary))
    }
}
