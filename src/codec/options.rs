//! The choice of a codec and its settings, and the check that they fit together.

use super::list::{Codec, Knob};
use crate::error::cure::{self, BITS, BLOCK_SIZE, ORDER, SMALLEST};
use crate::util::named::named_enum;
use crate::{Error, Result};

/// The largest block, which bounds what a decoder allocates.
pub(crate) const MAX_BLOCK_BYTES: usize = 64 << 20;

named_enum! {
    /// How `lzss` looks for copies.
    MatchFinder, "a match finder" {
        /// The longest match at every position, and the parse with the fewest codewords.
        Exact = "exact",
        /// The last place where the next two bytes began a codeword: much faster, and larger.
        Hash = "hash",
    }
}

named_enum! {
    /// How `lzw` writes the number of a phrase.
    PointerCode, "a pointer code" {
        /// Always the full width.
        Fixed = "fixed",
        /// As many bits as the dictionary needs so far.
        Flat = "flat",
        /// Complete subtrees of falling height, so that new phrases are shortest.
        PhaseIn = "phase-in",
        /// Phase-in, with the most used thirtieth of the dictionary moved to the end.
        PhaseInDbs = "phase-in-dbs",
        /// The newest phrases as short as can be: best on long runs.
        DepthSpan = "depth-span",
        /// Lengths that differ by at most one bit.
        Balanced = "balanced",
    }
}

/// A codec and its settings. One left `None` is chosen for you; one that the codec does not take is an error.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CodecOptions {
    /// The codec.
    pub codec: Codec,
    /// The width of a codeword: 9 to 20, or 16 or 18 for `lzss`.
    pub bits: Option<u8>,
    /// For `dync`: how often a phrase must occur in the sample.
    pub bound: Option<u32>,
    /// The most bytes of text in a block, up to 64 MiB.
    pub block_size: Option<usize>,
    /// For `lzss`.
    pub match_finder: Option<MatchFinder>,
    /// For `lzw`.
    pub pointer_code: Option<PointerCode>,
    /// For `eah`: how many preceding bytes choose the code, 0 to 3.
    pub order: Option<u8>,
    /// For `eah`: learn the codes inside each block, with no stored tables.
    pub online: bool,
    /// For `phrase` and `auto`, which then always takes `phrase`: train less and parse greedily. It builds several times as fast, and the archive is about a tenth larger.
    pub fast: bool,
    /// For `auto`: make the archive as small as can be, about that of xz. A field gets `phrase-huffman` unless `phrase` is
    /// smaller for it. Building and fetching take several times as long.
    pub smallest: bool,
}

impl From<Codec> for CodecOptions {
    fn from(codec: Codec) -> Self {
        Self { codec, ..Self::default() }
    }
}

impl CodecOptions {
    /// The codec whose settings count. `auto` stands for the one that it takes unless it finds a better.
    pub(crate) fn main_codec(&self) -> Codec {
        match self.codec {
            Codec::Auto if self.smallest => Codec::PhraseHuffman,
            Codec::Auto => Codec::Phrase,
            codec => codec,
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let codec = self.main_codec();
        let given = [
            (Knob::Bits, cure::BITS, self.bits.is_some()),
            (Knob::Bound, cure::BOUND, self.bound.is_some()),
            (Knob::BlockSize, cure::BLOCK_SIZE, self.block_size.is_some()),
            (Knob::Finder, cure::MATCH_FINDER, self.match_finder.is_some()),
            (Knob::Pointer, cure::POINTER_CODE, self.pointer_code.is_some()),
            (Knob::Order, cure::ORDER, self.order.is_some()),
            (Knob::Online, cure::ONLINE, self.online),
            (Knob::Fast, cure::FAST, self.fast),
        ];
        let misfit = given.iter().find(|(knob, _, set)| *set && !codec.knobs().contains(knob));
        let problem = if self.smallest && !codec.has_frames() {
            format!("{SMALLEST} chooses the codec itself, so it does not fit the codec {codec}; give only one of them")
        } else if let Some((_, flag, _)) = misfit.filter(|_| self.smallest) {
            format!("{flag} does not fit {SMALLEST}; give only one of them")
        } else if let Some((knob, flag, _)) = misfit {
            let takers = Codec::ALL.iter().filter(|other| other.knobs().contains(knob)).map(|other| other.name());
            format!("{flag} does not fit the codec {codec}; it is for {}", takers.collect::<Vec<_>>().join(", "))
        } else if let Some(bits) = self.bits.filter(|bits| !codec.widths().contains(bits)) {
            let widths = codec.widths();
            let link = if widths.len() == 2 { "or" } else { "to" };
            format!(
                "{BITS} {bits} does not fit the codec {codec}; give {} {link} {}",
                widths[0],
                widths[widths.len() - 1]
            )
        } else if let Some(size) = self.block_size.filter(|size| !(1..=MAX_BLOCK_BYTES).contains(size)) {
            format!("{BLOCK_SIZE} {size} is out of range; give 1 to 64M")
        } else if let Some(order) = self.order.filter(|order| *order > 3) {
            format!("{ORDER} {order} does not fit the codec {codec}; give 0 to 3")
        } else {
            return Ok(());
        };
        Err(Error::Options(problem))
    }

    /// 0 for a table codec.
    pub(crate) fn effective_block_size(&self) -> usize {
        let codec = self.main_codec();
        if codec.decodes_any_codeword() { 0 } else { self.block_size.unwrap_or(codec.default_block_size()) }
    }
}
