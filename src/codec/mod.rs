//! Bytes to codewords and back. Nothing here knows a file, an id or a field.
//!
//! A codec trains a [`Model`] on a [`Sample`]; its [`Encoder`] and [`Decoder`] are then made from the model alone.
//! The table codecs share [`dictionary`] and decode from any codeword. The block codecs decode from a block's start.

mod baer;
pub(crate) mod bits;
pub(crate) mod dictionary;
mod eah;
mod list;
mod lzss;
mod lzw;
mod markov;
mod options;
mod phrase_lz;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;

use std::ops::Range;

use bytes::Bytes;

pub(crate) use dictionary::phrase::MAX_SAMPLE;
pub use list::Codec;
use list::Family;
pub use options::{CodecOptions, MatchFinder, PointerCode};

use crate::strings::{Strings, cut};
use crate::{Progress, Result};

/// The largest block, which bounds what a decoder allocates.
pub(crate) const MAX_BLOCK_BYTES: usize = 64 << 20;

/// What is wrong with a model or a block that no encoder wrote.
#[derive(Debug, PartialEq)]
pub(crate) struct Malformed(pub &'static str);

impl Malformed {
    const ENDS_EARLY: Self = Self("a block's code ends before its text");
}

pub(crate) type Decoded<T> = std::result::Result<T, Malformed>;

/// What a passage counts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unit {
    Bytes = 0,
    Chars = 1,
}

/// The text that a model is trained on: whole blocks for a block codec, values or parts of them for a table codec.
pub(crate) struct Sample {
    pub pieces: Strings,
    /// How many bytes of text each sampled byte stands for.
    pub scale: f64,
    /// The model will be asked to encode exactly these pieces, and nothing else.
    pub complete: bool,
    pub progress: Progress,
}

/// All that a decoder needs besides the codes.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Model {
    pub codec: Codec,
    pub bits: u8,
    /// Each codec's own: an order, a pointer code, a match finder.
    pub variant: u8,
    /// 0 for a table codec.
    pub block_size: u32,
    pub data: Bytes,
}

pub(crate) trait BlockEncoder: Send + Sync {
    /// The block's code, or `None` if the model cannot express it.
    fn encode(&self, block: &[u8]) -> Option<Vec<u8>>;
}

pub(crate) trait BlockDecoder: Send + Sync {
    /// Appends at least the first `wanted` bytes of a block, and perhaps a little that is not the block's.
    /// `code` ends with [`SLACK`](crate::format::SLACK) bytes of no meaning.
    fn decode(&self, code: &[u8], wanted: usize, out: &mut Vec<u8>) -> Decoded<()>;
}

pub(crate) enum Encoder {
    Table(Box<dictionary::Encoder>),
    Block(Box<dyn BlockEncoder>),
}

pub(crate) enum Decoder {
    Table(dictionary::Table),
    Block(Box<dyn BlockDecoder>),
}

impl Model {
    /// `options` must have been validated.
    pub(crate) fn train(sample: &Sample, options: &CodecOptions) -> Result<Self> {
        let mut model = match options.codec.family() {
            Family::Table { train, .. } | Family::Block { train, .. } => train(sample, options)?,
        };
        model.block_size = options.effective_block_size() as u32;
        Ok(model)
    }

    fn new(options: &CodecOptions, bits: u8, variant: u8, data: Vec<u8>) -> Self {
        Self { codec: options.codec, bits, variant, block_size: 0, data: data.into() }
    }

    fn checked_family(&self) -> Decoded<Family> {
        let family = self.codec.family();
        let sizes = if matches!(family, Family::Table { .. }) { 0..=0 } else { 1..=MAX_BLOCK_BYTES };
        if !self.codec.widths().contains(&self.bits) || !sizes.contains(&(self.block_size as usize)) {
            return Err(Malformed("the width or the block size is out of range"));
        }
        Ok(family)
    }

    pub(crate) fn encoder(&self) -> Decoded<Encoder> {
        Ok(match self.checked_family()? {
            Family::Table { parse, .. } => {
                let table = dictionary::Table::load(&self.data, self.bits)?;
                Encoder::Table(Box::new(dictionary::Encoder::new(table, parse)?))
            }
            Family::Block { encoder, .. } => Encoder::Block(encoder(self)?),
        })
    }

    pub(crate) fn decoder(&self) -> Decoded<Decoder> {
        Ok(match self.checked_family()? {
            Family::Table { .. } => Decoder::Table(dictionary::Table::load(&self.data, self.bits)?),
            Family::Block { decoder, .. } => Decoder::Block(decoder(self)?),
        })
    }
}

/// Groups consecutive values into blocks of at most `size` bytes. A longer value is cut, and begins a block.
///
/// A fetch decodes all that precedes its value in the block. So values share blocks only if they are short on the
/// whole, and a shared block is closed at a quarter of the size.
pub(crate) fn blocks(values: &Strings, size: usize) -> Vec<Range<usize>> {
    let are_short = values.bytes.len() / values.len().max(1) <= (size / 64).max(1024);
    let mut blocks: Vec<Range<usize>> = Vec::new();
    for value in values.ranges().filter(|value| !value.is_empty()) {
        match blocks.last_mut() {
            Some(open) if are_short && open.len() + value.len() <= size && open.len() < size / 4 => {
                open.end = value.end
            }
            _ => blocks.extend(cut(value, size)),
        }
    }
    blocks
}
