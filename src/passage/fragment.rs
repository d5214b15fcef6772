//! The part of an address after its last `#`: how it is parsed, and how it is spelled.

use std::fmt::Write;
use std::ops::Range;

use crate::Passage;
use crate::util::text::clipped;

#[derive(Default)]
pub(super) struct Fragment {
    pub field: Option<String>,
    pub passage: Option<Passage>,
}

/// Parses `A..B`, `A..` or `..B`.
pub fn parse_range(text: &str) -> Result<Range<u64>, String> {
    let bound = |digits: &str, if_empty| if digits.is_empty() { Some(if_empty) } else { digits.parse().ok() };
    let range = text.split_once("..").and_then(|(start, end)| Some(bound(start, 0)?..bound(end, u64::MAX)?));
    match range {
        Some(range) if range.start <= range.end => Ok(range),
        Some(_) => Err(format!("the range {text} ends before it starts")),
        None => Err(format!("{:?} is not a range such as 100..400, 100.. or ..400", clipped(text, 60))),
    }
}

/// The id and the fragment, if the name has the form of an address.
pub(super) fn split(name: &str) -> Option<(&str, &str)> {
    let (id, fragment) = name.rsplit_once('#')?;
    let (key, _) = fragment.split_once('=')?;
    matches!(key, "chars" | "bytes" | "field").then_some((id, fragment))
}

/// Whether a name would name a field, unless it is a stored id.
pub fn names_field(name: &str) -> bool {
    split(name).is_some_and(|(_, fragment)| fragment.split('&').any(|part| part.starts_with("field=")))
}

fn percent_decoded(path: &str) -> Result<String, String> {
    let malformed = || format!("{:?} is not percent-encoded UTF-8; write %25 for the character %", clipped(path, 60));
    // The crate would leave a % that begins no escape as it is.
    let is_escape =
        |rest: &str| rest.as_bytes().get(..2).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit));
    if !path.split('%').skip(1).all(is_escape) {
        return Err(malformed());
    }
    percent_encoding::percent_decode_str(path).decode_utf8().map(String::from).map_err(|_| malformed())
}

impl Fragment {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let mut fragment = Self::default();
        for part in text.split('&') {
            match part.split_once('=') {
                Some(("field", path)) if fragment.field.is_none() => fragment.field = Some(percent_decoded(path)?),
                Some(("chars", range)) if fragment.passage.is_none() => {
                    fragment.passage = Some(Passage::Chars(parse_range(range)?));
                }
                Some(("bytes", range)) if fragment.passage.is_none() => {
                    fragment.passage = Some(Passage::Bytes(parse_range(range)?));
                }
                _ => {
                    return Err(format!(
                        "an address has one field and one range, so {:?} does not belong in it; write %26 for & in a path",
                        clipped(part, 60)
                    ));
                }
            }
        }
        Ok(fragment)
    }
}

/// The address of a field, of a passage, or of both. A passage is in characters or in bytes.
pub fn spell_address(id: &str, field: Option<&str>, passage: Option<&Passage>) -> String {
    let mut address = id.to_owned();
    if let Some(path) = field {
        address += "#field=";
        for character in path.chars() {
            // A line break would part an address from its line in a list.
            if matches!(character, '%' | '&' | '#') || character.is_ascii_control() {
                let _ = write!(address, "%{:02X}", u32::from(character));
            } else {
                address.push(character);
            }
        }
    }
    let (unit, range) = match passage {
        Some(Passage::Chars(range)) => ("chars", range),
        Some(Passage::Bytes(range)) => ("bytes", range),
        _ => return address,
    };
    let separator = if field.is_some() { '&' } else { '#' };
    let _ = write!(address, "{separator}{unit}={}..", range.start);
    if range.end < u64::MAX {
        let _ = write!(address, "{}", range.end);
    }
    address
}
