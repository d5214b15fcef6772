//! One JSON object to a row, as Python's `json` module writes it: with `NaN`, `Infinity` and lone surrogates.
//! `serde_json` parses it; this finds where values end, and smooths over those three.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess};
use serde_json::value::RawValue;

use super::options::MAX_DEPTH;
use super::outcome::NOT_UTF8;
use super::row::{Form, Row};
use crate::Value;
use crate::format::MAX_FIELDS;

/// Follows strings and brackets, a byte at a time.
#[derive(Default)]
pub(super) struct Nesting {
    pub depth: usize,
    in_string: bool,
    is_escaped: bool,
}

impl Nesting {
    /// Returns whether the byte lies outside every string and its quotes.
    #[inline]
    fn feed(&mut self, byte: u8) -> bool {
        let was_outside = !self.in_string;
        match byte {
            _ if self.is_escaped => self.is_escaped = false,
            b'"' => self.in_string = was_outside,
            b'\\' if self.in_string => self.is_escaped = true,
            b'{' | b'[' if was_outside => self.depth += 1,
            b'}' | b']' if was_outside => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        was_outside && !self.in_string
    }

    /// The length up to the bracket or the quote that closes the first one, if that is in `bytes`.
    pub(super) fn find_end(&mut self, bytes: &[u8]) -> Option<usize> {
        let mut at = 0;
        while at < bytes.len() {
            if self.in_string && !self.is_escaped {
                at += memchr::memchr2(b'"', b'\\', &bytes[at..])?;
            }
            at += 1;
            self.feed(bytes[at - 1]);
            if self.depth == 0 && !self.in_string {
                return Some(at);
            }
        }
        None
    }
}

/// A member of an object or an item of an array, as it is written.
pub(super) struct Part<'a> {
    /// Empty in an array.
    pub key: Cow<'a, str>,
    pub value: &'a [u8],
    pub is_whole: bool,
}

/// The length of the value with which `bytes` begin, if it ends there.
fn value_len(bytes: &[u8]) -> Option<usize> {
    match bytes.first()? {
        b'{' | b'[' | b'"' => Nesting::default().find_end(bytes),
        _ => bytes.iter().position(|byte| b",]}".contains(byte)),
    }
}

/// The parts of an object or an array, as far as it goes: it may be only the start of a file, and is not checked.
pub(super) fn parts(value: &[u8]) -> impl Iterator<Item = Part<'_>> {
    let is_object = value.starts_with(b"{");
    let mut rest = if is_object || value.starts_with(b"[") { &value[1..] } else { &[] };
    std::iter::from_fn(move || {
        rest = rest.trim_ascii_start();
        let mut key = Cow::from("");
        if is_object {
            key = serde_json::from_slice::<Text>(rest.split_off(..value_len(rest)?)?).ok()?.0;
            rest = rest.trim_ascii_start().strip_prefix(b":")?.trim_ascii_start();
        }
        let len = value_len(rest);
        let value = rest.split_off(..len.unwrap_or(rest.len())).filter(|value| !value.is_empty())?;
        rest = rest.trim_ascii_start().strip_prefix(b",").unwrap_or_default();
        Some(Part { key, value, is_whole: len.is_some() })
    })
}

/// The keys and the strings in some JSON, at any depth, as they are written between their quotes. The last may be cut short.
pub(super) fn strings(mut json: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        json = &json[memchr::memchr(b'"', json)?..];
        let len = value_len(json);
        let string = &json[1..len.map_or(json.len(), |len| len - 1)];
        json = &json[len.unwrap_or(json.len())..];
        Some(string)
    })
}

/// Fills `row` from one object, and returns how many lone surrogates it had.
pub(super) fn parse(record: &mut [u8], row: &mut Row) -> Result<u64, String> {
    // Records are alike as a rule: what was a string in the last is parsed as one at once, not skipped and parsed again.
    let were_strings = row
        .fields()
        .take(64)
        .enumerate()
        .fold(0, |bits, (place, field)| bits | u64::from(field.form == Form::Bytes) << place);
    if let Ok(text) = simdutf8::basic::from_utf8(record)
        && fill(row, text, text, were_strings).is_ok()
        && !row.fields().any(|field| matches!(field.value, Value::Json(json) if json.contains("\\u")))
    {
        return Ok(0);
    }
    let replaced = replace_lone_surrogates(record);
    let record = simdutf8::basic::from_utf8(record).map_err(|_| NOT_UTF8)?;
    let mut fill = |readable: &str| fill(row, readable, record, 0);
    fill(record).or_else(|error| with_finite_numbers(record).map_or(Err(error), |finite| fill(&finite))).map_err(
        |error| {
            let message = error.to_string();
            let message = message.rsplit_once(" at line ").map_or(&message[..], |(message, _)| message);
            let line = if error.line() > 1 { format!("line {} of the object, ", error.line()) } else { String::new() };
            format!("bad JSON at {line}column {}: {message:.200}", error.column())
        },
    )?;
    Ok(replaced)
}

