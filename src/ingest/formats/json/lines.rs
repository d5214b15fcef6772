//! JSON Lines: an object or a string a line, or the pairs of lines that Elasticsearch takes in bulk.

use super::record::deliver;
use crate::ingest::formats::lines::{BOM, Line, Lines};
use crate::ingest::object::{object_of, parts};
use crate::ingest::outcome::{Outcome, too_long};
use crate::ingest::row::Row;
use crate::ingest::sink::Sink;
use crate::ingest::stream::Stream;

pub(in crate::ingest::formats) fn read_lines(stream: Stream, sink: &mut Sink) -> Outcome {
    let mut first_lines =
        stream.head.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !line.is_empty());
    let first = first_lines.next().unwrap_or_default();
    if bulk_action(first).is_some() && first_lines.next().is_some_and(|second| bulk_action(second).is_none()) {
        return read_bulk(Lines::new(stream), sink);
    }
    let has_strings = first.starts_with(b"\"");
    Lines::new(stream).parse_each(sink, move || {
        let mut row = Row::default();
        move |line: &mut [u8], sink: &mut Sink| {
            let start = if line.starts_with(BOM) { BOM.len() } else { 0 };
            match line[start..].trim_ascii() {
                [] => Ok(()),
                string @ [b'"', .., b'"'] if has_strings => deliver(&mut object_of(string), None, &mut row, sink),
                _ => deliver(&mut line[start..], None, &mut row, sink),
            }
        }
    })
}

/// A line such as `{"index": {"_id": "7"}}`, which says what to do with the record in the next.
struct Action {
    name: String,
    id: Option<String>,
}

fn bulk_action(line: &[u8]) -> Option<Action> {
    let mut members = parts(line);
    let only =
        members.next().filter(|first| first.is_whole && first.value.starts_with(b"{") && members.next().is_none())?;
    let is_setting =
        |key: &str| key.starts_with('_') || ["routing", "pipeline", "version", "version_type"].contains(&key);
    if !["index", "create", "update", "delete"].contains(&&*only.key)
        || !parts(only.value).all(|part| is_setting(&part.key))
    {
        return None;
    }
    let id = parts(only.value).find(|part| part.key == "_id").map(|id| {
        serde_json::from_slice(id.value).unwrap_or_else(|_| String::from_utf8_lossy(id.value.trim_ascii()).into_owned())
    });
    Some(Action { name: only.key.into_owned(), id })
}

fn read_bulk(mut lines: Lines, sink: &mut Sink) -> Outcome {
    sink.remark("it is in Elasticsearch's bulk format, so each record has its id in the line before it".to_owned());
    let mut row = Row::default();
    let mut line = Vec::new();
    let mut waiting: Option<Action> = None;
    loop {
        line.clear();
        sink.position = lines.number + 1;
        match lines.append(&mut line)? {
            Line::End if waiting.is_some() => {
                return sink.reject("the file ends after a bulk action, without its record");
            }
            Line::End => return Ok(()),
            Line::TooLong => {
                waiting = None;
                sink.reject(too_long())?;
            }
            Line::Read if line.trim_ascii().is_empty() => {}
            Line::Read => match (bulk_action(line.trim_ascii()), waiting.take()) {
                (Some(action), earlier) => {
                    if earlier.is_some() {
                        sink.reject("the bulk action before this one has no record")?;
                    }
                    if action.name == "delete" {
                        sink.reject("it is a bulk action that deletes a record, which a build does not apply")?;
                    } else {
                        waiting = Some(action);
                    }
                }
                (None, None) => sink.reject("a bulk action such as {\"index\": …} should stand here")?,
                (None, Some(action)) if action.name == "update" => {
                    sink.reject("it is a bulk action that updates a record, which a build does not apply")?;
                }
                (None, Some(action)) => deliver(&mut line, action.id.as_deref(), &mut row, sink)?,
            },
        }
    }
}
