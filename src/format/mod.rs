//! The bytes of an archive, as `format-spec.md` gives them. Nothing here knows a codec.
//!
//! [`records`] are the fixed-size structures, and [`limits`] their bounds. A [`Region`] is a run of bytes that is cut
//! into [`pages`] with a checksum each; a [`Plan`] gathers the parts of regions that a batch is about to read; and a
//! [`writer`] appends regions. Opening reads the [`header`] and the directory's [`contents`] into a [`Layout`].
//! Without those, [`trailers`] still lead to the segments. [`kinds`] classify values, and [`varint`] codes numbers.
//! All that is peculiar to version 1 is in [`v1`], which gives it in today's records. Version 3 is version 4 without
//! its [`features`], and version 2 lacks maps too. A column has a region for each of the [`roles`]. Columns may share
//! one, which [`regions`] opens once.

mod contents;
mod features;
mod header;
mod kinds;
mod layout;
mod limits;
mod pages;
mod plan;
pub(crate) mod records;
mod region;
mod regions;
mod roles;
pub(crate) mod trailers;
mod v1;
pub(crate) mod varint;
mod writer;

pub(crate) use contents::{Contents, Name};
pub use kinds::Kind;
pub(crate) use kinds::Kinds;
pub(crate) use layout::{IdPart, Layout};
pub(crate) use limits::{MAX_FIELDS, MAX_ID_BYTES, MAX_ROWS, MAX_VALUE_BYTES, most_pooled_bytes};
pub(crate) use plan::{FEW_REMOTE_BYTES, Plan};
#[cfg(test)]
pub(crate) use region::READS;
pub(crate) use region::{Chunk, Region};
pub(crate) use regions::Regions;
pub(crate) use roles::Role;
pub(crate) use writer::RegionWriter;
