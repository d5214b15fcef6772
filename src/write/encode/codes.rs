//! A column's stored text in its four forms: as it is, as codewords, in blocks or in frames. Each has its own index for passages.

use std::ops::Range;

use rayon::prelude::*;
use zerocopy::IntoBytes;

use crate::codec::dictionary::{Parsed, Table};
use crate::codec::phrase_huffman::{FRAME_BYTES, Frames};
use crate::codec::{self, BlockEncoder, Encoder, Unit, bits};
use crate::format::records::BlockRecord;
use crate::index::checkpoints;
use crate::util::strings::{Strings, spans};
use crate::util::text::count_chars;

pub(super) enum Codes<'a> {
    AsItIs(&'a [u8]),
    Codewords { codewords: &'a mut Vec<u32>, table: &'a Table },
    Blocks { text: &'a [u8], blocks: Vec<Block> },
    Frames { text: &'a [u8], frames: Frames },
}

pub(super) struct Block {
    text: Range<usize>,
    /// `None` if its text does not compress.
    code: Option<Vec<u8>>,
}

fn encode_blocks(text: &Strings, encoder: &dyn BlockEncoder, block_size: usize) -> Vec<Block> {
    let ends_before = |at: usize| text.ends.partition_point(|&end| end as usize <= at);
    let encode = |range: Range<usize>| {
        let bytes = &text.bytes[range.clone()];
        let has_several_strings = ends_before(range.end - 1) > ends_before(range.start);
        let code = if has_several_strings { encoder.encode_shared(bytes) } else { encoder.encode(bytes) };
        Block { text: range, code: code.filter(|code| code.len() < bytes.len()) }
    };
    codec::blocks(&text.ends, block_size).into_par_iter().map(encode).collect()
}

impl Block {
    fn stored<'a>(&'a self, text: &'a [u8]) -> &'a [u8] {
        self.code.as_deref().unwrap_or(&text[self.text.clone()])
    }
}

fn block_records(text: &[u8], blocks: &[Block], ends: &[u32]) -> Vec<u8> {
    let record = |text: usize, code: usize, chars: usize| {
        let [text, code, chars] = [text, code, chars].map(|number| (number as u32).into());
        BlockRecord { text, code, chars }
    };
    let mut records = Vec::new();
    let mut code_bytes = 0;
    let mut chars = 0;
    for block in blocks {
        records.push(record(block.text.start, code_bytes, chars));
        let is_cut = ends.binary_search(&(block.text.end as u32)).is_err();
        chars = if is_cut { chars + count_chars(&text[block.text.clone()]) } else { 0 };
        code_bytes += block.stored(text).len();
    }
    records.push(record(text.len(), code_bytes, 0));
    records.as_bytes().to_vec()
}

/// The checkpoints of frames. `ends` are those of the values in the codes.
fn frame_records(text: &[u8], frames: &Frames, ends: &[u32]) -> Vec<u8> {
    let mut records = Vec::new();
    let mut ends = ends.iter().peekable();
    // Where the frame begins, and where its value and the last checkpoint do in the text.
    let (mut text_at, mut code_at) = (0, 0);
    let (mut value_start, mut last) = (0, 0);
    let mut chars = 0;
    for &(text_end, code_end) in &frames.ends {
        while ends.next_if(|&&end| end <= code_at).is_some() {
            (value_start, last, chars) = (text_at, text_at, 0);
        }
        if (text_end - last) as usize > FRAME_BYTES {
            chars += count_chars(&text[last as usize..text_at as usize]) as u32;
            records.push(BlockRecord {
                text: (text_at - value_start).into(),
                code: code_at.into(),
                chars: chars.into(),
            });
            last = text_at;
        }
        (text_at, code_at) = (text_end, code_end);
    }
    records.as_bytes().to_vec()
}

/// Where each string ends in the codes of its frames.
fn ends_in_frames(text: &Strings, frames: &Frames) -> Vec<u32> {
    let mut frame_ends = frames.ends.iter().peekable();
    let mut code_end = 0;
    let mut ends = Vec::with_capacity(text.len());
    for &string_end in &text.ends {
        while let Some(frame) = frame_ends.next_if(|&&(text_end, _)| text_end <= string_end) {
            code_end = frame.1;
        }
        ends.push(code_end);
    }
    ends
}

impl<'a> Codes<'a> {
    /// The codes, and where each string ends: in the unit of its spans. The codewords go
    /// into `buffer`, which is reused because fresh memory is slow to touch.
    pub(crate) fn encode(
        text: &'a Strings,
        encoder: &'a Encoder,
        block_size: usize,
        buffer: &'a mut Parsed,
    ) -> (Self, Vec<u32>) {
        match encoder {
            Encoder::Table(encoder) => {
                encoder.encode_into(text, buffer);
                let ends = std::mem::take(&mut buffer.ends);
                (Self::Codewords { codewords: &mut buffer.codewords, table: &encoder.table }, ends)
            }
            Encoder::Block(encoder) => {
                let blocks = encode_blocks(text, &**encoder, block_size);
                (Self::Blocks { text: &text.bytes, blocks }, text.ends.clone())
            }
            Encoder::Frames(encoder) => {
                let frames = encoder.encode(text);
                let ends = ends_in_frames(text, &frames);
                (Self::Frames { text: &text.bytes, frames }, ends)
            }
        }
    }

    pub(super) fn uses_model(&self) -> bool {
        !matches!(self, Self::AsItIs(_))
    }

    /// The width of a codeword, unless the text is in blocks or frames.
    pub(crate) fn bits(&self) -> Option<usize> {
        match self {
            Self::AsItIs(_) => Some(8),
            Self::Codewords { table, .. } => Some(table.bits()),
            Self::Blocks { .. } | Self::Frames { .. } => None,
        }
    }

    /// The size of [`Codes::to_bytes`].
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::AsItIs(text) => text.len(),
            Self::Codewords { codewords, table } => (codewords.len() * table.bits()).div_ceil(8),
            Self::Blocks { text, blocks } => blocks.iter().map(|block| block.stored(text).len()).sum(),
            Self::Frames { frames, .. } => frames.code.len(),
        }
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        match self {
            Self::AsItIs(text) => text.to_vec(),
            Self::Codewords { codewords, table } => bits::pack(codewords, table.bits() as u8),
            Self::Blocks { text, blocks } => blocks.iter().map(|block| block.stored(text)).collect::<Vec<_>>().concat(),
            Self::Frames { frames, .. } => frames.code.clone(),
        }
    }

    /// How many codewords lie between checkpoints; 0 for blocks and frames.
    pub(super) fn stride(&self) -> usize {
        self.bits().map_or(0, |bits| checkpoints::stride(bits as u8))
    }

    /// The checkpoints, or the records of the blocks. They count anew after each of `ends`.
    pub(crate) fn index(&self, ends: &[u32]) -> Vec<u8> {
        match self {
            Self::AsItIs(text) => {
                checkpoints::encode(spans(ends), self.stride(), |range| [range.len(), count_chars(&text[range])])
            }
            Self::Codewords { codewords, table } => {
                let lengths = [Unit::Bytes, Unit::Chars].map(|unit| table.lengths(unit));
                let measure = |range: Range<usize>| {
                    let codewords = &codewords[range];
                    lengths
                        .map(|lengths| codewords.iter().map(|&codeword| usize::from(lengths[codeword as usize])).sum())
                };
                checkpoints::encode(spans(ends), self.stride(), measure)
            }
            Self::Blocks { text, blocks } => block_records(text, blocks, ends),
            Self::Frames { text, frames } => frame_records(text, frames, ends),
        }
    }
}
