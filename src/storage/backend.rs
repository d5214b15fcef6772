//! [`Storage`]: an archive's bytes, wherever they lie.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;

use super::cache::{Cache, FileCache};
use super::file::Positioned;
use super::map::Map;
use super::page::PAGE;
use super::paged::Paged;
use super::source::Source;
use crate::{Error, Result};

/// The pieces in which a long read goes.
pub(crate) const STEP: usize = 1 << 20;

const SCRATCH_CACHE_BYTES: usize = 64 << 20;

struct Mapped(Arc<Map>);

impl AsRef<[u8]> for Mapped {
    fn as_ref(&self) -> &[u8] {
        self.0.bytes()
    }
}

/// Clones share it.
#[derive(Clone)]
pub(crate) struct Storage(Arc<Shared>);

struct Shared {
    name: String,
    len: u64,
    slice: Bytes,
    backend: Backend,
}

enum Backend {
    Memory,
    Map(Arc<Map>),
    Paged(Paged),
}

impl Storage {
    fn new(name: String, slice: Bytes, backend: Backend) -> Self {
        let len = if let Backend::Paged(paged) = &backend { paged.source.len() } else { slice.len() as u64 };
        Self(Arc::new(Shared { name, len, slice, backend }))
    }

    pub(crate) fn in_memory(name: String, bytes: Bytes) -> Self {
        Self::new(name, bytes, Backend::Memory)
    }

    pub(super) fn mapped(name: String, map: Map) -> Self {
        let map = Arc::new(map);
        Self::new(name, Bytes::from_owner(Mapped(map.clone())), Backend::Map(map))
    }

    pub(super) fn behind_cache(name: String, source: Box<dyn Source>, file_cache: FileCache) -> Self {
        Self::new(name, Bytes::new(), Backend::Paged(Paged::new(source, file_cache)))
    }

    /// A nameless file of the process's own, in this folder.
    pub(crate) fn of_scratch(file: std::fs::File, folder: &std::path::Path) -> Result<Self> {
        let source = Positioned::of(file, folder)?;
        let cache = Cache::new(SCRATCH_CACHE_BYTES).into();
        Ok(Self::behind_cache(folder.display().to_string(), Box::new(source), FileCache::new(&cache)))
    }

    /// A copy in the process's own memory.
    pub(crate) fn load(&self) -> Result<Self> {
        let mut bytes = Vec::new();
        let room = bytes.try_reserve_exact(self.len() as usize);
        room.map_err(|_| Error::io(self.name().as_ref())(std::io::ErrorKind::OutOfMemory.into()))?;
        self.for_each_piece(0, |piece| bytes.extend_from_slice(piece))?;
        Ok(Self::in_memory(self.name().to_owned(), bytes.into()))
    }

    /// Goes through the file from a byte on, unchecked.
    pub(crate) fn for_each_piece(&self, from: u64, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let mut piece = Vec::new();
        for start in (from..self.len()).step_by(STEP) {
            let from_start = |bytes: usize| start..self.len().min(start + bytes as u64);
            self.prefetch(&[from_start(self.reach().max(4 * STEP))]);
            piece.clear();
            self.append_to(from_start(STEP), &mut piece)?;
            visit(&piece);
        }
        Ok(())
    }

    /// Whether each wait is a round trip on a network.
    pub(crate) fn is_remote(&self) -> bool {
        self.paged().is_some_and(|paged| paged.source.is_remote())
    }

    /// How far ahead a long read prefetches, at every [`STEP`].
    pub(crate) fn reach(&self) -> usize {
        if self.is_remote() { 16 * STEP } else { 2 * STEP }
    }

    /// How many bytes can be prefetched and still be there when they are read.
    pub(crate) fn prefetch_capacity(&self) -> usize {
        self.paged().map_or(usize::MAX, Paged::prefetch_capacity)
    }

    /// Fails if what looks like damage is another file in the place of this one.
    pub(crate) fn confirm(&self) -> Result<()> {
        self.paged().map_or(Ok(()), |paged| paged.source.confirm())
    }

    /// What errors call the archive.
    pub(crate) fn name(&self) -> &str {
        &self.0.name
    }

    pub(crate) fn len(&self) -> u64 {
        self.0.len
    }

    /// All the bytes; or none, if it is [paged](Storage::paged).
    pub(crate) fn slice(&self) -> &Bytes {
        &self.0.slice
    }

    pub(crate) fn paged(&self) -> Option<&Paged> {
        if let Backend::Paged(paged) = &self.0.backend { Some(paged) } else { None }
    }

    /// Whether reads are expected to find their bytes in memory, so that none need be prefetched.
    #[inline]
    pub(crate) fn is_resident(&self) -> bool {
        match &self.0.backend {
            Backend::Memory => true,
            Backend::Map(map) => map.is_resident(),
            Backend::Paged(_) => false,
        }
    }

    /// Starts to fetch ranges of the file that will soon be read, all at once, and does not wait.
    pub(crate) fn prefetch(&self, ranges: &[Range<u64>]) {
        match &self.0.backend {
            Backend::Memory => {}
            Backend::Map(map) => map.prefetch(ranges),
            Backend::Paged(paged) => paged.prefetch(ranges),
        }
    }

    /// Says that this many bytes are being used for the first time, or are about to be.
    pub(crate) fn note_use(&self, bytes: u64) {
        if let Backend::Map(map) = &self.0.backend {
            map.note_pages(bytes / PAGE as u64);
        }
    }

    /// Says that the reader's checksums would notice the bytes of another file.
    pub(crate) fn rely_on_checks(&self) {
        if let Some(paged) = self.paged() {
            paged.source.rely_on_checks();
        }
    }

    /// Brings all of it into memory, if it fits; returns whether it does.
    pub(crate) fn warm(&self) -> Result<bool> {
        match &self.0.backend {
            Backend::Memory => Ok(true),
            Backend::Map(map) => Ok(map.warm()),
            Backend::Paged(paged) => paged.warm(),
        }
    }

    /// Appends a range that lies in the file, unchecked.
    pub(crate) fn append_to(&self, range: Range<u64>, out: &mut Vec<u8>) -> Result<()> {
        match self.paged() {
            Some(paged) => paged.append_to(range, out)?,
            None => out.extend_from_slice(&self.slice()[range.start as usize..range.end as usize]),
        }
        Ok(())
    }

    #[cold]
    pub(crate) fn damaged(&self, detail: impl Display) -> Error {
        Error::Damaged { path: self.name().to_owned(), detail: detail.to_string(), is_salvageable: false }
    }

    pub(crate) fn unsupported(&self, feature: String) -> Error {
        Error::Unsupported { path: self.name().to_owned(), feature }
    }

    /// A number that only its clones share.
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
}
