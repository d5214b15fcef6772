//! The base class of `tunstore.Archive`: every read that has to be quick.

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyString};
use tunstore::internal::FieldPath;
use tunstore::{ArchiveSet, Batch, ContextOptions, Passage, PassageOptions, SplitOptions};

use crate::arrow::{ArrowStream, Rows};
use crate::columns::Typing;
use crate::errors::raise;
use crate::keys::{check_names, id_of, ordinal_of, ordinals_of, with_ids};
use crate::options::{StorageOptions, opening};
use crate::waiting::{detached, short_read};
use crate::{passages, records, select};

/// A buffer that has grown past this is not kept for the next read.
const KEPT_BYTES: usize = 1 << 20;

thread_local! {
    static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
    static BATCH: RefCell<Batch> = RefCell::default();
}

#[pyclass(frozen, subclass, mapping, module = "tunstore._native")]
pub struct Reader {
    /// `None` once it is closed. The lock is taken only under the GIL, so a fork never finds it held.
    set: Mutex<Option<Arc<ArchiveSet>>>,
}

/// A `str`, or `bytes` if `binary`. Text that is not UTF-8 raises `UnicodeDecodeError`.
fn to_python<'py>(py: Python<'py>, text: &[u8], binary: bool) -> PyResult<Bound<'py, PyAny>> {
    Ok(if binary { PyBytes::new(py, text).into_any() } else { PyString::from_bytes(py, text)?.into_any() })
}

fn read<'py>(
    py: Python<'py>,
    set: &ArchiveSet,
    binary: bool,
    fill: impl FnOnce(&mut Vec<u8>) -> tunstore::Result<()> + Send,
) -> PyResult<Bound<'py, PyAny>> {
    // Taken out, as making an object can run the garbage collector and so any Python code.
    let mut buffer = BUFFER.take();
    buffer.clear();
    let text = short_read(py, set, || fill(&mut buffer)).and_then(|()| to_python(py, &buffer, binary));
    if buffer.capacity() <= KEPT_BYTES {
        BUFFER.set(buffer);
    }
    text
}

/// As in a `dict`, a key of another type is simply not there.
fn find(set: &ArchiveSet, key: &Bound<PyAny>) -> PyResult<Option<u64>> {
    id_of(key).map_or(Ok(None), |id| short_read(key.py(), set, || set.find(&id)))
}

fn ordinal(set: &ArchiveSet, key: &Bound<PyAny>) -> PyResult<u64> {
    find(set, key)?.ok_or_else(|| PyKeyError::new_err((key.clone().unbind(),)))
}

fn check_field(py: Python, set: &ArchiveSet, path: &FieldPath, in_record: bool) -> PyResult<()> {
    check_names(py, set, || set.check_field(path, in_record))
}

/// Any answer but a value is `None`.
fn texts<'py>(
    py: Python<'py>,
    set: &ArchiveSet,
    path: Option<&FieldPath>,
    binary: bool,
    find: impl FnOnce() -> tunstore::Result<Vec<Option<u64>>> + Send,
) -> PyResult<Bound<'py, PyList>> {
    let mut batch = BATCH.take();
    detached(py, || set.read_answers(&find()?, path, &mut batch))?;
    let mut texts = Vec::with_capacity(batch.len());
    for place in 0..batch.len() {
        texts.push(batch.answer(place).value().map(|text| to_python(py, text, binary)).transpose()?);
    }
    if batch.iter().map(<[u8]>::len).sum::<usize>() <= KEPT_BYTES {
        BATCH.set(batch);
    }
    PyList::new(py, texts)
}

impl Reader {
    pub fn set(&self) -> PyResult<Arc<ArchiveSet>> {
        let set = self.set.lock().unwrap_or_else(PoisonError::into_inner).clone();
        set.ok_or_else(|| PyValueError::new_err("the archive is closed"))
    }
}

#[pymethods]
impl Reader {
    #[new]
    #[pyo3(signature = (paths, access = "map", cache_bytes = None, storage_options = None))]
    fn new(
        py: Python,
        paths: Vec<PathBuf>,
        access: &str,
        cache_bytes: Option<usize>,
        storage_options: Option<StorageOptions>,
    ) -> PyResult<Self> {
        let mut options = opening(storage_options);
        options.access = access.parse().map_err(raise)?;
        options.cache_bytes = cache_bytes.unwrap_or(options.cache_bytes);
        let set = detached(py, || ArchiveSet::open_with(&paths, &options))?;
        if set.archives().is_empty() {
            return Err(PyValueError::new_err("no archive was named"));
        }
        Ok(Self { set: Some(set.into()).into() })
    }

    /// Releases the files and the cache, as soon as no read, search or Arrow stream still has them.
    fn close(&self) {
        let set = self.set.lock().unwrap_or_else(PoisonError::into_inner).take();
        drop(set);
    }

