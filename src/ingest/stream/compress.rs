//! Unix `compress` (`.Z`), in which the TREC disks were shipped.

use std::io::{self, BufRead, Read};

const CLEAR: usize = 256;

pub(in crate::ingest) struct Uncompress<R> {
    input: R,
    /// `None` until the header is read: the widest code, and whether [`CLEAR`] is in use.
    limits: Option<(usize, bool)>,
    width: usize,
    /// Each code's prefix code and last byte.
    phrases: Vec<(u16, u8)>,
    previous: Option<usize>,
    output: Vec<u8>,
    taken: usize,
}

fn malformed() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "the compress (.Z) data is malformed")
}

impl<R: BufRead> Uncompress<R> {
    pub(in crate::ingest) fn new(input: R) -> Self {
        Self { input, limits: None, width: 9, phrases: Vec::new(), previous: None, output: Vec::new(), taken: 0 }
    }

    fn reset(&mut self, can_clear: bool) {
        self.phrases.clear();
        self.phrases.extend((0..=u8::MAX).map(|byte| (0, byte)).chain(can_clear.then_some((0, 0))));
        self.width = 9;
        self.previous = None;
    }

    fn read_header(&mut self) -> io::Result<(usize, bool)> {
        let mut header = [0; 3];
        self.input.read_exact(&mut header)?;
        let widest = usize::from(header[2] & 0x1f);
        let can_clear = header[2] >= 0x80;
        self.reset(can_clear);
        if (9..=16).contains(&widest) { Ok(*self.limits.insert((widest, can_clear))) } else { Err(malformed()) }
    }

    /// Codes come in groups of eight, and a change of width passes over the rest of its group. False at the end.
    fn read_group(&mut self) -> io::Result<bool> {
        let (widest, can_clear) = self.limits.map_or_else(|| self.read_header(), Ok)?;
        let mut group = [0; 16];
        let width = self.width;
        let len = io::copy(&mut self.input.by_ref().take(width as u64), &mut &mut group[..])? as usize;
        for index in 0..len * 8 / width {
            let code = (u128::from_le_bytes(group) >> (index * width)) as usize & ((1 << width) - 1);
            if can_clear && code == CLEAR {
                self.reset(can_clear);
                break;
            }
            self.expand(code, widest)?;
            if self.phrases.len() == 1 << width && width < widest {
                self.width += 1;
                break;
            }
        }
        Ok(len > 0)
    }

    fn expand(&mut self, code: usize, widest: usize) -> io::Result<()> {
        // A code may name the phrase that it is itself about to complete.
        let is_new = code == self.phrases.len();
        let mut link = match self.previous {
            Some(previous) if is_new => previous,
            _ if code < self.phrases.len() => code,
            _ => return Err(malformed()),
        };
        let start = self.output.len();
        while link > usize::from(u8::MAX) {
            self.output.push(self.phrases[link].1);
            link = self.phrases[link].0.into();
        }
        self.output.push(link as u8);
        self.output[start..].reverse();
        self.output.extend(is_new.then_some(link as u8));
        if let Some(previous) = self.previous.replace(code).filter(|_| self.phrases.len() < 1 << widest) {
            self.phrases.push((previous as u16, link as u8));
        }
        Ok(())
    }
}

impl<R: BufRead> Read for Uncompress<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.taken == self.output.len() {
            self.output.clear();
            self.taken = 0;
            while self.output.len() < 1 << 16 && self.read_group()? {}
        }
        let len = (&self.output[self.taken..]).read(buffer)?;
        self.taken += len;
        Ok(len)
    }
}
