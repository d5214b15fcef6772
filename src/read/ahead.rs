//! Keeps the storage ahead of a reader that goes through documents in order.

use std::ops::Range;

use super::directory::Directory;
use super::segment::Segment;
use crate::Result;

/// About how many bytes are asked for at a time. It doubles, so that a scan which stops early has cost little.
const FIRST_WINDOW: usize = 512 << 10;
const LARGEST_WINDOW: usize = 8 << 20;

/// What is read of each document.
#[derive(Clone, Copy)]
pub(super) enum Parts {
    Field(usize),
    Ids,
    All,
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
    pub(super) fn new(parts: Parts, ordinals: Range<u64>) -> Self {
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
            let Ok((segment, positions)) = directory.stretch(&self.left) else {
                self.due = self.due.saturating_add(1024);
                return;
            };
            let _ = self.ask(directory, segment, positions);
        }
    }

    /// Asks for a window of the documents at these positions, which are the first that are left.
    fn ask(&mut self, directory: &Directory, segment: &Segment, mut positions: Range<u32>) -> Result<()> {
        let columns = match self.parts {
            Parts::Field(field) => segment.columns_of(Some(field)),
            Parts::Ids => &[],
            Parts::All => segment.columns_of(None),
        };
        let has_ids = !matches!(self.parts, Parts::Field(_));
        let code_bytes: usize = columns.iter().map(|column| column.code_bytes()).sum();
        let mean = code_bytes / segment.documents.max(1) as usize + if has_ids { 16 } else { 2 };
        positions.end = positions.end.min(positions.start + (self.window / mean).max(1) as u32);
        let ordinals = self.left.start..self.left.start + positions.len() as u64;
        // The storage may choose to read everything, and should know before any pages come in one by one.
        let documents =
            if self.window == FIRST_WINDOW { ordinals.end - ordinals.start } else { self.left.end - ordinals.start };
        directory.storage().note_use(documents.saturating_mul(mean as u64));
        self.left.start = ordinals.end;
        self.window = LARGEST_WINDOW.min(2 * self.window);

        let (mut plan, mut wanted) = (directory.plan(), Vec::new());
        for column in columns {
            let values = segment.values_of(column, &positions)?;
            if !values.is_empty() {
                column.ask_spans(values.clone(), &mut plan);
                wanted.push((column, values));
            }
        }
        if has_ids {
            directory.ids()?.by_ordinal.ask_range(ordinals, &mut plan)?;
        }
        plan.submit();
        for (column, values) in wanted {
            let span = column.span(values.start)?.start..column.span(values.end - 1)?.end;
            column.ask_codes(&span, 8 * LARGEST_WINDOW, &mut plan)?;
        }
        plan.submit();
        Ok(())
    }
}
