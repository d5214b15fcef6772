//! The usual names of an id, a text and the parts of a conversation, and those that the user gave.

use crate::ingest::row::Row;

const ID_NAMES: [&str; 9] = ["id", "_id", "docid", "doc_id", "docno", "pid", "passage_id", "qid", "clueweb22-id"];
const TEXT_NAMES: [&str; 7] = ["text", "contents", "content", "body", "passage", "segment", "clean-text"];
/// The keys that say who speaks in a turn, and what they usually say.
const SPEAKER_KEYS: [&str; 5] = ["role", "from", "speaker", "sender", "author"];
const SPEAKERS: [&str; 12] =
    ["user", "assistant", "system", "human", "gpt", "model", "ai", "bot", "chatbot", "prompter", "agent", "customer"];
/// What sets a conversation up, and is no part of it. These are compared without `_` and `-`.
const SETUP_NAMES: [&str; 11] = [
    "system",
    "systemprompt",
    "sysprompt",
    "systemmessage",
    "systeminstruction",
    "systeminstructions",
    "tools",
    "availabletools",
    "tooldefinitions",
    "toolschemas",
    "functions",
];
/// The field in which `--keep-parent` puts what lies around a record.
pub(in crate::ingest) const PARENT: &str = "parent";
/// The keys with which MongoDB's JSON wraps an id.
pub(super) const WRAPPERS: [&str; 4] = ["$oid", "$uuid", "$numberLong", "$numberInt"];

/// What the options say of the roles.
#[derive(Clone, Default)]
pub(in crate::ingest) struct Wanted {
    pub id: Option<String>,
    pub text: Option<String>,
    /// The ids are ordinals or come from a template, so no field is the id.
    pub ids_are_made: bool,
    /// Ids are expected to repeat.
    pub keeps_one_duplicate: bool,
    /// Each record has the field [`PARENT`], which has no role unless it is given one.
    pub keeps_parent: bool,
    /// If the records are fields to add to an archive: the name of that archive's id. They then have no main text.
    pub joins_on: Option<String>,
}

pub(super) fn is_among(name: &str, usual: &[&str]) -> bool {
    usual.iter().any(|usual| usual.eq_ignore_ascii_case(name))
}

pub(super) fn is_usual_id(name: &str) -> bool {
    is_among(name, &ID_NAMES)
}

pub(super) fn is_usual_text(name: &str) -> bool {
    is_among(name, &TEXT_NAMES)
}

pub(in crate::ingest) fn is_speaker_key(name: &str) -> bool {
    is_among(name, &SPEAKER_KEYS)
}

pub(in crate::ingest) fn is_speaker(value: &[u8]) -> bool {
    SPEAKERS.iter().any(|speaker| speaker.as_bytes().eq_ignore_ascii_case(value))
}

/// Whether it is the name of a system prompt, or of a list of tools.
pub(in crate::ingest) fn is_setup(name: &str) -> bool {
    let letters = || name.bytes().filter(|byte| !b"_- ".contains(byte)).map(|byte| byte.to_ascii_lowercase());
    SETUP_NAMES.iter().any(|usual| usual.bytes().eq(letters()))
}

/// Such as `paper_id`. It may be the id of the record, or of anything else.
pub(in crate::ingest) fn ends_like_an_id(name: &str) -> bool {
    ["_id", "-id", "_ID", "-ID", "Id"].iter().any(|ending| name.ends_with(ending)) && !is_usual_id(name)
}

/// Whether a field is the one that was named, or holds it.
fn leads_to(name: &str, wanted: &str) -> bool {
    wanted.eq_ignore_ascii_case(name) || wanted.strip_prefix(name).is_some_and(|rest| rest.starts_with('.'))
}

impl Wanted {
    /// Gives a record the key under which an object held it: as its id, unless it has one of its own.
    pub(in crate::ingest) fn add_key(&self, row: &mut Row, key: &str) {
        let own = row.fields().find(|field| self.could_be_id(field.name)).map(|field| field.value.as_bytes());
        match own {
            None if !row.has("id") => row.push("id", key.as_bytes()),
            _ if own != Some(key.as_bytes()) && !row.has("key") => row.push("key", key.as_bytes()),
            _ => {}
        }
    }

    pub(in crate::ingest) fn could_be_text(&self, name: &str) -> bool {
        self.text.as_ref().map_or_else(|| is_usual_text(name), |text| leads_to(name, text))
    }

    pub(in crate::ingest) fn could_be_id(&self, name: &str) -> bool {
        let is_usual = || is_usual_id(name) || self.joins_on.as_deref() == Some(name);
        self.id.as_ref().map_or_else(is_usual, |id| leads_to(name, id))
    }
}
