//! An input's bytes, with its compression undone and its start in view.

use std::io::{self, BufReader, Cursor, Read};

use super::compress::Uncompress;
use super::frames::{self, Method};

/// How much of an input its format is judged by.
const HEAD_BYTES: usize = 256 << 10;
/// Compression inside compression is undone this deep, which also ends a file that expands to itself.
const MAX_LAYERS: usize = 4;

pub(in crate::ingest) struct Stream<'a> {
    /// The first bytes; all of them if `is_whole`.
    pub head: Vec<u8>,
    pub is_whole: bool,
    pub was_compressed: bool,
    rest: Box<dyn Read + 'a>,
}

/// Gives an error that was met while looking ahead when the reader gets there, so the records before it are not lost.
struct Failing(io::Error);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::new(self.0.kind(), self.0.to_string()))
    }
}

impl<'a> Stream<'a> {
    pub(in crate::ingest) fn plain(reader: impl Read + 'a) -> Self {
        let mut rest: Box<dyn Read + 'a> = Box::new(reader);
        let mut head = Vec::new();
        let is_whole = match rest.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut head) {
            Ok(len) => len < HEAD_BYTES,
            Err(error) => {
                rest = Box::new(Failing(error));
                false
            }
        };
        if is_whole {
            rest = Box::new(io::empty());
        }
        Self { head, is_whole, was_compressed: false, rest }
    }

    /// Only the start of an input, which `is_whole` says is all of it or not.
    pub(in crate::ingest) fn of_head(head: &[u8], is_whole: bool) -> Self {
        Self { head: head.to_vec(), is_whole, was_compressed: false, rest: Box::new(io::empty()) }
    }

    /// A hash of its first bytes.
    pub(in crate::ingest) fn fingerprint(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(&self.head[..self.head.len().min(4096)])
    }

    pub(in crate::ingest) fn decompressed(reader: impl Read + 'a) -> io::Result<Self> {
        let mut stream = Self::plain(reader);
        for _ in 0..=MAX_LAYERS {
            stream = match Method::of(&stream.head) {
                Some(method) => Self::plain(frames::decoder(method, stream.into_reader())),
                None if stream.head.starts_with(b"\x1f\x9d") => {
                    Self::plain(Uncompress::new(BufReader::new(stream.into_reader())))
                }
                None => return Ok(stream),
            };
            stream.was_compressed = true;
        }
        Err(io::Error::other(format!("it is compressed more than {MAX_LAYERS} times over")))
    }

    pub(in crate::ingest) fn into_reader(self) -> impl Read + 'a {
        Cursor::new(self.head).chain(self.rest)
    }
}
