//! A model in the file, and its decoder once a column has needed it.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::Result;
use crate::codec::dictionary::Table;
use crate::codec::{Codec, Decoder, Model};
use crate::format::records::ModelRecord;
use crate::format::{Plan, Region};
use crate::storage::Storage;
use crate::util::lazy::get_or_try;

/// What a model's codes are made of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Family {
    Codewords,
    Blocks,
    Frames,
}

pub(crate) struct StoredModel {
    record: ModelRecord,
    data: Region,
    decoder: OnceLock<Decoder>,
    has_been_used: AtomicBool,
}

pub(crate) fn codec_of(storage: &Storage, record: &ModelRecord) -> Result<Codec> {
    let number = record.codec.get();
    Codec::from_number(number).ok_or_else(|| storage.unsupported(format!("codec number {number}")))
}

impl StoredModel {
    pub(crate) fn new(storage: &Storage, record: ModelRecord) -> Result<Self> {
        Ok(Self {
            record,
            data: Region::new(storage, record.data, "model")?,
            decoder: OnceLock::new(),
            has_been_used: false.into(),
        })
    }

    /// The dictionary that a pool has for itself.
    pub(super) fn of_pool(data: Region, bits: u8) -> Self {
        let record = ModelRecord { codec: Codec::Phrase.number().into(), bits, ..ModelRecord::default() };
        Self { record, data, decoder: OnceLock::new(), has_been_used: false.into() }
    }

    pub(crate) fn read(&self) -> Result<Model> {
        let ModelRecord { bits, variant, block_size, .. } = self.record;
        let codec = codec_of(self.data.storage(), &self.record)?;
        Ok(Model { codec, bits, variant, block_size: block_size.get(), data: self.data.to_vec()?.into() })
    }

    pub(crate) fn decoder(&self) -> Result<&Decoder> {
        get_or_try(&self.decoder, || self.read()?.decoder().map_err(|problem| self.data.damaged(problem.0)))
    }

    /// True once, unless there is a decoder by then. A program that wants one document need not wait for one.
    pub(crate) fn is_first_use(&self) -> bool {
        self.decoder.get().is_none() && !self.has_been_used.swap(true, Relaxed)
    }

    pub(crate) fn decode_in_place(&self, codewords: &[u32], out: &mut Vec<u8>) -> Result<()> {
        self.read()?.decode_in_place(codewords, out).map_err(|problem| self.data.damaged(problem.0))
    }

    pub(crate) fn block_size(&self) -> usize {
        crate::codec::MAX_BLOCK_BYTES.min(self.record.block_size.get() as usize)
    }

    pub(super) fn family(&self) -> Family {
        match Codec::from_number(self.record.codec.get()) {
            Some(codec) if codec.has_frames() => Family::Frames,
            _ if self.record.block_size != 0 => Family::Blocks,
            _ => Family::Codewords,
        }
    }

    /// The width of its codewords.
    pub(super) fn bits(&self) -> usize {
        self.record.bits.clamp(1, 20).into()
    }

    /// The table of its phrases. It is an error if it has none.
    pub(super) fn table(&self) -> Result<&Table> {
        self.decoder()?.table().ok_or_else(|| self.data.damaged("it has no phrases for a pool"))
    }

    /// Asks for its data, unless that has been read.
    pub(crate) fn prefetch<'a>(&'a self, plan: &mut Plan<'a>) {
        if self.decoder.get().is_none() {
            plan.prefetch(&self.data, 0..self.data.len());
        }
    }
}
