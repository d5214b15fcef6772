//! Encodes values that share nothing. Text that its codec would make larger is stored as it is.

use std::ops::Range;

use super::codes::Codes;
use super::encoded::Encoded;
use crate::codec::Encoder;
use crate::codec::dictionary::Parsed;
use crate::index::checkpoints::SHORT_VALUE;
use crate::index::sequence;
use crate::util::strings::spans;
use crate::util::text::is_utf8;
use crate::write::values::Values;

/// A shorter value is never stored apart from its column, as listing it would cost more than that saves.
const SHORTEST_APART: usize = 512;

/// One column, or two if some long values are stored apart. Codes of more than `most_code_bytes` are not worth having.
pub(crate) fn encode(
    values: &Values,
    encoder: &Encoder,
    block_size: usize,
    most_code_bytes: i64,
    buffer: &mut Parsed,
) -> Vec<Encoded> {
    let (mut codes, mut ends) = Codes::encode(&values.text, encoder, block_size, buffer);
    let mut kept: Vec<usize> = (0..values.len()).collect();
    let mut apart = Values::default();
    if let Codes::Codewords { codewords, table } = &mut codes
        && !values.is_pooled()
        && is_worth_splitting(values, &ends, table.bits())
    {
        (kept, apart) = split(values, codewords, &mut ends, table.bits());
    }
    if (codes.size() + apart.text.bytes.len()) as i64 > most_code_bytes {
        drop(codes);
        drop(apart);
        return vec![as_it_is(values)];
    }
    let mut columns = vec![finish(values, &kept, &codes, &ends), as_it_is(&apart)];
    columns.retain(|column| !column.rows.is_empty());
    columns
}

fn as_it_is(values: &Values) -> Encoded {
    let all: Vec<usize> = (0..values.len()).collect();
    finish(values, &all, &Codes::AsItIs(&values.text.bytes), &values.text.ends)
}

/// How much larger than its text a long value's codewords are.
fn excess(span: &Range<usize>, text: &[u8], bits: usize) -> usize {
    match text.len() {
        ..SHORTEST_APART => 0,
        len => (span.len() * bits / 8).saturating_sub(len + len / 100),
    }
}

/// A column with gaps loses the quick path, so a slight gain is not taken.
fn is_worth_splitting(values: &Values, ends: &[u32], bits: usize) -> bool {
    let gain: usize = spans(ends).zip(values.text.iter()).map(|(span, text)| excess(&span, text, bits)).sum();
    gain > values.text.bytes.len() / 500
}

/// Takes the values that do not compress out of `codewords` and `ends`. Returns the indices of the others, and those values.
fn split(values: &Values, codewords: &mut Vec<u32>, ends: &mut Vec<u32>, bits: usize) -> (Vec<usize>, Values) {
    let mut kept = Vec::new();
    let mut apart = Values::default();
    let mut kept_codewords = 0;
    for (index, span) in spans(&std::mem::take(ends)).enumerate() {
        let text = values.text.get(index);
        if excess(&span, text, bits) > 0 {
            apart.push(values.rows[index], text);
            continue;
        }
        codewords.copy_within(span.clone(), kept_codewords);
        kept_codewords += span.len();
        kept.push(index);
        ends.push(kept_codewords as u32);
    }
    codewords.truncate(kept_codewords);
    (kept, apart)
}

/// The column of the values that have these indices.
fn finish(values: &Values, indices: &[usize], codes: &Codes, ends: &[u32]) -> Encoded {
    let find_not_utf8 = || {
        let mut not_utf8 = Vec::new();
        for (rank, (span, &index)) in (0..).zip(spans(ends).zip(indices)) {
            if span.len() > SHORT_VALUE && !is_utf8(values.text.get(index)) {
                not_utf8.push(rank);
            }
        }
        not_utf8
    };
    let (bytes, (checkpoints, not_utf8)) = rayon::join(|| codes.to_bytes(), || (codes.index(ends), find_not_utf8()));
    let mut column = Encoded {
        uses_model: codes.uses_model(),
        rows: indices.iter().map(|&index| values.rows[index]).collect(),
        not_utf8,
        offsets: sequence::encode(ends),
        checkpoints,
        codes: bytes,
        ..Encoded::default()
    };
    column.record.stride = (codes.stride() as u16).into();
    column
}
