//! Reading archives, in layers. Each uses only those above it in this list.
//!
//! | file | what it is |
//! | --- | --- |
//! | [`column`](mod@column) | one field of one segment: the only thing that turns rows into text |
//! | [`segment`] | which column has a row's value |
//! | [`directory`] | which segment has an ordinal, and which fields a path can lead to |
//! | [`text_places`] | the quick way from an ordinal to its main text |
//! | [`field`], [`record`] | one value with its passages; a document's values, and their nesting |
//! | [`document`], [`batch`], [`scan`] | the ways to ask: for one, for many, and for all in order |
//! | [`archive`], [`numbering`], [`set`], [`set_batch`], [`set_ids`] | the public calls on one file, and on several |
//! | [`parallel`] | work on all documents on all cores |
//! | [`prefetch`] | asking for parts of many documents, ahead of reads that take them one by one |
//! | [`report`] | sizes, kinds of values, and the check of every byte |
//! | `candidates` | a search's way to the codewords |
//!
//! A warm fetch reads one line of offsets and then the codewords: two cache misses, or from a cold disk two pages.

mod archive;
mod batch;
#[cfg(feature = "search")]
mod candidates;
mod column;
mod directory;
mod document;
mod field;
mod numbering;
mod parallel;
mod prefetch;
mod record;
mod report;
mod scan;
mod segment;
mod set;
mod set_batch;
mod set_ids;
mod text_places;

pub use archive::Archive;
pub use batch::Batch;
#[cfg(feature = "search")]
pub(crate) use candidates::EndOfValue;
#[cfg(feature = "search")]
pub(crate) use column::{Coded, Filter, Filters, PoolStops, Sampled};
pub use document::Document;
pub(crate) use document::lies_in;
pub use field::Field;
pub(crate) use numbering::numbering_clash;
pub use parallel::Emit;
pub use prefetch::Part;
pub use record::{Nested, Record};
pub use report::info::{FieldInfo, Info, ModelInfo, Sections};
pub use report::verify::Verification;
#[cfg(feature = "select")]
pub(crate) use scan::Judge;
pub use scan::Scan;
pub use set::ArchiveSet;
