//! TSV: one line a record, so no cell may hold a tab or a line break.

use std::io::Write;

use anyhow::{Context, Result, ensure};

use super::cells::{Layout, write_rows};
use super::records::Records;

/// With a header, readers take a cell that begins with a quote to be quoted, so such a cell is.
fn push_cell(line: &mut Vec<u8>, cell: &[u8], may_quote: bool) -> Result<()> {
    let text = std::str::from_utf8(cell).ok().context("is not UTF-8 (--not-utf8 replace or skip goes on)")?;
    ensure!(!text.contains(['\t', '\r', '\n']), "holds a tab or a line break");
    if may_quote && text.starts_with('"') {
        write!(line, "\"{}\"", text.replace('"', "\"\""))?;
    } else {
        line.extend_from_slice(cell);
    }
    line.push(b'\t');
    Ok(())
}

pub(super) fn write(records: &mut Records, layout: &Layout, out: &mut dyn Write) -> Result<()> {
    write_rows(records, layout, out, &|line, id, names, cells| {
        for (name, cell) in names.iter().zip(cells) {
            let pushed = push_cell(line, cell, layout.has_header);
            pushed.map_err(|cause| {
                anyhow::anyhow!(
                    "the field {name:?} of {id:?} {cause}, which TSV cannot carry; use --format jsonl, csv or parquet"
                )
            })?;
        }
        line.pop();
        line.push(b'\n');
        Ok(())
    })
}
