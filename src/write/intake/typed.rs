//! Takes the numbers, the booleans, the hashes or the patterns out of a column, to be stored as such and not as text.

use std::borrow::Cow;

use crate::codec::hex;
use crate::codec::number::{Number, Spellings};
use crate::codec::pattern::{MAX_PATTERN_BYTES, Template};
use crate::format::records::{MapKind, MapRecord};
use crate::format::{Kind, Kinds};
use crate::index::array;
use crate::index::map::MAX_HASH_DIGITS;
use crate::util::text::common_prefix;
use crate::write::encode::encoded::Encoded;
use crate::write::values::Values;

/// Fewer values would not pay for the map's record.
const FEWEST_VALUES: usize = array::PER_LINE;
const MIN_HASH_DIGITS: usize = 4;
/// At most one value in so many may be an exception, which stays text. All exceptions together may be this large.
const ONE_EXCEPTION_IN: usize = 10;
const MAX_EXCEPTION_BYTES: usize = 8 << 20;
/// Roughly what an exception takes in the file: its row in two sets, its offset and its text.
const EXCEPTION_COST: usize = 10;
/// Numbers are quicker to read than text, so they may take this many times the space that their text would.
const MOST_GROWTH: f64 = 1.5;
/// Patterns are slower to read and to search than text, so they may take only this share of its space, and must save this much.
const MOST_SHARE_FOR_PATTERNS: f64 = 0.75;
const LEAST_PATTERN_SAVING: f64 = 4096.0;

/// Some of a column's values in their typed form.
#[derive(Default)]
struct Typed {
    /// Their indices in the column.
    indices: Vec<usize>,
    map: MapRecord,
    entries: Vec<u64>,
    codes: Vec<u8>,
    template: Vec<u8>,
}

impl Typed {
    fn size(&self) -> usize {
        array::encode(&self.entries).lines.len() + self.codes.len()
    }
}

/// A value, if it is in one piece.
fn bare(values: &Values, index: usize) -> Option<&[u8]> {
    if let Cow::Borrowed(text) = values.get(index) { Some(text) } else { None }
}

/// What `read` makes of each value that fits, with its index. `None` as soon as too many do not.
fn read_fitting<'a, T>(values: &'a Values, read: impl Fn(&'a [u8]) -> Option<T>) -> Option<Vec<(usize, T)>> {
    let mut fitting = Vec::new();
    for index in 0..values.len() {
        match bare(values, index).and_then(&read) {
            Some(found) => fitting.push((index, found)),
            None if index - fitting.len() >= values.len() / ONE_EXCEPTION_IN => return None,
            None => {}
        }
    }
    Some(fitting)
}

fn digits_of(number: Number) -> Option<i64> {
    if let Number::Decimal { digits, .. } = number { Some(digits) } else { None }
}

fn as_numbers(values: &Values) -> Option<Typed> {
    let mut numbers = read_fitting(values, Number::parse)?;
    let mut spellings = Spellings::default();
    for &(_, number) in &numbers {
        spellings.add(number);
    }
    let tag_bits = spellings.tag_bits();
    let leaves_room_for_tag = |digits: i64| digits << tag_bits >> tag_bits == digits;
    numbers.retain(|&(_, number)| digits_of(number).is_none_or(leaves_room_for_tag));

    // A boolean or a null borrows its neighbour's digits, so that it does not widen the entries.
    let mut digits = numbers.iter().find_map(|&(_, number)| digits_of(number)).unwrap_or(0);
    let mut entries = Vec::with_capacity(numbers.len());
    for &(_, number) in &numbers {
        digits = digits_of(number).unwrap_or(digits);
        entries.push((digits << tag_bits) as u64 | u64::from(spellings.tag(number)));
    }
    let map = MapRecord { kind: MapKind::Numbers as u8, tag_bits, detail: spellings.0.into(), ..MapRecord::default() };
    Some(Typed { indices: numbers.iter().map(|&(index, _)| index).collect(), map, entries, ..Typed::default() })
}

/// The median length of a few values, which is the length of nearly all if they are hashes.
fn usual_len(values: &Values) -> usize {
    let sampled = (0..values.len()).step_by(values.len() / FEWEST_VALUES);
    let mut lengths: Vec<usize> = sampled.map(|index| values.get(index).len()).collect();
    lengths.sort_unstable();
    lengths[lengths.len() / 2]
}

