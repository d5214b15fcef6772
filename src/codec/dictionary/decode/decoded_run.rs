//! The decoder for a scan of short values: many at once, as one run of codewords, noting where each group's text begins.
//!
//! Decoded one by one, each value would end on a mispredicted branch.

use super::kernel::Phrases;
use super::loops::Place;
use crate::codec::bits::{Codewords, GROUP};

/// The text of a run of codewords.
#[derive(Default)]
pub(crate) struct DecodedRun {
    text: Vec<u8>,
    places: Vec<Place>,
}

impl DecodedRun {
    /// With their text, so many codewords stay in the first cache.
    pub(crate) const MOST_CODEWORDS: usize = 2048;

    #[inline(always)]
    pub(crate) fn text(&self) -> &[u8] {
        &self.text
    }

    /// Where the text of a codeword begins; or for their count, where the last ends.
    #[inline(always)]
    pub(crate) fn start(&self, codeword: usize) -> usize {
        self.places[codeword / GROUP].start_of(codeword % GROUP)
    }

    /// Does nothing for too many codewords, or for text that is stored as it is.
    pub(crate) fn decode(&mut self, phrases: &Phrases, codewords: Codewords) -> Option<()> {
        if codewords.count > Self::MOST_CODEWORDS {
            return None;
        }
        phrases.decode_with_places(codewords, &mut self.places, &mut self.text)
    }
}
