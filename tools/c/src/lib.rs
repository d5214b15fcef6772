//! The functions of `include/tunstore.h`, which documents them. A test checks each signature against the header.
//!
//! A pointer to one value is taken as an `Option` of a reference or of a `Box`, which has the same layout and is `None`
//! for NULL. An output that C may not have initialised is a `MaybeUninit`. The `unsafe` functions also take arrays and
//! strings, and their caller must keep to what the header says of those.

#![allow(unsafe_code, missing_docs, clippy::missing_safety_doc)]

mod pointers;
mod reader;
mod status;

use std::ffi::c_char;
use std::mem::MaybeUninit;

pub use pointers::Buffer;
use pointers::required;
pub use reader::{Batch, Reader};
pub use status::Status;
use status::{as_text, fail, guarded};

type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

// The header promises that one archive serves many threads.
const _: fn(&Reader) -> &(dyn Send + Sync) = |reader| reader;

#[unsafe(no_mangle)]
pub extern "C" fn tunstore_buffer_free(buffer: Option<&mut Buffer>) {
    if let Some(buffer) = buffer {
        buffer.free();
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn tunstore_last_error() -> *const c_char {
    status::last_message()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tunstore_open(location: *const c_char, archive: Out<Option<Box<Reader>>>) -> Status {
    // SAFETY: an array of the one location.
    unsafe { tunstore_open_many(&location, 1, archive) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tunstore_open_many(
    locations: *const *const c_char,
    count: usize,
    archive: Out<Option<Box<Reader>>>,
) -> Status {
    guarded(|| {
        let archive = required(archive, "archive")?.write(None);
        let mut paths = Vec::new();
        // SAFETY: the header asks for `count` locations.
        for &location in unsafe { pointers::array(locations, count, "locations") }? {
            // SAFETY: the header asks for a string that ends with a zero.
            paths.push(unsafe { pointers::location(location) }?);
        }
        *archive = Some(Box::new(Reader::open(&paths)?));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tunstore_close(archive: Option<Box<Reader>>) {
    guarded(|| {
        drop(archive);
        Ok(())
    });
}

#[unsafe(no_mangle)]
pub extern "C" fn tunstore_count(archive: Option<&Reader>, count: Out<u64>) -> Status {
    guarded(|| {
        required(count, "count")?.write(required(archive, "archive")?.set.len());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tunstore_field_count(archive: Option<&Reader>, count: Out<usize>) -> Status {
    guarded(|| {
        required(count, "count")?.write(required(archive, "archive")?.fields.len());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tunstore_field_name(archive: Option<&Reader>, index: usize, name: Option<&mut Buffer>) -> Status {
    guarded(|| {
        required(name, "name")?.fill(|bytes| {
            let fields = &required(archive, "archive")?.fields;
            let Some(field) = fields.get(index) else {
                let message = format!("there is no field {index}: the archive has {}", fields.len());
                return Err(fail(Status::InvalidArgument, message));
            };
            bytes.extend_from_slice(field.as_bytes());
            Ok(())
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tunstore_find(
    archive: Option<&Reader>,
    id: *const c_char,
    id_len: usize,
    ordinal: Out<u64>,
) -> Status {
    guarded(|| {
        let ordinal = required(ordinal, "ordinal")?;
        // SAFETY: the header asks for `id_len` bytes.
        let id = unsafe { pointers::id(id, id_len) }?;
        let id = as_text(id, "id")?;
        let found = required(archive, "archive")?.set.find(id)?;
        ordinal.write(found.ok_or_else(|| fail(Status::NotFound, format!("no document has the id {id:?}")))?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tunstore_id_at(archive: Option<&Reader>, ordinal: u64, id: Option<&mut Buffer>) -> Status {
    guarded(|| {
        required(id, "id")?.fill(|bytes| {
            let document = required(archive, "archive")?.set.document(ordinal)?;
            bytes.extend_from_slice(document.id()?.as_bytes());
            Ok(())
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tunstore_get(
    archive: Option<&Reader>,
    id: *const c_char,
    id_len: usize,
    field: *const c_char,
    text: Option<&mut Buffer>,
) -> Status {
    guarded(|| {
        required(text, "text")?.fill(|bytes| {
            // SAFETY: the header asks for `id_len` bytes.
            let id = unsafe { pointers::id(id, id_len) }?;
            // SAFETY: the header asks for NULL, or a string that ends with a zero.
            let field = unsafe { pointers::field(field) }?;
            required(archive, "archive")?.get(id, field, bytes)
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tunstore_get_at(
    archive: Option<&Reader>,
    ordinal: u64,
    field: *const c_char,
    text: Option<&mut Buffer>,
) -> Status {
    guarded(|| {
        required(text, "text")?.fill(|bytes| {
            // SAFETY: the header asks for NULL, or a string that ends with a zero.
            let field = unsafe { pointers::field(field) }?;
            required(archive, "archive")?.get_at(ordinal, field, bytes)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tunstore_batch_new(batch: Out<Option<Box<Batch>>>) -> Status {
    guarded(|| {
        required(batch, "batch")?.write(Some(Box::default()));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tunstore_batch_free(batch: Option<Box<Batch>>) {
    drop(batch);
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tunstore_get_many(
    archive: Option<&Reader>,
    ids: *const *const c_char,
    id_lens: *const usize,
    count: usize,
    field: *const c_char,
    batch: Option<&mut Batch>,
) -> Status {
    guarded(|| {
        let batch = required(batch, "batch")?;
        batch.clear();
        // SAFETY: the header asks for `count` ids.
        let ids = unsafe { pointers::array(ids, count, "ids") }?;
        // SAFETY: the header asks for `count` lengths.
        let id_lens = unsafe { pointers::array(id_lens, count, "id_lens") }?;
        let mut names = Vec::with_capacity(count);
        for (&id, &len) in ids.iter().zip(id_lens) {
            // SAFETY: the header asks for ids of those lengths.
            let id = unsafe { pointers::id(id, len) }?;
            names.push(as_text(id, "ids")?);
        }
        // SAFETY: the header asks for NULL, or a string that ends with a zero.
        let field = unsafe { pointers::field(field) }?;
        required(archive, "archive")?.get_many(&names, field, batch)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tunstore_get_many_at(
    archive: Option<&Reader>,
    ordinals: *const u64,
    count: usize,
    field: *const c_char,
    batch: Option<&mut Batch>,
) -> Status {
    guarded(|| {
        let batch = required(batch, "batch")?;
        batch.clear();
        // SAFETY: the header asks for `count` ordinals.
        let ordinals = unsafe { pointers::array(ordinals, count, "ordinals") }?;
        // SAFETY: the header asks for NULL, or a string that ends with a zero.
        let field = unsafe { pointers::field(field) }?;
        required(archive, "archive")?.get_many_at(ordinals, field, batch)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tunstore_ids_at(
    archive: Option<&Reader>,
    ordinals: *const u64,
    count: usize,
    batch: Option<&mut Batch>,
) -> Status {
    guarded(|| {
        let batch = required(batch, "batch")?;
        batch.clear();
        // SAFETY: the header asks for `count` ordinals.
        let ordinals = unsafe { pointers::array(ordinals, count, "ordinals") }?;
        required(archive, "archive")?.ids_at(ordinals, batch)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tunstore_batch_item(
    batch: Option<&Batch>,
    index: usize,
    data: Out<*const c_char>,
    len: Out<usize>,
) -> Status {
    guarded(|| {
        let data = required(data, "data")?.write(std::ptr::null());
        let len = required(len, "len")?.write(0);
        let item = required(batch, "batch")?.item(index)?;
        // An empty slice may point nowhere, which C's own functions do not allow.
        *data = if item.is_empty() { c"".as_ptr() } else { item.as_ptr().cast() };
        *len = item.len();
        Ok(())
    })
}
