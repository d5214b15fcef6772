//! The pages that were read last, up to a number of bytes.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

use lru::LruCache;
use rustc_hash::FxBuildHasher;

use super::page::{PAGE, Page};

/// Threads seldom meet in one of so many parts.
const SHARDS: usize = 16;
/// A page, and what the allocator and the table take for it.
const ENTRY_BYTES: usize = size_of::<Page>() + 128;
/// How often a forked process tries a lock before it does without.
const TRIES_AFTER_FORK: usize = 100;

/// A file's number in the cache, and a page's number in the file.
type Key = (u64, u64);
type Shard = LruCache<Key, Arc<Page>, FxBuildHasher>;

pub(super) struct Cache {
    shards: [Mutex<Shard>; SHARDS],
    pages_per_shard: NonZeroUsize,
    files: AtomicU64,
    process: u32,
}

impl Cache {
    /// However few the bytes, each shard holds one page.
    pub(super) fn new(bytes: usize) -> Self {
        Self {
            // Bounded by `insert`, as a table that is given its bound takes all its memory at once.
            shards: std::array::from_fn(|_| LruCache::unbounded_with_hasher(FxBuildHasher).into()),
            pages_per_shard: NonZeroUsize::new(bytes / ENTRY_BYTES / SHARDS).unwrap_or(NonZeroUsize::MIN),
            files: AtomicU64::new(0),
            process: std::process::id(),
        }
    }

    /// How many pages it can hold.
    fn capacity(&self) -> u64 {
        (self.pages_per_shard.get() * SHARDS) as u64
    }

    /// After a fork, the thread that holds a lock may be gone for good. Its shard then counts as empty.
    fn shard(&self, (file, page): Key) -> Option<MutexGuard<'_, Shard>> {
        let shard = &self.shards[(file.wrapping_add(page) % SHARDS as u64) as usize];
        for _ in 0..TRIES_AFTER_FORK {
            match shard.try_lock() {
                Ok(guard) => return Some(guard),
                Err(TryLockError::Poisoned(_)) => return None,
                Err(TryLockError::WouldBlock) if std::process::id() == self.process => return shard.lock().ok(),
                Err(TryLockError::WouldBlock) => std::thread::yield_now(),
            }
        }
        None
    }

    fn get(&self, key: Key) -> Option<Arc<Page>> {
        self.shard(key)?.get(&key).cloned()
    }

    /// A page that is there counts as just used, so that it stays until it is read.
    fn has(&self, key: Key) -> bool {
        self.shard(key).is_some_and(|mut shard| shard.get(&key).is_some())
    }

    fn insert(&self, key: Key, page: Arc<Page>) {
        let Some(mut shard) = self.shard(key) else { return };
        shard.put(key, page);
        if shard.len() > self.pages_per_shard.get() {
            shard.pop_lru();
        }
    }
}

/// One file's pages in a cache.
#[derive(Clone)]
pub(super) struct FileCache {
    cache: Arc<Cache>,
    file: u64,
}

impl FileCache {
    pub(super) fn new(cache: &Arc<Cache>) -> Self {
        Self { cache: cache.clone(), file: cache.files.fetch_add(1, Relaxed) }
    }

    /// Of the whole cache, in pages.
    pub(super) fn capacity(&self) -> u64 {
        self.cache.capacity()
    }

    pub(super) fn get(&self, page: u64) -> Option<Arc<Page>> {
        self.cache.get((self.file, page))
    }

    pub(super) fn has(&self, page: u64) -> bool {
        self.cache.has((self.file, page))
    }

    /// Takes the bytes of the pages from `first` on, and returns that one.
    pub(super) fn put(&self, first: u64, bytes: &[u8]) -> Arc<Page> {
        let mut first_page = None;
        for (number, bytes) in (first..).zip(bytes.chunks(PAGE)) {
            let page = Arc::new(Page::new(bytes));
            first_page.get_or_insert_with(|| page.clone());
            self.cache.insert((self.file, number), page);
        }
        first_page.unwrap_or_else(|| Page::new(&[]).into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cache_keeps_the_pages_used_last_and_no_more_than_its_bytes() {
        let cache = Cache::new(64 * ENTRY_BYTES);
        for number in 0..1000 {
            cache.insert((0, number), Page::new(&[]).into());
            assert!(cache.get((0, 0)).is_some());
        }
        assert_eq!((0..1000).filter(|&number| cache.has((0, number))).count(), 64);
        assert!(cache.has((0, 999)) && !cache.has((1, 999)));
    }

    #[test]
    fn a_lock_that_was_held_at_a_fork_is_done_without() {
        let cache = Cache { process: 0, ..Cache::new(1 << 20) };
        cache.insert((0, 0), Page::new(&[]).into());
        std::mem::forget(cache.shard((0, 0)));
        cache.insert((0, 0), Page::new(&[]).into());
        assert!(cache.get((0, 0)).is_none());
    }
}
