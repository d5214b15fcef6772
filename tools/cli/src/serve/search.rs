//! `GET /search`: a page of matches, and a cursor to the next.

use std::io::Write;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use axum::response::Response;
use tokio::sync::Semaphore;
use tunstore::ArchiveSet;
use tunstore::internal::FieldPath;
use tunstore::search::{Hit, Options, Position, Search};

use super::allowance::{Allowance, Stop, with_memory_for_paths};
use super::budget::{Budget, Lease};
use super::failure::{Answer, Failure, bad_request, json_response};
use super::paging::page_size;
use super::store::Generation;
use crate::json::{self, match_as_json};
use crate::pages::{self, BadCursor, Bounds, MAX_PATTERN_BYTES, WAITING_BYTES};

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
        self.run(budget, move |allowance, lease| query.page(&generation.set, allowance, lease)).await
    }

    /// Runs work that goes through many documents, when its turn comes.
    pub(super) async fn run(
        &self,
        budget: &Budget,
        work: impl Fn(Allowance, &mut Lease) -> Result<Response, Stop> + Send + Sync + 'static,
    ) -> Answer {
        let deadline = Instant::now() + self.time;
        let searched = async {
            let turn = self.turns.clone().acquire_owned().await;
            let work = move |lease: &mut Lease| {
                // It is held until the work ends, even if the client has gone.
                let _turn = &turn;
                with_memory_for_paths(deadline, lease, &work)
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
        let options = pages::search_options();
        let mut parsed = Self { patterns: Vec::new(), options, limit: page_size(None)?, after: None };
        for (key, value) in form_urlencoded::parse(query.as_bytes()) {
            let truth = || value.parse().map_err(|_| bad_request(format!("{key} is true or false")));
            match &*key {
                "q" => parsed.patterns.push(value.into_owned()),
                "regex" => parsed.options.regex = truth()?,
                "ignore_case" => parsed.options.ignore_case = truth()?,
                "field" => parsed.options.field = Some(value.into_owned()),
                "where" => parsed.options.conditions.push(value.into_owned()),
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

    fn page(&self, set: &ArchiveSet, allowance: Allowance, lease: &mut Lease) -> Result<Response, Stop> {
        let refused = |error: tunstore::Error| bad_request(error.to_string());
        let from = self.after.as_deref().map_or(Ok(Position::default()), |cursor| position_of(cursor, set))?;
        pages::filter_of(&self.options.conditions, set)?;
        let mut options = self.options.clone();
        options.path_bytes = Some(allowance.path_bytes);
        let search = Search::new(&self.patterns, options).map_err(refused)?;
        lease.charge(WAITING_BYTES as u64)?;
        let has_brackets = self.options.field.as_deref().is_some_and(|path| FieldPath::parse(path).has_brackets());
        let describe = |hit: &mut Hit| Ok(match_as_json(hit, true, has_brackets)?.to_string());
        let bounds = Bounds { items: self.limit, bytes: usize::MAX, deadline: allowance.deadline };
        let mut separator = "";
        lease.write_all(br#"{"matches":["#)?;
        let take = |json| Ok::<(), Stop>(write!(lease, "{}{json}", std::mem::replace(&mut separator, ","))?);
        let next = pages::search_page(set, &search, from, bounds, describe, take)?;
        lease.write_all(br#"],"next":"#)?;
        json::write(lease, &next.map(|next| pages::cursor_of(next, set)))?;
        if let Some(advice) = self.after.is_none().then(|| search.advice(set, "the field")).flatten() {
            lease.write_all(br#","note":"#)?;
            json::write(lease, &advice)?;
        }
        lease.write_all(b"}")?;
        Ok(lease.json_response())
    }
}

fn position_of(cursor: &str, set: &ArchiveSet) -> Answer<Position> {
    pages::position_of(cursor, set).map_err(|fault| match fault {
        BadCursor::Malformed => bad_request("after is not a cursor; give the next of the page before"),
        BadCursor::Stale => {
            Failure(StatusCode::CONFLICT, "the archives have changed since that cursor; search again".to_owned())
        }
    })
}
