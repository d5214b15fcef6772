//! Documents in order: one [`field`] of each, or whole [`records`].
//!
//! The storage is kept ahead by [`read_ahead`], and each shared block is decoded once. Short values are decoded in
//! [`bulk`], and [`sparse`] columns are asked only about the rows that they have. To `judge` a field is to scan it
//! without decoding any value twice.

mod bulk;
mod field;
#[cfg(feature = "select")]
mod judge;
mod read_ahead;
mod records;
mod sparse;

pub use field::Scan;
pub(super) use field::Stretch;
#[cfg(feature = "select")]
pub(crate) use judge::Judge;
pub(super) use records::{Records, ids};