    /// Whether `close` has been called.
    #[getter]
    fn closed(&self) -> bool {
        self.set().is_err()
    }

    /// Brings all of it into memory now, if it fits, and returns whether it does. Releases the GIL.
    fn warm(&self, py: Python) -> PyResult<bool> {
        let set = self.set()?;
        detached(py, || set.warm())
    }

    fn __getitem__<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let set = self.set()?;
        let ordinal = ordinal(&set, key)?;
        read(key.py(), &set, false, |buffer| set.read_into(ordinal, buffer))
    }

    fn __contains__(&self, key: &Bound<PyAny>) -> PyResult<bool> {
        Ok(find(&*self.set()?, key)?.is_some())
    }

    /// The ordinal of the document with this id.
    fn ordinal(&self, key: &Bound<PyAny>) -> PyResult<u64> {
        ordinal(&*self.set()?, key)
    }

    /// The main texts, or those of a `field`, in the order of `ids`, with `None` for each miss; as `bytes` if `binary`.
    /// Releases the GIL.
    #[pyo3(signature = (ids, *, binary = false, field = None))]
    fn get_many<'py>(
        &self,
        ids: &Bound<'py, PyAny>,
        binary: bool,
        field: Option<&str>,
    ) -> PyResult<Bound<'py, PyList>> {
        let set = self.set()?;
        let path = field.map(FieldPath::parse);
        path.iter().try_for_each(|path| check_field(ids.py(), &set, path, false))?;
        with_ids(ids, |names| texts(ids.py(), &set, path.as_ref(), binary, || set.find_many(names)))
    }

    fn _check_field(&self, py: Python, name: &str, in_record: bool) -> PyResult<()> {
        check_field(py, &*self.set()?, &FieldPath::parse(name), in_record)
    }

    fn _passages<'py>(
        &self,
        items: &Bound<'py, PyAny>,
        margin: u64,
        field: Option<String>,
    ) -> PyResult<Vec<Option<Bound<'py, PyString>>>> {
        let mut options = PassageOptions::default();
        options.margin = margin;
        options.field = field;
        passages::passages(&*self.set()?, items, &options)
    }

    fn _excerpts<'py>(
        &self,
        items: &Bound<'py, PyAny>,
        margin: u64,
        field: Option<String>,
        fields: Vec<String>,
    ) -> PyResult<Vec<Option<passages::Excerpt<'py>>>> {
        let mut options = PassageOptions::default();
        options.margin = margin;
        options.field = field;
        passages::excerpts(&*self.set()?, items, &fields, &options)
    }

    fn _check_conditions(&self, py: Python, conditions: Vec<String>) -> PyResult<()> {
        select::checked_filter(py, &*self.set()?, &conditions).map(drop)
    }

    fn _select(
        &self,
        py: Python,
        conditions: Vec<String>,
        sample: Option<u64>,
        seed: Option<u64>,
    ) -> PyResult<Vec<String>> {
        select::ids(py, self.set()?, &conditions, sample, seed)
    }

    /// Those of a range of ordinals that no later archive replaces. `None` if that is all of them.
    fn _current(&self, py: Python, start: u64, end: u64) -> PyResult<Option<Vec<u64>>> {
        let set = self.set()?;
        let mut ordinals: Vec<u64> = (start..end.min(set.len())).collect();
        let count = ordinals.len();
        detached(py, || set.drop_replaced(&mut ordinals))?;
        Ok((ordinals.len() < count).then_some(ordinals))
    }

    /// Whether a typed table has a field as numbers.
    fn _has_numbers(&self, py: Python, field: &str) -> PyResult<bool> {
        let set = self.set()?;
        detached(py, || Ok(Typing { binary: false, typed: true }.of(&set, field)?.is_numeric()))
    }

    fn _contexts(
        &self,
        items: &Bound<PyAny>,
        before: u64,
        after: u64,
        same: Option<String>,
        field: Option<String>,
    ) -> PyResult<Vec<Option<passages::Context>>> {
        let mut options = ContextOptions::default();
        options.before = before;
        options.after = after;
        options.same = same;
        options.field = field;
        passages::contexts(&*self.set()?, items, &options)
    }

    fn _chunks(
        &self,
        py: Python,
        size: usize,
        overlap: usize,
        min_size: usize,
        field: Option<String>,
        conditions: Vec<String>,
    ) -> PyResult<passages::Chunks> {
        let set = self.set()?;
        let mut options = SplitOptions::default();
        options.size = size;
        options.overlap = overlap;
        options.min_size = min_size;
        options.conditions = conditions;
        options.field = field;
        detached(py, || set.chunks(options)).map(Into::into)
    }

    fn _resolve(&self, items: &Bound<PyAny>) -> PyResult<Vec<Option<(String, u64, bool)>>> {
        passages::resolve(&*self.set()?, items)
    }

    fn _chosen_records<'py>(
        &self,
        ids: &Bound<'py, PyAny>,
        fields: Vec<String>,
    ) -> PyResult<Vec<Option<Bound<'py, PyDict>>>> {
        let set = self.set()?;
        let names: Vec<&str> = fields.iter().map(String::as_str).collect();
        let found = with_ids(ids, |keys| detached(ids.py(), || set.get_records(keys, Some(&names))))?;
        found
            .iter()
            .map(|record| record.as_ref().map(|record| records::to_dict(ids.py(), record)).transpose())
            .collect()
    }

    fn _ordinals(&self, ids: &Bound<PyAny>) -> PyResult<Vec<Option<u64>>> {
        let set = self.set()?;
        with_ids(ids, |names| detached(ids.py(), || set.find_many(names)))
    }

    fn _texts_at<'py>(&self, indices: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyList>> {
        let set = self.set()?;
        let ordinals = ordinals_of(indices, set.len())?;
        texts(indices.py(), &set, None, false, || Ok(ordinals.into_iter().map(Some).collect()))
    }

    fn _text_at<'py>(&self, index: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let set = self.set()?;
        let ordinal = ordinal_of(index, set.len())?;
        read(index.py(), &set, false, |buffer| set.read_into(ordinal, buffer))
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
        let py = key.py();
        let set = self.set()?;
        let ordinal = ordinal(&set, key)?;
        let path = name.map(FieldPath::parse);
        let answer = short_read(py, &set, || set.document(ordinal)?.ask(path.as_ref()))?;
        let is_missing = || PyKeyError::new_err(format!("the document {key} has no field {:?}", name.unwrap_or("")));
        let field = answer.value().ok_or_else(is_missing)?;
        let passage = if binary { Passage::Bytes(start..end) } else { Passage::Chars(start..end) };
        read(py, &set, binary, |buffer| field.passage_into(passage, buffer))
    }

    fn _record_at<'py>(&self, index: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
        let set = self.set()?;
        records::record(index.py(), &set, ordinal_of(index, set.len())?)
    }

    fn _records_at<'py>(&self, indices: &Bound<'py, PyAny>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let set = self.set()?;
        records::records(indices.py(), &set, &ordinals_of(indices, set.len())?)
    }

    /// The ids of a range of ordinals, less those that a later archive has too.
    fn _ids(&self, py: Python, start: u64, end: u64) -> PyResult<Vec<String>> {
        let set = self.set()?;
        detached(py, || set.ids_of(start..end).map(|found| Ok(found?.0)).collect())
    }

    fn _ids_with_prefix(&self, py: Python, prefix: &str, after: Option<&str>, limit: usize) -> PyResult<Vec<String>> {
        let set = self.set()?;
        detached(py, || set.ids_with_prefix(prefix, after).take(limit).map(|found| Ok(found?.0)).collect())
    }

    fn _count_ordinals(&self) -> PyResult<u64> {
        Ok(self.set()?.len())
    }

    fn _text_bytes(&self) -> PyResult<u64> {
        Ok(self.set()?.text_bytes())
    }

    fn _count_ids(&self, py: Python) -> PyResult<u64> {
        let set = self.set()?;
        match set.archives() {
            [only] => Ok(only.len()),
            _ => detached(py, || set.ids_of(0..set.len()).try_fold(0, |count, found| found.map(|_| count + 1))),
        }
    }

    /// The id's name, then the fields'.
    fn _names(&self) -> PyResult<Vec<String>> {
        let set = self.set()?;
        Ok([set.id_field()].into_iter().chain(set.fields()).map(String::from).collect())
    }

    /// For each archive: where it is, and its fingerprint.
    fn _describe(&self) -> PyResult<Vec<(String, String)>> {
        let describe =
            |archive: &tunstore::Archive| (archive.location().to_owned(), format!("{:032x}", archive.fingerprint()));
        Ok(self.set()?.archives().iter().map(describe).collect())
    }

    fn _arrow(
        &self,
        py: Python,
        ids: Option<&Bound<PyAny>>,
        names: Vec<String>,
        binary: bool,
        typed: bool,
    ) -> PyResult<ArrowStream> {
        let ids = ids.map(|ids| with_ids(ids, |ids| Ok(ids.iter().map(|&id| id.to_owned()).collect())));
        let set = self.set()?;
        let rows = ids.transpose()?.map_or(Rows::All, Rows::Ids);
        detached(py, || ArrowStream::new(set, rows, &names, Typing { binary, typed }))
    }

    fn _take(&self, indices: &Bound<PyAny>, names: Vec<String>) -> PyResult<ArrowStream> {
        let set = self.set()?;
        let rows = Rows::Ordinals(ordinals_of(indices, set.len())?);
        detached(indices.py(), || ArrowStream::new(set, rows, &names, Typing { binary: false, typed: true }))
    }
}
