//! The compression methods whose streams are frames, one after another. Zeros may follow a frame, as a tape or
//! `tar` writing to a pipe leaves them.

use std::io::{self, BufRead, BufReader, Read};

const XZ_MEMORY: u64 = 1 << 30;
/// A `.warc.zst` file may begin with a skippable frame of this kind, which holds the dictionary of all its frames.
const DICTIONARY_FRAME: &[u8] = b"\x5d\x2a\x4d\x18";
const MOST_DICTIONARY_BYTES: u64 = 16 << 20;
const ZSTD_FRAME: &[u8] = b"\x28\xb5\x2f\xfd";
const ZSTD_DICTIONARY: &[u8] = b"\x37\xa4\x30\xec";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    Lz4,
}

impl Method {
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        Some(match *head {
            [0x1f, 0x8b, 8, ..] => Self::Gzip,
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, 0x45, ..] => Self::Bzip2,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Self::Zstd,
            [0x04, 0x22, 0x4d, 0x18, ..] => Self::Lz4,
            // The two share their skippable frames.
            [0x50..=0x5f, 0x2a, 0x4d, 0x18, a, b, c, d, ref rest @ ..] => {
                match rest.get(u32::from_le_bytes([a, b, c, d]) as usize..) {
                    Some([0x04, 0x22, 0x4d, 0x18, ..]) => Self::Lz4,
                    _ => Self::Zstd,
                }
            }
            _ => return None,
        })
    }
}

type Input<'a> = BufReader<Box<dyn Read + 'a>>;

enum State<'a> {
    Between(Input<'a>),
    Gzip(Box<flate2::bufread::GzDecoder<Input<'a>>>),
    Bzip2(bzip2::bufread::BzDecoder<Input<'a>>),
    Xz(liblzma::bufread::XzDecoder<Input<'a>>),
    Zstd(zstd::Decoder<'static, Input<'a>>),
    Lz4(Box<lz4_flex::frame::FrameDecoder<Unending<Input<'a>>>>),
    /// It has failed to begin a frame.
    Lost,
}

struct Frames<'a> {
    method: Method,
    state: State<'a>,
}

pub(super) fn decoder<'a>(method: Method, input: impl Read + 'a) -> impl Read + 'a {
    Frames { method, state: State::Between(BufReader::with_capacity(128 << 10, Box::new(input))) }
}

/// The LZ4 decoder takes an end between two blocks for the end of the frame, unless it is an error of another kind.
struct Unending<R>(R);

impl<R: Read> Read for Unending<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if !buffer.is_empty() => Err(io::Error::other("it is cut short inside an LZ4 frame")),
            len => Ok(len),
        }
    }
}

/// Passes over zeros and skippable frames. False at the end.
fn find_frame(input: &mut Input, method: Method) -> io::Result<bool> {
    loop {
        match input.fill_buf()? {
            [] => return Ok(false),
            zeros @ [0, ..] => {
                let count = zeros.iter().take_while(|&&byte| byte == 0).count();
                input.consume(count);
            }
            [0x50..=0x5f, ..] if method == Method::Lz4 => {
                let mut header = [0; 8];
                input.read_exact(&mut header)?;
                let len = u64::from_le_bytes(header) >> 32;
                if header[1..4] != [0x2a, 0x4d, 0x18] || io::copy(&mut input.take(len), &mut io::sink())? < len {
                    return Err(io::Error::other("what follows an LZ4 frame is none"));
                }
            }
            _ => return Ok(true),
        }
    }
}

/// Passes a frame of the kind that holds a dictionary, and returns that, which may itself be compressed.
fn read_dictionary(input: &mut Input) -> io::Result<Vec<u8>> {
    let mut header = [0; 8];
    input.read_exact(&mut header)?;
    let len = u64::from_le_bytes(header) >> 32;
    let mut frame = input.take(len);
    let mut dictionary = Vec::new();
    if frame.fill_buf()?.starts_with(ZSTD_FRAME) {
        zstd::Decoder::with_buffer(&mut frame)?.take(MOST_DICTIONARY_BYTES).read_to_end(&mut dictionary)?;
    } else {
        frame.by_ref().take(MOST_DICTIONARY_BYTES).read_to_end(&mut dictionary)?;
    }
    io::copy(&mut frame, &mut io::sink())?;
    if frame.limit() > 0 { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(dictionary) }
}

fn begin_zstd(mut input: Input<'_>) -> io::Result<zstd::Decoder<'static, Input<'_>>> {
    let has_dictionary = input.fill_buf()?.starts_with(DICTIONARY_FRAME);
    let dictionary = if has_dictionary { read_dictionary(&mut input)? } else { Vec::new() };
    let mut decoder = if dictionary.starts_with(ZSTD_DICTIONARY) {
        // It reads all the frames that follow, so that the dictionary is loaded once.
        zstd::Decoder::with_dictionary(input, &dictionary)?
    } else {
        zstd::Decoder::with_buffer(input)?.single_frame()
    };
    // Large public dumps are made with `--long=31`.
    decoder.window_log_max(if usize::BITS > 32 { 31 } else { 30 })?;
    Ok(decoder)
}

impl<'a> State<'a> {
    fn begin(method: Method, input: Input<'a>) -> io::Result<Self> {
        Ok(match method {
            Method::Gzip => Self::Gzip(flate2::bufread::GzDecoder::new(input).into()),
            Method::Bzip2 => Self::Bzip2(bzip2::bufread::BzDecoder::new(input)),
            Method::Xz => {
                let stream = liblzma::stream::Stream::new_stream_decoder(XZ_MEMORY, 0)?;
                Self::Xz(liblzma::bufread::XzDecoder::new_stream(input, stream))
            }
            Method::Zstd => Self::Zstd(begin_zstd(input)?),
            Method::Lz4 => Self::Lz4(lz4_flex::frame::FrameDecoder::new(Unending(input)).into()),
        })
    }

    /// From a frame that has ended to what follows it, or from there into the next.
    fn next(self, method: Method) -> io::Result<Self> {
        Ok(Self::Between(match self {
            Self::Between(input) => return Self::begin(method, input),
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Bzip2(decoder) => decoder.into_inner(),
            Self::Xz(decoder) => decoder.into_inner(),
            Self::Zstd(decoder) => decoder.finish(),
            Self::Lz4(decoder) => decoder.into_inner().0,
            Self::Lost => return Ok(self),
        }))
    }
}

impl Read for Frames<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() {
            let len = match &mut self.state {
                State::Between(input) => match find_frame(input, self.method)? {
                    true => 0,
                    false => break,
                },
                State::Gzip(decoder) => decoder.read(buffer)?,
                State::Bzip2(decoder) => decoder.read(buffer)?,
                State::Xz(decoder) => decoder.read(buffer)?,
                State::Zstd(decoder) => decoder.read(buffer)?,
                State::Lz4(decoder) => decoder.read(buffer)?,
                State::Lost => return Err(io::Error::other("its decompressor cannot be started")),
            };
            if len > 0 {
                return Ok(len);
            }
            self.state = std::mem::replace(&mut self.state, State::Lost).next(self.method)?;
        }
        Ok(0)
    }
}
