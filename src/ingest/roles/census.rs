//! What the first records of a source hold, path by path.

use rustc_hash::{FxHashMap, FxHashSet};

use super::prose::Content;
use crate::Value;
use crate::ingest::object::parts;
use crate::ingest::row::Record;

/// How far down, and at how many paths, it looks.
const DEEPEST: u8 = 8;
const MOST_PATHS: usize = 20_000;
const SAMPLE_CHARS: usize = 40;
/// The longest value that could be a label.
const LABEL_BYTES: usize = 32;

/// A field; or with a depth, a member of an object that lies so many levels down.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(in crate::ingest) struct Path {
    pub name: String,
    pub depth: u8,
}

impl Path {
    pub(super) fn top(name: &str) -> Self {
        Self { name: name.to_owned(), depth: 0 }
    }

    /// The path of the object that holds it, and its own key.
    pub(super) fn split(&self) -> (&str, &str) {
        let dot = self.depth.checked_sub(1).and_then(|before| self.name.match_indices('.').nth(before.into()));
        dot.map_or(("", &self.name), |(at, _)| (&self.name[..at], &self.name[at + 1..]))
    }

    /// The record's own field in which it lies.
    pub(in crate::ingest) fn field(&self) -> &str {
        if self.depth == 0 { &self.name } else { self.name.split('.').next().unwrap_or_default() }
    }

    pub(super) fn leads_through(&self, name: &str, depth: u8) -> bool {
        let rest = self.name.strip_prefix(name).filter(|_| depth < self.depth);
        rest.is_some_and(|rest| rest.starts_with('.')) && name.matches('.').count() == usize::from(depth)
    }
}

#[derive(Default)]
pub(super) struct Tally {
    pub path: Path,
    /// No flag can name it: it lies in a list, or below a key with a dot.
    pub is_out_of_reach: bool,
    pub values: usize,
    pub objects: usize,
    pub numbers: usize,
    /// Of the values that are strings: how many, their bytes, the longest, and how many have each content.
    pub strings: usize,
    pub bytes: usize,
    longest: usize,
    prose: usize,
    data: usize,
    tokens: usize,
    pub sample: String,
    hashes: FxHashSet<u64>,
}

impl Tally {
    pub(super) fn is_prose(&self) -> bool {
        self.prose > 0 && 2 * self.prose >= self.strings
    }

    /// Whether its values are vectors or binary.
    pub(super) fn is_data(&self) -> bool {
        2 * self.data > self.strings
    }

    /// Whether they are URLs, hashes or base64.
    pub(super) fn is_tokens(&self) -> bool {
        2 * self.tokens > self.strings
    }

    pub(super) fn has_repeats(&self) -> bool {
        3 * self.hashes.len() <= 2 * self.values
    }

    pub(super) fn is_label(&self) -> bool {
        self.strings > 0 && self.prose == 0 && self.longest <= LABEL_BYTES
    }

    pub(super) fn is_unique(&self) -> bool {
        self.hashes.len() == self.values
    }
}

/// The tallies are in the order in which their paths were first met.
#[derive(Default)]
pub(super) struct Census {
    pub tallies: Vec<Tally>,
    places: FxHashMap<Path, usize>,
}

impl Census {
    pub(super) fn of(records: &[Record]) -> Self {
        let mut census = Self::default();
        for field in records.iter().flat_map(|record| record.fields()) {
            match field.value {
                Value::Json(json) => census.add_json(Path::top(field.name), false, json.as_bytes()),
                Value::Bytes(bytes) => census.add(&Path::top(field.name), false, bytes, true),
            }
        }
        census
    }

    fn add_json(&mut self, path: Path, is_out_of_reach: bool, json: &[u8]) {
        let string = json.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\""));
        self.add(&path, is_out_of_reach, string.unwrap_or(json), string.is_some());
        if path.depth == DEEPEST {
            return;
        }
        let is_list = json.starts_with(b"[");
        let is_out_of_reach = is_out_of_reach || is_list || path.split().1.contains('.');
        // A list of numbers, such as an embedding, is long and holds no text.
        for part in parts(json).filter(|part| !is_list || b"\"[{".contains(&part.value[0])) {
            let name = if is_list { format!("{}[]", path.name) } else { format!("{}.{}", path.name, part.key) };
            self.add_json(Path { name, depth: path.depth + 1 }, is_out_of_reach, part.value);
        }
    }

    fn add(&mut self, path: &Path, is_out_of_reach: bool, value: &[u8], is_string: bool) {
        if !self.places.contains_key(path) {
            if self.tallies.len() >= MOST_PATHS && path.depth > 0 {
                return;
            }
            self.places.insert(path.clone(), self.tallies.len());
            self.tallies.push(Tally { path: path.clone(), is_out_of_reach, ..Tally::default() });
        }
        let tally = &mut self.tallies[self.places[path]];
        tally.values += 1;
        tally.hashes.insert(xxhash_rust::xxh3::xxh3_64(value));
        tally.objects += usize::from(!is_string && value.starts_with(b"{"));
        tally.numbers += usize::from(!is_string && matches!(value, [b'-' | b'0'..=b'9', ..]));
        if is_string {
            tally.strings += 1;
            tally.bytes += value.len();
            match Content::of(value) {
                Content::Prose => tally.prose += 1,
                Content::Data => tally.data += 1,
                Content::Token => tally.tokens += 1,
                Content::Short => {}
            }
            tally.longest = tally.longest.max(value.len());
            if tally.sample.is_empty() {
                tally.sample = String::from_utf8_lossy(&value[..value.len().min(4 * SAMPLE_CHARS)])
                    .chars()
                    .take(SAMPLE_CHARS)
                    .collect();
            }
        }
    }

    /// Those at a depth that a flag could name.
    pub(super) fn at_depth(&self, depth: u8) -> impl Iterator<Item = &Tally> + Clone {
        self.tallies.iter().filter(move |tally| tally.path.depth == depth && !tally.is_out_of_reach)
    }
}

/// Their names, for a message.
pub(super) fn list<'a>(tallies: impl Iterator<Item = &'a Tally>) -> String {
    let mut shown: Vec<_> = tallies.take(21).map(|tally| format!("{:?}", format!("{:.40}", tally.path.name))).collect();
    let more = if shown.len() > 20 { " and more" } else { "" };
    shown.truncate(20);
    shown.join(", ") + more
}
