//! From C's pointers to Rust's values. Each function refuses NULL, and trusts any other pointer as the header allows.

use std::ffi::{CStr, c_char};
use std::mem::ManuallyDrop;
use std::path::Path;

use crate::status::{Outcome, Status, as_text, fail};

#[cold]
fn is_null(name: &str) -> Status {
    fail(Status::InvalidArgument, format!("the argument `{name}` is NULL"))
}

/// For an argument that the signature takes as an `Option` of a reference, which has the layout of a pointer.
#[inline(always)]
pub(crate) fn required<T>(argument: Option<T>, name: &str) -> Outcome<T> {
    argument.ok_or_else(|| is_null(name))
}

/// # Safety
/// Unless it is NULL, `items` points at `count` items that stay unchanged during the call.
#[inline(always)]
pub(crate) unsafe fn array<'a, T>(items: *const T, count: usize, name: &str) -> Outcome<&'a [T]> {
    if items.is_null() {
        return if count == 0 { Ok(&[]) } else { Err(is_null(name)) };
    }
    if count > isize::MAX as usize / size_of::<T>() {
        return Err(fail(Status::InvalidArgument, format!("the argument `{name}` cannot have a length of {count}")));
    }
    // SAFETY: the caller's promise, and the two checks above.
    Ok(unsafe { std::slice::from_raw_parts(items, count) })
}

/// # Safety
/// As for [`array`].
#[inline(always)]
pub(crate) unsafe fn id<'a>(id: *const c_char, len: usize) -> Outcome<&'a [u8]> {
    if id.is_null() {
        return Err(is_null("id"));
    }
    // SAFETY: the caller's promise.
    unsafe { array(id.cast::<u8>(), len, "id") }
}

/// # Safety
/// Unless it is NULL, `field` points at a string that ends with a zero and stays unchanged during the call.
#[inline(always)]
pub(crate) unsafe fn field<'a>(field: *const c_char) -> Outcome<Option<&'a str>> {
    if field.is_null() {
        return Ok(None);
    }
    // SAFETY: the caller's promise.
    let name = unsafe { CStr::from_ptr(field) };
    as_text(name.to_bytes(), "field").map(Some)
}

/// # Safety
/// As for [`field`].
pub(crate) unsafe fn location<'a>(location: *const c_char) -> Outcome<&'a Path> {
    if location.is_null() {
        return Err(is_null("location"));
    }
    // SAFETY: the caller's promise.
    let text = unsafe { CStr::from_ptr(location) };
    #[cfg(unix)]
    let path = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(text.to_bytes());
    #[cfg(not(unix))]
    let path = as_text(text.to_bytes(), "location")?;
    Ok(Path::new(path))
}

/// `tunstore_buffer` in the header. Either `data` is NULL, or it and `capacity` are those of a `Vec<u8>` that it owns.
#[repr(C)]
pub struct Buffer {
    data: *mut c_char,
    len: usize,
    capacity: usize,
}

/// A buffer's memory as a vector. Dropping it, in a panic too, hands the memory back to the buffer.
struct Borrowed<'a> {
    buffer: &'a mut Buffer,
    bytes: ManuallyDrop<Vec<u8>>,
}

impl Drop for Borrowed<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.buffer.capacity = self.bytes.capacity();
        self.buffer.data =
            if self.buffer.capacity == 0 { std::ptr::null_mut() } else { self.bytes.as_mut_ptr().cast() };
    }
}

impl Buffer {
    #[inline(always)]
    fn borrow_empty(&mut self) -> Borrowed<'_> {
        self.len = 0;
        let bytes = if self.data.is_null() {
            Vec::new()
        } else {
            // SAFETY: the type's invariant, which the header tells C to keep. A length of 0 claims no initialised byte.
            unsafe { Vec::from_raw_parts(self.data.cast(), 0, self.capacity) }
        };
        Borrowed { buffer: self, bytes: ManuallyDrop::new(bytes) }
    }

    /// Replaces the text with what `write` appends, and ends it with a zero.
    #[inline(always)]
    pub(crate) fn fill(&mut self, write: impl FnOnce(&mut Vec<u8>) -> Outcome) -> Outcome {
        let mut borrowed = self.borrow_empty();
        let outcome = write(&mut borrowed.bytes);
        if outcome.is_err() {
            borrowed.bytes.clear();
        }
        borrowed.buffer.len = borrowed.bytes.len();
        borrowed.bytes.push(0);
        outcome
    }

    pub(crate) fn free(&mut self) {
        let mut borrowed = self.borrow_empty();
        *borrowed.bytes = Vec::new();
    }
}
