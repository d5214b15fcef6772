//! Look-ups for a command or a request that answers each id on its own.

use tunstore::{ArchiveSet, Result};

/// How many ids are looked up, and their documents prefetched, at once.
pub const AT_ONCE: usize = 1000;

/// The ordinal of each id. Damage fails only the ids that it touches.
pub fn find_each(set: &ArchiveSet, ids: &[impl AsRef<str>]) -> Result<Vec<Result<Option<u64>>>> {
    match set.find_many(ids) {
        Ok(found) => Ok(found.into_iter().map(Ok).collect()),
        Err(tunstore::Error::Damaged { .. }) => Ok(ids.iter().map(|id| set.find(id.as_ref())).collect()),
        Err(error) => Err(error),
    }
}
