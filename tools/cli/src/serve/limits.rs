//! The limits on what one request may ask for about a document, and the memory that reading it takes.

use std::cell::RefCell;

use tunstore::internal::{Located, Selection, Shape};
use tunstore::{Address, Archive, ArchiveSet, Context, ContextOptions, Document, Passage};

use super::budget::{Lease, short_of_memory};
use super::failure::{Answer, Failure, bad_request, too_large};
use crate::json::{self, Dialect};

/// JSON and contexts are built in memory.
pub(super) const MAX_HELD_TEXT: u64 = 32 << 20;
const MAX_MARGIN: u64 = 100_000;
const MAX_NEIGHBOURS: u64 = 100;
const MAX_FIELDS: usize = 1000;
/// The size of contexts is known only once they are read. The first try allows this much for each.
const USUAL_CONTEXT_BYTES: u64 = 16 << 10;
/// What a row of a context takes beside its id and its text.
const ROW_BYTES: u64 = 128;
/// What a field takes beside its name, in a description of it.
const FIELD_BYTES: u64 = 2 << 10;

pub(super) fn answer_is_too_large() -> Failure {
    too_large("the answer would be larger than the limit of 32 MiB; ask for less at once")
}

pub(super) fn check(shape: &Shape) -> Answer<()> {
    if shape.margin > MAX_MARGIN {
        return Err(bad_request(format!("the margin is {}; the limit is {MAX_MARGIN}", shape.margin)));
    }
    for (side, rows) in [("before", shape.before), ("after", shape.after)] {
        if let Some(rows) = rows.filter(|&rows| rows > MAX_NEIGHBOURS) {
            return Err(bad_request(format!("{side} is {rows}; the limit is {MAX_NEIGHBOURS}")));
        }
    }
    let fields = shape.fields.len() + shape.with.len();
    if fields > MAX_FIELDS {
        return Err(bad_request(format!("{fields} fields are named; the limit is {MAX_FIELDS}")));
    }
    shape.check().map_err(bad_request)
}

/// The memory for describing an archive's fields.
pub(super) fn memory_for_names(archive: &Archive) -> u64 {
    archive.fields().iter().map(|name| FIELD_BYTES + 8 * name.len() as u64).sum()
}

/// As [`Shape::select`]. The memory that its paths take, one after another, stays charged.
pub(super) fn select<'a>(
    shape: &'a Shape,
    document: &Document<'a>,
    found: &'a Located,
    is_record: bool,
    lease: &mut Lease,
) -> Answer<Option<Selection<'a>>> {
    let mut most = 0;
    for path in found.paths(&shape.fields)?.iter().chain(&shape.with) {
        most = document.memory_to_follow(path)?.max(most);
    }
    lease.charge(most)?;
    Ok(shape.select(document, found, is_record)?)
}

/// The most bytes of text that a selection holds.
pub(super) fn text_bytes(selection: &Selection) -> tunstore::Result<u64> {
    let mut total = 0;
    for (place, (_, field)) in selection.fields.iter().enumerate() {
        let most = match selection.passage_at(place) {
            Some(Passage::Bytes(range)) => range.end.saturating_sub(range.start),
            Some(Passage::Chars(range)) => range.end.saturating_sub(range.start).saturating_mul(4),
            _ => u64::MAX,
        };
        // The length of a long field takes reads of its own, which a short passage can do without.
        total += if most <= 64 << 10 { most } else { field.len()?.min(most) };
    }
    Ok(total)
}

/// Writes a record to the answer. The size of its text is from [`text_bytes`].
pub(super) fn write_record(
    archive: &Archive,
    id: &str,
    selection: &Selection,
    text_bytes: u64,
    lease: &mut Lease,
) -> Answer<()> {
    // JSON that a browser would refuse is copied, and may grow on the way.
    let copies = if selection.fields.iter().any(|(_, field)| field.is_json()) { 3 } else { 1 };
    let block_bytes = selection.fields.iter().map(|(_, field)| field.block_size()).max().unwrap_or(0);
    lease.during(|lease| {
        lease
            .charge(copies * text_bytes + memory_for_blocks(block_bytes) + ROW_BYTES * selection.fields.len() as u64)?;
        Ok(json::write_selection(lease, archive, id, selection, Dialect::Strict)?)
    })
}

/// A block decodes only from its start. Blocks of the usual size are part of what a connection costs.
fn memory_for_blocks(block_bytes: usize) -> u64 {
    if block_bytes > 128 << 10 { block_bytes as u64 } else { 0 }
}

/// The bytes that count against [`MAX_HELD_TEXT`].
pub(super) fn size_of_context(context: &Context) -> u64 {
    (context.text.len() + context.ids.iter().map(String::len).sum::<usize>()) as u64
}

/// Reads contexts within the limit, of which `held_bytes` are taken already. They stay charged to the lease.
pub(super) fn contexts(
    set: &ArchiveSet,
    addresses: &[Address],
    mut options: ContextOptions,
    held_bytes: u64,
    lease: &mut Lease,
) -> Answer<Vec<Option<Context>>> {
    let room = MAX_HELD_TEXT.saturating_sub(held_bytes);
    options.most_bytes = room.min(USUAL_CONTEXT_BYTES * addresses.len() as u64);
    lease.charge(ROW_BYTES * (options.before + 1 + options.after) * addresses.len() as u64)?;
    loop {
        let found = lease.during(|lease| {
            // The text is held as rows and as contexts.
            lease.charge(2 * options.most_bytes)?;
            let lease = RefCell::new(lease);
            let reserve = |bytes| lease.borrow_mut().make_room(bytes).map_err(|_| tunstore::Error::Cancelled);
            Ok(set.context_reserving(addresses, &options, &reserve))
        });
        match found? {
            Err(tunstore::Error::TooLarge { .. }) if options.most_bytes < room => {
                options.most_bytes = room.min(8 * options.most_bytes);
            }
            Err(tunstore::Error::TooLarge { .. }) => return Err(answer_is_too_large()),
            Err(tunstore::Error::Cancelled) => return Err(short_of_memory()),
            outcome => {
                let contexts = outcome?;
                lease.charge(contexts.iter().flatten().map(size_of_context).sum())?;
                return Ok(contexts);
            }
        }
    }
}