fn fill(row: &mut Row, readable: &str, original: &str, strings: u64) -> serde_json::Result<()> {
    row.clear();
    let mut parser = serde_json::Deserializer::from_str(readable);
    parser.deserialize_map(Object { readable, original, strings, row }).and_then(|()| parser.end())
}

/// Rewrites each escape of half a surrogate pair as `\ufffd`.
fn replace_lone_surrogates(record: &mut [u8]) -> u64 {
    let half = |record: &[u8], at: usize| match record.get(at..at + 6)? {
        [b'\\', b'u', b'd' | b'D', half, rest @ ..] if rest.iter().all(u8::is_ascii_hexdigit) => {
            char::from(*half).to_digit(16).filter(|&digit| digit >= 8).map(|digit| digit >= 12)
        }
        _ => None,
    };
    let mut at = 0;
    let mut replaced = 0;
    while let Some(found) = record.get(at..).and_then(|rest| memchr::memchr(b'\\', rest)) {
        at += found;
        at += match half(record, at) {
            None => 2,
            Some(false) if half(record, at + 6) == Some(true) => 12,
            Some(_) => {
                record[at + 2..at + 6].copy_from_slice(b"fffd");
                replaced += 1;
                6
            }
        };
    }
    replaced
}

/// The record with a number of the same length in place of each `NaN` and `Infinity`, if it has any.
fn with_finite_numbers(record: &str) -> Option<String> {
    let mut finite = record.as_bytes().to_vec();
    let mut nesting = Nesting::default();
    for at in 0..finite.len() {
        let follows_digit = at > 0 && (finite[at - 1].is_ascii_alphanumeric() || finite[at - 1] == b'.');
        if nesting.feed(finite[at]) && !follows_digit {
            for (word, number) in [(&b"NaN"[..], &b"0e0"[..]), (b"Infinity", b"0.0000e0")] {
                if finite[at..].starts_with(word) && !finite.get(at + word.len()).is_some_and(u8::is_ascii_digit) {
                    finite[at..at + word.len()].copy_from_slice(number);
                }
            }
        }
    }
    String::from_utf8(finite).ok().filter(|finite| finite != record)
}

/// Parses `readable`, but takes each value from the same place in `original`.
struct Object<'a> {
    readable: &'a str,
    original: &'a str,
    /// A bit for each of the first fields that must be a string.
    strings: u64,
    row: &'a mut Row,
}

/// A string, borrowed if it has no escapes.
#[derive(serde::Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> de::Visitor<'de> for Object<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(Text(name)) = map.next_key()? {
            if self.row.len() > MAX_FIELDS {
                return Err(de::Error::custom(format_args!("there are more fields than the limit of {MAX_FIELDS}")));
            }
            if self.strings.unbounded_shr(self.row.len() as u32) & 1 == 1 {
                map.next_value_seed(StringField(&name, self.row))?;
                continue;
            }
            let value: &RawValue = map.next_value()?;
            let start = value.get().as_ptr().addr() - self.readable.as_ptr().addr();
            let raw = &self.original[start..start + value.get().len()];
            if raw.starts_with('"') {
                StringField(&name, self.row)
                    .deserialize(&mut serde_json::Deserializer::from_str(raw))
                    .map_err(de::Error::custom)?;
            } else {
                self.row.push_json(&name, &compact(raw).map_err(de::Error::custom)?);
            }
        }
        Ok(())
    }
}

/// Adds a string to a row, under a name.
struct StringField<'a>(&'a str, &'a mut Row);

impl<'de> DeserializeSeed<'de> for StringField<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl de::Visitor<'_> for StringField<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a string")
    }

    fn visit_str<E>(self, text: &str) -> Result<(), E> {
        self.1.push(self.0, text.as_bytes());
        Ok(())
    }
}

/// Without the white space between its parts, so that it is the same however it was laid out, and fits on a line.
pub(super) fn compact(value: &str) -> Result<Cow<'_, str>, String> {
    if !value.starts_with(['[', '{']) {
        return Ok(value.into());
    }
    let mut nesting = Nesting::default();
    let mut kept = String::with_capacity(value.len());
    let mut start = 0;
    for (at, byte) in value.bytes().enumerate() {
        if nesting.feed(byte) && byte.is_ascii_whitespace() {
            kept.push_str(&value[start..at]);
            start = at + 1;
        }
        if nesting.depth > MAX_DEPTH {
            return Err(format!("a value is nested deeper than the limit of {MAX_DEPTH}"));
        }
    }
    Ok((kept + &value[start..]).into())
}
