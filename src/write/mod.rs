//! Building archives.
//!
//! A build takes these steps:
//!
//! 1. The [`builder`] checks each record, and its [`intake`] gathers the [`values`] of each field into segments.
//! 2. When a segment is full, [`share`] finds the text that its values have in common.
//! 3. When a window of segments is full, [`encode`] trains a model for each field, and codes the text.
//! 4. The [`ids`] are sorted and indexed.
//!
//! Steps 2 and 3 run in the [`background`] while further records come in, and everything goes to the [`output`].
//! A [`merge`](mod@merge) gives the same output finished segments. The [`options`] are for both.

mod background;
mod builder;
mod encode;
#[cfg(test)]
mod growth_tests;
mod ids;
mod intake;
mod merge;
#[cfg(feature = "ingest")]
mod old_archive;
mod options;
mod output;
mod share;
#[cfg(test)]
mod tests;
mod values;

pub use builder::Builder;
#[cfg(all(feature = "ingest", feature = "select"))]
pub use merge::extract::extract;
pub use merge::join::merge;
pub use merge::salvage::{Loss, Remains, Salvage};
pub use options::{BuildOptions, OnDuplicate};
pub use output::assembler::Summary;
pub use output::destination::holds_archive;
pub use output::replacement::Replacement;
#[cfg(feature = "ingest")]
pub(crate) use {
    ids::collect::Origin, merge::join::merge_with_table, merge::table::Table, output::replacement::is_partial,
};
