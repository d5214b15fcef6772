//! The one list of the codecs.

use Knob::*;

use super::phrase_huffman::FRAME_BYTES;
use crate::util::named::named_enum;

/// A setting that a codec may take.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Knob {
    Bits,
    Bound,
    BlockSize,
    Finder,
    Pointer,
    Order,
    Online,
    Fast,
}

const ANY: &[u8] = &[9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20];

/// Hands the list to a macro. A row has the codec's module, and for a table codec its parse; then its number in the
/// file, its name, its default block size, its widths and its settings.
macro_rules! each_codec {
    ($then:ident) => {
        $then! {
            /// A dictionary refined against the real parse: the fastest to read.
            Phrase(phrase, Fewest) = 5, "phrase", 0, ANY, [Bits, Fast];
            /// `phrase` plus fixed-width copies inside a block: the smallest at a fixed width.
            PhraseLz(phrase_lz) = 6, "phrase-lz", 64 << 10, ANY, [Bits, BlockSize];
            /// The classic Tunstall dictionary.
            Tunstall(tunstall, Fewest) = 1, "tunstall", 0, ANY, [Bits];
            /// Klein and Shapira's Suffix-Trie-Tunstall.
            Stt(stt, Fewest) = 2, "stt", 0, ANY, [Bits];
            /// Klein and Shapira's Dynamic Cut.
            Dync(dync, Greedy) = 3, "dync", 0, ANY, [Bits, Bound];
            /// The LZW dictionary, frozen when full.
            LzwFrozen(lzw_frozen, Greedy) = 4, "lzw-frozen", 0, ANY, [Bits];
            /// Generalised Tunstall, with one tree for each preceding byte.
            Markov(markov) = 7, "markov", 16 << 10, ANY, [Bits];
            /// Fixed-length LZSS.
            Lzss(lzss) = 8, "lzss", 64 << 10, &[16, 18], [Bits, BlockSize, Finder];
            /// Adaptive LZW.
            Lzw(lzw) = 9, "lzw", 64 << 10, ANY, [Bits, BlockSize, Pointer];
            /// Huffman codes chosen by the preceding bytes.
            Eah(eah) = 10, "eah", 16 << 10, &[0], [BlockSize, Order, Online];
        }
    };
}

pub(super) use each_codec;

struct Facts {
    number: u16,
    block_size: usize,
    widths: &'static [u8],
    knobs: &'static [Knob],
}

macro_rules! declare {
    ($($(#[$meta:meta])* $variant:ident $code:tt = $number:literal, $name:literal, $block:expr, $widths:expr, $knobs:expr;)*) => {
        named_enum! {
            /// How text is coded. `docs/codecs.md` compares them.
            #[derive(Default)]
            Codec, "a codec" { $($(#[$meta])* $variant = $name,)* }
            besides {
                /// The default: for each field, `phrase-lz` if its values are long and that saves a tenth, and otherwise
                /// `phrase`. No model has this codec, so it is not in [`Codec::ALL`].
                #[default]
                Auto = "auto",
                /// Phrases and copies with a code of variable length: what [`CodecOptions::smallest`](crate::CodecOptions)
                /// writes. It is not in [`Codec::ALL`], which has the codecs that every format version can hold.
                PhraseHuffman = "phrase-huffman",
            }
        }

        impl Codec {
            fn facts(self) -> Facts {
                match self {
                    $(Self::$variant => Facts { number: $number, block_size: $block, widths: $widths, knobs: &$knobs },)*
                    Self::PhraseHuffman => Facts { number: 11, block_size: FRAME_BYTES, widths: &[0], knobs: &[] },
                    Self::Auto => Self::Phrase.facts(),
                }
            }
        }
    };
}

each_codec!(declare);

impl Codec {
    /// Every codec that a model can have.
    pub(crate) fn stored() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().chain([Self::PhraseHuffman])
    }

    /// Its number in the file.
    pub(crate) fn number(self) -> u16 {
        self.facts().number
    }

    pub(crate) fn from_number(number: u16) -> Option<Self> {
        Self::stored().find(|codec| codec.number() == number)
    }

    /// The most text in a block or a frame; 0 for a table codec.
    pub(crate) fn default_block_size(self) -> usize {
        self.facts().block_size
    }

    pub(super) fn widths(self) -> &'static [u8] {
        self.facts().widths
    }

    pub(super) fn knobs(self) -> &'static [Knob] {
        self.facts().knobs
    }

    /// Whether its codes are frames.
    pub(crate) fn has_frames(self) -> bool {
        self == Self::PhraseHuffman
    }

    /// Whether it decodes from any codeword, and so serves [`Passage::Codewords`](crate::Passage::Codewords).
    pub(crate) fn decodes_any_codeword(self) -> bool {
        self.default_block_size() == 0
    }
}
