//! Records that are JSON lists: the turns of a conversation, or the cells of a row such as `["d0", "some text"]`.

use super::record::push_member;
use crate::error::Cause;
use crate::field::as_string;
use crate::ingest::formats::table::{Columns, Rows};
use crate::ingest::object::{Nesting, object_of, parts};
use crate::ingest::roles::{is_speaker, is_speaker_key};
use crate::ingest::sink::Sink;
use crate::util::strings::Strings;

/// Whether an object says who speaks, as a turn of a conversation does.
pub(super) fn is_turn(object: &[u8]) -> bool {
    parts(object).any(|part| is_speaker_key(&part.key) && as_string(part.value).is_some_and(|name| is_speaker(&name)))
}

/// Whether a list is one record, by its first item. A list of other objects holds several.
pub(super) fn is_record(list: &[u8]) -> bool {
    parts(list).next().is_some_and(|first| !first.value.starts_with(b"{") || is_turn(first.value))
}

/// How the lists of a file become objects.
pub(super) enum Lists {
    Turns,
    /// They differ in length, so each is one text.
    Whole,
    /// `seen` counts the lists, as the first may be a header.
    Cells {
        columns: Columns,
        seen: u64,
    },
}

/// The lists that follow each other from the start of some JSON.
fn first_lists(mut json: &[u8]) -> Vec<&[u8]> {
    let mut lists = Vec::new();
    while lists.len() < Rows::JUDGED && json.starts_with(b"[") {
        let Some(end) = Nesting::default().find_end(json) else { break };
        lists.push(&json[..end]);
        let rest = json[end..].trim_ascii_start();
        json = rest.strip_prefix(b",").unwrap_or(rest).trim_ascii_start();
    }
    lists
}

/// The bytes that are not white space.
fn count_marks(json: &[u8]) -> usize {
    json.iter().filter(|byte| !byte.is_ascii_whitespace()).count()
}

impl Lists {
    /// `start` is the file from its first list on.
    pub(super) fn new(start: &[u8], sink: &mut Sink) -> Self {
        if parts(start).next().is_some_and(|first| is_turn(first.value)) {
            return Self::Turns;
        }
        let mut rows = Vec::new();
        for (number, list) in (1..).zip(first_lists(start)) {
            let mut cells = Strings::default();
            parts(list).for_each(|cell| cells.push(as_string(cell.value).as_deref().unwrap_or(cell.value)));
            rows.push((number, cells));
        }
        let rows = Rows::new(rows);
        if 2 * rows.regular <= rows.rows.len() {
            sink.remark("each list is a document, kept as JSON".to_owned());
            return Self::Whole;
        }
        let columns = Columns::new(&rows, false, sink.options, sink.wanted);
        let header = if columns.header_line.is_some() { "a header" } else { "no header" };
        sink.remark(format!("each list is a row of a table, with {header} and {} columns", columns.names.len()));
        columns.report_plan(&rows, sink);
        Self::Cells { columns, seen: 0 }
    }

    /// The object for the next list, or why there is none. A header has none either.
    pub(super) fn object_of(&mut self, list: &[u8]) -> Result<Option<Vec<u8>>, Cause> {
        let (columns, seen) = match self {
            _ if !list.starts_with(b"[") => return Err("it is no list, though the first records are".into()),
            Self::Turns => return Ok(Some([b"{\"messages\":", list, b"}"].concat())),
            Self::Whole => return Ok(Some(object_of(list))),
            Self::Cells { columns, seen } => (columns, seen),
        };
        *seen += 1;
        if Some(*seen) <= columns.header_line {
            return Ok(None);
        }
        let mut object = vec![b'{'];
        let mut count = 0;
        let mut cell_marks = 0;
        for cell in parts(list) {
            push_member(&mut object, columns.names.get(count).map_or("", String::as_str), cell.value);
            count += 1;
            cell_marks += count_marks(cell.value);
        }
        // A cell that was missed would leave more than the commas and the brackets.
        let is_whole = list.ends_with(b"]") && cell_marks + count + 1 == count_marks(list);
        object.push(b'}');
        match columns.names.len() {
            expected if count != expected => Err(format!("the list has {count} values, not {expected}").into()),
            _ if !is_whole => Err("bad JSON: the values of a list have one comma between them".into()),
            _ => Ok(Some(object)),
        }
    }
}
