//! The seam between the cache and whatever has the bytes.

use std::ops::Range;

use bytes::Bytes;

use crate::Result;

/// A file that is read range by range. Every read gives the bytes that the file had when it was opened, or an error.
/// Ranges lie inside the file.
pub(super) trait Source: Send + Sync {
    fn len(&self) -> u64;

    fn read(&self, range: Range<u64>) -> Result<Bytes>;

    /// Starts to fetch ascending ranges that will soon be read, and does not wait. A failure shows when they are read.
    fn announce(&self, ranges: &[Range<u64>]);

    /// Says that the reader's own checks would notice the bytes of another file, so a file that only looks changed
    /// may still be read.
    fn rely_on_checks(&self) {}
}
