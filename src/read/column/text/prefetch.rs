//! Asks for the bytes that a span of stored text, or a passage of one, will need.

use std::ops::Range;

use super::codewords::packed_at;
use super::passage::in_bytes_or_chars;
use super::stored::{Reader, StoredText};
use crate::Result;
use crate::codec::Unit;
use crate::codec::bits::Codewords;
use crate::codec::dictionary::Table;
use crate::field::passage::{Passage, clamp, shifted};
use crate::format::Plan;
use crate::index::checkpoints::SHORT_VALUE;
use crate::storage::SLACK;
use crate::util::cpu::prefetch;

/// How many of the first cache lines of a value's codes a batch asks for. The processor follows on by itself.
const FIRST_LINES: usize = 3;
/// For a passage, so few bytes of frames are asked for whole.
const SHORT_FRAMES: usize = 8 << 10;

/// The steps for a passage. Each reads what the one before has asked for. A step that asks for nothing costs nothing.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Step {
    /// A short value is asked for whole. Of a long one: all its checkpoints if they are few, or else the last.
    First,
    /// The checkpoints near the passage, by a guess from the last.
    Near,
    /// The codes from the checkpoint before the passage to the one after it.
    Codes,
}

impl Step {
    pub(crate) const ALL: [Self; 3] = [Self::First, Self::Near, Self::Codes];
}

