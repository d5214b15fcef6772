//! Matches and ids a page at a time, for the server and for agents. A page ends when it is full or its time is up, and a cursor
//! leads to the next.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use tunstore::internal::Filter;
use tunstore::search::{Hit, Options, Position, Search};
use tunstore::{ArchiveSet, Error};

use crate::lookup::AT_ONCE;

/// The most bytes in all the patterns of a request, and in all its conditions.
pub const MAX_PATTERN_BYTES: usize = 1024;
const MAX_CONDITIONS: usize = 16;
const MAX_REGEX_BYTES: usize = 1 << 20;
/// A search pauses when the matches that wait to be taken have this much.
pub const WAITING_BYTES: usize = 256 << 10;

#[derive(Clone, Copy)]
pub struct Bounds {
    pub items: usize,
    /// The item that passes this is the last.
    pub bytes: usize,
    pub deadline: Instant,
}

/// Parses and checks the conditions of a request.
pub fn filter_of(conditions: &[String], set: &ArchiveSet) -> tunstore::Result<Filter> {
    if conditions.len() > MAX_CONDITIONS || conditions.iter().map(String::len).sum::<usize>() > MAX_PATTERN_BYTES {
        let cause = format!("where takes at most {MAX_CONDITIONS} conditions, of {MAX_PATTERN_BYTES} bytes in all");
        return Err(Error::Options(cause));
    }
    let filter = Filter::parse(conditions, MAX_REGEX_BYTES)?;
    filter.check(set)?;
    Ok(filter)
}

/// Those for a search on one thread, with a bound on its patterns.
pub fn search_options() -> Options {
    let mut options = Options::default();
    options.threads = Some(NonZeroUsize::MIN);
    options.regex_bytes = MAX_REGEX_BYTES;
    options
}

/// Gives `take` what `describe` makes of each match. Returns where the next page begins, if there may be one.
pub fn search_page<E: From<Error>>(
    set: &ArchiveSet,
    search: &Search,
    from: Position,
    bounds: Bounds,
    describe: impl Fn(&mut Hit) -> tunstore::Result<String> + Send + Sync,
    mut take: impl FnMut(String) -> Result<(), E>,
) -> Result<Option<Position>, E> {
    let waiting_bytes = AtomicUsize::new(0);
    let visit = |part: &mut Vec<_>, hit: tunstore::Result<&mut Hit>| {
        let found = hit.and_then(|hit| Ok((describe(hit)?, hit.position())));
        let bytes = found.as_ref().map_or(0, |(json, _)| json.len());
        part.push(found);
        waiting_bytes.fetch_add(bytes, Relaxed) + bytes < WAITING_BYTES && part.len() <= bounds.items
    };
    let mut run = search.run(set, from, visit)?;
    let mut items = 0;
    let mut bytes = 0;
    let mut last_end = None;
    for part in run.by_ref() {
        for found in part {
            // One match more than the page holds shows that there is another page.
            if items == bounds.items || bytes > bounds.bytes {
                return Ok(last_end);
            }
            let (json, end) = found?;
            waiting_bytes.fetch_sub(json.len(), Relaxed);
            items += 1;
            bytes += json.len();
            last_end = Some(end);
            take(json)?;
        }
        if Instant::now() >= bounds.deadline {
            break;
        }
    }
    Ok(run.reached())
}

/// The next ids of a list, each with whether its document passes. There are none at the list's end.
fn next_judged(
    set: &ArchiveSet,
    filter: &Filter,
    ids: impl Iterator<Item = tunstore::Result<(String, u64)>>,
) -> tunstore::Result<Vec<(String, bool)>> {
    let mut group = Vec::new();
    let mut bytes = 0;
    for found in ids.take(if filter.is_empty() { 1 } else { AT_ONCE }) {
        let (id, ordinal) = found?;
        bytes += id.len();
        group.push((id, ordinal));
        if bytes > WAITING_BYTES {
            break;
        }
    }
    let mut passing: Vec<u64> = group.iter().map(|&(_, ordinal)| ordinal).collect();
    passing.sort_unstable();
    filter.retain(set, &mut passing)?;
    Ok(group.into_iter().map(|(id, ordinal)| (id, passing.binary_search(&ordinal).is_ok())).collect())
}

/// Gives `take` the ids with a prefix whose documents pass, in the order of their bytes. Returns the id after which the next
/// page begins, if there may be one.
pub fn id_page<E: From<Error>>(
    set: &ArchiveSet,
    prefix: &str,
    after: Option<&str>,
    filter: &Filter,
    bounds: Bounds,
    mut take: impl FnMut(&str) -> Result<(), E>,
) -> Result<Option<String>, E> {
    let mut ids = set.ids_with_prefix(prefix, after);
    let mut items = 0;
    let mut bytes = 0;
    let mut last_seen = None;
    loop {
        let group = next_judged(set, filter, ids.by_ref())?;
        if group.is_empty() {
            return Ok(None);
        }
        for (id, passes) in group {
            if passes && (items == bounds.items || bytes > bounds.bytes) {
                return Ok(last_seen);
            } else if passes {
                items += 1;
                bytes += id.len();
                take(&id)?;
            }
            last_seen = Some(id);
        }
        if !filter.is_empty() && Instant::now() >= bounds.deadline {
            return Ok(last_seen);
        }
    }
}

/// An ordinal means nothing in other archives, so a cursor names their content.
fn stamp(set: &ArchiveSet) -> String {
    let mut hasher = DefaultHasher::new();
    set.archives().iter().for_each(|archive| archive.fingerprint().hash(&mut hasher));
    format!("{:016x}", hasher.finish())
}

pub fn cursor_of(Position { ordinal, after }: Position, set: &ArchiveSet) -> String {
    format!("{ordinal}.{}.{}", after.map(|after| after.to_string()).unwrap_or_default(), stamp(set))
}

pub enum BadCursor {
    Malformed,
    /// It is for other archives.
    Stale,
}

pub fn position_of(cursor: &str, set: &ArchiveSet) -> Result<Position, BadCursor> {
    let [ordinal, after, content] = cursor.split('.').collect::<Vec<_>>()[..] else { return Err(BadCursor::Malformed) };
    let after = (!after.is_empty()).then(|| after.parse()).transpose().map_err(|_| BadCursor::Malformed)?;
    let position = Position { ordinal: ordinal.parse().map_err(|_| BadCursor::Malformed)?, after };
    if content == stamp(set) { Ok(position) } else { Err(BadCursor::Stale) }
}
