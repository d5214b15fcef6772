//! Works out a table's delimiter, quoting, header and columns from its first rows.

use super::cells::{Cells, Split};
use crate::ingest::lines::terminator;
use crate::ingest::roles::Wanted;
use crate::ingest::stream::Stream;
use crate::ingest::{Format, Options};
use crate::strings::Strings;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
const ROWS_JUDGED: usize = 200;
/// The header may lie below this many rows of title.
const TITLE_ROWS: usize = 20;

pub(super) struct Layout {
    pub delimiter: u8,
    pub quoting: bool,
    /// The lines of title and header.
    pub lines_before_data: u64,
    pub has_header: bool,
    /// Empty for a column that the header leaves unnamed.
    pub names: Vec<String>,
    pub longest: usize,
}

/// The first rows that are not blank, under one delimiter.
struct Rows {
    /// Each with the number of its last line.
    rows: Vec<(u64, Strings)>,
    /// The commonest number of cells, and how many rows have it.
    width: usize,
    regular: usize,
    well_quoted: usize,
    badly_quoted: usize,
}

fn is_number(cell: &[u8]) -> bool {
    !cell.is_empty() && cell.iter().all(u8::is_ascii_digit)
}

/// Excel's way to name the delimiter in a first line of its own.
fn declared_delimiter(head: &[u8]) -> Option<u8> {
    if let [b's', b'e', b'p', b'=', delimiter, b'\r' | b'\n', ..] = head { Some(*delimiter) } else { None }
}

impl Rows {
    fn new(stream: &Stream, delimiter: u8, quoting: bool) -> Self {
        let end = terminator(&stream.head);
        // A line that the head cuts short would mislead, unless it is the only one.
        let whole_lines = if stream.is_whole { None } else { memchr::memrchr(end, &stream.head) };
        let lines =
            stream.head[..whole_lines.map_or(stream.head.len(), |at| at + 1)].split_inclusive(|&byte| byte == end);
        let (mut found, mut cells) =
            (Self { rows: Vec::new(), width: 0, regular: 0, well_quoted: 0, badly_quoted: 0 }, Cells::default());
        let mut split = Split::Whole;
        for (number, line) in (1..).zip(lines).skip(declared_delimiter(&stream.head).is_some().into()) {
            split = cells.feed(line, delimiter, quoting);
            match split {
                Split::Open => continue,
                Split::StrayQuote => found.badly_quoted += 1,
                Split::Whole if cells.is_blank() => {}
                Split::Whole => {
                    found.well_quoted += usize::from(cells.quoted > 0);
                    found.rows.push((number, cells.all.clone()));
                }
            }
            cells.clear();
            if found.rows.len() == ROWS_JUDGED {
                break;
            }
        }
        found.badly_quoted += usize::from(split == Split::Open && stream.is_whole);
        let mut widths: Vec<_> = found.rows.iter().map(|(_, row)| row.len()).collect();
        widths.sort_unstable();
        (found.regular, found.width) =
            widths.chunk_by(|a, b| a == b).map(|same| (same.len(), same[0])).max().unwrap_or_default();
        found
    }

    /// The first row that has a known name in it, if all above it could be a title.
    fn named_header(&self, wanted: &Wanted) -> Option<usize> {
        let is_known = |cell: &[u8]| {
            std::str::from_utf8(cell)
                .is_ok_and(|name| wanted.could_be_text(name.trim()) || wanted.could_be_id(name.trim()))
        };
        let is_header = |row: &Strings| {
            row.iter().any(is_known) && !row.iter().any(is_number) && (row.len() > 1 || self.width == 1)
        };
        let header = self.rows.iter().take(TITLE_ROWS).position(|(_, row)| is_header(row))?;
        let filled = |row: &Strings| row.iter().filter(|cell| !cell.is_empty()).count();
        let is_title =
            |row: &Strings| row.len() != self.rows[header].1.len() || filled(row) < filled(&self.rows[header].1);
        self.rows[..header].iter().all(|(_, row)| is_title(row)).then_some(header)
    }

    /// The first row of the usual width that is more than a title.
    fn first_full(&self) -> usize {
        let is_full = |row: &Strings| {
            row.len() == self.width && row.iter().filter(|cell| !cell.is_empty()).count() >= self.width.min(2)
        };
        self.rows.iter().take(TITLE_ROWS).position(|(_, row)| is_full(row)).unwrap_or(0)
    }
}

