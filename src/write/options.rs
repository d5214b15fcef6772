//! The options of a build or a merge.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use crate::util::named::named_enum;
use crate::{CodecOptions, OpenOptions, Progress, Result};

named_enum! {
    /// What to do when an id comes again. The document that is kept keeps its own place in the order.
    #[derive(Default)]
    OnDuplicate, "a way to treat a repeated id" {
        /// Fail with [`Error::DuplicateId`](crate::Error::DuplicateId).
        #[default]
        Error = "error",
        /// Keep the first.
        First = "first",
        /// Keep the last.
        Last = "last",
    }
}

/// How to build. Start from the default and set what you need.
///
/// ```
/// let mut options = tunstore::BuildOptions::default();
/// options.coding.codec = tunstore::Codec::PhraseLz;
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BuildOptions {
    /// The codec and its settings.
    pub coding: CodecOptions,
    /// A trained dictionary, or any archive, whose models are used in place of training. It settles the codec.
    pub dictionary: Option<PathBuf>,
    /// Store each value by itself, even where other values have the same text.
    pub no_sharing: bool,
    /// What to do when an id comes again.
    pub on_duplicate: OnDuplicate,
    /// For a merge: the documents to leave out.
    pub drop_ids: Vec<String>,
    /// For a merge: leave out the documents that damage has made unreadable.
    pub drop_damaged: bool,
    /// For a merge: join small segments that lie side by side, and encode them anew.
    pub compact: bool,
    /// For a merge that adds fields: they may have the names of fields that the documents have, and then replace their values.
    pub replace_fields: bool,
    /// The name under which the id is exported; `id` if none.
    pub id_field: Option<String>,
    /// The name of the main text; `text` if none.
    pub text_field: Option<String>,
    /// How many threads to use; all cores if none. The archive is the same for any number.
    pub threads: Option<NonZeroUsize>,
    /// How to open the dictionary and the inputs of a merge, and to reach a bucket that is written to.
    pub open: OpenOptions,
    /// Keep a clone to watch or cancel the build from another thread.
    pub progress: Progress,
}

impl BuildOptions {
    /// Cancelling the build ends any wait that these lead to.
    pub(crate) fn opening(&self) -> OpenOptions {
        OpenOptions { build: Some(self.progress.clone()), ..self.open.clone() }
    }

    /// A pool of its own, as a global one would not survive a fork.
    pub(super) fn thread_pool(&self) -> Result<rayon::ThreadPool> {
        crate::util::threads::pool(self.threads)
    }
}
