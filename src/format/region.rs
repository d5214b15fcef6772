//! A run of the archive's bytes whose pages are checked on first touch.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use byteorder::{ByteOrder, LittleEndian};
use bytes::Bytes;
use zerocopy::{FromBytes, Immutable, KnownLayout, Unaligned};

use super::Storage;
use super::records::Extent;
use crate::cpu::{prefetch, prefetch_briefly};
use crate::{Error, Result};

/// The bytes under one checksum.
pub(crate) const PAGE: usize = 4096;
/// How far past a range [`Region::with_slack`] reaches, so that a decoder may load whole words.
pub(crate) const SLACK: usize = 16;

/// Clones share what has been checked.
#[derive(Clone)]
pub(crate) struct Region {
    /// From the region's start to the end of the file: the data, its checksums, and slack.
    tail: Bytes,
    len: usize,
    /// A flag a page, not a bit: a read then tests it with one load. The bytes never change, so no ordering is needed.
    checked: Arc<[AtomicBool]>,
    what: &'static str,
    storage: Storage,
}

impl Region {
    pub(crate) fn new(storage: &Storage, extent: Extent, what: &'static str) -> Result<Self> {
        let (offset, len) = (extent.offset.get(), extent.len.get());
        let end = offset.saturating_add(len).saturating_add(extent.checksum_bytes());
        if end > storage.bytes.len() as u64 {
            return Err(storage.damaged(format!("{what}: the region lies outside the file")));
        }
        let len = len as usize;
        let checked = (0..len.div_ceil(PAGE)).map(|_| AtomicBool::new(false)).collect();
        Ok(Self { tail: storage.bytes.slice(offset as usize..), len, checked, what, storage: storage.clone() })
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[cold]
    pub(crate) fn damaged(&self, detail: impl Display) -> Error {
        self.storage.damaged(format_args!("{}: {detail}", self.what))
    }

    /// Whether the range lies in the region, on one or two pages that are already checked.
    #[inline(always)]
    fn is_warm(&self, range: &Range<usize>) -> bool {
        let warm = |at: usize| self.checked.get(at / PAGE).is_some_and(|flag| flag.load(Relaxed));
        range.end.wrapping_sub(range.start) <= PAGE && warm(range.start) && warm(range.end) && range.end <= self.len
    }

    pub(crate) fn is_all_checked(&self) -> bool {
        self.checked.iter().all(|flag| flag.load(Relaxed))
    }

    /// As [`Region::with_slack`], if that has nothing to check: the quick path of a read. `ALL_CHECKED` spares the look
    /// at the flags, for a caller who has seen [`Region::is_all_checked`].
    #[inline(always)]
    pub(crate) fn warm<const ALL_CHECKED: bool>(&self, range: Range<usize>) -> Option<&[u8]> {
        let is_warm = if ALL_CHECKED { range.end <= self.len } else { self.is_warm(&range) };
        if is_warm { self.tail.get(range.start..range.end + SLACK) } else { None }
    }

    /// Likewise, element `index` of the region as an array of cache lines. The last may be cut short: what lies past
    /// the region's end is then unchecked.
    #[inline(always)]
    pub(crate) fn warm_line<const ALL_CHECKED: bool>(&self, index: usize) -> Option<&[u8; 64]> {
        let is_warm = ALL_CHECKED || self.checked.get(index / (PAGE / 64))?.load(Relaxed);
        if is_warm { self.tail.as_chunks().0.get(index) } else { None }
    }

    #[inline(never)]
    fn check(&self, range: Range<usize>) -> Result<()> {
        if range.start > range.end || range.end > self.len {
            return Err(self.damaged("a position lies outside the region"));
        }
        if range.is_empty() {
            return Ok(());
        }
        (range.start / PAGE..range.end.div_ceil(PAGE))
            .filter(|&page| !self.checked[page].load(Relaxed))
            .try_for_each(|page| self.check_page(page))
    }

    #[cold]
    fn check_page(&self, page: usize) -> Result<()> {
        let start = page * PAGE;
        let bytes = &self.tail[start..self.len.min(start + PAGE)];
        // A fuzzer's input is taken as if its checksums were valid, which is the worst case.
        if crc32fast::hash(bytes) != LittleEndian::read_u32(&self.tail[self.len + 4 * page..]) && !cfg!(fuzzing) {
            let at = self.storage.bytes.len() - self.tail.len() + start;
            return Err(self.damaged(format_args!("the page at byte {at} of the file fails its checksum")));
        }
        self.checked[page].store(true, Relaxed);
        Ok(())
    }

    #[inline(always)]
    fn reach(&self, range: Range<usize>, slack: usize) -> Result<&[u8]> {
        if !self.is_warm(&range) {
            self.check(range.clone())?;
        }
        self.tail.get(range.start..range.end + slack).ok_or_else(|| self.damaged("the file ends too soon after it"))
    }

    #[inline(always)]
    pub(crate) fn get(&self, range: Range<usize>) -> Result<&[u8]> {
        self.reach(range, 0)
    }

    /// The range and [`SLACK`] more bytes, which are unchecked and must not affect any answer.
    #[inline(always)]
    pub(crate) fn with_slack(&self, range: Range<usize>) -> Result<&[u8]> {
        self.reach(range, SLACK)
    }

    pub(crate) fn all(&self) -> Result<&[u8]> {
        self.get(0..self.len)
    }

    /// The region as an array of `T`: how many it holds.
    pub(crate) fn count<T>(&self) -> usize {
        self.len / size_of::<T>()
    }

    /// The region as an array of `T`: one element.
    #[inline(always)]
    pub(crate) fn record<T: FromBytes + KnownLayout + Immutable + Unaligned>(&self, index: usize) -> Result<&T> {
        self.record_at(index.saturating_mul(size_of::<T>()))
    }

    #[inline(always)]
    pub(crate) fn record_at<T: FromBytes + KnownLayout + Immutable + Unaligned>(&self, start: usize) -> Result<&T> {
        let bytes = self.get(start..start.saturating_add(size_of::<T>()))?;
        T::ref_from_bytes(bytes).map_err(|_| self.damaged("a record is cut short"))
    }

    /// The region as an array of `T`: all of it.
    pub(crate) fn records<T: FromBytes + Immutable + Unaligned>(&self) -> Result<&[T]> {
        <[T]>::ref_from_bytes(self.all()?).map_err(|_| self.damaged("a record is cut short"))
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, at: usize) {
        prefetch(&self.tail, at);
    }

    #[inline(always)]
    pub(crate) fn prefetch_briefly(&self, at: usize) {
        prefetch_briefly(&self.tail, at);
    }

    /// One error for each page that fails its checksum.
    pub(crate) fn bad_pages(&self) -> impl Iterator<Item = Error> + '_ {
        (0..self.checked.len()).filter_map(|page| self.check_page(page).err())
    }
}
