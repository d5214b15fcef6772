//! Conditional and range requests, after RFC 9110, sections 13 and 14.

use std::ops::Range;

use axum::http::{HeaderMap, HeaderName, StatusCode, header};

/// Whether a list of entity tags names `tag`; `None` without the header.
fn lists(headers: &HeaderMap, name: HeaderName, tag: &str, allows_weak: bool) -> Option<bool> {
    headers.get(&name)?;
    let mut tags = headers
        .get_all(name)
        .into_iter()
        .filter_map(|value| value.to_str().ok())
        .flat_map(|list| list.split(','))
        .map(str::trim);
    Some(tags.any(|listed| listed == "*" || listed == tag || (allows_weak && listed.strip_prefix("W/") == Some(tag))))
}

/// The status that takes the place of the answer, if a precondition says so.
pub(super) fn precondition(headers: &HeaderMap, tag: &str) -> Option<StatusCode> {
    if lists(headers, header::IF_MATCH, tag, false) == Some(false) {
        return Some(StatusCode::PRECONDITION_FAILED);
    }
    (lists(headers, header::IF_NONE_MATCH, tag, true) == Some(true)).then_some(StatusCode::NOT_MODIFIED)
}

/// The part of `len` bytes that is asked for, which is empty if it cannot be satisfied. `None` means the whole: a
/// server may ignore a range, and this one does if it is malformed, one of several, or for an outdated `If-Range`.
pub(super) fn requested_range(headers: &HeaderMap, tag: &str, len: u64) -> Option<Range<u64>> {
    let (unit, range) = headers.get(header::RANGE)?.to_str().ok()?.split_once('=')?;
    if !unit.eq_ignore_ascii_case("bytes") || headers.get(header::IF_RANGE).is_some_and(|validator| validator != tag) {
        return None;
    }
    let number = |digits: &str| {
        (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()))
            .then(|| digits.parse().unwrap_or(u64::MAX))
    };
    match range.trim().split_once('-')? {
        // No range can describe nothing, and a suffix of nothing is satisfiable.
        ("", suffix) => {
            number(suffix).filter(|&suffix| len > 0 || suffix == 0).map(|suffix| len.saturating_sub(suffix)..len)
        }
        (first, "") => Some(number(first)?..len),
        (first, last) => number(first)
            .zip(number(last))
            .filter(|(first, last)| first <= last)
            .map(|(first, last)| first..len.min(last.saturating_add(1))),
    }
}
