//! Text and samples for unit tests.

use super::Sample;

pub(crate) fn sample(pieces: &[&[u8]]) -> Sample {
    Sample { pieces: pieces.iter().collect(), scale: 1.0, complete: true, progress: Default::default() }
}

/// Words of a made-up language, which `language` picks, with a skewed frequency.
pub(crate) fn prose(language: u64, seed: u64, bytes: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(language);
    let words: Vec<String> = (0..400).map(|_| (0..rng.usize(1..10)).map(|_| rng.alphabetic()).collect()).collect();
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut text = Vec::new();
    while text.len() < bytes {
        let bound = rng.usize(1..=words.len());
        text.extend(words[rng.usize(..bound)].bytes().chain([b' ']));
    }
    text.truncate(bytes);
    text
}
