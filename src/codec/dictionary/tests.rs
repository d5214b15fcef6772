use super::encode::matcher::{Matcher, Matches, lengths};
use super::*;
use crate::codec::Model;
use crate::codec::bits::{Codewords, pack};
use crate::format::varint;
use crate::storage::SLACK;
use crate::util::cpu::Level;
use crate::util::strings::Strings;
use std::collections::BTreeSet;

fn random_text(rng: &mut fastrand::Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| rng.u8(b'a'..=b'c')).collect()
}

/// The single bytes and random parts of `text`.
fn random_phrases(rng: &mut fastrand::Rng, text: &[u8], count: usize, longest: usize) -> Strings {
    let part = |_| {
        let len = if rng.bool() { rng.usize(2..=longest) } else { rng.usize(2..6) };
        &text[rng.usize(..text.len() - len)..][..len]
    };
    let mut phrases = single_bytes();
    phrases.extend((0..count).map(part).collect::<BTreeSet<_>>());
    phrases
}

fn padded(codewords: &[u32], bits: u8) -> Vec<u8> {
    [pack(codewords, bits), vec![0xff; SLACK]].concat()
}

#[test]
fn the_portable_kernel_gives_the_phrases_of_any_run_at_any_width() {
    check_kernel(Level::Portable);
}

#[test]
#[cfg_attr(not(host_has_avx2), ignore = "the processor lacks AVX2")]
fn so_does_the_avx2_kernel() {
    check_kernel(Level::Avx2);
}

#[test]
#[cfg_attr(not(host_has_avx512), ignore = "the processor lacks AVX-512")]
fn so_does_the_avx512_kernel() {
    check_kernel(Level::Avx512);
}

#[test]
fn bytes_that_end_before_their_codewords_are_an_error() {
    let mut rng = fastrand::Rng::with_seed(7);
    let text = random_text(&mut rng, 2000);
    let table = Table::load(&layout::serialize(&random_phrases(&mut rng, &text, 200, 16)), 9).unwrap();
    for (table, count) in [(&table, 1), (&table, 100), (&table, 5000), (&Table::identity(), 100)] {
        let bytes = padded(&vec![97; count], table.bits() as u8);
        for len in [0, bytes.len() / 2, bytes.len() - SLACK] {
            let mut out = b"kept".to_vec();
            assert!(table.decode(Codewords { bytes: &bytes[..len], shift: 0, count }, &mut out).is_err());
            assert_eq!(out, b"kept");
        }
    }
}

fn check_kernel(level: Level) {
    assert!(level <= Level::supported());
    let mut rng = fastrand::Rng::with_seed(1);
    // With few of them, the single bytes make a dictionary mostly short.
    let shapes = [(15, 250), (16, 250), (32, 250), (32, 40), (64, 250), (64, 40)];
    for (bits, (longest, parts)) in (9..=20).flat_map(|bits| shapes.map(|shape| (bits, shape))) {
        let text = random_text(&mut rng, 2000);
        let table = Table::load(&layout::serialize(&random_phrases(&mut rng, &text, parts, longest)), bits).unwrap();
        // Some lie past the dictionary, as in a hostile file.
        let codeword =
            |_| if rng.u8(..20) == 0 { rng.u32(..1 << bits) } else { rng.u32(..table.phrases().len() as u32) };
        let codewords: Vec<u32> = (0..5000).map(codeword).collect();
        let bytes = padded(&codewords, bits);
        for count in (0..20).chain([47, 48, 49, 60, 61, 80, 81, 2047, 2048, 2049, 4990]) {
            let start = rng.usize(..=codewords.len() - count);
            let run = Codewords { bytes: &bytes, shift: 0, count: codewords.len() }.slice(start, count, bits.into());
            let phrases =
                codewords[start..start + count].iter().flat_map(|&codeword| table.phrases().get(codeword as usize));
            let expected: Vec<u8> = b"kept".iter().chain(phrases).copied().collect();
            let phrases = table.phrases().with_kernel(level);
            let mut out = b"kept".to_vec();
            phrases.decode(run, &mut out).unwrap();
            assert_eq!(out, expected, "{bits} bits, longest {longest}, {count} codewords");
            let mut decoded = DecodedRun::default();
            assert_eq!(decoded.decode(&phrases, run).is_some(), count <= DecodedRun::MOST_CODEWORDS);
            for index in 0..if count <= DecodedRun::MOST_CODEWORDS { count } else { 0 } {
                let phrase = &decoded.text()[decoded.start(index)..decoded.start(index + 1)];
                assert_eq!(phrase, table.phrases().get(codewords[start + index] as usize));
            }
        }
    }
}

#[test]
fn the_matcher_finds_exactly_the_phrases_that_begin_at_each_position() {
    let mut rng = fastrand::Rng::with_seed(2);
    for (len, longest) in [(100, 8), (1500, 64), (6000, 15), (6000, 64)] {
        let text = [random_text(&mut rng, len), vec![b'a'; len]].concat();
        let phrases = random_phrases(&mut rng, &text, 300, longest);
        let matcher = Matcher::new(&phrases);
        let mut matches = Matches::default();
        matcher.scan(&text, &mut matches);
        for at in 0..text.len() {
            let found = lengths(matches.masks[at]).map(|len| phrases.get(matcher.phrase(&matches, at, len)));
            let expected: BTreeSet<_> = phrases.iter().filter(|phrase| text[at..].starts_with(phrase)).collect();
            assert!(found.eq(expected), "at {at}");
        }
    }
}

