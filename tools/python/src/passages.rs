//! Batches of passages and of contexts, and the chunks of `Archive.chunks`.

use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyString, PyTuple};
use tunstore::internal::Located;
use tunstore::{Address, ArchiveSet, ContextOptions, Passage, PassageOptions};

use crate::errors::raise;
use crate::keys::id_of;
use crate::records;
use crate::waiting::detached;

/// How many chunks cross into Python at once.
const CHUNKS_AT_ONCE: usize = 256;

/// The ids, the text, and the start and the end in it.
pub type Context = (Vec<String>, String, u64, u64);
/// The id, the address, the text, and each field by the name that was asked for.
pub type Excerpt<'py> = (String, String, Bound<'py, PyString>, Bound<'py, PyDict>);
/// The address, the id, the start, the end and the text.
type Chunk = (String, String, u64, u64, String);

/// An id or an address; or an id with a range of characters.
struct Item {
    name: String,
    passage: Option<Passage>,
}

fn refuse(cause: String) -> PyErr {
    raise(tunstore::Error::Passage(cause))
}

fn position_of(position: &Bound<PyAny>, if_none: u64, item: &Bound<PyAny>) -> PyResult<u64> {
    if position.is_none() {
        return Ok(if_none);
    }
    let position = position
        .call_method0("__index__")
        .map_err(|_| PyTypeError::new_err(format!("{item}: a position is an int")))?;
    if position.lt(0)? {
        return Err(refuse(format!(
            "{item}: a position cannot be negative; margin widens a passage, and stops at the start"
        )));
    }
    Ok(position.extract().unwrap_or(u64::MAX))
}

impl Item {
    fn of(item: &Bound<PyAny>) -> PyResult<Self> {
        if !item.is_instance_of::<PyTuple>() && !item.is_instance_of::<PyList>() {
            return Ok(Self { name: id_of(item)?.into_owned(), passage: None });
        }
        let Ok([id, start, end]) = item.extract::<[Bound<PyAny>; 3]>() else {
            return Err(PyTypeError::new_err(format!("an item is an address or (id, start, end), not {item}")));
        };
        let chars = position_of(&start, 0, item)?..position_of(&end, u64::MAX, item)?;
        Ok(Self { name: id_of(&id)?.into_owned(), passage: Some(Passage::Chars(chars)) })
    }

    /// The text of its passage.
    fn to_string<'py>(&self, py: Python<'py>, text: &[u8]) -> PyResult<Bound<'py, PyString>> {
        let is_not_text = |_| refuse(format!("{:?}: the passage is not UTF-8; get_bytes gives its bytes", self.name));
        PyString::from_bytes(py, text).map_err(is_not_text)
    }

    fn address(&self) -> Address<'_> {
        self.passage.clone().map_or((&self.name).into(), |passage| (&*self.name, passage).into())
    }
}

fn items_of(items: &Bound<PyAny>) -> PyResult<Vec<Item>> {
    if items.is_instance_of::<PyString>() || items.is_instance_of::<PyBytes>() {
        return Err(PyTypeError::new_err("give a list of addresses, not one string"));
    }
    items.try_iter()?.map(|item| Item::of(&item?)).collect()
}

pub fn passages<'py>(
    set: &ArchiveSet,
    items: &Bound<'py, PyAny>,
    options: &PassageOptions,
) -> PyResult<Vec<Option<Bound<'py, PyString>>>> {
    let py = items.py();
    let items = items_of(items)?;
    let texts = detached(py, || set.passages(items.iter().map(Item::address), options))?;
    items.iter().zip(texts).map(|(item, text)| text.map(|text| item.to_string(py, &text)).transpose()).collect()
}

pub fn excerpts<'py>(
    set: &ArchiveSet,
    items: &Bound<'py, PyAny>,
    fields: &[String],
    options: &PassageOptions,
) -> PyResult<Vec<Option<Excerpt<'py>>>> {
    let py = items.py();
    let items = items_of(items)?;
    let names: Vec<&str> = fields.iter().map(String::as_str).collect();
    let found = detached(py, || set.excerpts(items.iter().map(Item::address), &names, options))?;
    let mut excerpts = Vec::with_capacity(found.len());
    for (item, excerpt) in items.iter().zip(found) {
        let Some(excerpt) = excerpt else {
            excerpts.push(None);
            continue;
        };
        let text = item.to_string(py, &excerpt.text)?;
        let fields = records::fields_to_dict(py, &excerpt.record)?;
        excerpts.push(Some((excerpt.record.id().to_owned(), excerpt.address, text, fields)));
    }
    Ok(excerpts)
}

pub fn contexts(set: &ArchiveSet, items: &Bound<PyAny>, options: &ContextOptions) -> PyResult<Vec<Option<Context>>> {
    let py = items.py();
    let items = items_of(items)?;
    let contexts = detached(py, || set.context(items.iter().map(Item::address), options))?;
    let as_tuple = |context: tunstore::Context| (context.ids, context.text, context.chars.start, context.chars.end);
    Ok(contexts.into_iter().map(|context| context.map(as_tuple)).collect())
}

/// For each id or address: the id and the ordinal of its document, and whether it names only a part of that.
pub fn resolve(set: &ArchiveSet, items: &Bound<PyAny>) -> PyResult<Vec<Option<(String, u64, bool)>>> {
    let py = items.py();
    let items = items_of(items)?;
    let addresses: Vec<_> = items.iter().map(Item::address).collect();
    let located = detached(py, || set.resolve_all(&addresses))?;
    let describe =
        |found: Located| (found.id.to_owned(), found.ordinal, found.passage.is_some() || found.field.is_some());
    Ok(located.into_iter().map(|found| found.map(describe)).collect())
}

#[pyclass(frozen, module = "tunstore._native")]
pub struct Chunks(Mutex<tunstore::Chunks>);

impl From<tunstore::Chunks> for Chunks {
    fn from(chunks: tunstore::Chunks) -> Self {
        Self(chunks.into())
    }
}

#[pymethods]
impl Chunks {
    /// The next chunks, and any exception that follows them. There is neither at the end.
    fn next_part(&self, py: Python) -> PyResult<(Vec<Chunk>, Option<PyErr>)> {
        let (part, error) = detached(py, || {
            let mut chunks = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            let mut part = Vec::new();
            for chunk in chunks.by_ref().take(CHUNKS_AT_ONCE) {
                match chunk {
                    Ok(chunk) => part.push((chunk.address(), chunk.id, chunk.chars.start, chunk.chars.end, chunk.text)),
                    Err(error) => return Ok((part, Some(error))),
                }
            }
            Ok((part, None))
        })?;
        Ok((part, error.map(raise)))
    }
}
