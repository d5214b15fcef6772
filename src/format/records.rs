//! The fixed-size records of the file, all little-endian and unaligned.

use zerocopy::IntoBytes;
use zerocopy::little_endian::{U16, U32, U64};

pub(crate) const MAGIC: [u8; 8] = *b"\x89TUN\r\n\x1a\n";
/// Follows each segment, for a reader that has no directory.
pub(crate) const SEGMENT_MAGIC: [u8; 8] = *b"\x89SEG\r\n\x1a\n";
/// The version that is written.
pub(crate) const VERSION: u32 = 4;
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

    /// A set of small numbers: a sequence of its members, a sequence of those that it lacks, or a bitmap.
    pub(crate) struct SetRecord {
        pub listed: U32,
        /// 0, 1 or [`SetRecord::BITMAP`], for those three forms.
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
        /// All zeros if the column has no map. The directory keeps it apart from the rest, and only if there is one.
        pub map: MapRecord,
        /// Likewise for its pool.
        pub pool: PoolRecord,
    }

    /// A pool has the text that occurs in several places of a column. Each stored string has a list of references to it.
    pub(crate) struct PoolRecord {
        /// The width of its codewords; 8 if its text is stored as it is.
        pub bits: u8,
        /// Codewords from one checkpoint to the next.
        pub stride: U16,
        /// Empty if the pool has the phrases of the column's model.
        pub dictionary: Extent,
        pub checkpoints: Extent,
        pub codes: Extent,
        /// Where each stored string's list ends among the lists.
        pub list_ends: Extent,
        pub lists: Extent,
        /// How many bytes of text are not stored, because the pool has them already.
        pub shared_bytes: U64,
    }

    /// Where a group of references begins in its list, and how much of the string comes before it.
    pub(crate) struct GroupRecord {
        pub offset: U32,
        /// Bytes and characters: of the string's own text, and of all its text.
        pub own: [U32; 2],
        pub all: [U32; 2],
    }

    /// A map has one entry for each value of its column, which says where that value is stored, or what number it is.
    pub(crate) struct MapRecord {
        /// A [`MapKind`].
        pub kind: u8,
        /// How many of an entry's lowest bits are its tag, and in a map of spans how many of the next are the length.
        pub tag_bits: u8,
        pub len_bits: u8,
        /// For numbers, a bit for each spelling that the tags count through. For hashes, their number of digits.
        pub detail: U32,
        pub entries: ArrayRecord,
        /// How many bytes of the codes are the column's own. The rest belong to columns that share the region.
        pub code_bytes: U32,
        /// How many bytes of text are not stored, because the column has them already.
        pub shared_bytes: U64,
    }

    /// An array of numbers, packed in lines. Several arrays may share a region, and then their lines take turns.
    pub(crate) struct ArrayRecord {
        /// Added to every number.
        pub base: U64,
        /// The size of each line's own base, and the width in bits of each number's distance from that. In the
        /// [uneven](ArrayRecord::UNEVEN) form, the first is the size of each start in the index.
        pub base_bytes: u8,
        pub width: u8,
        /// Where in the region the first line begins, and how far each line is from the next.
        pub first: U16,
        pub step: U16,
        pub lines: Extent,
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

/// What the entries of a map stand for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MapKind {
    /// Each is the index of a stored value. Its tag, unless that is 0, is how far back another lies that goes before it.
    Repeats = 1,
    /// Each is a span of the stored text, which may overlap others.
    Spans = 2,
    /// Each is the value itself: a number, a boolean or `null`.
    Numbers = 3,
    /// Each leads to a stored hash, which is spelled in small or in capital hexadecimal digits.
    LowerHex = 4,
    UpperHex = 5,
    /// Each is a number that the column's template spells.
    Patterns = 6,
}

impl MapRecord {
    pub(crate) fn is_present(&self) -> bool {
        self.kind != 0
    }

    pub(crate) fn known_kind(&self) -> Option<MapKind> {
        let all = [
            MapKind::Repeats,
            MapKind::Spans,
            MapKind::Numbers,
            MapKind::LowerHex,
            MapKind::UpperHex,
            MapKind::Patterns,
        ];
        all.into_iter().find(|&kind| kind as u8 == self.kind)
    }
}

impl ArrayRecord {
    /// In place of a width: each line has its own.
    pub(crate) const UNEVEN: u8 = u8::MAX;

    pub(crate) fn is_uneven(&self) -> bool {
        self.width == Self::UNEVEN
    }
}

impl PoolRecord {
    pub(crate) fn is_present(&self) -> bool {
        self.bits != 0
    }
}

impl Header {
    pub(crate) const BYTES: usize = size_of::<Self>();

    pub(crate) fn directory(&self) -> Extent {
        let offset = self.directory_offset;
        let len = self.directory_len;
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
    pub(crate) const BITMAP: u8 = 2;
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
    /// How many bytes of its values are not stored, because its map or its pool leads to them elsewhere.
    pub(crate) fn shared_bytes(&self) -> u64 {
        self.map.shared_bytes.get().saturating_add(self.pool.shared_bytes.get())
    }

    /// The size of its own codes, which may lie among those of other columns.
    pub(crate) fn code_bytes(&self) -> u64 {
        if self.map.is_present() { self.map.code_bytes.get().into() } else { self.codes.len.get() }
    }
}
