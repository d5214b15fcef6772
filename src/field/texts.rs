//! What searching or splitting a path goes through: each string in turn, with a path that names it alone.

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Range;

use super::answer::is_null;
use super::path::Steps;
use super::skim::as_string;
use super::walk::{Trail, Turn, walk, widened};

/// The texts in one value. They lie in a buffer that the caller keeps, in order and apart from each other.
#[derive(Default)]
pub(crate) struct Texts {
    /// Where each lies, and its place in the trail.
    spans: Vec<(Range<usize>, usize)>,
    /// The name of the field, if each text has a path of its own.
    field: String,
    trail: Places,
}

/// Each value that a walk has come to. The first is the whole.
#[derive(Default)]
struct Places {
    places: Vec<Place>,
    has_brackets: bool,
}

struct Place {
    outer: usize,
    turn: Turn,
    /// Whether one of its keys could be mistaken for several steps.
    has_odd_key: bool,
}

impl Trail for Places {
    type Place = usize;

    fn opens_values(&self) -> bool {
        self.has_brackets
    }

    fn turn(&mut self, outer: usize, turn: Turn) -> usize {
        self.places.push(Place { outer, turn, has_odd_key: false });
        self.places.len() - 1
    }

    fn note_key(&mut self, object: usize, key: &[u8]) {
        self.places[object].has_odd_key |= key.iter().any(|byte| matches!(byte, b'.' | b'[' | b'\\'));
    }
}

impl Texts {
    /// One text, which is all of a buffer.
    #[inline]
    pub(crate) fn set_whole(&mut self, len: usize) {
        self.clear();
        self.spans.push((0..len, 0));
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.spans.clear();
        self.trail.has_brackets = false;
    }

    /// Finds the texts that some steps lead to in a field's JSON, and undoes their escapes in place. Returns false if the
    /// steps lead nowhere. A number or a boolean is its own text. After steps with brackets, a list or an object stands
    /// for all the texts in it.
    pub(crate) fn find(&mut self, field: &str, json: &mut [u8], steps: Steps) -> bool {
        self.clear();
        field.clone_into(&mut self.field);
        self.trail.has_brackets = steps.have_brackets();
        self.trail.places.clear();
        let top = self.trail.turn(0, Turn::Index(0));
        let Some(found) = walk(json, steps, &mut self.trail, top) else { return false };
        for (range, place) in &found.values {
            let range = widened(range);
            let span = match as_string(&json[range.clone()]) {
                None if is_null(&json[range.clone()], true) => continue,
                None => range,
                Some(Cow::Borrowed(_)) => range.start + 1..range.end - 1,
                Some(Cow::Owned(text)) => {
                    let span = range.start..range.start + text.len();
                    json[span.clone()].copy_from_slice(&text);
                    span
                }
            };
            self.spans.push((span, *place));
        }
        found.are_items || !found.values.is_empty()
    }

    /// Where a text lies in the buffer.
    #[inline]
    pub(crate) fn span(&self, number: usize) -> Option<Range<usize>> {
        self.spans.get(number).map(|(span, _)| span.clone())
    }

    /// The number of the first text that ends at a byte of the buffer, or later.
    #[cfg(feature = "search")]
    pub(crate) fn first_reaching(&self, byte: usize) -> usize {
        self.spans.partition_point(|(span, _)| span.end < byte)
    }

    /// The path of a text, such as `messages[3].content`. `None` unless it was found by steps with brackets.
    pub(crate) fn path(&self, number: usize, buffer: &[u8]) -> Option<String> {
        let &(_, mut place) = self.spans.get(number).filter(|_| self.trail.has_brackets)?;
        let places = &self.trail.places;
        let mut way = Vec::new();
        while place != 0 {
            way.push(&places[place]);
            place = places[place].outer;
        }
        let mut path = self.field.clone();
        for place in way.into_iter().rev() {
            let _ = match place.turn {
                Turn::Index(index) => write!(path, "[{index}]"),
                Turn::Key((start, end)) if places[place.outer].has_odd_key => {
                    write!(path, "[{}]", String::from_utf8_lossy(&buffer[start..end]))
                }
                Turn::Key((start, end)) => write!(path, ".{}", String::from_utf8_lossy(&buffer[start + 1..end - 1])),
            };
        }
        Some(path)
    }
}
