//! The one list of a column's regions. Opening, copying, counting and verifying all go by it.

use super::records::{ColumnRecord, Extent};

/// What a region is to its column.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Map,
    Rows,
    NotUtf8,
    Offsets,
    Checkpoints,
    Codes,
    PoolDictionary,
    PoolCheckpoints,
    PoolCodes,
    ListEnds,
    Lists,
}

impl Role {
    /// In the order in which they are written.
    pub(crate) const ALL: [Self; 11] = [
        Self::Map,
        Self::Rows,
        Self::NotUtf8,
        Self::Offsets,
        Self::ListEnds,
        Self::Checkpoints,
        Self::Codes,
        Self::Lists,
        Self::PoolDictionary,
        Self::PoolCheckpoints,
        Self::PoolCodes,
    ];

    /// What errors call it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Map => "map",
            Self::Rows | Self::NotUtf8 => "row set",
            Self::Offsets => "offsets",
            Self::Checkpoints => "checkpoints",
            Self::Codes => "codes",
            Self::PoolDictionary | Self::PoolCheckpoints | Self::PoolCodes => "pool",
            Self::ListEnds | Self::Lists => "references",
        }
    }
}

impl ColumnRecord {
    pub(crate) fn extent_mut(&mut self, role: Role) -> &mut Extent {
        match role {
            Role::Map => &mut self.map.entries.lines,
            Role::Rows => &mut self.rows.list,
            Role::NotUtf8 => &mut self.not_utf8.list,
            Role::Offsets => &mut self.offsets,
            Role::Checkpoints => &mut self.checkpoints,
            Role::Codes => &mut self.codes,
            Role::PoolDictionary => &mut self.pool.dictionary,
            Role::PoolCheckpoints => &mut self.pool.checkpoints,
            Role::PoolCodes => &mut self.pool.codes,
            Role::ListEnds => &mut self.pool.list_ends,
            Role::Lists => &mut self.pool.lists,
        }
    }

    pub(crate) fn extent(mut self, role: Role) -> Extent {
        *self.extent_mut(role)
    }

    /// Whether other columns of the segment may have the same region.
    pub(crate) fn shares(&self, role: Role) -> bool {
        role == Role::Map || (role == Role::Codes && self.code_bytes() != self.codes.len.get())
    }
}
