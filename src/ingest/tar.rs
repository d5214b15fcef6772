//! The members of a tar file, in the order in which they are stored.

use std::cell::Cell;
use std::io::{self, Read};

use super::inputs::{Content, Member, Visit};
use super::sink::{Outcome, Sink, Stop};
use super::stream::Stream;

const TAR_HEADER_BYTES: u64 = 16 << 20;

pub(super) fn visit_members(name: &str, stream: Stream, sink: &mut Sink, visit: &mut Visit) -> Outcome {
    // The tar reader holds a member's long name and extended headers in memory, whatever size they claim.
    let allowance = Cell::new(TAR_HEADER_BYTES);
    let mut archive = tar::Archive::new(Rationed { reader: stream.into_reader(), allowance: &allowance });
    for entry in archive.entries()? {
        let mut entry = entry?;
        allowance.set(u64::MAX);
        let (kind, path) = (entry.header().entry_type(), String::from_utf8(entry.path_bytes().into_owned()));
        let path =
            path.map_err(|_| Stop::Unreadable("a member's name is not UTF-8, so it cannot be an id".to_owned()))?;
        let path = path.trim_start_matches("./");
        if kind.is_hard_link() || kind.is_symlink() {
            sink.remark(format!("warning: the links in {name} are passed over"));
        } else if kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse() {
            let mut content = Exactly { left: entry.size(), reader: &mut entry };
            if !visit(
                Member { path, name: &format!("{name}: {path}"), content: Content::Streamed(&mut content) },
                sink,
            )? {
                return Ok(());
            }
        }
        io::copy(&mut entry, &mut io::sink())?;
        allowance.set(TAR_HEADER_BYTES);
    }
    // The compression's checksum lies past the last member.
    io::copy(&mut archive.into_inner().reader.take(64 << 20), &mut io::sink())?;
    Ok(())
}

struct Rationed<'a, R> {
    reader: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.read(buffer)?;
        let left = self.allowance.get().checked_sub(len as u64);
        self.allowance
            .set(left.ok_or_else(|| io::Error::other("a member's headers are longer than the limit of 16 MiB"))?);
        Ok(len)
    }
}

/// Makes a member that ends early an error.
struct Exactly<R> {
    reader: R,
    left: u64,
}

impl<R: Read> Read for Exactly<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.read(buffer)?;
        self.left = self.left.saturating_sub(len as u64);
        if len == 0 && self.left > 0 && !buffer.is_empty() { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(len) }
    }
}
