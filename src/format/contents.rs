//! A directory: the names, models, segments and columns of an archive or of one segment, in one run of bytes.

use zerocopy::{FromBytes, IntoBytes};

use super::limits::MAX_FIELDS;
use super::records::{ColumnRecord, IndexRecord, MapRecord, ModelRecord, Root, SegmentRecord, SetRecord};
use super::varint;

/// A column record in the file lacks the map that ends it in memory.
const COLUMN_BYTES: usize = size_of::<ColumnRecord>() - size_of::<MapRecord>();
/// Set in a column record's `is_json` in the file, if the column has a map.
const HAS_MAP: u8 = 2;
/// Follows the column records if any needs version 3. A reader of version 2 that salvages the file takes it for a malformed
/// name, and so passes over the segment rather than misread it.
const VERSION_3_MARK: [u8; 2] = [0x01, 0xff];

#[derive(Clone, PartialEq)]
pub(crate) struct Name {
    pub text: String,
    /// How many of its dots, from the first, part the keys of a path into a nested record.
    pub depth: u8,
}

#[derive(Clone, Default)]
pub(crate) struct Contents {
    pub documents: u64,
    pub text_bytes: u64,
    /// The id's, then each field's, the main text's first.
    pub names: Vec<Name>,
    pub models: Vec<ModelRecord>,
    pub segments: Vec<SegmentRecord>,
    /// Those of each segment in turn.
    pub columns: Vec<ColumnRecord>,
    pub index: IndexRecord,
}

fn take_records<T: FromBytes>(bytes: &mut &[u8], count: u64) -> Option<Vec<T>> {
    let taken = bytes.split_off(..usize::try_from(count).ok()?.checked_mul(size_of::<T>())?)?;
    taken.chunks(size_of::<T>()).map(|record| T::read_from_bytes(record).ok()).collect()
}

/// For a record as it is in the file.
fn needs_version_3(column: &ColumnRecord) -> bool {
    column.is_json & HAS_MAP != 0 || column.rows.inverted == SetRecord::BITMAP
}

/// Takes the column records, and then the map records of those that have one.
fn take_columns(bytes: &mut &[u8], count: u64) -> Option<Vec<ColumnRecord>> {
    let mut columns = Vec::new();
    for stored in take_records::<[u8; COLUMN_BYTES]>(bytes, count)? {
        let mut column = ColumnRecord::default();
        column.as_mut_bytes()[..COLUMN_BYTES].copy_from_slice(&stored);
        columns.push(column);
    }
    if columns.iter().any(needs_version_3) {
        *bytes = bytes.strip_prefix(&VERSION_3_MARK)?;
    }
    for column in columns.iter_mut().filter(|column| column.is_json & HAS_MAP != 0) {
        let (map, rest) = MapRecord::read_from_prefix(bytes).ok()?;
        map.known_kind()?;
        column.map = map;
        column.is_json &= !HAS_MAP;
        *bytes = rest;
    }
    Some(columns)
}

fn push_columns(bytes: &mut Vec<u8>, columns: &[ColumnRecord]) {
    let mut needs_mark = false;
    for mut column in columns.iter().copied() {
        if column.map.is_present() {
            column.is_json |= HAS_MAP;
        }
        needs_mark |= needs_version_3(&column);
        bytes.extend_from_slice(&column.as_bytes()[..COLUMN_BYTES]);
    }
    if needs_mark {
        bytes.extend_from_slice(&VERSION_3_MARK);
    }
    for column in columns.iter().filter(|column| column.map.is_present()) {
        bytes.extend_from_slice(column.map.as_bytes());
    }
}

/// Names to the end of `bytes`, each perhaps followed by its depth.
pub(super) fn parse_names(mut bytes: &[u8], has_depths: bool) -> Option<Vec<Name>> {
    let mut names = Vec::new();
    while !bytes.is_empty() && names.len() <= MAX_FIELDS {
        let text = std::str::from_utf8(varint::take_bytes(&mut bytes)?).ok()?.to_owned();
        let depth = if has_depths { *bytes.split_off_first()? } else { 0 };
        names.push(Name { text, depth });
    }
    (names.len() >= 2 && bytes.is_empty()).then_some(names)
}

impl Contents {
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        let (root, mut rest) = Root::read_from_prefix(bytes).ok()?;
        let models = take_records(&mut rest, root.models.get().into())?;
        let segments: Vec<SegmentRecord> = take_records(&mut rest, root.segments.get().into())?;
        let columns = take_columns(&mut rest, segments.iter().map(|segment| u64::from(segment.columns.get())).sum())?;
        let documents = root.documents.get();
        let text_bytes = root.text_bytes.get();
        Some(Self {
            documents,
            text_bytes,
            names: parse_names(rest, true)?,
            models,
            segments,
            columns,
            index: root.index,
        })
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let root = Root {
            documents: self.documents.into(),
            text_bytes: self.text_bytes.into(),
            models: (self.models.len() as u32).into(),
            segments: (self.segments.len() as u32).into(),
            index: self.index,
        };
        let mut bytes = [root.as_bytes(), self.models.as_bytes(), self.segments.as_bytes()].concat();
        push_columns(&mut bytes, &self.columns);
        for name in &self.names {
            varint::push_bytes(&mut bytes, name.text.as_bytes());
            bytes.push(name.depth);
        }
        bytes
    }
}
