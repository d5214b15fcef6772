//! Keyword arguments as the library's options.

use std::collections::BTreeMap;
use std::io::Write;
use std::str::FromStr;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use tunstore::{BuildOptions, Error, OpenOptions, ingest};

use crate::errors::raise;
use crate::keys::with_ids;
use crate::waiting::is_interrupted;

pub type StorageOptions = BTreeMap<String, String>;

pub fn opening(storage_options: Option<StorageOptions>) -> OpenOptions {
    let mut options = OpenOptions::default();
    options.storage_options.extend(storage_options.into_iter().flatten());
    options.interrupt = Some(is_interrupted);
    // It runs on a thread that must not wait for the GIL.
    options.notify = Some(|notice| drop(writeln!(std::io::stderr(), "tunstore: {notice}")));
    options
}

fn parse<T: FromStr<Err = Error>>(value: &Bound<PyAny>) -> PyResult<T> {
    value.extract::<String>()?.parse().map_err(raise)
}

/// One, or a list of them.
fn globs(value: &Bound<PyAny>) -> PyResult<Vec<String>> {
    value.extract::<String>().map(|glob| vec![glob]).or_else(|_| value.extract())
}

pub fn parse_options(given: &Bound<PyDict>) -> PyResult<(BuildOptions, ingest::Options)> {
    let mut build = BuildOptions::default();
    let mut read = ingest::Options::default();
    build.open = opening(None);
    for (name, value) in given.iter().filter(|(_, value)| !value.is_none()) {
        match name.extract::<String>()?.as_str() {
            "codec" => build.coding.codec = parse(&value)?,
            "bits" => build.coding.bits = value.extract()?,
            "bound" => build.coding.bound = value.extract()?,
            "block_size" => build.coding.block_size = value.extract()?,
            "match_finder" => build.coding.match_finder = Some(parse(&value)?),
            "pointer_code" => build.coding.pointer_code = Some(parse(&value)?),
            "order" => build.coding.order = value.extract()?,
            "fast" => build.coding.fast = value.extract()?,
            "smallest" => build.coding.smallest = value.extract()?,
            "online" => build.coding.online = value.extract()?,
            "dictionary" => build.dictionary = value.extract()?,
            "no_sharing" => build.no_sharing = value.extract()?,
            "on_duplicate" => build.on_duplicate = parse(&value)?,
            "id_field" => build.id_field = value.extract()?,
            "text_field" => build.text_field = value.extract()?,
            "threads" => build.threads = value.extract()?,
            "storage_options" => build.open = opening(value.extract()?),
            "drop_ids" => build.drop_ids = with_ids(&value, |ids| Ok(ids.iter().map(|&id| id.to_owned()).collect()))?,
            "drop_damaged" => build.drop_damaged = value.extract()?,
            "compact" => build.compact = value.extract()?,
            "replace_fields" => build.replace_fields = value.extract()?,
            "format" => read.format = Some(parse(&value)?),
            "records" => read.records = value.extract()?,
            "keep_parent" => read.keep_parent = value.extract()?,
            "ordinal_ids" => read.ordinal_ids = value.extract()?,
            "id_template" => read.id_template = value.extract()?,
            "backslash_escapes" => read.backslash_escapes = value.extract()?,
            "path_field" => read.path_field = value.extract()?,
            "include" => read.include = globs(&value)?,
            "exclude" => read.exclude = globs(&value)?,
            "encoding" => read.encoding = value.extract()?,
            "on_error" => read.on_error = parse(&value)?,
            "header" => read.header = value.extract()?,
            "columns" => read.columns = value.extract()?,
            "quoting" => read.quoting = value.extract()?,
            "delimiter" => match value.extract::<String>()?.as_bytes() {
                [byte] => read.delimiter = Some(*byte),
                _ => return Err(PyValueError::new_err("delimiter is one ASCII character")),
            },
            other => return Err(PyTypeError::new_err(format!("there is no option {other:?}"))),
        }
    }
    Ok((build, read))
}
