//! Sorts more keys than fit in memory: sorted batches go to one scratch file, and are merged as they are read.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use rayon::slice::ParallelSliceMut;
use tempfile::SpooledTempFile;

use crate::format::varint;
use crate::write::output::destination::Scratch;

/// The memory that one batch may take.
const BATCH_BYTES: usize = if cfg!(test) { 1 << 12 } else { 16 << 20 };
/// How much of a batch is read back at a time.
const READ_BYTES: u64 = if cfg!(test) { 100 } else { 32 << 10 };
/// The most that a number takes in the file.
const NUMBER_BYTES: usize = 10;

/// Reads back, in bounded memory, a stretch of a scratch file that holds keys with `N` numbers each.
#[derive(Clone)]
pub(crate) struct EntryReader {
    unread: Range<u64>,
    buffer: Vec<u8>,
    position: usize,
}

pub(crate) fn push_entry(out: &mut Vec<u8>, key: &[u8], numbers: &[u64]) {
    varint::push_bytes(out, key);
    numbers.iter().for_each(|&number| varint::push(out, number));
}

impl EntryReader {
    pub(crate) fn new(stretch: Range<u64>) -> Self {
        Self { unread: stretch, buffer: Vec::new(), position: 0 }
    }

    /// Reads on until so many bytes are waiting, or all that is left.
    #[inline]
    fn fill(&mut self, bytes: usize, file: &mut SpooledTempFile) -> io::Result<()> {
        while self.buffer.len() - self.position < bytes && !self.unread.is_empty() {
            self.buffer.drain(..std::mem::take(&mut self.position));
            let kept = self.buffer.len();
            let more = (self.unread.end - self.unread.start).min(READ_BYTES);
            self.buffer.resize(kept + more as usize, 0);
            file.seek(SeekFrom::Start(self.unread.start))?;
            file.read_exact(&mut self.buffer[kept..])?;
            self.unread.start += more;
        }
        Ok(())
    }

    pub(crate) fn next<const N: usize>(&mut self, file: &mut SpooledTempFile) -> io::Result<Option<(&[u8], [u64; N])>> {
        self.fill(NUMBER_BYTES, file)?;
        let Some(key_bytes) = varint::take(&mut &self.buffer[self.position..]) else { return Ok(None) };
        self.fill(key_bytes as usize + (N + 1) * NUMBER_BYTES, file)?;
        let mut rest = &self.buffer[self.position..];
        let key = varint::take_bytes(&mut rest).ok_or(io::ErrorKind::UnexpectedEof)?;
        let mut numbers = [0; N];
        for number in &mut numbers {
            *number = varint::take(&mut rest).ok_or(io::ErrorKind::UnexpectedEof)?;
        }
        self.position = self.buffer.len() - rest.len();
        Ok(Some((key, numbers)))
    }
}

/// A key's first bytes as a number. Where those of two keys differ, they give the keys' order without a look at the keys.
fn head_of(key: &[u8]) -> u64 {
    let mut head = [0; 8];
    let len = key.len().min(head.len());
    head[..len].copy_from_slice(&key[..len]);
    u64::from_be_bytes(head)
}

/// Orders by key, then by the numbers.
pub(crate) struct Sorter<const N: usize> {
    keys: Vec<u8>,
    /// The head of each key, where that key lies, and its numbers.
    entries: Vec<(u64, Range<u32>, [u64; N])>,
    file: SpooledTempFile,
    batches: Vec<Range<u64>>,
}

impl<const N: usize> Sorter<N> {
    pub(crate) fn new(scratch: &Scratch) -> Self {
        Self { keys: Vec::new(), entries: Vec::new(), file: scratch.file(1 << 20), batches: Vec::new() }
    }

    /// Returns whether the batch is now full, and should be spilled.
    pub(crate) fn push(&mut self, key: &[u8], numbers: [u64; N]) -> bool {
        let start = self.keys.len() as u32;
        self.keys.extend_from_slice(key);
        self.entries.push((head_of(key), start..self.keys.len() as u32, numbers));
        self.keys.len() + size_of_val(&self.entries[..]) >= BATCH_BYTES
    }

    /// It keeps the batch's memory for the next, as fresh memory is slow to touch.
    pub(crate) fn spill(&mut self) -> io::Result<()> {
        let Self { keys, entries, .. } = self;
        let key = |range: &Range<u32>| &keys[range.start as usize..range.end as usize];
        // Ids often come in runs that are in order already, which a merge sort gains from.
        entries.par_sort_by(|a, b| a.0.cmp(&b.0).then_with(|| (key(&a.1), a.2).cmp(&(key(&b.1), b.2))));
        let start = self.file.seek(SeekFrom::End(0))?;
        let mut bytes = Vec::new();
        for some in entries.chunks(4096) {
            bytes.clear();
            some.iter().for_each(|(_, range, numbers)| push_entry(&mut bytes, key(range), numbers));
            self.file.write_all(&bytes)?;
        }
        self.batches.push(start..self.file.stream_position()?);
        keys.clear();
        entries.clear();
        Ok(())
    }

    /// Visits every entry in order. It can be done again.
    pub(crate) fn for_each(&mut self, mut visit: impl FnMut(&[u8], [u64; N]) -> io::Result<()>) -> io::Result<()> {
        if !self.entries.is_empty() {
            self.spill()?;
        }
        self.keys = Vec::new();
        self.entries = Vec::new();
        let mut readers: Vec<_> = self.batches.iter().cloned().map(EntryReader::new).collect();
        let mut heads = BinaryHeap::new();
        for (batch, reader) in readers.iter_mut().enumerate() {
            heads.extend(
                reader
                    .next::<N>(&mut self.file)?
                    .map(|(key, numbers)| Reverse((head_of(key), key.to_vec(), numbers, batch))),
            );
        }
        while let Some(mut head) = heads.peek_mut() {
            let (key_head, key, numbers, batch) = &mut head.0;
            visit(key, *numbers)?;
            match readers[*batch].next(&mut self.file)? {
                Some((next_key, next_numbers)) => {
                    *key_head = head_of(next_key);
                    next_key.clone_into(key);
                    *numbers = next_numbers;
                }
                None => drop(PeekMut::pop(head)),
            }
        }
        Ok(())
    }
}
