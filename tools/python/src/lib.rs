//! The native part of the Python package. `python/tunstore` has the public calls and their documentation.
//!
//! The `reader` takes `keys` and gives texts, `passages`, `records` and `arrow` streams of `columns`; `search` searches it. `build`
//! takes its `options` and `input_batches` of records. `bucket` is for Spark. All reads go through `waiting`, and fail as `errors`.

mod arrow;
mod bucket;
mod build;
mod columns;
mod errors;
mod input_batches;
mod keys;
mod options;
mod passages;
mod reader;
mod records;
mod search;
mod select;
mod waiting;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

/// Runs the `tunstore` command, and returns its exit status.
#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| tunstore_cli::run(arguments))
}

#[pyfunction]
fn is_url(location: PathBuf) -> bool {
    tunstore::is_url(location)
}

#[pyfunction]
fn shown(location: PathBuf) -> String {
    tunstore::shown(location)
}

// A lock in `reader` is safe across a fork only because it is taken under the GIL.
#[pymodule(gil_used = true)]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<reader::Reader>()?;
    module.add_class::<passages::Chunks>()?;
    module.add_class::<search::Search>()?;
    module.add_class::<search::Matches>()?;
    module.add_class::<arrow::ArrowStream>()?;
    module.add_class::<bucket::Prefix>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(is_url, module)?)?;
    module.add_function(wrap_pyfunction!(shown, module)?)?;
    module.add_function(wrap_pyfunction!(build::build, module)?)?;
    module.add_function(wrap_pyfunction!(build::add_fields, module)?)?;
    module.add_function(wrap_pyfunction!(build::preview, module)?)?;
    module.add_function(wrap_pyfunction!(build::merge, module)?)
}
