//! One JSON object to a row, as Python's `json` module writes it: with `NaN`, `Infinity` and lone surrogates.
//! A usual object is read here, member by member. `serde_json` parses any other, once those three are smoothed over, and
//! says what is wrong with a bad one.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess};
use serde_json::value::RawValue;

use super::json_string::unescape;
use super::options::MAX_DEPTH;
use super::outcome::not_utf8;
use super::row::{Form, Row};
use crate::error::Cause;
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

/// A record as an object. Any other value is the text of one.
pub(super) fn object_of(value: &[u8]) -> Vec<u8> {
    if value.starts_with(b"{") { value.trim_ascii_end().to_vec() } else { [b"{\"text\":", value, b"}"].concat() }
}

/// Fills `row` from one object, and returns how many lone surrogates it had.
pub(super) fn parse(record: &mut [u8], row: &mut Row) -> Result<u64, Cause> {
    if let Ok(text) = simdutf8::basic::from_utf8(record)
        && fill_if_usual(row, text).is_some()
    {
        return Ok(0);
    }
    let replaced = replace_lone_surrogates(record);
    let record = simdutf8::basic::from_utf8(record).map_err(|_| not_utf8())?;
    let mut filled = fill(row, record, record);
    if filled.is_err()
        && let Some(finite) = with_finite_numbers(record)
    {
        filled = fill(row, &finite, record);
    }
    filled.map_err(describe)?;
    Ok(replaced)
}

fn describe(error: serde_json::Error) -> String {
    let message = error.to_string();
    let message = message.rsplit_once(" at line ").map_or(&message[..], |(message, _)| message);
    let line = if error.line() > 1 { format!("line {} of the object, ", error.line()) } else { String::new() };
    format!("bad JSON at {line}column {}: {message:.200}", error.column())
}

#[inline]
fn skip_space(json: &str) -> &str {
    let spaces = json.bytes().take_while(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r')).count();
    &json[spaces..]
}

/// What follows a mark such as a comma, if that comes next.
#[inline]
fn after(json: &str, mark: char) -> Option<&str> {
    skip_space(json).strip_prefix(mark)
}

/// `None` if the object is bad or empty, or needs anything smoothed over.
fn fill_if_usual(row: &mut Row, object: &str) -> Option<()> {
    row.clear();
    let mut rest = after(object, '{')?;
    while row.len() <= MAX_FIELDS {
        let name;
        (name, rest) = read_name(after(rest, '"')?)?;
        rest = skip_space(after(rest, ':')?);
        if let Some(string) = rest.strip_prefix('"') {
            let start = row.bytes.len();
            let len = unescape(string.as_bytes(), &mut row.bytes)?;
            row.close(&name, Form::Bytes, start);
            rest = &string[len..];
        } else {
            let value = <&RawValue>::deserialize(&mut serde_json::Deserializer::from_str(rest)).ok()?.get();
            // It may have a lone surrogate.
            if value.contains("\\u") {
                return None;
            }
            row.push_json(&name, &compact(value).ok()?);
            rest = &rest[value.len()..];
        }
        match after(rest, ',') {
            Some(members) => rest = members,
            None => return skip_space(after(rest, '}')?).is_empty().then_some(()),
        }
    }
    None
}

/// `json` begins after a name's opening quote. Returns the name, and what follows its closing quote.
#[inline]
fn read_name(json: &str) -> Option<(Cow<'_, str>, &str)> {
    let plain = json.bytes().position(|byte| matches!(byte, b'"' | b'\\' | ..b' '))?;
    if let Some(rest) = json[plain..].strip_prefix('"') {
        return Some((json[..plain].into(), rest));
    }
    let mut name = Vec::new();
    let len = unescape(json.as_bytes(), &mut name)?;
    Some((String::from_utf8(name).ok()?.into(), &json[len..]))
}

fn fill(row: &mut Row, readable: &str, original: &str) -> serde_json::Result<()> {
    row.clear();
    let mut parser = serde_json::Deserializer::from_str(readable);
    parser.deserialize_map(Object { readable, original, row }).and_then(|()| parser.end())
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
            let value: &RawValue = map.next_value()?;
            let start = value.get().as_ptr().addr() - self.readable.as_ptr().addr();
            let raw = &self.original[start..start + value.get().len()];
            if raw.starts_with('"') {
                let Text(text) = serde_json::from_str(raw).map_err(de::Error::custom)?;
                self.row.push(&name, text.as_bytes());
            } else {
                self.row.push_json(&name, &compact(raw).map_err(de::Error::custom)?);
            }
        }
        Ok(())
    }
}

/// Without the white space between its parts, so that it is the same however it was laid out, and fits on a line.
pub(super) fn compact(value: &str) -> Result<Cow<'_, str>, Cause> {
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
            return Err(format!("a value is nested deeper than the limit of {MAX_DEPTH}").into());
        }
    }
    Ok((kept + &value[start..]).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contents(row: &Row) -> Vec<(&str, crate::Value<'_>)> {
        row.fields().map(|field| (field.name, field.value)).collect()
    }

    #[test]
    fn the_usual_way_takes_just_what_serde_json_takes_and_gives_the_same_row() {
        let names = [r#""id""#, r#""""#, r#""é""#, r#""a\"\u00e9""#];
        let values =
            [r#""a\nb""#, r#""""#, r#""樽\ud83d\ude00""#, "-1.5e3", "0", "null", "true", r#"[1, {"k": "v w"}]"#];
        let spaces = ["", "", " ", "\t\r\n"];
        let mut rng = fastrand::Rng::with_seed(1);
        let mut taken = 0;
        for _ in 0..20_000 {
            let mut tokens = vec!["{"];
            for _ in 0..rng.usize(1..4) {
                tokens.extend([rng.choice(names).unwrap(), ":", rng.choice(values).unwrap(), ","]);
            }
            *tokens.last_mut().unwrap() = "}";
            let place = rng.usize(..tokens.len());
            let stray = rng.choice(["{", "}", ",", ":", "\"", "1", "x", "\x0c", "\"\n\"", "é"]).unwrap();
            match rng.u8(..6) {
                0 => drop(tokens.remove(place)),
                1 => tokens[place] = stray,
                2 => tokens.insert(place + 1, stray),
                _ => {}
            }
            let object: String = tokens.iter().flat_map(|token| [token, rng.choice(spaces).unwrap()]).collect();

            let mut expected = Row::default();
            let mut found = Row::default();
            let is_valid = fill(&mut expected, &object, &object).is_ok();
            assert_eq!(fill_if_usual(&mut found, &object).is_some(), is_valid, "{object:?}");
            if is_valid {
                assert_eq!(contents(&found), contents(&expected), "{object:?}");
                taken += 1;
            }
        }
        assert!((5_000..15_000).contains(&taken));
    }
}
