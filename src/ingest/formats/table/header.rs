//! Whether a table has a header, judged by its first rows. Sheets share this with TSV and CSV.

use crate::ingest::roles::{Wanted, are_labels, is_prose};
use crate::util::strings::Strings;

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

pub(super) fn is_number(cell: &[u8]) -> bool {
    cell.iter().any(u8::is_ascii_digit)
        && std::str::from_utf8(cell).is_ok_and(|cell| cell.trim().parse::<f64>().is_ok())
}

/// Whether nine in ten of the cells are so.
pub(super) fn mostly(cells: &[&[u8]], is_so: impl Fn(&[u8]) -> bool) -> bool {
    !cells.is_empty() && 10 * cells.iter().filter(|cell| is_so(cell)).count() >= 9 * cells.len()
}

pub(super) fn half(cells: &[&[u8]], is_so: impl Fn(&[u8]) -> bool) -> bool {
    !cells.is_empty() && 2 * cells.iter().filter(|cell| is_so(cell)).count() >= cells.len()
}

/// Whether a cell is a sentence like those below it, down to its last mark. A survey's header has questions above answers.
fn is_like_the_sentences(first: &[u8], below: &[&[u8]]) -> bool {
    let last_mark = |cell: &[u8]| cell.trim_ascii().last().copied().filter(|last| b".?:".contains(last));
    let is_like = |cell: &[u8]| is_prose(cell) && last_mark(cell) == last_mark(first);
    is_prose(first) && half(below, is_like)
}

fn is_year(cell: &[u8]) -> bool {
    matches!(cell, [b'1', b'8' | b'9', _, _] | [b'2', b'0', _, _]) && is_digits(cell)
}

/// Such as `3/1/2024 10:00:00`.
fn is_time(cell: &[u8]) -> bool {
    let count = |is_so: fn(&u8) -> bool| cell.iter().filter(|byte| is_so(byte)).count();
    count(u8::is_ascii_digit) >= 6
        && count(u8::is_ascii_alphabetic) <= 5
        && cell.iter().any(|byte| b"/-:".contains(byte))
}

fn is_comment(row: &Strings) -> bool {
    row.iter().next().is_some_and(|first| first.starts_with(b"#") || first.starts_with(b"//"))
}

/// For each cell, whether it is part of a count such as 0, 1, 2. pandas gives such names to the columns of a matrix.
fn counted(cells: &Strings) -> Vec<bool> {
    let number = |cell: &[u8]| std::str::from_utf8(cell).ok().filter(|_| is_digits(cell))?.parse::<u32>().ok();
    let numbers: Vec<Option<u32>> = cells.iter().map(number).collect();
    let mut counted = Vec::new();
    for run in numbers.chunk_by(|a, b| a.is_some() && a.and_then(|a| a.checked_add(1)) == *b && b.is_some()) {
        counted.extend(run.iter().map(|_| run.len() >= 3 || (run.len() == 2 && run[0] == Some(0))));
    }
    counted
}

