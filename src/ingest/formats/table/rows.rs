//! Reads the rows of TSV and CSV.

use std::collections::VecDeque;

use super::cells::{Cells, Split};
use super::layout::Layout;
use crate::ingest::formats::lines::{Line, Lines};
use crate::ingest::outcome::{NOT_UTF8, Outcome, too_long};
use crate::ingest::row::Row;
use crate::ingest::sink::Sink;
use crate::ingest::stream::Stream;
use crate::ingest::{Format, MAX_RECORD_BYTES};
use crate::strings::Strings;
use crate::text::is_utf8;

struct Table<'a> {
    layout: Layout,
    lines: Lines<'a>,
    /// The lines of the current row.
    taken: Strings,
    /// Lines that a stray quote took, and that are to be read again.
    returned: VecDeque<Vec<u8>>,
    cells: Cells,
    /// `--quoting` was not given.
    doubts_quotes: bool,
    /// No quoted cell has been met yet, so a TSV may still prove to be literal.
    may_turn_literal: bool,
}

/// A file that is called TSV and has no tab was saved with another delimiter.
fn true_format(stream: &Stream, format: Format, sink: &Sink) -> Format {
    if stream.head.contains(&b'\t') || sink.options.format.is_some() { format } else { Format::Csv }
}

pub(in crate::ingest::formats) fn column_names(stream: &Stream, format: Format, sink: &Sink) -> Vec<String> {
    Layout::new(stream, true_format(stream, format, sink), sink.options, &sink.wanted).columns.names
}

pub(in crate::ingest::formats) fn read(stream: Stream, format: Format, sink: &mut Sink) -> Outcome {
    let format = true_format(&stream, format, sink);
    let layout = Layout::new(&stream, format, sink.options, &sink.wanted);
    let columns = &layout.columns;
    if !columns.names.is_empty() {
        let header = if columns.header_line.is_some() { "a header" } else { "no header" };
        let (quotes, delimiter) = (if layout.quoting { "quoted" } else { "literal" }, char::from(layout.delimiter));
        sink.remark(format!("{header}, {} columns parted by {delimiter:?}, {quotes} cells", columns.names.len()));
    }
    if let Some(cause) = columns.clash() {
        return Err(sink.refuse(cause));
    }
    sink.text_hint = columns.names.get(columns.longest).cloned();

    let doubts_quotes = sink.options.quoting.is_none();
    let (lines, may_turn_literal) = (Lines::new(stream), doubts_quotes && format == Format::Tsv);
    let mut table = Table {
        layout,
        lines,
        taken: Strings::default(),
        returned: VecDeque::new(),
        cells: Cells::default(),
        doubts_quotes,
        may_turn_literal,
    };
    while table.lines.number < table.layout.lines_before_data {
        table.lines.append(&mut Vec::new())?;
    }
    let mut row = Row::default();
    loop {
        sink.position = table.lines.number + 1 - table.returned.len() as u64;
        match table.next_row()? {
            None => return Ok(()),
            Some(Err(cause)) => sink.reject(cause)?,
            Some(Ok(())) if table.cells.is_blank() => {}
            Some(Ok(())) => {
                row.clear();
                // Spreadsheets save columns that were only ever formatted.
                let cells =
                    table.layout.columns.names.iter().zip(&table.layout.columns.given).zip(table.cells.all.iter());
                cells
                    .filter(|((_, given), cell)| !given.is_empty() || !cell.is_empty())
                    .for_each(|((name, _), cell)| row.push(name, cell));
                sink.accept(&row)?;
            }
        }
    }
}

impl Table<'_> {
    fn take_line(&mut self) -> Outcome<Line> {
        let line = match self.returned.pop_front() {
            Some(line) if self.taken.bytes.len() + line.len() > MAX_RECORD_BYTES => Line::TooLong,
            Some(line) => {
                self.taken.bytes.extend(line);
                Line::Read
            }
            None => self.lines.append(&mut self.taken.bytes)?,
        };
        match line {
            Line::Read => self.taken.ends.push(self.taken.bytes.len() as u32),
            Line::End => self.lines.number -= 1,
            Line::TooLong => {}
        }
        Ok(line)
    }

    /// Fills `cells`, or says why the row is bad. `None` at the end.
    fn next_row(&mut self) -> Outcome<Option<Result<(), String>>> {
        self.taken.bytes.clear();
        self.taken.ends.clear();
        self.cells.clear();
        let mut split = Split::Open;
        while split == Split::Open {
            split = match self.take_line()? {
                Line::Read => {
                    self.cells.feed(self.taken.get(self.taken.len() - 1), self.layout.delimiter, self.layout.quoting)
                }
                Line::End if self.taken.len() == 0 => return Ok(None),
                Line::End => Split::StrayQuote,
                Line::TooLong => return Ok(Some(Err(too_long()))),
            };
            if self.doubts_quotes && self.last_line_is_a_row() {
                split = Split::StrayQuote;
            }
        }
        if split == Split::StrayQuote {
            (1..self.taken.len()).rev().for_each(|line| self.returned.push_front(self.taken.get(line).to_vec()));
            if !self.may_turn_literal {
                let cause = "a quote is not closed at the end of its cell; --quoting no takes quotes as text, --quoting yes lets a cell hold any lines";
                return Ok(Some(Err(cause.to_owned())));
            }
            self.layout.quoting = false;
            self.cells.clear();
            self.cells.feed(self.taken.get(0), self.layout.delimiter, false);
        }
        self.may_turn_literal &= self.cells.quoted == 0;
        let (found, expected) = (self.cells.all.len(), self.layout.columns.names.len());
        let is_padded = found > expected && self.cells.all.iter().skip(expected).all(<[u8]>::is_empty);
        Ok(Some(if found != expected && !is_padded && !self.cells.is_blank() {
            Err(format!("it has {found} columns, not {expected}; see --delimiter, --quoting, --header and --columns"))
        } else if !self.cells.all.iter().all(is_utf8) {
            Err(NOT_UTF8.to_owned())
        } else {
            Ok(())
        }))
    }

    /// Whether a line that a quoted cell runs into looks like a row of its own: it has enough cells, as has the row's
    /// first line, and they begin alike but for their numbers.
    fn last_line_is_a_row(&self) -> bool {
        if self.taken.len() < 2 || self.layout.columns.names.len() < 2 {
            return false;
        }
        let shape = |line: &[u8]| {
            let cells = line.split(|&byte| byte == self.layout.delimiter);
            let first = cells
                .clone()
                .next()
                .filter(|first| (1..=64).contains(&first.len()) && !first.iter().any(|byte| b" \"".contains(byte)))?;
            let mut shape: Vec<u8> =
                first.iter().map(|&byte| if byte.is_ascii_digit() { b'0' } else { byte }).collect();
            shape.dedup_by(|a, b| (*a, *b) == (b'0', b'0'));
            // Ids without digits are alike if they are equally long.
            (cells.count() >= self.layout.columns.names.len())
                .then(|| if shape.contains(&b'0') { shape } else { vec![b'a'; first.len()] })
        };
        shape(self.taken.get(self.taken.len() - 1)).is_some_and(|last| Some(last) == shape(self.taken.get(0)))
    }
}
