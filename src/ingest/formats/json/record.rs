//! Hands one JSON object on as a record.

use crate::ingest::object::parse;
use crate::ingest::outcome::Outcome;
use crate::ingest::row::Row;
use crate::ingest::sink::Sink;

/// `key` is the record's name, where the file gives it outside the record. `row` is reused from record to record.
pub(super) fn deliver(record: &mut [u8], key: Option<&str>, row: &mut Row, sink: &mut Sink) -> Outcome {
    match parse(record, row) {
        Ok(replaced) => sink.lone_surrogates += replaced,
        Err(cause) => return sink.reject(cause),
    }
    if let Some(key) = key {
        let own = row.fields().find(|field| sink.wanted.could_be_id(field.name)).map(|field| field.value.as_bytes());
        match own {
            None if !row.has("id") => row.push("id", key.as_bytes()),
            _ if own != Some(key.as_bytes()) && !row.has("key") => row.push("key", key.as_bytes()),
            _ => {}
        }
    }
    sink.accept(row)
}
