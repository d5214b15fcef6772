//! Batches and scans as an Arrow stream, through the PyCapsule interface. The stream never touches Python.

use std::sync::Arc;

use arrow_array::builder::LargeBinaryBuilder;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, LargeStringArray, RecordBatch, RecordBatchIterator};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use tunstore::{Archive, ArchiveSet, Batch, Value};

use crate::ids::current_ids;

/// A record batch has this many rows, or fewer if they would hold much more than this much text.
const BATCH_ROWS: u64 = 8192;
const BATCH_BYTES: u64 = 32 << 20;

/// Rows for pyarrow, Polars, DuckDB and others. It can be read any number of times.
#[pyclass(frozen, module = "tunstore._native")]
pub struct ArrowStream(Arc<Source>);

struct Source {
    set: Arc<ArchiveSet>,
    /// `None` for all the documents.
    ids: Option<Vec<String>>,
    /// The id, then the fields.
    schema: SchemaRef,
}

fn external(error: impl std::fmt::Display) -> ArrowError {
    ArrowError::ExternalError(error.to_string().replace('\0', "\\0").into())
}

impl ArrowStream {
    pub fn new(set: Arc<ArchiveSet>, ids: Option<Vec<String>>, names: &[String], binary: bool) -> Self {
        let kind = |column| if binary && column > 0 { DataType::LargeBinary } else { DataType::LargeUtf8 };
        let fields: Vec<_> =
            names.iter().enumerate().map(|(column, name)| Field::new(name, kind(column), column > 0)).collect();
        Self(Source { set, ids, schema: Schema::new(fields).into() }.into())
    }
}

#[pymethods]
impl ArrowStream {
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The interface lets a producer keep to its own schema.
        drop(requested_schema);
        let source = self.0.clone();
        let rows = source.ids.as_ref().map_or(source.set.len(), |ids| ids.len() as u64);
        let mean_bytes = |archive: &Archive| archive.info().map_or(0, |info| info.text_bytes / info.documents.max(1));
        let step =
            (BATCH_BYTES / source.set.archives().iter().map(mean_bytes).max().unwrap_or(0).max(1)).clamp(1, BATCH_ROWS);
        let batches = (0..rows).step_by(step as usize).map(move |start| source.batch(start..rows.min(start + step)));
        let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, self.0.schema.clone())));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }
}

impl Source {
    fn batch(&self, rows: std::ops::Range<u64>) -> Result<RecordBatch, ArrowError> {
        let (ids, ordinals): (Vec<String>, Vec<Option<u64>>) = match &self.ids {
            Some(all) => {
                let ids = &all[rows.start as usize..rows.end as usize];
                (ids.to_vec(), self.set.find_many(ids).map_err(external)?)
            }
            None => current_ids(&self.set, rows)
                .map_err(external)?
                .into_iter()
                .map(|(id, ordinal)| (id, Some(ordinal)))
                .unzip(),
        };
        let fields = &self.schema.fields()[1..];
        let mut builders: Vec<_> = fields.iter().map(|_| LargeBinaryBuilder::new()).collect();
        for (field, builder) in fields.iter().zip(&mut builders) {
            self.fill(field.name(), &ordinals, builder).map_err(external)?;
        }
        let mut columns: Vec<ArrayRef> = vec![Arc::new(LargeStringArray::from_iter_values(ids))];
        for (field, builder) in fields.iter().zip(&mut builders) {
            let not_text = |_| external(format!("the field {:?} is not all UTF-8; pass binary=True", field.name()));
            columns.push(match field.data_type() {
                DataType::LargeBinary => Arc::new(builder.finish()),
                _ => Arc::new(LargeStringArray::try_from_binary(builder.finish()).map_err(not_text)?),
            });
        }
        RecordBatch::try_new(self.schema.clone(), columns)
    }

    /// A missing document, an absent field and JSON's `null` are null. Other JSON values are their text.
    fn fill(&self, name: &str, ordinals: &[Option<u64>], column: &mut LargeBinaryBuilder) -> tunstore::Result<()> {
        let (found, mut batch): (Vec<u64>, _) = (ordinals.iter().flatten().copied().collect(), Batch::default());
        self.set.read_field_batch(name, &found, &mut batch)?;
        let mut values = (0..batch.len()).map(|index| batch.value(index));
        for ordinal in ordinals {
            let value = ordinal.and_then(|_| values.next()).flatten();
            column.append_option(value.filter(|value| *value != Value::Json("null")).map(Value::as_bytes));
        }
        Ok(())
    }
}
