//! The features that a reader must have to read a directory's columns. A later release can add one without a new version,
//! and an earlier one can then say what it lacks.

use super::records::{ColumnRecord, MapKind};
use super::varint;

/// Begins the list. A reader of an earlier version that salvages the file takes it for a malformed name or mark, and so
/// passes over the segment rather than misread it.
const MARK: [u8; 2] = [0x01, 0xfe];

type IsUsedBy = fn(&ColumnRecord) -> bool;

const KNOWN: [(&str, IsUsedBy); 3] = [
    ("pools", |column| column.pool.is_present()),
    ("uneven-lines", |column| column.map.entries.is_uneven()),
    ("patterns", |column| column.map.known_kind() == Some(MapKind::Patterns)),
];

/// Appends the list and returns true, unless it would be empty.
pub(super) fn push(bytes: &mut Vec<u8>, columns: &[ColumnRecord]) -> bool {
    let used: Vec<_> = KNOWN.iter().filter(|(_, is_used_by)| columns.iter().any(is_used_by)).collect();
    if used.is_empty() {
        return false;
    }
    bytes.extend_from_slice(&MARK);
    varint::push(bytes, used.len() as u64);
    for (name, _) in used {
        varint::push_bytes(bytes, name.as_bytes());
    }
    true
}

/// Whether a list begins here.
pub(super) fn begin(bytes: &[u8]) -> bool {
    bytes.starts_with(&MARK)
}

/// Takes the list, and returns the names that this release does not know. `None` if it is malformed.
pub(super) fn take_unknown(bytes: &mut &[u8]) -> Option<Vec<String>> {
    *bytes = bytes.strip_prefix(&MARK)?;
    let mut unknown = Vec::new();
    for _ in 0..varint::take(bytes)? {
        let name = std::str::from_utf8(varint::take_bytes(bytes)?).ok()?;
        if !KNOWN.iter().any(|(known, _)| *known == name) {
            unknown.push(name.to_owned());
        }
    }
    Some(unknown)
}
