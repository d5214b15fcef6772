//! Passes over JSON without parsing it. A strict parser would refuse the `NaN` that Python writes, and an archive keeps.
//!
//! Each function gives `None` for text that is no JSON, if it notices.

use std::borrow::Cow;

#[cfg(test)]
thread_local! {
    /// How many bytes outside strings were looked at.
    pub(super) static SKIMMED: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

#[inline]
pub(super) fn skip_space(json: &[u8], mut at: usize) -> usize {
    while json.get(at).is_some_and(u8::is_ascii_whitespace) {
        at += 1;
    }
    at
}

/// The place of the next quote or backslash. Most strings are short, so one word is tried before a vector search.
#[inline(always)]
fn next_mark(json: &[u8], at: usize) -> Option<usize> {
    const ONES: u64 = u64::MAX / 0xff;
    let rest = json.get(at..)?;
    let mut plain = 0;
    for word in rest.as_chunks::<8>().0.iter().take(3) {
        let word = u64::from_le_bytes(*word);
        // The high bit of the first byte that is equal is set, and that of no earlier one.
        let equal_to = |byte: u8| {
            let differences = word ^ (ONES * u64::from(byte));
            differences.wrapping_sub(ONES) & !differences & (ONES << 7)
        };
        let marks = equal_to(b'"') | equal_to(b'\\');
        if marks != 0 {
            return Some(at + plain + marks.trailing_zeros() as usize / 8);
        }
        plain += 8;
    }
    Some(at + plain + memchr::memchr2(b'"', b'\\', &rest[plain..])?)
}

/// Where the string that opens at `at` ends.
#[inline(always)]
pub(super) fn end_of_string(json: &[u8], at: usize) -> Option<usize> {
    let mut mark = next_mark(json, at + 1)?;
    while json[mark] != b'"' {
        mark = next_mark(json, mark + 2)?;
    }
    Some(mark + 1)
}

/// Where the comma or the closing bracket lies that follows the value at `at`.
pub(super) fn end_of_value(json: &[u8], mut at: usize) -> Option<usize> {
    let mut depth = 0usize;
    loop {
        #[cfg(test)]
        SKIMMED.set(SKIMMED.get() + 1);
        match json.get(at)? {
            b'"' => at = end_of_string(json, at)? - 1,
            b',' | b'}' | b']' if depth == 0 => return Some(at),
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
}

/// The text of a JSON string. `None` for any other value.
#[inline]
pub(crate) fn as_string(json: &[u8]) -> Option<Cow<'_, [u8]>> {
    let [b'"', inside @ .., b'"'] = json else { return None };
    if !inside.contains(&b'\\') {
        return Some(inside.into());
    }
    serde_json::from_slice::<String>(json).ok().map(|text| text.into_bytes().into())
}

/// The next item of a list, or the next member of an object.
pub(super) enum Next {
    /// Where its key begins and ends, with the quotes, and where its value begins. An item's key is empty.
    Part { key: (usize, usize), value: usize },
    /// There is none, and the list or the object ends here.
    End(usize),
}

/// `at` is the opening bracket, or what [`end_of_value`] gave for the part before.
#[inline(always)]
pub(super) fn next_part(json: &[u8], at: usize, is_object: bool) -> Option<Next> {
    let start = if matches!(json.get(at)?, b'}' | b']') { at } else { skip_space(json, at + 1) };
    match json.get(start)? {
        b'}' | b']' => Some(Next::End(start + 1)),
        _ if !is_object => Some(Next::Part { key: (start, start), value: start }),
        b'"' => {
            let key_end = end_of_string(json, start)?;
            let colon = skip_space(json, key_end);
            let value = skip_space(json, colon + 1);
            (json.get(colon) == Some(&b':')).then_some(Next::Part { key: (start, key_end), value })
        }
        _ => None,
    }
}
