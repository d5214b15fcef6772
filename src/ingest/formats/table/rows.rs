//! Reads the rows of TSV and CSV.

use std::collections::VecDeque;
use std::sync::Arc;

use super::cells::{Cells, Dialect, Quoting, Split};
use super::columns::Columns;
use super::dialect::{NO_DELIMITER, try_dialect};
use super::layout::{Layout, Tables};
use super::stray_quote::{Suspicion, Verdict};
use crate::error::{Cause, cause};
use crate::ingest::formats::lines::{Line, Lines};
use crate::ingest::outcome::{Outcome, not_utf8, too_long};
use crate::ingest::row::Row;
use crate::ingest::sink::Sink;
use crate::ingest::stream::Stream;
use crate::ingest::{Format, MAX_RECORD_BYTES};
use crate::util::strings::Strings;
use crate::util::text::{count, is_utf8};

/// A table in which a row may have several lines.
struct QuotedTable<'a> {
    dialect: Dialect,
    width: usize,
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
    has_warned: bool,
    /// Whether the first rows have the right width if quotes are text.
    fits_without_quotes: bool,
}

fn describe(layout: &Layout) -> String {
    let header = match layout.columns.header_line {
        Some(_) => "a header",
        None if layout.has_borrowed_names => "no header, so the names are those of the other files",
        None => "no header",
    };
    let columns = match layout.dialect.delimiter {
        NO_DELIMITER => "one column".to_owned(),
        delimiter => format!("{} columns parted by {:?}", layout.columns.names.len(), char::from(delimiter)),
    };
    let cells = match layout.dialect.quoting {
        Quoting::Literal => "literal cells",
        Quoting::Doubled => "quoted cells",
        Quoting::Backslashed => "quoted cells with backslash escapes",
    };
    format!("{header}, {columns}, {cells}")
}

/// Whether a file that is read as literal has every sign of having been written with quotes.
fn looks_quoted(stream: &Stream, dialect: Dialect) -> bool {
    let is_sound = |quoting| {
        let trial = try_dialect(&[stream], Dialect { quoting, ..dialect });
        trial.well_quoted > 0 && trial.badly_quoted == 0
    };
    let has = |escape: &[u8]| memchr::memmem::find(&stream.head, escape).is_some();
    (has(b"\"\"") && is_sound(Quoting::Doubled)) || (has(b"\\\"") && is_sound(Quoting::Backslashed))
}

pub(in crate::ingest::formats) fn read(stream: Stream, format: Format, tables: &Tables, sink: &mut Sink) -> Outcome {
    let layout = Layout::new(&sink.source().name, &stream, format, tables, sink.settings);
    let dialect = layout.dialect;
    let doubts_quotes = sink.options.quoting.is_none();
    if !layout.columns.names.is_empty() {
        sink.remark(describe(&layout));
    }
    if doubts_quotes && dialect.quoting == Quoting::Literal && looks_quoted(&stream, dialect) {
        let doubt =
            "warning: its quotes are kept as text, though they look as CSV writes them; --quoting yes takes them off";
        sink.remark(doubt.to_owned());
    }
    if let Some(cause) = layout.columns.clash() {
        return Err(sink.refuse(cause));
    }
    layout.columns.report_plan(&layout.first_rows, sink);

    let literal = try_dialect(&[&stream], Dialect { quoting: Quoting::Literal, ..dialect }).rows;
    let mut data = literal.rows.iter().filter(|(line, _)| *line > layout.lines_before_data);
    let fits_without_quotes = data.all(|(_, row)| row.len() == layout.columns.names.len());
    let mut lines = Lines::new(stream);
    while lines.number < layout.lines_before_data {
        lines.append(&mut Vec::new())?;
    }
    if dialect.quoting == Quoting::Literal {
        return read_literal(lines, dialect, layout.columns.into(), sink);
    }
    let mut table = QuotedTable {
        dialect,
        width: layout.columns.names.len(),
        lines,
        taken: Strings::default(),
        returned: VecDeque::new(),
        cells: Cells::default(),
        doubts_quotes,
        may_turn_literal: doubts_quotes && format == Format::Tsv && dialect.delimiter == b'\t',
        has_warned: false,
        fits_without_quotes,
    };
    let mut row = Row::default();
    loop {
        sink.position = table.lines.number + 1 - table.returned.len() as u64;
        match table.next_row(sink)? {
            None => return Ok(()),
            Some(Err(cause)) => sink.reject(cause)?,
            Some(Ok(())) => deliver(&table.cells, &layout.columns, table.dialect, &mut row, sink)?,
        }
    }
}

