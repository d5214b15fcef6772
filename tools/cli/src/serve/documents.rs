//! `GET /docs/{id}`: a field, a passage or a context as plain text, or the record as JSON.

use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::json;
use tunstore::{ArchiveSet, ContextOptions};

use super::budget::{Budget, Lease};
use super::conditions::{precondition, requested_range};
use super::content::{Content, WithField};
use super::failure::{Answer, Failure, JSON, too_large};
use super::limits::{self, MAX_HELD_TEXT};
use super::query::{Format, Found, Query};
use super::store::Generation;
use crate::json::{self, write_context};

/// An answer from fields no larger than this is quick enough to make in place, once it is warm.
const SMALL_BYTES: u64 = 64 << 10;
const MAX_CODEWORDS: u64 = 200_000;
/// The search for a neighbour passes over at most so many documents that a later archive replaces.
const MAX_REPLACED_IN_A_ROW: usize = 1000;

/// What a query is about. A document is looked up once, here.
enum Subject<'a> {
    Context(ContextOptions),
    Document(Found<'a>),
}

fn subject<'a>(set: &'a ArchiveSet, query: &'a Query) -> Answer<Subject<'a>> {
    match query.shape.context() {
        Some(options) => Ok(Subject::Context(options)),
        None => Ok(Subject::Document(query.find(set)?)),
    }
}

fn is_small(subject: &Subject, query: &Query) -> Answer<bool> {
    let Subject::Document(found) = subject else { return Ok(false) };
    let mut bytes = 0;
    if query.format != Format::Text {
        for field in found.document.fields()? {
            bytes += field.len()?;
        }
    } else if let Some(field) = query.field(found)? {
        bytes = field.len()?;
    }
    Ok(bytes <= SMALL_BYTES)
}

pub(super) async fn get(generation: Arc<Generation>, budget: &Budget, query: Query, request: Parts) -> Answer {
    let id = query.id.clone();
    let answer = match answer_in_place(&generation, budget, &query, &request) {
        Ok(Some(response)) => Ok(response),
        Ok(None) => answer_on_another_thread(generation, budget, query, request).await,
        Err(failure) => Err(failure),
    };
    answer.map_err(|failure| failure.naming(&id))
}

/// Answers on the connection's own thread, if the answer is small and needs no wait for the disk.
fn answer_in_place(
    generation: &Arc<Generation>,
    budget: &Budget,
    query: &Query,
    request: &Parts,
) -> Answer<Option<Response>> {
    let was_small_lately = generation.is_recent(key(request));
    if (!was_small_lately && !generation.warming.is_warm()) || query.follows_path(&generation.set) {
        return Ok(None);
    }
    let subject = subject(&generation.set, query)?;
    if !was_small_lately && !is_small(&subject, query)? {
        return Ok(None);
    }
    let mut lease = budget.empty_lease();
    let answer = respond(generation, subject, query, request, &mut lease);
    if lease.fell_short() {
        return Ok(None);
    }
    let (response, _) = answer?;
    Ok(Some(response))
}

async fn answer_on_another_thread(
    generation: Arc<Generation>,
    budget: &Budget,
    query: Query,
    request: Parts,
) -> Answer {
    if generation.warming.is_due() {
        let generation = generation.clone();
        // Not one of the runtime's, which a stop would wait for.
        let _ = std::thread::Builder::new().spawn(move || generation.warming.warm(&generation.set));
    }
    let work = move |lease: &mut Lease| {
        let subject = subject(&generation.set, &query)?;
        let (response, is_small) = respond(&generation, subject, &query, &request, lease)?;
        if is_small && response.status() == StatusCode::OK {
            generation.mark_recent(key(&request));
        }
        Ok(response)
    };
    budget.run(work).await
}

fn key(request: &Parts) -> &str {
    request.uri.path_and_query().map_or("", |target| target.as_str())
}

/// The answer, and whether it was small.
fn respond(
    generation: &Arc<Generation>,
    subject: Subject,
    query: &Query,
    request: &Parts,
    lease: &mut Lease,
) -> Answer<(Response, bool)> {
    let set = &generation.set;
    let (content, tag) = match subject {
        Subject::Context(options) => read_context(set, query, options, lease)?,
        Subject::Document(found) if query.format == Format::Position => read_position(set, &found, lease)?,
        Subject::Document(found) => read_document(&found, query, lease)?,
    };
    let len = content.len();
    let is_small = matches!(content, Content::Whole(_)) && len <= SMALL_BYTES;
    let range = requested_range(&request.headers, &tag, len).filter(|_| request.method == Method::GET);

    let mut response = match precondition(&request.headers, &tag) {
        Some(StatusCode::NOT_MODIFIED) => StatusCode::NOT_MODIFIED.into_response(),
        Some(status) => Failure(status, "the document is not the one that If-Match names".to_owned()).into_response(),
        None if range.as_ref().is_some_and(Range::is_empty) => outside_the_content(len),
        None => send(content, range, generation, query, lease)?,
    };
    let headers = response.headers_mut();
    headers.insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"));
    if let Ok(tag) = HeaderValue::try_from(tag) {
        headers.insert(header::ETAG, tag);
    }
    Ok((response, is_small))
}

