//! Batches and scans as an Arrow stream, through the PyCapsule interface. The stream makes no Python object.

use std::ops::Range;
use std::sync::Arc;
use std::thread;

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, LargeStringArray, RecordBatch, RecordBatchIterator};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyTuple};
use tunstore::internal::FieldPath;
use tunstore::{ArchiveSet, Batch};

use crate::columns::{Column, Typing};
use crate::waiting::watched;

/// A record batch has this many rows, in a scan and otherwise; or fewer, if they would hold much more than this much text.
const BATCH_ROWS: [u64; 2] = [1 << 14, 2560];
const BATCH_BYTES: u64 = 16 << 20;
/// What a scan reserves for text at first, for all its columns together.
const RESERVED_BYTES: usize = 2 << 20;
/// The most batches that are made at once.
const MOST_THREADS: usize = 8;

/// Rows for pyarrow, Polars, DuckDB and others. It can be read any number of times.
#[pyclass(frozen, module = "tunstore._native")]
pub struct ArrowStream(Arc<Source>);

pub enum Rows {
    All,
    Ids(Vec<String>),
    Ordinals(Vec<u64>),
    /// No later archive may replace any of them.
    Consecutive(Range<u64>),
}

struct Source {
    set: Arc<ArchiveSet>,
    rows: Rows,
    /// The id, unless `lacks_id`; and then the fields.
    schema: SchemaRef,
    lacks_id: bool,
}

/// The documents of one record batch.
enum Documents {
    Consecutive(Range<u64>),
    Picked(Vec<Option<u64>>),
}

impl Documents {
    fn ordinals(&self) -> Box<dyn Iterator<Item = Option<u64>> + '_> {
        match self {
            Self::Consecutive(ordinals) => Box::new(ordinals.clone().map(Some)),
            Self::Picked(ordinals) => Box::new(ordinals.iter().copied()),
        }
    }
}

type Made<T> = Result<T, ArrowError>;

fn external(error: impl std::fmt::Display) -> ArrowError {
    ArrowError::ExternalError(error.to_string().replace('\0', "\\0").into())
}

fn of_field(field: &Field) -> impl Fn(&str) -> ArrowError {
    move |cause| external(format!("the field {:?} {cause}", field.name()))
}

impl ArrowStream {
    pub fn new(set: Arc<ArchiveSet>, rows: Rows, names: &[String], typing: Typing) -> tunstore::Result<Self> {
        let mut fields = Vec::new();
        for name in names {
            let is_id = fields.is_empty();
            fields.push(Field::new(name, if is_id { DataType::LargeUtf8 } else { typing.of(&set, name)? }, !is_id));
        }
        Ok(Self(Source { set, rows, schema: Schema::new(fields).into(), lacks_id: false }.into()))
    }
}

#[pymethods]
impl ArrowStream {
    /// Some of its columns, by their ascending places, and with the types that they have here. The rows are a range of
    /// ordinals, which a tuple gives, or a list of them.
    fn _part(&self, columns: Vec<usize>, rows: &Bound<PyAny>) -> PyResult<Self> {
        let Source { set, schema, lacks_id, .. } = &*self.0;
        let rows = match rows.cast::<PyTuple>() {
            Ok(range) => Rows::Consecutive(range.get_item(0)?.extract()?..range.get_item(1)?.extract()?),
            Err(_) => Rows::Ordinals(rows.extract()?),
        };
        let schema = schema.project(&columns).map_err(|error| PyValueError::new_err(error.to_string()))?.into();
        let lacks_id = *lacks_id || columns.first() != Some(&0);
        Ok(Self(Source { set: set.clone(), rows, schema, lacks_id }.into()))
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The interface lets a producer keep to its own schema.
        drop(requested_schema);
        let source = self.0.clone();
        let caller = thread::current().id();
        let mut parts = source.parts();
        let waves = std::iter::from_fn(move || {
            let first = parts.next()?;
            // Threads of ours would not see Ctrl-C while they wait for a URL.
            let more = if parts.size_hint().0 == 0 || source.set.is_remote() { 0 } else { threads() - 1 };
            let make = || source.batches(first, parts.by_ref().take(more));
            let wave = if thread::current().id() == caller { watched(make) } else { Ok(make()) };
            Some(wave.unwrap_or_else(|_| vec![Err(external("the read was interrupted"))]))
        });
        let stream =
            FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(waves.flatten(), self.0.schema.clone())));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }
}

