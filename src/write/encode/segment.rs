//! Encodes one spooled segment, field by field, and writes it.

use std::io;
use std::path::Path;
use std::sync::OnceLock;

use super::encoded::Encoded;
use super::pool::EncodedPool;
use super::{mapped, models, plain, together};
use crate::codec::dictionary::Parsed;
use crate::codec::{CodecOptions, Encoder, Model};
use crate::format::records::{ColumnRecord, NO_MODEL, Repeats};
use crate::index::ids::entries;
use crate::util::lazy::get_or_try;
use crate::util::strings::Strings;
use crate::write::intake::spool::{Spool, Spooled};
use crate::write::output::assembler::{Assembler, failed};
use crate::write::values::Values;
use crate::{Progress, Result};

/// How much larger than its text a small main column may be before it is stored plainly, so that a tiny archive still
/// has the codec that was asked for.
const MAIN_TEXT_ALLOWANCE: i64 = 2 << 10;
/// For so many bytes of its stored text, a segment may spend one on maps that save a read. That is about 2% of its size.
const TEXT_BYTES_A_SPARE_BYTE: usize = 160;

/// How one field of a window is coded.
pub(super) struct Coding {
    pub field: usize,
    pub model: Model,
    pub encoders: Option<Encoders>,
    /// The field's text in the window, and how much of the model's size that must pay for.
    pub text_bytes: usize,
    pub model_bytes: usize,
}

impl Coding {
    /// Codes that are larger than this do not pay for their share of the model.
    fn most_code_bytes(&self, text_bytes: usize) -> i64 {
        let share_of_model = self.model_bytes as f64 * text_bytes as f64 / self.text_bytes.max(1) as f64;
        let allowance = if self.field == 0 { MAIN_TEXT_ALLOWANCE } else { 0 };
        text_bytes as i64 - share_of_model.ceil() as i64 + allowance
    }
}

pub(super) struct Encoders {
    own: Encoder,
    /// For pools, where the model has phrases and a block codec.
    phrases: OnceLock<Encoder>,
}

impl Encoders {
    pub(super) fn new(model: &Model, options: &CodecOptions) -> Result<Self> {
        Ok(Self { own: models::encoder(model, options)?, phrases: OnceLock::new() })
    }

    /// A pool has the phrases of its column's model, if that has any.
    fn encode_pool(
        &self,
        text: &Strings,
        model: &Model,
        progress: &Progress,
        buffer: &mut Parsed,
    ) -> Result<EncodedPool> {
        let encoder = match (&self.own, model.as_table()) {
            (Encoder::Table(_) | Encoder::Frames(_), _) => &self.own,
            (_, Some(table)) => get_or_try(&self.phrases, || models::encoder(&table, &CodecOptions::default()))?,
            (_, None) => return EncodedPool::with_own_dictionary(text, progress, buffer),
        };
        Ok(EncodedPool::with_phrases(text, encoder, buffer))
    }
}

pub(super) struct SegmentEncoder<'a> {
    pub spool: &'a Spool,
    pub codings: &'a [Coding],
    /// These two are kept for their memory.
    pub values: Values,
    pub parsed: Parsed,
    pub options: &'a CodecOptions,
    pub path: &'a Path,
    pub progress: &'a Progress,
}

pub(super) struct EncodedSegment<'a> {
    rows: u32,
    is_smallest: bool,
    ids: entries::Encoded,
    /// Each with its model, if it uses one.
    columns: Vec<(Option<&'a Model>, Encoded)>,
}

impl<'a> SegmentEncoder<'a> {
    pub(crate) fn encode(&mut self, number: usize) -> Result<EncodedSegment<'a>> {
        let segment = self.spool.segments[number].clone();
        let mut columns = Vec::new();
        for typed in &segment.typed {
            columns.push((None, self.spool.load_typed(typed).map_err(failed(self.path))?));
            self.progress.encode(typed.full_bytes);
        }
        let is_smallest = self.options.smallest;
        let mut spare_bytes = if is_smallest { 0 } else { segment.text_bytes / TEXT_BYTES_A_SPARE_BYTE };
        for coding in self.codings {
            let own = self.spool.columns[coding.field].iter().copied().filter(|column| column.segment == number);
            for spooled in own.collect::<Vec<_>>() {
                for column in self.encode_column(spooled, coding, &mut spare_bytes)? {
                    columns.push((column.uses_model.then_some(&coding.model), column));
                }
            }
        }
        columns.sort_by_key(|(_, column)| column.record.field.get());
        let ids = self.spool.load_ids(&segment).map_err(failed(self.path))?;
        Ok(EncodedSegment { rows: segment.rows, is_smallest, ids, columns })
    }

    fn encode_column(&mut self, spooled: Spooled, coding: &Coding, spare_bytes: &mut usize) -> Result<Vec<Encoded>> {
        self.progress.check()?;
        let made;
        let encoders = match &coding.encoders {
            Some(encoders) => encoders,
            None => {
                made = Encoders::new(&coding.model, self.options)?;
                &made
            }
        };
        let encoder = &encoders.own;
        self.spool.load(spooled, &mut self.values).map_err(failed(self.path))?;
        let values = &self.values;
        let block_size = coding.model.block_size as usize;
        let mut most_code_bytes = coding.most_code_bytes(spooled.text_bytes());
        let mut pool = None;
        if values.is_pooled() {
            let encoded = encoders.encode_pool(&values.pooled.text, &coding.model, self.progress, &mut self.parsed)?;
            most_code_bytes -=
                if encoded.has_own_dictionary() { values.pooled.text.bytes.len() } else { encoded.size() } as i64;
            pool = Some(encoded);
        }
        // A field whose repeats come in any order cannot lie with the rest of its record, so spans would gain it little.
        let may_spend = coding.field == 0 || values.sharing.list_of.is_sorted();
        let spare_bytes = if may_spend { spare_bytes } else { &mut 0 };
        let encode = || {
            if values.is_shared() {
                vec![mapped::encode(values, encoder, block_size, most_code_bytes, spare_bytes, &mut self.parsed)]
            } else {
                plain::encode(values, encoder, block_size, most_code_bytes, &mut self.parsed)
            }
        };
        let (mut columns, kinds) = rayon::join(encode, || values.kinds(spooled.is_json));
        if let Some(mut pool) = pool {
            if !columns[0].uses_model && !pool.has_own_dictionary() {
                pool = EncodedPool::as_it_is(&values.pooled.text);
            }
            pool.attach(values, &mut columns[0]);
        }
        for column in &mut columns {
            column.record.field = (coding.field as u32).into();
            column.record.is_json = spooled.is_json.into();
            column.record.kinds = kinds.0;
        }
        self.progress.encode(values.full_bytes());
        Ok(columns)
    }
}

impl EncodedSegment<'_> {
    pub(crate) fn write(mut self, repeats: Repeats, to: &mut Assembler) -> io::Result<()> {
        let columns = self.write_columns(to)?;
        to.add_segment(self.rows, repeats, &self.ids, columns)
    }

    /// Writes its models and its columns, but does not end the segment.
    pub(super) fn write_columns(&mut self, to: &mut Assembler) -> io::Result<Vec<ColumnRecord>> {
        let mut columns = Vec::new();
        for (model, mut column) in self.columns.drain(..) {
            column.record.model = match model {
                Some(model) => to.add_model(model, column.record.field.get() as usize)?.into(),
                None => NO_MODEL.into(),
            };
            columns.push(column);
        }
        together::write_columns(&mut columns, self.rows, self.is_smallest, to)?;
        Ok(columns.iter().map(|column| column.record).collect())
    }
}
