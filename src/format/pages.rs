//! How a region is cut into pages, and where each page and its checksum lie.
//!
//! A region's pages are the file's own. Each holds up to a *payload* of the region's bytes and then their checksum, so
//! one read brings both. The payload is a multiple of the region's records or codewords, so none is cut in two.

use std::ops::Range;

use super::records::Extent;
use crate::storage::PAGE;

pub(super) const CHECKSUM_BYTES: usize = 4;
pub(super) const MAX_PAYLOAD: usize = PAGE - CHECKSUM_BYTES;
const MIN_PAYLOAD: usize = PAGE / 2;
/// The payload of a region of version 1: it has no gaps, its pages count from its start, and the checksums follow it.
pub(super) const UNBROKEN: usize = PAGE;

#[derive(Clone, Copy)]
pub(super) struct Pages {
    /// Divides by the payload, as the high half of a product.
    reciprocal: u64,
    /// Where in page 0 the region begins.
    skew: usize,
    /// What a page has beside its payload.
    gap: usize,
    pub payload: usize,
    pub len: usize,
    /// Where in the file page 0 begins.
    pub base: u64,
    salt: u32,
}

impl Pages {
    /// `None` unless the region lies inside a file of that length.
    pub(super) fn new(extent: Extent, file_bytes: u64) -> Option<Self> {
        let offset = extent.offset.get();
        let len = extent.len.get();
        let (offset, payload) = if len == 0 { (0, MAX_PAYLOAD) } else { (offset, extent.payload.get().into()) };
        let skew = if payload == UNBROKEN { 0 } else { (offset % PAGE as u64) as usize };
        if !(MIN_PAYLOAD..=PAGE).contains(&payload) || skew >= payload || offset.checked_add(len)? > file_bytes {
            return None;
        }
        let reciprocal = u64::MAX / payload as u64 + 1;
        let len = usize::try_from(len).ok()?;
        let pages = Self {
            reciprocal,
            skew,
            gap: PAGE - payload,
            payload,
            len,
            base: offset - skew as u64,
            salt: extent.salt.get(),
        };
        (len == 0 || pages.checksum_range(pages.count() - 1).end <= file_bytes).then_some(pages)
    }

    pub(super) fn count(&self) -> usize {
        if self.len == 0 { 0 } else { (self.skew + self.len).div_ceil(self.payload) }
    }

    pub(super) fn is_unbroken(&self) -> bool {
        self.payload == UNBROKEN
    }

    /// The page of a byte of the region, and its place in that page. Exact below 2^52.
    #[inline(always)]
    pub(super) fn locate(&self, at: usize) -> (usize, usize) {
        let skewed = at.wrapping_add(self.skew);
        let page = ((skewed as u128 * u128::from(self.reciprocal)) >> 64) as usize;
        (page, skewed.wrapping_sub(page.wrapping_mul(self.payload)))
    }

    /// The page of a byte of the region, and how far the byte lies from the start of page 0.
    #[inline(always)]
    pub(super) fn place(&self, at: usize) -> (usize, usize) {
        let page = self.locate(at).0;
        (page, at.wrapping_add(self.skew).wrapping_add(page.wrapping_mul(self.gap)))
    }

    /// The pages of a range of the region that is not empty.
    pub(super) fn covering(&self, range: &Range<usize>) -> Range<usize> {
        self.locate(range.start).0..self.locate(range.end - 1).0 + 1
    }

    /// The part of a page that holds the region's bytes.
    pub(super) fn data(&self, page: usize) -> Range<usize> {
        self.part(page, &(0..self.len))
    }

    /// The part of one of its pages that holds a range of the region.
    pub(super) fn part(&self, page: usize, range: &Range<usize>) -> Range<usize> {
        let before = page * self.payload;
        (range.start + self.skew).saturating_sub(before)..self.payload.min(range.end + self.skew - before)
    }

    /// How many bytes of the region there could be from one of them to the end of its page.
    #[inline]
    pub(super) fn left_in_page(&self, at: usize) -> usize {
        self.payload.saturating_sub(self.locate(at).1)
    }

    /// Where in the file a part of a page lies.
    pub(super) fn in_file(&self, page: usize, part: Range<usize>) -> Range<u64> {
        let start = self.base + page as u64 * PAGE as u64;
        start + part.start as u64..start + part.end as u64
    }

    pub(super) fn checksum_range(&self, page: usize) -> Range<u64> {
        let start = match self.payload {
            UNBROKEN => self.base + self.len as u64 + (CHECKSUM_BYTES * page) as u64,
            _ => self.in_file(page, self.data(page)).end,
        };
        start..start + CHECKSUM_BYTES as u64
    }

    /// The ranges of the file that are read to check some pages. The second is empty unless the checksums lie apart.
    pub(super) fn ranges_to_check(&self, pages: Range<usize>) -> [Range<u64>; 2] {
        let first = pages.start;
        let last = pages.end - 1;
        let data = self.in_file(first, self.data(first)).start..self.in_file(last, self.data(last)).end;
        let checksums = self.checksum_range(first).start..self.checksum_range(last).end;
        if self.is_unbroken() { [data, checksums] } else { [data.start..checksums.end, 0..0] }
    }

    /// Whether `stored` is the checksum of a page with these bytes.
    pub(super) fn is_sound(&self, page: usize, data: &[u8], stored: &[u8]) -> bool {
        let expected = if self.is_unbroken() { crc32fast::hash(data) } else { checksum(self.salt, page, data) };
        // A fuzzer's input is taken as if its checksums were valid, which is the worst case.
        stored == expected.to_le_bytes() || cfg!(fuzzing)
    }
}

impl Extent {
    /// Where in the file its last checksum ends, unless it is empty or impossible.
    pub(super) fn end(&self) -> Option<u64> {
        let pages = Pages::new(*self, u64::MAX / 2)?;
        Some(pages.checksum_range(pages.count().checked_sub(1)?).end)
    }

    /// The size of the region's checksums.
    pub(crate) fn checksum_bytes(&self) -> u64 {
        Pages::new(*self, u64::MAX / 2).map_or(0, |pages| (pages.count() * CHECKSUM_BYTES) as u64)
    }
}

/// It depends on the whole region and on the page's place, so a sound page from anywhere else fails it.
pub(super) fn checksum(salt: u32, page: usize, data: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(salt.wrapping_add(page as u32));
    hasher.update(data);
    hasher.finalize()
}
