//! The requests of one object that are under way. Each puts its pages into the cache, and a reader that needs one of them
//! waits for that request alone.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use bytes::Bytes;
use tokio::sync::{Notify, Semaphore};

use super::fault::Fault;
use super::process::PerProcess;
use super::runtime::Pending;
use crate::storage::options::OpenOptions;

/// The most requests of a process that are under way before anybody waits for them. A step of 100 whole records needs about
/// 300. Each holds a socket, and a process may have 1,024 files open by default on Linux, but only 256 on macOS.
const IN_FLIGHT: usize = if cfg!(target_os = "linux") { 400 } else { 200 };
/// Ranges are joined across a gap of so many pages, and cut into requests of so many.
const NEAR: u64 = 1;
const LONGEST: u64 = 512;

static TURNS: PerProcess<Semaphore> = PerProcess::new();

pub(super) struct Flight {
    pub pages: Range<u64>,
    /// Lets it start out of turn, so that a reader is never held up by the slow requests of others.
    is_needed: Arc<Notify>,
    bytes: Pending<Bytes>,
}

impl Flight {
    pub(super) fn wait(&self, options: &OpenOptions) -> Result<Bytes, Fault> {
        self.is_needed.notify_one();
        self.bytes.wait(options)
    }
}

/// By their first pages. They do not overlap.
type Table = BTreeMap<u64, Arc<Flight>>;

/// Dropping it ends the requests.
#[derive(Default)]
pub(super) struct Flights(Arc<Mutex<Table>>);

/// While it is held, no flight ends.
pub(super) struct Board<'a> {
    table: MutexGuard<'a, Table>,
    owner: Weak<Mutex<Table>>,
}

impl Flights {
    pub(super) fn board(&self) -> Board<'_> {
        Board { table: self.0.lock().unwrap_or_else(PoisonError::into_inner), owner: Arc::downgrade(&self.0) }
    }
}

impl Board<'_> {
    pub(super) fn bringing(&self, page: u64) -> Option<Arc<Flight>> {
        let (_, flight) = self.table.range(..=page).next_back()?;
        flight.pages.contains(&page).then(|| flight.clone())
    }

    /// The requests for those of some ascending runs of pages that no flight brings.
    pub(super) fn requests(&self, runs: impl Iterator<Item = Range<u64>>) -> Vec<Range<u64>> {
        let mut requests: Vec<Range<u64>> = Vec::new();
        for page in runs.flatten().filter(|&page| self.bringing(page).is_none()) {
            let is_clear = |last: &Range<u64>| self.table.range(last.end..page).next().is_none();
            match requests.last_mut() {
                Some(last) if page - last.end <= NEAR && page - last.start < LONGEST && is_clear(last) => {
                    last.end = page + 1
                }
                _ => requests.push(page..page + 1),
            }
        }
        requests
    }

    /// `fetch` has put the pages into the cache by the time that it ends.
    pub(super) fn start(
        &mut self,
        pages: Range<u64>,
        fetch: impl Future<Output = Result<Bytes, Fault>> + Send + 'static,
    ) -> Arc<Flight> {
        let is_needed = Arc::new(Notify::new());
        let owner = self.owner.clone();
        let first = pages.start;
        let needed = is_needed.clone();
        let bytes = Pending::start(async move {
            let _turn = tokio::select! {
                biased;
                turn = TURNS.get(|| Semaphore::new(IN_FLIGHT)).acquire() => turn.ok(),
                () = needed.notified() => None,
            };
            let bytes = fetch.await;
            if let Some(table) = owner.upgrade() {
                table.lock().unwrap_or_else(PoisonError::into_inner).remove(&first);
            }
            bytes
        });
        let flight = Arc::new(Flight { pages, is_needed, bytes });
        self.table.insert(first, flight.clone());
        flight
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn near_ranges_are_joined_and_long_ones_cut_around_what_is_under_way() {
        let flights = Flights::default();
        let mut board = flights.board();
        board.start(21..22, std::future::pending());
        let requests = board.requests([0..1, 2..3, 10..11, 20..24, 100..700].into_iter());
        assert_eq!(requests, [0..3, 10..11, 20..21, 22..24, 100..612, 612..700]);
    }
}
