//! The peers that are compressors and not stores. Each gets the leanest store there is: a model, 32-bit offsets and
//! codes, with no ids and no checksums. They compress on all cores where their interface allows.
#![allow(unsafe_code)]

use std::fs::{self, File};
use std::mem::MaybeUninit;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Result;
use bytemuck::cast_slice;
use onpair::{CompactDictionary, CompactDictionaryView, Dictionary, DictionaryView};
use rayon::prelude::*;
use zstd::zstd_safe::CParameter;

use super::{Built, Sink, Store};
use crate::corpus::Corpus;

const BLOCK_BYTES: usize = 16 << 10;
const FRAME_BYTES: usize = 64 << 10;
const ZSTD_DICTIONARY_BYTES: usize = 110 << 10;

#[derive(Clone, Copy, PartialEq)]
pub enum Peer {
    Memcpy,
    /// With its table of 16-byte slots, or with its compact one.
    OnPair {
        wide: bool,
    },
    Fsst,
    Zstd {
        level: i32,
    },
    /// Whole documents, in blocks that close once they have so many bytes. Without a level of zstd, they are in LZ4.
    Blocks {
        bytes: usize,
        level: Option<i32>,
    },
}

pub const ALL: &[(&str, Peer)] = &[
    ("memcpy", Peer::Memcpy),
    ("onpair-wide", Peer::OnPair { wide: true }),
    ("onpair-compact", Peer::OnPair { wide: false }),
    ("fsst", Peer::Fsst),
    ("zstd-3-dict", Peer::Zstd { level: 3 }),
    ("zstd-19-dict", Peer::Zstd { level: 19 }),
    ("lz4-blocks", Peer::Blocks { bytes: BLOCK_BYTES, level: None }),
    ("zstd-3-blocks", Peer::Blocks { bytes: BLOCK_BYTES, level: Some(3) }),
    ("zstd-seekable", Peer::Blocks { bytes: FRAME_BYTES, level: Some(19) }),
];

/// Two arrays of model, two of index, and the codes.
#[derive(Default)]
struct Parts {
    model_offsets: Vec<u32>,
    model: Vec<u8>,
    offsets: Vec<u32>,
    /// For blocks: the first ordinal and the code offset of each.
    blocks: Vec<u32>,
    codes: Vec<u8>,
}

impl Parts {
    fn slices(&self) -> [&[u8]; 5] {
        [cast_slice(&self.model_offsets), &self.model, cast_slice(&self.offsets), cast_slice(&self.blocks), &self.codes]
    }

    /// Compresses each piece on its own, and returns where each one's code begins.
    fn append<S>(
        &mut self,
        pieces: &[&[u8]],
        start: impl Fn() -> S + Sync,
        compress: impl Fn(&mut S, &[u8]) -> Vec<u8> + Sync,
    ) -> Vec<u32> {
        let mut offsets = vec![0];
        for wave in pieces.chunks(1 << 16) {
            for code in wave.par_iter().map_init(&start, |state, piece| compress(state, piece)).collect::<Vec<_>>() {
                self.codes.extend(code);
                offsets.push(self.codes.len() as u32);
            }
        }
        offsets
    }
}

fn compress(corpus: &Corpus, peer: Peer) -> Result<Parts> {
    let mut parts = Parts::default();
    match peer {
        Peer::Memcpy => (parts.offsets, parts.codes) = (corpus.offsets.clone(), corpus.text.clone()),
        Peer::OnPair { .. } => {
            let (dictionary, codes, offsets) = onpair_column(corpus)?.into_raw();
            (parts.model, parts.model_offsets) = dictionary.into_raw();
            parts.offsets = offsets;
            parts.codes = cast_slice(&codes).to_vec();
        }
        Peer::Fsst => {
            let documents = corpus.documents();
            let compressor = fsst::Compressor::train(&documents);
            parts.offsets = parts.append(&documents, || (), |(), text| compressor.compress(text));
            parts.model = compressor.symbol_table().iter().flat_map(|symbol| symbol.to_u64().to_le_bytes()).collect();
            parts.model.resize(255 * 8, 0);
            parts.model.extend(compressor.symbol_lengths());
            parts.model.resize(255 * 9, 0);
        }
        Peer::Zstd { level } => {
            let documents = corpus.documents();
            let samples: Vec<_> = documents.iter().step_by(corpus.text.len().div_ceil(32 << 20)).collect();
            let dictionary = zstd::dict::from_samples(&samples, ZSTD_DICTIONARY_BYTES)?;
            let start = || {
                let mut compressor = zstd::bulk::Compressor::with_dictionary(level, &dictionary).unwrap();
                compressor.set_parameter(CParameter::DictIdFlag(false)).unwrap();
                compressor
            };
            parts.offsets = parts.append(&documents, start, |compressor, text| compressor.compress(text).unwrap());
            parts.model = dictionary;
        }
        Peer::Blocks { bytes, level } => {
            let mut firsts = vec![0];
            let at = |ordinal: usize| corpus.offsets[ordinal] as usize;
            for next in 1..=corpus.len() {
                if at(next) - at(firsts[firsts.len() - 1]) >= bytes || next == corpus.len() {
                    firsts.push(next);
                }
            }
            let blocks: Vec<_> = firsts.windows(2).map(|pair| &corpus.text[at(pair[0])..at(pair[1])]).collect();
            let starts = parts.append(
                &blocks,
                || zstd::bulk::Compressor::new(level.unwrap_or_default()).unwrap(),
                |zstd, text| {
                    let high = Some(lz4::block::CompressionMode::HIGHCOMPRESSION(9));
                    if level.is_none() { lz4::block::compress(text, high, false) } else { zstd.compress(text) }.unwrap()
                },
            );
            parts.blocks = firsts.iter().zip(starts).flat_map(|(&first, start)| [first as u32, start]).collect();
            parts.offsets = corpus.offsets.clone();
        }
    }
    Ok(parts)
}

