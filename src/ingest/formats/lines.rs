//! Reads lines of bounded length, and is the format `lines`.

use std::io::{self, BufRead, BufReader, Read};

use crate::ingest::MAX_RECORD_BYTES;
use crate::ingest::outcome::{NOT_UTF8, Outcome, too_long};
use crate::ingest::row::Row;
use crate::ingest::sink::Sink;
use crate::ingest::stream::Stream;
use crate::text::is_utf8;

pub(super) struct Lines<'a> {
    pub input: BufReader<Box<dyn Read + 'a>>,
    /// Of the last line that was read, from 1.
    pub number: u64,
    terminator: u8,
    /// The last line was too long, and its rest is still to be passed over.
    is_inside_line: bool,
}

pub(super) enum Line {
    Read,
    TooLong,
    End,
}

/// Old Macintosh programs end lines with CR alone. A spreadsheet's cell in quotes may hold LF all the same.
pub(super) fn terminator(head: &[u8]) -> u8 {
    let (mut is_quoted, mut returns) = (false, 0);
    for at in memchr::memchr3_iter(b'"', b'\r', b'\n', head) {
        match head[at] {
            b'"' => is_quoted = !is_quoted,
            b'\r' => returns += usize::from(!is_quoted),
            // One at the very end was added by an editor.
            _ if is_quoted || (returns > 1 && at + 1 == head.len()) => {}
            _ => return b'\n',
        }
    }
    if returns > 0 || (head.contains(&b'\r') && !head.contains(&b'\n')) { b'\r' } else { b'\n' }
}

pub(super) fn without_ending(line: &[u8]) -> &[u8] {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    line.strip_suffix(b"\r").unwrap_or(line)
}

impl<'a> Lines<'a> {
    pub(super) fn new(stream: Stream<'a>) -> Self {
        let terminator = terminator(&stream.head);
        let capacity = if stream.is_whole { stream.head.len() + 1 } else { 256 << 10 };
        Self {
            input: BufReader::with_capacity(capacity, Box::new(stream.into_reader())),
            number: 0,
            terminator,
            is_inside_line: false,
        }
    }

    /// Appends the next line with its ending, unless that would make `out` longer than a record may be.
    pub(super) fn append(&mut self, out: &mut Vec<u8>) -> io::Result<Line> {
        if std::mem::take(&mut self.is_inside_line) {
            self.input.skip_until(self.terminator)?;
        }
        let start = out.len();
        self.number += 1;
        loop {
            let available = self.input.fill_buf()?;
            let end = memchr::memchr(self.terminator, available).map(|at| at + 1);
            let part = &available[..end.unwrap_or(available.len())];
            if out.len() + part.len() > MAX_RECORD_BYTES {
                self.is_inside_line = true;
                out.truncate(start);
                return Ok(Line::TooLong);
            }
            out.extend_from_slice(part);
            let len = part.len();
            self.input.consume(len);
            if end.is_some() || len == 0 {
                return Ok(if out.len() > start { Line::Read } else { Line::End });
            }
        }
    }

    /// Gives `visit` each line, without its ending, and the sink.
    pub(super) fn for_each(
        mut self,
        sink: &mut Sink,
        mut visit: impl FnMut(&mut [u8], &mut Sink) -> Outcome,
    ) -> Outcome {
        let mut line = Vec::new();
        loop {
            line.clear();
            sink.position = self.number + 1;
            match self.append(&mut line)? {
                Line::End => return Ok(()),
                Line::TooLong => sink.reject(too_long())?,
                Line::Read => {
                    let len = without_ending(&line).len();
                    visit(&mut line[..len], sink)?;
                }
            }
        }
    }
}

/// An empty line is an empty document, so that ordinals stay line numbers.
pub(super) fn read(stream: Stream, sink: &mut Sink) -> Outcome {
    let mut row = Row::default();
    Lines::new(stream).for_each(sink, |line, sink| {
        if !is_utf8(line) {
            return sink.reject(NOT_UTF8);
        }
        row.clear();
        row.push("text", line);
        sink.accept(&row)
    })
}
