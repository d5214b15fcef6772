//! Finds the long strings that occur more than once in a column's text.
//!
//! Some places are *anchors*, chosen by the bytes that stand there, so that two copies of a string have the same ones. A table
//! leads from the hash of the window at an anchor to earlier anchors with that hash, and a match is extended both ways from
//! there. The source of a copy is never itself copied text, so a reader follows no chains.

use std::ops::Range;

use crate::util::bitmap::Bitmap;
use crate::util::cpu::prefetch_address;
use crate::util::strings::spans;
use crate::util::text::{begins_char, common_prefix, common_suffix};

/// The bytes that are hashed at an anchor.
const WINDOW: usize = 16;
const MOST_SLOTS: usize = 1 << 21;
/// Anchors are found for so much text at once, so that their misses in the table overlap.
const BATCH_BYTES: usize = 512;
/// A match is compared in steps of this size, so that it stops soon where its source is copied text.
const STEP_BYTES: usize = 256;
/// A match may take the place of earlier ones up to this far back. The bound keeps the work linear.
const MOST_TAKEN_OVER: usize = 1024;
/// How many of a string's last sources are remembered, to tell whether another lies on a page that it reads anyway.
const KNOWN_SOURCES: usize = 16;
/// After so many tries in vain, a window is tried only now and then. A long repeat has rarer windows too.
const MOST_FAILURES: u8 = 4;
const RETRY_EVERY: u8 = 16;
/// The share of new windows is counted in so many parts, and follows about the last 64 anchors.
const WHOLE: usize = 1 << 16;
const MEMORY: usize = 64;

/// The prices of a repeat are in bytes of its text. That of the reference itself rises each time that the source is used, as
/// the dictionary will then have long phrases for it; and it rises as less of the text around it is new.
const PRICE_OF_REUSE: usize = 4;
/// More is asked if the source must first move to the pool, and if the string would read another page of the pool.
const PRICE_OF_NEW_SOURCE: usize = 20;
const PRICE_OF_NEW_PAGE: usize = 100;
/// Sources that are no further apart than this likely share a page of the pool.
const PAGE_REACH: usize = 32 << 10;
/// A shorter repeat from so near in the same string is left to the codec, whose own copies cost less.
const CODEC_REACH: usize = 12_000;
const LONGEST_FOR_CODEC: usize = 1000;

/// How closely the text is looked at, and the range of a reference's price.
#[derive(Clone, Copy)]
pub(super) struct Settings {
    /// One place in 2 to this power is an anchor.
    anchor_bits: u32,
    least_price: usize,
    highest_price: usize,
    /// A pool slows every read of its column a little, so it must save one byte in so many.
    pub least_saving: usize,
}

impl Settings {
    pub(super) const USUAL: Self = Self { anchor_bits: 4, least_price: 40, highest_price: 176, least_saving: 25 };
    pub(super) const QUICK: Self = Self { anchor_bits: 7, ..Self::USUAL };
    /// Text costs less in frames, and a reference more: it ends a frame, and so cuts off the copies and the context.
    pub(super) const FOR_FRAMES: Self = Self { least_price: 120, highest_price: 700, least_saving: 200, ..Self::USUAL };
}

/// A range of the text that is the same as an earlier one.
#[derive(Clone, Copy)]
pub(super) struct Repeat {
    pub start: u32,
    pub source: u32,
    pub len: u32,
}

impl Repeat {
    pub(super) fn target(self) -> Range<usize> {
        self.start as usize..(self.start + self.len) as usize
    }

    pub(super) fn source(self) -> Range<usize> {
        self.source as usize..(self.source + self.len) as usize
    }
}

/// What is known of a window.
#[derive(Clone, Copy, Default)]
struct Entry {
    /// Some bits of its hash, and never 0.
    tag: u16,
    /// How often it has led to a repeat, and how often to none since then.
    uses: u8,
    failures: u8,
    at: u32,
}

struct Finder<'a> {
    text: &'a [u8],
    settings: Settings,
    table: Vec<Entry>,
    /// Of the last anchors, the share whose windows were new. The less is new, the better the dictionary does without a pool.
    novelty: usize,
    /// In order of their starts.
    repeats: Vec<Repeat>,
    /// The bytes that are copies, and those that are sources.
    copied: Bitmap,
    pooled: Bitmap,
    /// The string that is being read, and its first repeat.
    string: Range<usize>,
    first_repeat: usize,
}

#[inline(always)]
fn word_at(text: &[u8], at: usize) -> u64 {
    text[at..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word))
}

#[inline(always)]
fn window_hash(text: &[u8], at: usize) -> u64 {
    let first = word_at(text, at).wrapping_mul(0xff51_afd7_ed55_8ccd);
    (first.rotate_left(31) ^ word_at(text, at + 8)).wrapping_mul(0xc4ce_b9fe_1a85_ec53)
}

