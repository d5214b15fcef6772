//! Whether a table has a header, and what its columns are. Sheets share this with TSV and CSV.

use crate::ingest::Options;
use crate::ingest::roles::{Wanted, are_labels, is_prose};
use crate::strings::Strings;

/// The header may lie below this many rows of title.
const TITLE_ROWS: usize = 20;

/// The first rows that are not blank.
pub(in crate::ingest::formats) struct Rows {
    /// Each with the number of its last line.
    pub rows: Vec<(u64, Strings)>,
    /// The commonest number of cells, and how many rows have it.
    pub width: usize,
    pub regular: usize,
}

fn is_digits(cell: &[u8]) -> bool {
    !cell.is_empty() && cell.iter().all(u8::is_ascii_digit)
}

fn is_number(cell: &[u8]) -> bool {
    cell.iter().any(u8::is_ascii_digit)
        && std::str::from_utf8(cell).is_ok_and(|cell| cell.trim().parse::<f64>().is_ok())
}

/// Whether nine in ten of the cells are so.
fn mostly(cells: &[&[u8]], is_so: impl Fn(&[u8]) -> bool) -> bool {
    !cells.is_empty() && 10 * cells.iter().filter(|cell| is_so(cell)).count() >= 9 * cells.len()
}

fn half(cells: &[&[u8]], is_so: impl Fn(&[u8]) -> bool) -> bool {
    !cells.is_empty() && 2 * cells.iter().filter(|cell| is_so(cell)).count() >= cells.len()
}

/// Above 0 if a cell differs from those below it as a name would, and below 0 if it is like them.
fn vote(first: &[u8], below: &[&[u8]]) -> i32 {
    let has_digit = |cell: &[u8]| cell.iter().any(u8::is_ascii_digit);
    let has_space = |cell: &[u8]| cell.trim_ascii().contains(&b' ');
    let is_address = |cell: &[u8]| cell.starts_with(b"http://") || cell.starts_with(b"https://");
    let is_word = !has_space(first) && !is_prose(first) && first.len() <= 64;
    type IsKind<'a> = &'a dyn Fn(&[u8]) -> bool;
    let kinds: [IsKind; 3] = [&is_number, &is_address, &|cell| has_digit(cell) && !has_space(cell)];
    match kinds.iter().find(|is_kind| mostly(below, is_kind)) {
        _ if first.is_empty() || below.is_empty() => 0,
        Some(is_kind) if is_kind(first) => -2,
        Some(_) => 2,
        None if below.contains(&first) || is_number(first) => -2,
        None if is_prose(first) => -2 * i32::from(half(below, has_space)),
        None if is_word && mostly(below, is_prose) => 1,
        None if has_space(first) && half(below, has_space) => -1,
        None if below.iter().all(|cell| cell.len() == first.len()) => -1,
        None => i32::from(are_labels(below)),
    }
}

impl Rows {
    pub(in crate::ingest::formats) const JUDGED: usize = 200;

    pub(in crate::ingest::formats) fn new(rows: Vec<(u64, Strings)>) -> Self {
        let mut widths: Vec<_> = rows.iter().map(|(_, row)| row.len()).collect();
        widths.sort_unstable();
        let (regular, width) =
            widths.chunk_by(|a, b| a == b).map(|same| (same.len(), same[0])).max().unwrap_or_default();
        Self { rows, width, regular }
    }

    /// The cells of a column that are not empty, from a row on, in the rows of a width.
    fn column(&self, column: usize, from: usize, width: usize) -> Vec<&[u8]> {
        let rows = self.rows[from..].iter().filter(|(_, row)| row.len() == width);
        rows.map(|(_, row)| row.get(column)).filter(|cell| !cell.is_empty()).collect()
    }

    /// How much a row looks like the names of those below it.
    fn votes(&self, row: usize) -> i32 {
        let cells = &self.rows[row].1;
        cells.iter().enumerate().map(|(column, cell)| vote(cell, &self.column(column, row + 1, cells.len()))).sum()
    }

    /// The first row that has a known name in it, if all above it could be a title.
    pub(super) fn named_header(&self, wanted: &Wanted) -> Option<usize> {
        let is_known = |cell: &[u8]| {
            std::str::from_utf8(cell)
                .is_ok_and(|name| wanted.could_be_text(name.trim()) || wanted.could_be_id(name.trim()))
        };
        let is_header = |row: &Strings| {
            row.iter().any(is_known) && !row.iter().any(is_digits) && (row.len() > 1 || self.width == 1)
        };
        let header = self.rows.iter().take(TITLE_ROWS).position(|(_, row)| is_header(row))?;
        let filled = |row: &Strings| row.iter().filter(|cell| !cell.is_empty()).count();
        let names = &self.rows[header].1;
        let is_title = |row: &Strings| row.len() != names.len() || filled(row) < filled(names);
        // A label or a short text may be such a word too.
        let is_data = names.iter().filter(|cell| is_known(cell)).count() == 1 && self.votes(header) < -2;
        (self.rows[..header].iter().all(|(_, row)| is_title(row)) && !is_data).then_some(header)
    }

