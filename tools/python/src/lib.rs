//! The native part of the Python package. `python/tunstore` has the public calls and their documentation.

mod arrow;
mod build;
mod reader;

use pyo3::exceptions::{PyIndexError, PyKeyboardInterrupt, PyOSError, PyValueError};
use pyo3::prelude::*;
use tunstore::Error;

pyo3::import_exception!(tunstore.errors, DamagedArchiveError);
pyo3::import_exception!(tunstore.errors, InputError);
pyo3::import_exception!(tunstore.errors, PassageError);

/// The exception for a library error.
fn raise(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        // With its number, `OSError` becomes `FileNotFoundError` and the like.
        Error::Io { path, source, .. } => match source.raw_os_error() {
            Some(number) => PyOSError::new_err((number, source.to_string(), path)),
            None => std::io::Error::new(source.kind(), message).into(),
        },
        Error::Damaged { .. } => DamagedArchiveError::new_err(message),
        Error::NoSuchOrdinal { .. } => PyIndexError::new_err(message),
        Error::Passage(_) => PassageError::new_err(message),
        Error::Input { .. } | Error::DuplicateId { .. } => InputError::new_err(message),
        Error::Cancelled => PyKeyboardInterrupt::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<reader::Reader>()?;
    module.add_class::<arrow::ArrowStream>()?;
    module.add_function(wrap_pyfunction!(build::build, module)?)?;
    module.add_function(wrap_pyfunction!(build::merge, module)?)
}
