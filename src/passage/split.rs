//! Cuts stored documents into passages for an index.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::ops::Range;

use rayon::prelude::*;
use text_splitter::{Characters, ChunkConfig, TextSplitter};

use super::fragment::spell_address;
use super::scraps::join_scraps;
use crate::field::{FieldPath, Texts};
use crate::read::Part;
use crate::select::{Filter, REGEX_BYTES};
use crate::util::text::count_chars;
use crate::util::threads;
use crate::{ArchiveSet, Batch, Error, Passage, Result};

/// The documents that are cut together have about this much text for each thread, and are at most so many.
const WAVE_BYTES_A_THREAD: u64 = 2 << 20;
const WAVE_DOCUMENTS: u64 = 8192;

/// The splitter is given this many bytes at once for each character of a chunk's size, and at least so many.
const SIZES_A_STRETCH: usize = 16;
const SHORTEST_STRETCH: usize = 512;

/// How to cut. Start from the default and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SplitOptions {
    /// The most characters in a chunk. The default is 1,000.
    pub size: usize,
    /// The most characters that a chunk may have in common with the one before. The default is 0.
    pub overlap: usize,
    /// A chunk with fewer characters, such as a bare heading, is joined to its neighbour, or takes some of that one's text. It
    /// stays short where neither fits the size. The default is 0.
    pub min_size: usize,
    /// Only the documents that meet all these are cut. See [`ArchiveSet::select`].
    pub conditions: Vec<String>,
    /// The field or path to cut; the main text if none. With brackets, each string that the path leads to is cut alone.
    pub field: Option<String>,
    /// How many threads to use; all cores if none. The chunks are the same for any number.
    pub threads: Option<NonZeroUsize>,
}

impl Default for SplitOptions {
    fn default() -> Self {
        Self { size: 1000, overlap: 0, min_size: 0, conditions: Vec::new(), field: None, threads: None }
    }
}

/// A passage that [`ArchiveSet::chunks`] has cut.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Chunk {
    /// The id of its document.
    pub id: String,
    /// If a path with brackets was cut: the path of its own string, such as `messages[3].content`.
    pub field: Option<String>,
    /// Its place in the text that was cut.
    pub chars: Range<u64>,
    /// Its text.
    pub text: String,
}

impl Chunk {
    /// The name under which [`ArchiveSet::passages`] finds it: `ID#chars=A..B`, or `ID#field=PATH&chars=A..B` if it has a
    /// [`field`](Chunk::field).
    pub fn address(&self) -> String {
        spell_address(&self.id, self.field.as_deref(), Some(&Passage::Chars(self.chars.clone())))
    }
}

/// A document with the places of the chunks that are yet to be given. It holds the text once, however much they overlap.
struct Cut {
    id: String,
    buffer: Vec<u8>,
    texts: Texts,
    places: VecDeque<Place>,
}

struct Place {
    /// Which of the document's texts it lies in.
    text: usize,
    /// In the buffer.
    bytes: Range<usize>,
    /// In its text.
    chars: Range<u64>,
}

impl Cut {
    fn next_chunk(&mut self) -> Option<Chunk> {
        let Place { text, bytes, chars } = self.places.pop_front()?;
        let field = self.texts.path(text, &self.buffer);
        Some(Chunk {
            id: self.id.clone(),
            field,
            chars,
            text: String::from_utf8_lossy(&self.buffer[bytes]).into_owned(),
        })
    }
}

/// The chunks of all the documents, in stored order. A document that cannot be read or is not UTF-8 is one error among them.
pub struct Chunks {
    set: ArchiveSet,
    options: SplitOptions,
    path: Option<FieldPath<'static>>,
    filter: Filter,
    splitter: TextSplitter<Characters>,
    /// The ordinals that have not been cut.
    left: Range<u64>,
    ready: VecDeque<Result<Cut>>,
}

