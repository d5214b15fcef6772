//! The one list of the codecs.

use super::dictionary::{Parse, dync, lzw_frozen, phrase, stt, tunstall};
use super::options::Knob::{self, *};
use super::{BlockDecoder, BlockEncoder, CodecOptions, Decoded, Model, Sample, eah, lzss, lzw, markov, phrase_lz};
use crate::Result;
use crate::named::named_enum;

type Train = fn(&Sample, &CodecOptions) -> Result<Model>;

pub(super) enum Family {
    Table {
        train: Train,
        parse: Parse,
    },
    Block {
        train: Train,
        encoder: fn(&Model) -> Decoded<Box<dyn BlockEncoder>>,
        decoder: fn(&Model) -> Decoded<Box<dyn BlockDecoder>>,
        block_size: usize,
    },
}

macro_rules! table {
    ($module:ident, $parse:ident) => {
        Family::Table { train: $module::train, parse: Parse::$parse }
    };
}

macro_rules! block {
    ($module:ident, $size:expr) => {
        Family::Block { train: $module::train, encoder: $module::encoder, decoder: $module::decoder, block_size: $size }
    };
}

macro_rules! codecs {
    ($($(#[$meta:meta])* $variant:ident = $number:literal, $name:literal, $family:expr, $widths:expr, $knobs:expr;)*) => {
        named_enum! {
            /// How text is coded. `docs/codecs.md` compares them.
            #[derive(Default)]
            Codec, "a codec" { $($(#[$meta])* $variant = $name,)* }
        }

        impl Codec {
            /// Its number in the file.
            pub(crate) fn number(self) -> u16 {
                match self { $(Self::$variant => $number,)* }
            }

            pub(super) fn family(self) -> Family {
                match self { $(Self::$variant => $family,)* }
            }

            pub(super) fn widths(self) -> &'static [u8] {
                match self { $(Self::$variant => $widths,)* }
            }

            pub(super) fn knobs(self) -> &'static [Knob] {
                match self { $(Self::$variant => &$knobs,)* }
            }
        }
    };
}

const ANY: &[u8] = &[9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20];

codecs! {
    /// A dictionary refined against the real parse: the fastest, and the default.
    #[default]
    Phrase = 5, "phrase", table!(phrase, Fewest), ANY, [Bits];
    /// `phrase` plus fixed-width copies inside a block: the smallest.
    PhraseLz = 6, "phrase-lz", block!(phrase_lz, 64 << 10), ANY, [Bits, BlockSize];
    /// The classic Tunstall dictionary.
    Tunstall = 1, "tunstall", table!(tunstall, Fewest), ANY, [Bits];
    /// Klein and Shapira's Suffix-Trie-Tunstall.
    Stt = 2, "stt", table!(stt, Fewest), ANY, [Bits];
    /// Klein and Shapira's Dynamic Cut.
    Dync = 3, "dync", table!(dync, Greedy), ANY, [Bits, Bound];
    /// The LZW dictionary, frozen when full.
    LzwFrozen = 4, "lzw-frozen", table!(lzw_frozen, Greedy), ANY, [Bits];
    /// Generalised Tunstall, with one tree for each preceding byte.
    Markov = 7, "markov", block!(markov, 16 << 10), ANY, [Bits];
    /// Fixed-length LZSS.
    Lzss = 8, "lzss", block!(lzss, 64 << 10), &[16, 18], [Bits, BlockSize, Finder];
    /// Adaptive LZW.
    Lzw = 9, "lzw", block!(lzw, 64 << 10), ANY, [Bits, BlockSize, Pointer];
    /// Huffman codes chosen by the preceding bytes.
    Eah = 10, "eah", block!(eah, 16 << 10), &[0], [BlockSize, Order, Online];
}

impl Codec {
    pub(crate) fn from_number(number: u16) -> Option<Self> {
        Self::ALL.iter().copied().find(|codec| codec.number() == number)
    }

    /// Whether it decodes from any codeword, and so serves [`Passage::Codewords`](crate::Passage::Codewords).
    pub(crate) fn decodes_any_codeword(self) -> bool {
        matches!(self.family(), Family::Table { .. })
    }
}
