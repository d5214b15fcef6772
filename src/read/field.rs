//! One field of one document, and passages of it.

use std::fmt;
use std::ops::Range;

use super::column::Column;
use super::directory::Directory;
use crate::codec::number::Number;
use crate::field::member::narrow;
use crate::field::passage::{Passage, Refusal, keep_passage};
use crate::field::{Steps, as_string, is_null};
use crate::format::records::MapKind;
use crate::{Error, Result};

/// A handle on one field of one document.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    directory: &'a Directory,
    source: Source<'a>,
}

#[derive(Clone, Copy)]
enum Source<'a> {
    /// A value of a column.
    Stored(&'a Column, u32),
    /// What a path leads to inside one.
    Member(&'a Column, u32, Member),
    /// The array of the items that a path leads to inside one, with its length. It is put together for each read.
    Items(&'a Column, u32, Steps<'a>, u32),
    /// It stands for a main text that is absent or `null`. Any passage of it is empty.
    Empty,
}

#[derive(Clone, Copy)]
struct Member {
    /// Where its JSON lies in the stored value.
    start: u32,
    end: u32,
    /// The length of its text.
    len: u32,
    is_json: bool,
    is_null: bool,
}

#[allow(clippy::len_without_is_empty)]
impl<'a> Field<'a> {
    #[inline]
    pub(super) fn stored(directory: &'a Directory, column: &'a Column, value: u32) -> Self {
        Self { directory, source: Source::Stored(column, value) }
    }

    pub(super) fn empty_text(directory: &'a Directory) -> Self {
        Self { directory, source: Source::Empty }
    }

    /// What some steps lead to inside it. If that is items, `keep` is asked for steps that last as long as the handle.
    #[inline(never)]
    pub(super) fn member_at<'p>(
        self,
        steps: Steps<'p>,
        keep: &impl Fn(Steps<'p>) -> Result<Steps<'a>>,
    ) -> Result<Option<Self>> {
        let Source::Stored(column @ Column { is_json: true, .. }, value) = self.source else { return Ok(None) };
        let mut text = Vec::new();
        column.fetch(value, &mut text)?;
        let Some(found) = narrow(&mut text, 0, steps) else { return Ok(None) };
        let len = text.len() as u32;
        let source = match found.json {
            None => Source::Items(column, value, keep(steps)?, len),
            Some(json) => {
                let is_json = found.is_json;
                let is_null = is_null(&text, is_json);
                Source::Member(
                    column,
                    value,
                    Member { start: json.start as u32, end: json.end as u32, len, is_json, is_null },
                )
            }
        };
        Ok(Some(Self { source, ..self }))
    }

    fn column(&self) -> Option<&'a Column> {
        match self.source {
            Source::Stored(column, _) | Source::Member(column, ..) | Source::Items(column, ..) => Some(column),
            Source::Empty => None,
        }
    }

    /// Its name. For a path, that of the field which holds the value.
    pub fn name(&self) -> &'a str {
        &self.directory.fields()[self.field_number()]
    }

    pub(super) fn field_number(&self) -> usize {
        self.column().map_or(0, |column| column.field)
    }

    /// Whether it holds the text of a JSON value (a number, `null`, a list, an object), and not plain bytes.
    #[inline]
    pub fn is_json(&self) -> bool {
        match self.source {
            Source::Stored(column, _) => column.is_json,
            Source::Member(.., member) => member.is_json,
            Source::Items(..) => true,
            Source::Empty => false,
        }
    }

    /// Whether it holds JSON's `null`.
    #[inline]
    pub fn is_null(&self) -> Result<bool> {
        match self.source {
            Source::Stored(column, value) if column.is_json => column.is_null(value),
            Source::Member(.., member) => Ok(member.is_null),
            _ => Ok(false),
        }
    }

    /// Whether it lies inside a stored value, so that any passage of it decodes all of it. It is no part of the stable
    /// interface.
    #[doc(hidden)]
    pub fn is_member(&self) -> bool {
        matches!(self.source, Source::Member(..) | Source::Items(..))
    }

    /// The most bytes that reading one byte of it may decode: the size of a block or a frame, or 0 with a table codec. It is no part
    /// of the stable interface.
    #[doc(hidden)]
    pub fn block_size(&self) -> usize {
        self.column().map_or(0, |column| column.text.block_size())
    }

    /// Whether some of its passages need an index that reading all of it does not use.
    pub(super) fn has_checkpoints(&self) -> bool {
        self.column().is_some_and(|column| column.text.has_checkpoints() || column.pool.is_some())
    }

    /// Whether it is stored as a number, which takes no read to tell. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn is_number(&self) -> bool {
        self.column().is_some_and(|column| column.map_kind() == Some(MapKind::Numbers))
    }

    /// Its value, if that is stored as a number. It is no part of the stable interface.
    #[doc(hidden)]
    #[inline]
    pub fn number(&self) -> Result<Option<Number>> {
        if let Source::Stored(column, value) = self.source { column.number(value) } else { Ok(None) }
    }

    /// Its length in bytes. A long field is not decoded for it.
    pub fn len(&self) -> Result<u64> {
        match self.source {
            Source::Stored(column, value) => column.len(value),
            Source::Member(.., Member { len, .. }) | Source::Items(.., len) => Ok(len.into()),
            Source::Empty => Ok(0),
        }
    }

    /// Appends all of it to `buffer`, which is left as it was if there is an error.
    #[inline]
    pub fn read_into(&self, buffer: &mut Vec<u8>) -> Result<()> {
        match self.source {
            Source::Stored(column, value) => column.fetch(value, buffer),
            Source::Member(column, value, member) => member.read_into(column, value, buffer),
            Source::Items(column, value, steps, _) => read_items(column, value, steps, buffer),
            Source::Empty => Ok(()),
        }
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
        let outcome = match self.source {
            Source::Stored(column, value) => column.passage_into(value, &passage, buffer),
            Source::Member(..) | Source::Items(..) => {
                self.read_into(buffer).map(|()| keep_passage(buffer, base, &passage))
            }
            Source::Empty => Ok(None),
        };
        let name = || self.name();
        let error = match outcome {
            Ok(None) => return Ok(()),
            Ok(Some(Refusal::TooShort(len))) => Error::Passage(format!(
                "the passage starts at {start}, past the end of the field {:?}, which has {len} {units}",
                name()
            )),
            Ok(Some(Refusal::NotUtf8)) => {
                Error::Passage(format!("the field {:?} is not UTF-8, so it has no characters; give bytes", name()))
            }
            Err(error) => error,
        };
        buffer.truncate(base);
        Err(error)
    }

    /// How many bytes each of a range of its codewords decodes to. The range is clamped at both ends.
    pub fn codeword_lengths(&self, codewords: Range<u64>) -> Result<Vec<usize>> {
        match self.source {
            Source::Stored(column, value) => column.codeword_lengths(value, codewords),
            _ => Ok(vec![1; codewords.end.min(self.len()?).saturating_sub(codewords.start) as usize]),
        }
    }
}

impl Member {
    /// It decodes only its own part of the value.
    #[inline(never)]
    fn read_into(self, column: &Column, value: u32, buffer: &mut Vec<u8>) -> Result<()> {
        let mut json = Vec::new();
        column.passage_into(value, &Passage::Bytes(self.start.into()..self.end.into()), &mut json)?;
        buffer.extend_from_slice(as_string(&json).as_deref().unwrap_or(&json));
        Ok(())
    }
}

#[inline(never)]
fn read_items(column: &Column, value: u32, steps: Steps, buffer: &mut Vec<u8>) -> Result<()> {
    let mut json = Vec::new();
    column.fetch(value, &mut json)?;
    narrow(&mut json, 0, steps);
    buffer.extend_from_slice(&json);
    Ok(())
}

impl fmt::Debug for Field<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Field").field("name", &self.name()).finish()
    }
}
