//! The limit for short documents: a loop over tunstore's own codewords, with no file, no checksums and no checks.
//!
//! Each document has a 32-bit end, each phrase has a slot of 16 bytes, and the lengths are in an array of their own.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use tunstore::{Archive, Codec};
use tunstore_bench::common::build_archive;

use super::{Built, Store};
use crate::corpus::Corpus;

const SLOT: usize = 16;
const LONGEST_PHRASE: usize = 64;

#[derive(Default)]
struct Arrays {
    /// Where the codewords of each document begin, and where those of the last end.
    offsets: Vec<u32>,
    codewords: Vec<u16>,
    lengths: Vec<u8>,
    slots: Vec<[u8; SLOT]>,
    /// What a longer phrase has beyond its slot. It is empty if there is no such phrase.
    rests: Vec<[u8; LONGEST_PHRASE - SLOT]>,
    longest_document: usize,
}

/// The phrases that an archive cut each document into.
fn parse<'a>(corpus: &'a Corpus, archive: &Archive, offsets: &mut Vec<u32>) -> Result<Vec<&'a [u8]>> {
    let mut phrases = Vec::new();
    offsets.push(0);
    for ordinal in 0..corpus.len() {
        let text = archive.document(ordinal as u64)?.text()?.context("a document has no text")?;
        let mut rest = corpus.get(ordinal);
        for len in text.codeword_lengths(0..u64::MAX)? {
            phrases.push(rest.split_off(..len).context("the codewords are longer than their text")?);
        }
        offsets.push(phrases.len() as u32);
    }
    Ok(phrases)
}

pub fn build(corpus: &Corpus, path: &Path) -> Result<Box<dyn Built>> {
    let documents = corpus.ids.iter().map(String::as_str).zip(corpus.documents());
    let archive = build_archive(path, Codec::Phrase.into(), documents)?;
    let mut arrays = Arrays::default();
    let phrases = parse(corpus, &archive, &mut arrays.offsets)?;
    let mut codewords: BTreeMap<&[u8], u16> = phrases.iter().map(|&phrase| (phrase, 0)).collect();
    let has_long_phrases = codewords.keys().any(|phrase| phrase.len() > SLOT);
    for (phrase, codeword) in &mut codewords {
        *codeword = arrays.slots.len().try_into().context("the bare loop has only 16 bits for a codeword")?;
        let mut padded = phrase.to_vec();
        padded.resize(LONGEST_PHRASE, 0);
        arrays.lengths.push(phrase.len() as u8);
        arrays.slots.push(padded[..SLOT].try_into()?);
        if has_long_phrases {
            arrays.rests.push(padded[SLOT..].try_into()?);
        }
    }
    arrays.codewords = phrases.iter().map(|phrase| codewords[phrase]).collect();
    arrays.longest_document = corpus.documents().iter().map(|text| text.len()).max().unwrap_or(0);
    Ok(Box::new(arrays))
}

impl Built for Arrays {
    fn sizes(&self) -> Result<(u64, u64)> {
        let coded = size_of_val(&self.codewords[..]) + self.lengths.iter().map(|&len| usize::from(len)).sum::<usize>();
        Ok((coded as u64, (coded + size_of_val(&self.offsets[..])) as u64))
    }

    fn load(&self) -> Result<Box<dyn Store + '_>> {
        let buffer = vec![0; self.longest_document + LONGEST_PHRASE];
        Ok(if self.rests.is_empty() {
            Box::new(Loop::<false> { arrays: self, buffer })
        } else {
            Box::new(Loop::<true> { arrays: self, buffer })
        })
    }
}

struct Loop<'a, const HAS_LONG_PHRASES: bool> {
    arrays: &'a Arrays,
    buffer: Vec<u8>,
}

impl<const HAS_LONG_PHRASES: bool> Store for Loop<'_, HAS_LONG_PHRASES> {
    #[inline]
    fn fetch(&mut self, ordinal: usize) -> &[u8] {
        let Arrays { offsets, codewords, lengths, slots, rests, .. } = self.arrays;
        let codewords = &codewords[offsets[ordinal] as usize..offsets[ordinal + 1] as usize];
        let lengths = lengths.as_ptr();
        let slots = slots.as_ptr();
        let out = self.buffer.as_mut_ptr();
        let mut end = 0;
        for &codeword in codewords {
            let codeword = usize::from(codeword);
            // SAFETY: each codeword has a length and a slot, and the buffer holds any document and one phrase more.
            unsafe {
                let len = usize::from(*lengths.add(codeword));
                out.add(end).cast::<[u8; SLOT]>().write(*slots.add(codeword));
                if HAS_LONG_PHRASES && len > SLOT {
                    out.add(end + SLOT).cast::<[u8; LONGEST_PHRASE - SLOT]>().write(rests[codeword]);
                }
                end += len;
            }
        }
        &self.buffer[..end]
    }
}
