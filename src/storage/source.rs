//! The seam between the cache and whatever has the bytes.

use std::ops::Range;

use bytes::Bytes;

use crate::Result;

/// An archive's first bytes hold a hash of all the others.
pub(super) const START_BYTES: u64 = 64;

/// A file that is read range by range. Every read gives the bytes that the file had when it was opened, or an error.
/// Ranges lie inside the file.
pub(super) trait Source: Send + Sync {
    fn len(&self) -> u64;

    /// Whether each wait is a round trip on a network.
    fn is_remote(&self) -> bool {
        false
    }

    /// The range begins a page. A source that fills the cache itself gives only that page.
    fn read(&self, range: Range<u64>) -> Result<Bytes>;

    /// Starts to fetch ascending ranges that will soon be read, and does not wait. A failure shows when they are read.
    fn prefetch(&self, ranges: &[Range<u64>]);

    /// Says that the reader's own checks would notice the bytes of another file, so a file that only looks changed
    /// may still be read.
    fn rely_on_checks(&self) {}

    /// Fails if the file has changed in a way that its reads could not notice.
    fn confirm(&self) -> Result<()> {
        Ok(())
    }
}