struct OnDisk {
    peer: Peer,
    parts: Parts,
    path: PathBuf,
    longest: usize,
}

pub fn build(corpus: &Corpus, path: &Path, peer: Peer) -> Result<Box<dyn Built>> {
    let parts = compress(corpus, peer)?;
    let mut file = File::create(path)?;
    for slice in parts.slices() {
        std::io::Write::write_all(&mut file, slice)?;
        std::io::Write::write_all(&mut file, &[0; 4][..slice.len().next_multiple_of(4) - slice.len()])?;
    }
    file.sync_all()?;
    let longest = (0..corpus.len()).map(|ordinal| corpus.get(ordinal).len()).max().unwrap_or(0);
    Ok(Box::new(OnDisk { peer, parts, path: path.to_owned(), longest }))
}

impl OnDisk {
    fn open<'a>(&self, [model_offsets, model, offsets, blocks, codes]: [&'a [u8]; 5]) -> Result<Box<dyn Store + 'a>> {
        let buffer = Vec::with_capacity(self.longest + FRAME_BYTES + 256);
        let rows = Rows { offsets: cast_slice(offsets), codes, buffer };
        Ok(match self.peer {
            Peer::Memcpy => Box::new(rows),
            Peer::OnPair { wide: true } => {
                let storage = onpair::OwnedDictionaryStorage::new(model.to_vec(), cast_slice(model_offsets).to_vec());
                Box::new(OnPair(rows, CompactDictionary::validate_safety(storage)?.to_wide()))
            }
            Peer::OnPair { wide: false } => {
                Box::new(OnPair(rows, CompactDictionaryView::validate_safety(model, cast_slice(model_offsets))?))
            }
            Peer::Fsst => {
                let symbols = std::array::from_fn(|index| fsst::Symbol::from_slice(&model.as_chunks().0[index]));
                Box::new(Fsst(rows, symbols, model[255 * 8..].try_into()?))
            }
            Peer::Zstd { .. } => Box::new(Zstd(rows, zstd::bulk::Decompressor::with_dictionary(model)?)),
            Peer::Blocks { level, .. } => {
                let zstd = level.is_some().then(zstd::bulk::Decompressor::new).transpose()?;
                Box::new(Blocks { rows, blocks: cast_slice(blocks), zstd, current: usize::MAX })
            }
        })
    }
}

impl Built for OnDisk {
    fn sizes(&self) -> Result<(u64, u64)> {
        let [model_offsets, model, _, _, codes] = self.parts.slices().map(|slice| slice.len() as u64);
        Ok((model_offsets + model + codes, fs::metadata(&self.path)?.len()))
    }

    fn load(&self) -> Result<Box<dyn Store + '_>> {
        self.open(self.parts.slices())
    }

    fn open_and_fetch(&self, ordinals: &[u64], sink: &mut Sink) -> Result<bool> {
        // SAFETY: the file is this run's own, and is not changed again.
        let map = unsafe { memmap2::Mmap::map(&File::open(&self.path)?) }?;
        let mut at = 0;
        let slices = self.parts.slices().map(|slice| {
            let start = at;
            at += slice.len().next_multiple_of(4);
            &map[start..start + slice.len()]
        });
        self.open(slices)?.by_ordinal(ordinals, sink);
        Ok(true)
    }
}

struct Rows<'a> {
    offsets: &'a [u32],
    codes: &'a [u8],
    buffer: Vec<u8>,
}

impl Rows<'_> {
    #[inline]
    fn range(&self, ordinal: usize) -> Range<usize> {
        self.offsets[ordinal] as usize..self.offsets[ordinal + 1] as usize
    }

    /// `decode` must initialise as many bytes as it returns.
    #[inline]
    fn fill(&mut self, decode: impl FnOnce(&mut [MaybeUninit<u8>]) -> usize) -> &[u8] {
        self.buffer.clear();
        let len = decode(self.buffer.spare_capacity_mut());
        // SAFETY: each caller passes a decoder that returns how much it wrote.
        unsafe { self.buffer.set_len(len) };
        &self.buffer
    }
}

