//! Where a parser delivers. The sink gathers records into batches, and sends those and all other events to its outlet.

use std::sync::Arc;

use super::event::{Batch, Event, LeftOut};
use super::options::{Format, OnError, Options};
use super::outcome::{Outcome, Stop, too_long};
use super::roles::Wanted;
use super::row::Row;
use super::settings::Settings;
use super::source::{Source, refusal};
use crate::error::Cause;

/// A batch is sent once it takes this much memory.
const BATCH_BYTES: usize = 512 << 10;
/// A row cannot hold more. Every parser has a lower limit of its own.
const MOST_ROW_BYTES: usize = 3 << 30;

/// Where events go: straight to the collector, or into a queue for it.
pub(super) trait Outlet {
    fn send(&mut self, event: Event) -> Outcome;

    /// Starts a task on another thread, whose events will count as sent here. It gives back a task that it does not start.
    fn start(&mut self, task: Task) -> Outcome<Option<Task>> {
        Ok(Some(task))
    }
}

/// Work that another thread could do.
pub(super) struct Task {
    pub size: TaskSize,
    source: Arc<Source>,
    position: u64,
    work: Work,
}

type Work = Box<dyn FnOnce(&mut Sink) -> Outcome + Send>;

#[derive(Clone, Copy)]
pub(super) enum TaskSize {
    /// It parses text that is in memory, and its records will take about this many bytes.
    Chunk(usize),
    /// It reads a file or a row group, of any size. A slow one gives records more slowly than the collector takes them.
    Stream { is_slow: bool },
}

impl Task {
    pub(super) fn run(self, settings: &Settings, outlet: &mut dyn Outlet) -> Outcome {
        let mut sink = Sink::new(settings, outlet);
        sink.source = self.source;
        sink.position = self.position;
        let outcome = (self.work)(&mut sink);
        sink.flush().and(outcome)
    }
}

pub(super) struct Sink<'a> {
    pub settings: &'a Settings,
    pub options: &'a Options,
    pub wanted: &'a Wanted,
    /// The line or record that is being read, from 1; 0 for the source as a whole.
    pub position: u64,
    pub lone_surrogates: u64,
    /// How many sources have ended early.
    pub broken_sources: u64,
    outlet: &'a mut dyn Outlet,
    source: Arc<Source>,
    /// What has not been sent: these events, then this batch, then these counts.
    events: Vec<Event>,
    batch: Box<Batch>,
    left_out: Vec<(LeftOut, ())>,
}

impl<'a> Sink<'a> {
    pub(super) fn new(settings: &'a Settings, outlet: &'a mut dyn Outlet) -> Self {
        Self {
            settings,
            options: &settings.options,
            wanted: &settings.wanted,
            position: 0,
            lone_surrogates: 0,
            broken_sources: 0,
            outlet,
            source: Arc::default(),
            events: Vec::new(),
            batch: Box::default(),
            left_out: Vec::new(),
        }
    }

    /// The event is sent with the next batch, or at the next flush.
    pub(super) fn tell(&mut self, event: Event) {
        self.end_batch();
        self.events.push(event);
    }

    fn end_batch(&mut self) {
        if !self.batch.ends.is_empty() {
            self.events.push(Event::Records(std::mem::take(&mut self.batch)));
        }
    }

    fn end_counts(&mut self) {
        for (left_out, ()) in std::mem::take(&mut self.left_out) {
            self.tell(Event::LeftOut(left_out.into()));
        }
        if self.lone_surrogates > 0 {
            let count = std::mem::take(&mut self.lone_surrogates);
            self.tell(Event::LoneSurrogates(count));
        }
    }

    pub(super) fn flush(&mut self) -> Outcome {
        self.end_batch();
        self.end_counts();
        self.events.drain(..).try_for_each(|event| self.outlet.send(event))
    }

    /// Runs `parse` on one source. What makes the source unreadable is treated as a bad record is.
    pub(super) fn read_source(&mut self, source: Source, parse: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        self.source = Arc::new(source);
        self.position = 0;
        self.tell(Event::Begin(self.source.clone()));
        let mut outcome = parse(self);
        if let Err(Stop::Unreadable(cause)) = outcome {
            self.broken_sources += 1;
            let position = self.position;
            self.tell(match self.source.format {
                Some(Format::Files) => Event::Bad { position, records: 1, cause },
                _ => Event::RestLost { position, cause },
            });
            outcome = Ok(());
        }
        if outcome.is_ok() {
            self.end_counts();
            self.tell(Event::End);
        }
        self.flush().and(outcome)
    }

    /// Has `work` done, on another thread if there is one. It starts at the current position, and its events come before
    /// any later ones of this sink. It must report its own faults, as nobody waits for its result.
    pub(super) fn delegate(
        &mut self,
        size: TaskSize,
        work: impl FnOnce(&mut Sink) -> Outcome + Send + 'static,
    ) -> Outcome {
        self.flush()?;
        let task = Task { size, source: self.source.clone(), position: self.position, work: Box::new(work) };
        match self.outlet.start(task)? {
            Some(task) => task.run(self.settings, self.outlet),
            None => Ok(()),
        }
    }

    /// Takes a record. A long one is moved and not copied, which leaves `row` empty.
    pub(super) fn accept(&mut self, row: &mut Row) -> Outcome {
        if row.size() > MOST_ROW_BYTES {
            return self.reject(too_long());
        } else if row.size() > BATCH_BYTES {
            self.end_batch();
            self.batch.fields = std::mem::take(row);
        } else {
            self.batch.fields.append(row);
        }
        self.batch.end_record(self.position);
        if self.batch.memory() >= BATCH_BYTES { self.flush() } else { Ok(()) }
    }

    /// Makes room for so many bytes of values at once.
    pub(super) fn reserve(&mut self, bytes: usize) {
        self.batch.fields.bytes.reserve(bytes.min(BATCH_BYTES));
    }

    pub(super) fn reject(&mut self, cause: impl Into<Cause>) -> Outcome {
        self.reject_many(1, cause)
    }

    /// For records that are lost together.
    pub(super) fn reject_many(&mut self, records: u64, cause: impl Into<Cause>) -> Outcome {
        self.tell(Event::Bad { position: self.position, records, cause: cause.into() });
        self.flush()?;
        // The collector fails when it gets this far, so there is no use in reading on.
        if self.options.on_error == OnError::Fail { Err(Stop::Enough) } else { Ok(()) }
    }

    /// Stops the build over something that no record could get past.
    pub(super) fn refuse(&self, cause: impl Into<Cause>) -> Stop {
        refusal(&self.source.place(self.position), cause).into()
    }

    /// Says something of the current source, unless the same was said of an earlier one.
    pub(super) fn remark(&mut self, remark: String) {
        self.tell(Event::Remark { name: self.source.name.clone(), remark });
    }

    /// Counts a part at the current position that is not stored.
    pub(super) fn leave_out(&mut self, part: LeftOut) {
        self.leave_out_at(self.position, part);
    }

    pub(super) fn leave_out_at(&mut self, position: u64, part: LeftOut) {
        LeftOut { position, ..part }.add_to(&mut self.left_out, || ());
    }

    pub(super) fn hint_text(&mut self, name: Option<&str>) {
        if let Some(name) = name {
            self.tell(Event::TextHint(name.to_owned()));
        }
    }

    pub(super) fn source(&self) -> &Source {
        &self.source
    }
}
