//! CSV, as RFC 4180 has it.

use std::io::Write;

use anyhow::{Result, ensure};

use super::cells::{Layout, write_rows};
use super::records::Records;

pub(super) fn write(records: &mut Records, layout: &Layout, out: &mut dyn Write) -> Result<()> {
    let mut dialect = csv::WriterBuilder::new();
    dialect.terminator(csv::Terminator::CRLF).buffer_capacity(512);
    write_rows(records, layout, out, &|text, id, names, cells| {
        for (name, cell) in names.iter().zip(cells) {
            ensure!(
                std::str::from_utf8(cell).is_ok(),
                "the field {name:?} of {id:?} is not UTF-8, which CSV cannot carry; --not-utf8 replace or skip goes on"
            );
        }
        let mut table = dialect.from_writer(text);
        table.write_record(cells)?;
        Ok(table.flush()?)
    })
}
