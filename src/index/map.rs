//! The map in front of a column: for each of its values, the pieces that it is made of.

use std::ops::{Deref, Range};
use std::sync::OnceLock;

use super::array::Array;
use crate::Result;
use crate::codec::hex;
use crate::codec::number::{Number, Spellings};
use crate::codec::pattern::{MAX_PATTERN_BYTES, Template};
use crate::format::records::{MapKind, MapRecord};
use crate::format::{Region, varint};
use crate::util::lazy::get_or_try;
use crate::util::strings::Strings;

/// The most digits in a hash, and the most bytes in a column's list of edges.
pub(crate) const MAX_HASH_DIGITS: usize = 256;
const MAX_EDGES_BYTES: usize = 64 << 10;

/// A part of a value. Naming one takes no read beyond the map's entry.
pub(crate) enum Piece {
    /// The stored string with this index. The column's offsets have its span.
    Stored(u32),
    /// A span of the stored text.
    Span(Range<usize>),
    /// White space: the string with this index in the column's list of edges.
    Edge(usize),
    Number(Number),
    /// The hash in these bytes of the codes.
    Hash(Range<usize>),
    /// What the column's template makes of this number.
    Pattern(u64),
}

/// The pieces of a value, in order.
pub(crate) enum Pieces {
    One([Piece; 1]),
    /// A head and a tail.
    Two([Piece; 2]),
    /// A span between its edges.
    Three([Piece; 3]),
}

impl Deref for Pieces {
    type Target = [Piece];

    #[inline(always)]
    fn deref(&self) -> &[Piece] {
        match self {
            Self::One(pieces) => pieces,
            Self::Two(pieces) => pieces,
            Self::Three(pieces) => pieces,
        }
    }
}

pub(crate) struct Map {
    pub entries: Array,
    pub kind: MapKind,
    tag_bits: u32,
    len_bits: u32,
    detail: u32,
    /// What goes before the text and what goes after it, for edge 1, then for edge 2, and so on.
    edges: OnceLock<Strings>,
    template: OnceLock<Template>,
}

/// The entry of a span.
pub(crate) fn span_entry(span: &Range<u32>, edge: u32, record: &MapRecord) -> u64 {
    let start_and_len = u64::from(span.start) << record.len_bits | span.len() as u64;
    start_and_len << record.tag_bits | u64::from(edge)
}

pub(crate) fn encode_edges(edges: &Strings) -> Vec<u8> {
    let mut bytes = Vec::new();
    for space in edges.iter() {
        varint::push_bytes(&mut bytes, space);
    }
    bytes
}

fn decode_edges(list: &Region) -> Result<Strings> {
    let malformed = || list.damaged("the list of edges is malformed");
    if list.len() > MAX_EDGES_BYTES {
        return Err(malformed());
    }
    let bytes = list.to_vec()?;
    let mut rest = &bytes[..];
    let mut edges = Strings::default();
    while !rest.is_empty() {
        edges.push(varint::take_bytes(&mut rest).ok_or_else(malformed)?);
    }
    Ok(edges)
}

impl Map {
    pub(crate) fn new(lines: Region, record: &MapRecord) -> Result<Self> {
        let is_hex = matches!(record.known_kind(), Some(MapKind::LowerHex | MapKind::UpperHex));
        let fits = record.tag_bits <= 8
            && record.len_bits <= 31
            && (!is_hex || record.detail.get() as usize <= MAX_HASH_DIGITS);
        let kind = record.known_kind().filter(|_| fits).ok_or_else(|| lines.damaged("its record is malformed"))?;
        Ok(Self {
            entries: Array::new(lines, &record.entries)?,
            kind,
            tag_bits: record.tag_bits.into(),
            len_bits: record.len_bits.into(),
            detail: record.detail.get(),
            edges: OnceLock::new(),
            template: OnceLock::new(),
        })
    }

    /// Whether each value is just the text of a span: no number, no hash, and without an edge or a head.
    #[inline(always)]
    pub(crate) fn has_bare_spans(&self) -> bool {
        matches!(self.kind, MapKind::Repeats | MapKind::Spans) && self.tag_bits == 0
    }

    /// A number that two values have in common only if they are the same. Repeats that are stored once share it.
    #[inline(always)]
    pub(crate) fn identity(&self, value: u32, entry: u64) -> u64 {
        match self.kind {
            MapKind::LowerHex | MapKind::UpperHex => value.wrapping_sub(entry as u32).into(),
            _ => entry,
        }
    }

    /// Appends the digits of a hash.
    pub(crate) fn print_hash(&self, packed: &[u8], out: &mut Vec<u8>) {
        let alphabet = if self.kind == MapKind::UpperHex { hex::UPPER } else { hex::LOWER };
        hex::unpack(packed, self.detail as usize, alphabet, out);
    }

    /// What a value's entry says. `None` if it is a number that has no spelling.
    #[inline(always)]
    pub(crate) fn pieces(&self, value: u32, entry: u64) -> Option<Pieces> {
        let tag = (entry & ((1 << self.tag_bits) - 1)) as usize;
        let untagged = entry >> self.tag_bits;
        let only = match self.kind {
            MapKind::Repeats if tag == 0 => Piece::Stored(untagged as u32),
            MapKind::Repeats => {
                let tail = untagged as u32;
                return Some(Pieces::Two([Piece::Stored(tail.wrapping_sub(tag as u32)), Piece::Stored(tail)]));
            }
            MapKind::Spans => {
                let start = (untagged >> self.len_bits) as usize & i32::MAX as usize;
                let len = (untagged & ((1 << self.len_bits) - 1)) as usize;
                let span = Piece::Span(start..start + len);
                if tag > 0 {
                    return Some(Pieces::Three([Piece::Edge(2 * tag - 2), span, Piece::Edge(2 * tag - 1)]));
                }
                span
            }
            MapKind::Numbers => Piece::Number(Spellings(self.detail).number(tag, entry as i64 >> self.tag_bits)?),
            MapKind::Patterns => Piece::Pattern(untagged),
            MapKind::LowerHex | MapKind::UpperHex => {
                let len = (self.detail as usize).div_ceil(2);
                let start = (value.wrapping_sub(entry as u32) as usize).saturating_mul(len);
                Piece::Hash(start..start.saturating_add(len))
            }
        };
        Some(Pieces::One([only]))
    }

    /// What spells a [`Piece::Pattern`]. `stored` is the column's region of offsets.
    pub(crate) fn template(&self, stored: &Region) -> Result<&Template> {
        get_or_try(&self.template, || {
            let bytes = stored.get(0..stored.len().min(2 * MAX_PATTERN_BYTES + 1))?;
            Template::from_bytes(&bytes).ok_or_else(|| stored.damaged("the template is malformed"))
        })
    }

    /// The text of a [`Piece::Edge`]. `list` is the column's region of offsets.
    pub(crate) fn edge(&self, index: usize, list: &Region) -> Result<&[u8]> {
        let edges = get_or_try(&self.edges, || decode_edges(list))?;
        if index >= edges.len() {
            return Err(list.damaged("a value's edge is not in the list"));
        }
        Ok(edges.get(index))
    }
}
