//! The bytes of an archive, as `format-spec.md` gives them. Nothing here knows a codec.
//!
//! [`records`] are the fixed-size structures. A [`Region`] is a run of bytes under page checksums, cut from a
//! [`Storage`] when reading and appended through a [`RegionWriter`] when writing.

#[cfg(target_os = "linux")]
mod huge_pages;
pub(crate) mod records;
mod region;
mod storage;
pub(crate) mod varint;
mod writer;

pub(crate) use region::{PAGE, Region, SLACK};
pub(crate) use storage::Storage;
pub(crate) use writer::RegionWriter;

/// The longest id or field name, in bytes.
pub(crate) const MAX_ID_BYTES: usize = 64 << 10;
/// The longest value of one field, which keeps every position inside a segment below 2^31.
pub(crate) const MAX_VALUE_BYTES: usize = 1 << 30;
/// The most rows in one segment.
pub(crate) const MAX_ROWS: u32 = 1 << 20;
/// The most field names in one archive.
pub(crate) const MAX_FIELDS: usize = 10_000;
