//! Follows the steps of a path through JSON. Keys take one pass over the text, however many there are.

use std::collections::VecDeque;
use std::ops::Range;

use super::path::{Filter, MOST_STEPS, Steps, Way};
use super::skim::{Next, as_string, end_of_value, next_part, skip_space};

/// The way from a value to a part of it.
#[derive(Clone, Copy)]
#[cfg_attr(not(any(feature = "search", feature = "split")), allow(dead_code))]
pub(super) enum Turn {
    Index(usize),
    /// Where the key begins and ends, with its quotes.
    Key((usize, usize)),
}

/// What a walk tells of the way that it takes. Only a walk that will spell its paths needs that.
pub(super) trait Trail {
    /// Stands for a value that the walk has come to.
    type Place: Copy;

    /// Whether a list or an object at the end of the steps stands for all that is in it.
    fn opens_values(&self) -> bool;
    fn turn(&mut self, from: Self::Place, turn: Turn) -> Self::Place;
    /// The object has this key, which is in its quotes.
    fn note_key(&mut self, object: Self::Place, key: &[u8]);
}

impl Trail for () {
    type Place = ();

    fn opens_values(&self) -> bool {
        false
    }

    fn turn(&mut self, (): (), _: Turn) {}

    fn note_key(&mut self, (): (), _: &[u8]) {}
}

/// What the steps lead to.
pub(super) struct Found<P> {
    /// Where the JSON of each value lies, in order. No stored value has 4 GiB.
    pub values: Vec<(Range<u32>, P)>,
    /// Whether they led to the items of a list, and so could have found any number of values.
    pub are_items: bool,
}

struct Walk<'a, T: Trail> {
    json: &'a [u8],
    trail: &'a mut T,
    found: Found<T::Place>,
    depth: usize,
}

/// A value that the walk has come to.
#[derive(Clone, Copy)]
struct Visit<'p, P> {
    at: usize,
    place: P,
    steps: Steps<'p>,
    /// Whether anything after the value matters. If not, the walk may stop inside it.
    needs_end: bool,
}

/// `None` if the text is no JSON.
pub(super) fn walk<T: Trail>(json: &[u8], steps: Steps, trail: &mut T, top: T::Place) -> Option<Found<T::Place>> {
    let mut walk = Walk { json, trail, found: Found { values: Vec::new(), are_items: false }, depth: 0 };
    walk.visit(Visit { at: skip_space(json, 0), place: top, steps, needs_end: false })?;
    Some(walk.found)
}

pub(super) fn widened(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

/// Whether the value with which `item` begins has the member that a filter asks for.
fn passes(item: &[u8], filter: &Filter) -> bool {
    let Some(found) = walk(item, filter.steps(), &mut (), ()) else { return false };
    found.values.iter().any(|(range, ())| {
        let json = &item[widened(range)];
        as_string(json).as_deref().unwrap_or(json) == filter.value.as_bytes()
    })
}

impl<T: Trail> Walk<'_, T> {
    /// Returns where the comma or the bracket after the value lies, if that is needed.
    fn visit(&mut self, visit: Visit<T::Place>) -> Option<usize> {
        let opening = *self.json.get(visit.at)?;
        let has_parts = opening == b'{' || opening == b'[';
        self.depth += 1;
        let skimmed = match visit.steps.split_first() {
            None if has_parts && self.trail.opens_values() && self.depth <= MOST_STEPS => self.items(visit, None),
            None => self.take(visit),
            Some((Way::Key | Way::Quoted(_), _)) if opening == b'{' => self.member(visit),
            Some((&Way::Index(index), steps)) if opening == b'[' => self.item(Visit { steps, ..visit }, index),
            Some((Way::Items(filter), steps)) if has_parts => self.items(Visit { steps, ..visit }, filter.as_deref()),
            Some(_) => Some(visit.at),
        };
        self.depth -= 1;
        if visit.needs_end { end_of_value(self.json, skimmed?) } else { skimmed }
    }

    fn take(&mut self, visit: Visit<T::Place>) -> Option<usize> {
        let end = end_of_value(self.json, visit.at)?;
        let len = self.json[visit.at..end].trim_ascii_end().len();
        self.found.values.push((visit.at as u32..(visit.at + len) as u32, visit.place));
        (len > 0).then_some(end)
    }

    /// The longest key that fits is taken, and of several such the last.
    fn member(&mut self, object: Visit<T::Place>) -> Option<usize> {
        let found_before = self.found.values.len();
        let were_items = self.found.are_items;
        let mut fewest_left = object.steps.len();
        let mut at = object.at;
        loop {
            let (key, value) = match next_part(self.json, at, true)? {
                Next::Part { key, value } => (key, value),
                Next::End(end) => return Some(end),
            };
            let quoted_key = &self.json[key.0..key.1];
            self.trail.note_key(object.place, quoted_key);
            let left = as_string(quoted_key).and_then(|key| object.steps.inside(&key));
            let Some(steps) = left.filter(|left| left.len() <= fewest_left) else {
                at = end_of_value(self.json, value)?;
                continue;
            };
            fewest_left = steps.len();
            self.found.values.truncate(found_before);
            self.found.are_items = were_items;
            let place = self.trail.turn(object.place, Turn::Key(key));
            at = self.visit(Visit { at: value, place, steps, needs_end: true })?;
        }
    }

    /// `list.steps` are those after the index.
    fn item(&mut self, list: Visit<T::Place>, index: i64) -> Option<usize> {
        let distance = usize::try_from(index.unsigned_abs()).unwrap_or(usize::MAX);
        // For an index from the end, where the last items begin.
        let mut last_starts: VecDeque<u32> = VecDeque::new();
        let mut count = 0;
        let mut at = list.at;
        let end = loop {
            let value = match next_part(self.json, at, false)? {
                Next::Part { value, .. } => value,
                Next::End(end) => break end,
            };
            if index >= 0 && count == distance {
                let place = self.trail.turn(list.place, Turn::Index(count));
                at = self.visit(Visit { at: value, place, ..list })?;
                if !list.needs_end {
                    return Some(at);
                }
            } else {
                at = end_of_value(self.json, value)?;
            }
            if index < 0 {
                last_starts.drain(..usize::from(last_starts.len() == distance));
                last_starts.push_back(value as u32);
            }
            count += 1;
        };
        if let Some(&start) = last_starts.front().filter(|_| last_starts.len() == distance) {
            let place = self.trail.turn(list.place, Turn::Index(count - distance));
            self.visit(Visit { at: start as usize, place, steps: list.steps, needs_end: false })?;
        }
        Some(end)
    }

    /// The items of a list, or the values of an object. `list.steps` are those to take in each.
    fn items(&mut self, list: Visit<T::Place>, filter: Option<&Filter>) -> Option<usize> {
        let is_object = self.json[list.at] == b'{';
        self.found.are_items = true;
        let mut count = 0;
        let mut at = list.at;
        loop {
            let (key, value) = match next_part(self.json, at, is_object)? {
                Next::Part { key, value } => (key, value),
                Next::End(end) => return Some(end),
            };
            self.trail.note_key(list.place, &self.json[key.0..key.1]);
            if filter.is_none_or(|filter| passes(&self.json[value..], filter)) {
                let place = self.trail.turn(list.place, if is_object { Turn::Key(key) } else { Turn::Index(count) });
                at = self.visit(Visit { at: value, place, steps: list.steps, needs_end: true })?;
            } else {
                at = end_of_value(self.json, value)?;
            }
            count += 1;
        }
    }
}
