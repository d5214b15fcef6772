//! Streams the records out of JSON: from arrays, and from inside an object of any size.

use super::beside::{LeftBehind, keys_of, report_no_records, steps_in};
use super::lists::Lists;
use super::parents::take_records;
use super::record::{deliver, read_record};
use super::scanner::Scanner;
use super::shape::{Shape, assignment_len, first_names, is_wrapper_key, longest_key, may_have_parallel_lists, shape};
use crate::error::{Cause, cause};
use crate::ingest::event::{Event, LeftOut};
use crate::ingest::formats::lines::Lines;
use crate::ingest::object::Nesting;
use crate::ingest::outcome::{Outcome, Stop, too_long};
use crate::ingest::roles::{Outer, is_prose, prose_bytes_in_json};
use crate::ingest::row::Row;
use crate::ingest::sink::Sink;
use crate::ingest::stream::Stream;
use crate::ingest::stream::file_name::extension;
use crate::ingest::{Format, MAX_DEPTH, MAX_RECORD_BYTES};
use crate::util::text::{as_argument, clipped};

/// What lies beside the records is judged by so much of its start.
const JUDGED_BYTES: usize = 64 << 10;
/// Less prose than this beside the records is not worth a warning.
const SIZEABLE_BYTES: usize = 200;

/// Values across any lines.
pub(in crate::ingest::formats) fn read_values(mut stream: Stream, sink: &mut Sink) -> Outcome {
    let blank = stream.head.len() - stream.head.trim_ascii_start().len();
    let assignment = assignment_len(&stream.head[blank..]);
    stream.head.drain(blank..blank + assignment);
    let start = stream.head.trim_ascii_start().to_vec();
    let is_called_lines = ["jsonl", "ndjson"].contains(&&*extension(&sink.source().name));
    // With its first line in view, a file of one list is taken for an array of records whatever it is called.
    let is_cut = !stream.is_whole && Nesting::default().find_end(&start).is_none();
    let is_lines = sink.source().format == Some(Format::Jsonl) || (is_called_lines && is_cut);
    let mut walk = Walk::new(Scanner::new(Lines::new(stream).input, assignment > 0));
    sink.position = 1;
    if let Some(given) = sink.options.records.as_deref() {
        return walk.given_records(&start, keys_of(given), sink);
    }
    match shape(&start, is_lines, sink.wanted) {
        Shape::Records => walk.records(sink),
        Shape::At(keys) => walk.found_records(&start, keys, sink),
        Shape::Lists { are_wrapped } => walk.lists(&start, are_wrapped, sink),
        Shape::Unclear => Err(sink.refuse(cause!(
            "it is a list of lists, so it is unclear what a document is; {RECORDS} . makes each inner list one";
            RECORDS
        ))),
        Shape::ByColumn => {
            let column = as_argument(&longest_key(&start, |_| true).unwrap_or_default());
            Err(sink.refuse(cause!(
                "it looks like a pandas frame saved by column; save it with to_json(orient=\"records\", \
                 lines=True), or give {RECORDS} {column} for the values of that column";
                RECORDS
            )))
        }
    }
}

fn no_such_records(start: &[u8], path: &str) -> Cause {
    let keys: Vec<String> = first_names(start).iter().take(20).map(|key| format!("{:?}", clipped(key, 40))).collect();
    let known = if keys.is_empty() { String::new() } else { format!("; the first object has {}", keys.join(", ")) };
    cause!("there is no array or object {path:?} for {RECORDS}{known}"; RECORDS)
}

/// For a file whose first object was too long to see that others follow it.
fn several_objects(start: &[u8], path: &str) -> Cause {
    let mut cause = cause!(
        "it has several objects, so it is unclear whether those or the items of {path:?} are the documents; {RECORDS} {} \
         takes the items",
        as_argument(path);
        RECORDS
    );
    if !start.contains(&b'\n') {
        let text = longest_key(start, |value| value.starts_with(b"\"")).unwrap_or_else(|| path.to_owned());
        let text = as_argument(&text);
        cause = cause!("{cause}, and {FORMAT_JSONL} {TEXT_FIELD} {text} the objects"; cause, FORMAT_JSONL, TEXT_FIELD);
    }
    cause
}

struct Walk<'a> {
    json: Scanner<'a>,
    row: Row,
    /// The bytes of the records, once their place has been reached.
    taken: Option<u64>,
    /// The key and the size of the largest array of objects that was passed over.
    beside: Option<(String, u64)>,
    /// The keys that lead to the records, and how many of those there have been.
    path: Vec<String>,
    count: u64,
    left_behind: LeftBehind,
}

