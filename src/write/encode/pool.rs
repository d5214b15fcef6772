//! Encodes a column's pool, and the references to it.

use super::codes::Codes;
use super::encoded::Encoded;
use crate::codec::dictionary::{MAX_PHRASE, Parsed};
use crate::codec::{Codec, CodecOptions, Encoder, Model, Sample};
use crate::format::records::PoolRecord;
use crate::index::references::{self, ListFormat, Reference, Size};
use crate::index::sequence;
use crate::util::strings::{Strings, spans};
use crate::util::text::count_chars;
use crate::write::values::Values;
use crate::{Progress, Result};

/// A pool's regions, but for its lists.
pub(super) struct EncodedPool {
    record: PoolRecord,
    dictionary: Vec<u8>,
    checkpoints: Vec<u8>,
    codes: Vec<u8>,
    has_frames: bool,
    /// Where each string of the pool ends in the codes.
    ends: Vec<u32>,
}

fn size_of_text(text: &[u8]) -> Size {
    [text.len() as u64, count_chars(text) as u64]
}

impl EncodedPool {
    fn new(codes: &Codes, ends: Vec<u32>) -> Self {
        let has_frames = matches!(codes, Codes::Frames { .. });
        // A span of frames counts bytes.
        let bits = codes.bits().unwrap_or(8) as u8;
        Self {
            record: PoolRecord { bits, stride: (codes.stride() as u16).into(), ..PoolRecord::default() },
            dictionary: Vec::new(),
            // References overlap, so the whole pool is indexed as one value.
            checkpoints: codes.index(&ends[ends.len() - 1..]),
            codes: codes.to_bytes(),
            has_frames,
            ends,
        }
    }

    /// For a column whose text is stored as it is.
    pub(super) fn as_it_is(text: &Strings) -> Self {
        Self::new(&Codes::AsItIs(&text.bytes), text.ends.clone())
    }

    /// `encoder` has no block codec.
    pub(super) fn with_phrases(text: &Strings, encoder: &Encoder, buffer: &mut Parsed) -> Self {
        let (codes, ends) = Codes::encode(text, encoder, 0, buffer);
        let mut pool = Self::new(&codes, ends);
        // The size of the codes limits what a value may take from the pool, and frames can be smaller than was reckoned with.
        pool.codes.resize(pool.codes.len().max(text.bytes.len() / MAX_PHRASE), 0);
        pool
    }

    /// For a column whose codec has no phrases.
    pub(super) fn with_own_dictionary(text: &Strings, progress: &Progress, buffer: &mut Parsed) -> Result<Self> {
        let sample = Sample { pieces: text.clone(), scale: 1.0, complete: true, progress: progress.clone() };
        let options = CodecOptions::from(Codec::Phrase);
        let model = Model::train(&sample, &options)?;
        let pool = Self::with_phrases(text, &super::models::encoder(&model, &options)?, buffer);
        Ok(Self { dictionary: model.data.to_vec(), ..pool })
    }

    pub(super) fn size(&self) -> usize {
        self.codes.len() + self.dictionary.len()
    }

    /// Whether it can be read without the column's model.
    pub(super) fn has_own_dictionary(&self) -> bool {
        !self.dictionary.is_empty()
    }

    /// Puts the pool and the lists in a column that has the values' own text.
    pub(super) fn attach(self, values: &Values, column: &mut Encoded) {
        let pooled = &values.pooled;
        let position_in_codes = |byte: u32| {
            let strings_before = pooled.text.ends.partition_point(|&end| end <= byte);
            strings_before.checked_sub(1).map_or(0, |string| self.ends[string] as usize)
        };
        let format = ListFormat::new(self.codes.len(), self.has_frames);
        let mut list = Vec::new();
        let mut list_ends = Vec::new();
        for (mut own, numbers) in values.text.iter().zip(spans(&pooled.list_ends)) {
            list.clear();
            for reference in &pooled.references[numbers] {
                let gap;
                (gap, own) = own.split_at(reference.gap as usize);
                list.push(Reference {
                    gap: size_of_text(gap),
                    span: position_in_codes(reference.start)..position_in_codes(reference.end),
                    size: size_of_text(&pooled.text.bytes[reference.start as usize..reference.end as usize]),
                });
            }
            references::encode(&list, format, &mut column.lists);
            list_ends.push(column.lists.len() as u32);
        }
        column.list_ends = sequence::encode(&list_ends);

        let string_of = |value: u32| values.sharing.list_of.get(value as usize).copied().unwrap_or(value);
        let is_listed = |&value: &u32| pooled.not_utf8.binary_search(&string_of(value)).is_ok();
        column.not_utf8 = (0..values.len() as u32).filter(is_listed).collect();
        column.record.pool = PoolRecord { shared_bytes: pooled.shared_bytes.into(), ..self.record };
        column.pool_dictionary = self.dictionary;
        column.pool_checkpoints = self.checkpoints;
        column.pool_codes = self.codes;
    }
}
