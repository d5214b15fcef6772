//! Reads that may wait long: they release the GIL, and Ctrl-C ends them.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use tunstore::ArchiveSet;

use crate::errors::raise;

pub const SIGNAL_CHECK: Duration = Duration::from_millis(50);

#[derive(Default)]
enum Watch {
    /// Another library's thread must not ask for the GIL, which may be held by one that waits for it.
    #[default]
    Off,
    On,
    Raised(PyErr),
}

thread_local! {
    static WATCH: Cell<Watch> = const { Cell::new(Watch::Off) };
}

/// For [`tunstore::OpenOptions::interrupt`].
pub fn is_interrupted() -> bool {
    let watch = match WATCH.take() {
        Watch::On => Python::attach(|py| py.check_signals()).map_or_else(Watch::Raised, |()| Watch::On),
        other => other,
    };
    let is_raised = matches!(watch, Watch::Raised(_));
    WATCH.set(watch);
    is_raised
}

/// On a thread of Python's: the outcome of `work`, or what a signal handler raised during it.
pub fn watched<T>(work: impl FnOnce() -> T) -> PyResult<T> {
    let outer = WATCH.replace(Watch::On);
    let outcome = work();
    if let Watch::Raised(error) = WATCH.replace(outer) { Err(error) } else { Ok(outcome) }
}

pub fn detached<T: Send>(py: Python, work: impl FnOnce() -> tunstore::Result<T> + Send) -> PyResult<T> {
    py.detach(|| watched(work))?.map_err(raise)
}

/// For one short read, which locally takes less time than releasing the GIL does.
#[inline]
pub fn short_read<T: Send>(
    py: Python,
    set: &ArchiveSet,
    work: impl FnOnce() -> tunstore::Result<T> + Send,
) -> PyResult<T> {
    if set.is_remote() { detached(py, work) } else { work().map_err(raise) }
}

/// For work with threads of its own, which see no signals. After Ctrl-C it is left behind, and its flag is set.
pub fn on_own_thread<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(&AtomicBool) -> T + Send + 'static,
) -> PyResult<T> {
    let (done, mut outcome) = mpsc::channel();
    let is_abandoned = Arc::new(AtomicBool::new(false));
    let flag = is_abandoned.clone();
    std::thread::Builder::new().spawn(move || drop(done.send(work(&flag))))?;
    loop {
        let outcome = &mut outcome;
        match py.detach(move || outcome.recv_timeout(SIGNAL_CHECK)) {
            Ok(outcome) => return Ok(outcome),
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| is_abandoned.store(true, Relaxed))?,
            Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("the reading thread died")),
        }
    }
}