fn threads() -> usize {
    thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS)
}

impl Source {
    /// The rows of each record batch.
    fn parts(&self) -> impl Iterator<Item = Range<u64>> + use<> {
        let (rows, most) = match &self.rows {
            Rows::All => (self.set.len(), BATCH_ROWS[0]),
            Rows::Consecutive(ordinals) => (ordinals.end.saturating_sub(ordinals.start), BATCH_ROWS[0]),
            Rows::Ids(ids) => (ids.len() as u64, BATCH_ROWS[1]),
            Rows::Ordinals(ordinals) => (ordinals.len() as u64, BATCH_ROWS[1]),
        };
        let mean_bytes = self.set.archives().iter().map(|archive| archive.text_bytes() / archive.len().max(1)).max();
        // Every column takes an offset for each row, even where it has no value.
        let row_bytes = mean_bytes.unwrap_or(0) + (size_of::<i64>() * self.schema.fields().len()) as u64;
        let step = (BATCH_BYTES / row_bytes).clamp(1, most);
        (0..rows).step_by(step as usize).map(move |start| start..rows.min(start + step))
    }

    /// Makes the first here, and each of the others on a thread.
    fn batches(&self, first: Range<u64>, others: impl Iterator<Item = Range<u64>>) -> Vec<Made<RecordBatch>> {
        thread::scope(|scope| {
            let others: Vec<_> =
                others.map(|rows| thread::Builder::new().spawn_scoped(scope, || self.batch(rows))).collect();
            let mut batches = vec![self.batch(first)];
            for other in others {
                let joined =
                    other.map_err(external).and_then(|other| other.join().map_err(|_| external("a thread died")));
                batches.push(joined.flatten());
            }
            batches
        })
    }

    fn batch(&self, rows: Range<u64>) -> Made<RecordBatch> {
        let (ids, documents) = self.documents(rows)?;
        if let Documents::Picked(ordinals) = &documents
            && self.set.is_remote()
        {
            let is_all = self.schema.fields().len() > self.set.fields().len();
            self.set.prefetch(&ordinals.iter().flatten().copied().filter(|_| is_all).collect::<Vec<_>>(), None);
        }
        let mut columns = Vec::from_iter(ids);
        let mut batch = Batch::default();
        for field in &self.schema.fields()[columns.len()..] {
            let path = FieldPath::parse(field.name());
            let column = match &documents {
                _ if self.is_stored_as_numbers(field, &path, &documents) => self.numbers(field, &path, &documents)?,
                Documents::Consecutive(ordinals) => self.scan(field, ordinals.clone())?,
                Documents::Picked(ordinals) => self.pick(field, &path, ordinals, &mut batch)?,
            };
            columns.push(column.finish().map_err(of_field(field))?);
        }
        RecordBatch::try_new(self.schema.clone(), columns)
    }

    fn documents(&self, rows: Range<u64>) -> Made<(Option<ArrayRef>, Documents)> {
        let places = rows.start as usize..rows.end as usize;
        let picked = |ordinals: &[u64]| Documents::Picked(ordinals.iter().copied().map(Some).collect());
        Ok(match &self.rows {
            Rows::Ids(ids) => {
                let ordinals = self.set.find_many(&ids[places.clone()]).map_err(external)?;
                (Some(Arc::new(LargeStringArray::from_iter_values(&ids[places]))), Documents::Picked(ordinals))
            }
            Rows::Ordinals(ordinals) => (self.ids(&ordinals[places.clone()])?, picked(&ordinals[places])),
            Rows::Consecutive(all) => {
                let ordinals = all.start + rows.start..all.start + rows.end;
                (self.ids(&ordinals.clone().collect::<Vec<_>>())?, Documents::Consecutive(ordinals))
            }
            Rows::All if self.set.archives().len() == 1 && !self.set.is_remote() => {
                (self.ids(&rows.clone().collect::<Vec<_>>())?, Documents::Consecutive(rows))
            }
            Rows::All => {
                let current = self.set.ids_of(rows.clone()).collect::<tunstore::Result<(Vec<_>, Vec<_>)>>();
                let (ids, ordinals) = current.map_err(external)?;
                let documents =
                    if ordinals.len() == places.len() { Documents::Consecutive(rows) } else { picked(&ordinals) };
                (Some(Arc::new(LargeStringArray::from_iter_values(ids))), documents)
            }
        })
    }

