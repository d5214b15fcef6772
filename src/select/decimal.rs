//! Compares numbers exactly, whatever their spelling. As doubles, two ids of 19 digits could seem equal.

use std::cmp::Ordering;

use crate::codec::number::Number;

/// A number as `0.DIGITS` times a power of ten.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Decimal {
    /// -1, 0 or 1.
    sign: i8,
    exponent: i64,
    /// They neither begin nor end with a zero.
    digits: Vec<u8>,
}

/// Whether a number is negative, and the rest of it.
fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    }
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

impl Decimal {
    /// It takes what JSON writes, and what a table may have too: `+7`, `007`, `.5` and `Infinity`.
    pub(super) fn parse(text: &[u8]) -> Option<Self> {
        let (is_negative, unsigned) = split_sign(text);
        let sign = if is_negative { -1 } else { 1 };
        if unsigned == b"Infinity" {
            return Some(Self { sign, exponent: i64::MAX, digits: Vec::new() });
        }
        let (whole, rest) = split_digits(unsigned);
        let (fraction, rest) = rest.strip_prefix(b".").map_or((&[][..], rest), split_digits);
        let power: i32 = match rest {
            _ if whole.is_empty() && fraction.is_empty() => return None,
            [] => 0,
            [b'e' | b'E', power @ ..] => std::str::from_utf8(power).ok()?.parse().ok()?,
            _ => return None,
        };
        let mut digits = [whole, fraction].concat();
        let leading_zeros = digits.iter().take_while(|&&digit| digit == b'0').count();
        digits.drain(..leading_zeros);
        while digits.pop_if(|digit| *digit == b'0').is_some() {}
        if digits.is_empty() {
            return Some(Self { sign: 0, exponent: 0, digits });
        }
        Some(Self { sign, exponent: i64::from(power) + whole.len() as i64 - leading_zeros as i64, digits })
    }

    pub(super) fn compare(&self, other: &Self) -> Ordering {
        let by_size = (self.exponent, &self.digits).cmp(&(other.exponent, &other.digits));
        self.sign.cmp(&other.sign).then(if self.sign < 0 { by_size.reverse() } else { by_size })
    }
}

/// The order of two stored numbers, if a multiplication tells it.
#[inline(always)]
pub(super) fn compare_stored(number: Number, other: Number) -> Option<Ordering> {
    const POWERS: [i64; 19] = {
        let mut powers = [1; 19];
        let mut exponent = 1;
        while exponent < powers.len() {
            powers[exponent] = 10 * powers[exponent - 1];
            exponent += 1;
        }
        powers
    };
    let (Number::Decimal { digits, scale }, Number::Decimal { digits: other_digits, scale: other_scale }) =
        (number, other)
    else {
        return None;
    };
    let scaled = i128::from(digits) * i128::from(*POWERS.get(usize::from(other_scale))?);
    let other_scaled = i128::from(other_digits) * i128::from(*POWERS.get(usize::from(scale))?);
    Some(scaled.cmp(&other_scaled))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_number_are_equal_and_all_others_are_in_order() {
        let ascending = [
            "-Infinity",
            "-1e400",
            "-12.5 -1.25e1 -012.50",
            "-1e-7 -0.0000001",
            "0 -0 +0.0 0e9 .0",
            "0.1 .1 1E-1 0.10",
            "7 +7 007 7. 0.7e+1",
            "9007199254740992",
            "9007199254740993",
            "1e19 10000000000000000000",
            "10000000000000000001",
            "Infinity",
        ];
        let spellings =
            || ascending.iter().enumerate().flat_map(|(rank, all)| all.split(' ').zip(std::iter::repeat(rank)));
        let parse = |text: &str| Decimal::parse(text.as_bytes());
        for (text, rank) in spellings() {
            for (other, other_rank) in spellings() {
                let order = rank.cmp(&other_rank);
                assert_eq!(parse(text).unwrap().compare(&parse(other).unwrap()), order, "{text} {other}");
                if let Some((stored, other)) = Number::parse(text.as_bytes()).zip(Number::parse(other.as_bytes())) {
                    assert_eq!(compare_stored(stored, other), Some(order));
                }
            }
        }
        for text in ["", "-", ".", "e5", "1e", "1e1.5", "1,5", " 1", "0x10", "NaN", "1-2", "2020-01-01"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
