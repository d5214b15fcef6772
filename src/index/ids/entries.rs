//! From ordinal to id: ids and runs in the order of their documents, front-coded in small groups.

use super::run::{Numbered, push_number};
use crate::Result;
use crate::format::records::IdGroup;
use crate::format::{Region, varint};
use crate::index::partition_point;
use crate::text::common_prefix;

/// The entries of a group. Its first shares nothing with the one before.
pub(crate) const PER_GROUP: usize = 32;

/// Appends the entry for `count` ids from `id`, after the entry that began with `previous`.
pub(crate) fn push(out: &mut Vec<u8>, previous: &[u8], id: &[u8], count: u64) {
    let shared = common_prefix(previous, id);
    varint::push(out, (shared as u64) << 1 | u64::from(count > 1));
    varint::push_bytes(out, &id[shared..]);
    if count > 1 {
        varint::push(out, count);
    }
}

pub(crate) struct Entries {
    pub(super) bytes: Region,
    pub(super) groups: Region,
    pub(super) first_number: Option<u64>,
}

/// Remembers its place, so that ascending ordinals cost one entry each.
#[derive(Default)]
pub(crate) struct Cursor<'a> {
    /// The first id of the current entry, and the ordinals that the entry covers.
    id: Vec<u8>,
    ordinals: std::ops::Range<u64>,
    /// The rest of its group.
    rest: &'a [u8],
}

impl Entries {
    /// The id of an ordinal that is below the number of documents.
    pub(crate) fn get<'a>(&'a self, cursor: &mut Cursor<'a>, ordinal: u64) -> Result<String> {
        if let Some(first) = self.first_number {
            return Ok((first + ordinal).to_string());
        }
        if ordinal < cursor.ordinals.start
            || ordinal > cursor.ordinals.end
            || (ordinal == cursor.ordinals.end && cursor.rest.is_empty())
        {
            *cursor = self.group_of(ordinal)?;
        }
        cursor.id_at(ordinal).ok_or_else(|| {
            *cursor = Cursor::default();
            self.bytes.damaged("an entry is malformed")
        })
    }

    fn group_of(&self, ordinal: u64) -> Result<Cursor<'_>> {
        let (count, group) = (self.groups.count::<IdGroup>(), |index| self.groups.record::<IdGroup>(index));
        let after = partition_point(0..count, |index| Ok(group(index)?.first_ordinal.get() <= ordinal))?;
        let found = group(after.wrapping_sub(1))?;
        let end = if after < count { group(after)?.offset.get() as usize } else { self.bytes.len() };
        let first = found.first_ordinal.get();
        Ok(Cursor { id: Vec::new(), ordinals: first..first, rest: self.bytes.get(found.offset.get() as usize..end)? })
    }
}

impl Cursor<'_> {
    fn id_at(&mut self, ordinal: u64) -> Option<String> {
        while ordinal >= self.ordinals.end {
            let head = varint::take(&mut self.rest)?;
            self.id.truncate((head >> 1) as usize);
            self.id.extend_from_slice(varint::take_bytes(&mut self.rest)?);
            let count = if head & 1 == 1 { varint::take(&mut self.rest)? } else { 1 };
            self.ordinals = self.ordinals.end..self.ordinals.end.checked_add(count)?;
        }
        let id = match ordinal.checked_sub(self.ordinals.start)? {
            0 => self.id.clone(),
            step => {
                let first = Numbered::of(&self.id)?;
                let mut id = Vec::with_capacity(self.id.len() + 8);
                id.extend_from_slice(first.stem);
                push_number(&mut id, first.number.checked_add(step)?, first.width());
                id
            }
        };
        String::from_utf8(id).ok()
    }
}
