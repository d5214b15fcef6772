//! New archives from old ones.
//!
//! A [`join`] makes a [`selection`] of documents, perhaps around [`damage`]. It takes [copies](copy) of finished segments,
//! or [rewrites](rewrite) them. [`salvage`] makes a new index for the segments that a damaged file still has.
//! The rows of a `table` become the values that are [`added`], and a copied segment gets them as [`new_columns`].
//! To `extract` some documents is to build them anew.

mod added;
mod copy;
mod damage;
#[cfg(all(feature = "ingest", feature = "select"))]
pub(super) mod extract;
pub(super) mod join;
mod new_columns;
mod rewrite;
pub(super) mod salvage;
mod selection;
#[cfg(feature = "ingest")]
pub(super) mod table;
#[cfg(all(test, feature = "ingest"))]
mod tests;
