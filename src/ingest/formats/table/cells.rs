//! Splits a row into cells. It is strict about quotes, where general CSV readers let a stray one swallow the rows
//! after it.

use crate::format::MAX_FIELDS;
use crate::ingest::formats::lines::{without_bom, without_ending};
use crate::util::strings::Strings;

/// How the cells of a row are written.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Dialect {
    pub delimiter: u8,
    pub quoting: Quoting,
    /// Whether spaces may stand around a quoted cell, and before any other, as in `"a", "b"`.
    pub is_padded: bool,
}

impl Dialect {
    pub(super) fn new(delimiter: u8, quoting: Quoting) -> Self {
        Self { delimiter, quoting, is_padded: false }
    }

    fn without_padding(self, line: &[u8]) -> &[u8] {
        let is_padding = |byte: &&u8| self.is_padded && **byte == b' ';
        &line[line.iter().take_while(is_padding).count()..]
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quoting {
    /// A quote is text like any other.
    Literal,
    /// A cell may be in quotes, and a quote inside it is doubled.
    Doubled,
    /// Likewise, but a quote or a backslash inside it has a backslash before it.
    Backslashed,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Split {
    Whole,
    /// A quoted cell goes on in the next line.
    Open,
    /// Something other than a delimiter follows a closing quote.
    StrayQuote,
}

/// The cells of the row being read.
#[derive(Default)]
pub(super) struct Cells {
    pub all: Strings,
    /// How many were in quotes.
    pub quoted: usize,
    is_open: bool,
}

impl Cells {
    pub(super) fn clear(&mut self) {
        self.all.bytes.clear();
        self.all.ends.clear();
        self.quoted = 0;
        self.is_open = false;
    }

    /// Takes a line with its ending. Past the limit on fields, the rest of a line is left unsplit.
    pub(super) fn feed(&mut self, mut line: &[u8], dialect: Dialect) -> Split {
        let Dialect { delimiter, quoting, .. } = dialect;
        if !self.is_open {
            line = without_bom(line);
        }
        let escape = if quoting == Quoting::Backslashed { b'\\' } else { b'"' };
        loop {
            if !self.is_open {
                line = dialect.without_padding(line);
            }
            if !self.is_open && quoting != Quoting::Literal && line.first() == Some(&b'"') {
                self.is_open = true;
                self.quoted += 1;
                line = &line[1..];
            }
            if !self.is_open {
                let Some(end) = memchr::memchr(delimiter, line).filter(|_| self.all.len() <= MAX_FIELDS) else {
                    self.all.push(without_ending(line));
                    return Split::Whole;
                };
                self.all.push(&line[..end]);
                line = &line[end + 1..];
                continue;
            }
            let mark = memchr::memchr2(b'"', escape, line);
            self.all.bytes.extend_from_slice(&line[..mark.unwrap_or(line.len())]);
            let Some(at) = mark else { return Split::Open };
            let mark = line[at];
            line = &line[at + 1..];
            match line.first() {
                Some(&next) if mark == escape && (next == b'"' || next == escape) => {
                    self.all.bytes.push(next);
                    line = &line[1..];
                }
                _ if mark == b'\\' => self.all.bytes.push(mark),
                _ => {
                    line = dialect.without_padding(line);
                    if line.first() != Some(&delimiter) && !without_ending(line).is_empty() {
                        return Split::StrayQuote;
                    }
                    // The cell ends as a plain one does, with nothing more in it.
                    self.is_open = false;
                }
            }
        }
    }

    /// Takes a line without its ending, in which quotes are text.
    pub(super) fn feed_literal(&mut self, line: &[u8], delimiter: u8) {
        let mut line = without_bom(line);
        while let Some(end) = memchr::memchr(delimiter, line).filter(|_| self.all.len() <= MAX_FIELDS) {
            self.all.push(&line[..end]);
            line = &line[end + 1..];
        }
        self.all.push(line);
    }

    pub(super) fn is_blank(&self) -> bool {
        self.all.bytes.trim_ascii().is_empty()
    }
}