impl<'a> Walk<'a> {
    fn new(json: Scanner<'a>) -> Self {
        let left_behind = LeftBehind::default();
        Self { json, row: Row::default(), taken: None, beside: None, path: Vec::new(), count: 0, left_behind }
    }

    /// Reads the records at the keys that `--records` gave.
    fn given_records(&mut self, start: &[u8], path: Vec<String>, sink: &mut Sink) -> Outcome {
        let outer = if path.is_empty() { Outer::Map } else { Outer::Keys(path.join(".")) };
        sink.tell(Event::RecordsAt(outer));
        self.path.clone_from(&path);
        let is_held =
            !path.is_empty() && (sink.options.keep_parent || may_have_parallel_lists(start, &path, sink.wanted));
        while self.json.peek(sink)?.is_some() {
            if is_held { self.hold_parent(0, sink)? } else { self.descend_in_record(&path, 0, sink)? }
        }
        if self.taken.is_none() {
            return Err(sink.refuse(no_such_records(start, &path.join("."))));
        }
        std::mem::take(&mut self.left_behind).report(sink);
        Ok(())
    }

    /// Reads the records at the keys where the start of the file shows them.
    fn found_records(&mut self, start: &[u8], path: Vec<String>, sink: &mut Sink) -> Outcome {
        let name = path.join(".");
        sink.tell(Event::RecordsAt(if path.is_empty() { Outer::Map } else { Outer::Keys(name.clone()) }));
        sink.remark(match path.is_empty() {
            true => "each key of the object is an id".to_owned(),
            false => format!("the records are in {name:?}, and what lies beside that is passed over"),
        });
        self.path.clone_from(&path);
        self.descend(&path, 0, sink)?;
        while self.json.peek(sink)?.is_some() {
            // The pages of an API's answer may have been joined, and those have no text of their own.
            let has_text = || longest_key(start, |value| value.starts_with(b"\"") && is_prose(value)).is_some();
            if path.last().is_some_and(|key| !is_wrapper_key(key) || has_text()) {
                return Err(sink.refuse(several_objects(start, &name)));
            }
            self.descend(&path, 0, sink)?;
        }
        match (self.taken, &self.beside) {
            (Some(taken), Some((key, bytes))) if *bytes > taken / 10 => Err(sink.refuse(cause!(
                "both {name:?} and {key:?} hold records; choose with {RECORDS}";
                RECORDS
            ))),
            _ => Ok(()),
        }
    }

    /// Reads a record. Any value but an object is the text of one.
    fn record(&mut self, key: Option<&str>, sink: &mut Sink) -> Outcome {
        let is_object = self.json.peek(sink)? == Some(b'{');
        self.json.value.clear();
        self.json.value.extend_from_slice(if is_object { b"" } else { b"{\"text\":" });
        let (len, lines) = self.json.pass_value(MAX_RECORD_BYTES)?;
        self.json.value.extend_from_slice(if is_object { b"" } else { b"}" });
        self.taken = self.taken.map(|taken| taken + len);
        self.count += 1;
        if len >= MAX_RECORD_BYTES as u64 {
            sink.reject(too_long())?;
        } else {
            deliver(&mut self.json.value, key, &mut self.row, sink)?;
        }
        sink.position += lines;
        Ok(())
    }

    /// Objects to the end of the file, in arrays or not; or arrays of strings.
    fn records(&mut self, sink: &mut Sink) -> Outcome {
        let stray = |byte| format!("a JSON object should begin here, not {:?}", char::from(byte));
        while let Some(byte) = self.json.peek(sink)? {
            match byte {
                b'{' => self.record(None, sink)?,
                b'[' => {
                    self.json.enter();
                    let has_strings = self.json.peek(sink)? == Some(b'"');
                    while self.json.goes_on(b']', sink)? {
                        match self.json.peek(sink)? {
                            Some(b'"' | b'n') if has_strings => self.record(None, sink)?,
                            Some(byte) if byte != b'{' => {
                                sink.reject(stray(byte))?;
                                sink.position += self.json.pass_value(0)?.1;
                            }
                            _ => self.record(None, sink)?,
                        }
                    }
                }
                _ => return Err(Stop::unreadable(stray(byte))),
            }
        }
        Ok(())
    }

