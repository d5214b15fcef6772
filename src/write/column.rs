//! Encodes one field's values in one segment. Text that its codec would make larger is stored as it is.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::assembler::Assembler;
use super::spool::Values;
use crate::codec::dictionary::{self, Parsed};
use crate::codec::{self, BlockEncoder, Encoder, Model, Unit, bits};
use crate::format::records::{BlockRecord, ColumnRecord, NO_MODEL};
use crate::format::{Kind, Kinds};
use crate::index::checkpoints::{self, SHORT_VALUE};
use crate::index::{sequence, set};
use crate::strings::Strings;
use crate::text::{begins_char, count_chars, is_utf8};

/// A shorter value is never stored apart from its column, as listing it would cost more than that saves.
const SHORTEST_APART: usize = 512;

/// A column's regions, before they are written.
pub(super) struct Encoded<'a> {
    uses_model: bool,
    rows: Cow<'a, [u32]>,
    /// In codewords, or with a block codec in bytes of text.
    ends: Cow<'a, [u32]>,
    not_utf8: Vec<u32>,
    stride: usize,
    checkpoints: Vec<u8>,
    codes: Cow<'a, [u8]>,
}

fn spans(ends: &[u32]) -> impl Iterator<Item = Range<usize>> + Clone {
    [0].iter().chain(ends).zip(ends).map(|(&start, &end)| start as usize..end as usize)
}

/// One column, or two if some long values are stored apart. `handicap` is added to the size of the codes before it
/// is compared with that of the text.
pub(super) fn encode<'a>(values: &'a Values, encoder: &Encoder, block_size: usize, handicap: i64) -> Vec<Encoded<'a>> {
    let columns = match encoder {
        Encoder::Table(encoder) => with_table(values, encoder),
        Encoder::Block(encoder) => vec![in_blocks(values, &**encoder, block_size)],
    };
    let code_bytes: usize = columns.iter().map(|column| column.codes.len()).sum();
    if code_bytes as i64 + handicap > values.text.bytes.len() as i64 {
        drop(columns);
        return vec![as_it_is(values)];
    }
    columns
}

pub(super) fn as_it_is(values: &Values) -> Encoded<'_> {
    stored(values.rows[..].into(), values.text.ends[..].into(), values.text.bytes[..].into())
}

/// What [`Encoded::write`] needs to be told.
pub(super) fn record(field: usize, is_json: bool, kinds: Kinds) -> ColumnRecord {
    ColumnRecord { field: (field as u32).into(), is_json: is_json.into(), kinds: kinds.0, ..ColumnRecord::default() }
}

fn long_and_not_utf8<'a>(ends: &[u32], texts: impl Iterator<Item = &'a [u8]>) -> Vec<u32> {
    let values = (0..).zip(spans(ends).zip(texts));
    values.filter(|(_, (span, text))| span.len() > SHORT_VALUE && !is_utf8(text)).map(|(index, _)| index).collect()
}

fn stored<'a>(rows: Cow<'a, [u32]>, ends: Cow<'a, [u32]>, text: Cow<'a, [u8]>) -> Encoded<'a> {
    let stride = checkpoints::stride(8);
    let checkpoints = checkpoints::encode(spans(&ends), stride, |range| [range.len(), count_chars(&text[range])]);
    let not_utf8 = long_and_not_utf8(&ends, spans(&ends).map(|span| &text[span]));
    Encoded { uses_model: false, rows, ends, not_utf8, stride, checkpoints, codes: text }
}

fn with_table<'a>(values: &'a Values, encoder: &dictionary::Encoder) -> Vec<Encoded<'a>> {
    let Parsed { mut codewords, ends: all_ends } = encoder.encode(&values.text);
    let (table, mut apart) = (&encoder.table, Values::default());
    let excess = |span: &Range<usize>, text: &[u8]| match text.len() {
        ..SHORTEST_APART => 0,
        len => (span.len() * table.bits() / 8).saturating_sub(len + len / 100),
    };
    // A column with gaps loses the quick path, so a slight gain is not taken.
    let gain: usize = spans(&all_ends).zip(values.text.iter()).map(|(span, text)| excess(&span, text)).sum();
    let splits = gain > values.text.bytes.len() / 500;
    let (mut rows, mut ends, mut texts, mut kept) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for ((span, text), &row) in spans(&all_ends).zip(values.text.iter()).zip(&values.rows) {
        if splits && excess(&span, text) > 0 {
            apart.rows.push(row);
            apart.text.push(text);
            continue;
        }
        if kept != span.start {
            codewords.copy_within(span.clone(), kept);
        }
        kept += span.len();
        rows.push(row);
        ends.push(kept as u32);
        texts.push(text);
    }
    codewords.truncate(kept);

    let (stride, lengths) =
        (checkpoints::stride(table.bits() as u8), [Unit::Bytes, Unit::Chars].map(|unit| table.lengths(unit)));
    let measure = |range: Range<usize>| {
        lengths.map(|lengths| {
            codewords[range.clone()].iter().map(|&codeword| usize::from(lengths[codeword as usize])).sum()
        })
    };
    let (codes, (checkpoints, not_utf8)) = rayon::join(
        || bits::pack(&codewords, table.bits() as u8).into(),
        || (checkpoints::encode(spans(&ends), stride, measure), long_and_not_utf8(&ends, texts.into_iter())),
    );
    let coded =
        Encoded { uses_model: true, rows: rows.into(), ends: ends.into(), not_utf8, stride, checkpoints, codes };
    let apart = stored(apart.rows.into(), apart.text.ends.into(), apart.text.bytes.into());
    [coded, apart].into_iter().filter(|column| !column.rows.is_empty()).collect()
}

