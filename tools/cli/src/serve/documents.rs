//! `GET /docs/{id}`: a field or a passage of it as plain text, or the record as JSON.

use std::ops::Range;
use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::json;
use tunstore::{Archive, Document, Field, Passage};

use super::conditions::{precondition, requested_range};
use super::failure::{Answer, Failure, JSON, bad_request, blocking, not_found, too_large};
use super::store::Generation;
use crate::flags::parse_range;
use crate::json::{Dialect, chosen_fields, push_fields};

/// Text is read in pieces of this many bytes or characters, so memory does not grow with a document.
const PIECE: u64 = 128 << 10;
/// An answer from fields no larger than this is quick enough to make in place, once it is warm.
const SMALL_BYTES: u64 = 64 << 10;
/// JSON is built in memory.
pub(super) const MAX_JSON_TEXT: u64 = 32 << 20;
const MAX_CODEWORDS: u64 = 200_000;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Text,
    Json,
    Fields,
    Codewords,
}

pub(super) struct Query {
    id: String,
    field: Option<String>,
    passage: Option<Passage>,
    format: Format,
}

impl Query {
    pub(super) fn parse(id: String, query: Option<&str>) -> Answer<Self> {
        let mut parsed = Self { id, field: None, passage: None, format: Format::Text };
        for (key, value) in form_urlencoded::parse(query.unwrap_or_default().as_bytes()) {
            match (&*key, &*value) {
                ("field", _) => parsed.field = Some(value.into_owned()),
                ("bytes" | "chars", _) if parsed.passage.is_some() => {
                    return Err(bad_request("give one range, in bytes or in chars"));
                }
                ("bytes", range) => parsed.passage = Some(Passage::Bytes(parse_range(range).map_err(bad_request)?)),
                ("chars", range) => parsed.passage = Some(Passage::Chars(parse_range(range).map_err(bad_request)?)),
                ("format", "text") => parsed.format = Format::Text,
                ("format", "json") => parsed.format = Format::Json,
                ("format", "fields") => parsed.format = Format::Fields,
                ("format", "codewords") => parsed.format = Format::Codewords,
                ("format", other) => {
                    return Err(bad_request(format!(
                        "{other:?} is not a format; choose from text, json, fields, codewords"
                    )));
                }
                _ => {}
            }
        }
        Ok(parsed)
    }

    fn find<'a>(&self, generation: &'a Generation) -> Answer<(&'a Archive, Document<'a>)> {
        generation.get(&self.id)?.ok_or_else(|| not_found(format!("no document has the id {:?}", self.id)))
    }

    fn field<'a>(&self, archive: &Archive, document: &Document<'a>) -> Answer<Field<'a>> {
        document.field(self.field_name(archive))?.ok_or_else(|| self.lacks_field(archive))
    }

    fn is_small(&self, generation: &Generation) -> Answer<bool> {
        let (archive, document) = self.find(generation)?;
        let fields =
            if self.format == Format::Text { vec![self.field(archive, &document)?] } else { document.fields()? };
        Ok(text_bytes(&fields, None)? <= SMALL_BYTES)
    }

    fn field_name<'a>(&'a self, archive: &'a Archive) -> &'a str {
        self.field.as_deref().unwrap_or(archive.text_field())
    }

    fn lacks_field(&self, archive: &Archive) -> Failure {
        not_found(format!("the document {:?} has no field {:?}", self.id, self.field_name(archive)))
    }
}

/// The bytes of text that JSON of these fields would hold at most.
pub(super) fn text_bytes(fields: &[Field], passage: Option<&Passage>) -> Answer<u64> {
    let most = match passage {
        Some(Passage::Bytes(range)) => range.end.saturating_sub(range.start),
        Some(Passage::Chars(range)) => range.end.saturating_sub(range.start).saturating_mul(4),
        _ => u64::MAX,
    };
    fields.iter().map(|field| Ok(field.len()?.min(most))).sum()
}

pub(super) async fn get(generation: Arc<Generation>, query: Query, request: Parts) -> Answer {
    if generation.is_warm(key(&request)) || generation.whole.is_warm() && query.is_small(&generation)? {
        return respond(&generation, query, &request).map(|(response, _)| response);
    }
    if generation.whole.is_due() {
        let generation = generation.clone();
        // Not one of the runtime's, which a stop would wait for.
        let _ = std::thread::Builder::new().spawn(move || generation.whole.warm(&generation.set));
    }
    blocking(move || {
        let (response, is_small) = respond(&generation, query, &request)?;
        if is_small && response.status() == StatusCode::OK {
            generation.mark_warm(key(&request));
        }
        Ok(response)
    })
    .await
}

