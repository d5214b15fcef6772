//! JSON Lines, JSON arrays and lone objects, as Python's `json` module writes them: with `NaN`, `Infinity` and lone
//! surrogates. `serde_json` parses each record; this finds where records end, and smooths over those three.

use std::borrow::Cow;
use std::fmt;
use std::io::BufRead;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess};
use serde_json::value::RawValue;

use super::encoding::NOT_UTF8;
use super::lines::Lines;
use super::sink::{Outcome, Row, Sink, Stop, too_long};
use super::stream::Stream;
use super::{MAX_DEPTH, MAX_RECORD_BYTES};
use crate::Value;
use crate::format::MAX_FIELDS;

const BOM: &[u8] = b"\xef\xbb\xbf";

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

    /// The length up to the bracket that closes the outermost one, if that is in `bytes`.
    pub(super) fn find_end(&mut self, bytes: &[u8]) -> Option<usize> {
        let mut at = 0;
        while at < bytes.len() {
            if self.in_string && !self.is_escaped {
                at += memchr::memchr2(b'"', b'\\', &bytes[at..])?;
            }
            at += 1;
            if self.feed(bytes[at - 1]) && self.depth == 0 {
                return Some(at);
            }
        }
        None
    }
}

pub(super) fn read_lines(stream: Stream, sink: &mut Sink) -> Outcome {
    let mut row = Row::default();
    Lines::new(stream).for_each(sink, |line, sink| {
        // Files that were joined bring their byte-order marks along.
        let start = if line.starts_with(BOM) { BOM.len() } else { 0 };
        if line[start..].trim_ascii().is_empty() { Ok(()) } else { deliver(&mut line[start..], &mut row, sink) }
    })
}

/// Objects, in arrays or not, across any lines.
pub(super) fn read_values(stream: Stream, sink: &mut Sink) -> Outcome {
    let (mut input, mut row, mut record) = (Lines::new(stream).input, Row::default(), Vec::new());
    let mut in_array = false;
    sink.position = 1;
    while let Some(&byte) = input.fill_buf()?.first() {
        match byte {
            b'{' => {}
            b'[' | b']' if in_array == (byte == b']') => in_array = !in_array,
            b'\n' => sink.position += 1,
            b',' | b' ' | b'\t' | b'\r' => {}
            _ => return Err(Stop::Unreadable(format!("a JSON object should begin here, not {:?}", char::from(byte)))),
        }
        if byte != b'{' {
            input.consume(1);
            continue;
        }
        record.clear();
        let mut nesting = Nesting::default();
        loop {
            let available = input.fill_buf()?;
            let end = nesting.find_end(available);
            let len = end.unwrap_or(available.len());
            if len == 0 {
                return Err(Stop::Unreadable("the file ends inside the object that begins here".to_owned()));
            } else if record.len() + len > MAX_RECORD_BYTES {
                return Err(Stop::Unreadable(too_long()));
            }
            record.extend_from_slice(&available[..len]);
            input.consume(len);
            if end.is_some() {
                break;
            }
        }
        deliver(&mut record, &mut row, sink)?;
        sink.position += memchr::memchr_iter(b'\n', &record).count() as u64;
    }
    if in_array { Err(Stop::Unreadable("the file ends inside its array".to_owned())) } else { Ok(()) }
}

fn deliver(record: &mut [u8], row: &mut Row, sink: &mut Sink) -> Outcome {
    match parse(record, row) {
        Ok(replaced) => {
            sink.lone_surrogates += replaced;
            sink.accept(row)
        }
        Err(cause) => sink.reject(cause),
    }
}

/// Fills `row` from one object, and returns how many lone surrogates it had.
pub(super) fn parse(record: &mut [u8], row: &mut Row) -> Result<u64, String> {
    // Records are alike as a rule: what was a string in the last is parsed as one at once, not skipped and parsed again.
    let were_strings = row
        .fields()
        .take(64)
        .enumerate()
        .fold(0, |bits, (place, (_, value))| bits | u64::from(matches!(value, Value::Bytes(_))) << place);
    if let Ok(text) = simdutf8::basic::from_utf8(record)
        && fill(row, text, text, were_strings).is_ok()
        && !row.fields().any(|(_, value)| matches!(value, Value::Json(json) if json.contains("\\u")))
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
    let (mut at, mut replaced) = (0, 0);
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
    let (mut finite, mut nesting) = (record.as_bytes().to_vec(), Nesting::default());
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
    let (mut nesting, mut kept, mut start) = (Nesting::default(), String::with_capacity(value.len()), 0);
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