    /// Lists to the end of the file, each of which is a record.
    fn lists(&mut self, start: &[u8], are_wrapped: bool, sink: &mut Sink) -> Outcome {
        let mut lists = Lists::new(start[usize::from(are_wrapped)..].trim_ascii_start(), sink);
        sink.tell(Event::RecordsAt(Outer::Map));
        sink.position = 1;
        while let Some(byte) = self.json.peek(sink)? {
            if !are_wrapped || byte != b'[' {
                self.list(&mut lists, sink)?;
                continue;
            }
            self.json.enter();
            while self.json.goes_on(b']', sink)? {
                self.list(&mut lists, sink)?;
            }
        }
        Ok(())
    }

    fn list(&mut self, lists: &mut Lists, sink: &mut Sink) -> Outcome {
        self.json.value.clear();
        let (len, lines) = self.json.pass_value(MAX_RECORD_BYTES)?;
        match lists.object_of(&self.json.value) {
            _ if len >= MAX_RECORD_BYTES as u64 => sink.reject(too_long())?,
            Ok(Some(mut object)) => deliver(&mut object, None, &mut self.row, sink)?,
            Ok(None) => {}
            Err(cause) => sink.reject(cause)?,
        }
        sink.position += lines;
        Ok(())
    }

    /// Reads an object whole, and then the records in it. It goes through every item of an array.
    fn hold_parent(&mut self, depth: usize, sink: &mut Sink) -> Outcome {
        if self.json.peek(sink)? == Some(b'[') && depth < MAX_DEPTH {
            self.json.enter();
            while self.json.goes_on(b']', sink)? {
                self.hold_parent(depth + 1, sink)?;
            }
            return Ok(());
        }
        self.json.value.clear();
        let (len, lines) = self.json.pass_value(MAX_RECORD_BYTES)?;
        if len >= MAX_RECORD_BYTES as u64 {
            let most = MAX_RECORD_BYTES >> 20;
            return Err(sink
                .refuse(format!("an object must be held whole to join its parts, and this one has over {most} MiB")));
        } else if read_record(&mut self.json.value, None, &mut self.row, sink)?
            && take_records(&self.row, &self.path, sink)?
        {
            self.taken.get_or_insert(0);
        }
        sink.position += lines;
        Ok(())
    }

    /// As [`Walk::descend`], for a value that stands alone or is an item of an array. It reports one that gives no record.
    fn descend_in_record(&mut self, path: &[String], depth: usize, sink: &mut Sink) -> Outcome {
        let is_array = self.json.peek(sink)? == Some(b'[');
        let position = sink.position;
        let count_before = self.count;
        self.descend(path, depth, sink)?;
        if self.count == count_before && !is_array {
            report_no_records(&self.path, position, sink);
        }
        Ok(())
    }

    /// Reads a value, and the records at the end of `path` in it. The path goes through every item of an array.
    fn descend(&mut self, path: &[String], depth: usize, sink: &mut Sink) -> Outcome {
        let open = self.json.peek(sink)?.filter(|byte| b"[{".contains(byte) && depth < MAX_DEPTH);
        let Some(close) = open.map(|byte| if byte == b'[' { b']' } else { b'}' }) else {
            return self.pass_beside("", sink);
        };
        self.json.enter();
        if path.is_empty() {
            self.taken.get_or_insert(0);
        }
        while self.json.goes_on(close, sink)? {
            let key = if close == b'}' { Some(self.json.key(sink)?) } else { None };
            match key.as_deref().map(|key| (key, steps_in(key, path))) {
                _ if path.is_empty() => self.record(key.as_deref(), sink)?,
                None => self.descend_in_record(path, depth + 1, sink)?,
                Some((_, Some(steps))) => self.descend(&path[steps..], depth + 1, sink)?,
                Some((key, None)) => {
                    self.left_behind.add(&self.path[..self.path.len() - path.len()], key, sink.position);
                    self.pass_beside(key, sink)?;
                }
            }
        }
        Ok(())
    }

    fn pass_beside(&mut self, key: &str, sink: &mut Sink) -> Outcome {
        self.json.peek(sink)?;
        self.json.value.clear();
        let (len, lines) = self.json.pass_value(JUDGED_BYTES)?;
        let prose_bytes = prose_bytes_in_json(&self.json.value);
        if prose_bytes >= SIZEABLE_BYTES && sink.options.records.is_none() {
            let what = format!("the text in {key:.60?}, beside the records");
            sink.leave_out(LeftOut::warning(what, len as usize, "--records says where the records are"));
        }
        sink.position += lines;
        let holds_objects =
            self.json.value.strip_prefix(b"[").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"{"));
        if holds_objects && self.beside.as_ref().is_none_or(|(_, largest)| len > *largest) {
            self.beside = Some((key.to_owned(), len));
        }
        Ok(())
    }
}
