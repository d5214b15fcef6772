//! The archives in service, and which of their documents are likely to be in memory.

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Instant;

use tunstore::{Archive, ArchiveSet, Document, OpenOptions, Result};

use crate::terminal::say;

/// The filter of warm requests has this many words, and is emptied after so many entries or seconds.
const WARM_WORDS: usize = 1 << 19;
const WARM_ENTRIES: u64 = 1 << 20;
const WARM_SECONDS: u64 = 300;

#[cfg_attr(not(unix), allow(dead_code))]
pub(super) struct Store {
    sources: Sources,
    current: RwLock<Arc<Generation>>,
}

/// The archives as one reload found them. A request keeps the one that it began with.
pub(super) struct Generation {
    pub set: ArchiveSet,
    /// How many reloads came before it.
    number: u64,
    /// Handed on from one generation to the next, so that a reload allocates little.
    warm: Arc<Warm>,
}

impl Generation {
    pub(super) fn is_warm(&self, request: &str) -> bool {
        // What has left the cache of a URL would hold up every connection of this thread.
        !self.set.is_remote() && self.warm.has((self.number, request))
    }

    pub(super) fn mark_warm(&self, request: &str) {
        self.warm.add((self.number, request));
    }

    pub(super) fn get(&self, id: &str) -> Result<Option<(&Archive, Document<'_>)>> {
        let Some(ordinal) = self.set.find(id)? else { return Ok(None) };
        let (archive, ordinal) = self.set.locate(ordinal)?;
        Ok(Some((archive, archive.document(ordinal)?)))
    }
}

/// What to serve, and how to open it each time.
pub(super) struct Sources {
    pub paths: Vec<PathBuf>,
    pub options: OpenOptions,
    pub in_memory: bool,
    pub warm: bool,
}

impl Sources {
    fn open(&self) -> Result<ArchiveSet> {
        let set = ArchiveSet::open_with(&self.paths, &self.options)?;
        if self.in_memory {
            return set.load();
        } else if self.warm && !set.warm()? {
            say(
                "warning: --warm is left out, as the archives do not fit the memory, or without a map the --cache-size",
            );
        }
        Ok(set)
    }
}

impl Store {
    pub(super) fn open(sources: Sources) -> Result<Self> {
        let first = Generation { set: sources.open()?, number: 0, warm: Warm::new().into() };
        Ok(Self { current: Arc::new(first).into(), sources })
    }

    pub(super) fn current(&self) -> Arc<Generation> {
        self.current.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Each archive is verified before any takes the place of the old ones; but not one that would have to be
    /// downloaded for it.
    #[cfg(unix)]
    pub(super) fn reload(&self) -> Result<()> {
        let set = self.sources.open()?;
        let mut local =
            set.archives().iter().filter(|archive| self.sources.in_memory || !tunstore::is_url(archive.location()));
        if let Some(problem) = local.find_map(|archive| archive.verify().problems.into_iter().next()) {
            return Err(problem);
        }
        let old = self.current();
        let new = Arc::new(Generation { set, number: old.number + 1, warm: old.warm.clone() });
        *self.current.write().unwrap_or_else(PoisonError::into_inner) = new;
        Ok(())
    }
}

/// A Bloom filter of the requests that lately had a small answer.
///
/// A read from a map can wait on the disk, so it belongs on a thread of its own; but handing it over costs far more
/// than a warm read does. What was just read is still in memory, and is answered in place.
struct Warm {
    words: Box<[AtomicU64]>,
    hasher: RandomState,
    entries: AtomicU64,
    started: Instant,
    /// The second, from `started`, in which the filter was last emptied.
    emptied: AtomicU64,
}

impl Warm {
    fn new() -> Self {
        let words = (0..WARM_WORDS).map(|_| AtomicU64::new(0)).collect();
        Self { words, hasher: RandomState::new(), entries: 0.into(), started: Instant::now(), emptied: 0.into() }
    }

    fn place(&self, request: (u64, &str)) -> (&AtomicU64, u64) {
        let hash = self.hasher.hash_one(request);
        (
            &self.words[hash as usize % WARM_WORDS],
            (0..5).fold(0, |bits, index| bits | 1 << (hash >> (32 + 6 * index) & 63)),
        )
    }

    fn is_stale(&self) -> bool {
        self.started.elapsed().as_secs() >= self.emptied.load(Relaxed) + WARM_SECONDS
    }

    fn has(&self, request: (u64, &str)) -> bool {
        let (word, bits) = self.place(request);
        word.load(Relaxed) & bits == bits && !self.is_stale()
    }

    fn add(&self, request: (u64, &str)) {
        if self.entries.fetch_add(1, Relaxed) >= WARM_ENTRIES || self.is_stale() {
            self.entries.store(0, Relaxed);
            self.words.iter().for_each(|word| word.store(0, Relaxed));
            self.emptied.store(self.started.elapsed().as_secs(), Relaxed);
        }
        let (word, bits) = self.place(request);
        word.fetch_or(bits, Relaxed);
    }
}
