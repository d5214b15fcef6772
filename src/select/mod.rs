//! Chooses documents by their small fields, and counts them.
//!
//! A [`condition`] such as `year>=2020` compares a field with a value, and compares numbers as a [`decimal`]. A [`filter`] is
//! several conditions, and finds the documents that meet them all. Those are a [`subset`], which can be sampled. [`count`]
//! groups them by their values.

mod condition;
mod count;
mod decimal;
mod filter;
mod subset;

pub use count::Group;
pub use filter::{Filter, REGEX_BYTES};
pub use subset::Subset;
