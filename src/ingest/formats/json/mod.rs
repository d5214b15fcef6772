//! JSON. [`shape`] tells from the start of a file where its records are, and [`values`] streams them from there.

mod shape;
mod values;

pub(super) use shape::{first_names, recognise};
pub(super) use values::{read_lines, read_values};
