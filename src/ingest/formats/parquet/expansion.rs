//! The memory that decoding a Parquet page takes. A few bytes of run lengths or of shared prefixes can stand for gigabytes.

use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Encoding, Repetition, Type as Physical};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::Int32Type;
use parquet::errors::Result;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor, Type};

use crate::codec::bits::BitReader;
use crate::format::varint;

/// What the reader holds for an entry of a dictionary, and for an item of a list on its way to JSON.
const ENTRY_BYTES: u64 = 32;
const ITEM_BYTES: u64 = 128;

/// Follows one column's pages, in order.
pub(in crate::ingest) struct Expansion {
    column: ColumnDescPtr,
    batch_rows: u64,
    /// The items of the row that the last page ended in, and the bytes of the earlier pages that it lies on.
    open_items: u64,
    open_bytes: u64,
}

impl Expansion {
    pub(in crate::ingest) fn new(column: ColumnDescPtr, batch_rows: u64) -> Self {
        Self { column, batch_rows, open_items: 0, open_bytes: 0 }
    }

    /// The bytes that a decompressed page takes, with a batch of its longest rows; `None` if that is more than `room`.
    pub(in crate::ingest) fn of(&mut self, page: &Page, room: u64) -> Result<Option<u64>> {
        let count = u64::from(page.num_values());
        let mut bytes = page.buffer().len() as u64;
        if page.is_dictionary_page() {
            bytes += count * ENTRY_BYTES;
        } else if bytes <= room {
            let (repetition, values) = self.split(page);
            bytes = bytes.saturating_add(delta_bytes(page.encoding(), values, room)?);
            if self.column.max_rep_level() > 0 {
                let items = self.open_items;
                let before = self.open_bytes;
                let longest = self.longest_row(repetition, count).saturating_mul(self.batch_rows).min(items + count);
                self.open_bytes = bytes.saturating_add(if self.open_items == items + count { before } else { 0 });
                let item =
                    ITEM_BYTES + self.column.path().string().len() as u64 + self.column.type_length().max(0) as u64;
                bytes = bytes.saturating_add(before).saturating_add(longest.saturating_mul(item));
            } else {
                bytes = bytes.saturating_add(self.batch_rows.min(count) * self.column.type_length().max(0) as u64);
            }
        }
        Ok((bytes <= room).then_some(bytes))
    }

    /// A data page's repetition levels, if they are in runs, and its values.
    fn split<'a>(&self, page: &'a Page) -> (&'a [u8], Bytes) {
        let mut rest = &page.buffer()[..];
        let mut take = |len: usize| rest.split_off(..len).unwrap_or_default();
        let repetition = match *page {
            Page::DataPageV2 { rep_levels_byte_len, def_levels_byte_len, .. } => {
                (take(rep_levels_byte_len as usize), take(def_levels_byte_len as usize)).0
            }
            Page::DataPage { rep_level_encoding, def_level_encoding, num_values, .. } => {
                let mut levels = |encoding, highest: i16| {
                    if highest == 0 || encoding != Encoding::RLE {
                        take((num_values as usize).saturating_mul(width(highest) as usize).div_ceil(8));
                        return &[][..];
                    }
                    let len = take(4).try_into().map_or(0, u32::from_le_bytes);
                    take(len as usize)
                };
                let repetition = levels(rep_level_encoding, self.column.max_rep_level());
                levels(def_level_encoding, self.column.max_def_level());
                repetition
            }
            Page::DictionaryPage { .. } => &[],
        };
        (repetition, page.buffer().slice_ref(rest))
    }

    /// In items. A row begins at each level of 0; levels that cannot be read count as going on with the row.
    fn longest_row(&mut self, mut runs: &[u8], mut left: u64) -> u64 {
        let width = width(self.column.max_rep_level());
        let mut longest = self.open_items;
        let mut add = |level: u32, count: u64| {
            if count > 0 {
                self.open_items = if level == 0 { 1 } else { self.open_items + count };
                longest = longest.max(self.open_items);
            }
        };
        while let Some(header) = varint::take(&mut runs).filter(|_| left > 0) {
            let is_packed = header & 1 == 1;
            let len = (header >> 1).min(u32::MAX.into());
            let bytes = if is_packed { len * u64::from(width) } else { width.div_ceil(8).into() };
            let bytes = runs.split_off(..bytes.min(runs.len() as u64) as usize).unwrap_or_default();
            let count = left.min(if is_packed { bytes.len() as u64 * 8 / u64::from(width) } else { len });
            let mut levels = BitReader::new(bytes);
            if is_packed {
                (0..count).for_each(|_| add(levels.read(width), 1));
            } else {
                add(levels.read(16), count);
            }
            left -= count;
        }
        add(1, left);
        longest
    }
}

fn width(highest_level: i16) -> u32 {
    i16::BITS - highest_level.leading_zeros()
}

/// What the two delta encodings of strings add: arrays of lengths, and for one a copy of each shared prefix.
fn delta_bytes(encoding: Encoding, values: Bytes, room: u64) -> Result<u64> {
    if ![Encoding::DELTA_BYTE_ARRAY, Encoding::DELTA_LENGTH_BYTE_ARRAY].contains(&encoding) {
        return Ok(0);
    }
    let mut header = &values[..];
    let count = std::iter::from_fn(|| varint::take(&mut header)).nth(2).unwrap_or(0);
    let mut bytes = count.saturating_mul(8);
    if encoding == Encoding::DELTA_LENGTH_BYTE_ARRAY || count == 0 || bytes > room {
        return Ok(bytes);
    }
    // The prefixes' lengths come first, coded as a column of integers is.
    let integers = Type::primitive_type_builder("", Physical::INT32).with_repetition(Repetition::REQUIRED).build()?;
    let page = Page::DataPage {
        buf: values,
        num_values: count.try_into()?,
        encoding: Encoding::DELTA_BINARY_PACKED,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    let column = Arc::new(ColumnDescriptor::new(integers.into(), 0, 0, "".into()));
    let mut reader = ColumnReaderImpl::<Int32Type>::new(column, Box::new(OnePage(Some(page))));
    let mut prefixes = vec![];
    while bytes <= room && reader.read_records(4096, None, None, &mut prefixes)?.0 > 0 {
        bytes += prefixes.drain(..).map(|len| u64::from(len as u32)).sum::<u64>();
    }
    Ok(bytes)
}

struct OnePage(Option<Page>);

impl PageReader for OnePage {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        Ok(self.0.take())
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        Ok(self.0.as_ref().map(|_| PageMetadata { num_rows: None, num_levels: None, is_dict: false }))
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.get_next_page().map(drop)
    }
}

impl Iterator for OnePage {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}
