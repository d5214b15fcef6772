//! What every codec takes and gives: samples, models, blocks and their faults.

use std::ops::Range;

use bytes::Bytes;

use super::list::Codec;
use super::options::CodecOptions;
use crate::Progress;
use crate::util::strings::{Strings, cut, spans};

/// What is wrong with a model or a block that no encoder wrote.
#[derive(Debug, PartialEq)]
pub(crate) struct Malformed(pub &'static str);

impl Malformed {
    pub(super) const STRAY_PHRASE: Self = Self("a phrase lies outside the dictionary's string");
    pub(super) const ENDS_EARLY: Self = Self("a block's code ends before its text");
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

impl Model {
    pub(super) fn new(options: &CodecOptions, bits: u8, variant: u8, data: Vec<u8>) -> Self {
        Self { codec: options.codec, bits, variant, block_size: 0, data: data.into() }
    }
}

pub(crate) trait BlockEncoder: Send + Sync {
    /// The block's code, or `None` if the model cannot express it.
    fn encode(&self, block: &[u8]) -> Option<Vec<u8>>;

    /// Likewise, for a block of many values, which will each be read alone.
    fn encode_shared(&self, block: &[u8]) -> Option<Vec<u8>> {
        self.encode(block)
    }
}

pub(crate) trait BlockDecoder: Send + Sync {
    /// Appends at least the first `wanted` bytes of a block, and perhaps a little that is not the block's.
    /// `code` ends with [`SLACK`](crate::storage::SLACK) bytes of no meaning.
    fn decode(&self, code: &[u8], wanted: usize, out: &mut Vec<u8>) -> Decoded<()>;

    /// A block's codewords, if they are those of `phrase-lz`.
    #[cfg(feature = "search")]
    fn codewords<'a>(&self, _code: &'a [u8]) -> Option<super::bits::Codewords<'a>> {
        None
    }

    /// Appends exactly a part of a block, if it can without decoding all that comes before. If not, it appends nothing.
    fn decode_part(&self, _code: &[u8], _part: Range<usize>, _out: &mut Vec<u8>) -> Option<()> {
        None
    }
}

/// Whether so many values with so much text would share their blocks.
pub(crate) fn are_short(text_bytes: usize, values: usize, block_size: usize) -> bool {
    text_bytes / values.max(1) <= (block_size / 64).max(1024)
}

/// Groups consecutive values into blocks of at most `size` bytes. A longer value is cut, and begins a block.
///
/// A fetch decodes all that precedes its value in the block. So values share blocks only if they are short on the
/// whole, and a shared block is closed at a quarter of the size.
pub(crate) fn blocks(ends: &[u32], size: usize) -> Vec<Range<usize>> {
    let are_short = are_short(ends.last().map_or(0, |&end| end as usize), ends.len(), size);
    let mut blocks: Vec<Range<usize>> = Vec::new();
    for value in spans(ends).filter(|value| !value.is_empty()) {
        match blocks.last_mut() {
            Some(open) if are_short && open.len() + value.len() <= size && open.len() < size / 4 => {
                open.end = value.end
            }
            _ => blocks.extend(cut(value, size)),
        }
    }
    blocks
}
