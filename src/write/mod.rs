//! Building archives.
//!
//! A [`Builder`] gathers records into segments and [spools](spool) them. When a window of them is full, each field
//! is [sampled and modelled](models) and its [columns](mod@column) are encoded. The [`ids`] are sorted on disk, and the
//! [`assembler`] writes the directory. [`merge()`] feeds the same assembler with finished segments.

mod assembler;
mod builder;
mod column;
mod ids;
mod merge;
mod models;
mod options;
mod output;
mod sorter;
mod spool;
#[cfg(test)]
mod tests;

pub use assembler::Summary;
pub use builder::{Builder, Value};
pub use merge::merge;
pub use options::{BuildOptions, OnDuplicate};
#[cfg(feature = "ingest")]
pub(crate) use {ids::Origin, output::is_partial};
