//! Conditions, for `Archive.select` and the calls that take `where`.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use pyo3::prelude::*;
use tunstore::internal::{Filter, REGEX_BYTES};
use tunstore::{ArchiveSet, Batch};

use crate::errors::raise;
use crate::keys::check_names;
use crate::waiting::{detached, on_own_thread};

/// A malformed condition is a `ValueError`, and an unknown field a `KeyError`.
pub fn checked_filter(py: Python, set: &ArchiveSet, conditions: &[String]) -> PyResult<Filter> {
    let filter = Filter::parse(conditions, REGEX_BYTES).map_err(raise)?;
    check_names(py, set, || filter.check(set))?;
    Ok(filter)
}

pub fn ids(
    py: Python,
    set: Arc<ArchiveSet>,
    conditions: &[String],
    sample: Option<u64>,
    seed: Option<u64>,
) -> PyResult<Vec<String>> {
    let filter = checked_filter(py, &set, conditions)?;
    let own_set = set.clone();
    let passing = on_own_thread(py, move |is_abandoned| filter.select(&own_set, None, || !is_abandoned.load(Relaxed)))?;
    let passing = passing.map_err(raise)?;
    detached(py, || {
        let ordinals: Vec<u64> = passing.sample(sample.unwrap_or(u64::MAX), seed).ordinals().collect();
        let mut ids = Batch::default();
        set.read_id_batch(&ordinals, &mut ids)?;
        Ok(ids.iter().map(|id| String::from_utf8_lossy(id).into_owned()).collect())
    })
}
