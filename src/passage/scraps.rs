//! Joins a scrap, which is a chunk below the least size, to its neighbour.
//!
//! A heading is left alone just where it does not fit together with the paragraph below. So that paragraph is cut again, and
//! the heading gets its first sentences.

use std::ops::{Range, RangeInclusive};

use text_splitter::TextSplitter;

use crate::util::text::count_chars;

/// The bytes of a chunk.
type Span = Range<usize>;

struct Joiner<'a> {
    text: &'a str,
    least: usize,
    most: usize,
}

impl Joiner<'_> {
    /// The characters from one byte to another.
    fn chars(&self, start: usize, end: usize) -> usize {
        count_chars(&self.text.as_bytes()[start..end.max(start)])
    }

    fn is_scrap(&self, chunk: &Span) -> bool {
        self.chars(chunk.start, chunk.end) < self.least
    }

    fn fit_together(&self, first: &Span, second: &Span) -> bool {
        self.chars(first.start, second.end) <= self.most
    }

    /// Cuts a chunk in two, of which the first has at most so many characters. It cuts no word, if the text has words.
    fn cut(&self, chunk: &Span, most_chars: usize) -> Option<(Span, Span)> {
        let text = &self.text[chunk.clone()];
        let splitter = TextSplitter::new(Some(most_chars).filter(|&chars| chars > 0)?);
        let (at, first) = splitter.chunk_indices(text).next()?;
        let after = &text[at + first.len()..];
        let rest = after.trim_start();
        let is_in_word = rest.len() == after.len() && first.ends_with(|last: char| last.is_ascii());
        if rest.is_empty() || is_in_word {
            return None;
        }
        Some((chunk.start..chunk.start + at + first.len(), chunk.end - rest.len()..chunk.end))
    }

    /// Gives a scrap the start of the next chunk. It leaves that one long enough, if it can.
    fn take_start(&self, scrap: &Span, next: &Span) -> Option<(Span, Span)> {
        let unshared = scrap.end.max(next.start)..next.end;
        let room = self.most.checked_sub(self.chars(scrap.start, unshared.start))?;
        let spare = self.chars(unshared.start, unshared.end).saturating_sub(self.least + 1);
        let (start, rest) = self.cut(&unshared, room.min(spare)).or_else(|| self.cut(&unshared, room))?;
        Some((scrap.start..start.end, rest))
    }

    /// Gives a scrap the end of the chunk before it, unless that would leave a scrap there.
    fn take_end(&self, before: &Span, scrap: &Span) -> Option<(Span, Span)> {
        let kept = self.chars(before.start, scrap.end).checked_sub(self.least + 1)?;
        let (start, rest) = self.cut(before, kept)?;
        let is_better = !self.is_scrap(&start) && rest.start < scrap.start && self.fit_together(&rest, scrap);
        is_better.then_some((start, rest.start..scrap.end))
    }

    /// Adds a chunk. If it is a scrap, the chunks after it have been of no help.
    fn push(&self, chunk: Span, joined: &mut Vec<Span>) {
        let Some(before) = joined.last_mut().filter(|_| self.is_scrap(&chunk)) else { return joined.push(chunk) };
        if self.fit_together(before, &chunk) {
            before.end = chunk.end;
        } else if let Some((shorter, longer)) = self.take_end(before, &chunk) {
            joined.pop();
            // What is left may lie wholly in the overlap with the chunk before it.
            if joined.last().is_none_or(|earlier| earlier.end < shorter.end) {
                joined.push(shorter);
            }
            joined.push(longer);
        } else {
            joined.push(chunk);
        }
    }
}

/// The chunks of a text, in order, may overlap. `sizes` are in characters.
pub(super) fn join_scraps(text: &str, chunks: Vec<Span>, sizes: RangeInclusive<usize>) -> Vec<Span> {
    let joiner = Joiner { text, least: *sizes.start(), most: *sizes.end() };
    if joiner.least <= 1 {
        return chunks;
    }
    let mut joined = Vec::new();
    let mut chunks = chunks.into_iter();
    let Some(mut current) = chunks.next() else { return joined };
    for mut next in chunks {
        // One of the two may lie wholly in their overlap.
        if next.end <= current.end {
            continue;
        } else if next.start <= current.start {
            current = next;
            continue;
        } else if joiner.is_scrap(&current) && joiner.fit_together(&current, &next) {
            current.end = next.end;
            continue;
        }
        while joiner.is_scrap(&current)
            && let Some(moved) = joiner.take_start(&current, &next)
        {
            (current, next) = moved;
        }
        joiner.push(std::mem::replace(&mut current, next), &mut joined);
    }
    joiner.push(current, &mut joined);
    joined
}
