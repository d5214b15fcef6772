//! The little that a distributed build needs of a bucket, beside writing archives to it.

use pyo3::prelude::*;
use tunstore::OpenOptions;
use tunstore::internal::Target;

use crate::options::{StorageOptions, opening};
use crate::waiting::detached;

#[pyclass(frozen, module = "tunstore._native")]
pub struct Prefix {
    url: String,
    options: OpenOptions,
}

impl Prefix {
    fn target(&self, name: &str) -> tunstore::Result<Target> {
        Target::writable(&format!("{}/{name}", self.url.trim_end_matches('/')), &self.options)
    }
}

#[pymethods]
impl Prefix {
    #[new]
    fn new(url: String, storage_options: Option<StorageOptions>) -> Self {
        Self { url, options: opening(storage_options) }
    }

    fn names(&self, py: Python) -> PyResult<Vec<String>> {
        detached(py, || self.target("")?.names())
    }

    fn write(&self, py: Python, name: &str, content: &[u8]) -> PyResult<()> {
        detached(py, || self.target(name)?.write(content, content.len() as u64))
    }

    fn remove(&self, py: Python, name: &str) -> PyResult<()> {
        detached(py, || self.target(name)?.remove())
    }
}
