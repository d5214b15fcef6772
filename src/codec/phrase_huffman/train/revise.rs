//! Drops the phrases that do not pay for their place in the dictionary, and joins pairs of phrases that would.

use rustc_hash::FxHashSet;

use super::census::{Census, phrase_of};
use super::draft::{Draft, bits};
use super::spelling::{Spelling, spell_all};
use crate::codec::dictionary::MAX_PHRASE;
use crate::codec::dictionary::encode::matcher::Matcher;
use crate::codec::phrase_huffman::prices::{A_BIT, Prices, price};
use crate::util::strings::Strings;

/// A larger dictionary would take too long to load before the first fetch.
const MOST_KEPT: usize = 100_000;
/// While it is in training, a dictionary may have more.
const MOST_TRIED: usize = 150_000;
/// What a phrase takes in the stored dictionary besides its tail.
const BITS_OF_A_PLACE: f32 = 13.0;
const FEWEST_SIGHTINGS: u32 = 3;
const BYTES: usize = 256;

fn in_bits(price: u32) -> f32 {
    price as f32 / A_BIT as f32
}

/// The bits that a phrase saves in all the text, less its own. It has so many uses in a sample, each byte of which stands for
/// `scale` bytes of text.
fn profit(uses: u32, scale: f32, saving: f32, tail_price: u32) -> f32 {
    // One use in a part of the text says little of the rest.
    let all_uses = (uses as f32 - 1.0) * scale + 1.0;
    all_uses.max(0.0) * saving - in_bits(tail_price) - BITS_OF_A_PLACE
}

/// Keeps the numbers that have the highest profits, in ascending order.
fn best_of(profits: impl Iterator<Item = (usize, f32)>, most: usize) -> Vec<usize> {
    let mut ranked: Vec<(usize, f32)> = profits.filter(|&(_, profit)| profit > 0.0).collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    ranked.truncate(most);
    ranked.sort_by_key(|&(number, _)| number);
    ranked.into_iter().map(|(number, _)| number).collect()
}

pub(super) struct Revision<'a> {
    draft: &'a Draft,
    prices: Prices,
    scale: f32,
    next: Draft,
}

impl<'a> Revision<'a> {
    /// Keeps the phrases that pay. `stored` has their spellings in the dictionary.
    pub(super) fn new(draft: &'a Draft, matcher: &Matcher, stored: &[Spelling], scale: f64) -> Self {
        let prices = draft.prices();
        let scale = scale as f32;
        let total = draft.total_uses();
        let alone = |phrase: usize| bits(draft.uses[phrase], total);
        let in_text = spell_all(&draft.phrases, matcher, &prices, |first| price(alone(first as usize)).into());
        let profit_of = |phrase: usize| {
            let saving = in_bits(in_text[phrase].price) - alone(phrase);
            (phrase, profit(draft.uses[phrase], scale, saving, stored[phrase].price))
        };
        let mut kept: Vec<usize> = (0..BYTES).collect();
        kept.extend(best_of((BYTES..draft.phrases.len()).map(profit_of), MOST_KEPT - BYTES));

        // The parts of a phrase that goes take over its uses.
        let mut uses = draft.uses.clone();
        for dropped in (0..draft.phrases.len()).filter(|phrase| kept.binary_search(phrase).is_err()) {
            in_text[dropped].parts.iter().for_each(|&part| uses[part as usize] += draft.uses[dropped]);
        }
        let next = Draft {
            phrases: kept.iter().map(|&phrase| draft.phrases.get(phrase)).collect::<Strings>(),
            classes: kept.iter().map(|&phrase| draft.classes[phrase]).collect(),
            uses: kept.iter().map(|&phrase| uses[phrase]).collect(),
            successors: draft.successors.clone(),
            distances: draft.distances,
        };
        Self { draft, prices, scale, next }
    }

    /// Adds the pairs that would pay as one phrase.
    pub(super) fn join_pairs(&mut self, census: &Census) {
        let draft = self.draft;
        let phrases_of = |number: usize| {
            let pair = census.pairs[number];
            let is_candidate = pair.count >= FEWEST_SIGHTINGS && !pair.follows_copy;
            phrase_of(pair.before).zip(phrase_of(pair.after)).filter(|_| is_candidate)
        };
        let profit_of = |number: usize| {
            let (first, second) = phrases_of(number)?;
            let count = census.pairs[number].count;
            let second_price = self.prices.of_phrase(draft.classes[first], second as u32);
            // The joined phrase is rarer than its first part, and so has a longer code.
            let saving = in_bits(second_price) - bits(count, draft.uses[first].into());
            let fits = draft.phrases.range(first).len() + draft.phrases.range(second).len() <= MAX_PHRASE;
            fits.then(|| (number, profit(count, self.scale, saving, second_price)))
        };
        let chosen = best_of((0..census.pairs.len()).filter_map(profit_of), MOST_TRIED - self.next.phrases.len());
        let mut known: FxHashSet<Vec<u8>> = draft.phrases.iter().map(<[u8]>::to_vec).collect();
        for number in chosen {
            let Some((first, second)) = phrases_of(number) else { continue };
            let joined = [draft.phrases.get(first), draft.phrases.get(second)].concat();
            if known.insert(joined.clone()) {
                self.next.phrases.push(&joined);
                self.next.classes.push(draft.classes[first]);
                self.next.uses.push(census.pairs[number].count);
            }
        }
    }

    pub(super) fn finish(self) -> Draft {
        self.next
    }
}
