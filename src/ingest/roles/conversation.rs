//! Finds the list of turns in records that are conversations.

use super::census::{Census, Tally};
use super::names::{is_among, is_speaker_key};

/// What a list of turns is usually called. A list of messages goes before any other.
const MESSAGE_NAMES: [&str; 5] = ["messages", "conversation", "conversations", "turns", "chat"];
const OTHER_NAMES: [&str; 10] = [
    "dialog",
    "dialogue",
    "utterances",
    "transcript",
    "history",
    "trajectory",
    "traj",
    "steps",
    "events",
    "chat_messages",
];

pub(super) struct Conversation<'a> {
    pub list: &'a Tally,
    /// Those of all the strings in it.
    pub bytes: usize,
    has_prose: bool,
    /// Whether its items say who speaks, with a word such as `user`.
    pub has_speakers: bool,
}

impl<'a> Conversation<'a> {
    fn of(list: &'a Tally, strings: &[&Tally]) -> Option<Self> {
        let mut found = Self { list, bytes: 0, has_prose: false, has_speakers: false };
        for tally in strings {
            let Some(way) = tally.way_from(&list.path.name).and_then(|way| way.strip_prefix("[]")) else { continue };
            let is_of_item = !way.contains("[]") && way.rsplit('.').next().is_some_and(is_speaker_key);
            found.has_speakers |= is_of_item && 4 * tally.speakers >= tally.strings;
            found.has_prose |= tally.is_prose();
            found.bytes += tally.bytes;
        }
        (found.bytes > 0).then_some(found)
    }

    fn is_named(&self, names: &[&str]) -> bool {
        is_among(self.list.path.split().1, names)
    }
}

/// The likeliest list of turns, among those that have some of `strings` in them.
pub(super) fn find<'a>(census: &'a Census, strings: &[&Tally]) -> Option<Conversation<'a>> {
    let has_other_prose = strings.iter().any(|tally| tally.is_prose() && !tally.is_out_of_reach);
    let lists = strings.iter().filter_map(|tally| Some(tally.path.name.split_once("[]")?.0));
    let lists: rustc_hash::FxHashSet<&str> = lists.collect();
    let is_list = |tally: &&Tally| !tally.is_out_of_reach && lists.contains(&*tally.path.name);
    let is_likely = |found: &Conversation| {
        let is_named = found.is_named(&MESSAGE_NAMES) || found.is_named(&OTHER_NAMES);
        // The members of a team have roles too.
        is_named || (found.has_speakers && (found.has_prose || !has_other_prose))
    };
    let found = census.tallies.iter().filter(is_list).filter_map(|list| Conversation::of(list, strings));
    // Of two that tie, the first is taken.
    found.filter(is_likely).rev().max_by_key(|found| (found.has_speakers, found.is_named(&MESSAGE_NAMES), found.bytes))
}
