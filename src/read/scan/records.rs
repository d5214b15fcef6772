//! Whole documents in order, and their ids.

use std::ops::Range;

use super::read_ahead::{Parts, ReadAhead};
use super::sparse::ColumnsByRow;
use crate::Result;
use crate::index::ids::entries::Cursor;
use crate::read::column::BlockCache;
use crate::read::directory::Directory;
use crate::read::record::{Record, RecordField};

/// Whole documents, in order.
pub struct Records<'a> {
    directory: &'a Directory,
    ordinals: Range<u64>,
    ahead: ReadAhead,
    cursor: Cursor<'a>,
    columns: Option<ColumnsByRow<'a>>,
    /// One for each field; none for a lone document, which shares no block.
    caches: Option<Vec<BlockCache>>,
    record: Record<'a>,
}

impl<'a> Records<'a> {
    pub(crate) fn new(directory: &'a Directory, ordinals: Range<u64>) -> Self {
        let caches = (ordinals.end.saturating_sub(ordinals.start) > 1).then(Vec::new);
        let ahead = ReadAhead::new(Parts::All, ordinals.clone());
        let record = Record { directory, id: String::new(), text: Vec::new(), fields: Vec::new() };
        Self { directory, ordinals, ahead, cursor: Cursor::default(), columns: None, caches, record }
    }

    /// The next document, or its error. It allocates nothing once the record has grown to its size.
    pub fn read_next(&mut self) -> Option<Result<&Record<'a>>> {
        let ordinal = self.ordinals.next()?;
        Some(self.read(ordinal).map(|()| &self.record))
    }

    /// Passes over the documents before an ordinal.
    pub fn skip_to(&mut self, ordinal: u64) {
        self.ordinals.start = self.ordinals.start.max(ordinal);
    }

    fn read(&mut self, ordinal: u64) -> Result<()> {
        self.ahead.reach(self.directory, ordinal);
        let (segment, position) = self.directory.place(ordinal)?;
        let row = segment.live.select(position)?;
        let Record { id, text, fields, .. } = &mut self.record;
        text.clear();
        fields.clear();
        self.columns.take_if(|columns| !std::ptr::eq(columns.segment, segment));
        let columns = self.columns.get_or_insert_with(|| ColumnsByRow::new(segment, row));
        for column in columns.of(row).iter().map(|&number| &segment.columns[number]) {
            let Some(value) = column.rows.rank(row)? else { continue };
            let cache = self.caches.as_mut().map(|caches| {
                caches.resize_with(caches.len().max(column.field + 1), BlockCache::reading_ahead);
                &mut caches[column.field]
            });
            let start = text.len();
            let number = column.number(value)?;
            match number {
                Some(number) => number.print(text),
                None => column.read(value, cache, text)?,
            }
            let name = &self.directory.fields()[column.field];
            fields.push(RecordField { name, is_json: column.is_json, span: start..text.len(), number });
        }
        *id =
            self.directory.ids()?.by_ordinal.id_reusing(&mut self.cursor, ordinal, std::mem::take(id).into_bytes())?;
        Ok(())
    }

    fn take_record(&mut self) -> Record<'a> {
        let Record { directory, id, text, fields } = &mut self.record;
        // The decoder reserves generously, so short texts are copied out of its buffer.
        let text = if text.len() > 1 << 16 { std::mem::take(text) } else { text.clone() };
        Record { directory, id: id.clone(), text, fields: fields.clone() }
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        let ordinal = self.ordinals.next()?;
        Some(self.read(ordinal).map(|()| self.take_record()))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.ordinals.size_hint()
    }
}

/// The ids of a range of ordinals.
pub(crate) fn ids(directory: &Directory, ordinals: Range<u64>) -> impl Iterator<Item = Result<String>> + Send + '_ {
    let mut cursor = Cursor::default();
    let mut ahead = ReadAhead::new(Parts::Ids, ordinals.clone());
    ordinals.map(move |ordinal| {
        ahead.reach(directory, ordinal);
        directory.ids()?.by_ordinal.id(&mut cursor, ordinal)
    })
}
