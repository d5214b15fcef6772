//! Documents in order, with each shared block decoded once.

use std::ops::{Bound, Range, RangeBounds};

use super::Archive;
use super::blocks::BlockCache;
use crate::index::ids::entries::Cursor;
use crate::{Result, Value};

/// A whole document, decoded.
#[derive(Clone, Debug)]
pub struct Record<'a> {
    id: String,
    text: Vec<u8>,
    /// Each field's name, whether it is JSON, and its place in the text.
    fields: Vec<(&'a str, bool, Range<usize>)>,
}

impl Record<'_> {
    /// Its id.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Its fields, in the order of [`Archive::fields`].
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, Value<'_>)> + Clone {
        self.fields.iter().map(|(name, is_json, span)| {
            let bytes = &self.text[span.clone()];
            (*name, is_json.then(|| std::str::from_utf8(bytes).ok()).flatten().map_or(Value::Bytes(bytes), Value::Json))
        })
    }
}

/// One field of consecutive documents, through one buffer. See [`Archive::scan`].
pub struct Scan<'a> {
    archive: &'a Archive,
    /// `None` if the archive has no such field.
    field: Option<usize>,
    ordinals: Range<u64>,
    text: Vec<u8>,
    cache: BlockCache,
}

impl Scan<'_> {
    /// The next document that has the field: its ordinal and the field's bytes. After an error it can be called again,
    /// and goes on with the next document.
    #[inline]
    pub fn read_next(&mut self) -> Result<Option<(u64, &[u8])>> {
        let Some(field) = self.field else { return Ok(None) };
        self.text.clear();
        for ordinal in &mut self.ordinals {
            let plain = self.archive.plain_text(ordinal).filter(|_| field == 0);
            if plain.and_then(|(text, row)| text.try_read::<false>(row, &mut self.text)).is_none() {
                let Some(value) = self.archive.document(ordinal)?.numbered(field)? else { continue };
                value.read_through(Some(&mut self.cache), &mut self.text)?;
                if field == 0 {
                    self.archive.open_plain_text(ordinal)?;
                }
            }
            return Ok(Some((ordinal, &self.text)));
        }
        Ok(None)
    }
}

impl Archive {
    /// Reads one field of a range of ordinals: the fastest way through all the text. The range is clamped.
    pub fn scan(&self, field: &str, ordinals: impl RangeBounds<u64>) -> Scan<'_> {
        let field = self.fields().iter().position(|name| name == field);
        Scan {
            archive: self,
            field,
            ordinals: self.clamp(ordinals),
            text: Vec::new(),
            cache: BlockCache::reading_ahead(),
        }
    }

    /// The documents of a range of ordinals, which is clamped: one item each, so a damaged one is an error among the
    /// others.
    pub fn records<R: RangeBounds<u64>>(
        &self,
        ordinals: R,
    ) -> impl Iterator<Item = Result<Record<'_>>> + Send + use<'_, R> {
        let (mut cursor, mut caches, mut text) = (Cursor::default(), Vec::new(), Vec::new());
        let ordinals = self.clamp(ordinals);
        let reads_ahead = ordinals.end.saturating_sub(ordinals.start) > 1;
        ordinals.map(move |ordinal| {
            let mut fields = Vec::new();
            text.clear();
            for field in self.document(ordinal)?.fields()? {
                caches.resize_with(caches.len().max(field.number() + 1), BlockCache::reading_ahead);
                let start = text.len();
                field.read_through(reads_ahead.then(|| &mut caches[field.number()]), &mut text)?;
                fields.push((field.name(), field.is_json(), start..text.len()));
            }
            // The decoder reserves generously, so short texts are copied out of its buffer.
            let text = if text.len() > 1 << 16 { std::mem::take(&mut text) } else { text.clone() };
            Ok(Record { id: self.id_index()?.entries.get(&mut cursor, ordinal)?, text, fields })
        })
    }

    fn clamp(&self, ordinals: impl RangeBounds<u64>) -> Range<u64> {
        let start = match ordinals.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(&before) => before.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match ordinals.end_bound() {
            Bound::Included(&last) => last.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => u64::MAX,
        };
        start..end.min(self.len())
    }
}
