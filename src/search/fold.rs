//! Makes one letter of all its cases, as regular expressions that ignore case do.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};
use rustc_hash::FxHashMap;

/// For each character outside ASCII that is a case of one in the patterns, the lowest of its cases.
pub(super) struct Fold(FxHashMap<char, char>);

#[derive(Default)]
pub(super) struct Folded {
    pub text: Vec<u8>,
    /// After each character whose length changed: the place in `text`, and in the original.
    shifts: Vec<(usize, usize)>,
}

impl Folded {
    pub(super) fn original(&self, at: usize) -> usize {
        let before = self.shifts[..self.shifts.partition_point(|&(folded, _)| folded <= at)].last();
        before.map_or(at, |(folded, original)| at - folded + original)
    }
}

impl Fold {
    pub(super) fn new(patterns: &[&str]) -> Self {
        let mut lowest = FxHashMap::default();
        let beyond_ascii = patterns.iter().flat_map(|pattern| pattern.chars()).filter(|letter| !letter.is_ascii());
        for letter in ('A'..='Z').chain(beyond_ascii) {
            if !lowest.contains_key(&letter) {
                let mut cases = ClassUnicode::new([ClassUnicodeRange::new(letter, letter)]);
                cases.case_fold_simple();
                let first = cases.iter().next().map_or(letter, ClassUnicodeRange::start);
                lowest.extend(cases.iter().flat_map(|range| range.start()..=range.end()).map(|case| (case, first)));
            }
        }
        Self(lowest)
    }

    /// Bytes that are not UTF-8 stay as they are.
    pub(super) fn apply(&self, text: &[u8], out: &mut Folded) {
        out.text.clear();
        out.shifts.clear();
        if text.is_ascii() {
            return out.text.extend(text.iter().map(u8::to_ascii_uppercase));
        }
        let mut read = 0;
        for chunk in text.utf8_chunks() {
            for letter in chunk.valid().chars() {
                read += letter.len_utf8();
                if letter.is_ascii() {
                    out.text.push(letter.to_ascii_uppercase() as u8);
                    continue;
                }
                let folded = self.0.get(&letter).unwrap_or(&letter);
                out.text.extend_from_slice(folded.encode_utf8(&mut [0; 4]).as_bytes());
                if folded.len_utf8() != letter.len_utf8() {
                    out.shifts.push((out.text.len(), read));
                }
            }
            out.text.extend_from_slice(chunk.invalid());
            read += chunk.invalid().len();
        }
    }
}