impl StoredText {
    /// Asks for what any read needs, wherever it lies.
    pub(crate) fn prefetch_decoder<'a>(&'a self, plan: &mut Plan<'a>) {
        self.model.iter().for_each(|model| model.prefetch(plan));
        if self.has_blocks() {
            self.block_index().prefetch_end(plan);
        }
    }

    /// Asks for what tells where a span's codes lie, if that takes a read.
    pub(crate) fn prefetch_index<'a>(
        &'a self,
        span: impl FnOnce() -> Result<Range<usize>>,
        plan: &mut Plan<'a>,
    ) -> Result<()> {
        if self.has_blocks() { self.block_index().prefetch_near(span()?.start, plan) } else { Ok(()) }
    }

    /// If a span's codewords decode alone and are checked, asks for them and returns them.
    #[inline(always)]
    pub(crate) fn prefetch_if_checked(&self, span: Range<usize>) -> Option<(&Table, Codewords<'_>)> {
        let coded = self.loaded()?;
        let codewords = coded.if_checked(span)?;
        (0..FIRST_LINES).for_each(|line| prefetch(codewords.bytes, (codewords.bytes.len() - SLACK).min(64 * line)));
        Some((coded.table, codewords))
    }

    /// Asks for the codes of a span, if they take at most `most` bytes; returns how many it asked for.
    #[inline(always)]
    pub(crate) fn prefetch_codes<'a>(&'a self, span: &Range<usize>, most: usize, plan: &mut Plan<'a>) -> Result<usize> {
        let bytes = match self.table_bits() {
            Some(bits) => packed_at(span, bits).0,
            None if self.has_frames() => span.clone(),
            None if plan.is_resident() => return Ok(0),
            None => self.block_index().codes_of(span)?,
        };
        let asked = if bytes.len() <= most { bytes.len() } else { 0 };
        plan.prefetch_lines(&self.codes, bytes.start..bytes.start + asked, FIRST_LINES);
        Ok(asked)
    }

    /// One step for a span, or for a passage of it. It asks for at most `most` bytes of codes, and returns how many.
    pub(crate) fn prefetch_passage<'a>(
        &'a self,
        step: Step,
        span: Range<usize>,
        passage: Option<&Passage>,
        most: usize,
        plan: &mut Plan<'a>,
    ) -> Result<usize> {
        let due = match passage.filter(|_| !span.is_empty()) {
            Some(passage) if self.has_frames() => self.prefetch_by_frames(step, span, passage, plan)?,
            Some(passage) => self.prefetch_checkpoints(step, span, passage, plan)?,
            None => (step == Step::First).then_some(span),
        };
        due.map_or(Ok(0), |span| self.prefetch_codes(&span, most, plan))
    }

    /// Asks for the index that a step needs. Returns a span whose codes should be asked for now, if there is one.
    fn prefetch_checkpoints<'a>(
        &'a self,
        step: Step,
        span: Range<usize>,
        passage: &Passage,
        plan: &mut Plan<'a>,
    ) -> Result<Option<Range<usize>>> {
        let at_once = |span| Ok((step == Step::First).then_some(span));
        let (unit, range) = match passage {
            Passage::Codewords(range) => return at_once(clamp(&span, range)),
            Passage::Chars(_) if span.len() <= SHORT_VALUE => return at_once(span),
            Passage::Chars(range) => (Unit::Chars, range),
            Passage::Bytes(range) => (Unit::Bytes, range),
        };
        match (self.has_codewords(), unit) {
            (true, _) if span.len() <= self.checkpoints.stride => at_once(span),
            (true, _) => self.prefetch_by_checkpoints(step, span, unit, range, plan),
            (false, Unit::Chars) if self.is_indexed_as_one => at_once(span),
            (false, _) => self.prefetch_by_blocks(step, span, unit, range, plan),
        }
    }

    fn prefetch_by_checkpoints<'a>(
        &'a self,
        step: Step,
        span: Range<usize>,
        unit: Unit,
        range: &Range<u64>,
        plan: &mut Plan<'a>,
    ) -> Result<Option<Range<usize>>> {
        let checkpoints = &self.checkpoints;
        let mut indexed = span.clone();
        let mut range = range.clone();
        if self.counts_from_start(&span) {
            if step == Step::First {
                // The count of what lies before the span takes its nearest checkpoint, and the codes from there.
                checkpoints.prefetch_first(&(span.start.saturating_sub(checkpoints.span_of_line())..span.start), plan);
                checkpoints.prefetch_first(&(0..span.end), plan);
                return Ok(Some(span.start.saturating_sub(checkpoints.stride)..span.start));
            }
            range = shifted(&range, self.coded()?.len(&(0..span.start), unit)?);
            indexed.start = 0;
        }
        match step {
            Step::First => checkpoints.prefetch_first(&indexed, plan),
            Step::Near => {
                checkpoints.prefetch_near(&indexed, unit, range.start, plan)?;
                checkpoints.prefetch_near(&indexed, unit, range.end, plan)?;
            }
            Step::Codes => {
                let (first, _) = checkpoints.seek(&indexed, unit, range.start)?;
                let (last, _) = checkpoints.seek(&indexed, unit, range.end)?;
                return Ok(Some(first..span.end.min(last + checkpoints.stride).max(first)));
            }
        }
        Ok(None)
    }

    fn prefetch_by_frames<'a>(
        &'a self,
        step: Step,
        span: Range<usize>,
        passage: &Passage,
        plan: &mut Plan<'a>,
    ) -> Result<Option<Range<usize>>> {
        let is_short = span.len() <= SHORT_FRAMES;
        if step == Step::First {
            // They take 12 bytes for a frame.
            plan.prefetch(&self.checkpoints.lines, 0..self.checkpoints.lines.len());
            return Ok(is_short.then_some(span));
        } else if is_short {
            return Ok(None);
        }
        let Reader::Frames(framed) = self.reader()? else { return Ok(None) };
        let (unit, range) = in_bytes_or_chars(passage);
        Ok(Some(if step == Step::Near { framed.lead_in(&span)? } else { framed.locate(&span, unit, range)?.0 }))
    }

    fn prefetch_by_blocks<'a>(
        &'a self,
        step: Step,
        span: Range<usize>,
        unit: Unit,
        range: &Range<u64>,
        plan: &mut Plan<'a>,
    ) -> Result<Option<Range<usize>>> {
        let index = self.block_index();
        let bytes = clamp(&span, range);
        match (step, unit) {
            (Step::First, _) => {
                for at in [bytes.start, bytes.end, span.end] {
                    index.prefetch_near(at, plan)?;
                }
                Ok(None)
            }
            (Step::Near, _) => Ok(None),
            (Step::Codes, Unit::Bytes) => Ok(Some(bytes)),
            (Step::Codes, Unit::Chars) => {
                let (first, _) = index.seek(&span, 0, range.start)?;
                let (last, _) = index.seek(&span, 0, range.end)?;
                Ok(Some(first.start..last.end))
            }
        }
    }
}
