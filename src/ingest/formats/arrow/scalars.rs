//! Numbers, dates and times as text. Every value of every type has one, and none gets a zone that it did not have.

use std::fmt::Write;

use arrow_schema::TimeUnit;

const SECONDS_A_DAY: i128 = 86_400;
/// The Julian day of 1 January 1970.
const JULIAN_EPOCH: i128 = 2_440_588;

/// As Python's `json` writes it, with `NaN` and `Infinity`.
pub(in crate::ingest::formats) fn push_float(number: f64, out: &mut String) {
    let _ = match serde_json::Number::from_f64(number) {
        Some(finite) => write!(out, "{finite}"),
        None if number.is_nan() => write!(out, "NaN"),
        None => write!(out, "{}Infinity", if number < 0.0 { "-" } else { "" }),
    };
}

/// `unscaled` is the digits of an integer, with any sign.
pub(super) fn decimal(unscaled: &str, scale: i8) -> String {
    let (sign, digits) = unscaled.strip_prefix('-').map_or(("", unscaled), |digits| ("-", digits));
    let places = usize::from(scale.unsigned_abs());
    if scale <= 0 {
        return format!("{unscaled}{}", "0".repeat(if digits == "0" { 0 } else { places }));
    }
    let padded = format!("{digits:0>width$}", width = places + 1);
    let (whole, fraction) = padded.split_at(padded.len() - places);
    format!("{sign}{whole}.{fraction}")
}

pub(super) fn uuid(bytes: &[u8]) -> Option<String> {
    let digits = format!("{:032x}", u128::from_be_bytes(bytes.try_into().ok()?));
    Some([&digits[..8], &digits[8..12], &digits[12..16], &digits[16..20], &digits[20..]].join("-"))
}

/// Days from 1970, in the Gregorian calendar. Years past 9999 have a sign, as in ISO 8601.
pub(super) fn date(days: i64) -> String {
    // In eras of 400 years that begin on 1 March, so that the leap day comes last.
    let days = i128::from(days) + 719_468;
    let era = days.div_euclid(146_097);
    let in_era = days.rem_euclid(146_097);
    let year = (in_era - in_era / 1460 + in_era / 36_524 - in_era / 146_096) / 365;
    let in_year = in_era - (365 * year + year / 4 - year / 100);
    let from_march = (5 * in_year + 2) / 153;
    let day = in_year - (153 * from_march + 2) / 5 + 1;
    let month = (from_march + 2) % 12 + 1;
    match 400 * era + year + i128::from(month <= 2) {
        year @ 0..=9999 => format!("{year:04}-{month:02}-{day:02}"),
        year => format!("{year:+05}-{month:02}-{day:02}"),
    }
}

fn digits(unit: TimeUnit) -> u32 {
    match unit {
        TimeUnit::Second => 0,
        TimeUnit::Millisecond => 3,
        TimeUnit::Microsecond => 6,
        TimeUnit::Nanosecond => 9,
    }
}

/// With as many digits after the seconds as the unit has.
pub(super) fn time(count: i128, unit: TimeUnit) -> String {
    let places = digits(unit) as usize;
    let per_second = 10i128.pow(digits(unit));
    let seconds = count.div_euclid(per_second);
    let rest = count.rem_euclid(per_second);
    let fraction = if places == 0 { String::new() } else { format!(".{rest:0places$}") };
    format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// An instant is given in UTC, with `+00:00`; a time on the wall without.
pub(super) fn timestamp(count: i128, unit: TimeUnit, is_instant: bool) -> String {
    let per_day = SECONDS_A_DAY * 10i128.pow(digits(unit));
    let zone = if is_instant { "+00:00" } else { "" };
    format!("{} {}{zone}", date(count.div_euclid(per_day) as i64), time(count.rem_euclid(per_day), unit))
}

/// Parquet's old timestamp: nanoseconds in a Julian day.
pub(super) fn int96(bytes: &[u8]) -> Option<String> {
    let (nanoseconds, day) = bytes.split_first_chunk()?;
    let nanoseconds = i64::from_le_bytes(*nanoseconds);
    let day = i32::from_le_bytes(day.try_into().ok()?);
    let count = (i128::from(day) - JULIAN_EPOCH) * SECONDS_A_DAY * 1_000_000_000 + i128::from(nanoseconds);
    // Spark counts microseconds in 64 bits, and lets them wrap round when it adds the Julian epoch.
    let wrapped = i128::from(count.div_euclid(1000) as i64) * 1000 + count.rem_euclid(1000);
    Some(timestamp(wrapped, TimeUnit::Nanosecond, false))
}

/// An ISO 8601 duration. Each part has its own sign, as it has in Arrow.
pub(super) fn interval(months: i64, days: i64, count: i64, unit: TimeUnit) -> String {
    let part = |count: i64, letter| if count == 0 { String::new() } else { format!("{count}{letter}") };
    let seconds = decimal(&count.to_string(), digits(unit) as i8);
    let seconds = if seconds.contains('.') { seconds.trim_end_matches('0').trim_end_matches('.') } else { &seconds };
    let time = if count == 0 && (months, days) != (0, 0) { String::new() } else { format!("T{seconds}S") };
    format!("P{}{}{time}", part(months, 'M'), part(days, 'D'))
}

/// Parquet's interval: months, days and milliseconds.
pub(super) fn parquet_interval(bytes: &[u8]) -> Option<String> {
    let &[months, days, milliseconds] = bytes.as_chunks().0 else { return None };
    let [months, days, milliseconds] = [months, days, milliseconds].map(|part| u32::from_le_bytes(part).into());
    Some(interval(months, days, milliseconds, TimeUnit::Millisecond))
}
