//! Ids and ordinals, as Python gives them.

use std::borrow::Cow;

use pyo3::exceptions::{PyIndexError, PyKeyError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyString};
use tunstore::ArchiveSet;

use crate::waiting::short_read;

/// A string, or the digits of an integer of any kind, NumPy's too.
pub fn id_of<'a>(key: &'a Bound<PyAny>) -> PyResult<Cow<'a, str>> {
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
pub fn with_ids<T>(keys: &Bound<PyAny>, then: impl FnOnce(&[&str]) -> PyResult<T>) -> PyResult<T> {
    if keys.is_instance_of::<PyString>() || keys.is_instance_of::<PyBytes>() {
        return Err(PyTypeError::new_err("give a list of ids, not one string"));
    }
    let mut joined = String::with_capacity(4096);
    let mut bounds = vec![0];
    for key in keys.try_iter()? {
        joined.push_str(&id_of(&key?)?);
        bounds.push(joined.len());
    }
    then(&bounds.windows(2).map(|pair| &joined[pair[0]..pair[1]]).collect::<Vec<_>>())
}

/// An index among `count` documents. A negative one counts from the end.
pub fn ordinal_of(index: &Bound<PyAny>, count: u64) -> PyResult<u64> {
    let out_of_range = || PyIndexError::new_err(format!("no document has ordinal {index}: there are {count}"));
    let index = match index.extract::<i64>() {
        Err(_) if index.hasattr("__index__")? && index.call_method0("__index__").is_ok() => return Err(out_of_range()),
        outcome => outcome?,
    };
    let ordinal = if index < 0 { count.checked_add_signed(index) } else { Some(index as u64) };
    ordinal.filter(|&ordinal| ordinal < count).ok_or_else(out_of_range)
}

pub fn ordinals_of(indices: &Bound<PyAny>, count: u64) -> PyResult<Vec<u64>> {
    // The arrays of NumPy, PyTorch and Arrow make a list far sooner than they give each item.
    let listed = if indices.hasattr("tolist")? { indices.call_method0("tolist")? } else { indices.clone() };
    let mut ordinals = Vec::new();
    for index in listed.try_iter()? {
        let index = index?;
        if index.is_instance_of::<PyBool>() {
            return Err(PyTypeError::new_err("give ordinals, not a mask of booleans"));
        }
        ordinals.push(ordinal_of(&index, count)?);
    }
    Ok(ordinals)
}

/// Runs a check of some fields' names. One that no document could have is a `KeyError`.
pub fn check_names(py: Python, set: &ArchiveSet, check: impl FnOnce() -> tunstore::Result<()> + Send) -> PyResult<()> {
    let refusal = short_read(py, set, || match check() {
        Err(tunstore::Error::Options(cause)) => Ok(Some(cause)),
        outcome => outcome.map(|()| None),
    })?;
    refusal.map_or(Ok(()), |cause| Err(PyKeyError::new_err(cause)))
}
