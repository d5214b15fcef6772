//! A column's stored text, with its decoder.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::blocks::{BlockCache, BlockIndex, Blocks};
use super::codewords::{Coded, unpack};
use super::frames::Framed;
use super::model::{Family, StoredModel};
use crate::codec::dictionary::Table;
use crate::codec::{Codec, Decoder};
use crate::format::records::{ColumnRecord, MapKind};
use crate::format::{Region, Regions, Role};
use crate::index::checkpoints::Checkpoints;
use crate::index::references::ListFormat;
use crate::util::lazy::get_or_try;
use crate::{Error, Result};

/// A first span of more codewords than this is worth unpacking the dictionary for.
const IN_PLACE_CODEWORDS: usize = 8192;
/// Spans are short if they average no more bytes of codes than this.
const SHORT_CODES: usize = 256;
/// A frame of one byte has a codeword of up to 38 bits, and an end of up to 16.
const MOST_FRAME_BYTES_A_BYTE: usize = 8;

/// A *span* of it is a range of its codewords; with a block codec, a range of its bytes; and with frames, a range
/// of the bytes of its codes.
pub(crate) struct StoredText {
    pub codes: Region,
    /// How many bytes of the codes are its own.
    pub code_bytes: usize,
    /// With a block codec, these are its blocks.
    pub(super) checkpoints: Checkpoints,
    /// Spans that may overlap have no checkpoints of their own, so all the text is indexed as if it were one value.
    pub(super) is_indexed_as_one: bool,
    /// `None` for text that is stored as it is.
    pub(super) model: Option<Arc<StoredModel>>,
    /// A pool has only phrases, even where its model also has copies inside blocks.
    pub(super) family: Family,
    /// A clone of the model's, as each pointer followed shows in a short fetch.
    decoder: OnceLock<Decoder>,
}

