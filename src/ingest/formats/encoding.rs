//! Turns the text of a record format into UTF-8.
//!
//! Bytes that the encoding cannot explain come out as `0xFF`, which is not UTF-8: the record that holds them then
//! fails, and no other.

use std::cell::Cell;
use std::io::{self, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::ingest::stream::Stream;

/// How much is read at once, and how much after the first byte that is not ASCII a guess rests on.
const CHUNK: usize = 64 << 10;

enum State {
    /// Only ASCII so far, which reads the same in every code page.
    Undecided,
    Utf8,
    Decoding(Decoder),
}

pub(super) struct Decoded<'a, R> {
    input: R,
    state: State,
    output: Vec<u8>,
    taken: usize,
    is_finished: bool,
    /// Set when a guess other than UTF-8 is made.
    guess: &'a Cell<Option<&'static Encoding>>,
}

/// UTF-16 without a byte-order mark shows in the zero bytes of its ASCII.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let pairs = &head.as_chunks::<2>().0[..(head.len() / 2).min(256)];
    let zeros = [0, 1].map(|side| pairs.iter().filter(|pair| pair[side] == 0 && pair[1 - side] != 0).count());
    [(UTF_16BE, 0), (UTF_16LE, 1)]
        .into_iter()
        .find(|&(_, side)| zeros[side] > pairs.len() / 8 + 4 * zeros[1 - side])
        .map(|found| found.0)
}

/// `text` begins with the line that holds the first byte that is not ASCII.
fn guess_encoding(text: &[u8], is_last: bool) -> &'static Encoding {
    let (mut sound, mut broken) = (0, 0);
    for chunk in text.utf8_chunks() {
        sound += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        broken += usize::from(!chunk.invalid().is_empty());
    }
    if sound >= broken {
        return UTF_8;
    }
    // A few accents inside Latin words are too little for the detector to tell the Latin code pages apart.
    let is_sparse = !text.windows(3).any(|three| three.iter().all(|byte| !byte.is_ascii()));
    if broken < 16 && is_sparse {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(text, is_last);
    detector.guess(None, Utf8Detection::Deny)
}

/// The stream as UTF-8, without any byte-order mark.
pub(in crate::ingest) fn decode<'a>(
    mut stream: Stream<'a>,
    given: Option<&'static Encoding>,
    guess: &'a Cell<Option<&'static Encoding>>,
) -> Stream<'a> {
    let marked = Encoding::for_bom(&stream.head).map(|(encoding, len)| {
        stream.head.drain(..len);
        encoding
    });
    let known =
        marked.or(given).or_else(|| unmarked_utf16(&stream.head).inspect(|&encoding| guess.set(Some(encoding))));
    if known == Some(UTF_8) {
        return stream;
    }
    let state = known.map_or(State::Undecided, |encoding| State::Decoding(encoding.new_decoder_without_bom_handling()));
    Stream::plain(Decoded {
        input: stream.into_reader(),
        state,
        output: Vec::new(),
        taken: 0,
        is_finished: false,
        guess,
    })
}

impl<R: Read> Decoded<'_, R> {
    fn refill(&mut self) -> io::Result<()> {
        self.output.resize(CHUNK, 0);
        self.taken = CHUNK;
        let len = self.input.read(&mut self.output)?;
        self.output.truncate(len);
        (self.taken, self.is_finished) = (0, len == 0);
        if matches!(self.state, State::Undecided) && !self.output.is_ascii() {
            // An error here comes again at the next read.
            let more = self.input.by_ref().take(CHUNK as u64).read_to_end(&mut self.output);
            let first = self.output.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
            let line = memchr::memrchr(b'\n', &self.output[..first]).unwrap_or(0);
            let encoding = guess_encoding(&self.output[line..], more.is_ok_and(|len| len < CHUNK));
            self.guess.set(Some(encoding).filter(|&encoding| encoding != UTF_8));
            self.state = if encoding == UTF_8 {
                State::Utf8
            } else {
                State::Decoding(encoding.new_decoder_without_bom_handling())
            };
        }
        let State::Decoding(decoder) = &mut self.state else { return Ok(()) };
        let input = std::mem::take(&mut self.output);
        let (mut rest, mut buffer) = (&input[..], [0; 4096]);
        loop {
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(rest, &mut buffer, self.is_finished);
            rest = &rest[read..];
            self.output.extend_from_slice(&buffer[..written]);
            match result {
                DecoderResult::InputEmpty => return Ok(()),
                DecoderResult::Malformed(..) => self.output.push(0xff),
                DecoderResult::OutputFull => {}
            }
        }
    }
}

impl<R: Read> Read for Decoded<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.taken == self.output.len() && !self.is_finished {
            if matches!(self.state, State::Utf8) {
                return self.input.read(buffer);
            }
            self.refill()?;
        }
        let len = (&self.output[self.taken..]).read(buffer)?;
        self.taken += len;
        Ok(len)
    }
}
