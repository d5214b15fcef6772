use super::codebook::Codebook;
use super::layout::{self, Entry};
use super::symbols::*;
use super::*;
use crate::codec::Codec;
use crate::codec::testing::{prose, sample};
use crate::storage::SLACK;

fn trained(text: &[u8]) -> Vec<u8> {
    train(&sample(&[text]), &Codec::PhraseHuffman.into()).unwrap().data.to_vec()
}

fn decoded(decoder: &Decoder, code: &[u8], most: usize) -> Option<Vec<u8>> {
    let mut out = b"kept".to_vec();
    decoder.decode(&[code, &[0xff; SLACK]].concat(), most, &mut out).ok()?;
    assert!(out.starts_with(b"kept"));
    Some(out.split_off(4))
}

#[test]
fn the_kernel_gives_every_prefix_of_frames_with_copies_and_escapes() {
    let known = prose(1, 1, 6000);
    let new = prose(2, 2, 300);
    let model = trained(&known);
    let texts = [&[&new[..], &known[..200], &new, &[b'x'; 3000], &new[7..]].concat()[..], &known[500..900]];
    let frames = Encoder::new(&model).unwrap().encode(&texts.into_iter().collect());
    assert!(frames.code.len() < 1500, "{}", frames.code.len());
    let decoder = Decoder::new(&model).unwrap();
    let whole = texts.concat();
    for most in (0..whole.len()).step_by(37).chain([whole.len()]) {
        let text = decoded(&decoder, &frames.code, most).unwrap();
        assert!(
            whole.starts_with(&text) && (most.min(whole.len() - 1) + 1..=most + 64).contains(&text.len()),
            "{most}"
        );
    }
    assert_eq!(decoded(&decoder, &frames.code[..frames.code.len() - 1], usize::MAX), None);
}

#[test]
fn forged_models_and_frames_are_refused_or_give_a_bounded_text() {
    let text = [prose(1, 1, 20_000), vec![b'x'; 40_000]].concat();
    let model = trained(&text);
    let code = Encoder::new(&model).unwrap().encode(&[&text[19_000..]].into_iter().collect()).code;
    let mut rng = fastrand::Rng::with_seed(1);
    let mut outcomes = [0; 3];
    for turn in 0..3000 {
        let [mut model, mut code] = [model.clone(), code.clone()];
        let spoilt = if turn % 2 == 0 { &mut model } else { &mut code };
        let at = rng.usize(..spoilt.len());
        spoilt[at] ^= 1 << rng.u8(..8);
        let Ok(decoder) = Decoder::new(&model) else {
            outcomes[0] += 1;
            continue;
        };
        let text = decoded(&decoder, &code, 50_000);
        outcomes[1 + usize::from(text.is_some())] += 1;
        assert!(text.is_none_or(|text| text.len() <= 50_064));
    }
    assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
}

/// One class with one group of 512 numbers. In each context, the class, the escape and the end have a code.
fn handmade(phrases: &[&[u32]]) -> Vec<u8> {
    let lengths = vec![(ESCAPE.into(), 2), (END.into(), 2), (FIRST_CLASS.into(), 1)];
    let distances: Vec<_> = (0..DISTANCE_GROUPS as u32).map(|group| (if group == 0 { 3 } else { 4 }, group)).collect();
    let shapes = [vec![distances; COPIES], vec![vec![], vec![], vec![(0, 9)]]].concat();
    let codebook = Codebook::new(vec![lengths; 2], &shapes).unwrap();
    let parts = [&[][..]; 256].into_iter().chain(phrases.iter().copied());
    let entries: Vec<_> = parts.map(|parts| Entry { class: FIRST_CLASS, group: 0, parts: parts.to_vec() }).collect();
    layout::write(&codebook, &entries)
}

#[test]
fn phrases_that_go_round_in_a_circle_or_grow_too_long_are_refused() {
    let doubling: Vec<[u32; 2]> = (255..262).map(|last| [last; 2]).collect();
    let doubling: Vec<&[u32]> = doubling.iter().map(|parts| &parts[..]).collect();
    assert!(Decoder::new(&handmade(&doubling[..6])).is_ok());
    for phrases in [&doubling[..], &[&[97, 256]], &[&[97, 257], &[98, 256]]] {
        assert!(Decoder::new(&handmade(phrases)).is_err(), "{phrases:?}");
    }
}

#[test]
fn the_frame_in_the_specification_is_as_it_says() {
    let model = handmade(&[&[b't'.into(), b'u'.into(), b'n'.into()]]);
    let code = [0xea, 0x04, 0x80, 0x01];
    assert!(include_str!("../../../format-spec.md").contains("bytes `EA 04 80 01`"));
    assert_eq!(decoded(&Decoder::new(&model).unwrap(), &code, usize::MAX).unwrap(), b"tuntun");
}
