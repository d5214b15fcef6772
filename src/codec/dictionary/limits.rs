//! How long a phrase may be.

/// The longest phrase that a table can hold: one bit each in a `u64`.
pub(crate) const MAX_PHRASE: usize = 64;
/// The longest phrase that the papers' trainers make: one vector copy.
pub(super) const CLASSIC_PHRASE: usize = 32;
