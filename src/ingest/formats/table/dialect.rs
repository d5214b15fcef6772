//! Works out the delimiter and the quoting of a table from the starts of its files.

use super::cells::{Cells, Dialect, Quoting, Split};
use super::header::Rows;
use crate::ingest::Format;
use crate::ingest::formats::lines::terminator;
use crate::ingest::roles::Wanted;
use crate::ingest::settings::Settings;
use crate::ingest::stream::Stream;
use crate::util::strings::Strings;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// The delimiter of a table with one column. It is no part of any text in UTF-8.
pub(super) const NO_DELIMITER: u8 = 0xfe;

/// The first rows of one or more files, as one dialect reads them.
pub(super) struct Trial {
    pub rows: Rows,
    /// How many rows have sound quotes, and how many unsound ones.
    pub well_quoted: usize,
    pub badly_quoted: usize,
    quoted_cells: usize,
    /// A later file begins with the same row as the first. That row is in `rows` only once.
    pub repeats_first_row: bool,
}

/// Excel's way to name the delimiter in a first line of its own.
pub(super) fn declared_delimiter(head: &[u8]) -> Option<u8> {
    if let [b's', b'e', b'p', b'=', delimiter, b'\r' | b'\n', ..] = head { Some(*delimiter) } else { None }
}

pub(super) fn try_dialect(files: &[&Stream], dialect: Dialect) -> Trial {
    let mut rows: Vec<(u64, Strings)> = Vec::new();
    let mut well_quoted = 0;
    let mut badly_quoted = 0;
    let mut quoted_cells = 0;
    let mut repeats_first_row = false;
    for file in files {
        let end = terminator(&file.head);
        // A line that the head cuts short would mislead, unless it is the only one.
        let last_end = if file.is_whole { None } else { memchr::memrchr(end, &file.head) };
        let lines = file.head[..last_end.map_or(file.head.len(), |at| at + 1)].split_inclusive(|&byte| byte == end);
        let rows_before = rows.len();
        let mut cells = Cells::default();
        let mut split = Split::Whole;
        for (number, line) in (1..).zip(lines).skip(declared_delimiter(&file.head).is_some().into()) {
            split = cells.feed(line, dialect);
            let is_first_again =
                rows.len() == rows_before && rows.first().is_some_and(|(_, first)| first.iter().eq(cells.all.iter()));
            match split {
                Split::Open => continue,
                Split::StrayQuote => badly_quoted += 1,
                Split::Whole if cells.is_blank() => {}
                Split::Whole if is_first_again => repeats_first_row = true,
                Split::Whole => {
                    well_quoted += usize::from(cells.quoted > 0);
                    quoted_cells += cells.quoted;
                    rows.push((number, cells.all.clone()));
                }
            }
            cells.clear();
            if rows.len() - rows_before == Rows::JUDGED {
                break;
            }
        }
        badly_quoted += usize::from(split == Split::Open && file.is_whole);
    }
    Trial { rows: Rows::new(rows), well_quoted, badly_quoted, quoted_cells, repeats_first_row }
}

/// The format of an input whose name says nothing, if it is plainly a table.
pub(in crate::ingest::formats) fn recognise(stream: &Stream, wanted: &Wanted) -> Option<Format> {
    let has_names = |delimiter| {
        let rows = try_dialect(&[stream], Dialect::new(delimiter, Quoting::Doubled)).rows;
        rows.width > 1
            && rows.rows.len() > 1
            && 2 * rows.regular > rows.rows.len()
            && rows.named_header(wanted).is_some()
    };
    let tabbed = try_dialect(&[stream], Dialect::new(b'\t', Quoting::Literal)).rows;
    let is_id = |cell: &[u8]| (1..=256).contains(&cell.len()) && !cell.contains(&0);
    let is_regular = 10 * tabbed.regular >= 9 * tabbed.rows.len()
        && tabbed.rows.iter().all(|(_, row)| is_id(row.get(0)) || row.len() == 1);
    if (tabbed.width > 1 && is_regular) || has_names(b'\t') {
        return Some(Format::Tsv);
    }
    DELIMITERS.into_iter().any(has_names).then_some(Format::Csv)
}

