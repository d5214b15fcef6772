//! Works through an archive's documents on all cores, and gives the results in order and in bounded memory.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::archive::Archive;

/// About how much text a task has, if each document counts for at least so much.
const TASK_BYTES: u64 = if cfg!(test) { 2 << 10 } else { 2 << 20 };
const LEAST_DOCUMENT_BYTES: u64 = 128;
/// A task waits when so many of its results have not been taken.
const WAITING_RESULTS: usize = 8;
const MOST_THREADS: usize = 64;

/// Hands over a result, and returns whether more are wanted.
pub type Emit<'a, T> = dyn FnMut(T) -> bool + 'a;

struct Task<T> {
    ordinals: Range<u64>,
    results: SyncSender<T>,
}

fn take_task<T>(tasks: &Mutex<Receiver<Task<T>>>) -> Option<Task<T>> {
    tasks.lock().unwrap_or_else(PoisonError::into_inner).recv().ok()
}

impl Archive {
    /// Cuts the ordinals into ranges, and calls `work` for each on one of several threads. `take` gets all that `work` emits, in
    /// the order of the ranges and on the calling thread. Its first error ends the work. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn in_parallel<T: Send, E>(
        &self,
        threads: Option<NonZeroUsize>,
        work: impl Fn(Range<u64>, &mut Emit<T>) + Sync,
        take: impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        self.in_steps(self.documents_in(TASK_BYTES), threads, work, take)
    }

    /// About how many documents have so much text. It is at least 1.
    pub(crate) fn documents_in(&self, text_bytes: u64) -> u64 {
        let mean_bytes = (self.text_bytes() / self.len().max(1)).max(LEAST_DOCUMENT_BYTES);
        (text_bytes / mean_bytes).max(1)
    }

    /// As [`Archive::in_parallel`], with ranges of `step` documents. A thread that works alone gets them all as one.
    pub(crate) fn in_steps<T: Send, E>(
        &self,
        step: u64,
        threads: Option<NonZeroUsize>,
        work: impl Fn(Range<u64>, &mut Emit<T>) + Sync,
        mut take: impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        let threads = threads.or_else(|| thread::available_parallelism().ok()).map_or(1, usize::from);
        // Behind a URL, one reader that keeps far ahead of itself waits less than many that each start anew.
        let threads = if self.is_remote { 1 } else { self.len().div_ceil(step).min(threads.min(MOST_THREADS) as u64) };
        let (new_tasks, tasks) = mpsc::channel::<Task<T>>();
        let tasks = Mutex::new(tasks);
        let worker = || {
            while let Some(task) = take_task(&tasks) {
                work(task.ordinals, &mut |result| task.results.send(result).is_ok());
            }
        };
        thread::scope(|scope| {
            // The workers end when this is dropped.
            let new_tasks = new_tasks;
            let start_worker = |_: &u64| threads > 1 && thread::Builder::new().spawn_scoped(scope, worker).is_ok();
            let workers = (0..threads).filter(start_worker).count();
            if workers == 0 {
                return work_alone(0..self.len(), &work, take);
            }
            let mut starts = (0..self.len()).step_by(step as usize);
            let mut under_way = VecDeque::new();
            loop {
                for start in starts.by_ref().take(2 * workers - under_way.len()) {
                    let (results, receiver) = mpsc::sync_channel(WAITING_RESULTS);
                    let _ =
                        new_tasks.send(Task { ordinals: start..self.len().min(start.saturating_add(step)), results });
                    under_way.push_back(receiver);
                }
                let Some(results) = under_way.pop_front() else { return Ok(()) };
                results.into_iter().try_for_each(&mut take)?;
            }
        })
    }
}

fn work_alone<T, E>(
    ordinals: Range<u64>,
    work: impl Fn(Range<u64>, &mut Emit<T>),
    mut take: impl FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    let mut outcome = Ok(());
    work(ordinals, &mut |result| {
        if outcome.is_ok() {
            outcome = take(result);
        }
        outcome.is_ok()
    });
    outcome
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{BuildOptions, Builder};

    #[test]
    fn results_come_in_order_until_the_first_error() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.tun");
        let mut builder = Builder::create(&path, BuildOptions::default()).unwrap();
        (0..1000).for_each(|id| builder.add(&id.to_string(), "text").unwrap());
        builder.finish().unwrap();
        let archive = Archive::open(path).unwrap();
        for threads in [1, 2, 7] {
            for refused in [0, 1, 500, 999, 1000] {
                let mut taken = Vec::new();
                let work = |mut ordinals: Range<u64>, emit: &mut Emit<u64>| _ = ordinals.all(emit);
                let take = |ordinal| {
                    if ordinal == refused {
                        return Err(ordinal);
                    }
                    taken.push(ordinal);
                    Ok(())
                };
                let outcome = archive.in_parallel(NonZeroUsize::new(threads), work, take);
                assert_eq!(outcome.err(), (refused < 1000).then_some(refused));
                assert!(taken.into_iter().eq(0..refused));
            }
        }
    }
}
