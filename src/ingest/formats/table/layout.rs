//! A table's dialect and columns. The plan settles them once for all the shards, and each file then finds its own header.

use super::cells::{Dialect, Quoting};
use super::columns::Columns;
use super::dialect::{declared_delimiter, guess, is_from_spark, try_dialect};
use super::header::Rows;
use crate::ingest::Format;
use crate::ingest::formats::encoding::{Guess, decode};
use crate::ingest::settings::Settings;
use crate::ingest::stream::Stream;
use crate::ingest::stream::file_name::pattern;

pub(in crate::ingest) struct TableStart<'a> {
    pub name: &'a str,
    pub format: Format,
    pub head: &'a [u8],
    pub is_whole: bool,
}

/// The layout of each set of shards, which are files with the same name but for its numbers.
#[derive(Default)]
pub(in crate::ingest) struct Tables(Vec<Shards>);

struct Shards {
    pattern: String,
    files_seen: usize,
    dialect: Dialect,
    columns: Columns,
}

/// That of one file.
pub(super) struct Layout {
    pub dialect: Dialect,
    pub columns: Columns,
    /// The lines of title and header.
    pub lines_before_data: u64,
    pub first_rows: Rows,
    /// It has no header, and takes the names from that of another file.
    pub has_borrowed_names: bool,
}

/// A header is the rule in CSV, and the exception in TSV.
fn is_header_usual(dialect: Dialect, format: Format) -> bool {
    format == Format::Csv || dialect.delimiter != b'\t'
}

impl Tables {
    pub(in crate::ingest) fn new(starts: &[TableStart], settings: &Settings) -> Self {
        let mut all: Vec<Shards> = Vec::new();
        for first in starts {
            let own_pattern = pattern(first.name);
            if all.iter().all(|known| known.pattern != own_pattern) {
                let alike = starts.iter().filter(|start| pattern(start.name) == own_pattern);
                all.push(Shards::new(first, &alike.collect::<Vec<_>>(), settings));
            }
        }
        Self(all)
    }
}

impl Shards {
    fn new(first: &TableStart, starts: &[&TableStart], settings: &Settings) -> Self {
        let guesses: Vec<Guess> = starts.iter().map(|_| Guess::default()).collect();
        let mut texts = Vec::new();
        for (start, guess) in starts.iter().zip(&guesses) {
            let mut text = decode(Stream::of_head(start.head, start.is_whole), settings.encoding, guess);
            text.is_whole &= start.is_whole;
            texts.push(text);
        }
        let files: Vec<&Stream> = texts.iter().collect();
        let dialect = guess(&files, first.format, is_from_spark(first.name), settings);
        let trial = try_dialect(&files, dialect);
        // Among several files, a header that is in doubt would be in each.
        let is_usual = trial.repeats_first_row || (files.len() == 1 && is_header_usual(dialect, first.format));
        let columns = Columns::new(&trial.rows, is_usual, &settings.options, &settings.wanted);
        Self { pattern: pattern(first.name), files_seen: files.len(), dialect, columns }
    }

    /// The layout of a file as one of these shards. `None` if its rows do not fit them, or it has a header unlike theirs.
    fn layout_of(&self, stream: &Stream, own: Dialect, settings: &Settings) -> Option<Layout> {
        let mut dialect = self.dialect;
        let mut trial = try_dialect(&[stream], dialect);
        // The sampled files may have had no quotes to go by.
        if trial.badly_quoted > 0 || (own.quoting == Quoting::Backslashed && dialect.quoting == Quoting::Doubled) {
            dialect.quoting = own.quoting;
            trial = try_dialect(&[stream], dialect);
        }
        let rows = trial.rows;
        let header = rows.rows.iter().take(Rows::MOST_TITLES).find(|(_, row)| self.columns.is_header(row.iter()));
        let header_line = header.map(|(line, _)| *line);
        let has_other_header = || match self.columns.header_line {
            _ if settings.options.header.is_some() => settings.options.header == Some(true),
            Some(_) => rows.header(&settings.wanted, false).is_some(),
            None => rows.named_header(&settings.wanted).is_some(),
        };
        if rows.width != self.columns.names.len() || (header_line.is_none() && has_other_header()) {
            return None;
        }
        let has_borrowed_names = header_line.is_none() && self.columns.header_line.is_some();
        let columns = Columns { header_line, ..self.columns.clone() };
        Some(Layout { has_borrowed_names, ..Layout::of(stream, dialect, columns, rows) })
    }
}

impl Layout {
    fn of(stream: &Stream, dialect: Dialect, columns: Columns, first_rows: Rows) -> Self {
        let lines_before_data = columns.header_line.unwrap_or(declared_delimiter(&stream.head).is_some().into());
        Self { dialect, columns, lines_before_data, first_rows, has_borrowed_names: false }
    }

    pub(super) fn new(name: &str, stream: &Stream, format: Format, tables: &Tables, settings: &Settings) -> Self {
        let is_spark = is_from_spark(name);
        let dialect = guess(&[stream], format, is_spark, settings);
        let own_pattern = pattern(name);
        let shards = tables.0.iter().find(|shards| shards.pattern == own_pattern && shards.files_seen > 1);
        if let Some(layout) = shards.and_then(|shards| shards.layout_of(stream, dialect, settings)) {
            return layout;
        }
        let rows = try_dialect(&[stream], dialect).rows;
        let is_usual = is_header_usual(dialect, format) && !is_spark;
        let columns = Columns::new(&rows, is_usual, &settings.options, &settings.wanted);
        // `split` names its parts by letters. A file of any name goes on with a table whose text is in the same column.
        let goes_on_with = |shards: &&Shards| {
            columns.header_line.is_none()
                && shards.columns.header_line.is_some()
                && shards.dialect.delimiter == dialect.delimiter
                && shards.columns.longest == columns.longest
        };
        let borrowed =
            tables.0.iter().filter(goes_on_with).find_map(|shards| shards.layout_of(stream, dialect, settings));
        borrowed.unwrap_or_else(|| Self::of(stream, dialect, columns, rows))
    }
}

pub(in crate::ingest::formats) fn column_names(stream: &Stream, format: Format, settings: &Settings) -> Vec<String> {
    Layout::new("", stream, format, &Tables::default(), settings).columns.names
}