fn guess_delimiter(files: &[&Stream], wanted: &Wanted) -> u8 {
    let rows_with = |delimiter| {
        let is_padded = delimiter != b'\t' && is_padded(files, delimiter);
        let trials = [Quoting::Doubled, Quoting::Backslashed]
            .map(|quoting| try_dialect(files, Dialect { delimiter, quoting, is_padded }));
        let [doubled, backslashed] = trials;
        if backslashed.badly_quoted < doubled.badly_quoted { backslashed.rows } else { doubled.rows }
    };
    let trials = DELIMITERS.map(|delimiter| (delimiter, rows_with(delimiter)));
    let is_named = |rows: &Rows| rows.width > 1 && rows.named_header(wanted).is_some();
    let fit = |(_, rows): &&(u8, Rows)| (is_named(rows), rows.width > 1, rows.regular, rows.width);
    let Some((best, rows)) = trials.iter().rev().max_by_key(fit) else { return b',' };
    // One name above the rows is one column, whatever marks the rows have in their text.
    let Some((_, first)) = rows.rows.first().filter(|(_, first)| first.len() == 1 && !is_named(rows)) else {
        return *best;
    };
    let name = String::from_utf8_lossy(first.get(0));
    let has_no_comma = trials[0].1.rows.iter().all(|(_, row)| row.len() == 1);
    if wanted.could_be_text(name.trim()) {
        if has_no_comma { b',' } else { NO_DELIMITER }
    } else if has_no_comma && rows.header(wanted, false).is_none() {
        b','
    } else {
        *best
    }
}

/// Whether more cells are in sound quotes if spaces may stand around those. It must make the rows more regular, or else be
/// so in most of them, as a text may begin with a space and a quotation.
fn is_padded(files: &[&Stream], delimiter: u8) -> bool {
    let trial = |is_padded| try_dialect(files, Dialect { delimiter, quoting: Quoting::Doubled, is_padded });
    let plain = trial(false);
    let padded = trial(true);
    let is_in_most = 2 * padded.quoted_cells.saturating_sub(plain.quoted_cells) > padded.rows.rows.len();
    padded.badly_quoted <= plain.badly_quoted
        && padded.quoted_cells > plain.quoted_cells
        && (padded.rows.regular > plain.rows.regular || (is_in_most && padded.rows.regular == plain.rows.regular))
}

/// Whether a file is called as Spark calls its parts, such as `part-00000-<a UUID>-c000.csv`.
pub(super) fn is_from_spark(name: &str) -> bool {
    let own = name.rsplit(['/', '\\', ' ']).next().unwrap_or(name);
    let mut pieces = own.split(['-', '.']).map(str::len);
    own.starts_with("part-") && pieces.by_ref().skip(1).take(6).eq([5, 8, 4, 4, 4, 12])
}

/// `is_spark` says that the files have Spark's names, whose habits then settle what their starts leave open.
pub(super) fn guess(files: &[&Stream], format: Format, is_spark: bool, settings: &Settings) -> Dialect {
    let options = &settings.options;
    let declared = files.first().and_then(|file| declared_delimiter(&file.head));
    // A file that is called TSV and has no tab was saved with another delimiter.
    let is_tsv =
        format == Format::Tsv && (options.format.is_some() || files.iter().any(|file| file.head.contains(&b'\t')));
    let guessed = || if is_tsv { b'\t' } else { guess_delimiter(files, &settings.wanted) };
    let delimiter = options.delimiter.or(declared).unwrap_or_else(guessed);

    let is_padded = !is_tsv && options.quoting != Some(false) && is_padded(files, delimiter);
    let doubled = try_dialect(files, Dialect { delimiter, quoting: Quoting::Doubled, is_padded });
    let backslashed = try_dialect(files, Dialect { delimiter, quoting: Quoting::Backslashed, is_padded });
    let looks_backslashed = match backslashed.badly_quoted {
        0 if is_spark => true,
        bad => 10 * bad < doubled.badly_quoted,
    };
    let (quoting, trial) = match options.backslash_escapes.unwrap_or(looks_backslashed) {
        true => (Quoting::Backslashed, backslashed),
        false => (Quoting::Doubled, doubled),
    };
    let has_header = options.header.unwrap_or_else(|| trial.rows.header(&settings.wanted, false).is_some());
    let looks_quoted = (has_header || is_spark) && trial.well_quoted >= 10 * trial.badly_quoted;
    let is_quoted = options.quoting.unwrap_or(!is_tsv || looks_quoted || options.backslash_escapes == Some(true));
    Dialect { delimiter, quoting: if is_quoted { quoting } else { Quoting::Literal }, is_padded }
}
