//! The names of a table's columns. Sheets share this with TSV and CSV.

use super::header::{Rows, half, is_number, mostly};
use crate::error::{Cause, cause};
use crate::ingest::Options;
use crate::ingest::event::LeftOut;
use crate::ingest::formats::lines::without_bom;
use crate::ingest::outcome::Outcome;
use crate::ingest::roles::{Content, Wanted, are_labels, is_prose};
use crate::ingest::sink::Sink;

/// A longer cell is not compared with the names.
const LONGEST_NAME: usize = 200;

#[derive(Clone)]
pub(in crate::ingest::formats) struct Columns {
    /// The last line of the header, if there is one.
    pub header_line: Option<u64>,
    /// Its cells, which `--columns` does not change.
    pub header: Vec<String>,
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
        let names_in = |header: usize| -> Vec<String> {
            rows.rows[header].1.iter().map(|name| String::from_utf8_lossy(name).trim().to_owned()).collect()
        };
        let named: Option<Vec<String>> = options.columns.clone().or_else(|| header.map(names_in));
        let width = named.as_ref().map_or(rows.width, Vec::len);
        let data: Vec<_> =
            (0..width).map(|column| rows.column(column, header.map_or(0, |header| header + 1), width)).collect();
        let has_prose = data.iter().any(|cells| half(cells, is_prose));
        let text_bytes = |column: usize| {
            let cells = &data[column];
            let is_wordless =
                has_prose && half(cells, |cell| matches!(Content::of(cell), Content::Data | Content::Token));
            if is_wordless { 0 } else { cells.iter().map(|cell| cell.len()).sum() }
        };
        let longest_of =
            |columns: &mut dyn Iterator<Item = usize>| columns.max_by_key(|&column| text_bytes(column)).unwrap_or(0);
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
        let header_line = header.map(|header| rows.rows[header].0);
        Self { header_line, header: header.map(names_in).unwrap_or_default(), given, names, longest }
    }

    /// Tells the sink of the likeliest text, and of the rows above the header.
    pub(in crate::ingest::formats) fn report_plan(&self, first_rows: &Rows, sink: &mut Sink) {
        sink.hint_text(self.names.get(self.longest).map(String::as_str));
        for (line, title) in first_rows.rows.iter().take_while(|(line, _)| Some(*line) < self.header_line) {
            sink.position = *line;
            sink.leave_out(LeftOut::note("a title above the header", title.bytes.len()));
        }
    }

    pub(super) fn is_header<'a>(&self, cells: impl Iterator<Item = &'a [u8]>) -> bool {
        let filled = self.header.iter().map(String::as_bytes).filter(|name| !name.is_empty());
        !self.header.is_empty() && cells.map(as_name).filter(|name| !name.is_empty()).eq(filled)
    }

    /// False for a row that repeats the header, as where files were joined. Any other header is an error.
    pub(in crate::ingest::formats) fn is_data<'a>(
        &self,
        cells: impl Iterator<Item = &'a [u8]> + Clone,
        sink: &mut Sink,
    ) -> Outcome<bool> {
        let is_name = |cell: &[u8]| {
            let Some(name) = std::str::from_utf8(cell).ok().filter(|name| name.len() <= LONGEST_NAME) else {
                return false;
            };
            self.header.iter().any(|own| own == name)
                || sink.wanted.could_be_id(name)
                || sink.wanted.could_be_text(name)
        };
        let mut names = cells.clone().map(as_name).filter(|name| !name.is_empty());
        // Nearly every row ends here, at its first cell.
        if sink.options.header == Some(false) || !names.clone().take(2).all(is_name) {
            return Ok(true);
        }
        let is_same = self.is_header(cells);
        match [names.next(), names.next()] {
            [Some(_), Some(_)] if is_same => sink.leave_out(LeftOut::note("a row that repeats the header", 0)),
            [Some(_), None] if is_same => {
                sink.remark("warning: a row is the same as the header, and is kept as a document".to_owned());
                return Ok(true);
            }
            [Some(first), Some(second)]
                if first != second && !is_number(first) && names.all(|name| !is_prose(name)) =>
            {
                return Err(sink.refuse(cause!(
                    "this row is the header of another table, so the rows below it do not fit the columns; \
                     give each table as a file of its own, or {HEADER_NO} with {COLUMNS} to read the row as \
                     data";
                    HEADER_NO, COLUMNS
                )));
            }
            _ => return Ok(true),
        }
        Ok(false)
    }

    /// Why they cannot be fields, if two have one name.
    pub(in crate::ingest::formats) fn clash(&self) -> Option<Cause> {
        let mut sorted: Vec<_> = self.names.iter().collect();
        sorted.sort_unstable();
        let pair = sorted.windows(2).find(|pair| pair[0] == pair[1])?;
        Some(cause!("two columns are named {:?}; rename them with {COLUMNS}", pair[0]; COLUMNS))
    }
}

fn as_name(cell: &[u8]) -> &[u8] {
    without_bom(cell).trim_ascii()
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