impl ArchiveSet {
    /// Cuts each document into chunks: at paragraphs where that fits the size, or else at sentences, words or characters.
    /// No chunk is empty, and all text but the white space between chunks is in one. A document that a later archive
    /// replaces is left out. It needs the cargo feature `split`.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("a.tun");
    /// # let mut builder = tunstore::Builder::create(&path, Default::default())?;
    /// builder.add("casks", "A tun is large. A firkin is small.")?;
    /// # builder.finish()?;
    /// let mut options = tunstore::SplitOptions::default();
    /// options.size = 20;
    /// let chunks: Vec<_> = tunstore::ArchiveSet::open(&[&path])?.chunks(options)?.collect::<Result<_, _>>()?;
    /// assert_eq!(chunks[1].text, "A firkin is small.");
    /// assert_eq!(chunks[1].address(), "casks#chars=16..34");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn chunks(&self, options: SplitOptions) -> Result<Chunks> {
        let path = self.checked_path(options.field.clone())?;
        if options.size == 0 {
            return Err(Error::Options("the size of a chunk must be at least 1".to_owned()));
        }
        if options.min_size > options.size {
            let SplitOptions { min_size, size, .. } = options;
            return Err(Error::Options(format!("the least size, {min_size}, must not be more than the size, {size}")));
        }
        let filter = Filter::parse(&options.conditions, REGEX_BYTES)?;
        filter.check(self)?;
        let config = ChunkConfig::new(options.size).with_overlap(options.overlap).map_err(|_| {
            Error::Options(format!("the overlap, {}, must be less than the size, {}", options.overlap, options.size))
        })?;
        let splitter = TextSplitter::new(config);
        Ok(Chunks { set: self.clone(), options, path, filter, splitter, left: 0..self.len(), ready: VecDeque::new() })
    }
}

impl Chunks {
    /// The document, yet to be cut.
    fn read(&self, id: String, ordinal: u64) -> Result<Cut> {
        let document = self.set.document(ordinal)?;
        let mut cut = Cut { id, buffer: Vec::new(), texts: Texts::default(), places: VecDeque::new() };
        match &self.path {
            Some(path) => document.read_texts(path, &mut cut.buffer, &mut cut.texts)?,
            None => {
                self.set.read_into(ordinal, &mut cut.buffer)?;
                cut.texts.set_whole(cut.buffer.len());
            }
        }
        Ok(cut)
    }

    /// The bytes of each chunk. The splitter may look at all the rest of its text for each chunk, so it is given a long
    /// document a stretch at a time.
    fn find_chunks(&self, text: &str) -> Vec<Range<usize>> {
        let usual_bytes = self.options.size.saturating_mul(SIZES_A_STRETCH).max(SHORTEST_STRETCH);
        let mut chunks: Vec<Range<usize>> = Vec::new();
        let mut start = 0usize;
        let mut stretch_bytes = usual_bytes;
        loop {
            let end = text.floor_char_boundary(start.saturating_add(stretch_bytes));
            #[cfg(test)]
            tests::LONGEST_STRETCH.set(tests::LONGEST_STRETCH.get().max(end - start));
            let found = self.splitter.chunk_indices(&text[start..end]);
            let mut found: Vec<_> = found.map(|(at, chunk)| start + at..start + at + chunk.len()).collect();
            let is_last = end == text.len();
            if !is_last {
                // The end of the stretch has shaped the last chunks, so the next stretch finds those again.
                let kept = found.len().saturating_sub(2);
                if kept > 0 && found[kept].start > start {
                    start = found[kept].start;
                    found.truncate(kept);
                } else if self.ends_in_gap(&text[start..end]) {
                    start = text.len() - text[end..].trim_start().len();
                } else {
                    stretch_bytes = stretch_bytes.saturating_mul(2);
                    continue;
                }
                stretch_bytes = usual_bytes;
            }
            let covered = chunks.last().map_or(0, |chunk| chunk.end);
            chunks.extend(found.into_iter().filter(|chunk| chunk.end > covered));
            if is_last {
                return chunks;
            }
        }
    }

    /// Whether a stretch ends in more white space than a chunk can span, so that nothing after it shapes its chunks.
    fn ends_in_gap(&self, stretch: &str) -> bool {
        count_chars(&stretch.as_bytes()[stretch.trim_end().len()..]) >= self.options.size
    }

    fn cut(&self, mut cut: Cut) -> Result<Cut> {
        for number in 0.. {
            let Some(span) = cut.texts.span(number) else { break };
            let Ok(text) = std::str::from_utf8(&cut.buffer[span.clone()]) else {
                let id = cut.id;
                return Err(Error::Passage(format!(
                    "the text of {id:?} is not UTF-8, so it has no characters to count"
                )));
            };
            let mut last_start = 0;
            let mut chars_before = 0;
            let sizes = self.options.min_size..=self.options.size;
            for Range { start, end } in join_scraps(text, self.find_chunks(text), sizes) {
                // Each start is counted from the one before, so that the work is linear.
                chars_before += count_chars(&text.as_bytes()[last_start.min(start)..start]) as u64;
                chars_before -= count_chars(&text.as_bytes()[start.min(last_start)..last_start]) as u64;
                last_start = start;
                let chars = chars_before..chars_before + count_chars(&text.as_bytes()[start..end]) as u64;
                cut.places.push_back(Place { text: number, bytes: span.start + start..span.start + end, chars });
            }
        }
        Ok(cut)
    }