fn key(request: &Parts) -> &str {
    request.uri.path_and_query().map_or("", |target| target.as_str())
}

/// The answer, and whether it was small.
fn respond(generation: &Arc<Generation>, query: Query, request: &Parts) -> Answer<(Response, bool)> {
    let (archive, document) = query.find(generation)?;
    let content = match query.format {
        Format::Text => Content::of_field(&query.field(archive, &document)?, query.passage.clone())?,
        _ => Content::Whole(as_json(archive, &document, &query)?),
    };
    let (len, is_small) = (content.len(), matches!(content, Content::Whole(_)) && content.len() <= SMALL_BYTES);
    let tag = format!("\"{:032x}-{:x}\"", archive.fingerprint(), document.ordinal());
    let content_type = match query.format {
        Format::Text if content.is_utf8() => HeaderValue::from_static("text/plain; charset=utf-8"),
        Format::Text => HeaderValue::from_static("text/plain"),
        _ => JSON,
    };
    let range = requested_range(&request.headers, &tag, len).filter(|_| request.method == Method::GET);
    let content_range = |range: String| [(header::CONTENT_RANGE, format!("bytes {range}/{len}"))];

    let mut response = match (precondition(&request.headers, &tag), range) {
        (Some(StatusCode::NOT_MODIFIED), _) => StatusCode::NOT_MODIFIED.into_response(),
        (Some(status), _) => {
            Failure(status, "the document is not the one that If-Match names".to_owned()).into_response()
        }
        (None, Some(range)) if range.is_empty() => {
            let failure = Failure(
                StatusCode::RANGE_NOT_SATISFIABLE,
                format!("the range lies outside the {len} bytes that there are"),
            );
            (content_range("*".to_owned()), failure).into_response()
        }
        (None, range) => {
            let part = range.clone().unwrap_or(0..len);
            let mut response = Response::new(content.into_body(generation, query, part.clone())?);
            response.headers_mut().insert(header::CONTENT_TYPE, content_type);
            response.headers_mut().insert(header::CONTENT_LENGTH, (part.end - part.start).into());
            match range {
                Some(_) => {
                    (StatusCode::PARTIAL_CONTENT, content_range(format!("{}-{}", part.start, part.end - 1)), response)
                        .into_response()
                }
                None => response,
            }
        }
    };
    response.headers_mut().insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"));
    response.headers_mut().extend(HeaderValue::try_from(tag).ok().map(|tag| (header::ETAG, tag)));
    Ok((response, is_small))
}

fn as_json(archive: &Archive, document: &Document, query: &Query) -> Answer<Vec<u8>> {
    let value = match query.format {
        Format::Codewords => json!({"lengths": query.field(archive, document)?.codeword_lengths(0..MAX_CODEWORDS)?}),
        Format::Fields => {
            let describe =
                |field: &Field| Ok(json!({"name": field.name(), "bytes": field.len()?, "json": field.is_json()}));
            json!({"text_field": archive.text_field(), "fields": document.fields()?.iter().map(describe).collect::<Answer<Vec<_>>>()?})
        }
        _ => {
            let fields = chosen_fields(archive, document, query.field.as_deref(), query.passage.as_ref())?;
            let fields = fields.ok_or_else(|| query.lacks_field(archive))?;
            if text_bytes(&fields, query.passage.as_ref())? > MAX_JSON_TEXT {
                return Err(too_large("JSON is limited to 32 MiB of text; ask for plain text, or for a passage"));
            }
            let mut body = Vec::new();
            push_fields(&mut body, archive, &query.id, &fields, query.passage.as_ref(), Dialect::Strict)?;
            return Ok(body);
        }
    };
    Ok(value.to_string().into_bytes())
}

enum Content {
    Whole(Vec<u8>),
    /// Too long to hold: a passage, its length in bytes, and whether it is UTF-8.
    Long(Pieces, u64, bool),
}

/// What is left of a passage.
#[derive(Clone)]
struct Pieces {
    range: Range<u64>,
    in_chars: bool,
}

