//! Gives the Parquet reader its pages, within an allowance of memory. Left to itself, it expands whatever a file holds.

use std::fs::File;
use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parquet::basic::Compression;
use parquet::bloom_filter::Sbbf;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::{RowGroupReader, SerializedPageReader};
use parquet::record::reader::RowIter;
use parquet::schema::types::Type;

use super::expansion::Expansion;
use crate::ingest::MAX_RECORD_BYTES;

/// Writers cut pages only every thousand rows or so, so a large file may have pages far larger than a record.
const TIMES_THE_FILE: u64 = 16;

/// The memory that the open pages of all columns may take together, with the longest row that they hold.
pub(super) fn allowance(file_bytes: u64) -> u64 {
    (2 * MAX_RECORD_BYTES as u64).max(file_bytes.saturating_mul(TIMES_THE_FILE))
}

pub(super) fn past(allowance: u64) -> ParquetError {
    ParquetError::General(format!("its pages expand past the limit of {} MiB for a file of this size", allowance >> 20))
}

pub(super) struct RowGroup<'a> {
    file: &'a Arc<File>,
    metadata: &'a RowGroupMetaData,
    allowance: u64,
    used: Arc<AtomicU64>,
}

impl<'a> RowGroup<'a> {
    pub(super) fn new(file: &'a Arc<File>, metadata: &'a RowGroupMetaData, allowance: u64) -> Self {
        Self { file, metadata, allowance, used: Arc::default() }
    }
}

impl RowGroupReader for RowGroup<'_> {
    fn metadata(&self) -> &RowGroupMetaData {
        self.metadata
    }

    fn num_columns(&self) -> usize {
        self.metadata.num_columns()
    }

    fn get_column_page_reader(&self, index: usize) -> Result<Box<dyn PageReader>> {
        let mut column = self.metadata.column(index).clone();
        let compression = column.compression();
        if decompressor(compression, &[]).is_some() {
            column = column.into_builder().set_compression(Compression::UNCOMPRESSED).build()?;
        }
        Ok(Box::new(Pages {
            stored: SerializedPageReader::new(self.file.clone(), &column, self.metadata.num_rows().try_into()?, None)?,
            compression,
            expansion: Expansion::new(column.column_descr_ptr()),
            held: [0; 2],
            allowance: self.allowance,
            used: self.used.clone(),
        }))
    }

    fn get_column_bloom_filter(&self, _: usize) -> Option<&Sbbf> {
        None
    }

    fn get_row_iter(&self, projection: Option<Type>) -> Result<RowIter<'_>> {
        // Any more at once, and the allowance would hold for each of them, not for all.
        Ok(RowIter::from_row_group(projection, self)?.with_batch_size(1))
    }
}

/// For the methods that can expand a thousand times or more. Snappy and LZ4 are left to the Parquet reader.
fn decompressor(compression: Compression, code: &[u8]) -> Option<std::io::Result<Box<dyn Read + '_>>> {
    Some(match compression {
        Compression::GZIP(_) => Ok(Box::new(flate2::bufread::MultiGzDecoder::new(code))),
        Compression::BROTLI(_) => Ok(Box::new(brotli_decompressor::Decompressor::new(code, 1 << 16))),
        Compression::ZSTD(_) => zstd::Decoder::with_buffer(code).map(|decoder| Box::new(decoder) as _),
        _ => return None,
    })
}

struct Pages {
    stored: SerializedPageReader<File>,
    compression: Compression,
    expansion: Expansion,
    /// This column's share of `used`: for its data page, and for its dictionary.
    held: [u64; 2],
    allowance: u64,
    used: Arc<AtomicU64>,
}

impl Pages {
    /// Stops one byte past `room`.
    fn decompress(&self, page: &mut Page, room: u64) -> Result<()> {
        let (buffer, levels) = match page {
            Page::DataPageV2 { is_compressed: false, .. } => return Ok(()),
            Page::DataPageV2 { buf, def_levels_byte_len: definition, rep_levels_byte_len: repetition, .. } => {
                (buf, *definition as usize + *repetition as usize)
            }
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
        };
        let stored = buffer.clone();
        if let Some((levels, code @ [_, ..])) = stored.split_at_checked(levels)
            && let Some(decoder) = decompressor(self.compression, code)
        {
            let mut plain = levels.to_vec();
            decoder?.take(room + 1).read_to_end(&mut plain)?;
            *buffer = plain.into();
        }
        Ok(())
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.stored.get_next_page()? else { return Ok(None) };
        let kind = usize::from(page.is_dictionary_page());
        let others = self.used.load(Relaxed) - self.held[kind];
        let room = self.allowance - others;
        self.decompress(&mut page, room)?;
        self.held[kind] = self.expansion.of(&page, room)?.ok_or_else(|| past(self.allowance))?;
        self.used.store(others + self.held[kind], Relaxed);
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.stored.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.stored.skip_next_page()
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
