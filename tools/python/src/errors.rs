//! The library's errors as Python's exceptions.

use pyo3::exceptions::{PyIndexError, PyKeyboardInterrupt, PyOSError, PyValueError};
use pyo3::prelude::*;
use tunstore::{Cure, Error};

pyo3::import_exception!(tunstore.errors, ArchiveChangedError);
pyo3::import_exception!(tunstore.errors, DamagedArchiveError);
pyo3::import_exception!(tunstore.errors, InputError);
pyo3::import_exception!(tunstore.errors, PassageError);

/// A cure as the keyword argument that one would type.
fn as_keyword(cure: &Cure) -> String {
    let option = cure.option;
    match cure.value {
        None => format!("{option}="),
        Some("true") => format!("{option}=True"),
        Some("false") => format!("{option}=False"),
        Some(choice) => format!("{option}={choice:?}"),
    }
}

/// The exception for a library error. Where the message names the command's flags, Python's keywords follow.
pub fn raise(error: Error) -> PyErr {
    let mut message = error.to_string();
    let keywords: Vec<String> = error.cures().iter().map(as_keyword).collect();
    if !keywords.is_empty() {
        message += &format!(" (in Python: {})", keywords.join(", "));
    }
    match error {
        // With its number, `OSError` becomes `FileNotFoundError` and the like.
        Error::Io { path, source, .. } => match source.raw_os_error() {
            Some(number) => PyOSError::new_err((number, source.to_string(), path)),
            None => std::io::Error::new(source.kind(), message).into(),
        },
        Error::Damaged { .. } => DamagedArchiveError::new_err(message),
        Error::Changed { .. } => ArchiveChangedError::new_err(message),
        Error::NoSuchOrdinal { .. } => PyIndexError::new_err(message),
        Error::Passage(_) => PassageError::new_err(message),
        Error::Input { .. } | Error::DuplicateId { .. } => InputError::new_err(message),
        Error::Cancelled => PyKeyboardInterrupt::new_err(message),
        _ => PyValueError::new_err(message),
    }
}
