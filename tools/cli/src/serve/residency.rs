//! Which requests are likely to find all that they read in memory.
//!
//! A read from a map can wait on the disk, so it belongs on a thread of its own; but handing it over costs far more
//! than a warm read does. What was lately read is still in memory, and is answered in place.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use tunstore::ArchiveSet;

/// How long what was read is taken to stay in memory.
const WARM_SECONDS: u64 = 300;
/// The filter of recent requests has this many words, and is emptied after so many entries.
const FILTER_WORDS: usize = 1 << 19;
const FILTER_ENTRIES: u64 = 1 << 20;
/// Mapped archives are read whole after one slow request for so many of their bytes, and at least so many requests.
const BYTES_FOR_A_REQUEST: u64 = 128 << 10;
const FEWEST_REQUESTS: u64 = 100;

/// Whether the archives have lately been read whole.
pub(super) struct Warming {
    /// How many slow requests make that worth while.
    slow_request_limit: u64,
    slow_requests: AtomicU64,
    started: Instant,
    /// In seconds from `started`.
    warm_until: AtomicU64,
}

impl Warming {
    fn new(slow_request_limit: u64, warm_until: u64) -> Self {
        Self { slow_request_limit, slow_requests: 0.into(), started: Instant::now(), warm_until: warm_until.into() }
    }

    pub(super) fn always() -> Self {
        Self::new(u64::MAX, u64::MAX)
    }

    pub(super) fn never() -> Self {
        Self::new(u64::MAX, 0)
    }

    pub(super) fn once_busy(set: &ArchiveSet, is_warm: bool) -> Self {
        let sizes = set.archives().iter().map(|archive| Some(std::fs::metadata(archive.location()).ok()?.len()));
        let Some(bytes) = sizes.sum::<Option<u64>>() else { return Self::never() };
        Self::new(FEWEST_REQUESTS.max(bytes / BYTES_FOR_A_REQUEST), if is_warm { WARM_SECONDS } else { 0 })
    }

    pub(super) fn is_warm(&self) -> bool {
        self.started.elapsed().as_secs() < self.warm_until.load(Relaxed)
    }

    /// Counts a slow request. True when it is time to call [`Warming::warm`], and not again until that is done.
    pub(super) fn is_due(&self) -> bool {
        !self.is_warm() && self.slow_requests.fetch_add(1, Relaxed) == self.slow_request_limit
    }

    pub(super) fn warm(&self, set: &ArchiveSet) {
        if set.warm().unwrap_or(false) {
            self.warm_until.store(self.started.elapsed().as_secs() + WARM_SECONDS, Relaxed);
        }
        self.slow_requests.store(0, Relaxed);
    }
}

/// A Bloom filter of the requests that lately had a small answer.
pub(super) struct RecentRequests {
    words: Box<[AtomicU64]>,
    hasher: RandomState,
    entries: AtomicU64,
    started: Instant,
    /// The second, from `started`, in which the filter was last emptied.
    emptied: AtomicU64,
}

impl RecentRequests {
    pub(super) fn new() -> Self {
        let words = (0..FILTER_WORDS).map(|_| AtomicU64::new(0)).collect();
        Self { words, hasher: RandomState::new(), entries: 0.into(), started: Instant::now(), emptied: 0.into() }
    }

    fn place(&self, request: (u64, &str)) -> (&AtomicU64, u64) {
        let hash = self.hasher.hash_one(request);
        (
            &self.words[hash as usize % FILTER_WORDS],
            (0..5).fold(0, |bits, index| bits | 1 << (hash >> (32 + 6 * index) & 63)),
        )
    }

    fn is_stale(&self) -> bool {
        self.started.elapsed().as_secs() >= self.emptied.load(Relaxed) + WARM_SECONDS
    }

    pub(super) fn has(&self, request: (u64, &str)) -> bool {
        let (word, bits) = self.place(request);
        word.load(Relaxed) & bits == bits && !self.is_stale()
    }

    pub(super) fn add(&self, request: (u64, &str)) {
        if self.entries.fetch_add(1, Relaxed) >= FILTER_ENTRIES || self.is_stale() {
            self.entries.store(0, Relaxed);
            self.words.iter().for_each(|word| word.store(0, Relaxed));
            self.emptied.store(self.started.elapsed().as_secs(), Relaxed);
        }
        let (word, bits) = self.place(request);
        word.fetch_or(bits, Relaxed);
    }
}
