//! The native part of the Python package. `python/tunstore` has the public calls and their documentation.

mod arrow;
mod build;
mod errors;
mod ids;
mod reader;
mod search;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<reader::Reader>()?;
    module.add_class::<search::Search>()?;
    module.add_class::<search::Matches>()?;
    module.add_class::<arrow::ArrowStream>()?;
    module.add_function(wrap_pyfunction!(build::build, module)?)?;
    module.add_function(wrap_pyfunction!(build::preview, module)?)?;
    module.add_function(wrap_pyfunction!(build::merge, module)?)
}
