//! `GET /search`: a page of matches, and a cursor to the next.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use tokio::sync::Semaphore;
use tunstore::ArchiveSet;
use tunstore::internal::FieldPath;
use tunstore::search::{Hit, Options, Position, Search};

use super::budget::{Budget, Lease};
use super::failure::{Answer, Failure, bad_request, json_response};
use super::paging::page_size;
use super::store::Generation;
use crate::json::{self, match_as_json};

const MAX_PATTERN_BYTES: usize = 1024;
const MAX_REGEX_BYTES: usize = 1 << 20;
/// The search pauses when the matches that wait to be written take this much.
const WAITING_BYTES: usize = 256 << 10;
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

    pub(super) async fn answer(&self, generation: Arc<Generation>, budget: &Budget, query: &str) -> Answer {
        if query.is_empty() {
            // Every route that the API lists answers a plain GET.
            return Ok(json_response(r#"{"matches":[],"next":null}"#));
        }
        let query = Query::parse(query)?;
        let deadline = Instant::now() + self.time;
        let searched = async {
            let turn = self.turns.clone().acquire_owned().await;
            let work = move |lease: &mut Lease| {
                // It is held until the work ends, even if the client has gone.
                let _turn = &turn;
                query.page(&generation.set, deadline, lease)
            };
            budget.run(work).await
        };
        let late = "the search took too long: others are under way, or one document is too long for this pattern";
        let page = tokio::time::timeout(self.time + GRACE, searched).await;
        page.map_err(|_| Failure(StatusCode::SERVICE_UNAVAILABLE, late.to_owned()))?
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

    fn page(&self, set: &ArchiveSet, deadline: Instant, lease: &mut Lease) -> Answer {
        let refused = |error: tunstore::Error| bad_request(error.to_string());
        let from = self.after.as_deref().map_or(Ok(Position::default()), |cursor| position_of(cursor, set))?;
        let search = Search::new(&self.patterns, self.options.clone()).map_err(refused)?;
        lease.charge(WAITING_BYTES as u64)?;
        let has_brackets = self.options.field.as_deref().is_some_and(|path| FieldPath::parse(path).has_brackets());
        let waiting_bytes = AtomicUsize::new(0);
        let visit = |part: &mut Vec<_>, hit: tunstore::Result<&mut Hit>| {
            let found = hit.and_then(|hit| Ok((match_as_json(hit, true, has_brackets)?.to_string(), hit.position())));
            let bytes = found.as_ref().map_or(0, |(json, _)| json.len());
            part.push(found);
            waiting_bytes.fetch_add(bytes, Relaxed) + bytes < WAITING_BYTES && part.len() <= self.limit
        };
        let mut run = search.run(set, from, visit).map_err(refused)?;
        let mut ends = Vec::new();
        let mut has_more = false;
        lease.write_all(br#"{"matches":["#)?;
        for part in run.by_ref() {
            // One match more than the page holds shows that there is another page.
            has_more = ends.len() + part.len() > self.limit;
            for found in part.into_iter().take(self.limit - ends.len()) {
                let (json, end) = found?;
                waiting_bytes.fetch_sub(json.len(), Relaxed);
                lease.write_all(if ends.is_empty() { b"" } else { b"," })?;
                lease.write_all(json.as_bytes())?;
                ends.push(end);
            }
            if has_more || Instant::now() >= deadline {
                break;
            }
        }
        let next = if has_more { ends.last().copied() } else { run.reached() };
        lease.write_all(br#"],"next":"#)?;
        json::write(lease, &next.map(|next| cursor_of(next, set)))?;
        if let Some(advice) = self.after.is_none().then(|| search.advice(set)).flatten() {
            lease.write_all(br#","note":"#)?;
            json::write(lease, &advice)?;
        }
        lease.write_all(b"}")?;
        Ok(lease.json_response())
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
