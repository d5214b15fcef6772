//! The rules that choose the main text. `docs/inputs.md` states each in a line.

use super::census::{Census, Path, Tally, list};
use super::conversation::{self, Conversation};
use super::evidence::Evidence;
use super::names::{PARENT, Wanted, is_among, is_setup, is_usual_text};
use super::unclear::{AreClear, unclear};
use crate::error::{Cause, cause};

/// A field that holds this many hundredths of all the text holds nearly all.
const NEARLY_ALL: usize = 85;
/// Values of this size are more than titles.
const PARAGRAPH_BYTES: usize = 300;
const TITLE_NAMES: [&str; 5] = ["title", "subject", "headline", "heading", "name"];
/// A file's only record may be a collection itself, if it has a list of so many objects.
const FEWEST_ITEMS: usize = 3;

/// Why a field is the main text, where a user might have expected another.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::ingest) enum Reason {
    Turns,
    MostProse,
}

/// The fields and paths that could be the text.
struct Fields<'a> {
    census: &'a Census,
    /// Those of the record's own, of any type.
    own: Vec<&'a Tally>,
    /// Those that have strings, at any depth. Where some have words, those without are left out.
    strings: Vec<&'a Tally>,
    /// Those that were left out so.
    wordless: Vec<&'a Tally>,
    /// Those that were left out as they only set a conversation up.
    setup: Vec<&'a Tally>,
}

/// Parts some fields into system prompts or lists of tools, and the rest. Such a prompt has a usual name, or never changes.
fn part_setup(strings: Vec<&Tally>) -> (Vec<&Tally>, Vec<&Tally>) {
    let is_named = |tally: &Tally| tally.path.name.split("[]").next().unwrap_or_default().split('.').any(is_setup);
    let others = strings.iter().filter(|tally| !is_named(tally));
    let has_other_text = others.clone().any(|tally| !tally.is_label() || tally.speakers > 0);
    let has_changing_prose = others.clone().any(|tally| tally.is_prose() && !tally.is_constant());
    let is_fixed = |tally: &Tally| {
        tally.is_constant() && tally.is_prose() && !tally.is_out_of_reach && !is_usual_text(tally.path.split().1)
    };
    strings.iter().partition(|tally| (is_named(tally) && has_other_text) || (is_fixed(tally) && has_changing_prose))
}

impl<'a> Fields<'a> {
    fn new(census: &'a Census, id: Option<&Path>, wanted: &Wanted) -> Self {
        let is_free = |tally: &&Tally| {
            let is_id = id.is_some_and(|id| tally.path == *id || (id.depth == 0 && tally.path.field() == id.name));
            let is_of_parent = wanted.keeps_parent && tally.path.field() == PARENT;
            !is_id && !is_of_parent
        };
        let all = census.tallies.iter().filter(is_free).filter(|tally| tally.strings > 0);
        let has_prose = all.clone().any(Tally::is_prose);
        let has_other_than_data = all.clone().any(|tally| !tally.is_data());
        let is_wordless = |tally: &&Tally| (tally.is_data() && has_other_than_data) || (tally.is_tokens() && has_prose);
        let (wordless, strings) = all.partition(is_wordless);
        let (setup, strings) = part_setup(strings);
        Self { census, own: census.at_depth(0).filter(is_free).collect(), strings, wordless, setup }
    }

