//! One document, its fields, and passages of them.

use std::fmt;
use std::ops::Range;

use super::Archive;
use super::blocks::{BlockCache, keep_chars};
use super::codewords::Coded;
use super::segment::{Column, Reader, Segment};
use crate::codec::Unit;
use crate::index::checkpoints::SHORT_VALUE;
use crate::index::ids::entries::Cursor;
use crate::text::is_utf8;
use crate::{Codec, Error, Result};

/// A half-open range of one field, counted from 0. An end past the field's end is clamped; a start past it is an error.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Passage {
    /// In bytes.
    Bytes(Range<u64>),
    /// In code points, as Python indexes a `str`. The field must be UTF-8.
    Chars(Range<u64>),
    /// In codewords, for `phrase`, `tunstall`, `stt`, `dync` and `lzw-frozen`. Where text did not compress, each byte is
    /// a codeword.
    Codewords(Range<u64>),
}

/// A handle on one document. Nothing is decoded until a field is read.
#[derive(Clone, Copy)]
pub struct Document<'a> {
    pub(super) archive: &'a Archive,
    pub(super) segment: &'a Segment,
    pub(super) row: u32,
    pub(super) ordinal: u64,
}

/// A handle on one field of one document.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    archive: &'a Archive,
    column: &'a Column,
    index: u32,
}

impl<'a> Document<'a> {
    /// Its place in the archive, from 0.
    pub fn ordinal(&self) -> u64 {
        self.ordinal
    }

    /// Its id.
    pub fn id(&self) -> Result<String> {
        self.archive.id_index()?.entries.get(&mut Cursor::default(), self.ordinal)
    }

    /// Its main text, if it has one.
    #[inline]
    pub fn text(&self) -> Result<Option<Field<'a>>> {
        self.numbered(0)
    }

    /// The field of that name, if the document has it. An empty field is not an absent one.
    pub fn field(&self, name: &str) -> Result<Option<Field<'a>>> {
        self.archive.fields().iter().position(|field| field == name).map_or(Ok(None), |field| self.numbered(field))
    }

    /// All its fields, in the order of [`Archive::fields`].
    pub fn fields(&self) -> Result<Vec<Field<'a>>> {
        let mut fields = Vec::new();
        for column in &self.segment.columns {
            fields.extend(column.rows.rank(self.row)?.map(|index| Field { archive: self.archive, column, index }));
        }
        Ok(fields)
    }

    #[inline]
    pub(super) fn numbered(&self, field: usize) -> Result<Option<Field<'a>>> {
        Ok(self.segment.value(field, self.row)?.map(|(column, index)| Field { archive: self.archive, column, index }))
    }
}

impl Archive {
    /// The main text, whatever the codec and however the segment lies.
    #[inline(never)]
    pub(super) fn read_any_text(&self, ordinal: u64, cache: Option<&mut BlockCache>, out: &mut Vec<u8>) -> Result<()> {
        let Some(text) = self.document(ordinal)?.text()? else { return Ok(()) };
        let base = out.len();
        text.read_through(cache, out)?;
        self.open_plain_text(ordinal).inspect_err(|_| out.truncate(base))?;
        if text.is_json() && out[base..] == *b"null" {
            out.truncate(base);
        }
        Ok(())
    }
}

