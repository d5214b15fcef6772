//! How a search is asked for, and where it stands.

use std::num::NonZeroUsize;

use crate::select::REGEX_BYTES;

/// What a search takes beside its patterns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The patterns are in the syntax of the `regex` crate, with `^` and `$` at the ends of lines; and not literal.
    pub regex: bool,
    /// By Unicode's simple case folding.
    pub ignore_case: bool,
    /// The field or path to search in place of the main text. A string that a path leads to is searched without its
    /// escapes. If the path has brackets, each string in what it leads to is searched alone.
    pub field: Option<String>,
    /// Only the documents that meet all these are searched. See [`ArchiveSet::select`](crate::ArchiveSet::select).
    pub conditions: Vec<String>,
    /// Only the first match of each document is wanted.
    pub first_only: bool,
    /// All the cores unless given.
    pub threads: Option<NonZeroUsize>,
    /// The most memory that compiled regular expressions may take, which also bounds their time for a byte.
    pub regex_bytes: usize,
    /// Following a path that would take more memory than this is an [`Error::TooLarge`](crate::Error::TooLarge). It is no part
    /// of the stable interface.
    #[doc(hidden)]
    pub path_bytes: Option<u64>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            regex: false,
            ignore_case: false,
            field: None,
            conditions: Vec::new(),
            first_only: false,
            threads: None,
            regex_bytes: REGEX_BYTES,
            path_bytes: None,
        }
    }
}

impl Options {
    /// Counted as rayon does, but without its global pool, which would not survive a fork.
    pub(super) fn threads(&self) -> usize {
        let given = self.threads.or_else(|| std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok());
        given.or_else(|| std::thread::available_parallelism().ok()).map_or(1, |threads| threads.get().min(1024))
    }
}

/// A place from which a search goes on. The default is the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    /// The next document to search.
    pub ordinal: u64,
    /// The byte at which the last match ended, if that was in this document. For a path that leads into JSON, take it from
    /// [`Hit::position`](super::Hit::position), as it counts in the whole field.
    pub after: Option<u64>,
}