/// Each line is a row, so any thread can read any of them.
fn read_literal(lines: Lines, dialect: Dialect, columns: Arc<Columns>, sink: &mut Sink) -> Outcome {
    lines.parse_each(sink, move || {
        let columns = columns.clone();
        let mut cells = Cells::default();
        let mut row = Row::default();
        move |line: &mut [u8], sink: &mut Sink| {
            cells.clear();
            cells.feed_literal(line, dialect.delimiter);
            deliver(&cells, &columns, dialect, &mut row, sink)
        }
    })
}

/// It names a flag only where that could make the row fit.
fn wrong_width(cells: &Cells, columns: &Columns, dialect: Dialect, sink: &Sink) -> Cause {
    let found = cells.all.len();
    let expected = columns.names.len();
    let fault = format!("it has {}, not {expected}", count(found as u64, "column"));
    let options = sink.options;
    let mut quoted = Cells::default();
    let line = cells.all.iter().collect::<Vec<_>>().join(&dialect.delimiter);
    let split = quoted.feed(&line, Dialect { quoting: Quoting::Doubled, ..dialect });
    let needs_quotes = split == Split::Open || (split == Split::Whole && quoted.all.len() == expected);
    if dialect.quoting == Quoting::Literal && needs_quotes {
        cause!("{fault}; {QUOTING_YES} lets a cell be in quotes"; QUOTING_YES)
    } else if options.columns.is_some() {
        cause!("{fault}; {COLUMNS} must name each column"; COLUMNS)
    } else if options.delimiter.is_some() {
        cause!("{fault}; see {DELIMITER}"; DELIMITER)
    } else {
        fault.into()
    }
}

fn deliver(cells: &Cells, columns: &Columns, dialect: Dialect, row: &mut Row, sink: &mut Sink) -> Outcome {
    if cells.is_blank() || !columns.is_data(cells.all.iter(), sink)? {
        return Ok(());
    }
    let found = cells.all.len();
    let expected = columns.names.len();
    let is_padded = found > expected && cells.all.iter().skip(expected).all(<[u8]>::is_empty);
    if found != expected && !is_padded {
        return sink.reject(wrong_width(cells, columns, dialect, sink));
    } else if !cells.all.iter().all(is_utf8) {
        return sink.reject(not_utf8());
    }
    row.clear();
    for ((name, given), cell) in columns.names.iter().zip(&columns.given).zip(cells.all.iter()) {
        // Spreadsheets save columns that were only ever formatted.
        if !given.is_empty() || !cell.is_empty() {
            row.push(name, cell);
        }
    }
    sink.accept(row)
}

