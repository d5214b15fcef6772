//! Ask, then decode: each step of a batch names all that it will read before it reads any.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::region::Region;
use crate::storage::Storage;

/// So many bytes come from a URL in much less time than a round trip takes.
pub(crate) const FEW_REMOTE_BYTES: usize = 64 << 10;

/// The ranges that the next step will read. Where they are in memory, naming one is a prefetch by the processor.
/// Elsewhere they are gathered, and [`Plan::submit`] has the storage fetch them together.
pub(crate) struct Plan<'a> {
    is_resident: bool,
    wanted: Vec<(&'a Storage, Vec<Range<u64>>)>,
    /// Where each storage but the first is among those, by its identity. A set may have thousands.
    places: FxHashMap<usize, usize>,
}

impl<'a> Plan<'a> {
    /// `is_resident` says that all the storage concerned is.
    #[inline]
    pub(crate) fn new(is_resident: bool) -> Self {
        Self { is_resident, wanted: Vec::new(), places: FxHashMap::default() }
    }

    /// If so, a step that would only spare a wait for the disk is not worth taking.
    #[inline(always)]
    pub(crate) fn is_resident(&self) -> bool {
        self.is_resident
    }

    /// Any range is harmless.
    #[inline(always)]
    pub(crate) fn prefetch(&mut self, region: &'a Region, range: Range<usize>) {
        self.prefetch_lines(region, range, 1);
    }

    /// As [`Plan::prefetch`], for a range of which the processor should fetch several cache lines.
    #[inline(always)]
    pub(crate) fn prefetch_lines(&mut self, region: &'a Region, range: Range<usize>, lines: usize) {
        if self.is_resident { region.prefetch(range.start, lines) } else { self.gather(region, range) }
    }

    /// The region as an array of `T`: one element.
    #[inline(always)]
    pub(crate) fn prefetch_record<T>(&mut self, region: &'a Region, index: usize) {
        let start = index.saturating_mul(size_of::<T>());
        self.prefetch(region, start..start.saturating_add(size_of::<T>()));
    }

    #[inline(never)]
    fn gather(&mut self, region: &'a Region, range: Range<usize>) {
        // A page that has been checked was in memory then, and asking for it again would only add a system call.
        if region.is_checked(&range) {
            return;
        }
        let (storage, Some(ranges)) = (region.storage(), region.ranges_in_file(range)) else { return };
        let number = match self.wanted.first() {
            Some((first, _)) if first.identity() != storage.identity() => {
                *self.places.entry(storage.identity()).or_insert(self.wanted.len())
            }
            _ => 0,
        };
        if number == self.wanted.len() {
            self.wanted.push((storage, Vec::new()));
        }
        self.wanted[number].1.extend(ranges.into_iter().filter(|range| !range.is_empty()));
    }

    /// Ends a step. It does not wait: the reads that follow do.
    #[inline]
    pub(crate) fn submit(&mut self) {
        self.places.clear();
        for (storage, ranges) in self.wanted.drain(..) {
            storage.prefetch(&ranges);
        }
    }
}
