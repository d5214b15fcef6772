//! Turns each window of spooled records into segments: a model for each field first, then one segment after another.

use std::path::Path;

use super::models::Models;
use super::samples::Samples;
use super::segment::{Coding, EncodedSegment, Encoders, SegmentEncoder};
use crate::format::records::{ColumnRecord, Repeats};
use crate::write::intake::spool::Spool;
use crate::write::output::assembler::{Assembler, failed};
use crate::write::output::write_behind;
use crate::{Progress, Result};

/// The fields with the most text keep their encoders from one segment to the next. Each takes megabytes.
const KEPT_ENCODERS: usize = 16;

pub(crate) struct WindowWriter {
    pub models: Models,
    pub progress: Progress,
    pub repeats: Repeats,
}

impl WindowWriter {
    pub(crate) fn write(&mut self, spool: Spool, is_last: bool, to: &mut Assembler) -> Result<()> {
        let mut codings = self.choose_codings(&spool, is_last, to)?;
        let path = to.output.path.clone();
        if !spool.trains_only {
            let output = to.output.handle_to_sync().map_err(failed(&path))?;
            let write = |on_written: &(dyn Fn(usize) + Sync)| self.write_segments(&spool, &mut codings, to, on_written);
            return write_behind::run(&spool, output, write).map_err(failed(&path))?;
        }
        for coding in &codings {
            to.add_model(&coding.model, coding.field).map_err(failed(&path))?;
        }
        Ok(())
    }

    /// For a spool of one segment, whose columns are to join those of another.
    pub(crate) fn write_columns(&mut self, spool: &Spool, to: &mut Assembler) -> Result<Vec<ColumnRecord>> {
        let codings = self.choose_codings(spool, false, to)?;
        let path = to.output.path.clone();
        self.encoder(spool, &codings, &path).encode(0)?.write_columns(to).map_err(failed(&path))
    }

    fn encoder<'a>(&'a self, spool: &'a Spool, codings: &'a [Coding], path: &'a Path) -> SegmentEncoder<'a> {
        let options = &self.models.coding;
        let progress = &self.progress;
        SegmentEncoder {
            spool,
            codings,
            values: Default::default(),
            parsed: Default::default(),
            options,
            path,
            progress,
        }
    }

    fn choose_codings(&mut self, spool: &Spool, is_last: bool, to: &Assembler) -> Result<Vec<Coding>> {
        let fields = (0..spool.columns.len()).filter(|&field| !spool.columns[field].is_empty());
        fields.map(|field| self.choose_coding(spool, field, is_last, to)).collect()
    }

    fn choose_coding(&mut self, spool: &Spool, field: usize, is_last: bool, to: &Assembler) -> Result<Coding> {
        let text_bytes = spool.columns[field].iter().map(|column| column.text_bytes()).sum();
        // A given dictionary is shared with other archives, so it is not charged to this one.
        if let Some(model) = self.models.given(field, &to.names.fields[field]) {
            return Ok(Coding { field, model, encoders: None, text_bytes, model_bytes: 0 });
        }
        let is_all = is_last && !spool.trains_only;
        let samples = Samples::of(spool, field, &self.models.coding, is_all, &self.progress);
        let model = self.models.choose(field, &samples.map_err(failed(&to.output.path))?)?;
        let model_bytes = if to.has_model(&model) { 0 } else { model.data.len() };
        Ok(Coding { field, model, encoders: None, text_bytes, model_bytes })
    }

    /// Each segment is written while the next is encoded, as writing has work for only one thread.
    fn write_segments(
        &mut self,
        spool: &Spool,
        codings: &mut [Coding],
        to: &mut Assembler,
        on_written: &(dyn Fn(usize) + Sync),
    ) -> Result<()> {
        let path = to.output.path.clone();
        let options = &self.models.coding;
        let mut largest: Vec<_> = codings.iter_mut().collect();
        largest.sort_by_key(|coding| std::cmp::Reverse(coding.text_bytes));
        for coding in largest.into_iter().take(KEPT_ENCODERS) {
            coding.encoders = Some(Encoders::new(&coding.model, options)?);
        }
        let count = spool.segments.len();
        let mut encoder = self.encoder(spool, codings, &path);
        let mut waiting: Option<EncodedSegment> = None;
        for number in 0..=count {
            let (written, next) = rayon::join(
                || {
                    let Some(segment) = waiting.take() else { return Ok(()) };
                    segment.write(self.repeats, to).inspect(|()| on_written(number - 1))
                },
                || (number < count).then(|| encoder.encode(number)).transpose(),
            );
            written.map_err(failed(&path))?;
            waiting = next?;
        }
        Ok(())
    }
}
