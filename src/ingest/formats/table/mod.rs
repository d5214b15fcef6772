//! TSV and CSV. [`layout`] finds the delimiter and the quoting, [`columns`] the header, and [`rows`] reads the [`cells`].

mod cells;
mod columns;
mod layout;
mod rows;

pub(super) use columns::{Columns, Rows};
pub(super) use layout::recognise;
pub(super) use rows::{column_names, read};