/// Fills the start of `anchors` with those among some places, and returns how many there are.
#[inline(always)]
fn find_anchors(text: &[u8], places: Range<usize>, bits: u32, anchors: &mut [u32; BATCH_BYTES]) -> usize {
    let mut count = 0;
    let limit = u64::MAX >> bits;
    for (at, word) in (places.start as u32..).zip(text[places.start..places.end + 7].array_windows::<8>()) {
        // Without a branch, as anchors come at random.
        anchors[count % BATCH_BYTES] = at;
        count += usize::from(u64::from_le_bytes(*word).wrapping_mul(0x9e37_79b9_7f4a_7c15) <= limit);
    }
    count
}

impl Finder<'_> {
    fn slot(&self, hash: u64) -> usize {
        (hash >> 32) as usize & (self.table.len() - 1)
    }

    /// Where the last copy in this string ends; or else where the string starts.
    fn literal_start(&self) -> usize {
        self.repeats[self.first_repeat..].last().map_or(self.string.start, |last| last.target().end)
    }

    fn read_string(&mut self, string: Range<usize>) {
        self.first_repeat = self.repeats.len();
        self.string = string.clone();
        if string.len() < self.settings.least_price {
            return;
        }
        let mut anchors = [0; BATCH_BYTES];
        let last_place = string.end - WINDOW;
        let mut next = string.start;
        while next <= last_place {
            let places = next..(last_place + 1).min(next + BATCH_BYTES);
            next = places.end;
            let count = find_anchors(self.text, places, self.settings.anchor_bits, &mut anchors);
            for &at in &anchors[..count] {
                let slot = self.slot(window_hash(self.text, at as usize));
                prefetch_address(self.table[slot..].as_ptr().cast());
            }
            for &at in &anchors[..count] {
                if at as usize >= self.literal_start() {
                    self.try_anchor(at as usize);
                }
            }
            next = next.max(self.literal_start());
        }
    }

    #[inline]
    fn try_anchor(&mut self, at: usize) {
        let hash = window_hash(self.text, at);
        let slot = self.slot(hash);
        let tag = (hash >> 16) as u16 | 1;
        let entry = self.table[slot];
        let is_new = entry.tag != tag;
        self.novelty -= self.novelty / MEMORY;
        self.novelty += usize::from(is_new) * WHOLE / MEMORY;
        if is_new {
            self.table[slot] = Entry { tag, uses: 0, failures: 0, at: at as u32 };
            return;
        }
        let failures = entry.failures.wrapping_add(1);
        if entry.failures >= MOST_FAILURES && !entry.failures.is_multiple_of(RETRY_EVERY) {
            self.table[slot].failures = failures;
            return;
        }
        let price = self.price(entry);
        match self.extend(at, entry.at as usize, price).filter(|&repeat| self.gain(repeat, price) > 0) {
            Some(repeat) => {
                self.accept(repeat);
                self.table[slot] = Entry { uses: entry.uses.saturating_add(1), failures: 0, ..entry };
            }
            // A source that has served is kept through one failure.
            None if entry.uses > 0 && entry.failures == 0 => self.table[slot].failures = failures,
            None => self.table[slot] = Entry { tag, uses: 0, failures, at: at as u32 },
        }
    }

    /// What a reference is worth, in bytes of this text.
    fn price(&self, entry: Entry) -> usize {
        let price = self.settings.least_price + PRICE_OF_REUSE * usize::from(entry.uses);
        (price * WHOLE / self.novelty.max(1)).min(self.settings.highest_price)
    }

    /// The longest repeat through an anchor and an earlier place, if it is long enough to be worth a look.
    fn extend(&self, at: usize, source: usize, price: usize) -> Option<Repeat> {
        let text = self.text;
        // The source ends before the copy begins.
        let distance = at - source;
        let most_after = (self.string.end - at).min(distance);
        let mut after = 0;
        loop {
            let step = (most_after - after).min(STEP_BYTES);
            let agreed = common_prefix(&text[source + after..][..step], &text[at + after..][..step]);
            let usable = self.copied.clear_from(source + after, agreed);
            after += usable;
            if usable < STEP_BYTES {
                break;
            }
        }
        let earliest = self.string.start.max(self.literal_start().saturating_sub(MOST_TAKEN_OVER));
        let most_before = (at - earliest).min(source).min(distance - after).min(MOST_TAKEN_OVER * 2);
        let agreed = common_suffix(&text[source - most_before..source], &text[at - most_before..at]);
        #[cfg(test)]
        tests::COMPARED_BYTES.set(tests::COMPARED_BYTES.get() + agreed + after);
        if agreed + after < price {
            return None;
        }
        let mut start = at - self.copied.clear_before(source, agreed);
        let mut end = at + after;
        // A piece is whole characters. Bytes that are not UTF-8 are cut anywhere.
        let is_bound = |place: usize| place == self.string.end || begins_char(text[place]);
        start = (start..end.min(start + 4)).find(|&place| is_bound(place)).unwrap_or(start);
        end = (start.max(end.saturating_sub(3))..=end).rfind(|&place| is_bound(place)).unwrap_or(end);
        start = self.start_beside_earlier(start);
        let len = end.checked_sub(start).filter(|_| end > at)?;
        Some(Repeat { start: start as u32, source: (start - distance) as u32, len: len as u32 })
    }

    /// A repeat replaces the earlier ones that it covers. It starts after one that it would only cut.
    fn start_beside_earlier(&self, start: usize) -> usize {
        let cut = self.repeats[self.first_repeat..].iter().rfind(|earlier| (earlier.start as usize) < start);
        cut.map_or(start, |cut| start.max(cut.target().end))
    }

    /// How many bytes of text a repeat saves, less its prices.
    fn gain(&self, repeat: Repeat, price: usize) -> isize {
        let source = repeat.source();
        let earlier = &self.repeats[self.first_repeat..];
        let is_near_in_string = source.start >= self.string.start
            && repeat.target().start - source.start <= CODEC_REACH
            && source.len() < LONGEST_FOR_CODEC;
        if is_near_in_string {
            return 0;
        }
        let mut gain = source.len() as isize - price as isize;
        for replaced in earlier.iter().rev().take_while(|earlier| earlier.start >= repeat.start) {
            gain -= replaced.len as isize - price as isize;
        }
        if !self.pooled.get(source.start as u64) && !self.pooled.get(source.end as u64 - 1) {
            gain -= PRICE_OF_NEW_SOURCE as isize;
        }
        let is_near = |other: u32| other.abs_diff(repeat.source) as usize <= PAGE_REACH;
        if !is_near(repeat.start) && !earlier.iter().rev().take(KNOWN_SOURCES).any(|earlier| is_near(earlier.source)) {
            gain -= PRICE_OF_NEW_PAGE as isize;
        }
        gain
    }

    fn accept(&mut self, repeat: Repeat) {
        while self.repeats.pop_if(|earlier| earlier.start >= repeat.start).is_some() {}
        self.repeats.push(repeat);
        self.copied.set_range(repeat.target());
        self.pooled.set_range(repeat.source());
    }
}

