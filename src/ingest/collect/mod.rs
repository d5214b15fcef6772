//! From events to an archive, on one thread and in the order of the input.
//!
//! The [`collector`] gives each record its id and its main text, and hands it to the [`target`]: a builder, a merge's table,
//! or the [`preview`] of a dry run. The [`report`] says what was chosen and counts all that was not stored. At the end, the [`audit`]
//! says whether the chosen fields fitted the records that followed.

mod audit;
mod collector;
mod preview;
mod report;
mod target;

pub(super) use collector::Collector;
pub use preview::Preview;
pub(super) use target::Target;
