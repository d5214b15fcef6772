//! Spreads a search over the cores in short waves, and gives its parts in order. No thread outlives a wave, so a run
//! that is dropped has stopped, and one that is left waiting costs nothing.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::matcher::Scratch;
use super::options::Position;
use super::task::{Job, PART_ITEMS, Task};

/// About how much text a task takes.
const TASK_BYTES: u64 = 2 << 20;
/// A wave lasts twice as long as the one before, so that the first results come soon.
const FIRST_WAVE: Duration = Duration::from_millis(4);
const LONGEST_WAVE: Duration = Duration::from_millis(64);
const MOST_TASKS: usize = 4096;

/// A search under way: an iterator of the parts of its results, in order. See [`Search::run`](super::Search::run).
pub struct Run<'a, T> {
    job: Job<'a, T>,
    /// Those that have begun, in order; and how many of the first have not been asked for their parts since they ran.
    tasks: VecDeque<Box<Task<T>>>,
    fresh: usize,
    /// Where the next task begins, and where the parts that were given end.
    untaken: Position,
    given: Position,
    wave: Duration,
    /// One for each thread.
    scratches: Vec<Scratch>,
}

/// What the threads of a wave share.
struct Wave<T> {
    /// A task is taken out while a thread has it.
    tasks: Vec<Option<Box<Task<T>>>>,
    handed_out: usize,
    untaken: Position,
    /// The matches that wait in all the parts, and whether any part is full.
    items: usize,
    is_full: bool,
}

impl<T: Default> Wave<T> {
    /// The first task always runs, so that every wave gets on.
    fn take(&mut self, job: &Job<T>, deadline: Instant) -> Option<(usize, Box<Task<T>>)> {
        let is_over = self.is_full || self.items >= PART_ITEMS || Instant::now() >= deadline;
        while self.handed_out == 0 || !is_over {
            let number = self.handed_out;
            if number == self.tasks.len() {
                let task = (number < MOST_TASKS).then(|| self.new_task(job)).flatten()?;
                self.tasks.push(Some(task.into()));
            }
            self.handed_out += 1;
            if let Some(task) = self.tasks[number].take_if(|task| !task.is_done() && !task.part.is_full) {
                self.items -= task.part.items;
                return Some((number, task));
            }
        }
        None
    }

    fn new_task(&mut self, job: &Job<T>) -> Option<Task<T>> {
        let (archive, start) = job.set.locate(self.untaken.ordinal).ok()?;
        let mean = (archive.directory().layout.contents.text_bytes / archive.len()).max(16);
        let end = archive.len().min(start.saturating_add((TASK_BYTES / mean).max(1)));
        let first = self.untaken.ordinal - start;
        let after = std::mem::replace(&mut self.untaken, Position { ordinal: first + end, after: None }).after;
        Some(Task::new(archive, first, start..end, after))
    }

    fn put_back(&mut self, number: usize, task: Box<Task<T>>) {
        self.items += task.part.items;
        self.is_full |= task.part.is_full;
        self.tasks[number] = Some(task);
    }
}

impl<'a, T: Default + Send> Run<'a, T> {
    pub(super) fn new(job: Job<'a, T>, from: Position) -> Self {
        let scratches = (0..job.query.options.threads()).map(|_| Scratch::default()).collect();
        Self { job, tasks: VecDeque::new(), fresh: 0, untaken: from, given: from, wave: FIRST_WAVE, scratches }
    }

    /// Where the parts that it has given end; `None` if that is the end of the archives.
    pub fn reached(&self) -> Option<Position> {
        (self.given.ordinal < self.job.set.len()).then_some(self.given)
    }

    fn run_wave(&mut self) {
        let job = &self.job;
        let deadline = Instant::now() + self.wave;
        let items = self.tasks.iter().map(|task| task.part.items).sum();
        let tasks = self.tasks.drain(..).map(Some).collect();
        let wave = Mutex::new(Wave { tasks, handed_out: 0, untaken: self.untaken, items, is_full: false });
        let lock = || wave.lock().unwrap_or_else(PoisonError::into_inner);
        let work = |scratch: &mut Scratch| {
            loop {
                let Some((number, mut task)) = lock().take(job, deadline) else { return };
                task.advance(job, scratch, deadline);
                lock().put_back(number, task);
            }
        };
        let (own, others) = self.scratches.split_at_mut(1);
        std::thread::scope(|scope| {
            for scratch in others {
                // Where no more threads can be had, fewer do the work.
                let _ = std::thread::Builder::new().spawn_scoped(scope, || work(scratch));
            }
            work(&mut own[0]);
        });
        let wave = wave.into_inner().unwrap_or_else(PoisonError::into_inner);
        self.tasks.extend(wave.tasks.into_iter().flatten());
        self.fresh = self.tasks.len();
        self.untaken = wave.untaken;
        self.wave = LONGEST_WAVE.min(2 * self.wave);
    }
}

impl<T: Default + Send> Iterator for Run<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        if self.fresh == 0 && self.reached().is_some() {
            self.run_wave();
        }
        let task = self.tasks.front_mut()?;
        self.given = task.position();
        let part = std::mem::take(&mut task.part);
        if task.is_done() {
            self.tasks.pop_front();
            self.fresh -= 1;
        } else {
            self.fresh = 0;
        }
        Some(part.value)
    }
}
