//! Checks, over all the records, the guesses that were made from the first.

use rustc_hash::FxHashMap;

use crate::Value;
use crate::ingest::roles::{PARENT, Roles, Wanted, is_prose, is_setup, prose_bytes_in_json};
use crate::ingest::row::Record;

/// So many first records are all looked at, and after them about one in `ONE_IN`.
const ALL_UP_TO: u64 = 2048;
const ONE_IN: u64 = 64;
const MOST_FIELDS: usize = 1000;
/// The main text is doubted if another field has this many times as much prose, and a sizeable amount.
const TIMES_THE_TEXT: u64 = 3;
const SIZEABLE_BYTES: u64 = 200;

#[derive(Default)]
pub(super) struct Audit {
    records: u64,
    /// These are estimates, for all the records.
    text_bytes: u64,
    prose_bytes: FxHashMap<String, u64>,
    /// A field with a usual name for an id, in a record that got its ordinal as its id.
    late_id: Option<String>,
}

impl Audit {
    /// `could_be_id` says of a name whether it would have been taken as the id, had the first records shown it.
    #[inline]
    pub(super) fn add(&mut self, record: Record, roles: &Roles, could_be_id: impl Fn(&str) -> bool) {
        self.records += 1;
        // By a hash, so that the sample falls in with no period of the input.
        let is_sampled = self.records.wrapping_mul(0x9e37_79b9_7f4a_7c15) < u64::MAX / ONE_IN;
        let weight = match self.records {
            ..=ALL_UP_TO => 1,
            _ if is_sampled => ONE_IN,
            _ => return,
        };
        for field in record.fields() {
            if field.name == roles.text.name {
                self.text_bytes += weight * field.value.as_bytes().len() as u64;
                continue;
            }
            if roles.id.is_none() && self.late_id.is_none() && could_be_id(field.name) {
                self.late_id = Some(field.name.to_owned());
            }
            let bytes = match field.value {
                Value::Json(json) => prose_bytes_in_json(json.as_bytes()),
                // A response's header is no candidate, however short its page is.
                Value::Bytes(bytes) if is_prose(bytes) && field.name != "http_header" => bytes.len(),
                Value::Bytes(_) => 0,
            };
            if bytes > 0 && (self.prose_bytes.len() < MOST_FIELDS || self.prose_bytes.contains_key(field.name)) {
                *self.prose_bytes.entry(field.name.to_owned()).or_default() += weight * bytes as u64;
            }
        }
    }

    pub(super) fn warnings(&self, wanted: &Wanted) -> Vec<String> {
        let mut warnings = Vec::new();
        let is_no_text = |name: &str| is_setup(name) || (wanted.keeps_parent && name == PARENT);
        let most =
            self.prose_bytes.iter().filter(|(name, _)| !is_no_text(name)).max_by_key(|&(name, bytes)| (bytes, name));
        if let Some((name, &bytes)) = most
            && wanted.text.is_none()
            && bytes >= SIZEABLE_BYTES
            && bytes > TIMES_THE_TEXT * self.text_bytes
        {
            let all = self.text_bytes + self.prose_bytes.values().sum::<u64>();
            warnings.push(format!(
                "warning: the main text is about {}% of the prose that was read, and the field {name:.80?} is {}%; \
                 --text-field chooses the main text",
                100 * self.text_bytes / all,
                100 * bytes / all,
            ));
        }
        if let Some(name) = &self.late_id {
            warnings.push(format!(
                "warning: the ids are ordinals, as the first records have no id, but later ones have the field {name:?}; \
                 --ordinal-ids confirms this"
            ));
        }
        warnings
    }
}
