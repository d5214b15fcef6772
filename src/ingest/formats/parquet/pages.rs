//! Gives the Parquet reader its pages, within an allowance of memory. Left to itself, it expands whatever a file holds.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parquet::arrow::arrow_reader::RowGroups;
use parquet::basic::Compression;
use parquet::column::page::{Page, PageIterator, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::reader::SerializedPageReader;

use super::expansion::Expansion;
use super::shared::SharedFile;

/// The memory that the pages of all columns may take together, with a batch of the longest rows that they hold.
pub(super) struct Budget {
    allowance: u64,
    pub batch_rows: usize,
    /// What the open pages take; and the earlier ones, which the current batch may still point into.
    open: AtomicU64,
    passed: AtomicU64,
}

impl Budget {
    pub(super) fn new(allowance: u64, batch_rows: usize) -> Arc<Self> {
        Arc::new(Self { allowance, batch_rows, open: 0.into(), passed: 0.into() })
    }

    pub(super) fn end_batch(&self) {
        self.passed.store(0, Relaxed);
    }

    fn past(&self) -> ParquetError {
        ParquetError::General(format!(
            "its pages expand past the limit of {} MiB for a file of this size",
            self.allowance >> 20
        ))
    }
}

pub(super) struct RowGroup<'a> {
    pub file: &'a Arc<SharedFile>,
    pub metadata: &'a ParquetMetaData,
    pub group: &'a RowGroupMetaData,
    pub budget: Arc<Budget>,
}

impl RowGroups for RowGroup<'_> {
    fn num_rows(&self) -> usize {
        self.group.num_rows().try_into().unwrap_or(0)
    }

    fn column_chunks(&self, index: usize) -> Result<Box<dyn PageIterator>> {
        let stored = self.group.column(index);
        let compression = stored.compression();
        // Some writers put 0 where there is no dictionary.
        let dictionary = stored.dictionary_page_offset().filter(|&offset| offset > 0);
        let mut column = stored.clone().into_builder().set_dictionary_page_offset(dictionary);
        if matches!(compression, Compression::GZIP(_) | Compression::BROTLI(_) | Compression::ZSTD(_)) {
            column = column.set_compression(Compression::UNCOMPRESSED);
        }
        Ok(Box::new(OneChunk(Some(Box::new(Pages {
            stored: SerializedPageReader::new(self.file.clone(), &column.build()?, self.num_rows(), None)?,
            compression,
            expansion: Expansion::new(stored.column_descr_ptr(), self.budget.batch_rows as u64),
            held: [0; 2],
            budget: self.budget.clone(),
        })))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new([self.group].into_iter())
    }

    fn metadata(&self) -> &ParquetMetaData {
        self.metadata
    }
}

struct OneChunk(Option<Box<dyn PageReader>>);

impl Iterator for OneChunk {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}

impl PageIterator for OneChunk {}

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
    stored: SerializedPageReader<SharedFile>,
    compression: Compression,
    expansion: Expansion,
    /// This column's share of the open pages: for its data page, and for its dictionary.
    held: [u64; 2],
    budget: Arc<Budget>,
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
        let Budget { allowance, batch_rows, open, passed } = &*self.budget;
        // The expansion itself counts the earlier pages of a single row.
        if *batch_rows > 1 {
            passed.fetch_add(self.held[kind], Relaxed);
        }
        let others = open.load(Relaxed) - self.held[kind];
        let room = allowance.saturating_sub(others + passed.load(Relaxed));
        self.decompress(&mut page, room)?;
        self.held[kind] = self.expansion.of(&page, room)?.ok_or_else(|| self.budget.past())?;
        self.budget.open.store(others + self.held[kind], Relaxed);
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
