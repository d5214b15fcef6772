//! A mapped file, and what the kernel is told about it.
//!
//! At first a fault reads one page and no more. Once so many pages have been used that reading them all would have
//! cost about as much, and if the open maps fit in memory together, the map becomes *resident*: faults then read
//! megabytes, into huge pages where Linux has them, which makes a warm fetch from a large archive a fifth shorter.
#![allow(unsafe_code)]

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use memmap2::Mmap;

use super::page::PAGE;
use super::{file, memory};
use crate::{Error, Result};

/// The first use of a page may have waited on the disk, and counts for this many prefetches.
const FIRST_USE: u64 = 16;
/// A map becomes resident once one page in this many has been used; but a small one waits for this many pages, or
/// for a quarter of its own.
const SHARE: u64 = 32;
const FEWEST_PAGES: u64 = 4096;

/// The bytes of all the maps of this process.
static MAPPED: AtomicU64 = AtomicU64::new(0);

pub(super) struct Map {
    map: Mmap,
    /// Counts up; at each multiple of `threshold`, the map tries to become resident.
    uses: AtomicU64,
    threshold: u64,
    is_resident: AtomicBool,
}

impl Map {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let (file, _) = file::open(path)?;
        // SAFETY: an archive is never changed in place: a build writes a new file and renames it over the old one.
        // `docs/limits.md` says what happens when another program breaks that rule.
        let map = unsafe { Mmap::map(&file) }.map_err(Error::io(path))?;
        // All advice is optional: where it is refused, the map still reads rightly.
        #[cfg(unix)]
        let _ = map.advise(memmap2::Advice::Random);
        MAPPED.fetch_add(map.len() as u64, Relaxed);
        let pages = map.len().div_ceil(PAGE) as u64;
        Ok(Self {
            map,
            uses: AtomicU64::new(0),
            threshold: FIRST_USE * (pages / SHARE).max(FEWEST_PAGES.min(pages / 4)).max(1),
            is_resident: AtomicBool::new(cfg!(not(unix))),
        })
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.map
    }

    #[inline]
    pub(super) fn is_resident(&self) -> bool {
        self.is_resident.load(Relaxed)
    }

    /// Counts pages that are being used for the first time, or are about to be.
    pub(super) fn note_pages(&self, pages: u64) {
        self.note(pages.saturating_mul(FIRST_USE).min(self.threshold));
    }

    fn note(&self, uses: u64) {
        if !self.is_resident() && self.uses.fetch_add(uses, Relaxed) % self.threshold + uses >= self.threshold {
            self.become_resident();
        }
    }

    pub(super) fn prefetch(&self, ranges: &[Range<u64>]) {
        self.note(ranges.len() as u64);
        // Pages that are asked for by name come in small, and would stand in the way of huge ones.
        if self.is_resident() {
            return;
        }
        #[cfg(unix)]
        for run in super::page::runs_of(ranges) {
            for piece in super::page::advisable(super::page::bytes_of(&run, self.map.len() as u64)) {
                let len = (piece.end - piece.start) as usize;
                let _ = self.map.advise_range(memmap2::Advice::WillNeed, piece.start as usize, len);
            }
        }
    }

    fn become_resident(&self) {
        if MAPPED.load(Relaxed) > memory::available() / 4 * 3 || self.is_resident.swap(true, Relaxed) {
            return;
        }
        // Small pages that are already cached stand in the way of huge ones. They stay, as other processes may need them.
        #[cfg(target_os = "linux")]
        let _ = self.map.advise(memmap2::Advice::HugePage);
        #[cfg(unix)]
        let _ = self.map.advise(memmap2::Advice::Normal);
    }

    /// Reads all of it now, if it fits; returns whether it does.
    pub(super) fn warm(&self) -> bool {
        self.become_resident();
        if self.is_resident() {
            for byte in self.map.iter().step_by(PAGE) {
                std::hint::black_box(*byte);
            }
        }
        self.is_resident()
    }
}

impl Drop for Map {
    fn drop(&mut self) {
        MAPPED.fetch_sub(self.map.len() as u64, Relaxed);
    }
}
