//! `GET /search`: a page of matches, and a cursor to the next.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use serde_json::{Value, json};
use tokio::sync::Semaphore;
use tunstore::ArchiveSet;
use tunstore::search::{Hit, Options, Position, Search};

use super::failure::{Answer, Failure, bad_request, blocking, json_response};
use super::paging::page_size;
use super::store::Generation;
use crate::json::match_as_json;

const MAX_PATTERN_BYTES: usize = 1024;
const MAX_REGEX_BYTES: usize = 1 << 20;
/// How much longer than its time a request waits, for its turn or for one long document.
const GRACE: Duration = Duration::from_secs(9);

/// Each search has one thread, and only a few run at once, so that other requests find a core.
pub(super) struct Searches {
    turns: Arc<Semaphore>,
    time: Duration,
}

struct Query {
    patterns: Vec<String>,
    options: Options,
    limit: usize,
    after: Option<String>,
}

impl Searches {
    pub(super) fn new(time: Duration) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        Self { turns: Semaphore::new((cores / 2).clamp(2, 16)).into(), time }
    }

    pub(super) async fn answer(&self, generation: Arc<Generation>, query: &str) -> Answer {
        if query.is_empty() {
            // Every route that the API lists answers a plain GET.
            return Ok(json_response(r#"{"matches":[],"next":null}"#));
        }
        let query = Query::parse(query)?;
        let deadline = Instant::now() + self.time;
        let searched = async {
            let turn = self.turns.clone().acquire_owned().await;
            blocking(move || {
                // It is held until the work ends, even if the client has gone.
                let _turn = turn;
                query.page(&generation.set, deadline)
            })
            .await
        };
        let late = "the search took too long: others are under way, or one document is too long for this pattern";
        let page = tokio::time::timeout(self.time + GRACE, searched).await;
        Ok(json_response(page.map_err(|_| Failure(StatusCode::SERVICE_UNAVAILABLE, late.to_owned()))??.to_string()))
    }
}

impl Query {
    fn parse(query: &str) -> Answer<Self> {
        let mut parsed =
            Self { patterns: Vec::new(), options: Options::default(), limit: page_size(None)?, after: None };
        parsed.options.threads = Some(NonZeroUsize::MIN);
        parsed.options.regex_bytes = MAX_REGEX_BYTES;
        for (key, value) in form_urlencoded::parse(query.as_bytes()) {
            let truth = || value.parse().map_err(|_| bad_request(format!("{key} is true or false")));
            match &*key {
                "q" => parsed.patterns.push(value.into_owned()),
                "regex" => parsed.options.regex = truth()?,
                "ignore_case" => parsed.options.ignore_case = truth()?,
                "field" => parsed.options.field = Some(value.into_owned()),
                "limit" => parsed.limit = page_size(Some(&value))?,
                "after" => parsed.after = Some(value.into_owned()),
                _ => {}
            }
        }
        if parsed.patterns.is_empty() || parsed.patterns.iter().any(String::is_empty) {
            return Err(bad_request("give the text to search for as q"));
        } else if parsed.patterns.iter().map(String::len).sum::<usize>() > MAX_PATTERN_BYTES {
            return Err(bad_request(format!("q is longer than the limit of {MAX_PATTERN_BYTES} bytes")));
        }
        Ok(parsed)
    }

    fn page(self, set: &ArchiveSet, deadline: Instant) -> Answer<Value> {
        let refused = |error: tunstore::Error| bad_request(error.to_string());
        let from = self.after.as_deref().map_or(Ok(Position::default()), |cursor| position_of(cursor, set))?;
        let search = Search::new(&self.patterns, self.options).map_err(refused)?;
        let visit = |part: &mut Vec<_>, hit: tunstore::Result<&mut Hit>| {
            let end = |hit: &Hit| Position { ordinal: hit.ordinal(), after: Some(hit.bytes().end) };
            part.push(hit.and_then(|hit| Ok((match_as_json(hit, true)?, end(hit)))));
            part.len() <= self.limit
        };
        let mut run = search.run(set, from, visit).map_err(refused)?;
        let mut found = Vec::new();
        // One match more than the page holds shows that there is another page.
        for part in run.by_ref() {
            found.extend(part);
            if found.len() > self.limit || Instant::now() >= deadline {
                break;
            }
        }
        let has_more = found.len() > self.limit;
        let (matches, ends): (Vec<_>, Vec<_>) = found.into_iter().take(self.limit).collect::<Result<_, _>>()?;
        let next = if has_more { ends.last().copied() } else { run.reached() };
        Ok(json!({"matches": matches, "next": next.map(|next| cursor_of(next, set))}))
    }
}

/// An ordinal means nothing in other archives, so a cursor names their content.
fn stamp(set: &ArchiveSet) -> String {
    let mut hasher = DefaultHasher::new();
    set.archives().iter().for_each(|archive| archive.fingerprint().hash(&mut hasher));
    format!("{:016x}", hasher.finish())
}

fn cursor_of(Position { ordinal, after }: Position, set: &ArchiveSet) -> String {
    format!("{ordinal}.{}.{}", after.map(|after| after.to_string()).unwrap_or_default(), stamp(set))
}

fn position_of(cursor: &str, set: &ArchiveSet) -> Answer<Position> {
    let malformed = || bad_request("after is not a cursor; give the next of the page before");
    let [ordinal, after, content] = cursor.split('.').collect::<Vec<_>>()[..] else { return Err(malformed()) };
    let after = (!after.is_empty()).then(|| after.parse()).transpose().map_err(|_| malformed())?;
    let position = Position { ordinal: ordinal.parse().map_err(|_| malformed())?, after };
    if content != stamp(set) {
        return Err(Failure(
            StatusCode::CONFLICT,
            "the archives have changed since that cursor; search again".to_owned(),
        ));
    }
    Ok(position)
}
