//! JSON. [`shape`] tells from the start of a file where its records are, and [`values`] streams them from there with a
//! [`scanner`]. [`lines`] reads one record a line. Both hand each [`record`] on, which may be one of the [`lists`].
//!
//! Where records need what lies around them, [`parents`] takes them out of a value that is held whole. [`beside`] reports
//! what is left behind.

mod beside;
mod lines;
mod lists;
mod parents;
mod record;
mod scanner;
mod shape;
mod values;

pub(super) use lines::read_lines;
pub(in crate::ingest) use parents::accept_row;
pub(super) use shape::{first_names, has_lists_as_lines, may_hold_records, recognise};
pub(super) use values::read_values;
