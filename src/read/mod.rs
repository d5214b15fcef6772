//! Reading archives.
//!
//! An [`Archive`] opens its [segments](segment) and models when they are first needed. A value of a column is decoded
//! by [`codewords`] or by [`blocks`], after its codec; [`Document`], [`Field`], [`Batch`] and [`Scan`] are the ways to ask.

mod archive;
mod batch;
mod blocks;
mod codewords;
mod document;
mod guide;
mod inspect;
mod plain;
mod scan;
mod segment;
mod set;

pub use archive::Archive;
pub use batch::Batch;
pub use document::{Document, Field, Passage};
pub use inspect::{Info, ModelInfo, Sections, Verification};
pub use scan::{Record, Scan};
pub use set::ArchiveSet;
