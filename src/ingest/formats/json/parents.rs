//! Takes the records out of a value that is held whole. A record can then have the fields of its parent, even those that
//! come after it, and its id from a list beside its own.

use super::beside::{LeftBehind, keys_of, report_no_records, steps_in};
use super::record::{deliver, push_member};
use crate::Value;
use crate::ingest::event::Event;
use crate::ingest::object::{Part, object_of, parts};
use crate::ingest::outcome::Outcome;
use crate::ingest::roles::{Outer, PARENT, Wanted};
use crate::ingest::row::Row;
use crate::ingest::sink::Sink;

/// The name of the id, if this is the key of a list of ids: `id` for `ids`.
pub(super) fn id_name<'a>(key: &'a str, wanted: &Wanted) -> Option<&'a str> {
    [Some(key), key.strip_suffix('s')].into_iter().flatten().find(|name| wanted.could_be_id(name))
}

fn is_list(part: &Part) -> bool {
    part.value.starts_with(b"[")
}

/// Where a path first comes to a list, or else to its end.
struct Target<'a, 'p> {
    value: &'a [u8],
    /// The keys to follow in each item.
    rest: &'p [String],
    /// The lists that have a value for each item, with the name that it gets there.
    columns: Vec<(String, &'a [u8])>,
}

struct Taker<'p> {
    path: &'p [String],
    left_behind: LeftBehind,
    row: Row,
    has_reached: bool,
    records: u64,
}

impl<'p> Taker<'p> {
    /// The lists beside the records that are as long as theirs, if one of those has ids.
    fn columns<'a>(members: &[Part<'a>], records: &Part, wanted: &Wanted) -> Vec<(String, &'a [u8])> {
        let len = parts(records.value).count();
        let is_beside = |part: &&Part| is_list(records) && is_list(part) && part.key != records.key;
        let beside = members.iter().filter(is_beside).filter(|part| parts(part.value).count() == len);
        if !beside.clone().any(|part| id_name(&part.key, wanted).is_some()) {
            return Vec::new();
        }
        beside.map(|part| (part.key.to_string(), part.value)).collect()
    }

    /// Follows the last keys of the path through an object. It appends the object to `others`, without what they lead to.
    fn find<'a>(
        &mut self,
        object: &'a [u8],
        keys: &'p [String],
        others: &mut Vec<u8>,
        sink: &Sink,
    ) -> Option<Target<'a, 'p>> {
        let members: Vec<Part> = parts(object).collect();
        let on_path = members.iter().filter_map(|member| Some((steps_in(&member.key, keys)?, member)));
        let (steps, next) = on_path.max_by_key(|(steps, _)| *steps)?;
        let rest = &keys[steps..];
        let mut inner = Vec::new();
        let target = match next.value[0] {
            b'{' if !rest.is_empty() => self.find(next.value, rest, &mut inner, sink)?,
            b'{' | b'[' => {
                let columns = if rest.is_empty() { Self::columns(&members, next, sink.wanted) } else { Vec::new() };
                Target { value: next.value, rest, columns }
            }
            _ => return None,
        };
        others.push(b'{');
        for member in &members {
            let is_column = inner.is_empty() && target.columns.iter().any(|(key, _)| *key == member.key);
            if !std::ptr::eq(member, next) && !is_column {
                self.left_behind.add(&self.path[..self.path.len() - keys.len()], &member.key, sink.position);
                push_member(others, &member.key, member.value);
            }
        }
        if inner.len() > b"{}".len() {
            push_member(others, &next.key, &inner);
        }
        others.push(b'}');
        Some(target)
    }

    /// `outer` is the parent of `value`, as JSON.
    fn take(&mut self, value: &[u8], keys: &'p [String], outer: Option<&[u8]>, sink: &mut Sink) -> Outcome {
        if value.starts_with(b"[") {
            return parts(value).try_for_each(|item| self.take(item.value, keys, outer, sink));
        }
        let mut parent = Vec::new();
        let target = self.find(value, keys, &mut parent, sink);
        self.has_reached |= target.as_ref().is_some_and(|target| target.rest.is_empty());
        let Some(target) = target.filter(|target| parts(target.value).next().is_some()) else {
            report_no_records(self.path, sink.position, sink);
            return Ok(());
        };
        if let Some(outer) = outer.filter(|outer| *outer != b"{}") {
            if parts(&parent).any(|member| member.key == PARENT) {
                return Err(sink.refuse(has_parent_already()));
            }
            parent.pop();
            push_member(&mut parent, PARENT, outer);
            parent.push(b'}');
        }
        let parent = sink.options.keep_parent.then_some(&parent[..]);
        match target.rest {
            [] => self.take_items(&target, parent, sink),
            rest => self.take(target.value, rest, parent, sink),
        }
    }

    fn take_items(&mut self, target: &Target, parent: Option<&[u8]>, sink: &mut Sink) -> Outcome {
        let is_map = target.value.starts_with(b"{");
        let mut columns: Vec<_> = target.columns.iter().map(|(key, list)| (key, parts(list))).collect();
        for item in parts(target.value) {
            self.records += 1;
            let mut record = object_of(item.value);
            let own: Vec<String> = parts(&record).map(|member| member.key.into_owned()).collect();
            record.pop();
            for (key, cells) in &mut columns {
                let name = id_name(key, sink.wanted).filter(|name| !own.iter().any(|own| own == name)).unwrap_or(key);
                push_member(&mut record, name, cells.next().map_or(b"null", |cell| cell.value));
            }
            if let Some(parent) = parent {
                if own.iter().any(|key| key == PARENT) {
                    return Err(sink.refuse(has_parent_already()));
                }
                push_member(&mut record, PARENT, parent);
            }
            record.push(b'}');
            deliver(&mut record, is_map.then_some(&item.key), &mut self.row, sink)?;
        }
        Ok(())
    }
}

fn has_parent_already() -> String {
    format!("a record has a field {PARENT:?} of its own, so its parent cannot be kept; rename that field first")
}

/// Takes the records at a path in a row, and returns whether the path leads anywhere.
pub(super) fn take_records(row: &Row, path: &[String], sink: &mut Sink) -> Outcome<bool> {
    let mut object = vec![b'{'];
    for field in row.fields() {
        match field.value {
            Value::Json(json) => push_member(&mut object, field.name, json.as_bytes()),
            Value::Bytes(text) => {
                let json = serde_json::Value::from(String::from_utf8_lossy(text)).to_string();
                push_member(&mut object, field.name, json.as_bytes());
            }
        }
    }
    object.push(b'}');
    let mut taker =
        Taker { path, left_behind: LeftBehind::default(), row: Row::default(), has_reached: false, records: 0 };
    taker.take(&object, path, None, sink)?;
    if !sink.options.keep_parent && taker.records > 0 {
        taker.left_behind.report(sink);
    }
    Ok(taker.has_reached)
}

/// Takes a row of a typed table or of a program. With `--records`, it takes the records inside the row, as for a line of JSON.
pub(in crate::ingest) fn accept_row(row: &mut Row, sink: &mut Sink) -> Outcome {
    let Some(path) = sink.options.records.as_deref().map(keys_of).filter(|path| !path.is_empty()) else {
        return sink.accept(row);
    };
    if sink.position <= 1 {
        sink.tell(Event::RecordsAt(Outer::Keys(path.join("."))));
    }
    take_records(row, &path, sink).map(drop)
}