/// The repeats that are worth their prices, in order. Each lies in one string, and no source overlaps any copy.
/// `ends` are those of the strings.
pub(super) fn find(text: &[u8], ends: &[u32], settings: Settings) -> Vec<Repeat> {
    let slots = (text.len() >> settings.anchor_bits).next_power_of_two().min(MOST_SLOTS);
    let mut finder = Finder {
        text,
        settings,
        table: vec![Default::default(); slots],
        repeats: Vec::new(),
        copied: Bitmap::with_room(text.len()),
        pooled: Bitmap::with_room(text.len()),
        novelty: WHOLE,
        string: 0..0,
        first_repeat: 0,
    };
    for string in spans(ends) {
        finder.read_string(string);
    }
    finder.repeats
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::util::strings::Strings;

    thread_local! {
        pub(super) static COMPARED_BYTES: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
    }

    #[test]
    fn text_that_repeats_itself_takes_work_in_proportion_to_its_length_and_gives_no_chains() {
        let mut rng = fastrand::Rng::with_seed(1);
        let noise: Vec<u8> = (0..3000).map(|_| rng.u8(..)).collect();
        let mut fibonacci = [b"a".to_vec(), b"ab".to_vec()];
        while fibonacci[1].len() < 400_000 {
            fibonacci = [fibonacci[1].clone(), [&fibonacci[1][..], &fibonacci[0]].concat()];
        }
        let growing: Vec<u8> = (0..1000).flat_map(|len| &noise[..3 * len]).copied().collect();
        let periodic = [1, 7, 900, 3000].map(|period| noise[..period].repeat(400_000 / period));
        for (case, text) in periodic.iter().chain([&fibonacci[1], &growing]).enumerate() {
            for (string_bytes, anchor_bits) in [(text.len(), 0), (text.len(), 4), (5000, 0), (5000, 4)] {
                let strings: Strings = text.chunks(string_bytes).collect();
                COMPARED_BYTES.set(0);
                let repeats = find(text, &strings.ends, Settings { anchor_bits, ..Settings::USUAL });
                assert!(COMPARED_BYTES.get() < 100 * text.len(), "{case}: {}", COMPARED_BYTES.get() / text.len());
                assert!(case != 3 || !repeats.is_empty());
                let mut copied = Bitmap::default();
                repeats.iter().for_each(|repeat| copied.set_range(repeat.target()));
                for repeat in repeats {
                    assert_eq!(text[repeat.source()], text[repeat.target()]);
                    assert_eq!(copied.clear_from(repeat.source().start, repeat.source().len()), repeat.source().len());
                }
            }
        }
    }
}
