//! A column, and each of its values as a list of pieces.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::pool::{Pool, PooledString};
use super::shortcut::Shortcut;
use super::text::{BlockCache, StoredModel, StoredText};
use crate::Result;
use crate::codec::number::Number;
use crate::format::records::{ColumnRecord, MapKind};
use crate::format::{Kinds, Regions, Role};
use crate::index::map::{Map, Piece, Pieces};
use crate::index::sequence::Sequence;
use crate::index::set::Set;

/// Its values are numbered from 0. A row has a value in at most one of a field's columns.
pub(crate) struct Column {
    pub field: usize,
    pub is_json: bool,
    pub kinds: Kinds,
    pub rows: Set,
    pub not_utf8: Set,
    /// With a map of spans, the region has the list of edges instead; and with a map of patterns, the template.
    pub offsets: Sequence,
    pub text: StoredText,
    shortcut: OnceLock<Shortcut>,
    /// `None` if each value is stored by itself, in order.
    pub map: Option<Box<Map>>,
    /// `None` if no stored string has parts elsewhere.
    pub pool: Option<Box<Pool>>,
}

impl Column {
    pub(crate) fn new(
        regions: &mut Regions,
        record: &ColumnRecord,
        segment_rows: u32,
        model: Option<Arc<StoredModel>>,
    ) -> Result<Self> {
        let rows = Set::in_region(regions.open(record, Role::Rows)?, record.rows, segment_rows);
        let mut map = None;
        if record.map.is_present() {
            map = Some(Box::new(Map::new(regions.open(record, Role::Map)?, &record.map)?));
        }
        let mut pool = None;
        if record.pool.is_present() {
            if map.as_ref().is_some_and(|map| map.kind != MapKind::Repeats || !map.has_bare_spans()) {
                return Err(regions.open(record, Role::Lists)?.damaged("the column's map allows none"));
            }
            pool = Some(Box::new(Pool::new(regions, record, model.clone())?));
        }
        Ok(Self {
            field: record.field.get() as usize,
            is_json: record.is_json != 0,
            kinds: Kinds(record.kinds),
            not_utf8: Set::in_region(regions.open(record, Role::NotUtf8)?, record.not_utf8, rows.len()),
            rows,
            offsets: Sequence(regions.open(record, Role::Offsets)?),
            text: StoredText::new(regions, record, model)?,
            shortcut: OnceLock::new(),
            map,
            pool,
        })
    }

    #[inline(always)]
    pub(crate) fn map_kind(&self) -> Option<MapKind> {
        self.map.as_ref().map(|map| map.kind)
    }

    /// Whether each value is just the text of its span.
    #[inline(always)]
    pub(crate) fn has_bare_spans(&self) -> bool {
        self.pool.is_none() && self.map.as_ref().is_none_or(|map| map.has_bare_spans())
    }

    /// How many bytes of codes are its own and its pool's.
    pub(crate) fn code_bytes(&self) -> usize {
        self.text.code_bytes + self.pool.as_ref().map_or(0, |pool| pool.text.code_bytes)
    }

