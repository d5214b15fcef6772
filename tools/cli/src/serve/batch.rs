//! `POST /batch`.

use std::io::Write;

use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::value::RawValue;
use tunstore::internal::{FieldPath, Located, Shape};
use tunstore::{ArchiveSet, Context, ContextOptions, Passage};

use super::budget::Lease;
use super::failure::{Answer, Failure, bad_request, too_large};
use super::limits::{self, MAX_HELD_TEXT, answer_is_too_large};
use crate::json::write_context;
use crate::lookup::AT_ONCE;

const MAX_ITEMS: usize = 10_000;
/// Items are parsed and read in groups. A group has at most so much JSON, unless one item has more.
const GROUP_BYTES: usize = 256 << 10;
/// What the list of items takes for each, with its room to grow.
const LISTED_ITEM_BYTES: u64 = 32;
/// What an item, or a member of one, takes once it is parsed and looked up.
const PARSED_MEMBER_BYTES: u64 = 256;
/// An id is held as it is parsed, an error may quote it with escapes, and each dot of a path is a step.
const COPIES_OF_AN_ITEM: u64 = 32;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Request<'a> {
    #[serde(borrow)]
    ids: Vec<&'a RawValue>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Item<'a> {
    #[serde(borrow)]
    id: &'a RawValue,
    field: Option<String>,
    fields: Option<Vec<String>>,
    #[serde(default)]
    with: Vec<String>,
    chars: Option<[u64; 2]>,
    bytes: Option<[u64; 2]>,
    margin: Option<u64>,
    before: Option<u64>,
    after: Option<u64>,
    same: Option<String>,
}

struct Wanted {
    id: String,
    shape: Shape,
}

fn parse_id(id: &RawValue) -> Answer<String> {
    match id.get() {
        integer if tunstore::internal::is_integer(integer) => Ok(integer.to_owned()),
        other => serde_json::from_str(other).map_err(|_| bad_request("an id is a string or an integer")),
    }
}

fn parse(item: &RawValue) -> Answer<Wanted> {
    if !item.get().starts_with('{') {
        return Ok(Wanted { id: parse_id(item)?, shape: Shape::default() });
    }
    let item: Item = serde_json::from_str(item.get()).map_err(|error| bad_request(error.to_string()))?;
    let id = parse_id(item.id)?;
    let passage = match (item.chars, item.bytes) {
        (Some(_), Some(_)) => return Err(bad_request("give one range, in bytes or in chars")),
        (Some([start, end]), None) => Some(Passage::Chars(start..end)),
        (None, bytes) => bytes.map(|[start, end]| Passage::Bytes(start..end)),
    };
    if item.fields.as_ref().is_some_and(Vec::is_empty) {
        return Err(bad_request("fields is empty; leave it out to get them all"));
    }
    let shape = Shape {
        fields: item.field.into_iter().chain(item.fields.into_iter().flatten()).map(FieldPath::parse).collect(),
        with: item.with.into_iter().map(FieldPath::parse).collect(),
        passage,
        margin: item.margin.unwrap_or(0),
        before: item.before,
        after: item.after,
        same: item.same,
    };
    limits::check(&shape)?;
    Ok(Wanted { id, shape })
}

fn of_item(index: usize) -> impl Fn(Failure) -> Failure {
    move |Failure(status, cause)| Failure(status, format!("item {index}: {cause}"))
}

/// No JSON has more values side by side than this.
fn most_members(json: &[u8]) -> u64 {
    1 + json.iter().filter(|&&byte| byte == b',').count() as u64
}

/// The items at the start of `items` that are read together.
fn first_group<'a, 'b>(items: &'a [&'b RawValue]) -> &'a [&'b RawValue] {
    let mut bytes = 0;
    let fitting = items.iter().take(AT_ONCE).take_while(|item| {
        bytes += item.get().len();
        bytes <= GROUP_BYTES
    });
    &items[..fitting.count().max(1)]
}

fn parse_request<'a>(body: &'a [u8], lease: &mut Lease) -> Answer<Vec<&'a RawValue>> {
    let request: Request = lease.during(|lease| {
        lease.charge(LISTED_ITEM_BYTES * most_members(body))?;
        serde_json::from_slice(body)
            .map_err(|error| bad_request(format!("the body is not {{\"ids\": [...]}}: {error}")))
    })?;
    if request.ids.len() > MAX_ITEMS {
        return Err(too_large(format!("the batch has {} items; the limit is {MAX_ITEMS}", request.ids.len())));
    }
    lease.charge(LISTED_ITEM_BYTES * request.ids.len() as u64)?;
    Ok(request.ids)
}

/// The answer that is being made.
struct Answers<'a> {
    set: &'a ArchiveSet,
    lease: &'a mut Lease,
}

