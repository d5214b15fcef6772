//! Tells sentences from labels, vectors and other values.

use rustc_hash::FxHashSet;

use crate::ingest::object::strings;

/// How much of a value it is judged by.
const JUDGED_BYTES: usize = 400;
/// A shorter run of characters without a space may be a word.
const SHORTEST_TOKEN: usize = 24;

/// What a string holds.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::ingest) enum Content {
    Prose,
    /// A vector of numbers, or the bytes of an image or the like.
    Data,
    /// A URL, a hash or base64.
    Token,
    /// A word or a few.
    Short,
}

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

fn is_vector(start: &[u8]) -> bool {
    let is_numeric = |byte: &u8| byte.is_ascii_digit() || byte.is_ascii_whitespace() || b".,;+-eE[](){}".contains(byte);
    let numbers = start.strip_prefix(b"array(").or(start.strip_prefix(b"tensor(")).unwrap_or(start);
    let numbers = numbers.split(|&byte| byte == b']').next().unwrap_or_default();
    let pieces = numbers.split(|byte| b" ,;\n".contains(byte));
    numbers.iter().all(is_numeric) && pieces.filter(|piece| piece.iter().any(u8::is_ascii_digit)).count() >= 5
}

fn is_binary(start: &[u8]) -> bool {
    let is_control = |byte: &&u8| matches!(byte, 0..=8 | 0x0e..=0x1a);
    // Python writes bytes into a table as their `repr`.
    let is_repr = start.starts_with(b"b'\\x") || start.starts_with(b"{'bytes': b");
    is_repr || 32 * start.iter().filter(is_control).count() > start.len()
}

fn is_token(start: &[u8]) -> bool {
    let is_unbroken = start.len() >= SHORTEST_TOKEN && start.trim_ascii().iter().all(u8::is_ascii_graphic);
    // Letters alone may be a sequence of DNA or of a protein, which is the text of its collection.
    is_unbroken && !start.iter().all(u8::is_ascii_alphabetic)
}

impl Content {
    pub(in crate::ingest) fn of(value: &[u8]) -> Self {
        let start = &value[..value.len().min(JUDGED_BYTES)];
        if is_vector(start) || is_binary(start) {
            Self::Data
        } else if has_sentence(start) {
            Self::Prose
        } else if is_token(start) {
            Self::Token
        } else {
            Self::Short
        }
    }
}

pub(in crate::ingest) fn is_prose(value: &[u8]) -> bool {
    Content::of(value) == Content::Prose
}

/// The size of the strings in some JSON that are prose. It may be only the start of a value.
pub(in crate::ingest) fn prose_bytes_in_json(json: &[u8]) -> usize {
    strings(json).filter(|string| is_prose(string)).map(<[u8]>::len).sum()
}

/// Five words, or three and a full stop; or in a script without spaces, a dozen characters.
fn has_sentence(start: &[u8]) -> bool {
    let start = String::from_utf8_lossy(start);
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