    /// The ids and the ordinals of those that are to be cut.
    fn documents_among(&self, ordinals: Range<u64>) -> Result<Vec<(String, u64)>> {
        let mut chosen: Vec<u64> = ordinals.collect();
        self.filter.retain(&self.set, &mut chosen)?;
        self.set.drop_replaced(&mut chosen)?;
        let mut ids = Batch::default();
        self.set.read_id_batch(&chosen, &mut ids)?;
        Ok(ids.iter().map(|id| String::from_utf8_lossy(id).into_owned()).zip(chosen).collect())
    }

    /// Reads the next documents on this thread, where a wait for a server can be interrupted, and cuts them on all.
    fn cut_wave(&mut self) -> Result<()> {
        let pool = threads::pool(self.options.threads)?;
        let wave_bytes = WAVE_BYTES_A_THREAD * pool.current_num_threads() as u64;
        let (archive, _) = self.set.locate(self.left.start)?;
        let count = (wave_bytes / (archive.text_bytes() / archive.len()).max(1))
            .clamp(pool.current_num_threads() as u64, WAVE_DOCUMENTS);
        let ordinals = self.left.start..self.left.end.min(self.left.start + count);
        let documents = self.documents_among(ordinals.clone())?;
        let path = self.path.as_ref();
        self.set.prefetch_parts(
            &documents.iter().map(|&(_, ordinal)| (ordinal, Part::Field(path, None))).collect::<Vec<_>>(),
        );

        self.left.start = ordinals.end;
        let mut texts = Vec::new();
        let mut held_bytes = 0;
        for (id, ordinal) in documents {
            // These documents are much longer than most, so the rest wait for the next wave.
            if held_bytes > 8 * wave_bytes {
                self.left.start = ordinal;
                break;
            }
            match self.read(id, ordinal) {
                Ok(cut) => {
                    held_bytes += cut.buffer.len() as u64;
                    texts.push(Ok(cut));
                }
                Err(damage @ Error::Damaged { .. }) => texts.push(Err(damage)),
                Err(failure) => return Err(failure),
            }
        }
        let cut = |read: Result<Cut>| self.cut(read?);
        self.ready = pool.install(|| texts.into_par_iter().with_max_len(8).map(cut).collect());
        Ok(())
    }
}

impl Iterator for Chunks {
    type Item = Result<Chunk>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.ready.front_mut() {
                Some(Ok(cut)) => match cut.next_chunk() {
                    Some(chunk) => return Some(Ok(chunk)),
                    None => drop(self.ready.pop_front()),
                },
                Some(Err(_)) => return self.ready.pop_front()?.err().map(Err),
                None if self.left.is_empty() => return None,
                None => {
                    if let Err(failure) = self.cut_wave() {
                        // What has failed for a whole wave would fail for the next one too.
                        self.left.start = self.left.end;
                        return Some(Err(failure));
                    }
                }
            }
        }
    }
}

impl std::fmt::Debug for Chunks {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Chunks").field("options", &self.options).field("left", &self.left).finish()
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    thread_local! {
        pub(super) static LONGEST_STRETCH: Cell<usize> = const { Cell::new(0) };
    }

    #[test]
    fn a_long_gap_does_not_lengthen_the_stretch() {
        let prose = "A tun holds four hogsheads. ".repeat(4000);
        for (space, before, overlap) in [(" ", "", 0), ("\n", "One word.", 20), ("\u{3000}\t", &prose[..], 0)] {
            let options = SplitOptions { size: 100, overlap, ..SplitOptions::default() };
            let chunks = ArchiveSet::from(Vec::new()).chunks(options).unwrap();
            let gap = space.repeat(300_000);
            let text = [before, &gap, "Alone.", &gap, &prose, &gap].concat();
            LONGEST_STRETCH.set(0);
            let mut left = text.clone().into_bytes();
            for bytes in chunks.find_chunks(&text) {
                assert!(text[bytes.clone()].chars().count() <= 100);
                left[bytes].fill(b' ');
            }
            assert!(String::from_utf8(left).unwrap().trim().is_empty(), "some text is in no chunk");
            assert!(LONGEST_STRETCH.get() <= 8 * SHORTEST_STRETCH.max(100 * SIZES_A_STRETCH), "{space:?}");
        }
    }
}