#[test]
fn the_parse_has_the_fewest_codewords() {
    let mut rng = fastrand::Rng::with_seed(3);
    let text = random_text(&mut rng, 3000);
    let phrases = random_phrases(&mut rng, &text, 200, 40);
    let mut fewest = vec![0; text.len() + 1];
    for at in (0..text.len()).rev() {
        fewest[at] = 1 + phrases
            .iter()
            .filter(|phrase| text[at..].starts_with(phrase))
            .map(|phrase| fewest[at + phrase.len()])
            .min()
            .unwrap();
    }
    let count = |parse| {
        let encoder = Encoder::new(Table::load(&layout::serialize(&phrases), 9).unwrap(), parse).unwrap();
        encoder.encode(&[&text].into_iter().collect()).codewords.len()
    };
    assert_eq!(count(Parse::Fewest), fewest[0]);
    assert!(count(Parse::Greedy) > fewest[0]);
}

#[test]
fn each_value_is_parsed_alone_and_the_greedy_parse_takes_the_longest_phrases() {
    let mut rng = fastrand::Rng::with_seed(5);
    for (longest, most_bytes) in [(8, 4), (15, 200), (32, 3000), (64, 100), (64, 16_000)] {
        let text = [random_text(&mut rng, 16_000), vec![b'a'; 8000], vec![0; 8000]].concat();
        let phrases = random_phrases(&mut rng, &text, 250, longest);
        let value = |_| &text[rng.usize(..text.len() - most_bytes)..][..rng.usize(..most_bytes)];
        let values: Strings = (0..(60_000 / most_bytes).min(2000)).map(value).collect();
        for parse in [Parse::Greedy, Parse::Fewest] {
            let encoder = Encoder::new(Table::load(&layout::serialize(&phrases), 9).unwrap(), parse).unwrap();
            let parsed = encoder.encode(&values);
            let mut start = 0;
            assert_eq!(parsed.ends.len(), values.len());
            for (mut rest, &end) in values.iter().zip(&parsed.ends) {
                for &codeword in &parsed.codewords[std::mem::replace(&mut start, end as usize)..end as usize] {
                    let phrase = encoder.table.phrases().get(codeword as usize);
                    let is_better = |other: &[u8]| other.len() > phrase.len() && rest.starts_with(other);
                    assert!(parse == Parse::Fewest || !phrases.iter().any(is_better));
                    rest = rest.strip_prefix(phrase).unwrap();
                }
                assert!(rest.is_empty());
            }
        }
    }
}

#[test]
fn a_stored_dictionary_keeps_its_phrases_and_overlaps_them() {
    let mut rng = fastrand::Rng::with_seed(4);
    let text = random_text(&mut rng, 3000);
    let phrases = random_phrases(&mut rng, &text, 3000, 64);
    let model = layout::serialize(&phrases);
    let table = Table::load(&model, 12).unwrap();
    let stored: BTreeSet<_> = (0..table.phrases().len()).map(|codeword| table.phrases().get(codeword)).collect();
    assert_eq!(stored, phrases.iter().collect());
    assert!(model.len() < phrases.bytes.len() / 4);
}

#[test]
fn a_stored_dictionary_decodes_in_place_as_it_does_unpacked_whatever_its_steps() {
    let mut rng = fastrand::Rng::with_seed(6);
    for (count, longest_step) in
        [1, 7, 8, 9, 500].into_iter().flat_map(|count| [3, 20, 142, 400].map(|step| (count, step)))
    {
        let mut heads = Vec::new();
        let mut extras = Vec::new();
        let mut end = MAX_PHRASE;
        for _ in 0..count {
            let step = rng.usize(..=longest_step);
            let len = if rng.bool() { rng.usize(..MAX_PHRASE) } else { 3 };
            heads.push((step.min(15) << 4 | len.min(15)) as u8);
            for extra in [step, len].into_iter().filter_map(|number| number.checked_sub(15)) {
                varint::push(&mut extras, extra as u64);
            }
            end += step;
        }
        let mut model = Vec::new();
        varint::push_bytes(&mut model, &(0..end).map(|_| rng.u8(..)).collect::<Vec<_>>());
        varint::push_bytes(&mut model, &heads);
        model.extend(extras);
        let table = Table::load(&model, 9).unwrap();
        let mut codewords = Vec::from_iter(0..512);
        let mut out = Vec::new();
        rng.shuffle(&mut codewords);
        layout::decode_in_place(&model, &codewords, &mut out).unwrap();
        assert!(out.iter().eq(codewords.iter().flat_map(|&codeword| table.phrases().get(codeword as usize))));
    }
}

#[test]
fn a_flipped_bit_spoils_one_phrase_only() {
    let text = crate::codec::testing::prose(1, 1, 20_000);
    for &codec in crate::Codec::ALL.iter().filter(|codec| codec.decodes_any_codeword()) {
        let model = Model::train(&crate::codec::testing::sample(&[&text]), &codec.into()).unwrap();
        let Ok(crate::codec::Encoder::Table(encoder)) = model.encoder(&codec.into()) else {
            panic!("{codec} has a table")
        };
        let codewords = encoder.encode(&[&text[..300]].into_iter().collect()).codewords;
        let phrase_len = |codeword: &u32| encoder.table.phrases().get(*codeword as usize).len();
        for bit in 0..codewords.len() * usize::from(model.bits) {
            let mut bytes = padded(&codewords, model.bits);
            let mut out = Vec::new();
            bytes[bit / 8] ^= 1 << (bit % 8);
            encoder.table.decode(Codewords { bytes: &bytes, shift: 0, count: codewords.len() }, &mut out).unwrap();
            let spoilt = bit / usize::from(model.bits);
            let start: usize = codewords[..spoilt].iter().map(phrase_len).sum();
            let before = &text[..start];
            let after = &text[start + phrase_len(&codewords[spoilt])..300];
            assert!(
                out.starts_with(before) && out.ends_with(after) && out.len() <= before.len() + MAX_PHRASE + after.len()
            );
        }
    }
}
