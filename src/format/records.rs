//! The fixed-size records of the file, all little-endian and unaligned.

use zerocopy::IntoBytes;
use zerocopy::little_endian::{U16, U32, U64};

pub(crate) const MAGIC: [u8; 8] = *b"\x89TUN\r\n\x1a\n";
/// Follows each segment, for a reader that has no directory.
pub(crate) const SEGMENT_MAGIC: [u8; 8] = *b"\x89SEG\r\n\x1a\n";
/// The version that is written.
pub(crate) const VERSION: u32 = 2;
/// In place of a model's number: the column holds its bytes as they are.
pub(crate) const NO_MODEL: u32 = u32::MAX;

macro_rules! records {
    ($($item:item)*) => {$(
        #[derive(Clone, Copy, Debug, Default)]
        #[derive(zerocopy::FromBytes, zerocopy::IntoBytes, zerocopy::Immutable, zerocopy::KnownLayout)]
        #[derive(zerocopy::Unaligned)]
        #[repr(C)]
        $item
    )*};
}

pub(super) use records;

records! {
    /// Where a region lies, and how it is cut into pages.
    pub(crate) struct Extent {
        pub offset: U64,
        pub len: U64,
        /// A hash of the region, which goes into each page's checksum.
        pub salt: U32,
        /// The bytes of the region that a whole page holds.
        pub payload: U16,
    }

    pub(crate) struct Header {
        pub magic: [u8; 8],
        pub version: U32,
        pub directory_salt: U32,
        pub directory_payload: U16,
        pub reserved: [u8; 2],
        pub file_bytes: U64,
        pub directory_offset: U64,
        pub directory_len: U64,
        /// XXH3-128 of all that follows the header.
        pub fingerprint: [u8; 16],
        pub checksum: U32,
    }

    /// Begins a directory.
    pub(crate) struct Root {
        pub documents: U64,
        pub text_bytes: U64,
        pub models: U32,
        pub segments: U32,
        pub index: IndexRecord,
    }

    /// The way from an id to its ordinal.
    pub(crate) struct IndexRecord {
        /// With no singles and no runs, the id of ordinal 0; the others count up from it.
        pub first_number: U64,
        /// How many ids lie outside the runs.
        pub singles: U64,
        pub table: Extent,
        pub order: Extent,
        pub samples: Extent,
        pub stems: Extent,
        pub runs: Extent,
        pub slots: Extent,
    }

    /// The way from a row to its id.
    pub(crate) struct IdsRecord {
        /// With no entries, the id of row 0; the others count up from it.
        pub first_number: U64,
        pub groups: Extent,
        pub entries: Extent,
    }

    /// Where a group of id entries begins.
    pub(crate) struct IdGroup {
        pub first_row: U64,
        pub offset: U64,
    }

    /// Consecutive documents whose ids are one stem and consecutive numbers.
    pub(crate) struct IdRun {
        pub first_number: U64,
        pub first_ordinal: U64,
        pub count: U64,
        /// The numbers are padded with zeros to this many digits; 1 for no padding.
        pub width: u8,
    }

    /// Follows a stem's runs, and is followed by the stem.
    pub(crate) struct StemTail {
        pub runs: U64,
        pub len: U16,
    }

    pub(crate) struct StemSlot {
        pub tag: U32,
        /// The offset of a [`StemTail`]; 0 in an empty slot.
        pub tail: U32,
    }

    pub(crate) struct ModelRecord {
        pub codec: U16,
        pub bits: u8,
        pub variant: u8,
        pub block_size: U32,
        /// The field that it was trained on.
        pub field: U32,
        pub data: Extent,
    }

    /// A set of small numbers: a sequence of its members, or of those that it lacks.
    pub(crate) struct SetRecord {
        pub listed: U32,
        pub inverted: u8,
        pub list: Extent,
    }

    pub(crate) struct SegmentRecord {
        pub first_ordinal: U64,
        pub rows: U32,
        /// How many of the directory's column records are its own.
        pub columns: U32,
        /// Which of two rows with one id is the document: see [`Repeats`].
        pub repeats: u8,
        /// The rows that are documents; the others lost to a repeated id.
        pub live: SetRecord,
        pub ids: IdsRecord,
    }

    pub(crate) struct ColumnRecord {
        pub field: U32,
        pub model: U32,
        pub is_json: u8,
        /// A bit for each kind of value that it holds; 0 if that is not known.
        pub kinds: u8,
        /// Codewords from one checkpoint to the next; 0 with a block codec.
        pub stride: U16,
        /// The rows that have a value here.
        pub rows: SetRecord,
        /// The long values that are not UTF-8.
        pub not_utf8: SetRecord,
        pub offsets: Extent,
        /// Checkpoint lines, or with a block codec its blocks.
        pub checkpoints: Extent,
        pub codes: Extent,
    }

    /// Where a block begins. One more closes the list.
    pub(crate) struct BlockRecord {
        pub text: U32,
        pub code: U32,
        /// Characters of the value that the block continues; 0 if it begins with a value.
        pub chars: U32,
    }

    /// Ends a segment, and leads to a directory of that segment alone.
    pub(crate) struct Trailer {
        pub magic: [u8; 8],
        pub directory: Extent,
    }
}

/// What a reader without the archive's directory must know of a segment, which was written before all ids were known.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Repeats {
    /// Each of its rows that has an id is a document.
    Settled = 0,
    FirstWins = 1,
    LastWins = 2,
}

impl Header {
    pub(crate) const BYTES: usize = size_of::<Self>();

    pub(crate) fn directory(&self) -> Extent {
        let (offset, len) = (self.directory_offset, self.directory_len);
        Extent { offset, len, salt: self.directory_salt, payload: self.directory_payload }
    }

    pub(crate) fn expected_checksum(&self) -> u32 {
        crc32fast::hash(&self.as_bytes()[..Self::BYTES - 4])
    }
}

impl Extent {
    pub(crate) fn is_empty(&self) -> bool {
        self.len.get() == 0
    }
}

impl SetRecord {
    pub(crate) fn full() -> Self {
        Self { inverted: 1, ..Self::default() }
    }
}

impl IndexRecord {
    pub(crate) fn extents(&self) -> [Extent; 6] {
        [self.table, self.order, self.samples, self.stems, self.runs, self.slots]
    }
}

impl ColumnRecord {
    /// Every region of the column, the codes last.
    pub(crate) fn extents(&self) -> [Extent; 5] {
        [self.rows.list, self.not_utf8.list, self.offsets, self.checkpoints, self.codes]
    }
}
