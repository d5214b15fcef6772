//! Builds and merges. The work runs on its own thread, while the caller's feeds it records and watches for Ctrl-C.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use pyo3::exceptions::{PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyIterator, PyString};
use tunstore::{BuildOptions, Builder, Error, Summary, Value, ingest};

use crate::errors::{InputError, raise};

const SIGNAL_CHECK: Duration = Duration::from_millis(50);
/// Records cross to the building thread this many, or this many bytes, at a time.
const PARCEL: (usize, usize) = (4096, 4 << 20);

enum Owned {
    Bytes(Vec<u8>),
    Json(String),
}

/// Each record, or why it is bad.
type Parcel = Vec<Result<Vec<(String, Owned)>, String>>;
/// Documents, text bytes, file bytes, duplicates and skipped records; and the notes.
type Report = ([u64; 5], Vec<String>);

/// From the building thread.
enum Message {
    WantsParcel,
    Done(tunstore::Result<Report>),
}

fn parse<T: FromStr<Err = Error>>(value: &Bound<PyAny>) -> PyResult<T> {
    value.extract::<String>()?.parse().map_err(raise)
}

/// One, or a list of them.
fn globs(value: &Bound<PyAny>) -> PyResult<Vec<String>> {
    value.extract::<String>().map(|glob| vec![glob]).or_else(|_| value.extract())
}

