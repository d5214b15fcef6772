//! Ids that end in a number, and runs of them.

use std::io::Write;

/// An id's number is at most its last 19 digits, which always fit a `u64`.
pub(crate) const MAX_DIGITS: u8 = 19;

/// An id cut into a stem and a number.
#[derive(Clone, Copy)]
pub(crate) struct Numbered<'a> {
    pub stem: &'a [u8],
    pub number: u64,
    pub digits: u8,
    has_leading_zero: bool,
}

impl<'a> Numbered<'a> {
    #[inline]
    pub(crate) fn of(id: &'a [u8]) -> Option<Self> {
        let (mut number, mut unit, mut digits) = (0, 1u64, 0);
        for digit in
            id.iter().rev().take(MAX_DIGITS.into()).map(|byte| byte.wrapping_sub(b'0')).take_while(|&digit| digit < 10)
        {
            (number, unit, digits) = (number + u64::from(digit) * unit, unit * 10, digits + 1);
        }
        let (stem, tail) = id.split_at(id.len() - usize::from(digits));
        Some(Self { stem, number, digits, has_leading_zero: *tail.first()? == b'0' })
    }

    /// The width of a run that begins with this id.
    #[inline]
    pub(crate) fn width(&self) -> u8 {
        if self.has_leading_zero { self.digits } else { 1 }
    }

    /// Whether a run of that width writes this number as this id does.
    pub(crate) fn fits(&self, width: u8) -> bool {
        width == self.digits || (width == 1 && self.width() == 1)
    }
}

pub(crate) fn push_number(id: &mut Vec<u8>, number: u64, width: u8) {
    write!(id, "{number:0width$}", width = usize::from(width)).expect("a Vec takes any bytes");
}