impl Pieces {
    /// The next piece, which is empty at the end.
    fn read(&mut self, field: &Field) -> Answer<Vec<u8>> {
        let (range, mut piece) =
            (self.range.start..self.range.end.min(self.range.start.saturating_add(PIECE)), Vec::new());
        field.passage_into(if self.in_chars { Passage::Chars(range) } else { Passage::Bytes(range) }, &mut piece)?;
        self.range.start += if self.in_chars { tunstore::internal::count_chars(&piece) } else { piece.len() } as u64;
        Ok(piece)
    }

    /// Reads all that is left, and returns its length in bytes.
    fn measure(mut self, field: &Field) -> Answer<u64> {
        let mut total = 0;
        while let len @ 1.. = self.read(field)?.len() {
            total += len as u64;
        }
        Ok(total)
    }
}

/// Whether a field is UTF-8, and a range of its bytes cuts no character.
fn is_text(field: &Field, bytes: Range<u64>) -> Answer<bool> {
    let mut edges = Vec::new();
    match field.passage_into(Passage::Chars(0..0), &mut edges) {
        Err(tunstore::Error::Passage(_)) => return Ok(false),
        outcome => outcome?,
    }
    for at in [bytes.start, bytes.end] {
        field.passage_into(Passage::Bytes(at..at + 1), &mut edges)?;
    }
    Ok(tunstore::internal::count_chars(&edges) == edges.len())
}

impl Content {
    fn of_field(field: &Field, passage: Option<Passage>) -> Answer<Self> {
        let pieces = match passage {
            Some(Passage::Chars(range)) => Pieces { range, in_chars: true },
            Some(Passage::Bytes(range)) => Pieces { range, in_chars: false },
            _ => Pieces { range: 0..u64::MAX, in_chars: false },
        };
        let first = pieces.clone().read(field)?;
        if (first.len() as u64) < PIECE {
            return Ok(Self::Whole(first));
        }
        let len = if pieces.in_chars {
            pieces.clone().measure(field)?
        } else {
            pieces.range.end.min(field.len()?) - pieces.range.start
        };
        let is_utf8 = pieces.in_chars || is_text(field, pieces.range.start..pieces.range.start + len)?;
        Ok(Self::Long(pieces, len, is_utf8))
    }

    fn is_utf8(&self) -> bool {
        match self {
            Self::Whole(bytes) => std::str::from_utf8(bytes).is_ok(),
            Self::Long(.., is_utf8) => *is_utf8,
        }
    }

    fn len(&self) -> u64 {
        match self {
            Self::Whole(bytes) => bytes.len() as u64,
            Self::Long(_, len, _) => *len,
        }
    }

    fn into_body(self, generation: &Arc<Generation>, query: Query, part: Range<u64>) -> Answer<Body> {
        let mut pieces = match self {
            Self::Whole(bytes) => return Ok(Bytes::from(bytes).slice(part.start as usize..part.end as usize).into()),
            Self::Long(pieces, ..) => pieces,
        };
        let with_field = {
            let generation = generation.clone();
            Arc::new(move |read: &mut dyn FnMut(&Field) -> Answer<Vec<u8>>| {
                let (archive, document) = query.find(&generation)?;
                read(&query.field(archive, &document)?)
            })
        };
        // The bytes still to pass over, and to send.
        let (mut skip, send) = (part.start, part.end - part.start);
        if !pieces.in_chars {
            (pieces.range, skip) = (pieces.range.start + part.start..pieces.range.start + part.end, 0);
            // Damage must show before the status is sent.
            with_field(&mut |field| pieces.clone().measure(field).map(|_| Vec::new()))?;
        }
        let stream = futures_util::stream::try_unfold((pieces, skip, send), move |(mut pieces, skip, send)| {
            let with_field = with_field.clone();
            async move {
                if send == 0 {
                    return Ok(None);
                }
                let read = blocking(move || Ok((with_field(&mut |field| pieces.read(field))?, pieces))).await;
                let (piece, pieces) = read.map_err(|failure| std::io::Error::other(failure.1))?;
                let (start, len) = (skip.min(piece.len() as u64), piece.len() as u64);
                let sent = send.min(len - start);
                let part = Bytes::from(piece).slice(start as usize..(start + sent) as usize);
                std::io::Result::Ok((len > 0).then_some((part, (pieces, skip - start, send - sent))))
            }
        });
        Ok(Body::from_stream(stream))
    }
}