fn parse_options(given: &Bound<PyDict>) -> PyResult<(BuildOptions, ingest::Options)> {
    let (mut build, mut read) = (BuildOptions::default(), ingest::Options::default());
    for (name, value) in given.iter().filter(|(_, value)| !value.is_none()) {
        match name.extract::<String>()?.as_str() {
            "codec" => build.coding.codec = parse(&value)?,
            "bits" => build.coding.bits = value.extract()?,
            "bound" => build.coding.bound = value.extract()?,
            "block_size" => build.coding.block_size = value.extract()?,
            "match_finder" => build.coding.match_finder = Some(parse(&value)?),
            "pointer_code" => build.coding.pointer_code = Some(parse(&value)?),
            "order" => build.coding.order = value.extract()?,
            "online" => build.coding.online = value.extract()?,
            "dictionary" => build.dictionary = value.extract()?,
            "on_duplicate" => build.on_duplicate = parse(&value)?,
            "id_field" => build.id_field = value.extract()?,
            "text_field" => build.text_field = value.extract()?,
            "threads" => build.threads = value.extract()?,
            "format" => read.format = Some(parse(&value)?),
            "records" => read.records = value.extract()?,
            "ordinal_ids" => read.ordinal_ids = value.extract()?,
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

/// `convert` is called with each value that is not a plain string or bytes, and gives a string and whether that is JSON.
fn fields_of(record: Bound<PyAny>, convert: &Bound<PyAny>) -> PyResult<Vec<(String, Owned)>> {
    let mut fields = Vec::new();
    for (name, value) in record.cast_into::<PyDict>()?.items().extract::<Vec<(Bound<PyAny>, Bound<PyAny>)>>()? {
        let name: String = name.extract().map_err(|_| InputError::new_err("a field's name is not a plain str"))?;
        let plain = value.cast::<PyString>().ok().and_then(|text| text.to_str().ok()).map(str::as_bytes);
        let value = match plain.or_else(|| value.cast::<PyBytes>().ok().map(|bytes| bytes.as_bytes())) {
            Some(plain) => Owned::Bytes(plain.to_vec()),
            None => match convert.call1((&name, value))?.extract::<(String, bool)>()? {
                (json, true) => Owned::Json(json),
                (text, false) => Owned::Bytes(text.into_bytes()),
            },
        };
        fields.push((name, value));
    }
    Ok(fields)
}

/// Takes a parcel from an iterator, an empty one at its end. An item is a dict, or a string that says why it is none.
fn next_parcel(records: &Bound<PyIterator>, convert: &Bound<PyAny>) -> PyResult<Parcel> {
    let (mut parcel, mut bytes) = (Parcel::new(), 0);
    while parcel.len() < PARCEL.0 && bytes < PARCEL.1 {
        let Some(record) = records.clone().next().transpose()? else { break };
        if record.is_instance_of::<PyString>() {
            parcel.push(Err(record.extract()?));
            continue;
        }
        match fields_of(record, convert) {
            Ok(fields) => {
                bytes += fields.iter().map(|(_, value)| value.as_value().as_bytes().len()).sum::<usize>();
                parcel.push(Ok(fields));
            }
            Err(error) if error.is_instance_of::<InputError>(records.py()) => {
                parcel.push(Err(error.value(records.py()).to_string()))
            }
            Err(error) => return Err(error),
        }
    }
    Ok(parcel)
}

/// On the building thread: asks for parcels until there are no more.
fn feed_parcels(
    feed: &mut ingest::Feed,
    to_caller: &Sender<Message>,
    parcels: &Receiver<Parcel>,
) -> tunstore::Result<()> {
    let ask = || to_caller.send(Message::WantsParcel).map_err(|_| Error::Cancelled);
    ask()?;
    loop {
        let parcel = parcels.recv().map_err(|_| Error::Cancelled)?;
        if parcel.is_empty() {
            return Ok(());
        }
        // The next is gathered while this one is added.
        ask()?;
        for record in &parcel {
            match record {
                Ok(fields) => {
                    feed.add(&fields.iter().map(|(name, value)| (&**name, value.as_value())).collect::<Vec<_>>())?
                }
                Err(cause) => feed.reject(cause)?,
            }
        }
    }
}

impl Owned {
    fn as_value(&self) -> Value<'_> {
        match self {
            Self::Bytes(bytes) => Value::Bytes(bytes),
            Self::Json(json) => Value::Json(json),
        }
    }
}

fn counts(summary: &Summary, skipped: u64) -> [u64; 5] {
    [summary.documents, summary.text_bytes, summary.file_bytes, summary.duplicates, skipped]
}

/// Runs `work` on a thread, answering its wishes for parcels with `supply`. Any exception here cancels it.
fn supervise(
    py: Python,
    options: BuildOptions,
    mut supply: impl FnMut() -> PyResult<Parcel>,
    work: impl FnOnce(BuildOptions, &Sender<Message>, Receiver<Parcel>) -> tunstore::Result<Report> + Send + 'static,
) -> PyResult<Report> {
    let ((to_caller, mut messages), (parcels, from_caller)) = (mpsc::channel(), mpsc::channel());
    let progress = options.progress.clone();
    let worker = std::thread::Builder::new()
        .spawn(move || drop(to_caller.send(Message::Done(work(options, &to_caller, from_caller)))))?;
    let mut serve = || loop {
        py.check_signals()?;
        let messages = &mut messages;
        match py.detach(move || messages.recv_timeout(SIGNAL_CHECK)) {
            Ok(Message::Done(outcome)) => return outcome.map_err(raise),
            Ok(Message::WantsParcel) => drop(parcels.send(supply()?)),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("the building thread died")),
        }
    };
    let outcome = serve();
    progress.cancel();
    drop(parcels);
    let _ = py.detach(|| worker.join());
    outcome
}

/// Reads `paths`, or if there are none, `records`.
#[pyfunction]
pub fn build(
    paths: Vec<PathBuf>,
    records: &Bound<PyIterator>,
    convert: &Bound<PyAny>,
    output: PathBuf,
    trains_only: bool,
    options: &Bound<PyDict>,
) -> PyResult<Report> {
    let (options, reading) = parse_options(options)?;
    supervise(
        records.py(),
        options,
        || next_parcel(records, convert),
        move |options, to_caller, parcels| {
            let mut builder = if trains_only {
                Builder::create_dictionary(output, options)
            } else {
                Builder::create(output, options)
            }?;
            let mut notes = Vec::new();
            let note = |note: &str| notes.push(note.to_owned());
            let skipped = if paths.is_empty() {
                ingest::feed(&reading, &mut builder, note, |feed| feed_parcels(feed, to_caller, &parcels))?
            } else {
                ingest::read(&paths, &reading, &mut builder, note)?
            };
            Ok((counts(&builder.finish()?, skipped), notes))
        },
    )
}

#[pyfunction]
pub fn merge(inputs: Vec<PathBuf>, output: PathBuf, options: &Bound<PyDict>) -> PyResult<Report> {
    supervise(
        options.py(),
        parse_options(options)?.0,
        || Ok(Parcel::new()),
        move |options, _, _| Ok((counts(&tunstore::merge(&inputs, output, options)?, 0), Vec::new())),
    )
}

/// What a build of `paths` would do, as lines for people.
#[pyfunction]
pub fn preview(py: Python, paths: Vec<PathBuf>, options: &Bound<PyDict>) -> PyResult<String> {
    let (options, reading) = parse_options(options)?;
    py.detach(|| ingest::preview(&paths, &reading, &options, |_| ())).map(|preview| preview.to_string()).map_err(raise)
}
