//! A match: while its document is at hand, and on its own.

use std::ops::Range;

use super::options::Position;
use crate::passage::spell_address;
use crate::util::text::{begins_char, count_chars, is_utf8};
use crate::{Archive, Passage, Result};

/// The most bytes that a snippet shows on each side of a match, and of the match itself.
const CONTEXT: usize = 40;
const MATCH_SHOWN: usize = 200;

/// A match, with all that can be said of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Match {
    /// The document's id.
    pub id: String,
    /// Its ordinal in the set.
    pub ordinal: u64,
    /// The index of the pattern.
    pub pattern: usize,
    /// Its place in the field.
    pub bytes: Range<u64>,
    /// As [`Hit::chars`].
    pub chars: Option<Range<u64>>,
    /// As [`Hit::snippet`].
    pub snippet: String,
    /// As [`Hit::field`].
    pub field: String,
    /// As [`Hit::address`].
    pub address: String,
}

/// What has been worked out for the earlier matches of a document.
#[derive(Default)]
pub(super) struct Known {
    id: Option<String>,
    /// The rest is about the text that is being searched.
    is_utf8: Option<bool>,
    /// A byte, and the characters before it.
    counted: (usize, u64),
}

impl Known {
    pub(super) fn forget_text(&mut self) {
        self.is_utf8 = None;
        self.counted = (0, 0);
    }

    pub(super) fn id(&mut self, archive: &Archive, ordinal: u64) -> Result<&str> {
        if self.id.is_none() {
            self.id = Some(archive.document(ordinal)?.id()?);
        }
        Ok(self.id.as_deref().unwrap_or_default())
    }
}

/// A match that works out only what it is asked for. See [`Search::run`](super::Search::run).
pub struct Hit<'a> {
    pub(super) archive: &'a Archive,
    /// The ordinal of the archive's first document, and the document's own there.
    pub(super) ordinals: (u64, u64),
    pub(super) field: &'a str,
    /// Whether the search was given a field, which an address must then name.
    pub(super) is_named: bool,
    pub(super) text: &'a [u8],
    /// Where the text begins, as a [`Position`] counts.
    pub(super) text_start: usize,
    pub(super) known: &'a mut Known,
    pub(super) pattern: usize,
    pub(super) bytes: Range<usize>,
}

impl Hit<'_> {
    /// The document's id.
    pub fn id(&mut self) -> Result<&str> {
        self.known.id(self.archive, self.ordinals.1)
    }

    /// Its ordinal in the set.
    pub fn ordinal(&self) -> u64 {
        self.ordinals.0 + self.ordinals.1
    }

    /// The name of the field. If a path with brackets was searched, it is the path of the one string that has the match,
    /// such as `messages[3].content`, and the match's place counts in that string.
    pub fn field(&self) -> &str {
        self.field
    }

    /// The [`Address`](crate::Address) of the text that matched. It counts characters if it [can](Hit::chars), and names
    /// the field if the search did.
    pub fn address(&mut self) -> Result<String> {
        let passage = self.chars().map_or(Passage::Bytes(self.bytes()), Passage::Chars);
        let field = self.is_named.then_some(self.field);
        Ok(spell_address(self.id()?, field, Some(&passage)))
    }

    /// The place from which a search goes on with the next match.
    pub fn position(&self) -> Position {
        Position { ordinal: self.ordinal(), after: Some((self.text_start + self.bytes.end) as u64) }
    }

    /// The index of the pattern.
    pub fn pattern(&self) -> usize {
        self.pattern
    }

    /// Its place in the field.
    pub fn bytes(&self) -> Range<u64> {
        self.bytes.start as u64..self.bytes.end as u64
    }

    /// Its place in characters, unless the field is not UTF-8 or the match cuts a character.
    pub fn chars(&mut self) -> Option<Range<u64>> {
        let text = self.text;
        let Range { start, end } = self.bytes.clone();
        if !*self.known.is_utf8.get_or_insert_with(|| is_utf8(text)) || self.cuts_char(start) || self.cuts_char(end) {
            return None;
        }
        let (counted, before) = self.known.counted;
        let first = before + count_chars(&text[counted..start]) as u64;
        self.known.counted = (start, first);
        Some(first..first + count_chars(&text[start..end]) as u64)
    }

    fn cuts_char(&self, at: usize) -> bool {
        self.text.get(at).is_some_and(|&byte| !begins_char(byte))
    }

    /// Up to 200 bytes of the match, with up to 40 of its lines on each side.
    pub fn snippet(&self) -> String {
        let text = self.text;
        let found = &self.bytes;
        let is_in_line = |byte: &&u8| !b"\r\n".contains(byte);
        let shown_end = found.end.min(found.start + MATCH_SHOWN);
        let mut start = found.start - text[..found.start].iter().rev().take(CONTEXT).take_while(is_in_line).count();
        let mut end = shown_end + text[shown_end..].iter().take(CONTEXT).take_while(is_in_line).count();
        while start < found.start && self.cuts_char(start) {
            start += 1;
        }
        while end > shown_end && self.cuts_char(end) {
            end -= 1;
        }
        String::from_utf8_lossy(&text[start..end]).into_owned()
    }

    /// All of the above.
    pub fn to_match(&mut self) -> Result<Match> {
        Ok(Match {
            id: self.id()?.to_owned(),
            ordinal: self.ordinal(),
            pattern: self.pattern,
            bytes: self.bytes(),
            chars: self.chars(),
            snippet: self.snippet(),
            field: self.field.to_owned(),
            address: self.address()?,
        })
    }
}