    /// A stored string, if it has references to the pool.
    #[inline(always)]
    fn pooled_string(&self, index: u32) -> Result<Option<PooledString<'_>>> {
        let Some(pool) = &self.pool else { return Ok(None) };
        let Some(list) = pool.lists.of(index)? else { return Ok(None) };
        Ok(Some(PooledString { pool, list, own_text: &self.text, own_span: self.offsets.span(index)? }))
    }

    /// A value, if it is one stored string that has references to the pool.
    #[inline]
    pub(crate) fn pooled(&self, value: u32) -> Result<Option<PooledString<'_>>> {
        if self.pool.is_some()
            && let [Piece::Stored(index)] = *self.pieces(value)?
        {
            return self.pooled_string(index);
        }
        Ok(None)
    }

    #[inline(always)]
    pub(super) fn pieces(&self, value: u32) -> Result<Pieces> {
        let Some(map) = &self.map else { return Ok(Pieces::One([Piece::Stored(value)])) };
        let pieces = map.pieces(value, map.entries.get(value)?);
        pieces.ok_or_else(|| map.entries.lines.damaged("a number has no spelling"))
    }

    /// Where a piece lies in the stored text, if it does.
    #[inline(always)]
    fn span_of(&self, piece: &Piece) -> Result<Option<Range<usize>>> {
        match piece {
            Piece::Stored(index) => self.offsets.span(*index).map(Some),
            Piece::Span(span) | Piece::Hash(span) => Ok(Some(span.clone())),
            Piece::Edge(_) | Piece::Number(_) | Piece::Pattern(_) => Ok(None),
        }
    }

    /// The span that has all of a value's own text, and whatever lies between its pieces.
    #[inline(always)]
    pub(crate) fn span(&self, value: u32) -> Result<Range<usize>> {
        if self.map.is_none() { self.offsets.span(value) } else { self.span_of_pieces(value) }
    }

    #[inline]
    fn span_of_pieces(&self, value: u32) -> Result<Range<usize>> {
        let mut whole: Option<Range<usize>> = None;
        for piece in self.pieces(value)?.iter() {
            if let Some(span) = self.span_of(piece)? {
                whole = Some(whole.map_or(span.start, |whole| whole.start.min(span.start))..span.end);
            }
        }
        Ok(whole.unwrap_or_default())
    }

    /// A value's span, if the value is just the text of that.
    #[inline(always)]
    pub(super) fn bare_span(&self, value: u32) -> Result<Option<Range<usize>>> {
        if self.map.is_none() && self.pool.is_none() {
            return self.offsets.span(value).map(Some);
        }
        match &*self.pieces(value)? {
            [Piece::Stored(index)] if self.pooled_string(*index)?.is_some() => Ok(None),
            [only @ (Piece::Stored(_) | Piece::Span(_))] => self.span_of(only),
            _ => Ok(None),
        }
    }

    /// The value, if it is stored as a number.
    #[inline]
    pub(crate) fn number(&self, value: u32) -> Result<Option<Number>> {
        if self.map_kind() == Some(MapKind::Numbers)
            && let [Piece::Number(number)] = *self.pieces(value)?
        {
            return Ok(Some(number));
        }
        Ok(None)
    }

    /// Appends a value if all that it needs is checked. Otherwise it appends nothing.
    #[inline(always)]
    pub(super) fn read_if_checked(&self, value: u32, out: &mut Vec<u8>) -> Option<()> {
        match self.shortcut.get() {
            Some(shortcut) => shortcut.read(value, &self.text.codes, out),
            None => self.read_pieces_if_checked(value, out),
        }
    }

    #[inline(never)]
    fn read_pieces_if_checked(&self, value: u32, out: &mut Vec<u8>) -> Option<()> {
        let map = self.map.as_ref().filter(|_| self.pool.is_none())?;
        let coded = self.text.loaded()?;
        let base = out.len();
        for piece in map.pieces(value, map.entries.if_checked(value)?)?.iter() {
            let span = match piece {
                Piece::Stored(index) => self.offsets.span_if_checked(*index),
                Piece::Span(span) => Some(span.clone()),
                _ => None,
            };
            if span.is_none_or(|span| coded.decode_if_checked(span, out).is_none()) {
                out.truncate(base);
                return None;
            }
        }
        Some(())
    }

    /// Appends a value that is read on its own. `out` is left as it was if there is an error.
    #[inline]
    pub(super) fn read_alone(&self, value: u32, out: &mut Vec<u8>) -> Result<()> {
        if self.map.is_none()
            && self.shortcut.get().is_none()
            && let Some(coded) = self.text.loaded()
            && let list_ends = self.pool.as_ref().map(|pool| &pool.lists.ends)
            && let Some(shortcut) =
                Shortcut::new(&self.offsets, list_ends, self.rows.len(), &self.text.codes, coded.table)
        {
            let _ = self.shortcut.set(shortcut);
        }
        if self.text.awaits_model()
            && let Some(span) = self.bare_span(value)?
        {
            return self.text.decode_first(span, out);
        }
        self.read(value, None, out)
    }

    /// Appends a value. `out` is left as it was if there is an error.
    #[inline(always)]
    pub(crate) fn read(&self, value: u32, cache: Option<&mut BlockCache>, out: &mut Vec<u8>) -> Result<()> {
        if self.map.is_none() && self.pool.is_none() {
            return self.text.decode(self.offsets.span(value)?, cache, out);
        }
        let base = out.len();
        self.read_pieces(value, cache, out).inspect_err(|_| out.truncate(base))
    }

    #[inline(always)]
    fn read_string(&self, index: u32, cache: Option<&mut BlockCache>, out: &mut Vec<u8>) -> Result<()> {
        match self.pooled_string(index)? {
            Some(string) => string.read(cache, out),
            None => self.text.decode(self.offsets.span(index)?, cache, out),
        }
    }

    #[inline(never)]
    fn read_pieces(&self, value: u32, mut cache: Option<&mut BlockCache>, out: &mut Vec<u8>) -> Result<()> {
        let Some(map) = &self.map else { return self.read_string(value, cache, out) };
        for piece in self.pieces(value)?.iter() {
            match piece {
                Piece::Stored(index) => self.read_string(*index, cache.as_deref_mut(), out)?,
                Piece::Span(span) => self.text.decode(span.clone(), cache.as_deref_mut(), out)?,
                Piece::Edge(index) => out.extend_from_slice(map.edge(*index, &self.offsets.0)?),
                Piece::Number(number) => number.print(out),
                Piece::Pattern(number) => map.template(&self.offsets.0)?.print(*number, out),
                Piece::Hash(bytes) => map.print_hash(&self.text.codes.get(bytes.clone())?, out),
            }
        }
        Ok(())
    }
}