    fn ids(&self, ordinals: &[u64]) -> Made<Option<ArrayRef>> {
        if self.lacks_id {
            return Ok(None);
        }
        let mut batch = Batch::default();
        let field = self.schema.field(0);
        self.set.read_id_batch(ordinals, &mut batch).map_err(external)?;
        let mut column = Column::new(field.data_type(), batch.len(), batch.iter().map(<[u8]>::len).sum());
        batch.iter().try_for_each(|id| column.push(Some(id))).map_err(of_field(field))?;
        column.finish().map(Some).map_err(of_field(field))
    }

    fn value_at<'a>(
        &'a self,
        path: &'a FieldPath,
        ordinal: Option<u64>,
    ) -> tunstore::Result<Option<tunstore::Field<'a>>> {
        let Some(ordinal) = ordinal else { return Ok(None) };
        Ok(self.set.document(ordinal)?.ask(Some(path))?.value())
    }

    /// It goes by the first document. A wrong answer costs only time.
    fn is_stored_as_numbers(&self, field: &Field, path: &FieldPath, documents: &Documents) -> bool {
        let is_typed = matches!(field.data_type(), DataType::Boolean | DataType::Int64 | DataType::Float64);
        let first = || self.set.document(documents.ordinals().flatten().next()?).ok()?.field(path.name()).ok()?;
        is_typed && first().is_some_and(|value| value.is_number())
    }

    /// Takes the numbers as they are stored. Only the few values that had to stay text are parsed.
    fn numbers(&self, field: &Field, path: &FieldPath, documents: &Documents) -> Made<Column> {
        let found: Vec<u64> = documents.ordinals().flatten().collect();
        if self.set.is_remote() || matches!(documents, Documents::Picked(_)) {
            self.set.prefetch(&found, Some(field.name()));
        }
        let mut column = Column::new(field.data_type(), found.len(), 0);
        let mut text = Vec::new();
        for ordinal in documents.ordinals() {
            let Some(value) = self.value_at(path, ordinal).map_err(external)? else {
                column.push(None).map_err(of_field(field))?;
                continue;
            };
            if !value.number().map_err(external)?.is_some_and(|number| column.push_number(number)) {
                text.clear();
                value.read_into(&mut text).map_err(external)?;
                column.push(Some(&text)).map_err(of_field(field))?;
            }
        }
        Ok(column)
    }

    fn pick(&self, field: &Field, path: &FieldPath, ordinals: &[Option<u64>], batch: &mut Batch) -> Made<Column> {
        self.set.read_answers(ordinals, Some(path), batch).map_err(external)?;
        let mut column = Column::new(field.data_type(), ordinals.len(), batch.iter().map(<[u8]>::len).sum());
        for place in 0..batch.len() {
            column.push(batch.answer(place).value()).map_err(of_field(field))?;
        }
        Ok(column)
    }

    fn scan(&self, field: &Field, ordinals: Range<u64>) -> Made<Column> {
        let reserved = RESERVED_BYTES / self.schema.fields().len();
        let mut column = Column::new(field.data_type(), (ordinals.end - ordinals.start) as usize, reserved);
        let mut push = |text: Option<&[u8]>| column.push(text).map_err(of_field(field));
        let mut scan = self.set.scan(field.name(), ordinals.clone());
        let mut next = ordinals.start;
        while let Some((ordinal, answer)) = scan.read_answer().map_err(external)? {
            (next..ordinal).try_for_each(|_| push(None))?;
            push(answer.value())?;
            next = ordinal + 1;
        }
        (next..ordinals.end).try_for_each(|_| push(None))?;
        Ok(column)
    }
}