fn as_hashes(values: &Values, kind: MapKind, alphabet: hex::Alphabet) -> Option<Typed> {
    let digits = usual_len(values);
    if !(MIN_HASH_DIGITS..=MAX_HASH_DIGITS).contains(&digits) {
        return None;
    }
    let hashes =
        read_fitting(values, |text| (text.len() == digits && hex::is_spelled_in(alphabet, text)).then_some(text))?;

    let mut stored_index_of_list = vec![None; values.sharing.list_ends.len()];
    let mut stored_count = 0u64;
    let mut last_stored: &[u8] = &[];
    let mut predictable_digits = 0;
    let mut entries = Vec::with_capacity(hashes.len());
    let mut codes = Vec::new();
    for (rank, &(index, hash)) in (0u64..).zip(&hashes) {
        let stored_index = match values.sharing.list_of.get(index) {
            Some(&list) => *stored_index_of_list[list as usize].get_or_insert(stored_count),
            None => stored_count,
        };
        if stored_index == stored_count {
            hex::pack(hash, &mut codes);
            predictable_digits += common_prefix(last_stored, hash);
            last_stored = hash;
            stored_count += 1;
        }
        entries.push(rank - stored_index);
    }
    // Long counters with leading zeros are smaller as text.
    if digits > 16 && predictable_digits > codes.len() {
        return None;
    }
    let shared_bytes = (hashes.len() as u64 - stored_count) * digits as u64;
    let map = MapRecord {
        kind: kind as u8,
        detail: (digits as u32).into(),
        shared_bytes: shared_bytes.into(),
        ..MapRecord::default()
    };
    Some(Typed { indices: hashes.iter().map(|&(index, _)| index).collect(), map, entries, codes, ..Typed::default() })
}

fn as_patterns(values: &Values) -> Option<Typed> {
    let len = Some(usual_len(values)).filter(|len| (1..=MAX_PATTERN_BYTES).contains(len))?;
    let fitting = read_fitting(values, |text| (text.len() == len).then_some(text))?;
    let template = Template::of(fitting.iter().map(|&(_, text)| text))?;
    let entries: Vec<u64> = fitting.iter().map(|(_, text)| template.number_of(text)).collect();
    // The places that never change cost a dictionary next to nothing.
    let as_text = size_as_text(values, template.varying_places() * values.text.len());
    let size = (array::encode(&entries).lines.len() + EXCEPTION_COST * (values.len() - fitting.len())) as f64;
    if size > (MOST_SHARE_FOR_PATTERNS * as_text).min(as_text - LEAST_PATTERN_SAVING) {
        return None;
    }
    let map = MapRecord { kind: MapKind::Patterns as u8, ..MapRecord::default() };
    let indices = fitting.iter().map(|&(index, _)| index).collect();
    Some(Typed { indices, map, entries, template: template.as_bytes().to_vec(), ..Typed::default() })
}

/// Roughly what the values would take as text, if they store so many digits. Those do not compress to much less than half.
fn size_as_text(values: &Values, digits: usize) -> f64 {
    let list_numbers: Vec<u64> = values.sharing.list_of.iter().map(|&list| list.into()).collect();
    let map_bytes = array::encode(&list_numbers).lines.len();
    (digits / 2 + 3 * values.text.len() + map_bytes) as f64
}

/// The values that are not among `indices`, unless they are too many or too large.
fn exceptions(values: &Values, indices: &[usize]) -> Option<Values> {
    let mut exceptions = Values::default();
    let mut indices = indices.iter().peekable();
    for index in (0..values.len()).filter(|index| indices.next_if_eq(&index).is_none()) {
        let value = values.get(index);
        if exceptions.text.bytes.len() + value.len() > MAX_EXCEPTION_BYTES {
            return None;
        }
        exceptions.push(values.rows[index], &value);
    }
    (exceptions.len() <= values.len() / ONE_EXCEPTION_IN).then_some(exceptions)
}

fn kinds_of(values: &Values, indices: &[usize], is_json: bool) -> Kinds {
    let mut kinds = Kinds::default();
    for &index in indices {
        kinds.add(Kind::of(&values.get(index), is_json));
    }
    kinds
}

/// If nearly all the values are numbers or booleans, or are hashes or patterns of one length: a column of those, and the other values.
pub(crate) fn split(values: &Values, is_json: bool) -> Option<(Encoded, Values)> {
    if values.len() < FEWEST_VALUES {
        return None;
    }
    let mut typed = as_numbers(values);
    for (kind, alphabet) in [(MapKind::LowerHex, hex::LOWER), (MapKind::UpperHex, hex::UPPER)] {
        if typed.is_none() && !is_json {
            typed = as_hashes(values, kind, alphabet);
        }
    }
    // Times such as `081109` are hexadecimal too, and may be smaller as patterns.
    if typed.as_ref().is_none_or(|typed| !typed.codes.is_empty()) {
        typed = typed.into_iter().chain(as_patterns(values)).min_by_key(Typed::size);
    }
    let Typed { indices, map, entries, codes, template } = typed?;
    let entries = array::encode(&entries);
    if (entries.lines.len() + codes.len()) as f64 > MOST_GROWTH * size_as_text(values, values.text.bytes.len()) {
        return None;
    }
    let exceptions = exceptions(values, &indices)?;
    let rows = indices.iter().map(|&index| values.rows[index]).collect();
    let mut column = Encoded { rows, codes, offsets: template, ..Encoded::default() };
    column.record.kinds = kinds_of(values, &indices, is_json).0;
    column.set_map(map, entries);
    Some((column, exceptions))
}
