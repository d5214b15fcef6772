//! Builds and merges. The work runs on its own thread, while the caller's feeds it records and watches for Ctrl-C.

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator};
use tunstore::{BuildOptions, Builder, Error, Summary, ingest};

use crate::errors::raise;
use crate::input_batches::{InputBatch, Packer};
use crate::options::parse_options;
use crate::reader::Reader;
use crate::waiting::SIGNAL_CHECK;

/// The counts of Python's `Summary`, in its order; and the notes.
type Report = ([u64; 9], Vec<String>);

/// From the building thread.
enum Message {
    WantsBatch,
    Done(tunstore::Result<Report>),
}

/// On the building thread: asks for batches until there are no more.
fn feed_batches(
    feed: &mut ingest::Feed,
    to_caller: &Sender<Message>,
    batches: &Receiver<InputBatch>,
) -> tunstore::Result<()> {
    let ask = || to_caller.send(Message::WantsBatch).map_err(|_| Error::Cancelled);
    ask()?;
    loop {
        let batch = batches.recv().map_err(|_| Error::Cancelled)?;
        if batch.is_empty() {
            return Ok(());
        }
        // The next is gathered while this one is added.
        ask()?;
        batch.iter().try_for_each(|item| item.add_to(feed))?;
    }
}

fn report(summary: Summary, skipped: u64, mut notes: Vec<String>) -> Report {
    let Summary { documents, text_bytes, file_bytes, duplicates, dropped, not_found, warnings, .. } = summary;
    notes.extend(warnings.iter().map(|warning| format!("warning: {warning}")));
    let Summary { unmatched_rows: rows, unmatched_documents: others, .. } = summary;
    ([documents, text_bytes, file_bytes, duplicates, skipped, dropped, not_found, rows, others], notes)
}

/// Runs `work` on a thread, answering its wishes for batches with `supply`. Any exception here cancels it.
/// `watch` is told often how many bytes have been added and encoded.
fn supervise(
    watch: &Bound<PyAny>,
    options: BuildOptions,
    mut supply: impl FnMut() -> PyResult<InputBatch>,
    work: impl FnOnce(BuildOptions, &Sender<Message>, Receiver<InputBatch>) -> tunstore::Result<Report> + Send + 'static,
) -> PyResult<Report> {
    let (to_caller, mut messages) = mpsc::channel();
    let (batches, from_caller) = mpsc::channel();
    let py = watch.py();
    let progress = options.progress.clone();
    let worker = std::thread::Builder::new()
        .spawn(move || drop(to_caller.send(Message::Done(work(options, &to_caller, from_caller)))))?;
    let mut serve = || loop {
        py.check_signals()?;
        watch.call1((progress.added_bytes(), progress.encoded_bytes()))?;
        let messages = &mut messages;
        match py.detach(move || messages.recv_timeout(SIGNAL_CHECK)) {
            Ok(Message::Done(outcome)) => return outcome.map_err(raise),
            Ok(Message::WantsBatch) => drop(batches.send(supply()?)),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("the building thread died")),
        }
    };
    let outcome = serve();
    progress.cancel();
    drop(batches);
    let _ = py.detach(|| worker.join());
    outcome
}

/// Reads `paths`, or if there are none, `records`. `origin` is the archive that those come from, if they do.
#[pyfunction]
#[allow(clippy::too_many_arguments)]
pub fn build<'py>(
    paths: Vec<PathBuf>,
    records: &Bound<'py, PyIterator>,
    convert: &Bound<'py, PyAny>,
    origin: Option<&Reader>,
    output: PathBuf,
    trains_only: bool,
    options: &Bound<PyDict>,
    watch: &Bound<PyAny>,
) -> PyResult<Report> {
    let (options, reading) = parse_options(options)?;
    let origin = origin.map(Reader::set).transpose()?;
    let mut packer = Packer { items: records.clone(), convert, stream: None };
    supervise(
        watch,
        options,
        || packer.next_batch(),
        move |options, to_caller, batches| {
            let mut builder = if trains_only {
                Builder::create_dictionary(output, options)
            } else {
                Builder::create(output, options)
            }?;
            for archive in origin.iter().flat_map(|set| set.archives()) {
                builder.note_input(archive);
            }
            let mut notes = Vec::new();
            let note = |note: &str| notes.push(note.to_owned());
            let skipped = if paths.is_empty() {
                ingest::feed(&reading, &mut builder, note, |feed| feed_batches(feed, to_caller, &batches))?
            } else {
                ingest::read(&paths, &reading, &mut builder, note)?
            };
            Ok(report(builder.finish()?, skipped, notes))
        },
    )
}

#[pyfunction]
pub fn merge(inputs: Vec<PathBuf>, output: PathBuf, options: &Bound<PyDict>, watch: &Bound<PyAny>) -> PyResult<Report> {
    supervise(
        watch,
        parse_options(options)?.0,
        || Ok(InputBatch::new()),
        move |options, _, _| Ok(report(tunstore::merge(&inputs, output, options)?, 0, Vec::new())),
    )
}

/// A merge that adds the fields in `tables`, or if there are none, those of `records`.
#[pyfunction]
pub fn add_fields<'py>(
    inputs: Vec<PathBuf>,
    tables: Vec<PathBuf>,
    records: &Bound<'py, PyIterator>,
    convert: &Bound<'py, PyAny>,
    output: PathBuf,
    options: &Bound<PyDict>,
    watch: &Bound<PyAny>,
) -> PyResult<Report> {
    let (options, reading) = parse_options(options)?;
    let mut packer = Packer { items: records.clone(), convert, stream: None };
    supervise(
        watch,
        options,
        || packer.next_batch(),
        move |options, to_caller, batches| {
            let mut notes = Vec::new();
            let note = |note: &str| notes.push(note.to_owned());
            let summary = if tables.is_empty() {
                let produce = |feed: &mut ingest::Feed| feed_batches(feed, to_caller, &batches);
                ingest::add_fed_fields(&inputs, output, &reading, options, note, produce)?
            } else {
                ingest::add_fields(&inputs, &tables, output, &reading, options, note)?
            };
            let skipped = summary.skipped_rows;
            Ok(report(summary, skipped, notes))
        },
    )
}

/// What a build of `paths` would do, as lines for people.
#[pyfunction]
pub fn preview(py: Python, paths: Vec<PathBuf>, options: &Bound<PyDict>) -> PyResult<String> {
    let (options, reading) = parse_options(options)?;
    py.detach(|| ingest::preview(&paths, &reading, &options, |_| ())).map(|preview| preview.to_string()).map_err(raise)
}
