//! Ways in for the fuzz targets, past the file format and the file system. It exists only under `cfg(fuzzing)`.

use std::sync::OnceLock;

use crate::codec::{Decoder, Encoder, Model, Sample};
use crate::format::SLACK;
use crate::{Codec, CodecOptions};

/// Takes five bytes of settings and a payload. The payload must round-trip as a text, and be harmless as a block's
/// code, with a sound model and with its own first part as the model.
pub fn block(codec: Codec, input: &[u8]) {
    static TRAINED: OnceLock<Model> = OnceLock::new();
    let Some((&[bits, variant, split, low, high], payload)) = input.split_first_chunk() else { return };
    let trained = TRAINED.get_or_init(|| {
        let pieces = [&include_bytes!("lib.rs")[..]].into_iter().collect();
        let options = CodecOptions { bits: (codec == Codec::Markov).then_some(9), ..codec.into() };
        Model::train(&Sample { pieces, scale: 1.0, complete: false, progress: Default::default() }, &options).unwrap()
    });
    let (wanted, padded) = (usize::from(u16::from_le_bytes([low, high])), |code: &[u8]| [code, &[0; SLACK]].concat());
    let (data, code) = payload.split_at(payload.len() * usize::from(split) / 255);
    let sound = if trained.data.is_empty() || variant >= 4 {
        Model { bits: bits % 21, variant: variant % 8, ..trained.clone() }
    } else {
        trained.clone()
    };
    if let Ok(Decoder::Block(decoder)) =
        (Model { bits: bits % 21, variant: variant % 8, data: data.to_vec().into(), ..trained.clone() }).decoder()
    {
        let mut out = Vec::new();
        assert!(decoder.decode(&padded(code), wanted, &mut out).is_err() || out.len() >= wanted);
    }
    let (Ok(Encoder::Block(encoder)), Ok(Decoder::Block(decoder))) = (sound.encoder(), sound.decoder()) else { return };
    let mut out = Vec::new();
    assert!(decoder.decode(&padded(payload), wanted, &mut out).is_err() || out.len() >= wanted);
    if let Some(code) = encoder.encode(payload).filter(|_| !payload.is_empty()) {
        out.clear();
        decoder.decode(&padded(&code), payload.len(), &mut out).unwrap();
        assert_eq!(out[..payload.len()], *payload);
    }
}

#[cfg(feature = "ingest")]
pub use crate::ingest::fuzzing::{parquet_page, parse, uncompress};
