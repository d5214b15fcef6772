//! An input's bytes, with its compression undone and its start in view.

use std::io::{self, BufReader, Cursor, Read};

use super::compress::Uncompress;

/// How much of an input its format is judged by.
const HEAD_BYTES: usize = 256 << 10;
/// Compression inside compression is undone this deep, which also ends a file that expands to itself.
const MAX_LAYERS: usize = 4;
const XZ_MEMORY: u64 = 1 << 30;

pub(super) struct Stream<'a> {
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
    pub(super) fn plain(reader: impl Read + 'a) -> Self {
        let (mut rest, mut head): (Box<dyn Read + 'a>, _) = (Box::new(reader), Vec::new());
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

    pub(super) fn decompressed(reader: impl Read + 'a) -> io::Result<Self> {
        let mut stream = Self::plain(reader);
        for _ in 0..=MAX_LAYERS {
            stream = match stream.head[..] {
                [0x1f, 0x8b, 8, ..] => Self::plain(flate2::read::MultiGzDecoder::new(stream.into_reader())),
                [0x1f, 0x9d, ..] => Self::plain(Uncompress::new(BufReader::new(stream.into_reader()))),
                [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..]
                | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, 0x45, ..] => {
                    Self::plain(bzip2::read::MultiBzDecoder::new(stream.into_reader()))
                }
                [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
                    let decoder =
                        liblzma::stream::Stream::new_stream_decoder(XZ_MEMORY, liblzma::stream::CONCATENATED)?;
                    Self::plain(liblzma::read::XzDecoder::new_stream(stream.into_reader(), decoder))
                }
                [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                    let mut decoder = zstd::Decoder::new(stream.into_reader())?;
                    // Large public dumps are made with `--long=31`.
                    decoder.window_log_max(if usize::BITS > 32 { 31 } else { 30 })?;
                    Self::plain(decoder)
                }
                _ => return Ok(stream),
            };
            stream.was_compressed = true;
        }
        Err(io::Error::other(format!("it is compressed more than {MAX_LAYERS} times over")))
    }

    pub(super) fn is_tar(&self) -> bool {
        self.head.get(257..262) == Some(b"ustar") && self.head[..257].contains(&0)
    }

    pub(super) fn into_reader(self) -> impl Read + 'a {
        Cursor::new(self.head).chain(self.rest)
    }
}