#[allow(clippy::len_without_is_empty)]
impl<'a> Field<'a> {
    /// Its name.
    pub fn name(&self) -> &'a str {
        &self.archive.fields()[self.column.field]
    }

    /// Whether it holds the text of a JSON value (a number, `null`, a list, an object), and not plain bytes.
    pub fn is_json(&self) -> bool {
        self.column.is_json
    }

    /// Its length in bytes, found without decoding it.
    pub fn len(&self) -> Result<u64> {
        let value = self.column.offsets.span(self.index)?;
        match self.column.reader(self.archive)? {
            Reader::Table(coded) => coded.len(&value, Unit::Bytes),
            Reader::Blocks(_) => Ok(value.len() as u64),
        }
    }

    /// Appends all of it to `buffer`, which is left as it was if there is an error.
    pub fn read_into(&self, buffer: &mut Vec<u8>) -> Result<()> {
        self.read_through(None, buffer)
    }

    /// Appends a passage to `buffer`, which is left as it was if there is an error. It costs the same wherever in the
    /// field it lies; a block codec decodes from the start of its block.
    #[inline]
    pub fn passage_into(&self, passage: Passage, buffer: &mut Vec<u8>) -> Result<()> {
        let (range, units) = match &passage {
            Passage::Bytes(range) => (range, "bytes"),
            Passage::Chars(range) => (range, "characters"),
            Passage::Codewords(range) => (range, "codewords"),
        };
        let Range { start, end } = *range;
        if start > end {
            return Err(Error::Passage(format!("the passage {start}..{end} ends before it starts")));
        }
        let base = buffer.len();
        let result = self.try_passage(&passage, buffer).and_then(|too_short| match too_short {
            None => Ok(()),
            Some(len) => Err(Error::Passage(format!(
                "the passage starts at {start}, past the end of the field {:?}, which has {len} {units}",
                self.name()
            ))),
        });
        result.inspect_err(|_| buffer.truncate(base))
    }

    /// How many bytes each of a range of its codewords decodes to. The range is clamped at both ends.
    pub fn codeword_lengths(&self, codewords: Range<u64>) -> Result<Vec<usize>> {
        self.coded()?.phrase_lengths(clamp(&self.column.offsets.span(self.index)?, &codewords))
    }

    pub(super) fn number(&self) -> usize {
        self.column.field
    }

    pub(super) fn read_through(&self, cache: Option<&mut BlockCache>, out: &mut Vec<u8>) -> Result<()> {
        let (value, base) = (self.column.offsets.span(self.index)?, out.len());
        match self.column.reader(self.archive)? {
            Reader::Table(coded) => coded.decode(value, out),
            Reader::Blocks(blocks) => blocks.read_into(value, cache, out).inspect_err(|_| out.truncate(base)),
        }
    }

    fn coded(&self) -> Result<Coded<'a>> {
        if let Reader::Table(coded) = self.column.reader(self.archive)? {
            return Ok(coded);
        }
        let able: Vec<_> =
            Codec::ALL.iter().filter(|codec| codec.decodes_any_codeword()).map(|codec| codec.name()).collect();
        let able = able.join(", ");
        Err(Error::Passage(format!(
            "this codec cannot decode a codeword alone; give bytes or characters, or build with one of {able}"
        )))
    }

    /// Returns the field's length if the passage starts past it.
    #[inline]
    fn try_passage(&self, passage: &Passage, out: &mut Vec<u8>) -> Result<Option<u64>> {
        let value = self.column.offsets.span(self.index)?;
        let too_short = |range: &Range<u64>| (range.start > value.len() as u64).then_some(value.len() as u64);
        let not_text =
            || Error::Passage(format!("the field {:?} is not UTF-8, so it has no characters; give bytes", self.name()));
        match (passage, self.column.reader(self.archive)?) {
            (Passage::Bytes(range), Reader::Table(coded)) => coded.passage_into(value, Unit::Bytes, range.clone(), out),
            (Passage::Bytes(range), Reader::Blocks(blocks)) => {
                blocks.read_into(clamp(&value, range), None, out).map(|()| too_short(range))
            }
            (Passage::Codewords(range), _) => {
                self.coded()?.decode(clamp(&value, range), out).map(|()| too_short(range))
            }
            (Passage::Chars(range), _) if value.len() <= SHORT_VALUE => {
                let base = out.len();
                self.read_into(out)?;
                if is_utf8(&out[base..]) { Ok(keep_chars(out, base, range.clone())) } else { Err(not_text()) }
            }
            (Passage::Chars(_), _) if self.column.not_utf8.rank(self.index)?.is_some() => Err(not_text()),
            (Passage::Chars(range), Reader::Table(coded)) => coded.passage_into(value, Unit::Chars, range.clone(), out),
            (Passage::Chars(range), Reader::Blocks(blocks)) => blocks.chars_into(value, range.clone(), out),
        }
    }
}

/// The part of `value` that `range`, counted from its start, covers.
fn clamp(value: &Range<usize>, range: &Range<u64>) -> Range<usize> {
    let [start, end] =
        [range.start, range.end.max(range.start)].map(|at| value.start + at.min(value.len() as u64) as usize);
    start..end
}

impl fmt::Debug for Document<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Document").field("ordinal", &self.ordinal).finish()
    }
}

impl fmt::Debug for Field<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Field").field("name", &self.name()).finish()
    }
}