    fn strings_at(&self, depth: u8) -> impl Iterator<Item = &'a Tally> + Clone {
        self.strings.iter().copied().filter(move |tally| tally.path.depth == depth && !tally.is_out_of_reach)
    }

    fn total_bytes(&self) -> usize {
        self.strings.iter().map(|tally| tally.bytes).sum()
    }

    /// Those with a usual name: of the record's own, or else one level down.
    fn usual(&self) -> Vec<&'a Tally> {
        let is_usual = |tally: &&Tally| is_usual_text(&tally.path.name) && !self.is_rare(tally);
        let own: Vec<_> = self.own.iter().copied().filter(is_usual).collect();
        let one_down: Vec<_> = self.strings_at(1).filter(|tally| is_usual_text(tally.path.split().1)).collect();
        let holds_usual =
            |outer: &&Tally| outer.objects > 0 && one_down.iter().any(|inner| inner.path.field() == outer.path.name);
        if !own.iter().all(holds_usual) {
            return own;
        }
        // What is nested does not go before a longer field of the record's own, unless that is a label.
        let are_labels = self.strings_at(0).all(Tally::is_label);
        let most_own = self.strings_at(0).map(|tally| tally.bytes).max().unwrap_or(0);
        one_down.into_iter().filter(|tally| are_labels || tally.bytes >= most_own).collect()
    }

    /// Whether few records have a field, while most have another with far more prose.
    fn is_rare(&self, tally: &Tally) -> bool {
        let is_common = |other: &&Tally| {
            let is_in_most = other.records > 2 * tally.records && 2 * other.records > self.census.records;
            is_in_most && other.is_prose() && other.bytes > 2 * tally.bytes && !is_title(other)
        };
        tally.strings > 0 && self.strings.iter().any(is_common)
    }

    /// Whether a field's values are surely no text, whatever its name, while another field has prose.
    fn is_misnamed(&self, tally: &Tally) -> bool {
        let is_repeated_label = tally.is_label() && tally.bytes > 0 && tally.has_repeats();
        let is_numbers = tally.numbers == tally.values;
        let is_wordless = tally.is_data() || tally.is_tokens();
        let mut with_prose = self.strings_at(0).filter(|other| other.is_prose());
        if tally.is_empty() {
            // A collection may well begin with records that have only a title.
            return with_prose.any(|other| !is_title(other));
        }
        (is_repeated_label || is_numbers || is_wordless) && with_prose.next().is_some()
    }

    fn is_passed_over(&self, name: &str) -> bool {
        let is_misnamed = self.own.iter().any(|tally| tally.path.name == name && self.is_misnamed(tally));
        is_misnamed || self.wordless.iter().chain(&self.setup).any(|tally| tally.path.name == name)
    }

    /// A longer field of prose beside a choice that may be a label or a title.
    fn rival_of(&self, chosen: Option<&Tally>) -> Option<&'a Tally> {
        let is_rival = |tally: &&Tally| {
            let Some(chosen) = chosen else { return tally.path.depth > 0 };
            let name = chosen.path.split().1;
            let is_doubtful = if tally.path.depth == 0 {
                chosen.is_label() && chosen.bytes > 0 && !is_among(name, &["text"])
            } else {
                let has_paragraphs = chosen.is_prose() && chosen.bytes >= PARAGRAPH_BYTES * chosen.strings;
                chosen.is_label() || !(is_usual_text(name) || has_paragraphs)
            };
            is_doubtful && tally.bytes > 2 * chosen.bytes
        };
        let is_named = chosen.is_some_and(|chosen| is_usual_text(chosen.path.split().1));
        let may_be_records = |tally: &Tally| {
            self.census.records == 1 && !is_named && tally.strings >= FEWEST_ITEMS && tally.path.name.contains("[].")
        };
        let texts = self.strings.iter().copied().filter(|tally| tally.is_prose() || may_be_records(tally));
        texts.filter(is_rival).max_by_key(|tally| tally.bytes)
    }

    /// Of some fields, the one with the most prose; of two that tie, the first. Most records must have it.
    fn most_prose(&self, candidates: &[&'a Tally]) -> Option<&'a Tally> {
        let with_prose = candidates.iter().copied().filter(|tally| tally.is_prose());
        let most = with_prose.clone().rev().max_by_key(|tally| tally.distinct_prose_bytes)?;
        let is_close = |tally: &&Tally| 10 * tally.distinct_prose_bytes >= 9 * most.distinct_prose_bytes;
        let is_too_little_to_go_by = self.census.records == 1 && with_prose.filter(is_close).count() > 1;
        (2 * most.records > self.census.records && !is_too_little_to_go_by).then_some(most)
    }

    /// Whether a list of turns goes before the string that would be taken without it.
    fn prefers(&self, turns: &Conversation, string: Option<&Tally>) -> bool {
        if string
            .is_some_and(|string| string.path.depth == 0 && is_usual_text(&string.path.name) && string.objects == 0)
        {
            return false;
        }
        // A file that is one list of messages, with no user and no assistant, may as well be a collection of them.
        turns.has_speakers || (self.census.records > 1 && string.is_none_or(|string| turns.bytes > 2 * string.bytes))
    }
}

fn is_title(tally: &Tally) -> bool {
    is_among(tally.path.split().1, &TITLE_NAMES)
}

fn holds_nearly_all(tally: &Tally, total: usize) -> bool {
    tally.bytes > 0 && 100 * tally.bytes >= NEARLY_ALL * total
}

/// An error says what is unclear.
pub(super) fn choose(
    census: &Census,
    id: Option<&Path>,
    wanted: &Wanted,
    evidence: &Evidence,
    are_clear: AreClear,
) -> Result<(Path, Option<Reason>), Cause> {
    let fields = Fields::new(census, id, wanted);
    let total = fields.total_bytes();
    let mut candidates = fields.usual();
    candidates.retain(|tally| !fields.is_misnamed(tally));
    if candidates.is_empty() {
        let is_free = |hint: &&str| id.is_none_or(|id| id.name != *hint) && !fields.is_passed_over(hint);
        if let Some(hint) = evidence.text_hint.filter(is_free) {
            return Ok((Path::top(hint), None));
        }
        candidates = fields.strings_at(0).collect();
    }
    let is_nested = candidates.is_empty();
    if is_nested {
        candidates = fields.strings.iter().copied().filter(|tally| !tally.is_out_of_reach).collect();
    }

    let clear = match &candidates[..] {
        [only] if !is_nested => Some(*only),
        several => several.iter().copied().find(|tally| holds_nearly_all(tally, total)),
    };
    let chosen = clear.or_else(|| fields.most_prose(&candidates));
    if let Some(turns) = conversation::find(census, &fields.strings).filter(|turns| fields.prefers(turns, chosen)) {
        return Ok((turns.list.path.clone(), Some(Reason::Turns)));
    } else if let Some(rival) = fields.rival_of(chosen) {
        return Err(unclear(census, &fields.strings, rival, wanted, evidence, are_clear));
    }
    match chosen {
        Some(chosen) if chosen.is_label() && !fields.wordless.is_empty() && !is_usual_text(chosen.path.split().1) => {
            let all = candidates.iter().chain(&fields.wordless).copied();
            Err(cause!("none of {} looks like prose; name the text with {TEXT_FIELD}", list(all); TEXT_FIELD))
        }
        Some(chosen) => Ok((chosen.path.clone(), clear.is_none().then_some(Reason::MostProse))),
        None if is_nested => Err(cause!(
            "none of {} looks like the text; name it with {TEXT_FIELD}, or give {FORMAT_FILES}",
            list(census.at_depth(0));
            TEXT_FIELD, FORMAT_FILES
        )),
        None => Err(cause!(
            "the text could be any of {}; choose with {TEXT_FIELD}",
            list(candidates.into_iter());
            TEXT_FIELD
        )),
    }
}
