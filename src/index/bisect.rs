//! Binary searches through reads that can fail. On unsorted data they still end, somewhere in the range.

use std::ops::Range;

use crate::Result;

/// The first index of `range` for which `is_before` is false, or the range's end.
#[inline]
pub(crate) fn partition_point(range: Range<usize>, mut is_before: impl FnMut(usize) -> Result<bool>) -> Result<usize> {
    let mut low = range.start;
    let mut len = range.len();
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

/// As [`partition_point`] over `0..count`, working outwards from a guess: a good one keeps the search on one page.
#[inline]
pub(crate) fn partition_point_near(
    count: usize,
    guess: usize,
    mut is_before: impl FnMut(usize) -> Result<bool>,
) -> Result<usize> {
    let mut left = 0..count;
    let mut probe = guess.min(count.saturating_sub(1));
    let mut step = 1usize;
    while left.contains(&probe) {
        if is_before(probe)? {
            left.start = probe + 1;
            probe = probe.saturating_add(step);
        } else {
            left.end = probe;
            probe = probe.wrapping_sub(step);
        }
        step = step.saturating_mul(4);
    }
    partition_point(left, is_before)
}

/// Where among `count` things that are spread evenly over `0..whole` the one at `at` would be.
#[inline]
pub(crate) fn interpolate(at: u64, whole: u64, count: usize) -> usize {
    ((at as f64 * count as f64 / whole.max(1) as f64) as usize).min(count.saturating_sub(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_guess_leads_to_the_same_point() {
        for count in 0..70 {
            for (point, guess) in (0..=count).flat_map(|point| (0..count + 3).map(move |guess| (point, guess))) {
                assert_eq!(partition_point_near(count, guess, |index| Ok(index < point)).unwrap(), point);
            }
        }
    }
}