impl QuotedTable<'_> {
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
    fn next_row(&mut self, sink: &mut Sink) -> Outcome<Option<Result<(), Cause>>> {
        self.taken.bytes.clear();
        self.taken.ends.clear();
        self.cells.clear();
        let mut split = Split::Open;
        let mut suspicion = None;
        let mut is_suspected = false;
        while split == Split::Open {
            split = match self.take_line()? {
                Line::Read => self.cells.feed(self.taken.get(self.taken.len() - 1), self.dialect),
                Line::End if self.taken.len() == 0 => return Ok(None),
                Line::End => Split::StrayQuote,
                Line::TooLong => return Ok(Some(Err(too_long().into()))),
            };
            if self.doubts_quotes && self.taken.len() > 1 && split != Split::StrayQuote {
                let start = || Suspicion::new(self.taken.get(0), self.dialect.delimiter, self.width);
                let suspicion = suspicion.get_or_insert_with(start);
                let is_whole = split == Split::Whole;
                split = self.judge(split, suspicion, sink);
                is_suspected = split == Split::StrayQuote && (!is_whole || self.cells.all.len() == self.width);
            }
        }
        if split == Split::StrayQuote {
            (1..self.taken.len()).rev().for_each(|line| self.returned.push_front(self.taken.get(line).to_vec()));
            if self.has_backslash_escapes() {
                return Ok(Some(Err(cause!(
                    "a quote in a cell has a backslash before it; {BACKSLASH_ESCAPES_YES} reads that";
                    BACKSLASH_ESCAPES_YES
                ))));
            } else if !self.may_turn_literal {
                return Ok(Some(Err(self.stray_quote(is_suspected))));
            }
            self.dialect.quoting = Quoting::Literal;
            self.cells.clear();
            self.cells.feed(self.taken.get(0), self.dialect);
        }
        self.may_turn_literal &= self.cells.quoted == 0;
        Ok(Some(Ok(())))
    }

    /// `is_suspected` says that the quotes are sound so far, and only seem to have swallowed some rows.
    fn stray_quote(&self, is_suspected: bool) -> Cause {
        let mut cause = Cause::from("a quote is not closed at the end of its cell");
        let mut literal = Cells::default();
        literal.feed_literal(self.taken.get(0), self.dialect.delimiter);
        if literal.all.len() == self.width && self.fits_without_quotes {
            cause = cause!("{cause}; {QUOTING_NO} takes quotes as text"; cause, QUOTING_NO);
        }
        if is_suspected {
            cause = cause!("{cause}; {QUOTING_YES} lets a cell hold any lines"; cause, QUOTING_YES);
        }
        cause
    }

    /// Whether a row whose quotes are unsound would be sound in that dialect.
    fn has_backslash_escapes(&self) -> bool {
        let dialect = Dialect { quoting: Quoting::Backslashed, ..self.dialect };
        let mut cells = Cells::default();
        let mut splits = self.taken.iter().map(|line| cells.feed(line, dialect));
        let is_sound = splits.find(|&split| split != Split::Open) != Some(Split::StrayQuote);
        is_sound
            && self.dialect.quoting == Quoting::Doubled
            && memchr::memmem::find(self.taken.get(0), b"\\\"").is_some()
    }

    /// Looks at a further line of a row, and says whether the row goes on, is whole, or has a stray quote after all.
    fn judge(&mut self, split: Split, suspicion: &mut Suspicion, sink: &mut Sink) -> Split {
        suspicion.add(self.taken.get(self.taken.len() - 1));
        // Reading on in such a row is of no use, and could take all the file for each of its lines.
        let is_hopeless = split == Split::Open && self.cells.all.len() > 2 * self.width + 8;
        let cannot_wait = self.may_turn_literal || self.taken.bytes.len() > MAX_RECORD_BYTES / 2;
        if is_hopeless || (suspicion.has_line_like_first && cannot_wait) {
            return Split::StrayQuote;
        } else if split == Split::Open {
            return split;
        }
        match suspicion.verdict(self.cells.all.len()) {
            Verdict::Stray => return Split::StrayQuote,
            Verdict::Doubtful if !std::mem::replace(&mut self.has_warned, true) => sink.remark(format!(
                "warning: the quoted cell at line {} has lines that look like rows; --quoting yes confirms that they \
                 are its text, and --quoting no takes quotes as text",
                sink.position
            )),
            _ => {}
        }
        split
    }
}
