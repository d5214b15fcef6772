//! Readers that hold another to a length.

use std::cell::Cell;
use std::io::{self, Read};

/// Fails once more has been read than an allowance, which its owner renews. It bounds a parser that would hold
/// whatever it is given.
pub(in crate::ingest) struct Rationed<'a, R> {
    pub reader: R,
    pub allowance: &'a Cell<u64>,
    pub cause: fn() -> String,
}

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.read(buffer)?;
        let left = self.allowance.get().checked_sub(len as u64);
        self.allowance.set(left.ok_or_else(|| io::Error::other((self.cause)()))?);
        Ok(len)
    }
}

/// Makes it an error for a member to be shorter or longer than its container says.
pub(in crate::ingest) struct Exactly<R> {
    pub reader: R,
    pub left: u64,
}

impl<R: Read> Read for Exactly<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.read(buffer)?;
        self.left =
            self.left.checked_sub(len as u64).ok_or_else(|| io::Error::other("it is longer than its header says"))?;
        if len == 0 && self.left > 0 && !buffer.is_empty() { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(len) }
    }
}
