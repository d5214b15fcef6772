//! A [`Source`] behind the cache.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::cache::FileCache;
use super::page::{PAGE, Page, bytes_of, pages_of, runs_of};
use super::source::Source;
use crate::Result;

/// The most pages in one read.
const LONGEST_READ: u64 = 256;
/// When the pages before a missing one are there as far back as this, the reader is taken to be scanning.
const SCAN_EVIDENCE: u64 = 8;
const SCAN_READ: u64 = 32;

pub(crate) struct Paged {
    pub(super) source: Box<dyn Source>,
    file_cache: FileCache,
    /// The pages that the last misses have read one after another.
    streak: [AtomicU64; 2],
}

impl Paged {
    pub(super) fn new(source: Box<dyn Source>, file_cache: FileCache) -> Self {
        Self { source, file_cache, streak: Default::default() }
    }

    /// What is read early must still be in the cache when its turn comes.
    pub(super) fn prefetch_capacity(&self) -> usize {
        (self.file_cache.capacity() as usize / 4).saturating_mul(PAGE)
    }

    /// How many pages a miss should read, going by what was read before.
    fn guess_length(&self, number: u64) -> u64 {
        if self.source.is_remote() {
            // A wrong guess is dear here, so it takes misses in a row, and grows with them.
            let [start, end] = self.streak.each_ref().map(|page| page.load(Relaxed));
            if end != number {
                self.streak[0].store(number, Relaxed);
            }
            return if end == number { number.saturating_sub(start) / 2 } else { 0 };
        }
        let is_scan =
            number >= SCAN_EVIDENCE && (number - SCAN_EVIDENCE..number).all(|before| self.file_cache.has(before));
        if is_scan { SCAN_READ } else { 0 }
    }

    /// Page `number` of the file. If it must be read, so are those after it that begin before byte `until`.
    pub(crate) fn page(&self, number: u64, until: u64) -> Result<Arc<Page>> {
        if let Some(page) = self.file_cache.get(number) {
            return Ok(page);
        }
        let wanted = until.div_ceil(PAGE as u64).max(number + self.guess_length(number));
        let most = LONGEST_READ.min((self.prefetch_capacity() / PAGE) as u64);
        let last = wanted.min(number + most).max(number + 1);
        let end = (number + 1..last).find(|&later| self.file_cache.has(later)).unwrap_or(last);
        self.streak[1].store(end, Relaxed);
        Ok(self.file_cache.put(number, &self.source.read(bytes_of(&(number..end), self.source.len()))?))
    }

    /// The range lies in the file.
    pub(super) fn append_to(&self, range: Range<u64>, out: &mut Vec<u8>) -> Result<()> {
        for number in pages_of(&range) {
            let start = number * PAGE as u64;
            let part = range.start.saturating_sub(start) as usize..(range.end - start).min(PAGE as u64) as usize;
            out.extend_from_slice(&self.page(number, range.end)?.bytes[part]);
        }
        Ok(())
    }

    pub(super) fn prefetch(&self, ranges: &[Range<u64>]) {
        let mut missing: Vec<Range<u64>> = Vec::new();
        // A local file's pages wait in the system's cache; a remote one's have only ours.
        let most = if self.source.is_remote() { 2 * (self.prefetch_capacity() / PAGE) } else { usize::MAX };
        for number in runs_of(ranges).into_iter().flatten().take(most).filter(|&number| !self.file_cache.has(number)) {
            let bytes = bytes_of(&(number..number + 1), self.source.len());
            match missing.last_mut() {
                Some(last) if last.end == bytes.start => last.end = bytes.end,
                _ => missing.push(bytes),
            }
        }
        if !missing.is_empty() {
            self.source.prefetch(&missing);
        }
    }

    /// Reads the whole file into the cache, if it fits; returns whether it does.
    pub(super) fn warm(&self) -> Result<bool> {
        let len = self.source.len();
        let step = LONGEST_READ * PAGE as u64;
        let pages = pages_of(&(0..len));
        if pages.end > self.file_cache.capacity() {
            return Ok(false);
        }
        for number in pages {
            if number.is_multiple_of(LONGEST_READ) {
                let at = number * PAGE as u64;
                self.prefetch(std::slice::from_ref(&(at..len.min(at + 8 * step))));
            }
            self.page(number, len)?;
        }
        Ok(true)
    }
}
