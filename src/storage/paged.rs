//! A [`Source`] behind the cache.

use std::ops::Range;
use std::sync::Arc;

use super::cache::Cache;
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
    cache: Arc<Cache>,
    file: u64,
}

impl Paged {
    pub(super) fn new(source: Box<dyn Source>, cache: Arc<Cache>) -> Self {
        Self { source, file: cache.number_file(), cache }
    }

    fn has(&self, number: u64) -> bool {
        self.cache.has((self.file, number))
    }

    /// Page `number` of the file. If it must be read, so are those after it that begin before byte `until`.
    pub(crate) fn page(&self, number: u64, until: u64) -> Result<Arc<Page>> {
        if let Some(page) = self.cache.get((self.file, number)) {
            return Ok(page);
        }
        let is_scan = number >= SCAN_EVIDENCE && (number - SCAN_EVIDENCE..number).all(|before| self.has(before));
        let wanted = until.div_ceil(PAGE as u64).max(if is_scan { number + SCAN_READ } else { 0 });
        // What is read early must still be in the cache when its turn comes.
        let most = LONGEST_READ.min(self.cache.capacity() / 4);
        let last = wanted.min(number + most).max(number + 1);
        let end = (number + 1..last).find(|&later| self.has(later)).unwrap_or(last);

        let bytes = self.source.read(bytes_of(&(number..end), self.source.len()))?;
        let mut pages = bytes.chunks(PAGE).map(|bytes| Arc::new(Page::new(bytes)));
        let first = pages.next().unwrap_or_else(|| Page::new(&[]).into());
        self.cache.insert((self.file, number), first.clone());
        for (later, page) in (number + 1..).zip(pages) {
            self.cache.insert((self.file, later), page);
        }
        Ok(first)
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

    pub(super) fn announce(&self, ranges: &[Range<u64>]) {
        let mut missing: Vec<Range<u64>> = Vec::new();
        for number in runs_of(ranges).into_iter().flatten().filter(|&number| !self.has(number)) {
            let bytes = bytes_of(&(number..number + 1), self.source.len());
            match missing.last_mut() {
                Some(last) if last.end == bytes.start => last.end = bytes.end,
                _ => missing.push(bytes),
            }
        }
        if !missing.is_empty() {
            self.source.announce(&missing);
        }
    }

    /// Reads the whole file into the cache, if it fits; returns whether it does.
    pub(super) fn warm(&self) -> Result<bool> {
        let (len, step) = (self.source.len(), LONGEST_READ * PAGE as u64);
        let pages = pages_of(&(0..len));
        if pages.end > self.cache.capacity() {
            return Ok(false);
        }
        for number in pages {
            if number.is_multiple_of(LONGEST_READ) {
                let at = number * PAGE as u64;
                self.announce(std::slice::from_ref(&(at..len.min(at + 8 * step))));
            }
            self.page(number, len)?;
        }
        Ok(true)
    }
}
