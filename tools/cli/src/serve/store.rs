//! The archives in service.

use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};

use tunstore::{Access, ArchiveSet, OpenOptions, Result};

use super::residency::{RecentRequests, Warming};
use crate::terminal::say;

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
    recent: Arc<RecentRequests>,
    pub warming: Warming,
}

impl Generation {
    pub(super) fn is_recent(&self, request: &str) -> bool {
        // What has left the cache of a URL would hold up every connection of this thread.
        !self.set.is_remote() && self.recent.has((self.number, request))
    }

    pub(super) fn mark_recent(&self, request: &str) {
        self.recent.add((self.number, request));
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
    fn open(&self) -> Result<(ArchiveSet, Warming)> {
        let set = ArchiveSet::open_with(&self.paths, &self.options)?;
        if self.in_memory {
            return Ok((set.load()?, Warming::always()));
        }
        let is_warm = self.warm && set.warm()?;
        if self.warm && !is_warm {
            say(
                "warning: --warm is left out, as the archives do not fit the memory, or without a map the --cache-size",
            );
        }
        let is_mapped = self.options.access == Access::Map && !set.is_remote();
        let warming = if is_mapped { Warming::once_busy(&set, is_warm) } else { Warming::never() };
        Ok((set, warming))
    }
}

impl Store {
    pub(super) fn open(sources: Sources) -> Result<Self> {
        let (set, warming) = sources.open()?;
        let first = Generation { set, warming, number: 0, recent: RecentRequests::new().into() };
        Ok(Self { current: Arc::new(first).into(), sources })
    }

    pub(super) fn current(&self) -> Arc<Generation> {
        self.current.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Each archive is verified before any takes the place of the old ones; but not one that would have to be
    /// downloaded for it.
    #[cfg(unix)]
    pub(super) fn reload(&self) -> Result<()> {
        let (set, warming) = self.sources.open()?;
        let mut local =
            set.archives().iter().filter(|archive| self.sources.in_memory || !tunstore::is_url(archive.location()));
        if let Some(problem) = local.find_map(|archive| archive.verify().problems.into_iter().next()) {
            return Err(problem);
        }
        let old = self.current();
        let new = Arc::new(Generation { set, warming, number: old.number + 1, recent: old.recent.clone() });
        *self.current.write().unwrap_or_else(PoisonError::into_inner) = new;
        Ok(())
    }
}
