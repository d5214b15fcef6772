//! What people fetch from a retrieval collection, in batches and by name.
//!
//! An [`address`] names a document, or by its [`fragment`] a part of one. [`batch`] fetches many passages or records at once,
//! perhaps with a [`margin`]. An [`excerpt`] is a passage with some fields of its document. [`context`] gives one of the [`rows`] with the [`neighbours`] that share its parent, as one text
//! that [`join`] makes. A [`shape`] is a request for any of those.
//! `split` cuts documents into passages for an index, and joins the `scraps`.

mod address;
mod batch;
mod context;
mod excerpt;
mod fragment;
mod join;
mod margin;
mod neighbours;
mod rows;
#[cfg(feature = "split")]
mod scraps;
mod shape;
#[cfg(feature = "split")]
mod split;

pub use address::{Address, Located, is_passage_address};
pub use batch::PassageOptions;
pub use context::Context;
pub use excerpt::Excerpt;
pub use fragment::{names_field, parse_range, spell_address};
pub use rows::ContextOptions;
pub use shape::{Selection, Shape};
#[cfg(feature = "split")]
pub use split::{Chunk, Chunks, SplitOptions};
