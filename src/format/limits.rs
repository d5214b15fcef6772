//! The bounds that the format sets.

/// The longest id or field name, in bytes.
pub(crate) const MAX_ID_BYTES: usize = 64 << 10;
/// The longest value of one field, which keeps every position inside a segment below 2^31.
pub(crate) const MAX_VALUE_BYTES: usize = 1 << 30;
/// The most rows in one segment.
pub(crate) const MAX_ROWS: u32 = 1 << 20;
/// The most field names in one archive.
pub(crate) const MAX_FIELDS: usize = 10_000;

/// The most text that one string may take from a pool whose codes have so many bytes. Without a bound, a few references
/// in a small file could ask for a gigabyte.
pub(crate) fn most_pooled_bytes(code_bytes: usize) -> usize {
    code_bytes.saturating_mul(512).saturating_add(64 << 10)
}
