//! Many documents at once. One fetch is a chain of waits, on memory or on a disk; a batch takes each link for many
//! documents together. Each step names all that it needs in a [`Plan`] before the next reads any of it.

use std::fmt;
use std::ops::Range;

use super::column::{BlockCache, Column, IndexStep};
use super::document::Document;
use super::segment::Segment;
use crate::codec::bits::Codewords;
use crate::codec::dictionary::Table;
use crate::field::{Answer, FieldPath, is_null};
use crate::format::Plan;
use crate::index::ids::ByOrdinal;
use crate::index::ids::entries::Cursor;
use crate::{Result, Value};

/// How many values are under way at once in memory, and how many elsewhere.
const RESIDENT_GROUP: usize = 32;
pub(super) const GROUP: usize = 1024;
/// The most bytes of codes that a group asks for. The values beyond that are long, and read ahead by themselves.
pub(super) const GROUP_BYTES: usize = 32 << 20;

/// One field of several documents, in the order asked for. Use one again and again, and a warm read allocates nothing.
#[derive(Default)]
pub struct Batch {
    text: Vec<u8>,
    entries: Vec<Entry>,
    /// The ordinals whose values lie in blocks, each with its place in the batch.
    deferred: Vec<(u64, usize)>,
    cache: BlockCache,
    /// Whether it was filled with the main text, and not with a field that was named.
    is_main_text: bool,
}

#[derive(Clone, Default)]
struct Entry {
    span: Range<usize>,
    form: Form,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Form {
    NoDocument,
    #[default]
    Absent,
    Bytes,
    Json,
    Null,
}

impl Batch {
    /// The number of texts.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The text at a place in the batch. It is empty if the field is absent or JSON's `null`.
    #[inline]
    pub fn get(&self, index: usize) -> Option<&[u8]> {
        self.entries.get(index).map(|entry| &self.text[entry.span.clone()])
    }

    /// The value at a place in the batch, if the document has the field.
    #[inline]
    pub fn value(&self, index: usize) -> Option<Value<'_>> {
        let entry = self.entries.get(index)?;
        match entry.form {
            Form::NoDocument | Form::Absent => None,
            Form::Null => Some(Value::Json("null")),
            form => Some(Value::stored(&self.text[entry.span.clone()], matches!(form, Form::Json))),
        }
    }

    /// The answer at a place in the batch. It is no part of the stable interface.
    #[doc(hidden)]
    #[inline]
    pub fn answer(&self, index: usize) -> Answer<&[u8]> {
        let Some(entry) = self.entries.get(index).filter(|entry| entry.form != Form::NoDocument) else {
            return Answer::NoDocument;
        };
        let found = (entry.form != Form::Absent).then(|| &self.text[entry.span.clone()]);
        Answer::of(found, entry.form == Form::Null, self.is_main_text.then_some(&[]))
    }

    /// Empties it. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn clear(&mut self) {
        self.text.clear();
        self.entries.clear();
        self.is_main_text = false;
    }

    /// The texts in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.entries.iter().map(|entry| &self.text[entry.span.clone()])
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Batch").field("len", &self.len()).finish()
    }
}

/// One field of one document.
#[derive(Clone, Copy)]
pub(super) struct Slot<'a> {
    pub segment: &'a Segment,
    pub position: u32,
    pub field: usize,
}

/// A value that is under way.
#[derive(Clone, Default)]
pub(super) struct Pending<'a> {
    /// Its column and its number there, if there is such a value.
    pub value: Option<(&'a Column, u32)>,
    /// Its codewords, where their page has been checked already.
    checked: Option<(&'a Table, Codewords<'a>)>,
}

/// Fills `pending` with the value at the slot of each item, and asks for what tells where their codes lie.
#[inline(always)]
pub(super) fn prefetch_spans<'a, T: Copy>(
    items: &[T],
    slot: &impl Fn(T) -> Result<Option<Slot<'a>>>,
    pending: &mut [Pending<'a>],
    plan: &mut Plan<'a>,
) -> Result<()> {
    if !plan.is_resident() {
        for Slot { segment, position, field } in items.iter().flat_map(|&item| slot(item)).flatten() {
            segment.prefetch_value(field, position, plan);
        }
        plan.submit();
    }
    for (pending, &item) in pending.iter_mut().zip(items) {
        pending.value = match slot(item)? {
            Some(Slot { segment, position, field }) => segment.value(field, position)?,
            None => None,
        };
        if let Some((column, value)) = pending.value {
            column.prefetch_span(value, plan);
        }
    }
    if !plan.is_resident() {
        plan.submit();
        for step in IndexStep::ALL {
            for (column, value) in pending.iter().filter_map(|pending| pending.value) {
                column.prefetch_index(step, value, plan)?;
            }
            plan.submit();
        }
    }
    Ok(())
}

