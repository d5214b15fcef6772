//! Records as rows of plain cells, for CSV and TSV.

use std::io::Write;

use anyhow::Result;
use tunstore::Value;

use super::records::{Columns, Records, Row};
use crate::terminal::{count, say};

pub(super) struct Layout {
    /// The format's name, for messages.
    pub format: &'static str,
    pub has_header: bool,
    pub escapes_formulas: bool,
}

/// A spreadsheet takes such a cell for a formula, and runs it.
fn looks_like_formula(cell: &[u8]) -> bool {
    matches!(cell, [b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r', ..])
}

/// Some rows as they are written.
#[derive(Default)]
struct Lines {
    text: Vec<u8>,
    /// Whether any cell was no string.
    is_flattened: bool,
    formulas: u64,
}

/// Appends a row, given its id, the columns' names and its cells. After an error the text may have grown.
type PushRow<'a> = dyn Fn(&mut Vec<u8>, &str, &[&str], &[&[u8]]) -> Result<()> + Sync + 'a;

pub(super) fn write_rows(
    records: &mut Records,
    layout: &Layout,
    out: &mut dyn Write,
    push_row: &PushRow,
) -> Result<()> {
    let columns = Columns::of(records);
    let push_values = |lines: &mut Lines, id: &str, values: Vec<Option<Value>>| {
        let mut escaped = Vec::new();
        let mut cells = Vec::new();
        for value in values {
            match value {
                Some(Value::Bytes(text)) if layout.escapes_formulas && looks_like_formula(text) => {
                    escaped.push((cells.len(), [b"'", text].concat()));
                }
                Some(Value::Bytes(text)) => lines.formulas += u64::from(text.starts_with(b"=")),
                _ => lines.is_flattened = true,
            }
            cells.push(value.map_or(&[][..], Value::as_bytes));
        }
        for (place, text) in &escaped {
            cells[*place] = text;
        }
        let start = lines.text.len();
        push_row(&mut lines.text, id, &columns.names, &cells).inspect_err(|_| lines.text.truncate(start))
    };
    let mut is_flattened = false;
    let mut formulas = 0;
    let mut write = |lines: Lines| {
        is_flattened |= lines.is_flattened;
        formulas += lines.formulas;
        Ok(out.write_all(&lines.text)?)
    };
    if layout.has_header {
        let mut header = Lines::default();
        push_values(&mut header, "the header", columns.names.iter().map(|&name| Some(name.into())).collect())?;
        write(header)?;
    }
    records.for_each(&|lines, row: &Row| push_values(lines, row.id(), columns.values(row)), write)?;
    let format = layout.format;
    if is_flattened {
        say(format_args!(
            "warning: {format} has only strings: absent fields were written empty, and JSON values as their text"
        ));
    }
    if formulas > 0 {
        let cells = count(formulas, "cell");
        say(format_args!("warning: a spreadsheet would run {cells} as a formula; --escape-formulas prevents that"));
    }
    Ok(())
}