pub(super) fn answer(set: &ArchiveSet, body: &[u8], lease: &mut Lease) -> Answer {
    let items = parse_request(body, lease)?;
    lease.write_all(br#"{"docs":["#)?;
    let mut first_index = 0;
    while first_index < items.len() {
        let group = first_group(&items[first_index..]);
        lease.during(|lease| Answers { set, lease }.parse_and_push(first_index, group))?;
        first_index += group.len();
    }
    lease.write_all(b"]}")?;
    Ok(lease.json_response())
}

impl Answers<'_> {
    fn parse_and_push(&mut self, first_index: usize, items: &[&RawValue]) -> Answer<()> {
        let mut wanted = Vec::new();
        for (index, item) in (first_index..).zip(items) {
            let json = item.get().as_bytes();
            self.lease.charge(COPIES_OF_AN_ITEM * json.len() as u64 + PARSED_MEMBER_BYTES * most_members(json))?;
            wanted.push(parse(item).map_err(of_item(index))?);
        }
        self.push_group(first_index, &wanted)
    }

    fn push_group(&mut self, first_index: usize, items: &[Wanted]) -> Answer<()> {
        let documents = || items.iter().filter(|item| item.shape.context().is_none());
        let addresses: Vec<_> = documents().map(|item| item.shape.address(&item.id)).collect();
        let located = self.set.resolve(&addresses)?;
        let mut parts = Vec::new();
        for (item, found) in documents().zip(&located) {
            if let Ok(Some(found)) = found {
                item.shape.add_parts(found, true, &mut parts);
            }
        }
        self.set.prefetch_parts(&parts);
        let contexts = self.read_contexts(first_index, items)?;

        let mut located = located.into_iter();
        for ((index, item), context) in (first_index..).zip(items).zip(contexts) {
            self.lease.write_all(if index > 0 { b"," } else { b"" })?;
            let found = if item.shape.context().is_none() { located.next() } else { None };
            let pushed = match (found.transpose().map(Option::flatten), context) {
                (Ok(Some(found)), _) => {
                    self.lease.during(|lease| Answers { set: self.set, lease }.push_document(item, found))
                }
                (Ok(None), Some(context)) => self.push_context(item, &context),
                (Ok(None), None) => self.push_null(),
                (Err(error), _) => Err(error.into()),
            };
            pushed.map_err(|failure| of_item(index)(failure.naming(&item.id)))?;
        }
        Ok(())
    }

    /// The context of each item that asks for one. The items that have the same options are one batch.
    fn read_contexts(&mut self, first_index: usize, items: &[Wanted]) -> Answer<Vec<Option<Context>>> {
        let mut batches: Vec<(ContextOptions, Vec<usize>)> = Vec::new();
        for (place, options) in
            items.iter().enumerate().filter_map(|(place, item)| Some((place, item.shape.context()?)))
        {
            match batches.iter_mut().find(|(others, _)| *others == options) {
                Some((_, places)) => places.push(place),
                None => batches.push((options, vec![place])),
            }
        }
        let mut contexts = vec![None; items.len()];
        let mut held_bytes = self.lease.answer_len();
        for (options, places) in batches {
            let addresses: Vec<_> = places.iter().map(|&place| items[place].shape.address(&items[place].id)).collect();
            let found = limits::contexts(self.set, &addresses, options.clone(), held_bytes, self.lease);
            if matches!(found, Err(Failure(StatusCode::BAD_REQUEST, _))) {
                // Each is tried alone, to tell which item is at fault.
                for (place, alone) in places.iter().zip(addresses.chunks(1)) {
                    let read =
                        |lease: &mut Lease| limits::contexts(self.set, alone, options.clone(), 0, lease).map(drop);
                    self.lease.during(read).map_err(of_item(first_index + place))?;
                }
            }
            for (place, context) in places.into_iter().zip(found?) {
                held_bytes += context.as_ref().map_or(0, limits::size_of_context);
                contexts[place] = context;
            }
        }
        Ok(contexts)
    }

    fn push_null(&mut self) -> Answer<()> {
        Ok(self.lease.write_all(b"null")?)
    }

    /// Makes sure that the limit allows so much more text.
    fn admit(&self, text_bytes: u64) -> Answer<()> {
        if self.lease.answer_len() + text_bytes > MAX_HELD_TEXT { Err(answer_is_too_large()) } else { Ok(()) }
    }

    fn push_context(&mut self, item: &Wanted, context: &Context) -> Answer<()> {
        self.admit(context.text.len() as u64)?;
        Ok(write_context(self.lease, &item.id, context)?)
    }

    fn push_document(&mut self, item: &Wanted, found: Located) -> Answer<()> {
        let (archive, ordinal) = self.set.locate(found.ordinal)?;
        let document = archive.document(ordinal)?;
        let Some(selection) = limits::select(&item.shape, &document, &found, true, self.lease)? else {
            return self.push_null();
        };
        let text_bytes = limits::text_bytes(&selection)?;
        self.admit(text_bytes)?;
        limits::write_record(archive, &item.id, &selection, text_bytes, self.lease)
    }
}
