//! What finds things: a value's codewords, a passage's place in a value, an id's document.

pub(crate) mod checkpoints;
pub(crate) mod ids;
pub(crate) mod sequence;
pub(crate) mod set;

use std::ops::Range;

use crate::Result;

/// The first index of `range` for which `is_before` is false, or the range's end. A binary search through reads
/// that can fail; on unsorted data it still ends, somewhere in the range.
#[inline]
pub(crate) fn partition_point(range: Range<usize>, mut is_before: impl FnMut(usize) -> Result<bool>) -> Result<usize> {
    let (mut low, mut len) = (range.start, range.len());
    if len == 0 {
        return Ok(low);
    }
    while len > 1 {
        let half = len / 2;
        low = std::hint::select_unpredictable(is_before(low + half)?, low + half, low);
        len -= half;
    }
    Ok(low + usize::from(is_before(low)?))
}
