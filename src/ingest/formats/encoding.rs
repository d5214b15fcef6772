//! Turns the text of a record format into UTF-8.
//!
//! Bytes that the encoding cannot explain come out as `0xFF`, which is not UTF-8: the record that holds them then
//! fails, and no other.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::ingest::stream::Stream;

/// How much is read at once, and how much after the first byte that is not ASCII a guess rests on.
const CHUNK: usize = 64 << 10;

/// What was guessed of a text's encoding.
#[derive(Default)]
pub(super) struct Guess {
    /// It stays `None` for UTF-8.
    pub encoding: Cell<Option<&'static Encoding>>,
    /// Some lines were in UTF-8 all the same, as when two files were joined.
    pub has_utf8_lines: Cell<bool>,
}

enum State {
    /// Only ASCII so far, which reads the same in every code page.
    Undecided,
    Utf8,
    Decoding(Decoder),
    /// The encoding is a guess, which is made again for each line.
    Guessed(Decoder),
}

struct Decoded<'a, R> {
    input: BufReader<R>,
    state: State,
    output: Vec<u8>,
    taken: usize,
    is_finished: bool,
    guess: &'a Guess,
    /// It is given once the text before it has been taken.
    error: Option<io::Error>,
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
    let mut sound = 0;
    let mut broken = 0;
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

/// Whether a line is in UTF-8 beyond doubt. A few bytes of another encoding may be sound UTF-8 by chance.
fn is_surely_utf8(line: &[u8], other: &'static Encoding) -> bool {
    let Ok(line) = simdutf8::basic::from_utf8(line) else { return false };
    let mut beyond_ascii = line.chars().filter(|character| !character.is_ascii());
    if other == WINDOWS_1252 {
        // A capital or `ß` before a closing quote makes one of the characters that are left out here.
        beyond_ascii.any(|character| !('\u{180}'..='\u{7ff}').contains(&character)) || beyond_chance(line)
    } else {
        beyond_chance(line) && (other.is_single_byte() || beyond_ascii.count() >= 12)
    }
}

fn beyond_chance(line: &str) -> bool {
    line.chars().filter(|character| !character.is_ascii()).count() >= 3
}

fn push_decoded(decoder: &mut Decoder, mut input: &[u8], is_last: bool, output: &mut Vec<u8>) {
    let mut buffer = [0; 1024];
    loop {
        let (result, read, written) = decoder.decode_to_utf8_without_replacement(input, &mut buffer, is_last);
        input = &input[read..];
        output.extend_from_slice(&buffer[..written]);
        match result {
            DecoderResult::InputEmpty => return,
            DecoderResult::Malformed(..) => output.push(0xff),
            DecoderResult::OutputFull => {}
        }
    }
}

/// The stream as UTF-8, without any byte-order mark.
pub(super) fn decode<'a>(mut stream: Stream<'a>, given: Option<&'static Encoding>, guess: &'a Guess) -> Stream<'a> {
    let marked = Encoding::for_bom(&stream.head).map(|(encoding, len)| {
        stream.head.drain(..len);
        encoding
    });
    let known = marked
        .or(given)
        .or_else(|| unmarked_utf16(&stream.head).inspect(|&encoding| guess.encoding.set(Some(encoding))));
    if known == Some(UTF_8) {
        return stream;
    }
    let state = known.map_or(State::Undecided, |encoding| State::Decoding(encoding.new_decoder_without_bom_handling()));
    Stream::plain(Decoded {
        input: BufReader::new(stream.into_reader()),
        error: None,
        state,
        output: Vec::new(),
        taken: 0,
        is_finished: false,
        guess,
    })
}

impl<R: Read> Decoded<'_, R> {
    /// Appends a chunk, and the rest of its last line unless that is very long.
    fn read_lines(&mut self) {
        let before = self.output.len();
        let chunk = self.input.by_ref().take(CHUNK as u64).read_to_end(&mut self.output);
        let rest = chunk.and_then(|_| self.input.by_ref().take(16 * CHUNK as u64).read_until(b'\n', &mut self.output));
        self.is_finished = rest.is_err() || self.output.len() - before < CHUNK;
        self.error = rest.err();
    }

    fn decide(&mut self) {
        if !self.is_finished {
            self.read_lines();
        }
        let first = self.output.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
        let line = memchr::memrchr(b'\n', &self.output[..first]).unwrap_or(0);
        let encoding = guess_encoding(&self.output[line..], self.is_finished);
        if encoding == UTF_8 {
            self.state = State::Utf8;
        } else {
            self.guess.encoding.set(Some(encoding));
            self.state = State::Guessed(encoding.new_decoder_without_bom_handling());
        }
    }

    fn refill(&mut self) {
        self.output.clear();
        self.taken = 0;
        self.read_lines();
        if matches!(self.state, State::Undecided) && !self.output.is_ascii() {
            self.decide();
        }
        match &mut self.state {
            State::Undecided | State::Utf8 => {}
            State::Decoding(decoder) => {
                let input = std::mem::take(&mut self.output);
                push_decoded(decoder, &input, self.is_finished, &mut self.output);
            }
            State::Guessed(decoder) => {
                for line in std::mem::take(&mut self.output).split_inclusive(|&byte| byte == b'\n') {
                    if is_surely_utf8(line, decoder.encoding()) {
                        self.guess.has_utf8_lines.set(true);
                        self.output.extend_from_slice(line);
                    } else {
                        push_decoded(decoder, line, false, &mut self.output);
                    }
                }
                if self.is_finished {
                    push_decoded(decoder, &[], true, &mut self.output);
                }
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
            self.refill();
        }
        if self.taken == self.output.len()
            && let Some(error) = &self.error
        {
            return Err(io::Error::new(error.kind(), error.to_string()));
        }
        let len = (&self.output[self.taken..]).read(buffer)?;
        self.taken += len;
        Ok(len)
    }
}
