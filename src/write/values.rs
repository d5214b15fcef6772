//! One field's values in one segment, before they are encoded.

use std::borrow::Cow;
use std::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::format::{Kind, Kinds};
use crate::util::strings::Strings;
use crate::util::text::{begins_char, is_utf8};

/// A segment closes at this much stored text. It is small in unit tests, to have many.
pub(super) const SEGMENT_BYTES: usize = if cfg!(test) { 1 << 16 } else { 64 << 20 };

/// All are bytes, or all are JSON.
#[derive(Default)]
pub(super) struct Values {
    /// The row of each value.
    pub rows: Vec<u32>,
    /// The text to store. Without sharing, each string is a value. With it, a string ends wherever any piece starts or
    /// ends, so a piece is a run of whole strings.
    pub text: Strings,
    pub sharing: Sharing,
    pub pooled: Pooled,
}

/// What was taken out of the strings of the text, and lies in a pool. It is empty if nothing was.
#[derive(Default)]
pub(super) struct Pooled {
    /// The pool. A string of it ends wherever any reference starts or ends.
    pub text: Strings,
    /// The references of all the stored strings, and where among them each string's end.
    pub references: Vec<Reference>,
    pub list_ends: Vec<u32>,
    /// These two tell of the stored strings as they were: which are not UTF-8, and the kinds of them all.
    pub not_utf8: Vec<u32>,
    pub kinds: Kinds,
    /// How many bytes of the strings are not stored.
    pub shared_bytes: u64,
}

/// A range of the pool, which follows so many bytes of a string's own text. It is spooled as it is.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Reference {
    pub gap: u32,
    pub start: u32,
    pub end: u32,
}

/// Each value as a list of pieces. It is empty if the values share nothing.
#[derive(Default)]
pub(super) struct Sharing {
    /// For each value, the number of its list. Values that are repeats have the same one.
    pub list_of: Vec<u32>,
    /// The pieces of all the lists, and where among them each list ends.
    pub pieces: Vec<Piece>,
    pub list_ends: Vec<u32>,
    /// White space that goes before a value and after it, in pairs.
    pub edges: Strings,
    /// How many bytes of the values are not stored.
    pub shared_bytes: u64,
}

/// A range of the stored text, or one of the edges. It is a plain record, so that it can be spooled as it is.
#[derive(Clone, Copy, Default, PartialEq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Piece {
    pub start: u32,
    pub end: u32,
    /// Which of the edges it is, from 1; or 0 for stored text.
    pub edge: u32,
}

impl Piece {
    pub(super) fn text(range: Range<usize>) -> Self {
        Self { start: range.start as u32, end: range.end as u32, edge: 0 }
    }

    pub(super) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl Sharing {
    /// Returns the number of the new list.
    pub(super) fn add_list(&mut self, pieces: &[Piece]) -> u32 {
        self.pieces.extend_from_slice(pieces);
        self.list_ends.push(self.pieces.len() as u32);
        self.list_ends.len() as u32 - 1
    }

    pub(super) fn list(&self, number: u32) -> &[Piece] {
        let start = number.checked_sub(1).map_or(0, |before| self.list_ends[before as usize]);
        &self.pieces[start as usize..self.list_ends[number as usize] as usize]
    }

    pub(super) fn lists(&self) -> impl Iterator<Item = &[Piece]> {
        (0..self.list_ends.len() as u32).map(|number| self.list(number))
    }

    /// `stored` is the stored text.
    pub(super) fn bytes_of<'a>(&'a self, piece: Piece, stored: &'a [u8]) -> &'a [u8] {
        match piece.edge.checked_sub(1) {
            Some(index) => self.edges.get(index as usize),
            None => &stored[piece.range()],
        }
    }
}

/// The last piece of stored text in a list. It is all of the value but its head or its edges.
pub(super) fn own_text(list: &[Piece]) -> Range<usize> {
    list.iter().rfind(|piece| piece.edge == 0).map_or(0..0, |piece| piece.range())
}

impl Values {
    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn is_shared(&self) -> bool {
        !self.sharing.list_of.is_empty()
    }

    /// If so, the text has only what is each string's own, and no value can be had whole.
    pub(super) fn is_pooled(&self) -> bool {
        !self.pooled.references.is_empty()
    }

    /// For values that share nothing.
    pub(super) fn push(&mut self, row: u32, value: &[u8]) {
        self.rows.push(row);
        self.text.push(value);
    }

    /// The size of the values, with all that they share counted each time.
    pub(super) fn full_bytes(&self) -> u64 {
        (self.text.bytes.len() + self.pooled.text.bytes.len()) as u64
            + self.sharing.shared_bytes
            + self.pooled.shared_bytes
    }

    pub(super) fn get(&self, index: usize) -> Cow<'_, [u8]> {
        match self.sharing.list_of.get(index) {
            Some(&list) => self.joined(self.sharing.list(list)),
            None => self.text.get(index).into(),
        }
    }

    fn joined(&self, list: &[Piece]) -> Cow<'_, [u8]> {
        let bytes_of = |&piece: &Piece| self.sharing.bytes_of(piece, &self.text.bytes);
        match list {
            [only] => bytes_of(only).into(),
            _ => list.iter().map(bytes_of).collect::<Vec<_>>().concat().into(),
        }
    }

    /// Whether it has a few values that come very often. They are best stored as they are: that takes at most a bit for
    /// each value more, and a copy is the quickest way to decode.
    pub(super) fn are_labels(&self) -> bool {
        self.is_shared() && !self.is_pooled() && self.text.bytes.len() <= self.len() / 8
    }

    /// Whether list `n` is just string `n`, so that the only sharing is by whole repeats.
    pub(super) fn has_only_repeats(&self) -> bool {
        let Sharing { pieces, list_ends, .. } = &self.sharing;
        pieces.len() == list_ends.len() && pieces.iter().map(|piece| piece.range()).eq(self.text.ranges())
    }

    /// Whether each value is UTF-8. One look at all the text is quicker than one at each short value.
    pub(super) fn is_all_utf8(&self) -> bool {
        let text = &self.text;
        let ends_between_chars = |&end: &u32| text.bytes.get(end as usize).is_none_or(|&byte| begins_char(byte));
        is_utf8(&text.bytes) && text.ends.iter().all(ends_between_chars)
    }

    pub(super) fn kinds(&self, is_json: bool) -> Kinds {
        let mut kinds = Kinds::default();
        if self.is_pooled() {
            kinds = self.pooled.kinds;
        } else if !is_json && self.is_all_utf8() {
            kinds.add(Kind::Text);
        } else if self.is_shared() {
            for list in self.sharing.lists() {
                kinds.add(Kind::of(&self.joined(list), is_json));
            }
        } else {
            for value in self.text.iter() {
                kinds.add(Kind::of(value, is_json));
            }
        }
        kinds
    }
}
