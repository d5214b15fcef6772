//! A directory: the names, models, segments and columns of an archive or of one segment, in one run of bytes.

use zerocopy::{FromBytes, IntoBytes};

use super::limits::MAX_FIELDS;
use super::records::{ColumnRecord, IndexRecord, MapRecord, ModelRecord, PoolRecord, Root, SegmentRecord, SetRecord};
use super::region::Region;
use super::{features, varint};
use crate::Result;
use crate::util::text::clipped;

/// A column record in the file lacks the map and the pool that end it in memory.
const COLUMN_BYTES: usize = size_of::<ColumnRecord>() - size_of::<MapRecord>() - size_of::<PoolRecord>();
/// Set in a column record's `is_json` in the file, if the column has a map, and if it has a pool.
const HAS_MAP: u8 = 2;
const HAS_POOL: u8 = 4;
/// Follows the column records if any needs version 3, and no list of features does. A reader of version 2 that salvages the
/// file takes it for a malformed name, and so passes over the segment rather than misread it.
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

fn take_columns(bytes: &mut &[u8], count: u64) -> Option<Vec<ColumnRecord>> {
    let mut columns = Vec::new();
    for stored in take_records::<[u8; COLUMN_BYTES]>(bytes, count)? {
        let mut column = ColumnRecord::default();
        column.as_mut_bytes()[..COLUMN_BYTES].copy_from_slice(&stored);
        columns.push(column);
    }
    Some(columns)
}

/// Takes the map records of the columns that have one, and then the pool records.
fn take_maps_and_pools(bytes: &mut &[u8], columns: &mut [ColumnRecord]) -> Option<()> {
    for column in columns.iter_mut().filter(|column| column.is_json & HAS_MAP != 0) {
        (column.map, *bytes) = MapRecord::read_from_prefix(bytes).ok()?;
        column.map.known_kind()?;
        column.is_json &= !HAS_MAP;
    }
    for column in columns.iter_mut().filter(|column| column.is_json & HAS_POOL != 0) {
        (column.pool, *bytes) = PoolRecord::read_from_prefix(bytes).ok()?;
        column.is_json &= !HAS_POOL;
        if !column.pool.is_present() {
            return None;
        }
    }
    Some(())
}

fn push_columns(bytes: &mut Vec<u8>, columns: &[ColumnRecord]) {
    let mut needs_mark = false;
    for mut column in columns.iter().copied() {
        if column.map.is_present() {
            column.is_json |= HAS_MAP;
        }
        if column.pool.is_present() {
            column.is_json |= HAS_POOL;
        }
        needs_mark |= needs_version_3(&column);
        bytes.extend_from_slice(&column.as_bytes()[..COLUMN_BYTES]);
    }
    if !features::push(bytes, columns) && needs_mark {
        bytes.extend_from_slice(&VERSION_3_MARK);
    }
    for column in columns.iter().filter(|column| column.map.is_present()) {
        bytes.extend_from_slice(column.map.as_bytes());
    }
    for column in columns.iter().filter(|column| column.pool.is_present()) {
        bytes.extend_from_slice(column.pool.as_bytes());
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
    pub(super) fn read(region: &Region) -> Result<Self> {
        let malformed = || region.damaged("it is malformed");
        let bytes = region.to_vec()?;
        let mut rest = &bytes[..];
        let mut contents = Self::take_records(&mut rest).ok_or_else(malformed)?;
        if features::begin(rest) {
            let unknown = features::take_unknown(&mut rest).ok_or_else(malformed)?;
            if let Some(name) = unknown.first() {
                return Err(region.storage().unsupported(format!("the feature {:?}", clipped(name, 60))));
            }
        } else if contents.columns.iter().any(needs_version_3) {
            rest = rest.strip_prefix(&VERSION_3_MARK).ok_or_else(malformed)?;
        }
        take_maps_and_pools(&mut rest, &mut contents.columns).ok_or_else(malformed)?;
        contents.names = parse_names(rest, true).ok_or_else(malformed)?;
        Ok(contents)
    }

    /// Takes the part that has the same layout whatever the features.
    fn take_records(bytes: &mut &[u8]) -> Option<Self> {
        let (root, rest) = Root::read_from_prefix(bytes).ok()?;
        *bytes = rest;
        let models = take_records(bytes, root.models.get().into())?;
        let segments: Vec<SegmentRecord> = take_records(bytes, root.segments.get().into())?;
        let columns = take_columns(bytes, segments.iter().map(|segment| u64::from(segment.columns.get())).sum())?;
        let documents = root.documents.get();
        let text_bytes = root.text_bytes.get();
        Some(Self { documents, text_bytes, names: Vec::new(), models, segments, columns, index: root.index })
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
