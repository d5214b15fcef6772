//! Where an archive's bytes come from. Nothing here knows a record or a checksum.
//!
//! A [`Storage`] is one slice, from a [`map`] or from memory, or else it is [`paged`]: read from a [`source`] such as a
//! [`file`](mod@file), through a bounded [`cache`]. Either kind can be told of the ranges that are about to be read, and
//! fetches them together. [`options`] chooses the kind; [`memory`] says how much may stay resident; and a [`Buffer`]
//! holds bytes that could not be borrowed.

mod backend;
mod buffer;
mod cache;
mod file;
mod map;
mod memory;
mod options;
mod page;
mod paged;
mod source;

pub(crate) use backend::{Opener, Storage};
pub(crate) use buffer::Buffer;
pub use options::{Access, OpenOptions};
pub(crate) use page::{PAGE, SLACK};
