//! tunstore, through its public interface.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Result;
use tunstore::{Archive, Batch, BuildOptions, Codec, CodecOptions, OnDuplicate, Passage};
use tunstore_bench::common::build_archive;

use super::{Built, Sink, Store};
use crate::corpus::Corpus;

pub fn build(corpus: &Corpus, path: &Path, coding: CodecOptions) -> Result<Box<dyn Built>> {
    build_archive(path, coding, (0..corpus.len()).map(|ordinal| (corpus.ids[ordinal].as_str(), corpus.get(ordinal))))?;
    Ok(Box::new(OnDisk(path.to_owned())))
}

/// An archive after an update: its two halves are built apart and merged. Each has one more document, which is replaced.
pub fn build_merged(corpus: &Corpus, path: &Path) -> Result<Box<dyn Built>> {
    let middle = corpus.len() / 2;
    let last = corpus.len() - 1;
    let parts = [0..middle, middle..last, last..corpus.len()];
    let paths = ["0", "1", "2"].map(|part| path.with_extension(part));
    for (ordinals, path) in parts.into_iter().zip(&paths) {
        let replaced = (ordinals.end < corpus.len()).then(|| (corpus.ids[ordinals.end].as_str(), &b"replaced"[..]));
        let mut documents: Vec<_> =
            ordinals.map(|ordinal| (corpus.ids[ordinal].as_str(), corpus.get(ordinal))).collect();
        documents.splice(documents.len() / 2..documents.len() / 2, replaced);
        build_archive(path, Codec::Phrase.into(), documents)?;
    }
    let mut options = BuildOptions::default();
    options.on_duplicate = OnDuplicate::Last;
    tunstore::merge(&paths, path, options)?;
    Ok(Box::new(OnDisk(path.to_owned())))
}

struct OnDisk(PathBuf);

impl Built for OnDisk {
    fn sizes(&self) -> Result<(u64, u64)> {
        let info = Archive::open(&self.0)?.info()?;
        Ok((info.sections.codes + info.sections.model, info.file_bytes))
    }

    fn load(&self) -> Result<Box<dyn Store + '_>> {
        Ok(Box::new(Reader { archive: Archive::open(&self.0)?, buffer: Vec::new(), batch: Batch::default() }))
    }

    fn open_and_fetch(&self, ordinals: &[u64], sink: &mut Sink) -> Result<bool> {
        self.load()?.by_ordinal(ordinals, sink);
        Ok(true)
    }
}

struct Reader {
    archive: Archive,
    buffer: Vec<u8>,
    batch: Batch,
}

impl Store for Reader {
    #[inline]
    fn fetch(&mut self, ordinal: usize) -> &[u8] {
        self.buffer.clear();
        self.archive.read_into(ordinal as u64, &mut self.buffer).unwrap();
        &self.buffer
    }

    fn passage(&mut self, ordinal: usize, range: Range<usize>) -> &[u8] {
        self.buffer.clear();
        let text = self.archive.document(ordinal as u64).unwrap().text().unwrap().unwrap();
        text.passage_into(Passage::Bytes(range.start as u64..range.end as u64), &mut self.buffer).unwrap();
        &self.buffer
    }

    fn by_id(&mut self, ids: &[&str], sink: &mut Sink) -> bool {
        for id in ids {
            let ordinal = self.archive.find(id).unwrap().unwrap();
            sink.take(self.fetch(ordinal as usize));
        }
        true
    }

    fn in_batches(&mut self, ordinals: &[u64], size: usize, sink: &mut Sink) {
        for ordinals in ordinals.chunks(size) {
            self.archive.read_batch(ordinals, &mut self.batch).unwrap();
            self.batch.iter().for_each(|text| sink.take(text));
        }
    }

    fn scan(&mut self, _: usize, sink: &mut Sink) {
        let mut scan = self.archive.scan(self.archive.text_field(), ..);
        while let Some((_, text)) = scan.read_next().unwrap() {
            sink.take(text);
        }
    }
}
