//! Many documents at once. One fetch is a chain of cache misses; a batch runs each link for many documents together.

use std::fmt;
use std::ops::Range;

use super::Archive;
use super::blocks::BlockCache;
use super::plain::PlainText;
use crate::Result;

/// How many documents' misses are under way at once.
const GROUP: usize = 32;

/// The main texts of several documents, in the order asked for. Use one again and again, and nothing is allocated.
#[derive(Default)]
pub struct Batch {
    text: Vec<u8>,
    spans: Vec<Range<usize>>,
    /// The ordinals that the quick path could not take, each with its place in the batch.
    deferred: Vec<(u64, usize)>,
    cache: BlockCache,
}

impl Batch {
    /// The number of texts.
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    /// The text at a place in the batch.
    #[inline]
    pub fn get(&self, index: usize) -> Option<&[u8]> {
        self.spans.get(index).map(|span| &self.text[span.clone()])
    }

    /// The texts in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.spans.iter().map(|span| &self.text[span.clone()])
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Batch").field("len", &self.len()).finish()
    }
}

impl Archive {
    /// Fills `batch` with the main text of each ordinal, as [`Archive::read_into`] gives it. Cache misses overlap, and
    /// a block that several share is decoded once. After an error the batch is empty.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("a.tun");
    /// # let mut builder = tunstore::Builder::create(&path, Default::default())?;
    /// # builder.add("a", "first")?;
    /// # builder.add("b", "second")?;
    /// # builder.finish()?;
    /// # let archive = tunstore::Archive::open(&path)?;
    /// let ordinals: Vec<u64> = archive.find_many(&["b", "missing", "a"])?.into_iter().flatten().collect();
    /// let mut batch = tunstore::Batch::default();
    /// archive.read_batch(&ordinals, &mut batch)?;
    /// assert!(batch.iter().eq([&b"second"[..], b"first"]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn read_batch(&self, ordinals: &[u64], batch: &mut Batch) -> Result<()> {
        batch.text.clear();
        batch.spans.clear();
        batch.deferred.clear();
        batch.cache.forget();
        self.fill(ordinals, batch).inspect_err(|_| batch.spans.clear())
    }

    fn fill(&self, ordinals: &[u64], batch: &mut Batch) -> Result<()> {
        for group in ordinals.chunks(GROUP) {
            let mut texts: [Option<(&PlainText, Range<usize>)>; GROUP] = [const { None }; GROUP];
            for (slot, &ordinal) in texts.iter_mut().zip(group) {
                *slot = self.plain_text(ordinal).map(|(text, row)| {
                    text.offsets.prefetch(row);
                    (text, row as usize..0)
                });
            }
            for slot in &mut texts[..group.len()] {
                *slot = slot
                    .take()
                    .and_then(|(text, row)| Some((text, text.offsets.warm_span::<false>(row.start as u32)?)));
                slot.iter().for_each(|(text, codewords)| text.prefetch(codewords));
            }
            for (slot, &ordinal) in texts.iter_mut().zip(group) {
                let start = batch.text.len();
                if slot
                    .take()
                    .and_then(|(text, codewords)| text.try_decode::<false>(codewords, &mut batch.text))
                    .is_none()
                {
                    batch.deferred.push((ordinal, batch.spans.len()));
                }
                batch.spans.push(start..batch.text.len());
            }
        }
        // From the last, so that the first visit to a block decodes as far as any of the others needs.
        batch.deferred.sort_unstable_by(|a, b| b.cmp(a));
        for &(ordinal, place) in &batch.deferred {
            let start = batch.text.len();
            self.read_any_text(ordinal, Some(&mut batch.cache), &mut batch.text)?;
            batch.spans[place] = start..batch.text.len();
        }
        Ok(())
    }
}
