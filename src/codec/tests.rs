use super::testing::{prose, sample};
use super::*;
use crate::storage::SLACK;
use crate::util::strings::Strings;

fn block_options() -> Vec<CodecOptions> {
    let mut all: Vec<CodecOptions> =
        Codec::ALL.iter().filter(|codec| !codec.decodes_any_codeword()).map(|&codec| codec.into()).collect();
    all.extend(PointerCode::ALL.iter().map(|&code| CodecOptions { pointer_code: Some(code), ..Codec::Lzw.into() }));
    all.extend([(2, false), (3, false), (1, true)].map(|(order, online)| CodecOptions {
        order: Some(order),
        online,
        ..Codec::Eah.into()
    }));
    all
}

fn coders(model: &Model) -> (Box<dyn BlockEncoder>, std::sync::Arc<dyn BlockDecoder>) {
    let (Ok(Encoder::Block(encoder)), Ok(Decoder::Block(decoder, _))) =
        (model.encoder(&model.options()), model.decoder())
    else {
        panic!("not a block codec")
    };
    (encoder, decoder)
}

#[test]
fn a_flipped_bit_never_leaves_its_block() {
    let blocks = [prose(1, 1, 200), prose(1, 2, 200), prose(1, 3, 200)];
    for options in block_options() {
        let (encoder, decoder) =
            coders(&Model::train(&sample(&[&blocks[0], &blocks[1], &blocks[2]]), &options).unwrap());
        let codes = blocks.each_ref().map(|block| encoder.encode(block).unwrap());
        let ends = [codes[0].len(), codes[0].len() + codes[1].len()];
        let mut spoilt = 0;
        for bit in 8 * ends[0]..8 * ends[1] {
            let mut stream = [codes.concat(), vec![0; SLACK]].concat();
            stream[bit / 8] ^= 1 << (bit % 8);
            // Into one buffer, and with each block's slack lying in the next, as in an archive.
            let mut out = Vec::new();
            for (number, code) in [&stream[..ends[0] + SLACK], &stream[ends[0]..ends[1] + SLACK], &stream[ends[1]..]]
                .into_iter()
                .enumerate()
            {
                assert!(decoder.decode(code, 200, &mut out).is_ok() || number == 1);
                out.resize(200 * (number + 1), 0);
            }
            assert!(out[..200] == blocks[0] && out[400..] == blocks[2], "{options:?}");
            spoilt += usize::from(out[200..400] != blocks[1]);
        }
        assert!(spoilt > 0);
    }
}

#[test]
fn a_model_from_a_sample_codes_bytes_that_the_sample_lacked() {
    let mut rng = fastrand::Rng::with_seed(5);
    let block: Vec<u8> =
        prose(1, 2, 500).into_iter().chain((0..3000).map(|_| rng.u8(..))).chain(prose(1, 3, 500)).collect();
    for options in block_options() {
        let (encoder, decoder) =
            coders(&Model::train(&Sample { complete: false, ..sample(&[&prose(1, 1, 5000)]) }, &options).unwrap());
        let mut out = Vec::new();
        decoder.decode(&[encoder.encode(&block).unwrap(), vec![0; SLACK]].concat(), block.len(), &mut out).unwrap();
        assert_eq!(out[..block.len()], block, "{options:?}");
    }
}

#[test]
fn only_short_values_share_a_block() {
    let values = |lengths: &[usize]| lengths.iter().map(|&len| vec![0; len]).collect::<Strings>();
    assert_eq!(
        blocks(&values(&[10, 0, 10, 10, 10, 250, 5]).ends, 100),
        [0..30, 30..40, 40..140, 140..240, 240..290, 290..295]
    );
    assert_eq!(blocks(&values(&[10, 5000]).ends, 1 << 16), [0..10, 10..5010]);
}