/// Above 0 if a cell differs from those below it as a name would, and below 0 if it is like them.
fn vote(first: &[u8], below: &[&[u8]]) -> i32 {
    let has_digit = |cell: &[u8]| cell.iter().any(u8::is_ascii_digit);
    let has_space = |cell: &[u8]| cell.trim_ascii().contains(&b' ');
    let is_address = |cell: &[u8]| cell.starts_with(b"http://") || cell.starts_with(b"https://");
    let is_word = !has_space(first) && !is_prose(first) && first.len() <= 64;
    type IsKind<'a> = &'a dyn Fn(&[u8]) -> bool;
    let is_mail = |cell: &[u8]| cell.contains(&b'@') && !has_space(cell);
    let is_code = |cell: &[u8]| has_digit(cell) && !has_space(cell);
    let kinds: [IsKind; 5] = [&is_number, &is_address, &is_mail, &is_code, &is_time];
    let is_question = |cell: &[u8]| cell.contains(&b'?');
    let are_answers = below.len() >= 3 && !below.iter().any(|cell| is_question(cell));
    match kinds.iter().find(|is_kind| mostly(below, is_kind)) {
        _ if first.is_empty() || below.is_empty() => 0,
        Some(is_kind) if is_kind(first) => -2,
        Some(_) => 2,
        None if is_question(first) && are_answers => 0,
        None if is_like_the_sentences(first, below) => -5,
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
    /// The header may lie below this many rows of title.
    pub(super) const MOST_TITLES: usize = 20;

    pub(in crate::ingest::formats) fn new(rows: Vec<(u64, Strings)>) -> Self {
        let mut widths: Vec<_> = rows.iter().map(|(_, row)| row.len()).collect();
        widths.sort_unstable();
        let (regular, width) =
            widths.chunk_by(|a, b| a == b).map(|same| (same.len(), same[0])).max().unwrap_or_default();
        let mut judged = Self { rows, width, regular };
        judged.pad_short_header();
        judged
    }

    /// R writes no name above the names of its rows, so its header has one cell fewer than they do. That gets an empty name.
    fn pad_short_header(&mut self) {
        let [(_, first), (_, second), ..] = &self.rows[..] else { return };
        if first.len() + 1 != self.width || second.len() != self.width || self.regular + 1 != self.rows.len() {
            return;
        }
        let is_name = |cell: &[u8]| !cell.is_empty() && !is_prose(cell) && !is_number(cell);
        // One name may be that of the only column, whatever marks its texts have.
        let are_numbered = || self.rows[1..].iter().all(|(_, row)| is_digits(row.get(0)));
        let has_names = first.iter().all(is_name) && !is_comment(first) && (first.len() > 1 || are_numbered());
        let has_header_below = self.votes(1) > 0 || (self.votes(1) == 0 && second.iter().all(is_name));
        if !has_names || has_header_below {
            return;
        }
        let mut padded = Strings::default();
        padded.push(b"");
        first.iter().for_each(|name| padded.push(name));
        let short = std::mem::replace(&mut self.rows[0].1, padded);
        if self.votes(0) < 0 {
            self.rows[0].1 = short;
        }
    }

    /// The cells of a column that are not empty, from a row on, in the rows of a width.
    pub(super) fn column(&self, column: usize, from: usize, width: usize) -> Vec<&[u8]> {
        let rows = self.rows[from..].iter().filter(|(_, row)| row.len() == width);
        rows.map(|(_, row)| row.get(column)).filter(|cell| !cell.is_empty()).collect()
    }

    /// How much a row looks like the names of those below it.
    fn votes(&self, row: usize) -> i32 {
        self.votes_on(row, row + 1)
    }

    /// As [`Rows::votes`], by the rows from `first_below` on.
    fn votes_on(&self, row: usize, first_below: usize) -> i32 {
        let cells = &self.rows[row].1;
        let has_years = cells.iter().filter(|cell| is_year(cell)).count() >= 2;
        let mut votes = 0;
        for (column, is_counted) in counted(cells).into_iter().enumerate() {
            let below = self.column(column, first_below, cells.len());
            if has_years && is_year(cells.get(column)) && !below.is_empty() && !below.iter().copied().any(is_year) {
                votes += 1;
            // A row of data may count up by chance, but then the rows below it have whole numbers too.
            } else if !is_counted || mostly(&below, is_digits) {
                votes += vote(cells.get(column), &below);
            }
        }
        votes
    }

    /// The first row that has a known name in it, if all above it could be a title.
    pub(super) fn named_header(&self, wanted: &Wanted) -> Option<usize> {
        let is_known = |cell: &[u8]| {
            std::str::from_utf8(cell)
                .is_ok_and(|name| wanted.could_be_text(name.trim()) || wanted.could_be_id(name.trim()))
        };
        let known_in = |row: &Strings| row.iter().filter(|cell| is_known(cell)).count();
        let has_numbers =
            |row: &Strings| row.iter().zip(counted(row)).any(|(cell, is_counted)| is_digits(cell) && !is_counted);
        let names_the_text = |number: usize, row: &Strings| {
            let column = row.iter().position(is_known).unwrap_or(0);
            // A row of data may have a number for its id, and such a word for its text.
            let could_be_data = column > 0 && row.iter().any(|cell| is_digits(cell) && !is_year(cell));
            number == 0 && !could_be_data && mostly(&self.column(column, number + 1, row.len()), is_prose)
        };
        let is_header = |number: usize, row: &Strings| match known_in(row) {
            0 => false,
            1 => (!has_numbers(row) || names_the_text(number, row)) && (row.len() > 1 || self.width == 1),
            _ => !is_digits(row.get(0)) || !has_numbers(row),
        };
        let header =
            (0..self.rows.len().min(Self::MOST_TITLES)).find(|&number| is_header(number, &self.rows[number].1))?;
        let filled = |row: &Strings| row.iter().filter(|cell| !cell.is_empty()).count();
        let names = &self.rows[header].1;
        let is_title = |number: usize| {
            let row = &self.rows[number].1;
            let is_unlike_data = known_in(names) > 1 && self.votes_on(number, header + 1) > 0;
            row.len() != names.len() || filled(row) < filled(names) || is_comment(row) || is_unlike_data
        };
        // A label or a short text may be such a word too.
        let is_data = known_in(names) == 1 && self.votes(header) < -2 && !names_the_text(header, names);
        ((0..header).all(is_title) && !is_data).then_some(header)
    }

    /// The first row of the usual width that is more than a title.
    pub(super) fn first_full(&self) -> Option<usize> {
        let is_full = |row: &Strings| {
            row.len() == self.width && row.iter().filter(|cell| !cell.is_empty()).count() >= self.width.min(2)
        };
        let mut full = (0..self.rows.len().min(Self::MOST_TITLES)).filter(|&number| is_full(&self.rows[number].1));
        // A header may be written as a comment too, so comments count as titles only above another header.
        let below_comments = full.clone().find(|&number| !is_comment(&self.rows[number].1));
        below_comments.filter(|&number| self.votes(number) > 0).or(full.next()).or((!self.rows.is_empty()).then_some(0))
    }

    /// The row that names the columns. `is_usual` settles a tie, for a format that has one as a rule.
    pub(super) fn header(&self, wanted: &Wanted, is_usual: bool) -> Option<usize> {
        // With no row below it, a sentence has nothing to be compared with. It is still far likelier to be data.
        let is_lone_text = |row: usize| row + 1 == self.rows.len() && self.rows[row].1.iter().any(is_prose);
        let is_header = |&row: &usize| match self.votes(row) {
            0 => is_usual && !self.rows[row].1.iter().any(is_digits) && !is_lone_text(row),
            votes => votes > 0,
        };
        self.named_header(wanted).or_else(|| self.first_full().filter(is_header))
    }
}
