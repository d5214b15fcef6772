//! A column's stored text, with its decoder.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::blocks::{BlockCache, BlockIndex, Blocks};
use super::codewords::{Coded, unpack};
use super::model::StoredModel;
use crate::codec::dictionary::Table;
use crate::codec::{Codec, Decoder};
use crate::format::records::{ColumnRecord, MapKind};
use crate::format::{Region, Regions, Role};
use crate::index::checkpoints::Checkpoints;
use crate::util::lazy::get_or_try;
use crate::{Error, Result};

/// A first span of more codewords than this is worth unpacking the dictionary for.
const IN_PLACE_CODEWORDS: usize = 8192;

/// A *span* of it is a range of its codewords; or with a block codec, a range of its bytes.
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
    has_blocks: bool,
    /// A clone of the model's, as each pointer followed shows in a short fetch.
    decoder: OnceLock<Decoder>,
}

pub(super) enum Reader<'a> {
    Table(Coded<'a>),
    Blocks(Blocks<'a>),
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
            has_blocks: model.as_ref().is_some_and(|model| model.has_blocks()),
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
        let codes = regions.open(record, Role::PoolCodes)?;
        let stride = usize::from(record.pool.stride.get()).max(1);
        Ok(Self {
            code_bytes: codes.len(),
            codes,
            checkpoints: Checkpoints { lines: regions.open(record, Role::PoolCheckpoints)?, stride },
            is_indexed_as_one: true,
            has_blocks: false,
            model,
            decoder: OnceLock::new(),
        })
    }

    /// The most bytes that reading one byte may decode beside it.
    #[inline]
    pub(crate) fn block_size(&self) -> usize {
        self.model.as_ref().filter(|_| self.has_blocks).map_or(0, |model| model.block_size())
    }

    /// Whether any span decodes by itself. If not, neighbours share work, and are best read in order through a cache.
    #[inline(always)]
    pub(crate) fn decodes_anywhere(&self) -> bool {
        !self.has_blocks
    }

    /// Whether a read must load the model first.
    pub(crate) fn awaits_model(&self) -> bool {
        self.model.is_some() && self.decoder.get().is_none()
    }

    pub(crate) fn is_compressed(&self) -> bool {
        self.model.is_some()
    }

    /// The width of its codewords, if it has a table codec.
    #[inline(always)]
    pub(super) fn table_bits(&self) -> Option<usize> {
        match self.loaded() {
            Some(coded) => Some(coded.table.bits()),
            None if self.has_blocks => None,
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
            Some(model) if self.has_blocks => model.decoder().cloned(),
            Some(model) => model.table().cloned().map(Decoder::Table),
            None => Ok(Decoder::Table(Table::identity())),
        };
        let codes = &self.codes;
        Ok(match get_or_try(&self.decoder, load)? {
            Decoder::Table(table) => Reader::Table(Coded { codes, checkpoints: &self.checkpoints, table }),
            Decoder::Block(decoder, _) => {
                Reader::Blocks(Blocks { index: self.block_index(), codes, decoder: &**decoder })
            }
        })
    }

    /// Its codewords. It is an error if they do not decode alone.
    pub(crate) fn coded(&self) -> Result<Coded<'_>> {
        match self.reader()? {
            Reader::Table(coded) => Ok(coded),
            Reader::Blocks(_) => Err(has_no_codewords()),
        }
    }

    /// Fails unless it has passages in codewords. `phrase-lz` has, since a default build may choose it: each of its bytes
    /// counts as one.
    pub(crate) fn check_codewords(&self) -> Result<()> {
        match &self.model {
            Some(model) if model.decoder()?.table().is_none() => Err(has_no_codewords()),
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

    #[inline(never)]
    fn decode_any(&self, span: Range<usize>, cache: Option<&mut BlockCache>, out: &mut Vec<u8>) -> Result<()> {
        let base = out.len();
        let outcome = match self.reader()? {
            Reader::Table(coded) => coded.decode(span, out),
            Reader::Blocks(blocks) => blocks.read_into(span, cache, out),
        };
        outcome.inspect_err(|_| out.truncate(base))
    }
}