/// The last step.
#[inline(always)]
fn prefetch_codes<'a>(pending: &mut [Pending<'a>], plan: &mut Plan<'a>) -> Result<()> {
    let mut allowance = GROUP_BYTES;
    for pending in pending {
        if let Some((column, value)) = pending.value {
            let is_quick = plan.is_resident() && column.has_bare_spans();
            pending.checked = if is_quick { column.text.prefetch_if_checked(column.span(value)?) } else { None };
            if pending.checked.is_none() {
                allowance -= column.prefetch_codes(value, allowance, plan)?;
            }
        }
    }
    plan.submit();
    Ok(())
}

impl Batch {
    /// `slot` gives `None` where a document's archive has no such field. After an error the batch is empty.
    #[inline(always)]
    pub(super) fn fill<'a>(
        &mut self,
        ordinals: &[u64],
        is_resident: bool,
        is_main_text: bool,
        slot: impl Fn(u64) -> Result<Option<Slot<'a>>>,
    ) -> Result<()> {
        self.clear();
        self.is_main_text = is_main_text;
        self.deferred.clear();
        self.cache.forget();
        // Two calls, so that each gets machine code for its own kind of plan.
        let outcome = if is_resident {
            self.read(ordinals, &mut <[Pending; RESIDENT_GROUP]>::default(), Plan::new(true), &slot)
        } else {
            self.read(ordinals, &mut vec![Pending::default(); ordinals.len().clamp(1, GROUP)], Plan::new(false), &slot)
        };
        outcome.inspect_err(|_| self.entries.clear())
    }

    /// As [`Batch::fill`], for a path that may lead into JSON. Each value is cut down before the next is decoded.
    pub(super) fn fill_by_path<'a>(
        &mut self,
        ordinals: &[u64],
        is_resident: bool,
        path: &FieldPath,
        document: impl Fn(u64) -> Result<Document<'a>>,
    ) -> Result<()> {
        self.clear();
        self.cache.forget();
        let mut plan = Plan::new(is_resident);
        let slot = |ordinal| {
            let first = document(ordinal)?.first_field(path);
            Ok(first.map(|(segment, position, field)| Slot { segment, position, field }))
        };
        let outcome = ordinals.chunks(GROUP).try_for_each(|group| {
            if !is_resident {
                let mut pending = vec![Pending::default(); group.len()];
                prefetch_spans(group, &slot, &mut pending, &mut plan)?;
                prefetch_codes(&mut pending, &mut plan)?;
            }
            for &ordinal in group {
                let start = self.text.len();
                let found = document(ordinal)?.read_path(path, &mut self.cache, &mut self.text)?;
                let entry = found.map(|is_json| self.entry(start..self.text.len(), is_json));
                self.entries.push(entry.unwrap_or_default());
            }
            Ok(())
        });
        outcome.inspect_err(|_| self.entries.clear())
    }

    /// Moves the answers apart, to leave a place for each document that was not found.
    pub(super) fn spread(&mut self, found: &[Option<u64>]) {
        let mut unmoved = self.entries.len();
        self.entries.resize(found.len(), Entry::default());
        for (place, ordinal) in found.iter().enumerate().rev() {
            unmoved -= usize::from(ordinal.is_some());
            self.entries[place] = match ordinal {
                Some(_) => self.entries[unmoved].clone(),
                None => Entry { span: 0..0, form: Form::NoDocument },
            };
        }
    }

    /// Adds an answer whose text `read` appends.
    pub(crate) fn push(&mut self, read: impl FnOnce(&mut Vec<u8>) -> Result<Answer<()>>) -> Result<()> {
        let start = self.text.len();
        let form = match read(&mut self.text)? {
            Answer::NoDocument => Form::NoDocument,
            Answer::NoField => Form::Absent,
            Answer::Null(()) => Form::Null,
            Answer::Value(()) => Form::Bytes,
        };
        self.entries.push(Entry { span: start..self.text.len(), form });
        Ok(())
    }

    /// Fills it with ids. `place` gives the index of an ordinal's archive, and the ordinal there.
    pub(super) fn fill_ids<'a>(
        &mut self,
        ordinals: &[u64],
        mut plan: Plan<'a>,
        place: impl Fn(u64) -> Result<(&'a ByOrdinal, u64)>,
    ) -> Result<()> {
        self.clear();
        let mut cursor = Cursor::default();
        let mut places = Vec::new();
        let outcome = ordinals.chunks(if plan.is_resident() { RESIDENT_GROUP } else { GROUP }).try_for_each(|group| {
            places.clear();
            group.iter().try_for_each(|&ordinal| place(ordinal).map(|place| places.push(place)))?;
            // Neighbours share their groups, and the cursor walks through those.
            let leaps = || places.chunk_by(|a, b| a.1 + 1 == b.1).flat_map(|run| run.iter().step_by(RESIDENT_GROUP));
            leaps().try_for_each(|&(ids, ordinal)| ids.prefetch_group(ordinal, &mut plan))?;
            plan.submit();
            leaps().try_for_each(|&(ids, ordinal)| ids.prefetch_entries(ordinal, &mut plan))?;
            plan.submit();
            for &(ids, ordinal) in &places {
                let start = self.text.len();
                ids.id_into(&mut cursor, ordinal, &mut self.text)?;
                self.entries.push(Entry { span: start..self.text.len(), form: Form::Bytes });
            }
            Ok(())
        });
        outcome.inspect_err(|_| self.entries.clear())
    }

    #[inline(always)]
    fn read<'a>(
        &mut self,
        ordinals: &[u64],
        pending: &mut [Pending<'a>],
        mut plan: Plan<'a>,
        slot: &impl Fn(u64) -> Result<Option<Slot<'a>>>,
    ) -> Result<()> {
        for group in ordinals.chunks(pending.len()) {
            let pending = &mut pending[..group.len()];
            prefetch_spans(group, slot, pending, &mut plan)?;
            prefetch_codes(pending, &mut plan)?;
            self.decode(group, pending)?;
            // What has been fetched may not stay for long.
            if !plan.is_resident() {
                self.decode_deferred(slot)?;
            }
        }
        self.decode_deferred(slot)
    }

    fn decode(&mut self, ordinals: &[u64], pending: &[Pending]) -> Result<()> {
        for (pending, &ordinal) in pending.iter().zip(ordinals) {
            let start = self.text.len();
            let entry = match (pending.value, pending.checked) {
                (None, _) => Entry::default(),
                (Some((column, _)), Some((table, codewords))) if table.decode(codewords, &mut self.text).is_ok() => {
                    self.entry(start..self.text.len(), column.is_json)
                }
                (Some((column, _)), _) if column.text.is_best_read_in_order() => {
                    self.deferred.push((ordinal, self.entries.len()));
                    Entry::default()
                }
                (Some((column, value)), _) => self.decode_one(column, value)?,
            };
            self.entries.push(entry);
        }
        Ok(())
    }

    fn decode_deferred<'a>(&mut self, slot: impl Fn(u64) -> Result<Option<Slot<'a>>>) -> Result<()> {
        // From the last, so that the first visit to a block decodes as far as any of the others needs.
        self.deferred.sort_unstable();
        while let Some((ordinal, place)) = self.deferred.pop() {
            if let Some(at) = slot(ordinal)?
                && let Some((column, value)) = at.segment.value(at.field, at.position)?
            {
                self.entries[place] = self.decode_one(column, value)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn decode_one(&mut self, column: &Column, value: u32) -> Result<Entry> {
        let start = self.text.len();
        column.read(value, Some(&mut self.cache), &mut self.text)?;
        Ok(self.entry(start..self.text.len(), column.is_json))
    }

    #[inline(always)]
    fn entry(&self, span: Range<usize>, is_json: bool) -> Entry {
        match is_json {
            false => Entry { span, form: Form::Bytes },
            true if is_null(&self.text[span.clone()], is_json) => Entry { span: 0..0, form: Form::Null },
            true => Entry { span, form: Form::Json },
        }
    }
}
