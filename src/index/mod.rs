//! What finds things: a value's codewords in a [`sequence`] of offsets, a row's value in a [`set`], a passage's place
//! among the [`checkpoints`], and a document by its [id](ids). Each has the binary searches of [`bisect`]. Where values
//! share their text or are numbers, a [`map`] leads to them; its entries are a packed [`array`](mod@array),
//! which may be [`uneven`].
//! A string that has parts in a pool has a list of [`references`].

pub(crate) mod array;
pub(crate) mod bisect;
pub(crate) mod checkpoints;
pub(crate) mod ids;
pub(crate) mod map;
mod ranked_bits;
pub(crate) mod references;
pub(crate) mod sequence;
pub(crate) mod set;
pub(crate) mod uneven;
