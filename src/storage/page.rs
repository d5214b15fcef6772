//! The page: the unit in which a file is read, cached and checked.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

pub(crate) const PAGE: usize = 4096;
/// How many bytes follow every range that a decoder is given, so that it may load whole words. They have no meaning.
pub(crate) const SLACK: usize = 16;

/// A copy of one page of a file. Past the file's end it has zeros.
pub(crate) struct Page {
    pub bytes: [u8; PAGE],
    /// For whoever checks these bytes, to remember that by. It starts at 0.
    pub mark: AtomicU64,
}

impl Page {
    pub(super) fn new(read: &[u8]) -> Self {
        let mut bytes = [0; PAGE];
        bytes[..read.len()].copy_from_slice(read);
        Self { bytes, mark: AtomicU64::new(0) }
    }
}

/// The numbers of the pages on which a range of the file lies.
pub(super) fn pages_of(range: &Range<u64>) -> Range<u64> {
    if range.is_empty() { 0..0 } else { range.start / PAGE as u64..range.end.div_ceil(PAGE as u64) }
}

/// The pages of the ranges, in ascending runs that neither overlap nor touch.
pub(super) fn runs_of(ranges: &[Range<u64>]) -> Vec<Range<u64>> {
    let mut runs: Vec<_> = ranges.iter().map(pages_of).filter(|run| !run.is_empty()).collect();
    runs.sort_unstable_by_key(|run| run.start);
    runs.dedup_by(|next, run| {
        let joins = next.start <= run.end;
        if joins {
            run.end = run.end.max(next.end);
        }
        joins
    });
    runs
}

/// The bytes of a run of pages, in a file of `len` bytes.
pub(super) fn bytes_of(pages: &Range<u64>, len: u64) -> Range<u64> {
    len.min(pages.start * PAGE as u64)..len.min(pages.end * PAGE as u64)
}

/// Cuts a range into pieces that the kernel reads in full when it is advised to: it drops what exceeds a disk's
/// read-ahead, which is often no more than this.
#[cfg(unix)]
pub(super) fn advisable(range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    const PIECE: u64 = 128 << 10;
    let end = range.end;
    range.step_by(PIECE as usize).map(move |start| start..end.min(start + PIECE))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_become_sorted_runs_of_pages() {
        let ranges = [40_000..41_000, 5..6, 9..9, 4095..4097, 8192..8193, 20_480..20_481, 36_864..50_000];
        assert_eq!(runs_of(&ranges), [0..3, 5..6, 9..13]);
    }
}
