//! One field of consecutive documents.

use std::ops::Range;

use super::bulk::Bulk;
use super::read_ahead::{Parts, ReadAhead};
use crate::Result;
use crate::field::{Answer, FieldPath, is_null};
use crate::read::column::{BlockCache, Column};
use crate::read::directory::Directory;
use crate::read::document::Document;

/// Fewer values than this are not worth decoding the rest of a page for.
const FEWEST_AT_ONCE: usize = 32;

/// An ordinal, and what that document has.
type Answered<'a> = (u64, Answer<&'a [u8]>);

/// Some documents of one archive.
pub(crate) struct Stretch<'a> {
    pub directory: &'a Directory,
    pub ordinals: Range<u64>,
    /// How many documents the archives before it have, if it is in a set.
    pub documents_before: u64,
}

/// One field of consecutive documents, through one buffer. See [`Archive::scan`](crate::Archive::scan).
pub struct Scan<'a> {
    path: FieldPath<'static>,
    later: std::vec::IntoIter<Stretch<'a>>,
    /// The archive that is being read; and the field there, unless the path has to be followed in each document.
    source: Option<(&'a Directory, Option<usize>)>,
    documents_before: u64,
    /// Its documents that are left, without those that wait in the bulk.
    ordinals: Range<u64>,
    /// While the next documents have consecutive values in one column: that column, and those values.
    run: Option<(&'a Column, Range<u32>)>,
    /// Whether those values are so short that many are decoded at once.
    is_short: bool,
    /// Whether the last value was JSON.
    is_json: bool,
    bulk: Bulk,
    ahead: ReadAhead,
    text: Vec<u8>,
    cache: BlockCache,
}

impl<'a> Scan<'a> {
    pub(crate) fn new(path: FieldPath<'static>, stretches: Vec<Stretch<'a>>) -> Self {
        Self {
            path,
            later: stretches.into_iter(),
            source: None,
            documents_before: 0,
            ordinals: 0..0,
            run: None,
            is_short: false,
            is_json: false,
            bulk: Bulk::default(),
            ahead: ReadAhead::new(Parts::All, 0..0),
            text: Vec::new(),
            cache: BlockCache::reading_ahead(),
        }
    }

    fn enter(&mut self, Stretch { directory, ordinals, documents_before }: Stretch<'a>) {
        let fields: Vec<usize> = directory.routes(&self.path).map(|(field, _)| field).collect();
        let parts = match fields[..] {
            [] => return,
            [only] => Parts::Field(only),
            _ => Parts::All,
        };
        self.source = Some((directory, (!directory.leads_inside(&self.path)).then_some(fields[0])));
        self.ahead = ReadAhead::new(parts, ordinals.clone());
        self.ordinals = ordinals;
        self.documents_before = documents_before;
        self.run = None;
    }

    /// The next document that has the field: its ordinal and the field's bytes. After an error it can be called again,
    /// and goes on with the next document.
    #[inline(always)]
    pub fn read_next(&mut self) -> Result<Option<(u64, &[u8])>> {
        Ok(self.read_value()?.map(|(ordinal, text, _)| (ordinal, text)))
    }

    /// As [`Scan::read_next`], but it tells `null` from text. It is no part of the stable interface.
    #[doc(hidden)]
    #[inline(always)]
    pub fn read_answer(&mut self) -> Result<Option<Answered<'_>>> {
        let Some((ordinal, text, is_json)) = self.read_value()? else { return Ok(None) };
        Ok(Some((ordinal, Answer::of(Some(text), is_null(text, is_json), None))))
    }

    /// As [`Scan::read_next`], with whether the bytes are JSON.
    #[inline(always)]
    pub(crate) fn read_value(&mut self) -> Result<Option<(u64, &[u8], bool)>> {
        if let Some(range) = self.bulk.next_value().or_else(|| self.next_in_bulk()) {
            return Ok(Some((self.next_ordinal() - 1, &self.bulk.text()[range], self.is_json)));
        }
        Ok(self
            .read_alone()?
            .map(|(ordinal, range)| (self.documents_before + ordinal, &self.text[range], self.is_json)))
    }

    /// Where the next value lies in the bulk's text, if it can be had that way.
    #[inline(never)]
    fn next_in_bulk(&mut self) -> Option<Range<usize>> {
        let (column, values) = self.run.as_mut().filter(|(_, values)| self.is_short && !Range::is_empty(values))?;
        let text = if column.map.is_some() {
            self.bulk.shared_value(column, values.start)?
        } else {
            self.bulk.decode_values(column, values.clone());
            self.bulk.next_value()?
        };
        let decoded = 1 + self.bulk.waiting();
        values.start += decoded as u32;
        self.ordinals.start += decoded as u64;
        Some(text)
    }

    /// The next value's ordinal in its archive, and its place in the text.
    fn read_alone(&mut self) -> Result<Option<(u64, Range<usize>)>> {
        self.text.clear();
        while let Some((directory, field, ordinal)) = self.next_document() {
            let found = match field {
                Some(field) => self.read_field(directory, field, ordinal)?,
                None => {
                    self.ahead.reach(directory, ordinal);
                    let document = Document::at(directory, ordinal)?;
                    let found = document.read_path(&self.path, &mut self.cache, &mut self.text)?;
                    found.map(|is_json| (0..self.text.len(), is_json))
                }
            };
            if let Some((range, is_json)) = found {
                self.is_json = is_json;
                return Ok(Some((ordinal, range)));
            }
        }
        Ok(None)
    }

    /// Its archive, the field as in `source`, and its ordinal there.
    #[inline]
    fn next_document(&mut self) -> Option<(&'a Directory, Option<usize>, u64)> {
        loop {
            if let Some(((directory, field), ordinal)) = self.source.zip(self.ordinals.next()) {
                return Some((directory, field, ordinal));
            }
            let stretch = self.later.next()?;
            self.enter(stretch);
        }
    }

    /// The ordinal of the next document, and the buffer in which its `texts` lie. It is for a scan that reads in no other way.
    #[cfg(feature = "search")]
    pub(crate) fn read_texts(&mut self, texts: &mut crate::field::Texts) -> Result<Option<(u64, &[u8])>> {
        let Some((directory, _, ordinal)) = self.next_document() else { return Ok(None) };
        self.ahead.reach(directory, ordinal);
        Document::at(directory, ordinal)?.read_texts_with(&self.path, &mut self.cache, &mut self.text, texts)?;
        Ok(Some((self.documents_before + ordinal, &self.text)))
    }

    #[inline]
    fn read_field(
        &mut self,
        directory: &'a Directory,
        field: usize,
        ordinal: u64,
    ) -> Result<Option<(Range<usize>, bool)>> {
        let mut found = self.run.as_mut().and_then(|(column, values)| Some((*column, values.next()?)));
        if found.is_none() {
            found = self.look_up(directory, field, ordinal)?;
        }
        let Some((column, value)) = found else { return Ok(None) };
        // The rest of a run may come from the bulk, even if this value fails.
        self.is_json = column.is_json;
        column.read(value, Some(&mut self.cache), &mut self.text)?;
        Ok(Some((0..self.text.len(), column.is_json)))
    }

    /// One past the document that was last given, or failed.
    #[inline(always)]
    pub(crate) fn next_ordinal(&self) -> u64 {
        self.documents_before + self.ordinals.start - self.bulk.waiting() as u64
    }

    /// The value of an ordinal. Where it can, it also starts a run for those that follow.
    #[inline(never)]
    fn look_up(&mut self, directory: &'a Directory, field: usize, ordinal: u64) -> Result<Option<(&'a Column, u32)>> {
        self.is_short = false;
        self.bulk.forget();
        self.ahead.reach(directory, ordinal);
        let (segment, position) = directory.place(ordinal)?;
        if let Some(column) = segment.whole_column(field) {
            let end = self.ordinals.end.min(self.ahead.due);
            let (_, positions) = directory.first_segment_of(&(ordinal..end))?;
            // A run ends at a row that is no document. If the way there is damaged, each document is asked in turn.
            let documents = (positions.len() as u32).min(segment.live.run_from(position).unwrap_or(1));
            let row = segment.live.select(position)?;
            self.run = Some((column, row.saturating_add(1)..row.saturating_add(documents)));
            self.is_short = documents as usize >= FEWEST_AT_ONCE && Bulk::suits(column);
        }
        let found = segment.value(field, position)?;
        if found.is_none() {
            let (_, positions) = directory.first_segment_of(&(ordinal..self.ordinals.end))?;
            // If the way ahead is damaged, each document is asked in turn.
            let next = segment.next_with(field, position).unwrap_or(position).min(positions.end);
            self.ordinals.start = self.ordinals.start.max(ordinal + u64::from(next.saturating_sub(position)));
        }
        Ok(found)
    }
}
