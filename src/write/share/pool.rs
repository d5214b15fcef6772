//! Moves the text that occurs in several places of a column into its pool, where that pays.
//!
//! The pool has the sources of all the [repeats], in the order of the text. So a source stays in one piece,
//! and what one string gave to the pool lies together.

use std::ops::Range;

use super::repeats::{self, Repeat, Settings};
use crate::codec::dictionary::MAX_PHRASE;
use crate::format::most_pooled_bytes;
use crate::util::strings::Strings;
use crate::util::text::is_utf8;
use crate::write::values::{Piece, Pooled, Reference, Values};

/// Sources that are no further apart than this are pooled with the text between them, which saves their string a reference.
const SMALL_GAP: usize = 24;
/// What a reference and a string's place in the lists cost, in bytes of text.
const REFERENCE_COST: usize = 20;
const STRING_COST: usize = 8;
/// A pool must pay for its own record.
const LEAST_BYTES: usize = 4096;

/// A range of the text that lies in the pool, and where it begins there.
#[derive(Clone)]
struct Stretch {
    text: Range<usize>,
    in_pool: usize,
}

/// The union of the sources.
fn stretches(repeats: &[Repeat]) -> Vec<Stretch> {
    let mut sources: Vec<Range<usize>> = repeats.iter().map(|repeat| repeat.source()).collect();
    sources.sort_unstable_by_key(|source| source.start);
    let mut stretches: Vec<Stretch> = Vec::new();
    for source in sources {
        match stretches.last_mut() {
            // No copy is as short as the gap, so none lies in it.
            Some(last) if source.start <= last.text.end + SMALL_GAP => last.text.end = last.text.end.max(source.end),
            last => {
                let in_pool = last.map_or(0, |last| last.in_pool + last.text.len());
                stretches.push(Stretch { text: source, in_pool });
            }
        }
    }
    stretches
}

/// Leaves out the repeats with which a string would take more from the pool than a reader allows.
fn keep_within_limit(repeats: &mut Vec<Repeat>, ends: &[u32], pool_bytes: usize) {
    // The pool's codes may be this small, and a string may have given all of the pool itself.
    let most = most_pooled_bytes(pool_bytes / MAX_PHRASE) - pool_bytes;
    let mut string_end = 0;
    let mut taken = 0;
    repeats.retain(|repeat| {
        if repeat.start >= string_end {
            string_end = ends[ends.partition_point(|&end| end <= repeat.start)];
            taken = 0;
        }
        taken += repeat.len as usize;
        taken <= most
    });
}

/// Each range of the text that is no string's own, in order, with where its bytes lie in the pool.
fn replaced(repeats: &[Repeat], stretches: &[Stretch]) -> Vec<Stretch> {
    let mut all = stretches.to_vec();
    for repeat in repeats {
        let source = repeat.source().start;
        let holder = &stretches[stretches.partition_point(|stretch| stretch.text.end <= source)];
        all.push(Stretch { text: repeat.target(), in_pool: holder.in_pool + source - holder.text.start });
    }
    all.sort_by_key(|stretch| stretch.text.start);
    all
}

/// Takes the replaced ranges out of the strings, in place, and gives each string its references.
fn cut_out(text: &mut Strings, replaced: &[Stretch], pooled: &mut Pooled) {
    let mut replaced = replaced.iter().peekable();
    let mut at = 0;
    let mut kept = 0;
    for end in &mut text.ends {
        let string_end = *end as usize;
        let first_reference = pooled.references.len();
        while at < string_end {
            let next = replaced.peek().filter(|next| next.text.start < string_end);
            let own = at..next.map_or(string_end, |next| next.text.start.max(at));
            text.bytes.copy_within(own.clone(), kept);
            kept += own.len();
            at = own.end;
            let Some(next) = next else { break };
            // A stretch may go on into the next string.
            let start = (next.in_pool + at - next.text.start) as u32;
            let len = next.text.end.min(string_end) - at;
            at += len;
            match pooled.references[first_reference..].last_mut() {
                Some(last) if own.is_empty() && last.end == start => last.end += len as u32,
                _ => pooled.references.push(Reference { gap: own.len() as u32, start, end: start + len as u32 }),
            }
            replaced.next_if(|next| next.text.end == at);
        }
        *end = kept as u32;
        pooled.list_ends.push(pooled.references.len() as u32);
    }
    text.bytes.truncate(kept);
}

/// The repeats of some strings, and what pooling them would save.
pub(super) struct PoolPlan {
    repeats: Vec<Repeat>,
    stretches: Vec<Stretch>,
    shared_bytes: usize,
    /// Those bytes, less what the references cost.
    pub saving: usize,
}

impl PoolPlan {
    /// `ends` are those of the strings of the text. `None` if a pool would not pay.
    pub(super) fn new(text: &[u8], ends: &[u32], settings: Settings) -> Option<Self> {
        if text.len() < LEAST_BYTES {
            return None;
        }
        let mut repeats = repeats::find(text, ends, settings);
        let stretches = stretches(&repeats);
        let pool_bytes = stretches.iter().map(|stretch| stretch.text.len()).sum();
        keep_within_limit(&mut repeats, ends, pool_bytes);
        let shared_bytes: usize = repeats.iter().map(|repeat| repeat.len as usize).sum();
        let cost = REFERENCE_COST * (repeats.len() + stretches.len()) + STRING_COST * ends.len();
        let saving = shared_bytes.saturating_sub(cost);
        (saving >= LEAST_BYTES.max(text.len() / settings.least_saving)).then_some(Self {
            repeats,
            stretches,
            shared_bytes,
            saving,
        })
    }
}

/// Carries out a plan that was made for these values. Each must be one of their stored strings.
pub(super) fn pool_repeats(values: &mut Values, plan: PoolPlan, is_json: bool) {
    let PoolPlan { repeats, stretches, shared_bytes, .. } = plan;
    let text = &values.text;
    let mut pooled = Pooled { shared_bytes: shared_bytes as u64, kinds: values.kinds(is_json), ..Pooled::default() };
    if !values.is_all_utf8() {
        pooled.not_utf8 = (0..text.len() as u32).filter(|&index| !is_utf8(text.get(index as usize))).collect();
    }
    for stretch in &stretches {
        pooled.text.bytes.extend_from_slice(&text.bytes[stretch.text.clone()]);
    }
    cut_out(&mut values.text, &replaced(&repeats, &stretches), &mut pooled);
    let mut cuts: Vec<u32> = pooled.references.iter().flat_map(|reference| [reference.start, reference.end]).collect();
    cuts.retain(|&cut| cut > 0);
    cuts.sort_unstable();
    cuts.dedup();
    pooled.text.ends = cuts;
    if values.is_shared() {
        values.sharing.pieces = values.text.ranges().map(Piece::text).collect();
    }
    values.pooled = pooled;
}