    /// The first row of the usual width that is more than a title.
    fn first_full(&self) -> Option<usize> {
        let is_full = |row: &Strings| {
            row.len() == self.width && row.iter().filter(|cell| !cell.is_empty()).count() >= self.width.min(2)
        };
        self.rows.iter().take(TITLE_ROWS).position(|(_, row)| is_full(row)).or((!self.rows.is_empty()).then_some(0))
    }

    /// The row that names the columns. `is_usual` settles a tie, for a format that has one as a rule.
    pub(super) fn header(&self, wanted: &Wanted, is_usual: bool) -> Option<usize> {
        let is_header = |&row: &usize| match self.votes(row) {
            0 => is_usual && !self.rows[row].1.iter().any(is_digits),
            votes => votes > 0,
        };
        self.named_header(wanted).or_else(|| self.first_full().filter(is_header))
    }
}

pub(in crate::ingest::formats) struct Columns {
    /// The last line of the header, if there is one.
    pub header_line: Option<u64>,
    /// Empty for a column that the header leaves unnamed.
    pub given: Vec<String>,
    pub names: Vec<String>,
    /// The column to take as the text if none has a usual name.
    pub longest: usize,
}

impl Columns {
    pub(in crate::ingest::formats) fn new(
        rows: &Rows,
        is_header_usual: bool,
        options: &Options,
        wanted: &Wanted,
    ) -> Self {
        let header = match options.header {
            Some(false) => None,
            Some(true) => rows.named_header(wanted).or_else(|| rows.first_full()),
            None => rows.header(wanted, is_header_usual && options.columns.is_none()),
        };
        let names_in = |header: usize| {
            rows.rows[header].1.iter().map(|name| String::from_utf8_lossy(name).trim().to_owned()).collect()
        };
        let named: Option<Vec<String>> = options.columns.clone().or_else(|| header.map(names_in));
        let width = named.as_ref().map_or(rows.width, Vec::len);
        let data: Vec<_> =
            (0..width).map(|column| rows.column(column, header.map_or(0, |header| header + 1), width)).collect();
        let longest_of = |columns: &mut dyn Iterator<Item = usize>| {
            columns.max_by_key(|&column| data[column].iter().map(|cell| cell.len()).sum::<usize>()).unwrap_or(0)
        };
        let numbered = |column: usize| format!("column{}", column + 1);
        let (given, longest) = match named {
            Some(names) => {
                let longest = longest_of(&mut (0..width).filter(|&column| !wanted.could_be_id(&names[column])));
                (names, longest)
            }
            None => {
                let is_given = |given: &Option<String>| given.as_ref().is_some_and(|name| name.starts_with("column"));
                let has_id = width > 1
                    && !is_given(&wanted.id)
                    && wanted.text.as_deref() != Some("column1")
                    && (wanted.id.is_some() || could_be_ids(&data, longest_of(&mut (0..width)), wanted));
                let is_first_taken = has_id || wanted.id.as_deref() == Some("column1");
                let longest = longest_of(&mut (usize::from(is_first_taken)..width));
                let mut names: Vec<_> = (0..width).map(numbered).collect();
                if has_id {
                    names[0] = "id".to_owned();
                }
                if width > 0 && !is_given(&wanted.text) && wanted.id.as_ref() != Some(&names[longest]) {
                    names[longest] = "text".to_owned();
                }
                (names, longest)
            }
        };
        let names = given
            .iter()
            .enumerate()
            .map(|(column, name)| if name.is_empty() { numbered(column) } else { name.clone() })
            .collect();
        Self { header_line: header.map(|header| rows.rows[header].0), given, names, longest }
    }

    /// Why they cannot be fields, if two have one name.
    pub(in crate::ingest::formats) fn clash(&self) -> Option<String> {
        let mut sorted: Vec<_> = self.names.iter().collect();
        sorted.sort_unstable();
        let pair = sorted.windows(2).find(|pair| pair[0] == pair[1])?;
        Some(format!("two columns are named {:?}; rename them with --columns", pair[0]))
    }
}

/// Whether the first of some unnamed columns is neither prose nor the labels of a text.
fn could_be_ids(data: &[Vec<&[u8]>], longest: usize, wanted: &Wanted) -> bool {
    let has_space = |cell: &[u8]| cell.trim_ascii().contains(&b' ');
    let is_labelled = longest == 0 && data[1..].iter().all(|column| mostly(column, is_number) || are_labels(column));
    let is_text = half(&data[0], is_prose) || (is_labelled && half(&data[0], has_space));
    let is_beside_text = half(&data[longest], |cell| has_space(cell) || is_prose(cell));
    let is_label = are_labels(&data[0]) && is_beside_text && !wanted.keeps_one_duplicate;
    !is_text && !is_label
}
