//! TSV and CSV.

mod cells;
mod layout;

use std::collections::VecDeque;

pub(super) use layout::recognise;

use super::encoding::NOT_UTF8;
use super::lines::{Line, Lines};
use super::sink::{Outcome, Row, Sink, too_long};
use super::stream::Stream;
use super::{Format, MAX_RECORD_BYTES};
use crate::strings::Strings;
use crate::text::is_utf8;
use cells::{Cells, Split};
use layout::Layout;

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

pub(super) fn read(stream: Stream, format: Format, sink: &mut Sink) -> Outcome {
    // A file that is called TSV and has no tab was saved with another delimiter.
    let format = if stream.head.contains(&b'\t') || sink.options.format.is_some() { format } else { Format::Csv };
    let layout = Layout::new(&stream, format, sink.options, &sink.wanted);
    if !layout.names.is_empty() {
        let (header, quotes) = (
            if layout.has_header { "a header" } else { "no header" },
            if layout.quoting { "quoted" } else { "literal" },
        );
        sink.remark(format!(
            "{header}, {} columns parted by {:?}, {quotes} cells",
            layout.names.len(),
            char::from(layout.delimiter)
        ));
    }
    let column_name =
        |(number, name): (usize, &String)| if name.is_empty() { format!("column{number}") } else { name.clone() };
    let names: Vec<_> = (1..).zip(&layout.names).map(column_name).collect();
    let mut sorted: Vec<_> = names.iter().collect();
    sorted.sort_unstable();
    if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(sink.refuse(format_args!("two columns are named {:?}; rename them with --columns", pair[0])));
    }
    sink.text_hint = names.get(layout.longest).cloned();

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
                let cells = names.iter().zip(&table.layout.names).zip(table.cells.all.iter());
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
        let (found, expected) = (self.cells.all.len(), self.layout.names.len());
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
        if self.taken.len() < 2 || self.layout.names.len() < 2 {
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
            (cells.count() >= self.layout.names.len())
                .then(|| if shape.contains(&b'0') { shape } else { vec![b'a'; first.len()] })
        };
        shape(self.taken.get(self.taken.len() - 1)).is_some_and(|last| Some(last) == shape(self.taken.get(0)))
    }
}
