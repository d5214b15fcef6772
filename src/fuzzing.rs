//! Ways in for the fuzz targets, past the file format and the file system. It exists only under `cfg(fuzzing)`.

use std::sync::OnceLock;

use crate::codec::{Decoder, Encoder, Model, Sample};
use crate::storage::SLACK;
use crate::{Codec, CodecOptions};

fn trained(options: &CodecOptions) -> Model {
    let pieces = [&include_bytes!("lib.rs")[..]].into_iter().collect();
    let sample = Sample { pieces, scale: 1.0, complete: false, progress: Default::default() };
    Model::train(&sample, options).unwrap()
}

/// Takes five bytes of settings and a payload. With a sound model, the payload must round-trip as a text and be harmless
/// as a block's code. Or its first part is the model, and the rest must be harmless as code.
pub fn block(codec: Codec, input: &[u8]) {
    static TRAINED: OnceLock<(Model, Encoder, Decoder)> = OnceLock::new();
    let Some((&[bits, variant, split, low, high], payload)) = input.split_first_chunk() else { return };
    let (trained, encoder, decoder) = TRAINED.get_or_init(|| {
        let model = trained(&CodecOptions { bits: (codec == Codec::Markov).then_some(9), ..codec.into() });
        (model.clone(), model.encoder(&model.options()).unwrap(), model.decoder().unwrap())
    });
    let wanted = u16::from_le_bytes([low, high]).into();
    let varied = Model { bits: bits % 21, variant: variant % 8, ..trained.clone() };
    if split > 127 {
        let (data, code) = payload.split_at(payload.len() * usize::from(split - 128) / 127);
        if let Ok(decoder) = (Model { data: data.to_vec().into(), ..varied }).decoder() {
            decode(&decoder, code, wanted);
        }
    } else if bits > 127 {
        round_trip(encoder, decoder, payload, wanted);
    } else if (trained.data.is_empty() || codec == Codec::Eah && variant % 8 >= 4)
        && let (Ok(encoder), Ok(decoder)) = (varied.encoder(&trained.options()), varied.decoder())
    {
        // These need no tables, so every width and variant is sound.
        round_trip(&encoder, &decoder, payload, wanted);
    }
}

/// Takes two bytes and a payload. The payload must round-trip as a text and be harmless as frames. It also spoils a sound
/// model, at the place that the two bytes give, and that must be harmless too.
pub fn frames_of_text(input: &[u8]) {
    use crate::codec::phrase_huffman::{Decoder, Encoder};
    static TRAINED: OnceLock<(Model, Encoder, Decoder)> = OnceLock::new();
    let Some((&place, payload)) = input.split_first_chunk() else { return };
    let (model, encoder, decoder) = TRAINED.get_or_init(|| {
        let model = trained(&Codec::PhraseHuffman.into());
        (model.clone(), Encoder::new(&model.data).unwrap(), Decoder::new(&model.data).unwrap())
    });
    let decode = |decoder: &Decoder, code: &[u8]| {
        let mut text = Vec::new();
        decoder.decode(&[code, &[0; SLACK]].concat(), 100_000, &mut text).ok().map(|()| text)
    };
    let round_trip = |encoder: &Encoder, decoder: &Decoder| {
        let code = encoder.encode(&[payload].into_iter().collect()).code;
        assert_eq!(decode(decoder, &code).as_deref(), Some(payload));
        decode(decoder, payload);
    };
    round_trip(encoder, decoder);

    let mut spoilt = model.data.to_vec();
    let place = usize::from(u16::from_le_bytes(place)) % spoilt.len();
    spoilt[place..].iter_mut().zip(payload).for_each(|(byte, change)| *byte ^= change);
    if let (Ok(encoder), Ok(decoder)) = (Encoder::new(&spoilt), Decoder::new(&spoilt)) {
        round_trip(&encoder, &decoder);
    }
}

/// What is left of any bytes, taken as a file that does not open.
pub fn salvage(input: &[u8]) -> Option<crate::Archive> {
    let storage = crate::storage::Storage::in_memory(String::new(), input.to_vec().into());
    // A segment may claim a million rows in a few bytes, which only takes time.
    (crate::format::trailers::gather(&storage).ok()?.documents <= 3000).then_some(())?;
    Some(crate::Salvage::of(storage).ok()??.archive)
}

fn decode(decoder: &Decoder, code: &[u8], wanted: usize) -> Option<Vec<u8>> {
    let (Decoder::Block(decoder, _), mut out) = (decoder, Vec::new()) else { return None };
    let code = [code, &[0; SLACK]].concat();
    let part = wanted - wanted.min(50)..wanted;
    decoder.decode_part(&code, part, &mut Vec::new());
    decoder.decode(&code, wanted, &mut out).ok()?;
    Some(out[..wanted].to_vec())
}

fn round_trip(encoder: &Encoder, decoder: &Decoder, payload: &[u8], wanted: usize) {
    decode(decoder, payload, wanted);
    if let (Encoder::Block(encoder), [_, ..]) = (encoder, payload)
        && let Some(code) = encoder.encode_shared(payload)
    {
        assert_eq!(decode(decoder, &code, payload.len()).as_deref(), Some(payload));
    }
}

#[cfg(feature = "ingest")]
pub use crate::ingest::fuzzing::{frames, parquet_page, parse, tar, uncompress, workbook, zip};
