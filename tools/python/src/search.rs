//! A search, for `Archive.search` and `Archive.count`.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use tunstore::search::{Hit, Options, Position, Run};

use crate::errors::raise;
use crate::reader::Reader;
use crate::waiting::{detached, on_own_thread};

/// The id, the ordinal, the start and the end in characters, and the pattern; then the field and the address.
type Found = ((String, u64, Option<u64>, Option<u64>, usize), String, String);

/// The matches before the first error, and that error.
type Part = (Vec<Found>, Option<tunstore::Error>);

#[pyclass(frozen, module = "tunstore._native")]
pub struct Search(Arc<tunstore::search::Search>);

#[pyclass(frozen, module = "tunstore._native")]
pub struct Matches {
    run: Arc<Mutex<Run<'static, Part>>>,
    is_remote: bool,
}

fn add((found, error): &mut Part, hit: tunstore::Result<&mut Hit>) -> bool {
    let described = hit.and_then(|hit| {
        let (start, end) = hit.chars().map(|chars| (chars.start, chars.end)).unzip();
        let items = (hit.id()?.to_owned(), hit.ordinal(), start, end, hit.pattern());
        Ok((items, hit.field().to_owned(), hit.address()?))
    });
    match described {
        Ok(one) => found.push(one),
        Err(problem) => *error = Some(problem),
    }
    error.is_none()
}

#[pymethods]
impl Search {
    #[new]
    fn new(
        py: Python,
        patterns: Vec<String>,
        regex: bool,
        ignore_case: bool,
        field: Option<String>,
        conditions: Vec<String>,
    ) -> PyResult<Self> {
        let mut options = Options::default();
        options.regex = regex;
        options.ignore_case = ignore_case;
        options.field = field;
        options.conditions = conditions;
        py.detach(|| tunstore::search::Search::new(&patterns, options)).map(|search| Self(search.into())).map_err(raise)
    }

    fn advice(&self, py: Python, reader: &Reader) -> PyResult<Option<String>> {
        let set = reader.set()?;
        detached(py, || Ok(self.0.advice(&set, "the field")))
    }

    fn matches(&self, reader: &Reader) -> PyResult<Matches> {
        let set = reader.set()?;
        let run = self.0.run(&*set, Position::default(), add).map_err(raise)?;
        Ok(Matches { run: Arc::new(run.into()), is_remote: set.is_remote() })
    }

    fn count(&self, py: Python, reader: &Reader) -> PyResult<Vec<u64>> {
        let search = self.0.clone();
        let set = reader.set()?;
        on_own_thread(py, move |is_abandoned| search.count(&*set, || !is_abandoned.load(Relaxed)))?.map_err(raise)
    }
}

#[pymethods]
impl Matches {
    /// The next matches, which may be none, and any exception that follows them; `None` at the end.
    fn next_part(&self, py: Python) -> PyResult<Option<(Vec<Found>, Option<PyErr>)>> {
        let run = self.run.clone();
        let next = move || run.lock().unwrap_or_else(PoisonError::into_inner).next();
        let part = if self.is_remote { on_own_thread(py, move |_| next())? } else { py.detach(next) };
        Ok(part.map(|(found, error)| (found, error.map(raise))))
    }
}
