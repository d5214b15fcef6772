//! Encodes values that share text: the stored text once, and a map in front of it.

use std::ops::Range;

use super::codes::Codes;
use super::encoded::{Encoded, Movable, map_of_spans};
use crate::codec::Encoder;
use crate::codec::bits::bits_of;
use crate::codec::dictionary::Parsed;
use crate::format::records::{MapKind, MapRecord};
use crate::index::checkpoints::SHORT_VALUE;
use crate::index::map::encode_edges;
use crate::index::{array, sequence};
use crate::storage::PAGE;
use crate::util::text::is_utf8;
use crate::write::values::{Piece, Sharing, Values, own_text};

/// If no span has more codewords than this, a passage is found by walking from the span's start.
const LONGEST_WITHOUT_CHECKPOINTS: usize = 2048;
/// Roughly. A span of a block codec counts bytes.
const BYTES_A_CODEWORD: usize = 6;

/// Codes of more than `most_code_bytes` are not worth having.
///
/// A map of spans leads to the codes in one read, and a map of repeats in two. Where both would do, the spans are often
/// larger. They are chosen if the difference can be taken from `spare_bytes`.
pub(crate) fn encode(
    values: &Values,
    encoder: &Encoder,
    block_size: usize,
    most_code_bytes: i64,
    spare_bytes: &mut usize,
    buffer: &mut Parsed,
) -> Encoded {
    let (mut codes, mut ends) = Codes::encode(&values.text, encoder, block_size, buffer);
    if codes.size() as i64 > most_code_bytes || values.are_labels() {
        codes = Codes::AsItIs(&values.text.bytes);
        ends.clone_from(&values.text.ends);
    }
    let sharing = &values.sharing;
    let list_spans = spans_of_lists(values, &ends);
    let spans: Vec<Range<u32>> = sharing.list_of.iter().map(|&list| list_spans[list as usize].clone()).collect();
    let mut column = Encoded {
        uses_model: codes.uses_model(),
        rows: values.rows.clone(),
        not_utf8: find_not_utf8(values, &list_spans),
        codes: codes.to_bytes(),
        ..Encoded::default()
    };
    column.record.stride = (codes.stride() as u16).into();
    let shared_bytes = sharing.shared_bytes.into();

    // A map numbers the pairs of edges.
    let edge_of = |index: usize| sharing.list(sharing.list_of[index])[0].edge.div_ceil(2);
    let (map, entries) = map_of_spans(&spans, edge_of);
    let longest = list_spans.iter().map(ExactSizeIterator::len).max().unwrap_or(0);
    let has_heads = sharing.lists().any(|list| list.len() == 2);
    let has_only_repeats = values.has_only_repeats();
    if has_heads || has_only_repeats {
        let (repeats, indices) = map_of_repeats(sharing);
        let offsets = sequence::encode(&ends);
        let extra_for_spans = entries.lines.len().saturating_sub(indices.lines.len() + offsets.len());
        // Offsets of a page or less come with the first read, and then stay in memory.
        let affordable = if offsets.len() > PAGE { *spare_bytes } else { 0 };
        // A passage of a long value is found sooner if the value has checkpoints of its own.
        let has_long_text = longest > LONGEST_WITHOUT_CHECKPOINTS * codes.bits().map_or(BYTES_A_CODEWORD, |_| 1);
        if has_heads || values.is_pooled() || has_long_text || extra_for_spans > affordable {
            column.set_map(MapRecord { shared_bytes, ..repeats }, indices);
            column.offsets = offsets;
            column.checkpoints = codes.index(&ends);
            return column;
        }
        *spare_bytes -= extra_for_spans;
    }

    column.set_map(MapRecord { shared_bytes, ..map }, entries);
    column.offsets = encode_edges(&sharing.edges);
    match codes.bits() {
        Some(bits) if longest <= LONGEST_WITHOUT_CHECKPOINTS => {
            column.record.stride = (longest.max(1) as u16).into();
            if has_only_repeats && sharing.list_of.is_sorted() {
                column.movable = Some(Movable { bits, spans });
            }
        }
        // Spans may overlap, so the whole column is indexed as one value.
        _ => column.checkpoints = codes.index(&ends[ends.len() - 1..]),
    }
    column
}

/// Each piece must be one stored string, and the strings must lie in the order in which the lists first have them.
fn map_of_repeats(sharing: &Sharing) -> (MapRecord, array::Encoded) {
    // For each list: the index of its last string, and how far before that its head lies.
    let mut tails: Vec<(u64, u64)> = Vec::new();
    let mut last_head = (Piece::default(), 0);
    let mut index = 0;
    for list in sharing.lists() {
        if list.len() > 1 && list[0] != last_head.0 {
            last_head = (list[0], index);
            index += 1;
        }
        tails.push((index, if list.len() > 1 { index - last_head.1 } else { 0 }));
        index += 1;
    }
    let tag_bits = bits_of(tails.iter().map(|&(_, distance)| distance).max().unwrap_or(0));
    let entry = |&list: &u32| tails[list as usize].0 << tag_bits | tails[list as usize].1;
    let entries: Vec<u64> = sharing.list_of.iter().map(entry).collect();
    (MapRecord { kind: MapKind::Repeats as u8, tag_bits, ..MapRecord::default() }, array::encode(&entries))
}

/// The codes of each list's own text. `ends` says where each stored string ends in the codes.
fn spans_of_lists(values: &Values, ends: &[u32]) -> Vec<Range<u32>> {
    let position_in_codes = |byte: usize| {
        let strings_before = values.text.ends.partition_point(|&end| end as usize <= byte);
        strings_before.checked_sub(1).map_or(0, |string| ends[string])
    };
    values
        .sharing
        .lists()
        .map(own_text)
        .map(|text| position_in_codes(text.start)..position_in_codes(text.end))
        .collect()
}

/// The long values that are not UTF-8.
fn find_not_utf8(values: &Values, list_spans: &[Range<u32>]) -> Vec<u32> {
    if values.is_all_utf8() {
        return Vec::new();
    }
    let mut is_listed = Vec::new();
    for (list, span) in values.sharing.lists().zip(list_spans) {
        is_listed.push(span.len() > SHORT_VALUE && !is_utf8(&values.text.bytes[own_text(list)]));
    }
    (0..).zip(&values.sharing.list_of).filter(|&(_, &list)| is_listed[list as usize]).map(|(rank, _)| rank).collect()
}
