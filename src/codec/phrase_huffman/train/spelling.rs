//! The cheapest way to write each phrase as shorter ones: in the stored dictionary, and in a text if it were dropped.

use rayon::prelude::*;

use crate::codec::dictionary::MAX_PHRASE;
use crate::codec::dictionary::encode::matcher::{Matcher, Matches, lengths};
use crate::codec::phrase_huffman::prices::Prices;
use crate::util::strings::Strings;

/// A single byte has no parts.
#[derive(Default)]
pub(super) struct Spelling {
    pub parts: Vec<u32>,
    pub price: u32,
}

fn spell(
    len: usize,
    matcher: &Matcher,
    matches: &Matches,
    prices: &Prices,
    first_price: impl Fn(u32) -> u32,
) -> Spelling {
    // For each byte: the price of the cheapest way to it, its last phrase, and where that begins.
    let mut ways = [(u32::MAX, 0, 0); MAX_PHRASE + 1];
    for at in 0..len {
        let (price_so_far, before, _) = ways[at];
        for (own_len, &phrase) in lengths(matches.masks[at]).zip(matcher.phrases(matches, at)) {
            let price = match at {
                0 if own_len == len => continue,
                0 => first_price(phrase),
                _ => price_so_far + prices.of_phrase(prices.phrases[before as usize].class, phrase),
            };
            ways[at + own_len] = ways[at + own_len].min((price, phrase, at));
        }
    }
    let mut parts = Vec::new();
    let mut end = len;
    while end > 0 {
        parts.push(ways[end].1);
        end = ways[end].2;
    }
    parts.reverse();
    Spelling { parts, price: ways[len].0 }
}

/// `first_price` gives that of a phrase when it is the first part.
pub(super) fn spell_all(
    phrases: &Strings,
    matcher: &Matcher,
    prices: &Prices,
    first_price: impl Fn(u32) -> u32 + Sync,
) -> Vec<Spelling> {
    let spell_one = |matches: &mut Matches, phrase: usize| {
        let text = phrases.get(phrase);
        if text.len() == 1 {
            return Spelling::default();
        }
        matcher.scan(text, matches);
        spell(text.len(), matcher, matches, prices, &first_price)
    };
    (0..phrases.len()).into_par_iter().map_init(Matches::default, spell_one).collect()
}
