//! A column: some rows' values of one field in one segment. It is the only thing that turns rows into text.
//!
//! A [`value`] is a list of pieces, most of which are spans of the column's stored [`text`]. A [`passage`] and the steps
//! of a [`prefetch`] start from the same list. A stored string may have parts in the column's [`pool`].
//! A column with no map has a [`shortcut`] for the values that are one piece, with [`hints`]. A search decodes only
//! its `candidates`.

#[cfg(feature = "search")]
mod candidates;
mod hints;
mod passage;
mod pool;
mod prefetch;
mod shortcut;
mod text;
mod value;

pub(super) use prefetch::IndexStep;
pub(super) use text::{BlockCache, Step, StoredModel, codec_of};
pub(super) use value::Column;
#[cfg(feature = "search")]
pub(crate) use {
    candidates::{Filters, PoolStops},
    text::{Coded, Filter, Sampled},
};
