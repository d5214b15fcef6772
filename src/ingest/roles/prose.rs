//! Tells sentences, labels and ids apart.

use rustc_hash::FxHashSet;

/// Values that are a label if one of them comes twice.
const USUAL_LABELS: [&str; 17] = [
    "0",
    "1",
    "-1",
    "+1",
    "true",
    "false",
    "yes",
    "no",
    "pos",
    "neg",
    "positive",
    "negative",
    "neutral",
    "ham",
    "spam",
    "entailment",
    "contradiction",
];

/// Five words, or three and a full stop; or in a script without spaces, a dozen characters.
pub(in crate::ingest) fn is_prose(value: &[u8]) -> bool {
    let start = String::from_utf8_lossy(&value[..value.len().min(400)]);
    let is_unspaced = |character: &char| matches!(character, '\u{e00}'..='\u{eff}' | '\u{3000}'..='\u{9fff}');
    match start.split_whitespace().count() {
        5.. => true,
        3.. if start.trim_end().ends_with(['.', '?', '!']) => true,
        _ => start.chars().filter(is_unspaced).count() >= 12 || start.ends_with(['。', '？', '！']),
    }
}

/// Whether a column has a few values that come again and again.
pub(in crate::ingest) fn are_labels(values: &[&[u8]]) -> bool {
    let distinct: FxHashSet<_> = values.iter().collect();
    let is_usual = |value: &[u8]| USUAL_LABELS.iter().any(|label| label.as_bytes().eq_ignore_ascii_case(value));
    distinct.len() < values.len()
        && (2 * distinct.len() <= values.len() || distinct.iter().all(|value| is_usual(value)))
}
