//! Keeps the storage ahead of a reader that goes through documents in order.

use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::format::Plan;
use crate::read::column::Column;
use crate::read::directory::Directory;
use crate::read::segment::Segment;

/// About how many bytes are asked for at a time. It doubles, so that a scan which stops early has cost little.
const FIRST_WINDOW: usize = 512 << 10;
const LARGEST_WINDOW: usize = 8 << 20;
const SEGMENTS_AHEAD: usize = 3;

/// What is read of each document.
#[derive(Clone, Copy)]
pub(super) enum Parts {
    Field(usize),
    Ids,
    All,
}

impl Parts {
    fn columns(self, segment: &Segment) -> &[Arc<Column>] {
        match self {
            Self::Field(field) => segment.columns_of(Some(field)),
            Self::Ids => &[],
            Self::All => segment.columns_of(None),
        }
    }

    fn has_ids(self) -> bool {
        !matches!(self, Self::Field(_))
    }
}

pub(super) struct ReadAhead {
    parts: Parts,
    /// The ordinals that have not been asked for.
    left: Range<u64>,
    /// When the reader comes to this one, more are asked for. It is the first of the last window.
    pub due: u64,
    window: usize,
}

impl ReadAhead {
    pub(crate) fn new(parts: Parts, ordinals: Range<u64>) -> Self {
        Self { parts, due: ordinals.start, left: ordinals, window: FIRST_WINDOW }
    }

    /// To be called before each ordinal is read.
    #[inline(always)]
    pub(super) fn reach(&mut self, directory: &Directory, ordinal: u64) {
        if ordinal >= self.due {
            self.advance(directory, ordinal);
        }
    }

    #[inline(never)]
    fn advance(&mut self, directory: &Directory, ordinal: u64) {
        while self.due <= ordinal {
            self.left.start = self.left.start.max(ordinal);
            self.due = self.left.start;
            if self.left.is_empty() || directory.storage().is_resident() {
                self.due = u64::MAX;
                return;
            }
            // The reader meets any damage itself.
            let Ok((segment, positions)) = directory.first_segment_of(&self.left) else {
                self.due = self.due.saturating_add(1024);
                return;
            };
            let _ = self.prefetch(directory, segment, positions);
        }
    }

    /// Asks for what tells where the next documents lie, so that later windows need not wait for it.
    fn prefetch_indexes<'a>(&self, directory: &'a Directory, documents: u64, plan: &mut Plan<'a>) -> Result<()> {
        let mut next = self.left.start..self.left.end.min(self.left.start.saturating_add(documents));
        for _ in 0..SEGMENTS_AHEAD {
            if next.is_empty() {
                break;
            }
            let (segment, positions) = directory.first_segment_of(&next)?;
            for column in self.parts.columns(segment) {
                column.prefetch_spans(segment.values_of(column, &positions)?, plan);
            }
            if self.parts.has_ids() {
                directory.ids()?.by_ordinal.prefetch_groups(next.start, positions.len() as u64, plan)?;
            }
            next.start += positions.len() as u64;
        }
        Ok(())
    }

    /// Asks for a window of the documents at these positions, which are the first that are left.
    fn prefetch(&mut self, directory: &Directory, segment: &Segment, mut positions: Range<u32>) -> Result<()> {
        let columns = self.parts.columns(segment);
        let has_ids = self.parts.has_ids();
        let code_bytes: usize = columns.iter().map(|column| column.code_bytes()).sum();
        let mean = code_bytes / segment.documents.max(1) as usize + if has_ids { 16 } else { 2 };
        positions.end = positions
            .end
            .min(positions.start + (self.window.min(directory.storage().prefetch_capacity()) / mean).max(1) as u32);
        let ordinals = self.left.start..self.left.start + positions.len() as u64;
        // The storage may choose to read everything, and should know before any pages come in one by one.
        let documents =
            if self.window == FIRST_WINDOW { ordinals.end - ordinals.start } else { self.left.end - ordinals.start };
        directory.storage().note_use(documents.saturating_mul(mean as u64));
        self.left.start = ordinals.end;
        self.window = LARGEST_WINDOW.min(2 * self.window);

        let mut plan = directory.plan();
        let mut wanted = Vec::new();
        for column in columns {
            let values = segment.values_of(column, &positions)?;
            if !values.is_empty() {
                column.prefetch_spans(values.clone(), &mut plan);
                wanted.push((column, values));
            }
        }
        if directory.storage().is_remote() {
            self.prefetch_indexes(
                directory,
                (4 * self.window.min(directory.storage().prefetch_capacity()) / mean) as u64,
                &mut plan,
            )?;
        }
        if has_ids {
            directory.ids()?.by_ordinal.prefetch_range(ordinals, &mut plan)?;
        }
        plan.submit();
        for (column, values) in wanted {
            column.prefetch_all_codes(values, 8 * LARGEST_WINDOW, &mut plan)?;
        }
        plan.submit();
        Ok(())
    }
}
