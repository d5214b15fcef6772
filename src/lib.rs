//! A random-access compressed text store.
//!
//! Build an archive of a text collection once with a [`Builder`]; then open it as an [`Archive`] and fetch any
//! document, or any [`Passage`] of one, from a memory map, decoding only the codewords that the answer needs.
//!
//! ```
//! use tunstore::{Archive, BuildOptions, Builder, Passage};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("casks.tun");
//! let mut builder = Builder::create(&path, BuildOptions::default())?;
//! builder.add("tun", "A tun holds four hogsheads.")?;
//! builder.add("firkin", "A firkin is a quarter of a barrel.")?;
//! builder.finish()?;
//!
//! let archive = Archive::open(&path)?;
//! let mut text = Vec::new();
//! let ordinal = archive.find("firkin")?.expect("it was added");
//! archive.read_into(ordinal, &mut text)?;
//! assert_eq!(text, b"A firkin is a quarter of a barrel.");
//!
//! text.clear();
//! let field = archive.document(0)?.text()?.expect("it has a text");
//! field.passage_into(Passage::Chars(12..26), &mut text)?;
//! assert_eq!(text, b"four hogsheads");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An [`ArchiveSet`], of one archive or of several, fetches many [passages](ArchiveSet::passages) by their addresses, the
//! [text around](ArchiveSet::context) hits, and [records](ArchiveSet::get_records), each in one batch.
//!
//! With the cargo feature `remote`, a URL can stand wherever an archive's path does; `docs/storage.md` lists them.
//!
//! Every read is checked against page checksums, and no bytes make a call panic: damage is an [`Error::Damaged`].

mod codec;
mod error;
mod field;
mod format;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod index;
#[cfg(feature = "ingest")]
pub mod ingest;
mod passage;
mod read;
#[cfg(feature = "search")]
pub mod search;
#[cfg(feature = "select")]
mod select;
mod storage;
mod util;
mod write;

pub use codec::{Codec, CodecOptions, MatchFinder, PointerCode};
pub use error::{Cure, Error, Result};
pub use field::{Passage, Value};
pub use format::Kind;
pub use passage::{Address, Context, ContextOptions, Excerpt, PassageOptions};
#[cfg(feature = "split")]
pub use passage::{Chunk, Chunks, SplitOptions};
pub use read::{
    Archive, ArchiveSet, Batch, Document, Field, FieldInfo, Info, ModelInfo, Nested, Record, Scan, Sections,
    Verification,
};
#[cfg(feature = "select")]
pub use select::Subset;
pub use storage::{Access, OpenOptions};
pub use util::location::{is_url, shown};
pub use util::progress::Progress;
pub use write::{BuildOptions, Builder, OnDuplicate, Salvage, Summary, merge};

/// What the command and the Python package share with the library. It is no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::codec::number::Number;
    pub use crate::field::{Answer, FieldPath};
    pub use crate::passage::{Located, Selection, Shape, is_passage_address, names_field, parse_range, spell_address};
    pub use crate::read::{Emit, Part};
    #[cfg(feature = "select")]
    pub use crate::select::{Filter, Group, REGEX_BYTES};
    #[cfg(feature = "remote")]
    pub use crate::storage::Target;
    pub use crate::util::text::{clipped, count, count_chars, is_integer, nearest};
    #[cfg(all(feature = "ingest", feature = "select"))]
    pub use crate::write::extract;
    pub use crate::write::{Loss, Remains, Replacement, holds_archive};
}
