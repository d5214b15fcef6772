//! Status codes, and the message of each thread's last failure.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use tunstore::Error;

/// `tunstore_status` in the header, which says what each means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
#[allow(missing_docs)]
pub enum Status {
    Ok = 0,
    NotFound = 1,
    InvalidArgument = 2,
    BadPassage = 3,
    IoError = 4,
    NotAnArchive = 5,
    Unsupported = 6,
    Damaged = 7,
    Changed = 8,
    InternalError = 9,
}

/// A failure is only its status, so that the way of success carries no more than that. Its message is already stored.
pub(crate) type Outcome<T = ()> = Result<T, Status>;

thread_local! {
    static LAST_MESSAGE: RefCell<CString> = RefCell::default();
}

/// Stores the message, and returns the status.
#[cold]
pub(crate) fn fail(status: Status, message: impl ToString) -> Status {
    let message = CString::new(message.to_string().replace('\0', "\\0")).unwrap_or_default();
    // A call from a thread's destructors finds no place for a message.
    let _ = LAST_MESSAGE.try_with(|last| last.replace(message));
    status
}

/// `name` is that of the argument.
#[inline]
pub(crate) fn as_text<'a>(bytes: &'a [u8], name: &str) -> Outcome<&'a str> {
    std::str::from_utf8(bytes).map_err(|_| fail(Status::InvalidArgument, format!("the argument `{name}` is not UTF-8")))
}

pub(crate) fn last_message() -> *const c_char {
    LAST_MESSAGE.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

impl From<Error> for Status {
    #[cold]
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Io { .. } => Self::IoError,
            Error::NotAnArchive { .. } => Self::NotAnArchive,
            Error::Unsupported { .. } => Self::Unsupported,
            Error::Damaged { .. } => Self::Damaged,
            Error::Changed { .. } => Self::Changed,
            Error::NoSuchOrdinal { .. } => Self::NotFound,
            Error::Passage(_) => Self::BadPassage,
            Error::Options(_) | Error::Input { .. } => Self::InvalidArgument,
            _ => Self::InternalError,
        };
        fail(status, error)
    }
}

/// Runs the body of an exported function. A panic must not unwind into C, so it becomes a status.
#[inline(always)]
pub(crate) fn guarded(body: impl FnOnce() -> Outcome) -> Status {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => Status::Ok,
        Ok(Err(status)) => status,
        Err(_) => fail(Status::InternalError, "tunstore panicked; standard error has the details"),
    }
}
