//! A search, for `Archive.search` and `Archive.count`.

use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use tunstore::search::{Hit, Options, Position, Run};

use crate::errors::raise;
use crate::reader::Reader;

/// The id, the ordinal, the start and the end in characters, and the pattern.
type Found = (String, u64, Option<u64>, Option<u64>, usize);

/// The matches before the first error, and that error.
type Part = (Vec<Found>, Option<tunstore::Error>);

#[pyclass(frozen, module = "tunstore._native")]
pub struct Search(tunstore::search::Search);

#[pyclass(frozen, module = "tunstore._native")]
pub struct Matches(Mutex<Run<'static, Part>>);

fn add((found, error): &mut Part, hit: tunstore::Result<&mut Hit>) -> bool {
    let described = hit.and_then(|hit| {
        let (start, end) = hit.chars().map(|chars| (chars.start, chars.end)).unzip();
        Ok((hit.id()?.to_owned(), hit.ordinal(), start, end, hit.pattern()))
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
    fn new(py: Python, patterns: Vec<String>, regex: bool, ignore_case: bool, field: Option<String>) -> PyResult<Self> {
        let mut options = Options::default();
        (options.regex, options.ignore_case, options.field) = (regex, ignore_case, field);
        py.detach(|| tunstore::search::Search::new(&patterns, options)).map(Self).map_err(raise)
    }

    fn matches(&self, reader: &Reader) -> PyResult<Matches> {
        Ok(Matches(self.0.run(reader.set(), Position::default(), add).map_err(raise)?.into()))
    }

    fn count(&self, py: Python, reader: &Reader) -> PyResult<Vec<u64>> {
        let (mut signal, mut asked) = (Ok(()), std::time::Instant::now());
        let counts = py.detach(|| {
            self.0.count(reader.set(), || {
                // Taking the GIL waits for any busy thread.
                if asked.elapsed().as_millis() >= 50 {
                    (signal, asked) = (Python::attach(|py| py.check_signals()), std::time::Instant::now());
                }
                signal.is_ok()
            })
        });
        signal.and(counts.map_err(raise))
    }
}

#[pymethods]
impl Matches {
    /// The next matches, which may be none, and any exception that follows them; `None` at the end.
    fn next_part(&self, py: Python) -> Option<(Vec<Found>, Option<PyErr>)> {
        let (found, error) = py.detach(|| self.0.lock().unwrap_or_else(PoisonError::into_inner).next())?;
        Some((found, error.map(raise)))
    }
}
