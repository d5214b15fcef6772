//! The message for records whose text is unclear. Each flag in it comes with a value that works on those records.

use super::census::{Census, Tally};
use super::evidence::{Evidence, Outer, RECORDS_JUDGED};
use super::names::{Wanted, is_usual_id};
use crate::error::{Cause, cause};
use crate::field::FieldPath;
use crate::field::member::narrow;
use crate::ingest::object::{self, object_of, parts};
use crate::ingest::row::{Record, Row};
use crate::util::text::as_argument;

/// Says whether roles can be chosen for some records.
pub(super) type AreClear<'a> = &'a dyn Fn(&Wanted, &Evidence) -> bool;

/// The paths with the most text, each on a line with a sample.
fn samples(strings: &[&Tally]) -> String {
    let mut strings = strings.to_vec();
    strings.sort_by_key(|tally| std::cmp::Reverse(tally.bytes));
    strings.iter().take(6).map(|tally| format!("\n  {:.60}: {:?}", tally.path.name, tally.sample)).collect()
}

/// The innermost value around some text that a flag can name, and that most records have.
fn holder<'a>(census: &'a Census, text: &'a Tally) -> &'a Tally {
    let holds = |tally: &&Tally| tally.path == text.path || text.way_from(&tally.path.name).is_some();
    let is_usual = |tally: &Tally| 2 * tally.records > census.records;
    let reachable = census.tallies.iter().filter(|tally| !tally.is_out_of_reach).filter(holds);
    reachable.max_by_key(|tally| (is_usual(tally), tally.path.depth)).unwrap_or(text)
}

/// The lists or maps at a path in some records, as JSON.
fn lists_in(records: &[Record], list: &str) -> Vec<Vec<u8>> {
    let path = FieldPath::parse(list.to_owned());
    let mut lists = Vec::new();
    for field in records.iter().flat_map(|record| record.fields()) {
        let Some((_, steps)) = path.readings().find(|(name, _)| *name == field.name) else { continue };
        let mut found = field.value.as_bytes().to_vec();
        if !steps.is_empty() && narrow(&mut found, 0, steps).is_none() {
            continue;
        }
        if list.contains("[]") {
            lists.extend(parts(&found).map(|part| part.value.to_vec()));
        } else {
            lists.push(found);
        }
    }
    lists
}

/// The first items of some lists or maps, as `--records` would give them.
fn items_of(lists: &[Vec<u8>], wanted: &Wanted) -> Vec<Row> {
    let mut items = Vec::new();
    for list in lists {
        for item in parts(list).take(RECORDS_JUDGED - items.len()) {
            let mut row = Row::default();
            if object::parse(&mut object_of(item.value), &mut row).is_err() {
                continue;
            }
            if list.starts_with(b"{") {
                wanted.add_key(&mut row, &item.key);
            }
            items.push(row);
        }
    }
    items
}

/// The advice that makes a document of each item of the innermost list around some text, if that would work.
fn items_as_records(
    census: &Census,
    text: &Tally,
    wanted: &Wanted,
    evidence: &Evidence,
    are_clear: AreClear,
) -> Option<Cause> {
    let list = text.path.name.rsplit_once("[]")?.0.trim_end_matches("[]");
    // The path of the records cannot go on through a map.
    let leads_on = |map: &Tally| list.strip_prefix(&map.path.name).is_some_and(|way| way.starts_with("[]"));
    if matches!(evidence.outer, Outer::Map) || census.tallies.iter().any(|tally| tally.is_map && leads_on(tally)) {
        return None;
    }
    let is_id = |tally: &&Tally| tally.way_from(list).and_then(|way| way.strip_prefix("[].")).is_some_and(is_usual_id);
    let ids_differ = census.tallies.iter().filter(is_id).all(Tally::is_unique);
    let wanted = Wanted { ids_are_made: wanted.ids_are_made || !ids_differ, ..wanted.clone() };
    let rows = items_of(&lists_in(&evidence.records, list), &wanted);
    let records = rows.iter().map(Row::record).collect();
    if !are_clear(&wanted, &Evidence { records, text_hint: None, outer: Outer::Map, ..evidence.clone() }) {
        return None;
    }
    let keys = list.replace("[]", "");
    let path = match &evidence.outer {
        Outer::Top | Outer::Map => keys,
        Outer::Keys(outer) => format!("{outer}.{keys}"),
        Outer::Element => keys.replace('.', "/"),
    };
    let path = as_argument(&path);
    if ids_differ {
        return Some(cause!("{RECORDS} {path} makes each item a document"; RECORDS));
    }
    Some(cause!("{RECORDS} {path} {ORDINAL_IDS} makes each item a document"; RECORDS, ORDINAL_IDS))
}

/// `rival` has more text than the field that would be taken.
pub(super) fn unclear(
    census: &Census,
    strings: &[&Tally],
    rival: &Tally,
    wanted: &Wanted,
    evidence: &Evidence,
    are_clear: AreClear,
) -> Cause {
    let holder = holder(census, rival);
    let name = as_argument(&holder.path.name);
    let mut advice = if holder.path == rival.path {
        cause!("{TEXT_FIELD} {name} takes the longest"; TEXT_FIELD)
    } else {
        cause!("{TEXT_FIELD} {name} stores that as JSON"; TEXT_FIELD)
    };
    if let Some(items) = items_as_records(census, rival, wanted, evidence, are_clear) {
        advice = cause!("{advice}, and {items}"; advice, items);
    }
    let why = if rival.path.depth > 0 { "some lies nested" } else { "a field with a usual name looks like a label" };
    cause!("it is unclear which is the text, as {why}; {advice}{}", samples(strings); advice)
}
