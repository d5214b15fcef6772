//! Splits a row into cells. It is strict about quotes, where general CSV readers let a stray one swallow the rows
//! after it.

use crate::format::MAX_FIELDS;
use crate::ingest::formats::lines::without_ending;
use crate::strings::Strings;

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
        (self.quoted, self.is_open) = (0, false);
    }

    /// Takes a line with its ending. Past the limit on fields, the rest of a line is left unsplit.
    pub(super) fn feed(&mut self, mut line: &[u8], delimiter: u8, quoting: bool) -> Split {
        loop {
            if !self.is_open && quoting && line.first() == Some(&b'"') {
                (self.is_open, self.quoted, line) = (true, self.quoted + 1, &line[1..]);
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
            let quote = memchr::memchr(b'"', line);
            self.all.bytes.extend_from_slice(&line[..quote.unwrap_or(line.len())]);
            let Some(quote) = quote else { return Split::Open };
            line = &line[quote + 1..];
            match line.first() {
                Some(b'"') => {
                    self.all.bytes.push(b'"');
                    line = &line[1..];
                }
                Some(&next) if next != delimiter && !without_ending(line).is_empty() => return Split::StrayQuote,
                // The cell ends as a plain one does, with nothing more in it.
                _ => self.is_open = false,
            }
        }
    }

    pub(super) fn is_blank(&self) -> bool {
        self.all.bytes.trim_ascii().is_empty()
    }
}
