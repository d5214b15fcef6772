//! Encodes one spooled segment, field by field, and writes it.

use std::io;
use std::path::Path;

use super::assembler::{Assembler, failed};
use super::column::{self, Encoded};
use super::models;
use super::spool::{Spool, Spooled, Values};
use crate::codec::{Encoder, Model};
use crate::format::records::{ColumnRecord, Repeats};
use crate::index::ids::entries;
use crate::{Progress, Result};

/// How much larger than its text a small main column may be before it is stored plainly, so that a tiny archive still
/// has the codec that was asked for.
const MAIN_TEXT_ALLOWANCE: i64 = 2 << 10;

/// How one field of a window is coded.
pub(super) struct Coding {
    pub field: usize,
    pub model: Model,
    pub encoder: Option<Encoder>,
    /// The field's text in the window, and how much of the model's size that must pay for.
    pub text_bytes: usize,
    pub model_bytes: usize,
}

pub(super) struct SegmentEncoder<'a> {
    pub spool: &'a mut Spool,
    pub codings: &'a [Coding],
    /// Kept for its memory.
    pub values: Values,
    pub is_fast: bool,
    pub path: &'a Path,
    pub progress: &'a Progress,
}

pub(super) struct EncodedSegment<'a> {
    rows: u32,
    ids: entries::Encoded,
    columns: Vec<(&'a Coding, ColumnRecord, Encoded<'static>)>,
}

impl<'a> SegmentEncoder<'a> {
    pub(super) fn encode(&mut self, number: usize) -> Result<EncodedSegment<'a>> {
        let (segment, mut columns) = (self.spool.segments[number], Vec::new());
        for coding in self.codings {
            let own = self.spool.columns[coding.field].iter().copied().filter(|column| column.segment == number);
            for spooled in own.collect::<Vec<_>>() {
                let (record, encoded) = self.encode_column(spooled, coding)?;
                columns.extend(encoded.into_iter().map(|encoded| (coding, record, encoded.into_owned())));
            }
        }
        let ids = self.spool.load_ids(segment).map_err(failed(self.path))?;
        Ok(EncodedSegment { rows: segment.rows, ids, columns })
    }

    fn encode_column(&mut self, spooled: Spooled, coding: &Coding) -> Result<(ColumnRecord, Vec<Encoded<'_>>)> {
        self.progress.check()?;
        let made;
        let encoder = match &coding.encoder {
            Some(encoder) => encoder,
            None => {
                made = models::encoder(&coding.model, self.is_fast)?;
                &made
            }
        };
        self.spool.load(spooled, &mut self.values).map_err(failed(self.path))?;
        let share = coding.model_bytes as f64 * spooled.text_bytes as f64 / coding.text_bytes.max(1) as f64;
        let handicap = share.ceil() as i64 - if coding.field == 0 { MAIN_TEXT_ALLOWANCE } else { 0 };
        let (encoded, kinds) = rayon::join(
            || column::encode(&self.values, encoder, coding.model.block_size as usize, handicap),
            || column::kinds(&self.values.text, spooled.is_json),
        );
        self.progress.encode(spooled.text_bytes);
        Ok((column::record(coding.field, spooled.is_json, kinds), encoded))
    }
}

impl EncodedSegment<'_> {
    pub(super) fn write(self, repeats: Repeats, to: &mut Assembler) -> io::Result<()> {
        let mut records = Vec::new();
        for (coding, record, encoded) in self.columns {
            records.push(encoded.write(record, Some(&coding.model), self.rows, to)?);
        }
        to.add_segment(self.rows, repeats, &self.ids, records)
    }
}
