//! Reports what lies beside the records that `--records` takes out of a value.

use crate::ingest::event::LeftOut;
use crate::ingest::sink::Sink;

const NAMES_SHOWN: usize = 12;

/// The keys of a dotted path.
pub(super) fn keys_of(path: &str) -> Vec<String> {
    path.split('.').filter(|key| !key.is_empty()).map(str::to_owned).collect()
}

/// How many of a path's first keys spell a key, which may have dots of its own. `[]` after a key changes nothing, as the
/// path goes through every item anyway.
pub(super) fn steps_in(key: &str, path: &[String]) -> Option<usize> {
    let spells = |name: String| name == key || name.trim_end_matches("[]") == key;
    (1..=path.len()).rev().find(|&steps| spells(path[..steps].join(".")))
}

/// The fields that were not stored.
#[derive(Default)]
pub(super) struct LeftBehind {
    names: Vec<String>,
    has_more: bool,
    first_position: u64,
}

impl LeftBehind {
    /// `outer` are the keys that lead to the object which has the field.
    pub(super) fn add(&mut self, outer: &[String], key: &str, position: u64) {
        let name = outer.iter().map(String::as_str).chain([key]).collect::<Vec<_>>().join(".");
        let name = format!("{:?}", format!("{name:.60}"));
        if self.names.is_empty() {
            self.first_position = position;
        }
        if !self.names.contains(&name) {
            self.has_more |= self.names.len() == NAMES_SHOWN;
            self.names.extend((!self.has_more).then_some(name));
        }
    }

    pub(super) fn report(self, sink: &mut Sink) {
        if self.names.is_empty() {
            return;
        }
        let noun = if self.names.len() == 1 { "field" } else { "fields" };
        let more = if self.has_more { " and more" } else { "" };
        let what = format!("the {noun} {}{more}, beside the records", self.names.join(", "));
        let part = LeftOut::warning(what, 0, "--keep-parent gives each record all that lies beside it");
        sink.leave_out_at(self.first_position, part);
    }
}

/// For a value that gave no record, and of which nothing is stored.
pub(super) fn report_no_records(path: &[String], position: u64, sink: &mut Sink) {
    let what = format!("a record that has no list or object {:.60?} for --records, or an empty one", path.join("."));
    sink.leave_out_at(position, LeftOut::warning(what, 0, ""));
}
