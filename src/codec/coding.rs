//! From a codec to its trainer, its encoder and its decoder.

use std::sync::Arc;

use super::dictionary::train::{dync, lzw_frozen, phrase, stt, tunstall};
use super::dictionary::{self, Parse};
use super::list::{Codec, Knob, each_codec};
use super::model::{BlockDecoder, BlockEncoder, Decoded, Malformed, Model, Sample};
use super::options::{CodecOptions, MAX_BLOCK_BYTES, MatchFinder, PointerCode};
use super::papers::{eah, lzss, lzw, markov};
use super::{auto, phrase_huffman, phrase_lz};
use crate::Result;

type Train = fn(&Sample, &CodecOptions) -> Result<Model>;

enum Family {
    Table {
        train: Train,
        parse: Parse,
    },
    Block {
        train: Train,
        encoder: fn(&Model) -> Decoded<Box<dyn BlockEncoder>>,
        decoder: fn(&Model) -> Decoded<Box<dyn BlockDecoder>>,
    },
    Frames,
}

macro_rules! family {
    ($module:ident, $parse:ident) => {
        Family::Table { train: $module::train, parse: Parse::$parse }
    };
    ($module:ident) => {
        Family::Block { train: $module::train, encoder: $module::encoder, decoder: $module::decoder }
    };
}

macro_rules! families {
    ($($(#[$meta:meta])* $variant:ident($($code:tt)*) = $($facts:expr),*;)*) => {
        fn family(codec: Codec) -> Family {
            match codec {
                $(Codec::$variant => family!($($code)*),)*
                Codec::PhraseHuffman => Family::Frames,
                Codec::Auto => family(Codec::Phrase),
            }
        }
    };
}

each_codec!(families);

pub(crate) enum Encoder {
    Table(Box<dictionary::Encoder>),
    Block(Box<dyn BlockEncoder>),
    Frames(Box<phrase_huffman::Encoder>),
}

/// Clones share their tables.
#[derive(Clone)]
pub(crate) enum Decoder {
    Table(dictionary::Table),
    /// With the table of its phrases, if it has any.
    Block(Arc<dyn BlockDecoder>, Option<dictionary::Table>),
    Frames(Arc<phrase_huffman::Decoder>),
}

impl Decoder {
    pub(crate) fn table(&self) -> Option<&dictionary::Table> {
        match self {
            Self::Table(table) => Some(table),
            Self::Block(_, table) => table.as_ref(),
            Self::Frames(_) => None,
        }
    }
}

impl Model {
    /// For `auto` and long values. `blocks` is a second sample of the text, cut as `phrase-lz` would cut it.
    pub(crate) fn train_either(sample: &Sample, blocks: &Sample, options: &CodecOptions) -> Result<Self> {
        let mut model = auto::train(sample, blocks, options)?;
        model.block_size = model.codec.default_block_size() as u32;
        Ok(model)
    }

    /// `options` must have been validated. `auto` stands for their main codec here.
    pub(crate) fn train(sample: &Sample, options: &CodecOptions) -> Result<Self> {
        let options = &CodecOptions { codec: options.main_codec(), ..options.clone() };
        let mut model = match family(options.codec) {
            Family::Table { train, .. } | Family::Block { train, .. } => train(sample, options)?,
            Family::Frames => phrase_huffman::train(sample, options)?,
        };
        model.block_size = options.effective_block_size() as u32;
        Ok(model)
    }

    /// Options that train a model like this one. A width that training chooses for its text is left open.
    pub(crate) fn options(&self) -> CodecOptions {
        let mut options = CodecOptions::from(self.codec);
        if self.codec.knobs().contains(&Knob::BlockSize) {
            options.block_size = Some(self.block_size as usize);
        }
        match self.codec {
            Codec::Markov => options.bits = Some(self.bits),
            Codec::Lzss => {
                options.bits = Some(self.bits);
                options.match_finder = MatchFinder::ALL.get(usize::from(self.variant)).copied();
            }
            Codec::Lzw => {
                options.bits = Some(self.bits);
                options.pointer_code = PointerCode::ALL.get(usize::from(self.variant)).copied();
            }
            Codec::Eah => {
                let (order, online) = eah::settings_of(self);
                options.order = Some(order);
                options.online = online;
            }
            _ => {}
        }
        if options.validate().is_ok() { options } else { self.codec.into() }
    }

    /// Its phrases as the model of a table codec, if it has any.
    pub(crate) fn as_table(&self) -> Option<Self> {
        match self.codec {
            Codec::PhraseLz => Some(Self { codec: Codec::Phrase, variant: 0, block_size: 0, ..self.clone() }),
            codec => codec.decodes_any_codeword().then(|| self.clone()),
        }
    }

    /// Whether it has a code for text that it was not trained on, such as the same documents cut into other blocks.
    pub(crate) fn encodes_any_text(&self) -> bool {
        self.codec != Codec::Eah || eah::encodes_any_text(self)
    }

    fn checked_family(&self) -> Decoded<Family> {
        let family = family(self.codec);
        let sizes = match family {
            Family::Table { .. } => 0..=0,
            Family::Block { .. } => 1..=MAX_BLOCK_BYTES,
            Family::Frames => phrase_huffman::FRAME_BYTES..=phrase_huffman::FRAME_BYTES,
        };
        if !self.codec.widths().contains(&self.bits) || !sizes.contains(&(self.block_size as usize)) {
            return Err(Malformed("the width or the block size is out of range"));
        }
        Ok(family)
    }

    /// `options` are those of the build, which say how much time the parse may take.
    pub(crate) fn encoder(&self, options: &CodecOptions) -> Decoded<Encoder> {
        Ok(match self.checked_family()? {
            Family::Table { parse, .. } => {
                let table = dictionary::Table::load(&self.data, self.bits)?;
                let parse = if options.fast { Parse::Greedy } else { parse };
                Encoder::Table(Box::new(dictionary::Encoder::new(table, parse)?))
            }
            Family::Block { .. } if self.codec == Codec::PhraseLz && options.codec == Codec::Auto => {
                Encoder::Block(phrase_lz::encoder_with(self, true)?)
            }
            Family::Block { encoder, .. } => Encoder::Block(encoder(self)?),
            Family::Frames => Encoder::Frames(Box::new(phrase_huffman::Encoder::new(&self.data)?)),
        })
    }

    /// For a table codec: decodes one value without a [`Decoder`].
    pub(crate) fn decode_in_place(&self, codewords: &[u32], out: &mut Vec<u8>) -> Decoded<()> {
        match self.checked_family()? {
            Family::Table { .. } => dictionary::layout::decode_in_place(&self.data, codewords, out),
            Family::Block { .. } | Family::Frames => Err(Malformed("a block codec has no block size")),
        }
    }

    pub(crate) fn decoder(&self) -> Decoded<Decoder> {
        Ok(match self.checked_family()? {
            Family::Table { .. } => Decoder::Table(dictionary::Table::load(&self.data, self.bits)?),
            Family::Block { .. } if self.codec == Codec::PhraseLz => {
                let table = dictionary::Table::load(&self.data, self.bits)?;
                Decoder::Block(phrase_lz::decoder_with(self, table.clone())?.into(), Some(table))
            }
            Family::Block { decoder, .. } => Decoder::Block(decoder(self)?.into(), None),
            Family::Frames => Decoder::Frames(phrase_huffman::Decoder::new(&self.data)?.into()),
        })
    }
}
