//! The shortest way from a value's number to its text, for a column that is in constant use.
//!
//! A fetch of a one-line document spends most of its time before the first codeword is decoded. So all that is the same for
//! every fetch is settled once: the column has no map, its dictionary is loaded, and every page of its offsets has passed its
//! checksum. The page of the codewords is still looked up each time.

use super::hints::PrefetchHints;
use super::text::packed_at;
use crate::codec::bits::Codewords;
use crate::codec::dictionary::Table;
use crate::format::Region;
use crate::index::sequence::{CheckedSequence, Sequence};

pub(super) struct Shortcut {
    hints: PrefetchHints,
    offsets: CheckedSequence,
    /// In a column with a pool, it serves only the values whose lists are empty.
    list_ends: Option<CheckedSequence>,
    table: Table,
}

impl Shortcut {
    /// `None` unless all the offsets are in memory and checked. So making it never goes to the disk.
    pub(crate) fn new(
        offsets: &Sequence,
        list_ends: Option<&Sequence>,
        values: u32,
        codes: &Region,
        table: &Table,
    ) -> Option<Self> {
        let checked = offsets.checked(values)?;
        let list_ends = match list_ends {
            Some(ends) => Some(ends.checked(values)?),
            None => None,
        };
        Some(Self {
            list_ends,
            hints: PrefetchHints::new(offsets, values, codes, table.bits()),
            offsets: checked,
            table: table.clone(),
        })
    }

    /// Appends a value if its codewords lie on one checked page. Otherwise it appends nothing.
    #[inline(always)]
    pub(crate) fn read(&self, value: u32, codes: &Region, out: &mut Vec<u8>) -> Option<()> {
        let span = self.offsets.span(value)?;
        // This does not wait for the span, so the two cache misses overlap.
        self.hints.prefetch(value, codes);
        let (bytes, shift) = packed_at(&span, self.table.bits());
        if let Some(list_ends) = &self.list_ends
            && !list_ends.span(value)?.is_empty()
        {
            return None;
        }
        let bytes = codes.if_checked_to_end(bytes.start, bytes.end.wrapping_sub(bytes.start))?;
        let count = span.end.wrapping_sub(span.start);
        self.table.phrases().decode_short(Codewords { bytes, shift, count }, out)
    }
}
