//! [`Storage`]: an archive's bytes, wherever they lie.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;

use super::cache::Cache;
use super::file::Positioned;
use super::map::Map;
use super::options::{Access, OpenOptions};
use super::page::PAGE;
use super::paged::Paged;
use crate::{Error, Result};

/// Opens files in one way, with one cache among them.
pub(crate) struct Opener<'a> {
    options: &'a OpenOptions,
    cache: Option<Arc<Cache>>,
}

impl<'a> Opener<'a> {
    pub(crate) fn new(options: &'a OpenOptions) -> Self {
        Self { options, cache: None }
    }

    pub(crate) fn open(&mut self, path: &Path) -> Result<Storage> {
        let name = path.display().to_string();
        Ok(match self.options.access {
            Access::Map => {
                let map = Arc::new(Map::open(path)?);
                Storage::new(name, Bytes::from_owner(Mapped(map.clone())), Backend::Map(map))
            }
            Access::Read => {
                let cache = self.cache.get_or_insert_with(|| Cache::new(self.options.cache_bytes).into()).clone();
                Storage::new(name, Bytes::new(), Backend::Paged(Paged::new(Box::new(Positioned::open(path)?), cache)))
            }
        })
    }
}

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

    /// Whether reads are expected to find their bytes in memory, so that none need be announced.
    #[inline]
    pub(crate) fn is_resident(&self) -> bool {
        match &self.0.backend {
            Backend::Memory => true,
            Backend::Map(map) => map.is_resident(),
            Backend::Paged(_) => false,
        }
    }

    /// Starts to fetch ranges of the file that will soon be read, all at once, and does not wait.
    pub(crate) fn announce(&self, ranges: &[Range<u64>]) {
        match &self.0.backend {
            Backend::Memory => {}
            Backend::Map(map) => map.announce(ranges),
            Backend::Paged(paged) => paged.announce(ranges),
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
        Error::Damaged { path: self.name().to_owned(), detail: detail.to_string() }
    }

    pub(crate) fn unsupported(&self, feature: String) -> Error {
        Error::Unsupported { path: self.name().to_owned(), feature }
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
