//! Parquet. [`groups`] reads each row group as Arrow batches, in the types that [`schema`] asks for. It gets its [`pages`]
//! within an allowance of memory, which their [`expansion`] is counted against.

pub(in crate::ingest) mod expansion;
mod groups;
mod pages;
mod schema;
#[cfg(test)]
mod tests;

pub(super) use groups::read;