pub(super) enum Reader<'a> {
    Table(Coded<'a>),
    Blocks(Blocks<'a>),
    Frames(Framed<'a>),
}

fn has_no_codewords() -> Error {
    let able = Codec::ALL.iter().filter(|codec| codec.decodes_any_codeword());
    let able = able.map(|codec| codec.name()).collect::<Vec<_>>().join(", ");
    Error::Passage(format!(
        "this codec cannot decode a codeword alone; give bytes or characters, or build with one of {able}"
    ))
}

impl StoredText {
    pub(crate) fn new(regions: &mut Regions, record: &ColumnRecord, model: Option<Arc<StoredModel>>) -> Result<Self> {
        let codes = regions.open(record, Role::Codes)?;
        let stride = usize::from(record.stride.get()).max(1);
        Ok(Self {
            code_bytes: codes.len().min(record.code_bytes() as usize),
            codes,
            checkpoints: Checkpoints { lines: regions.open(record, Role::Checkpoints)?, stride },
            is_indexed_as_one: record.map.known_kind() == Some(MapKind::Spans),
            family: model.as_ref().map_or(Family::Codewords, |model| model.family()),
            model,
            decoder: OnceLock::new(),
        })
    }

    /// The text of a column's pool. `model` is the column's.
    pub(crate) fn of_pool(
        regions: &mut Regions,
        record: &ColumnRecord,
        mut model: Option<Arc<StoredModel>>,
    ) -> Result<Self> {
        if !record.pool.dictionary.is_empty() {
            model = Some(StoredModel::of_pool(regions.open(record, Role::PoolDictionary)?, record.pool.bits).into());
        }
        let has_frames = model.as_ref().is_some_and(|model| model.family() == Family::Frames);
        let codes = regions.open(record, Role::PoolCodes)?;
        let stride = usize::from(record.pool.stride.get()).max(1);
        Ok(Self {
            code_bytes: codes.len(),
            codes,
            checkpoints: Checkpoints { lines: regions.open(record, Role::PoolCheckpoints)?, stride },
            is_indexed_as_one: true,
            family: if has_frames { Family::Frames } else { Family::Codewords },
            model,
            decoder: OnceLock::new(),
        })
    }

    /// The most bytes that reading one byte may decode beside it.
    #[inline]
    pub(crate) fn block_size(&self) -> usize {
        self.model.as_ref().filter(|_| !self.has_codewords()).map_or(0, |model| model.block_size())
    }

    /// Whether a span counts codewords, each of which decodes alone.
    #[inline(always)]
    pub(super) fn has_codewords(&self) -> bool {
        self.family == Family::Codewords
    }

    #[inline(always)]
    pub(super) fn has_blocks(&self) -> bool {
        self.family == Family::Blocks
    }

    pub(super) fn has_frames(&self) -> bool {
        self.family == Family::Frames
    }

    /// Whether neighbouring spans share work, so that a batch should sort its reads and take them through a cache.
    #[inline(always)]
    pub(crate) fn is_best_read_in_order(&self) -> bool {
        self.has_blocks()
    }

    /// Whether a scan should decode a page of its spans at once, if it has so many spans in all.
    pub(crate) fn is_best_read_in_bulk(&self, spans: u32) -> bool {
        self.model.is_some() && self.has_codewords() && self.code_bytes <= spans as usize * SHORT_CODES
    }

    /// Whether some of its passages need an index that reading a whole span does not use.
    pub(crate) fn has_checkpoints(&self) -> bool {
        !self.has_blocks()
    }

    /// How the references to it are written, if it is a pool.
    pub(crate) fn list_format(&self) -> ListFormat {
        ListFormat::new(self.codes.len(), self.has_frames())
    }

    /// The longest span that may have so few bytes of text.
    pub(crate) fn longest_span(&self, text_bytes: usize) -> usize {
        if self.has_frames() { text_bytes * MOST_FRAME_BYTES_A_BYTE } else { text_bytes }
    }

    /// Whether a read must load the model first.
    pub(crate) fn awaits_model(&self) -> bool {
        self.model.is_some() && self.decoder.get().is_none()
    }

    /// The width of its codewords, if it has a table codec.
    #[inline(always)]
    pub(super) fn table_bits(&self) -> Option<usize> {
        match self.loaded() {
            Some(coded) => Some(coded.table.bits()),
            None if !self.has_codewords() => None,
            None => Some(self.model.as_ref().map_or(8, |model| model.bits())),
        }
    }

    pub(super) fn block_index(&self) -> BlockIndex<'_> {
        BlockIndex { records: &self.checkpoints.lines }
    }

    /// Its codewords, if they decode alone and their dictionary is loaded. The quickest paths start here.
    #[inline(always)]
    pub(crate) fn loaded(&self) -> Option<Coded<'_>> {
        let Decoder::Table(table) = self.decoder.get()? else { return None };
        Some(Coded { codes: &self.codes, checkpoints: &self.checkpoints, table })
    }

    #[inline(always)]
    pub(super) fn reader(&self) -> Result<Reader<'_>> {
        let load = || match &self.model {
            Some(model) if !self.has_codewords() => model.decoder().cloned(),
            Some(model) => model.table().cloned().map(Decoder::Table),
            None => Ok(Decoder::Table(Table::identity())),
        };
        let codes = &self.codes;
        Ok(match get_or_try(&self.decoder, load)? {
            Decoder::Table(table) => Reader::Table(Coded { codes, checkpoints: &self.checkpoints, table }),
            Decoder::Block(decoder, _) => {
                Reader::Blocks(Blocks { index: self.block_index(), codes, decoder: &**decoder })
            }
            Decoder::Frames(decoder) => Reader::Frames(Framed {
                codes,
                checkpoints: &self.checkpoints.lines,
                is_indexed_as_one: self.is_indexed_as_one,
                decoder,
            }),
        })
    }

    /// Its codewords, if they decode alone. It loads their dictionary, but no other model.
    pub(crate) fn codewords(&self) -> Result<Option<Coded<'_>>> {
        self.has_codewords().then(|| self.coded()).transpose()
    }

    /// Its codewords. It is an error if they do not decode alone.
    pub(crate) fn coded(&self) -> Result<Coded<'_>> {
        match self.reader()? {
            Reader::Table(coded) => Ok(coded),
            Reader::Blocks(_) | Reader::Frames(_) => Err(has_no_codewords()),
        }
    }

    /// Fails unless it has passages in codewords. `phrase-lz` and frames have, since `auto` may choose them: each of
    /// their bytes counts as one.
    pub(crate) fn check_codewords(&self) -> Result<()> {
        match &self.model {
            Some(model) if self.has_blocks() && model.decoder()?.table().is_none() => Err(has_no_codewords()),
            _ => Ok(()),
        }
    }

    /// As [`StoredText::decode`], but the first short span of a dictionary is decoded without unpacking that.
    pub(crate) fn decode_first(&self, span: Range<usize>, out: &mut Vec<u8>) -> Result<()> {
        if let Some((model, bits)) = self.model.as_ref().zip(self.table_bits())
            && span.len() <= IN_PLACE_CODEWORDS
            && model.is_first_use()
        {
            return model.decode_in_place(&unpack(&self.codes, bits, span)?, out);
        }
        self.decode(span, None, out)
    }

    /// Appends the text of a span. `out` is left as it was if there is an error.
    #[inline(always)]
    pub(crate) fn decode(&self, span: Range<usize>, cache: Option<&mut BlockCache>, out: &mut Vec<u8>) -> Result<()> {
        match self.loaded() {
            Some(coded) if coded.decode_if_checked(span.clone(), out).is_some() => Ok(()),
            _ => self.decode_any(span, cache, out),
        }
    }

    /// As [`StoredText::decode`], for the text of a pool.
    #[inline(always)]
    pub(crate) fn decode_pooled(
        &self,
        span: Range<usize>,
        cache: Option<&mut BlockCache>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        match cache {
            Some(cache) if self.has_frames() && cache.reads_ahead => {
                let key = (std::ptr::from_ref(self).addr(), span.clone());
                cache.pooled.read(key, out, |out| self.decode_any(span, None, out))
            }
            _ => self.decode(span, None, out),
        }
    }

    #[inline(never)]
    fn decode_any(&self, span: Range<usize>, cache: Option<&mut BlockCache>, out: &mut Vec<u8>) -> Result<()> {
        let base = out.len();
        let outcome = match self.reader()? {
            Reader::Table(coded) => coded.decode(span, out),
            Reader::Blocks(blocks) => blocks.read_into(span, cache, out),
            Reader::Frames(framed) => framed.decode(span, out),
        };
        outcome.inspect_err(|_| out.truncate(base))
    }
}
