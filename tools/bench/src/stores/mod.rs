//! The stores that are measured, behind one interface: [`ours`], the [`peers`] that only compress, [`tantivy`], and a
//! [`bare`] loop.

mod bare;
mod ours;
mod peers;
mod tantivy;

use std::hint::black_box;
use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use tunstore::{Codec, CodecOptions};

use crate::corpus::Corpus;
pub use peers::onpair_column;

/// Takes each answer: to check it, or while timing only to look at it.
pub enum Sink<'a> {
    Check(&'a mut dyn FnMut(&[u8])),
    Time,
}

impl Sink<'_> {
    #[inline(always)]
    fn take(&mut self, answer: &[u8]) {
        match self {
            Self::Check(check) => check(answer),
            Self::Time => drop(black_box(answer)),
        }
    }
}

/// The loops are provided methods, so each store gets its own machine code, with no call through a pointer.
pub trait Store {
    fn fetch(&mut self, ordinal: usize) -> &[u8];

    fn passage(&mut self, ordinal: usize, range: Range<usize>) -> &[u8] {
        &self.fetch(ordinal)[range]
    }

    fn by_ordinal(&mut self, ordinals: &[u64], sink: &mut Sink) {
        ordinals.iter().for_each(|&ordinal| sink.take(self.fetch(ordinal as usize)));
    }

    /// Whether it has ids at all.
    fn by_id(&mut self, _ids: &[&str], _sink: &mut Sink) -> bool {
        false
    }

    fn in_batches(&mut self, ordinals: &[u64], _size: usize, sink: &mut Sink) {
        self.by_ordinal(ordinals, sink);
    }

    fn passages(&mut self, passages: &[(usize, Range<usize>)], sink: &mut Sink) {
        passages.iter().for_each(|(ordinal, range)| sink.take(self.passage(*ordinal, range.clone())));
    }

    fn scan(&mut self, documents: usize, sink: &mut Sink) {
        (0..documents).for_each(|ordinal| sink.take(self.fetch(ordinal)));
    }
}

/// A store on disk.
pub trait Built {
    /// Codes plus model, and the whole file.
    fn sizes(&self) -> Result<(u64, u64)>;
    /// Ready for warm reads, in whatever way is fastest for it.
    fn load(&self) -> Result<Box<dyn Store + '_>>;
    /// From the file, with no more work than a few fetches need. It returns false if the store has no file.
    fn open_and_fetch(&self, _ordinals: &[u64], _sink: &mut Sink) -> Result<bool> {
        Ok(false)
    }
}

type Build = Box<dyn Fn(&Corpus, &Path) -> Result<Box<dyn Built>>>;

/// Every store by name. Ours come first.
pub fn all() -> Vec<(String, Build)> {
    let codec = |&codec: &Codec| -> (String, Build) {
        (codec.to_string(), Box::new(move |corpus, path| ours::build(corpus, path, codec.into())))
    };
    let mut stores: Vec<_> = Codec::ALL.iter().map(codec).collect();
    let mut fast = CodecOptions::default();
    fast.fast = true;
    stores.insert(1, ("phrase-fast".to_owned(), Box::new(move |corpus, path| ours::build(corpus, path, fast.clone()))));
    stores.insert(2, ("phrase-merged".to_owned(), Box::new(ours::build_merged)));
    let mut smallest = CodecOptions::default();
    smallest.smallest = true;
    stores
        .insert(0, ("smallest".to_owned(), Box::new(move |corpus, path| ours::build(corpus, path, smallest.clone()))));
    stores.insert(0, codec(&Codec::Auto));
    for bits in 17..=20 {
        let mut wide = CodecOptions::from(Codec::Phrase);
        wide.bits = Some(bits);
        stores.push((
            format!("phrase-bits-{bits}"),
            Box::new(move |corpus, path| ours::build(corpus, path, wide.clone())),
        ));
    }
    stores.push(("bare-loop".to_owned(), Box::new(bare::build)));
    for &(name, peer) in peers::ALL {
        stores.push((name.to_owned(), Box::new(move |corpus, path| peers::build(corpus, path, peer))));
    }
    stores.push(("tantivy".to_owned(), Box::new(tantivy::build)));
    stores
}
