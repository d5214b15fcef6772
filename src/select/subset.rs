//! Some of the documents of a set, and samples of them.

use std::collections::BinaryHeap;
use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroUsize;
use std::ops::Range;

use super::filter::{Filter, REGEX_BYTES};
use crate::util::bitmap::Bitmap;
use crate::{ArchiveSet, Result};

/// Some documents, by their ordinals. It takes a bit for each document of the set. See [`ArchiveSet::select`].
#[derive(Clone, Default)]
pub struct Subset {
    members: Bitmap,
    len: u64,
}

/// A document's place in the shuffled order that a seed stands for. It is the same on every machine.
fn lot(seed: u64, ordinal: u64) -> u64 {
    xxhash_rust::xxh3::xxh3_64([seed.to_le_bytes(), ordinal.to_le_bytes()].as_flattened())
}

impl Subset {
    /// The number of documents.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Whether it has the document at this ordinal.
    pub fn contains(&self, ordinal: u64) -> bool {
        self.members.get(ordinal)
    }

    /// Its ordinals, in order.
    pub fn ordinals(&self) -> impl Iterator<Item = u64> + Send + '_ {
        self.ordinals_in(0..u64::MAX)
    }

    /// Those in a range. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn ordinals_in(&self, range: Range<u64>) -> impl Iterator<Item = u64> + Send + '_ {
        self.members.set_in(range)
    }

    /// Adds a document. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn insert(&mut self, ordinal: u64) {
        self.len += u64::from(!self.contains(ordinal));
        self.members.set(ordinal);
    }

    /// `count` of its documents, or all if it has no more. Each has the same chance. The same seed gives the same sample,
    /// and a larger sample has all of a smaller one. Without a seed, each call gives another.
    pub fn sample(&self, count: u64, seed: Option<u64>) -> Self {
        if count >= self.len {
            return self.clone();
        }
        let seed = seed.unwrap_or_else(|| RandomState::new().hash_one(0));
        let mut first_lots = BinaryHeap::new();
        for ordinal in self.ordinals() {
            let drawn = (lot(seed, ordinal), ordinal);
            if (first_lots.len() as u64) < count {
                first_lots.push(drawn);
            } else if let Some(mut last) = first_lots.peek_mut().filter(|last| drawn < **last) {
                *last = drawn;
            }
        }
        let mut sample = Self::default();
        first_lots.into_iter().for_each(|(_, ordinal)| sample.insert(ordinal));
        sample
    }
}

impl std::fmt::Debug for Subset {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Subset").field("len", &self.len).finish()
    }
}

impl ArchiveSet {
    /// The documents that meet all the conditions, less those that a later archive replaces. It reads only the fields that
    /// the conditions name, on all cores. It needs the cargo feature `select`.
    ///
    /// A condition is a field or a path, one of `=`, `!=`, `<`, `<=`, `>`, `>=` and `~`, and a value. `docs/selecting.md`
    /// says how values compare. One that is malformed, or names no field, is an [`Error::Options`](crate::Error::Options).
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("a.tun");
    /// let mut builder = tunstore::Builder::create(&path, Default::default())?;
    /// for (id, gallons) in [("tun", "252"), ("firkin", "9"), ("butt", "126")] {
    ///     builder.add_record(id, &[("gallons", tunstore::Value::Json(gallons))])?;
    /// }
    /// builder.finish()?;
    ///
    /// let large = tunstore::ArchiveSet::open(&[&path])?.select(&["gallons>=100"])?;
    /// assert!(large.ordinals().eq([0, 2]));
    /// assert_eq!(large.sample(1, Some(7)).len(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn select(&self, conditions: &[&str]) -> Result<Subset> {
        Filter::parse(conditions, REGEX_BYTES)?.select(self, None, || true)
    }
}

impl Filter {
    /// As [`ArchiveSet::select`]. `goes_on` is asked often, and false ends the work.
    pub fn select(
        &self,
        set: &ArchiveSet,
        threads: Option<NonZeroUsize>,
        mut goes_on: impl FnMut() -> bool,
    ) -> Result<Subset> {
        let mut subset = Subset::default();
        self.for_each(set, threads, Ok, |ordinals| {
            ordinals.into_iter().for_each(|ordinal| subset.insert(ordinal));
            goes_on()
        })?;
        Ok(subset)
    }
}