fn in_blocks<'a>(values: &'a Values, encoder: &dyn BlockEncoder, block_size: usize) -> Encoded<'a> {
    let (text, ends) = (&values.text.bytes, &values.text.ends[..]);
    let blocks = codec::blocks(&values.text, block_size);
    let ends_before = |at: usize| ends.partition_point(|&end| end as usize <= at);
    let encode = |block: &Range<usize>| {
        let (text, is_shared) = (&text[block.clone()], ends_before(block.end - 1) > ends_before(block.start));
        if is_shared { encoder.encode_shared(text) } else { encoder.encode(text) }
            .filter(|code| code.len() < text.len())
    };
    let encoded: Vec<_> = blocks.par_iter().map(encode).collect();

    let (mut codes, mut records, mut chars) = (Vec::new(), Vec::new(), 0);
    let record = |text: usize, code: usize, chars: usize| {
        let [text, code, chars] = [text, code, chars].map(|number| (number as u32).into());
        BlockRecord { text, code, chars }
    };
    for (block, code) in blocks.into_iter().zip(encoded) {
        records.push(record(block.start, codes.len(), chars));
        let is_cut = ends.binary_search(&(block.end as u32)).is_err();
        chars = if is_cut { chars + count_chars(&text[block.clone()]) } else { 0 };
        codes.extend_from_slice(code.as_deref().unwrap_or(&text[block]));
    }
    records.push(record(text.len(), codes.len(), 0));
    Encoded {
        uses_model: true,
        rows: values.rows[..].into(),
        ends: ends.into(),
        not_utf8: long_and_not_utf8(ends, values.text.iter()),
        stride: 0,
        checkpoints: records.as_bytes().to_vec(),
        codes: codes.into(),
    }
}

impl Encoded<'_> {
    pub(super) fn into_owned(self) -> Encoded<'static> {
        let Self { uses_model, rows, ends, not_utf8, stride, checkpoints, codes } = self;
        let (rows, ends, codes) = (rows.into_owned().into(), ends.into_owned().into(), codes.into_owned().into());
        Encoded { uses_model, rows, ends, not_utf8, stride, checkpoints, codes }
    }

    /// Completes a [`record`]. `model` is the one that it was encoded with, and is written first if it was of use.
    pub(super) fn write(
        &self,
        record: ColumnRecord,
        model: Option<&Model>,
        segment_rows: u32,
        to: &mut Assembler,
    ) -> io::Result<ColumnRecord> {
        let (rows, row_list) = set::encode(&self.rows, segment_rows);
        let (not_utf8, not_utf8_list) = set::encode(&self.not_utf8, self.rows.len() as u32);
        let model = match model {
            Some(model) if self.uses_model => to.add_model(model, record.field.get() as usize)?,
            _ => NO_MODEL,
        };
        let record =
            ColumnRecord { model: model.into(), stride: (self.stride as u16).into(), rows, not_utf8, ..record };
        to.add_column(
            record,
            [&row_list, &not_utf8_list, &sequence::encode(&self.ends), &self.checkpoints, &self.codes],
        )
    }
}

/// The kinds among some values.
pub(super) fn kinds(values: &Strings, is_json: bool) -> Kinds {
    let mut kinds = Kinds::default();
    // One look at all the text is quicker than one at each short value.
    let ends_between_chars = |&end: &u32| values.bytes.get(end as usize).is_none_or(|&byte| begins_char(byte));
    if !is_json && is_utf8(&values.bytes) && values.ends.iter().all(ends_between_chars) {
        kinds.add(Kind::Text);
    } else {
        values.iter().for_each(|value| kinds.add(Kind::of(value, is_json)));
    }
    kinds
}
