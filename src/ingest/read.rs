//! The ways in: files, a program's own records, and a dry run.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use super::collect::{Collector, Preview, Target};
use super::formats::{ArrowColumns, accept_batch, accept_row};
use super::options::{OnError, Options};
use super::outcome::{Outcome, Stop};
use super::plan::{Plan, name_of};
use super::roles::Schemas;
use super::row::Row;
use super::settings::Settings;
use super::sink::Sink;
use super::source::Source;
use super::{parallel, walk};
use crate::{BuildOptions, Builder, Error, Result, Value};

pub(super) fn read_into(
    inputs: &[impl AsRef<Path>],
    settings: Settings,
    mut target: Target,
    note: &mut dyn FnMut(&str),
) -> Result<u64> {
    let paths: Vec<&Path> = inputs.iter().map(AsRef::as_ref).collect();
    let settings = Arc::new(settings);
    let plan = Plan::new(&paths, &settings)?;
    if let Target::Preview(preview) = &mut target {
        plan.sampled.iter().for_each(|name| preview.note_sampled(name));
    }
    let skipping_helps = || has_good_records(&paths, &settings);
    let mut collector = Collector::new(&settings, target.reborrow(), plan.schemas, note);
    collector.skipping_helps = &skipping_helps;
    if let Err(Stop::Fatal(error)) = parallel::run(&settings, &mut collector, |sink| walk::read_all(plan.inputs, sink))
    {
        return Err(error);
    }
    let names: Vec<String> = paths.iter().take(5).map(|path| name_of(path)).collect();
    collector.finish(&names.join(", "))
}

/// Whether a dry run that skips bad records finds a good one. A pipe cannot be read again, so it is taken to have one.
fn has_good_records(paths: &[&Path], settings: &Settings) -> bool {
    if paths.iter().any(|path| *path == "-" || !(path.is_file() || path.is_dir())) {
        return true;
    }
    let mut preview = Preview::default();
    let mut trial = settings.as_dry_run();
    trial.options.on_error = OnError::Skip;
    read_into(paths, trial, Target::Preview(&mut preview), &mut |_| {}).is_ok()
}

/// Has `read` give records to a target, all on this thread. Returns how many were skipped.
pub(super) fn read_here(
    name: &str,
    settings: &Settings,
    mut target: Target,
    note: &mut dyn FnMut(&str),
    read: impl FnOnce(&mut Sink) -> Outcome,
) -> Result<u64> {
    let mut collector = Collector::new(settings, target.reborrow(), Schemas::default(), note);
    match read(&mut Sink::new(settings, &mut collector)) {
        Err(Stop::Fatal(error)) => Err(error),
        _ => collector.finish(name),
    }
}

/// Adds the documents of files, folders, archives, tar and zip files to `builder`, and returns how many bad records were skipped.
/// The path `-` is standard input. No documents at all is an error. It reads on as many threads as the builder has, and the
/// result is the same for any number.
///
/// `note` is told what was chosen or guessed, and what was passed over, skipped or replaced. It is called on this thread.
pub fn read(
    inputs: &[impl AsRef<Path>],
    options: &Options,
    builder: &mut Builder,
    mut note: impl FnMut(&str),
) -> Result<u64> {
    builder.check_usable()?;
    read_into(inputs, Settings::for_build(options, builder)?, Target::Builder(builder), &mut note)
}

/// What [`read`] would do, from the start of each input. It writes nothing.
pub fn preview(
    inputs: &[impl AsRef<Path>],
    options: &Options,
    build: &BuildOptions,
    mut note: impl FnMut(&str),
) -> Result<Preview> {
    let mut preview = Preview::default();
    read_into(inputs, Settings::for_dry_run(options, build)?, Target::Preview(&mut preview), &mut note)?;
    Ok(preview)
}

/// As [`read`], for records that a program makes: their id and main text are found by name, as in a file.
/// `produce` is given a function to call with each record.
pub fn read_records(
    options: &Options,
    builder: &mut Builder,
    note: impl FnMut(&str),
    produce: impl FnOnce(&mut dyn FnMut(&[(&str, Value)]) -> Result<()>) -> Result<()>,
) -> Result<u64> {
    feed(options, builder, note, |feed| produce(&mut |fields| feed.add(fields)))
}

/// As [`read_records`], for a program that may also meet records that it cannot make.
pub fn feed(
    options: &Options,
    builder: &mut Builder,
    mut note: impl FnMut(&str),
    produce: impl FnOnce(&mut Feed) -> Result<()>,
) -> Result<u64> {
    feed_into(&Settings::for_build(options, builder)?, Target::Builder(builder), &mut note, produce)
}

pub(super) fn feed_into(
    settings: &Settings,
    target: Target,
    note: &mut dyn FnMut(&str),
    produce: impl FnOnce(&mut Feed) -> Result<()>,
) -> Result<u64> {
    const NAME: &str = "the records";
    let parse = |sink: &mut Sink| {
        let mut feed = Feed { sink, row: Row::default(), stop: None };
        let produced = produce(&mut feed);
        feed.stop.map_or(produced.map_err(Into::into), Err)
    };
    read_here(NAME, settings, target, note, |sink| sink.read_source(Source::new(NAME, None), parse))
}

/// Takes a program's records. See [`feed`]. After an error from it, the program should stop: `feed` has the cause.
pub struct Feed<'a, 'b> {
    sink: &'a mut Sink<'b>,
    row: Row,
    stop: Option<Stop>,
}

impl Feed<'_, '_> {
    /// Adds a record.
    pub fn add(&mut self, fields: &[(&str, Value)]) -> Result<()> {
        self.step(|sink, row| {
            row.clear();
            fields.iter().for_each(|&(name, value)| row.push_value(name, value));
            sink.position += 1;
            accept_row(row, sink)?;
            // The program may be slow to make the next record, or may count on an error from this one.
            sink.flush()
        })
    }

    /// Adds each row, converted as a row of Parquet is. It is no part of the stable interface, as Arrow's is not stable.
    #[doc(hidden)]
    pub fn add_batch(&mut self, batch: &arrow_array::RecordBatch) -> Result<()> {
        self.step(|sink, row| {
            let columns = ArrowColumns { fields: batch.schema_ref().fields().clone(), index: None };
            accept_batch(batch, &columns, row, sink)?;
            sink.flush()
        })
    }

    /// Counts a bad record, which is treated as [`Options::on_error`] says.
    pub fn reject(&mut self, cause: impl Display) -> Result<()> {
        self.step(|sink, _| {
            sink.position += 1;
            sink.reject(cause.to_string())
        })
    }

    fn step(&mut self, work: impl FnOnce(&mut Sink, &mut Row) -> Outcome) -> Result<()> {
        if self.stop.is_none() {
            self.stop = work(self.sink, &mut self.row).err();
        }
        if self.stop.is_some() { Err(Error::Cancelled) } else { Ok(()) }
    }
}
