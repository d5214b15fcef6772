//! Goes through a stream of JSON a bracket, a key or a whole value at a time. It does not check what lies in a value.

use std::io::{BufRead, BufReader, Read};

use crate::ingest::formats::lines::BOM;
use crate::ingest::object::Nesting;
use crate::ingest::outcome::{Outcome, Stop};
use crate::ingest::sink::Sink;

pub(super) struct Scanner<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    pub value: Vec<u8>,
    /// The JSON is the value of an assignment, so a semicolon may follow it.
    is_script: bool,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(input: BufReader<Box<dyn Read + 'a>>, is_script: bool) -> Self {
        Self { input, value: Vec::new(), is_script }
    }

    /// Passes the opening bracket that [`Scanner::peek`] gave.
    pub(super) fn enter(&mut self) {
        self.input.consume(1);
    }

    /// The next byte that is not white space, a comma, or a part of a byte-order mark.
    pub(super) fn peek(&mut self, sink: &mut Sink) -> Outcome<Option<u8>> {
        while let Some(&byte) = self.input.fill_buf()?.first() {
            let is_between_values =
                b", \t\r\n".contains(&byte) || BOM.contains(&byte) || (self.is_script && byte == b';');
            if !is_between_values {
                return Ok(Some(byte));
            }
            sink.position += u64::from(byte == b'\n');
            self.input.consume(1);
        }
        Ok(None)
    }

    /// Whether an array or an object goes on; if not, passes its closing bracket.
    pub(super) fn goes_on(&mut self, close: u8, sink: &mut Sink) -> Outcome<bool> {
        let what = if close == b']' { "array" } else { "object" };
        let next = self.peek(sink)?.ok_or_else(|| Stop::unreadable(format!("the file ends inside its {what}")))?;
        self.input.consume(usize::from(next == close));
        Ok(next != close)
    }

    /// Passes the next value, and appends it to `self.value` as long as that stays within `most` bytes. Returns its
    /// length, and how many line breaks it has.
    pub(super) fn pass_value(&mut self, most: usize) -> Outcome<(u64, u64)> {
        let is_bare = !self.input.fill_buf()?.first().is_some_and(|byte| b"{[\"".contains(byte));
        let mut nesting = Nesting::default();
        let mut passed = 0;
        let mut lines = 0;
        loop {
            let available = self.input.fill_buf()?;
            let end = match is_bare {
                true => available.iter().position(|byte| b",]} \t\r\n".contains(byte)),
                false => nesting.find_end(available),
            };
            let part = &available[..end.unwrap_or(available.len())];
            if available.is_empty() {
                return Err(Stop::unreadable("the file ends inside the object that begins here"));
            } else if passed + part.len() == 0 {
                return Err(Stop::unreadable(format!(
                    "a JSON value should begin here, not {:?}",
                    char::from(available[0])
                )));
            }
            self.value.extend_from_slice(&part[..part.len().min(most.saturating_sub(self.value.len()))]);
            passed += part.len();
            lines += memchr::memchr_iter(b'\n', part).count() as u64;
            let len = part.len();
            self.input.consume(len);
            if end.is_some() {
                return Ok((passed as u64, lines));
            }
        }
    }

    /// Reads a key and its colon.
    pub(super) fn key(&mut self, sink: &mut Sink) -> Outcome<String> {
        self.value.clear();
        self.pass_value(1 << 20)?;
        match (serde_json::from_slice(&self.value), self.peek(sink)?) {
            (Ok(key), Some(b':')) => {
                self.input.consume(1);
                Ok(key)
            }
            _ => Err(Stop::unreadable("a key and a colon should stand here")),
        }
    }
}
