//! Arrow. [`values`] is the one conversion of typed columns, for Parquet too; [`scalars`] writes dates, decimals and the
//! like; [`pandas`] finds the index of a frame; and [`ipc`] reads Arrow's own files and streams.

mod ipc;
mod pandas;
mod scalars;
mod values;

pub(super) use ipc::{allowance, is_file, read_file, read_stream, recognise};
pub(super) use pandas::RangeIndex;
pub(super) use scalars::push_float;
pub(in crate::ingest) use values::{Columns, accept_batch};
pub(super) use values::{EXTENSION_KEY, Extension};