/// The format of an input whose name says nothing, if it is plainly a table.
pub(in crate::ingest) fn recognise(stream: &Stream, wanted: &Wanted) -> Option<Format> {
    let has_names = |rows: &Rows| {
        rows.width > 1
            && rows.rows.len() > 1
            && 2 * rows.regular > rows.rows.len()
            && rows.named_header(wanted).is_some()
    };
    let tabbed = Rows::new(stream, b'\t', false);
    let is_id = |cell: &[u8]| (1..=256).contains(&cell.len()) && !cell.contains(&0);
    let is_regular = 10 * tabbed.regular >= 9 * tabbed.rows.len()
        && tabbed.rows.iter().all(|(_, row)| is_id(row.get(0)) || row.len() == 1);
    if (tabbed.width > 1 && is_regular) || has_names(&Rows::new(stream, b'\t', true)) {
        return Some(Format::Tsv);
    }
    DELIMITERS.into_iter().any(|delimiter| has_names(&Rows::new(stream, delimiter, true))).then_some(Format::Csv)
}

impl Layout {
    pub(super) fn new(stream: &Stream, format: Format, options: &Options, wanted: &Wanted) -> Self {
        let fit = |delimiter: &u8| {
            let rows = Rows::new(stream, *delimiter, true);
            (rows.width > 1 && rows.named_header(wanted).is_some(), rows.width > 1, rows.regular, rows.width)
        };
        let guessed = || if format == Format::Tsv { Some(b'\t') } else { DELIMITERS.into_iter().rev().max_by_key(fit) };
        let delimiter = options.delimiter.or(declared_delimiter(&stream.head)).or_else(guessed).unwrap_or(b',');

        let quoted = Rows::new(stream, delimiter, true);
        let is_named = options.header.unwrap_or_else(|| quoted.named_header(wanted).is_some());
        let looks_quoted = quoted.well_quoted >= 10 * quoted.badly_quoted;
        let quoting = options.quoting.unwrap_or(format == Format::Csv || (is_named && looks_quoted));
        let rows = if quoting { quoted } else { Rows::new(stream, delimiter, false) };

        let first_has_no_number =
            || rows.rows.get(rows.first_full()).is_some_and(|(_, row)| !row.iter().any(is_number));
        let has_header = options.header.unwrap_or_else(|| {
            is_named || (format == Format::Csv && options.columns.is_none() && first_has_no_number())
        });
        let header = has_header
            .then(|| rows.named_header(wanted).unwrap_or_else(|| rows.first_full()))
            .filter(|_| !rows.rows.is_empty());
        let width = options
            .columns
            .as_ref()
            .map(Vec::len)
            .or(header.map(|header| rows.rows[header].1.len()))
            .unwrap_or(rows.width);

        let data = &rows.rows[header.map_or(0, |header| header + 1)..];
        let total = |column: &usize| {
            data.iter().filter(|(_, row)| row.len() == width).map(|(_, row)| row.get(*column).len()).sum::<usize>()
        };
        let mut names = match (&options.columns, header) {
            (Some(names), _) => names.clone(),
            (None, Some(header)) => {
                rows.rows[header].1.iter().map(|name| String::from_utf8_lossy(name).trim().to_owned()).collect()
            }
            (None, None) => (1..=width).map(|number| format!("column{number}")).collect(),
        };
        let is_unnamed = options.columns.is_none() && header.is_none();
        let could_be_text =
            |column: &usize| if is_unnamed { *column > 0 || width == 1 } else { !wanted.could_be_id(&names[*column]) };
        let longest = (0..width).filter(could_be_text).max_by_key(total).unwrap_or(0);
        if is_unnamed && width > 0 {
            let is_given = |given: &Option<String>| given.as_ref().is_some_and(|name| name.starts_with("column"));
            if width > 1 && !is_given(&wanted.id) && wanted.text.as_deref() != Some("column1") {
                names[0] = "id".to_owned();
            }
            if !is_given(&wanted.text) && wanted.id.as_ref() != Some(&names[longest]) {
                names[longest] = "text".to_owned();
            }
        }
        let lines_before_data =
            header.map_or(declared_delimiter(&stream.head).is_some().into(), |header| rows.rows[header].0);
        Self { delimiter, quoting, lines_before_data, has_header, names, longest }
    }
}
