//! The quick path to the main text, for the usual segment: every row is a document with a text in a table codec.
//!
//! It answers only when all is in order and already checked. Anything else, errors too, is left to the general path.

use std::ops::Range;
use std::sync::OnceLock;

use super::codewords::packed_at;
use super::guide::Guide;
use crate::codec::bits::Codewords;
use crate::codec::dictionary::Table;
use crate::format::Region;
use crate::index::sequence::Sequence;

#[derive(Clone)]
pub(super) struct PlainText {
    pub first_ordinal: u64,
    pub rows: u64,
    pub offsets: Sequence,
    pub codes: Region,
    pub table: Table,
    pub guide: OnceLock<Guide>,
}

impl PlainText {
    pub(super) fn is_all_checked(&self) -> bool {
        self.codes.is_all_checked() && self.offsets.0.is_all_checked()
    }

    /// Waits until reads have touched all the offsets, so that making the guide never goes to the disk.
    pub(super) fn make_guide_if_warm(&self) {
        if self.guide.get().is_none() && self.offsets.0.is_all_checked() {
            let _ = self.guide.set(Guide::new(&self.offsets, self.rows as u32, &self.codes, self.table.bits()));
        }
    }

    /// As [`PlainText::try_read`], for a row that is unlikely to be in the cache.
    #[inline(always)]
    pub(super) fn try_read_far(&self, row: u32, out: &mut Vec<u8>) -> Option<()> {
        if let Some(guide) = self.guide.get() {
            self.offsets.prefetch(row);
            guide.prefetch(row, &self.codes);
        }
        self.try_read::<false>(row, out)
    }

    #[inline(always)]
    pub(super) fn try_read<const ALL_CHECKED: bool>(&self, row: u32, out: &mut Vec<u8>) -> Option<()> {
        self.try_decode::<ALL_CHECKED>(self.offsets.warm_span::<ALL_CHECKED>(row)?, out)
    }

    #[inline(always)]
    pub(super) fn try_decode<const ALL_CHECKED: bool>(&self, range: Range<usize>, out: &mut Vec<u8>) -> Option<()> {
        let (bytes, shift) = packed_at(&range, &self.table);
        self.table.decode(
            Codewords { bytes: self.codes.warm::<ALL_CHECKED>(bytes)?, shift, count: range.end - range.start },
            out,
        );
        Some(())
    }

    /// Asks for the first cache lines of a range of codewords. The processor follows on from there by itself.
    #[inline(always)]
    pub(super) fn prefetch(&self, range: &Range<usize>) {
        let (bytes, _) = packed_at(range, &self.table);
        (0..3).for_each(|line| self.codes.prefetch(bytes.end.min(bytes.start + 64 * line)));
    }
}
