//! Several archives read as one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::path::Path;

use super::Archive;
use crate::{Error, Result};

/// Several archives as one, such as the shards of a collection, or an archive and its later additions.
///
/// Ordinals run through the archives in order. An id that is in more than one resolves to the last; the earlier
/// documents keep their ordinals.
#[derive(Clone, Debug)]
pub struct ArchiveSet {
    archives: Vec<Archive>,
    /// The first ordinal of each archive, and one past the last.
    starts: Vec<u64>,
}

impl From<Vec<Archive>> for ArchiveSet {
    fn from(archives: Vec<Archive>) -> Self {
        let mut starts = vec![0u64];
        archives.iter().for_each(|archive| starts.push(starts[starts.len() - 1].saturating_add(archive.len())));
        Self { archives, starts }
    }
}

impl ArchiveSet {
    /// Maps each file.
    pub fn open(paths: &[impl AsRef<Path>]) -> Result<Self> {
        paths.iter().map(Archive::open).collect::<Result<Vec<_>>>().map(Self::from)
    }

    /// The archives, in order.
    pub fn archives(&self) -> &[Archive] {
        &self.archives
    }

    /// The number of ordinals.
    pub fn len(&self) -> u64 {
        self.starts[self.archives.len()]
    }

    /// Whether there are no documents.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The archive that holds an ordinal, and the ordinal there.
    #[inline]
    pub fn locate(&self, ordinal: u64) -> Result<(&Archive, u64)> {
        let number = self.starts.partition_point(|&start| start <= ordinal) - 1;
        match self.archives.get(number) {
            Some(archive) => Ok((archive, ordinal - self.starts[number])),
            None => Err(Error::NoSuchOrdinal { ordinal, documents: self.len() }),
        }
    }

    /// The ordinal of the last document with this id.
    #[inline]
    pub fn find(&self, id: &str) -> Result<Option<u64>> {
        for (archive, start) in self.archives.iter().zip(&self.starts).rev() {
            if let Some(ordinal) = archive.find(id)? {
                return Ok(Some(start + ordinal));
            }
        }
        Ok(None)
    }

    /// As [`Archive::read_into`].
    #[inline]
    pub fn read_into(&self, ordinal: u64, buffer: &mut Vec<u8>) -> Result<()> {
        let (archive, ordinal) = self.locate(ordinal)?;
        archive.read_into(ordinal, buffer)
    }

    /// As [`Archive::ids_with_prefix`], with each id once.
    pub fn ids_with_prefix<'a>(
        &'a self,
        prefix: &str,
        after: Option<&str>,
    ) -> impl Iterator<Item = Result<(String, u64)>> + Send + use<'a> {
        let mut lists: Vec<_> = self.archives.iter().map(|archive| archive.ids_with_prefix(prefix, after)).collect();
        let mut heads = BinaryHeap::new();
        // The lists whose heads were taken, and are yet to be replaced.
        let mut taken: Vec<usize> = (0..lists.len()).collect();
        std::iter::from_fn(move || {
            for number in std::mem::take(&mut taken) {
                match lists[number].next() {
                    Some(Ok((id, ordinal))) => heads.push((Reverse(id), number, ordinal)),
                    Some(Err(error)) => {
                        heads.clear();
                        return Some(Err(error));
                    }
                    None => {}
                }
            }
            let (Reverse(id), number, ordinal) = heads.pop()?;
            taken.push(number);
            while heads.peek().is_some_and(|(next, ..)| next.0 == id) {
                taken.extend(heads.pop().map(|(_, shadowed, _)| shadowed));
            }
            Some(Ok((id, self.starts[number] + ordinal)))
        })
    }
}