fn outside_the_content(len: u64) -> Response {
    let message = format!("the range lies outside the {len} bytes that there are");
    let content_range = [(header::CONTENT_RANGE, format!("bytes */{len}"))];
    (content_range, Failure(StatusCode::RANGE_NOT_SATISFIABLE, message)).into_response()
}

/// A response with all the content, or with a range of its bytes.
fn send(
    content: Content,
    range: Option<Range<u64>>,
    generation: &Arc<Generation>,
    query: &Query,
    lease: &mut Lease,
) -> Answer {
    let content_type = match query.format {
        Format::Text if content.is_utf8() => HeaderValue::from_static("text/plain; charset=utf-8"),
        Format::Text => HeaderValue::from_static("text/plain"),
        _ => JSON,
    };
    let len = content.len();
    let part = range.clone().unwrap_or(0..len);
    let body = content.into_body(part.clone(), lease, || with_field(generation.clone(), query.clone()))?;
    let mut response = Response::new(body);
    response.headers_mut().insert(header::CONTENT_TYPE, content_type);
    response.headers_mut().insert(header::CONTENT_LENGTH, (part.end - part.start).into());
    if range.is_none() {
        return Ok(response);
    }
    let content_range = [(header::CONTENT_RANGE, format!("bytes {}-{}/{len}", part.start, part.end - 1))];
    Ok((StatusCode::PARTIAL_CONTENT, content_range, response).into_response())
}

fn with_field(generation: Arc<Generation>, query: Query) -> WithField {
    Arc::new(move |read| {
        let found = query.find(&generation.set)?;
        read(&query.field(&found)?.ok_or_else(|| query.lacks_field(&found))?)
    })
}

/// Neighbours may come from any of the archives, so the ETag of an answer that has them depends on all.
fn tag_of_set(set: &ArchiveSet) -> String {
    format!("\"{:032x}\"", set.fingerprint())
}

/// The id of the first of some documents that no later archive replaces.
fn first_current_id(set: &ArchiveSet, ordinals: impl Iterator<Item = u64>) -> Answer<Option<String>> {
    for ordinal in ordinals.take(MAX_REPLACED_IN_A_ROW) {
        let id = set.document(ordinal)?.id()?;
        if set.find(&id)? == Some(ordinal) {
            return Ok(Some(id));
        }
    }
    Ok(None)
}

/// The content and its ETag.
fn read_position(set: &ArchiveSet, found: &Found, lease: &mut Lease) -> Answer<(Content, String)> {
    let previous = first_current_id(set, (0..found.located.ordinal).rev())?;
    let next = first_current_id(set, found.located.ordinal + 1..set.len())?;
    let position = json!({"id": found.document.id()?, "previous": previous, "next": next});
    json::write(lease, &position)?;
    Ok((Content::Whole(lease.take_answer()), tag_of_set(set)))
}

/// The content and its ETag.
fn read_context(
    set: &ArchiveSet,
    query: &Query,
    options: ContextOptions,
    lease: &mut Lease,
) -> Answer<(Content, String)> {
    let context = limits::contexts(set, &[query.shape.address(&query.id)], options, 0, lease)?.remove(0);
    let context = context.ok_or_else(|| query.is_unknown())?;
    if query.format != Format::Json {
        return Ok((Content::Whole(context.text.into_bytes()), tag_of_set(set)));
    }
    write_context(lease, &query.id, &context)?;
    Ok((Content::Whole(lease.take_answer()), tag_of_set(set)))
}

/// The content and its ETag.
fn read_document(found: &Found, query: &Query, lease: &mut Lease) -> Answer<(Content, String)> {
    let tag = format!("\"{:032x}-{:x}\"", found.archive.fingerprint(), found.document.ordinal());
    if query.format != Format::Text {
        write_json(found, query, lease)?;
        return Ok((Content::Whole(lease.take_answer()), tag));
    }
    let selection = query.select(found, lease)?;
    let (_, field) = &selection.fields[0];
    Ok((Content::of_field(field, selection.passage, lease)?, tag))
}

fn write_json(found: &Found, query: &Query, lease: &mut Lease) -> Answer<()> {
    let Found { archive, document, .. } = found;
    match query.format {
        Format::Codewords => {
            let (_, field) = query.select(found, lease)?.fields[0];
            // Each codeword is unpacked, and then has a length.
            lease.charge(2 * size_of::<usize>() as u64 * field.len()?.min(MAX_CODEWORDS))?;
            let lengths = field.codeword_lengths(0..MAX_CODEWORDS)?;
            lease.write_all(br#"{"lengths":"#)?;
            json::write(lease, &lengths)?;
            Ok(lease.write_all(b"}")?)
        }
        Format::Fields => {
            lease.charge(limits::memory_for_names(archive))?;
            let mut fields = Vec::new();
            for field in document.fields()? {
                fields.push(json!({"name": field.name(), "bytes": field.len()?, "json": field.is_json()}));
            }
            Ok(json::write(lease, &json!({"text_field": archive.text_field(), "fields": fields}))?)
        }
        _ => {
            let selection = query.select(found, lease)?;
            let text_bytes = limits::text_bytes(&selection)?;
            if text_bytes > MAX_HELD_TEXT {
                return Err(too_large("JSON is limited to 32 MiB of text; ask for plain text, or for a passage"));
            }
            limits::write_record(archive, &query.id, &selection, text_bytes, lease)
        }
    }
}
