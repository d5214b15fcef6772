//! Encodes some documents of a segment anew, with the segment's own models, so that nothing of the others is left.

use std::collections::BTreeMap;

use super::assembler::{Assembler, failed};
use super::spool::Values;
use super::{column, models};
use crate::codec::Model;
use crate::format::records::{ColumnRecord, Repeats};
use crate::index::ids::entries;
use crate::{Archive, Result, Value};

pub(super) struct Rewrite<'a> {
    pub archive: &'a Archive,
    /// The old segment's columns, and its archive's models.
    pub columns: &'a [ColumnRecord],
    pub models: &'a [(usize, Model)],
    /// The number that each field has in the output.
    pub fields: &'a [usize],
}

impl Rewrite<'_> {
    /// Writes the documents at these ascending ordinals as one segment, if there are any.
    pub(super) fn write(&self, ordinals: &[u64], to: &mut Assembler) -> Result<()> {
        let Some((&first, &last)) = ordinals.first().zip(ordinals.last()) else { return Ok(()) };
        let numbers: BTreeMap<&str, usize> = self.archive.fields().iter().map(String::as_str).zip(0..).collect();
        let (mut ids, mut gathered) = (entries::Encoder::default(), BTreeMap::<(usize, bool), Values>::new());
        let kept = (first..)
            .zip(self.archive.records(first..=last))
            .filter(|(ordinal, _)| ordinals.binary_search(ordinal).is_ok());
        for (row, (_, record)) in (0..).zip(kept) {
            let record = record?;
            ids.push(record.id().as_bytes());
            for (name, value) in record.fields() {
                let values = gathered.entry((numbers[name], matches!(value, Value::Json(_)))).or_default();
                values.rows.push(row);
                values.text.push(value.as_bytes());
            }
        }
        let (rows, mut columns) = (ordinals.len() as u32, Vec::new());
        for ((field, is_json), values) in gathered {
            columns.extend(self.write_columns(field, is_json, &values, rows, to)?);
        }
        to.add_segment(rows, Repeats::Settled, &ids.finish(), columns).map_err(failed(&to.output.path))
    }

    fn write_columns(
        &self,
        field: usize,
        is_json: bool,
        values: &Values,
        rows: u32,
        to: &mut Assembler,
    ) -> Result<Vec<ColumnRecord>> {
        let mut own = self.columns.iter().filter(|column| column.field.get() as usize == field);
        let model = own.find_map(|column| self.models.get(column.model.get() as usize)).map(|(_, model)| model);
        let encoded = match model {
            Some(model) => column::encode(values, &models::encoder(model, false)?, model.block_size as usize, 0),
            None => vec![column::as_it_is(values)],
        };
        let record = column::record(self.fields[field], is_json, column::kinds(&values.text, is_json));
        let mut records = Vec::new();
        for column in encoded {
            records.push(column.write(record, model, rows, to).map_err(failed(&to.output.path))?);
        }
        Ok(records)
    }
}
