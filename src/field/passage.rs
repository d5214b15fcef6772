//! A [`Passage`] of a value, and how it is cut from text that is at hand.

use std::ops::Range;

use crate::util::text::{char_start, count_chars, is_utf8};

/// A half-open range of one field, counted from 0. An end past the field's end is clamped; a start past it is an error.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Passage {
    /// In bytes.
    Bytes(Range<u64>),
    /// In code points, as Python indexes a `str`. The field must be UTF-8.
    Chars(Range<u64>),
    /// In codewords, for `phrase`, `tunstall`, `stt`, `dync` and `lzw-frozen`. Each byte is a codeword in `phrase-lz`, where
    /// text did not compress, in a number or a hash, and in a value that is stored in several parts.
    Codewords(Range<u64>),
}

/// Why a sound column cannot give a passage.
pub(crate) enum Refusal {
    /// It starts past the end of a value that has this length.
    TooShort(u64),
    NotUtf8,
}

/// The part of `span` that `range`, counted from its start, covers.
pub(crate) fn clamp(span: &Range<usize>, range: &Range<u64>) -> Range<usize> {
    let [start, end] =
        [range.start, range.end.max(range.start)].map(|at| span.start + at.min(span.len() as u64) as usize);
    start..end
}

pub(crate) fn shifted(range: &Range<u64>, by: u64) -> Range<u64> {
    range.start.saturating_add(by)..range.end.saturating_add(by)
}

/// Cuts `out[base..]` down to a passage of it. Each byte counts as a codeword.
pub(crate) fn keep_passage(out: &mut Vec<u8>, base: usize, passage: &Passage) -> Option<Refusal> {
    let range = match passage {
        Passage::Chars(_) if !is_utf8(&out[base..]) => return Some(Refusal::NotUtf8),
        Passage::Chars(range) => return keep_chars(out, base, range.clone()).map(Refusal::TooShort),
        Passage::Bytes(range) | Passage::Codewords(range) => range,
    };
    let len = (out.len() - base) as u64;
    let kept = clamp(&(base..out.len()), range);
    out.truncate(kept.end);
    out.drain(base..kept.start);
    (range.start > len).then_some(Refusal::TooShort(len))
}

/// Cuts `out[base..]` down to a range of its characters; or if that starts past their end, returns their number.
pub(crate) fn keep_chars(out: &mut Vec<u8>, base: usize, range: Range<u64>) -> Option<u64> {
    let index = |position: u64| usize::try_from(position).unwrap_or(usize::MAX);
    let start = base + char_start(&out[base..], index(range.start));
    if start == out.len() {
        let len = count_chars(&out[base..]) as u64;
        out.truncate(base);
        return (range.start > len).then_some(len);
    }
    out.truncate(start + char_start(&out[start..], index(range.end - range.start)));
    out.drain(base..start);
    None
}
