//! A value that a job may work on in another thread, while its owner does something else.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use crate::{Error, Progress, Result};

pub(super) struct Background<T> {
    // It is dropped first, so that no job outlives the owner.
    job: Job,
    value: Arc<Mutex<T>>,
}

struct Job {
    thread: Option<JoinHandle<Result<()>>>,
    progress: Progress,
}

fn lock<T>(value: &Mutex<T>) -> MutexGuard<'_, T> {
    value.lock().unwrap_or_else(PoisonError::into_inner)
}

fn has_failed() -> Error {
    Error::Options("a thread failed while it wrote the archive".to_owned())
}

impl<T: Send + 'static> Background<T> {
    /// `progress` is abandoned if this is dropped during a job, which should then end soon.
    pub(super) fn new(value: T, progress: Progress) -> Self {
        Self { job: Job { thread: None, progress }, value: Arc::new(value.into()) }
    }

    pub(super) fn is_busy(&self) -> bool {
        self.job.thread.as_ref().is_some_and(|thread| !thread.is_finished())
    }

    /// The value, between jobs. The error of a job is kept for [`Background::wait`].
    pub(super) fn peek(&self) -> MutexGuard<'_, T> {
        lock(&self.value)
    }

    /// Waits for any job, and gives its error.
    pub(super) fn wait(&mut self) -> Result<MutexGuard<'_, T>> {
        if let Some(thread) = self.job.thread.take() {
            thread.join().map_err(|_| has_failed())??;
        }
        Ok(self.peek())
    }

    /// Runs a job once the last has ended: on a thread of its own if `is_apart`, and otherwise now.
    pub(super) fn run(
        &mut self,
        is_apart: bool,
        job: impl FnOnce(&mut T) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let mut value = self.wait()?;
        if !is_apart {
            return job(&mut value);
        }
        drop(value);
        let value = self.value.clone();
        let thread = thread::Builder::new().spawn(move || job(&mut lock(&value)));
        self.job.thread = Some(thread.map_err(|error| Error::Options(format!("cannot start the threads: {error}")))?);
        Ok(())
    }

    pub(super) fn into_inner(mut self) -> Result<T> {
        drop(self.wait()?);
        let value = Arc::into_inner(self.value).ok_or_else(has_failed)?;
        Ok(value.into_inner().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        if let Some(thread) = self.thread.take() {
            self.progress.abandon();
            let _ = thread.join();
        }
    }
}