impl Store for Rows<'_> {
    fn fetch(&mut self, ordinal: usize) -> &[u8] {
        self.passage(ordinal, 0..self.range(ordinal).len())
    }

    fn passage(&mut self, ordinal: usize, range: Range<usize>) -> &[u8] {
        self.buffer.clear();
        self.buffer.extend_from_slice(&self.codes[self.range(ordinal)][range]);
        &self.buffer
    }
}

struct OnPair<'a, T>(Rows<'a>, T);

trait OnPairTable {
    fn view(&self) -> impl DictionaryView;
}

impl OnPairTable for onpair::WideDictionary {
    fn view(&self) -> impl DictionaryView {
        self.as_view()
    }
}

impl OnPairTable for CompactDictionaryView<'_> {
    fn view(&self) -> impl DictionaryView {
        *self
    }
}

impl<'a, T: OnPairTable> OnPair<'a, T> {
    #[inline]
    fn codes(&self, ordinal: usize) -> &'a [u16] {
        &cast_slice(self.0.codes)[self.0.range(ordinal)]
    }

    #[inline]
    fn decode(&mut self, codes: &[u16]) -> &[u8] {
        // SAFETY: the codes are the dictionary's own, and the buffer holds the longest document and the padding.
        self.0.fill(|out| unsafe { onpair::decode_into(codes, self.1.view(), out) })
    }
}

impl<T: OnPairTable> Store for OnPair<'_, T> {
    #[inline]
    fn fetch(&mut self, ordinal: usize) -> &[u8] {
        self.decode(self.codes(ordinal))
    }

    /// It has no checkpoints, but can add up lengths to decode only what is needed.
    fn passage(&mut self, ordinal: usize, range: Range<usize>) -> &[u8] {
        const STEP: usize = 16;
        let codes = self.codes(ordinal);
        let mut reached = 0;
        let mut first = (0, 0);
        let mut end = 0;
        while reached < range.end {
            if reached <= range.start {
                first = (end, reached);
            }
            let next = codes.len().min(end + STEP);
            reached += onpair::decoded_len(&codes[end..next], self.1.view());
            end = next;
        }
        &self.decode(&codes[first.0..end])[range.start - first.1..range.end - first.1]
    }
}

struct Fsst<'a>(Rows<'a>, [fsst::Symbol; 255], [u8; 255]);

impl Store for Fsst<'_> {
    fn fetch(&mut self, ordinal: usize) -> &[u8] {
        let code = &self.0.codes[self.0.range(ordinal)];
        self.0.fill(|out| fsst::Decompressor::new(&self.1, &self.2).decompress_into(code, out))
    }
}

struct Zstd<'a>(Rows<'a>, zstd::bulk::Decompressor<'static>);

impl Store for Zstd<'_> {
    fn fetch(&mut self, ordinal: usize) -> &[u8] {
        let code = &self.0.codes[self.0.range(ordinal)];
        self.1.decompress_to_buffer(code, &mut self.0.buffer).unwrap();
        &self.0.buffer
    }
}

/// Keeps the last block, so a scan decodes each once.
struct Blocks<'a> {
    rows: Rows<'a>,
    blocks: &'a [[u32; 2]],
    zstd: Option<zstd::bulk::Decompressor<'static>>,
    current: usize,
}

impl Store for Blocks<'_> {
    fn fetch(&mut self, ordinal: usize) -> &[u8] {
        let block = self.blocks.partition_point(|&[first, _]| first as usize <= ordinal) - 1;
        let [[first, start], [next, end]] =
            [self.blocks[block], self.blocks[block + 1]].map(|pair| pair.map(|number| number as usize));
        let base = self.rows.offsets[first] as usize;
        if std::mem::replace(&mut self.current, block) != block {
            let code = &self.rows.codes[start..end];
            let len = self.rows.offsets[next] as usize - base;
            let buffer = &mut self.rows.buffer;
            if let Some(zstd) = &mut self.zstd {
                zstd.decompress_to_buffer(code, buffer).unwrap();
            } else {
                buffer.resize(buffer.len().max(len), 0);
                lz4::block::decompress_to_buffer(code, Some(len as i32), buffer).unwrap();
            }
        }
        let range = self.rows.range(ordinal);
        &self.rows.buffer[range.start - base..range.end - base]
    }
}

pub fn onpair_column(corpus: &Corpus) -> Result<onpair::Column<u32>> {
    let max_dict_bits = onpair::MaxDictBits::new(16)?;
    let threshold = onpair::Threshold::new(0.5)?;
    Ok(onpair::compress(&corpus.text, &corpus.offsets, onpair::Config { max_dict_bits, threshold, seed: Some(42) })?)
}
