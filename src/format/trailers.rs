//! Finds a file's whole segments without its header or its directory, by the trailer that ends each.

use zerocopy::FromBytes;

use super::contents::Contents;
use super::limits::MAX_ROWS;
use super::records::{NO_MODEL, SEGMENT_MAGIC, Trailer};
use super::region::Region;
use crate::storage::Storage;
use crate::{Error, Result};

const TRAILER_BYTES: u64 = size_of::<Trailer>() as u64;

/// One directory for all of them. Every row counts as a document, and there is no id index.
pub(crate) fn gather(storage: &Storage) -> Result<Contents> {
    let mut all = Contents::default();
    let mut end = 0;
    for at in places(storage)? {
        match own_directory(storage, end, at) {
            Ok(Some(own)) => {
                append(&mut all, own);
                end = at + TRAILER_BYTES;
            }
            Ok(None) | Err(Error::Damaged { .. }) => {}
            Err(failure) => return Err(failure),
        }
    }
    Ok(all)
}

/// Where the magic number of a trailer occurs.
fn places(storage: &Storage) -> Result<Vec<u64>> {
    let mut places = Vec::new();
    let mut window = Vec::new();
    let mut start = 0;
    storage.for_each_piece(0, |piece| {
        window.extend_from_slice(piece);
        places.extend(memchr::memmem::find_iter(&window, &SEGMENT_MAGIC).map(|at| start + at as u64));
        let passed = window.len().saturating_sub(SEGMENT_MAGIC.len() - 1);
        window.drain(..passed);
        start += passed as u64;
    })?;
    Ok(places)
}

/// A document may hold another archive, trailers and all. A true one's directory lies straight before it, and after the
/// last segment's `end`.
fn own_directory(storage: &Storage, end: u64, at: u64) -> Result<Option<Contents>> {
    let mut bytes = Vec::new();
    storage.append_to(at..storage.len().min(at + TRAILER_BYTES), &mut bytes)?;
    let Ok(Trailer { directory, .. }) = Trailer::read_from_bytes(&bytes) else { return Ok(None) };
    if directory.offset.get() < end || directory.end() != Some(at) {
        return Ok(None);
    }
    let own = Contents::read(&Region::new(storage, directory, "directory")?)?;
    Ok(Some(own).filter(|own| matches!(own.segments[..], [only] if only.rows.get() <= MAX_ROWS)))
}

fn append(all: &mut Contents, own: Contents) {
    let mut numbers = Vec::new();
    for model in own.models {
        let known = all.models.iter().position(|other| other.data.offset == model.data.offset);
        numbers.push(known.unwrap_or(all.models.len()) as u32);
        all.models.extend(known.is_none().then_some(model));
    }
    for mut column in own.columns {
        if column.model != NO_MODEL {
            // One that names no model must not come to name another segment's.
            column.model = numbers.get(column.model.get() as usize).copied().unwrap_or(NO_MODEL - 1).into();
        }
        all.columns.push(column);
    }
    for mut segment in own.segments {
        segment.first_ordinal = all.documents.into();
        segment.live = super::records::SetRecord::full();
        all.documents += u64::from(segment.rows.get());
        all.segments.push(segment);
    }
    // Names are only ever added.
    all.names = own.names;
}
