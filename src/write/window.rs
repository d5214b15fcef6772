//! Turns each window of spooled records into segments: a model for each field first, then one segment after another.

use std::io;

use super::assembler::{Assembler, failed};
use super::column;
use super::models::{self, Models};
use super::spool::{Spool, Spooled, Values};
use crate::codec::{Encoder, Model};
use crate::format::records::{ColumnRecord, NO_MODEL, Repeats};
use crate::{Progress, Result};

/// How much larger than its text a small main column may be before it is stored plainly, so that a tiny archive still
/// has the codec that was asked for.
const MAIN_TEXT_ALLOWANCE: i64 = 2 << 10;
/// The fields with the most text keep their encoders from one segment to the next. Each takes megabytes.
const KEPT_ENCODERS: usize = 16;

pub(super) struct TextWriter {
    pub assembler: Assembler,
    pub spool: Spool,
    pub models: Models,
    pub progress: Progress,
    pub repeats: Repeats,
    /// The models are wanted, and not the documents.
    pub trains_only: bool,
}

/// How one field of a window is coded.
struct Coding {
    field: usize,
    model: Model,
    encoder: Option<Encoder>,
    /// The field's text in the window, and how much of the model's size that must pay for.
    text_bytes: usize,
    model_bytes: usize,
}

impl TextWriter {
    pub(super) fn close_window(&mut self, is_last: bool) -> Result<()> {
        let path = self.assembler.output.path.clone();
        self.spool.close_segment().map_err(failed(&path))?;
        if self.trains_only && !is_last {
            return self.spool.thin(&self.assembler.output.scratch).map_err(failed(&path));
        }
        let mut codings = Vec::new();
        for field in 0..self.spool.columns.len() {
            if !self.spool.columns[field].is_empty() {
                codings.push(self.choose_coding(field, is_last)?);
            }
        }
        if self.trains_only {
            for coding in &codings {
                self.assembler.add_model(&coding.model, coding.field).map_err(failed(&path))?;
            }
        } else {
            self.write_segments(&mut codings)?;
        }
        self.spool = Spool::new(&self.assembler.output.scratch);
        Ok(())
    }

    fn choose_coding(&mut self, field: usize, is_last: bool) -> Result<Coding> {
        let text_bytes = self.spool.columns[field].iter().map(|column| column.text_bytes).sum();
        // A given dictionary is shared with other archives, so it is not charged to this one.
        if let Some(model) = self.models.given(field, &self.assembler.names.fields[field]) {
            return Ok(Coding { field, model, encoder: None, text_bytes, model_bytes: 0 });
        }
        let (block_size, is_all) = (self.models.coding.effective_block_size(), is_last && !self.trains_only);
        let sample = models::sample(&mut self.spool, field, block_size, is_all, &self.progress);
        let model = self.models.choose(field, &sample.map_err(failed(&self.assembler.output.path))?)?;
        let model_bytes = if self.assembler.has_model(&model) { 0 } else { model.data.len() };
        Ok(Coding { field, model, encoder: None, text_bytes, model_bytes })
    }

    fn write_segments(&mut self, codings: &mut [Coding]) -> Result<()> {
        let (path, mut values) = (self.assembler.output.path.clone(), Values::default());
        let mut largest: Vec<_> = codings.iter_mut().collect();
        largest.sort_by_key(|coding| std::cmp::Reverse(coding.text_bytes));
        for coding in largest.into_iter().take(KEPT_ENCODERS) {
            coding.encoder = Some(models::encoder(&coding.model)?);
        }
        for (number, segment) in self.spool.segments.clone().into_iter().enumerate() {
            let mut records = Vec::new();
            for coding in &*codings {
                let columns = &self.spool.columns[coding.field];
                let own: Vec<_> = columns.iter().copied().filter(|column| column.segment == number).collect();
                for spooled in own {
                    self.progress.check()?;
                    let made;
                    let encoder = match &coding.encoder {
                        Some(encoder) => encoder,
                        None => {
                            made = models::encoder(&coding.model)?;
                            &made
                        }
                    };
                    self.spool.load(spooled, &mut values).map_err(failed(&path))?;
                    records.extend(self.write_columns(spooled, &values, coding, encoder).map_err(failed(&path))?);
                    self.progress.encode(spooled.text_bytes);
                }
            }
            let ids = self.spool.load_ids(segment).map_err(failed(&path))?;
            self.assembler.add_segment(segment.rows, self.repeats, &ids, records).map_err(failed(&path))?;
        }
        Ok(())
    }

    fn write_columns(
        &mut self,
        spooled: Spooled,
        values: &Values,
        coding: &Coding,
        encoder: &Encoder,
    ) -> io::Result<Vec<ColumnRecord>> {
        let share = coding.model_bytes as f64 * spooled.text_bytes as f64 / coding.text_bytes.max(1) as f64;
        let handicap = share.ceil() as i64 - if coding.field == 0 { MAIN_TEXT_ALLOWANCE } else { 0 };
        let (columns, kinds) = rayon::join(
            || column::encode(values, encoder, coding.model.block_size as usize, handicap),
            || column::kinds(&values.text, spooled.is_json),
        );
        let mut records = Vec::new();
        for encoded in columns {
            let model =
                if encoded.uses_model { self.assembler.add_model(&coding.model, coding.field)? } else { NO_MODEL };
            let record = ColumnRecord { model: model.into(), ..column::record(coding.field, spooled.is_json, kinds) };
            records.push(encoded.write(record, self.spool.segments[spooled.segment].rows, &mut self.assembler)?);
        }
        Ok(records)
    }
}
