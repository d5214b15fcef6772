//! The text of the spans of a pool that a scan has met. The next values often have the same, and frames are slow to decode.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::Result;

/// It starts anew once it has this much text, and keeps no span that has more.
const MOST_BYTES: usize = 2 << 20;

#[derive(Default)]
pub(crate) struct SpanCache {
    /// From the address of a pool and a span of it, to where its text lies.
    places: FxHashMap<(usize, Range<usize>), Range<usize>>,
    text: Vec<u8>,
}

impl SpanCache {
    pub(super) fn forget(&mut self) {
        self.places.clear();
        self.text.clear();
    }

    /// Appends a span's text. `decode` does so if it is not known.
    pub(super) fn read(
        &mut self,
        key: (usize, Range<usize>),
        out: &mut Vec<u8>,
        decode: impl FnOnce(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        if let Some(place) = self.places.get(&key) {
            out.extend_from_slice(&self.text[place.clone()]);
            return Ok(());
        }
        let base = out.len();
        decode(out)?;
        let text = &out[base..];
        // Each entry costs about as much as a short text.
        if self.text.len() + 64 * self.places.len() > MOST_BYTES {
            self.forget();
        }
        if text.len() <= MOST_BYTES {
            self.places.insert(key, self.text.len()..self.text.len() + text.len());
            self.text.extend_from_slice(text);
        }
        Ok(())
    }
}
