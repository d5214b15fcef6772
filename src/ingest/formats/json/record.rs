//! Hands one JSON object on as a record.

use crate::ingest::object::parse;
use crate::ingest::outcome::Outcome;
use crate::ingest::row::Row;
use crate::ingest::sink::Sink;

/// Adds a member to the JSON of an object that has not been closed.
pub(super) fn push_member(object: &mut Vec<u8>, key: &str, value: &[u8]) {
    if object.trim_ascii_end() != b"{" {
        object.push(b',');
    }
    object.extend_from_slice(serde_json::Value::from(key).to_string().as_bytes());
    object.push(b':');
    object.extend_from_slice(value);
}

/// `key` is the record's name, where the file gives it outside the record. `row` is reused from record to record.
pub(super) fn deliver(record: &mut [u8], key: Option<&str>, row: &mut Row, sink: &mut Sink) -> Outcome {
    if read_record(record, key, row, sink)? { sink.accept(row) } else { Ok(()) }
}

/// Fills `row`, or rejects the record and returns false.
#[inline]
pub(super) fn read_record(record: &mut [u8], key: Option<&str>, row: &mut Row, sink: &mut Sink) -> Outcome<bool> {
    match parse(record, row) {
        Ok(replaced) => sink.lone_surrogates += replaced,
        Err(cause) => return sink.reject(cause).map(|()| false),
    }
    if let Some(key) = key {
        sink.wanted.add_key(row, key);
    }
    Ok(true)
}
