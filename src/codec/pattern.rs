//! Values of one length that differ in few places, such as times, stored as numbers.
//!
//! In `12:05` and `13:47` the second place holds `2` or `3`, the fourth `0` to `4`, and the fifth `5` to `7`. A *template* has
//! such a range of bytes for each place. A value is then a number with one digit for each place, and a later time is a larger one.

/// The longest value that has a template.
pub(crate) const MAX_PATTERN_BYTES: usize = 256;

/// For each place, its lowest byte and its highest.
pub(crate) struct Template(Vec<[u8; 2]>);

fn radix([lowest, highest]: [u8; 2]) -> u64 {
    u64::from(highest - lowest) + 1
}

impl Template {
    /// For values of one length. `None` as soon as their numbers would need more than 63 bits.
    pub(crate) fn of<'a>(values: impl IntoIterator<Item = &'a [u8]>) -> Option<Self> {
        let mut values = values.into_iter();
        let mut template = Self(values.next()?.iter().map(|&byte| [byte; 2]).collect());
        for value in values {
            let mut has_grown = false;
            for ([lowest, highest], &byte) in template.0.iter_mut().zip(value) {
                has_grown |= !(*lowest..=*highest).contains(&byte);
                *lowest = byte.min(*lowest);
                *highest = byte.max(*highest);
            }
            if has_grown {
                template.0.iter().try_fold(1i64, |count, &place| count.checked_mul(radix(place) as i64))?;
            }
        }
        Some(template)
    }

    /// `None` if the bytes are no template.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (places, []) = bytes.as_chunks::<2>() else { return None };
        places.iter().all(|[lowest, highest]| lowest <= highest).then(|| Self(places.to_vec()))
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        self.0.as_flattened()
    }

    /// In how many places its values differ.
    pub(crate) fn varying_places(&self) -> usize {
        self.0.iter().filter(|&&place| radix(place) > 1).count()
    }

    /// For one of the values that it was made from.
    pub(crate) fn number_of(&self, value: &[u8]) -> u64 {
        let mut number = 0;
        for (&place, &byte) in self.0.iter().zip(value) {
            number = number * radix(place) + u64::from(byte - place[0]);
        }
        number
    }

    /// Appends the value of a number.
    pub(crate) fn print(&self, mut number: u64, out: &mut Vec<u8>) {
        let start = out.len();
        out.extend(self.0.iter().map(|[lowest, _]| lowest));
        for (&place, byte) in self.0.iter().zip(&mut out[start..]).rev() {
            if radix(place) > 1 {
                *byte += (number % radix(place)) as u8;
                number /= radix(place);
            }
        }
    }
}
