//! Works out a table's delimiter and quoting from its first rows.

use super::cells::{Cells, Split};
use super::columns::{Columns, Rows};
use crate::ingest::formats::lines::terminator;
use crate::ingest::roles::Wanted;
use crate::ingest::stream::Stream;
use crate::ingest::{Format, Options};

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

pub(super) struct Layout {
    pub delimiter: u8,
    pub quoting: bool,
    /// The lines of title and header.
    pub lines_before_data: u64,
    pub columns: Columns,
}

/// Excel's way to name the delimiter in a first line of its own.
fn declared_delimiter(head: &[u8]) -> Option<u8> {
    if let [b's', b'e', b'p', b'=', delimiter, b'\r' | b'\n', ..] = head { Some(*delimiter) } else { None }
}

/// The first rows under one delimiter, and how many of them have sound and unsound quotes.
fn split(stream: &Stream, delimiter: u8, quoting: bool) -> (Rows, [usize; 2]) {
    let end = terminator(&stream.head);
    // A line that the head cuts short would mislead, unless it is the only one.
    let whole_lines = if stream.is_whole { None } else { memchr::memrchr(end, &stream.head) };
    let lines = stream.head[..whole_lines.map_or(stream.head.len(), |at| at + 1)].split_inclusive(|&byte| byte == end);
    let (mut rows, mut cells, mut split) = (Vec::new(), Cells::default(), Split::Whole);
    let (mut well_quoted, mut badly_quoted) = (0, 0);
    for (number, line) in (1..).zip(lines).skip(declared_delimiter(&stream.head).is_some().into()) {
        split = cells.feed(line, delimiter, quoting);
        match split {
            Split::Open => continue,
            Split::StrayQuote => badly_quoted += 1,
            Split::Whole if cells.is_blank() => {}
            Split::Whole => {
                well_quoted += usize::from(cells.quoted > 0);
                rows.push((number, cells.all.clone()));
            }
        }
        cells.clear();
        if rows.len() == Rows::JUDGED {
            break;
        }
    }
    (Rows::new(rows), [well_quoted, badly_quoted + usize::from(split == Split::Open && stream.is_whole)])
}

/// The format of an input whose name says nothing, if it is plainly a table.
pub(in crate::ingest::formats) fn recognise(stream: &Stream, wanted: &Wanted) -> Option<Format> {
    let has_names = |rows: &Rows| {
        rows.width > 1
            && rows.rows.len() > 1
            && 2 * rows.regular > rows.rows.len()
            && rows.named_header(wanted).is_some()
    };
    let tabbed = split(stream, b'\t', false).0;
    let is_id = |cell: &[u8]| (1..=256).contains(&cell.len()) && !cell.contains(&0);
    let is_regular = 10 * tabbed.regular >= 9 * tabbed.rows.len()
        && tabbed.rows.iter().all(|(_, row)| is_id(row.get(0)) || row.len() == 1);
    if (tabbed.width > 1 && is_regular) || has_names(&split(stream, b'\t', true).0) {
        return Some(Format::Tsv);
    }
    DELIMITERS.into_iter().any(|delimiter| has_names(&split(stream, delimiter, true).0)).then_some(Format::Csv)
}

impl Layout {
    pub(super) fn new(stream: &Stream, format: Format, options: &Options, wanted: &Wanted) -> Self {
        let fit = |delimiter: &u8| {
            let rows = split(stream, *delimiter, true).0;
            (rows.width > 1 && rows.named_header(wanted).is_some(), rows.width > 1, rows.regular, rows.width)
        };
        let guessed = || if format == Format::Tsv { Some(b'\t') } else { DELIMITERS.into_iter().rev().max_by_key(fit) };
        let delimiter = options.delimiter.or(declared_delimiter(&stream.head)).or_else(guessed).unwrap_or(b',');

        let (quoted, [well_quoted, badly_quoted]) = split(stream, delimiter, true);
        let is_named = options.header.unwrap_or_else(|| quoted.header(wanted, false).is_some());
        let quoting =
            options.quoting.unwrap_or(format == Format::Csv || (is_named && well_quoted >= 10 * badly_quoted));
        let rows = if quoting { quoted } else { split(stream, delimiter, false).0 };
        let columns = Columns::new(&rows, format == Format::Csv, options, wanted);
        let lines_before_data = columns.header_line.unwrap_or(declared_delimiter(&stream.head).is_some().into());
        Self { delimiter, quoting, lines_before_data, columns }
    }
}
