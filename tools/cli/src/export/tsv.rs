//! TSV: one line a record, so no cell may hold a tab or a line break.

use std::io::Write;

use anyhow::{Context, Result, ensure};
use tunstore::Value;

use super::records::{Columns, Records};
use crate::terminal::say;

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

pub(super) fn write(records: &mut Records, with_header: bool, out: &mut dyn Write) -> Result<()> {
    let (columns, mut line, mut is_flattened) = (Columns::of(records.set), Vec::new(), false);
    let mut write_line = |id: &str, cells: &mut dyn Iterator<Item = &[u8]>| {
        line.clear();
        for (name, cell) in columns.names.iter().zip(cells) {
            let pushed = push_cell(&mut line, cell, with_header);
            pushed.map_err(|cause| {
                anyhow::anyhow!(
                    "the field {name:?} of {id:?} {cause}, which TSV cannot carry; use --format jsonl or parquet"
                )
            })?;
        }
        line.pop();
        line.push(b'\n');
        anyhow::Ok(out.write_all(&line)?)
    };
    if with_header {
        write_line("the header", &mut columns.names.iter().map(|name| name.as_bytes()))?;
    }
    records.for_each(|_, record| {
        let mut cells = columns.values(record).into_iter().map(|value| {
            is_flattened |= !matches!(value, Some(Value::Bytes(_)));
            value.map_or(&[][..], Value::as_bytes)
        });
        write_line(record.id, &mut cells)
    })?;
    if is_flattened {
        say("warning: TSV has only strings: absent fields were written empty, and JSON values as their text");
    }
    Ok(())
}
