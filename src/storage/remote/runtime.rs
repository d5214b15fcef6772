//! The threads on which requests run. A caller only waits for them, so it may be inside an async runtime of its own.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use tokio::runtime::Runtime;
use tokio::task::AbortHandle;

use super::fault::Fault;
use super::process::PerProcess;
use crate::storage::options::OpenOptions;

const THREADS: usize = 2;
/// How often a wait asks whether it should end.
const TICK: Duration = Duration::from_millis(50);

static RUNTIME: PerProcess<std::io::Result<Runtime>> = PerProcess::new();

/// Work under way, for which any number of threads may wait. Dropping it stops the work.
pub(super) struct Pending<T> {
    outcome: Arc<Outcome<T>>,
    task: Option<AbortHandle>,
}

struct Outcome<T> {
    value: Mutex<Option<Result<T, Fault>>>,
    is_set: Condvar,
}

/// Sets the outcome however the work ends, so that nobody waits for ever.
struct Promise<T>(Arc<Outcome<T>>);

impl<T> Promise<T> {
    fn keep(&self, value: Result<T, Fault>) {
        self.0.value.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(value);
        self.0.is_set.notify_all();
    }
}

impl<T> Drop for Promise<T> {
    fn drop(&mut self) {
        self.keep(Err(Fault::Other("the request could not be made".to_owned())));
    }
}

impl<T: Clone + Send + 'static> Pending<T> {
    pub(super) fn start(work: impl Future<Output = Result<T, Fault>> + Send + 'static) -> Self {
        let outcome = Arc::new(Outcome { value: Mutex::new(None), is_set: Condvar::new() });
        let promise = Promise(outcome.clone());
        let runtime = RUNTIME.get(|| {
            let mut builder = tokio::runtime::Builder::new_multi_thread();
            builder.worker_threads(THREADS).thread_name("tunstore-net").enable_all().build()
        });
        let task = match runtime {
            Ok(runtime) => Some(runtime.spawn(async move { promise.keep(work.await) }).abort_handle()),
            Err(error) => {
                promise.keep(Err(Fault::Other(format!("cannot start the threads: {error}"))));
                None
            }
        };
        Self { outcome, task }
    }

    pub(super) fn wait(&self, options: &OpenOptions) -> Result<T, Fault> {
        loop {
            let value = self.outcome.value.lock().unwrap_or_else(PoisonError::into_inner);
            let waited = self.outcome.is_set.wait_timeout_while(value, TICK, |value| value.is_none());
            let outcome = waited.unwrap_or_else(PoisonError::into_inner).0.clone();
            match outcome {
                Some(outcome) => return outcome,
                None if options.is_interrupted() => return Err(Fault::Interrupted),
                None => {}
            }
        }
    }
}

impl<T> Drop for Pending<T> {
    fn drop(&mut self) {
        self.task.iter().for_each(AbortHandle::abort);
    }
}
