//! The segment that is being filled.

use rayon::ThreadPool;

use crate::format::MAX_ROWS;
use crate::index::ids::entries;
use crate::write::share::OpenColumn;
use crate::write::values::{SEGMENT_BYTES, Values};

/// A full segment stays open if sharing brings it down to this.
const ROOMY_SEGMENT_BYTES: usize = SEGMENT_BYTES / 4 * 3;

#[derive(Default)]
pub(crate) struct OpenSegment {
    /// For each field, its bytes and its JSON values.
    pub columns: Vec<[OpenColumn; 2]>,
    pub ids: entries::Encoder,
    pub rows: u32,
    /// The memory that the columns take.
    pub bytes: usize,
}

impl OpenSegment {
    #[inline]
    fn column(&mut self, field: usize, is_json: bool) -> &mut OpenColumn {
        if self.columns.len() <= field {
            self.columns.resize_with(field + 1, Default::default);
        }
        &mut self.columns[field][usize::from(is_json)]
    }

    /// Has a column use the memory of an earlier one. It must be empty.
    pub(super) fn reuse(&mut self, field: usize, is_json: bool, values: Values) {
        *self.column(field, is_json) = OpenColumn::reusing(values);
    }

    #[inline]
    pub(crate) fn push_value(&mut self, field: usize, is_json: bool, value: &[u8]) {
        let row = self.rows;
        self.bytes += self.column(field, is_json).push(row, value);
    }

    /// Returns whether the segment is now full.
    pub(crate) fn end_row(&mut self, shares: bool, pool: Option<&ThreadPool>) -> bool {
        self.rows += 1;
        let is_out_of_rows = self.rows == MAX_ROWS || self.ids.bytes() >= SEGMENT_BYTES;
        if !is_out_of_rows && self.bytes < SEGMENT_BYTES {
            return false;
        } else if shares {
            self.share_where_it_pays(pool);
        }
        is_out_of_rows || self.bytes > ROOMY_SEGMENT_BYTES
    }

    pub(crate) fn share_where_it_pays(&mut self, pool: Option<&ThreadPool>) {
        self.bytes = 0;
        for (field, kinds) in self.columns.iter_mut().enumerate() {
            for (column, is_json) in kinds.iter_mut().zip([false, true]) {
                column.share_if_it_pays(is_json, field == 0, pool);
                self.bytes += column.memory();
            }
        }
    }
}
