//! The fixed-size records of the file, all little-endian and unaligned.

use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

pub(crate) const MAGIC: [u8; 8] = *b"\x89TUN\r\n\x1a\n";
pub(crate) const VERSION: u32 = 1;
/// In place of a model's number: the column holds its bytes as they are.
pub(crate) const NO_MODEL: u32 = u32::MAX;

macro_rules! records {
    ($($item:item)*) => {$(
        #[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
        #[repr(C)]
        $item
    )*};
}

records! {
    /// Where a region lies. Its page checksums follow it.
    pub(crate) struct Extent {
        pub offset: U64,
        pub len: U64,
    }

    pub(crate) struct Header {
        pub magic: [u8; 8],
        pub version: U32,
        pub reserved: [u8; 8],
        pub file_bytes: U64,
        pub root: Extent,
        /// XXH3-128 of all that follows the header.
        pub fingerprint: [u8; 16],
        pub checksum: U32,
    }

    pub(crate) struct Root {
        pub documents: U64,
        pub text_bytes: U64,
        /// The id's name, then each field's, the main text's first.
        pub names: Extent,
        pub models: Extent,
        pub segments: Extent,
        pub ids: IdsRecord,
    }

    pub(crate) struct IdsRecord {
        /// With every extent empty, the id of ordinal 0; the others count up from it.
        pub first_number: U64,
        pub entries: Extent,
        pub groups: Extent,
        pub singles: Extent,
        pub stems: Extent,
        pub runs: Extent,
        pub slots: Extent,
    }

    /// Where a group of id entries begins.
    pub(crate) struct IdGroup {
        pub first_ordinal: U64,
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
        /// The rows that are documents; the others lost to a repeated id.
        pub live: SetRecord,
        pub columns: Extent,
    }

    pub(crate) struct ColumnRecord {
        pub field: U32,
        pub model: U32,
        pub is_json: u8,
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
}

impl Header {
    pub(crate) const BYTES: usize = size_of::<Self>();

    pub(crate) fn expected_checksum(&self) -> u32 {
        crc32fast::hash(&self.as_bytes()[..Self::BYTES - 4])
    }
}

impl Extent {
    pub(crate) fn is_empty(&self) -> bool {
        self.len.get() == 0
    }

    /// The size of the checksums that follow the region.
    pub(crate) fn checksum_bytes(&self) -> u64 {
        self.len.get().div_ceil(super::PAGE as u64) * 4
    }
}

impl IdsRecord {
    pub(crate) fn extents(&self) -> [Extent; 6] {
        [self.entries, self.groups, self.singles, self.stems, self.runs, self.slots]
    }
}

impl ColumnRecord {
    /// Every region of the column, the codes last.
    pub(crate) fn extents(&self) -> [Extent; 5] {
        { *self }.extents_mut().map(|extent| *extent)
    }

    pub(crate) fn extents_mut(&mut self) -> [&mut Extent; 5] {
        [&mut self.rows.list, &mut self.not_utf8.list, &mut self.offsets, &mut self.checkpoints, &mut self.codes]
    }
}
