//! Ids that end in a number, and runs of them.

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
        let mut number = 0;
        let mut unit = 1u64;
        let mut digits = 0;
        for digit in
            id.iter().rev().take(MAX_DIGITS.into()).map(|byte| byte.wrapping_sub(b'0')).take_while(|&digit| digit < 10)
        {
            number += u64::from(digit) * unit;
            unit *= 10;
            digits += 1;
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
    let digits = number.checked_ilog10().map_or(1, |log| log as usize + 1).max(width.into());
    let start = id.len();
    let mut rest = number;
    id.resize(start + digits, b'0');
    for digit in id[start..].iter_mut().rev() {
        *digit += (rest % 10) as u8;
        rest /= 10;
    }
}

/// Fewer consecutive ids are smaller stored one by one.
const SHORTEST_RUN: u64 = 8;

/// Finds the runs among ids that come in the order of their documents.
#[derive(Default)]
pub(crate) struct RunFinder {
    /// The ids that are held back, as the first and how many there are.
    first: Vec<u8>,
    count: u64,
    /// The length of the first's stem, its number and its width.
    numbered: Option<(usize, u64, u8)>,
}

impl RunFinder {
    /// Gives `entry` whatever this id completes: a run's first id and its length, or a single id and 1.
    pub(crate) fn push<E>(&mut self, id: &[u8], entry: impl FnMut(&[u8], u64) -> Result<(), E>) -> Result<(), E> {
        let next = Numbered::of(id);
        let continues = match (self.numbered, next) {
            (Some((stem, number, width)), Some(next)) => {
                next.number == number + self.count && *next.stem == self.first[..stem] && next.fits(width)
            }
            _ => false,
        };
        if !continues {
            self.flush(entry)?;
            id.clone_into(&mut self.first);
            self.numbered = next.map(|next| (next.stem.len(), next.number, next.width()));
        }
        self.count += 1;
        Ok(())
    }

    /// Gives `entry` all that is held back.
    pub(crate) fn flush<E>(&mut self, mut entry: impl FnMut(&[u8], u64) -> Result<(), E>) -> Result<(), E> {
        match (std::mem::take(&mut self.count), self.numbered.take()) {
            (0, _) => Ok(()),
            (count @ 2..SHORTEST_RUN, Some((stem, first, width))) => (first..first + count).try_for_each(|number| {
                self.first.truncate(stem);
                push_number(&mut self.first, number, width);
                entry(&self.first, 1)
            }),
            (count, _) => entry(&self.first, count),
        }
    }

    /// If just `count` ids are held back, and they are plain numbers, the first of them.
    pub(crate) fn plain_numbers(&self, count: u64) -> Option<u64> {
        match self.numbered {
            Some((0, first, 1)) if self.count == count => Some(first),
            _ => (count == 0).then_some(0),
        }
    }
}
