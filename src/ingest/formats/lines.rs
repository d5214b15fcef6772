//! Reads lines of bounded length, in turn or in chunks that other threads parse. It is also the format `lines`.

use std::io::{self, BufRead, BufReader, Read};

use std::sync::Arc;

use crate::ingest::MAX_RECORD_BYTES;
use crate::ingest::outcome::{Outcome, not_utf8, too_long};
use crate::ingest::row::Row;
use crate::ingest::sink::{Sink, TaskSize};
use crate::ingest::stream::Stream;
use crate::util::text::is_utf8;

/// The text that one task parses. It stays in a core's cache.
const CHUNK_BYTES: usize = if cfg!(any(test, fuzzing)) { 1 << 10 } else { 256 << 10 };
/// About what a parsed line takes besides its text.
const LINE_OVERHEAD: usize = 96;

/// A byte-order mark. Files that were joined bring theirs along, each at the start of a line.
pub(super) const BOM: &[u8] = b"\xef\xbb\xbf";

pub(super) fn without_bom(line: &[u8]) -> &[u8] {
    line.strip_prefix(BOM).unwrap_or(line)
}

pub(super) struct Lines<'a> {
    pub input: BufReader<Box<dyn Read + 'a>>,
    /// Of the last line that was read, from 1.
    pub number: u64,
    terminator: u8,
    /// All the text is in memory already.
    is_small: bool,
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
    let mut is_quoted = false;
    let mut returns = 0;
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
        let capacity = if stream.is_whole { stream.head.len() + 1 } else { 64 << 10 };
        Self {
            is_small: stream.is_whole && !cfg!(any(test, fuzzing)),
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

    /// Appends a chunk to `text`, which has the start of a line. Returns how much of `text` is whole lines, and what ended
    /// the reading. After an error, the whole lines are still good.
    fn read_chunk(&mut self, text: &mut Vec<u8>) -> (usize, io::Result<Line>) {
        if std::mem::take(&mut self.is_inside_line)
            && let Err(error) = self.input.skip_until(self.terminator)
        {
            return (0, Err(error));
        }
        let read = self.input.by_ref().take(CHUNK_BYTES as u64).read_to_end(text);
        let whole = memchr::memrchr(self.terminator, text).map_or(0, |at| at + 1);
        match read {
            Err(error) => (whole, Err(error)),
            Ok(len) if len < CHUNK_BYTES => (text.len(), Ok(Line::End)),
            Ok(_) if whole > 0 => (whole, Ok(Line::Read)),
            Ok(_) => {
                // `append` counts the line, and so will the caller.
                let appended = self.append(text);
                self.number -= 1;
                (if matches!(appended, Ok(Line::Read | Line::End)) { text.len() } else { 0 }, appended)
            }
        }
    }

    /// Has each of the remaining lines parsed, without its ending, on any thread. `make_parser` is called for each chunk.
    pub(super) fn parse_each<P>(
        mut self,
        sink: &mut Sink,
        make_parser: impl Fn() -> P + Send + Sync + 'static,
    ) -> Outcome
    where
        P: FnMut(&mut [u8], &mut Sink) -> Outcome,
    {
        let make_parser = Arc::new(make_parser);
        let mut rest = Vec::new();
        loop {
            let mut text = Vec::with_capacity(rest.len() + if self.is_small { 0 } else { CHUNK_BYTES });
            text.append(&mut rest);
            let (whole, ending) = self.read_chunk(&mut text);
            rest.extend_from_slice(&text[whole..]);
            text.truncate(whole);
            sink.position = self.number;
            let terminator = self.terminator;
            let lines = memchr::memchr_iter(terminator, &text).count();
            self.number += lines as u64;
            let size = TaskSize::Chunk(text.len() + lines * LINE_OVERHEAD);
            let make_parser = make_parser.clone();
            let parse = move |sink: &mut Sink| parse_chunk(text, terminator, make_parser(), sink);
            if self.is_small {
                parse(sink)?
            } else {
                sink.delegate(size, parse)?
            }

            sink.position = self.number + 1;
            match ending? {
                Line::Read => {}
                Line::End => return Ok(()),
                Line::TooLong => {
                    rest.clear();
                    self.number += 1;
                    sink.reject(too_long())?;
                }
            }
        }
    }
}

/// The sink's position is that of the line before.
fn parse_chunk(
    mut text: Vec<u8>,
    terminator: u8,
    mut parse: impl FnMut(&mut [u8], &mut Sink) -> Outcome,
    sink: &mut Sink,
) -> Outcome {
    sink.reserve(text.len());
    let mut start = 0;
    while start < text.len() {
        let end = memchr::memchr(terminator, &text[start..]).map_or(text.len(), |at| start + at + 1);
        let len = without_ending(&text[start..end]).len();
        sink.position += 1;
        parse(&mut text[start..start + len], sink)?;
        start = end;
    }
    Ok(())
}

/// An empty line is an empty document, so that ordinals stay line numbers.
pub(super) fn read(stream: Stream, sink: &mut Sink) -> Outcome {
    Lines::new(stream).parse_each(sink, || {
        let mut row = Row::default();
        move |line: &mut [u8], sink: &mut Sink| {
            if !is_utf8(line) {
                return sink.reject(not_utf8());
            }
            row.clear();
            row.push("text", without_bom(line));
            sink.accept(&mut row)
        }
    })
}
