//! What the first records of a source hold, path by path.

use rustc_hash::{FxHashMap, FxHashSet};

use super::names::{is_speaker, is_usual_text};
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
    /// It is an object whose keys are ids, so its values are counted as the items of a list are.
    pub is_map: bool,
    /// The place of the object that it is a member of, and how many members its own objects have together.
    object: Option<usize>,
    members: usize,
    /// How many records have it, and the number of the last.
    pub records: usize,
    last_record: usize,
    pub values: usize,
    pub objects: usize,
    pub numbers: usize,
    empties: usize,
    /// Of the values that are strings: how many, their bytes, the longest, and how many have each content.
    pub strings: usize,
    pub bytes: usize,
    longest: usize,
    prose: usize,
    data: usize,
    tokens: usize,
    /// How many are a word such as `user`.
    pub speakers: usize,
    /// The bytes of its prose, in which a value that comes again counts once.
    pub distinct_prose_bytes: usize,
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

    pub(super) fn is_constant(&self) -> bool {
        self.hashes.len() == 1 && self.values > 1
    }

    /// Whether each value is an empty string or `null`.
    pub(super) fn is_empty(&self) -> bool {
        self.empties == self.values
    }

    /// What its name has after that of a value in which it lies.
    pub(super) fn way_from(&self, outer: &str) -> Option<&str> {
        self.path.name.strip_prefix(outer).filter(|way| way.starts_with(['.', '[']))
    }
}

/// The tallies are in the order in which their paths were first met.
#[derive(Default)]
pub(super) struct Census {
    pub tallies: Vec<Tally>,
    pub records: usize,
    places: FxHashMap<Path, usize>,
    maps: FxHashSet<Path>,
}

/// Whether a key is a UUID or a hash.
fn is_id(key: &str) -> bool {
    key.len() >= 16 && key.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-')
}

impl Census {
    pub(super) fn of(records: &[Record]) -> Self {
        Self::default().count(records)
    }

    /// The census again, if the keys of some objects are ids. The values of such a map then count as the items of a list do.
    pub(super) fn with_maps(&self, records: &[Record]) -> Option<Self> {
        // For each object, how many keys it has, and how many of those are ids or are met only once.
        let mut keys: FxHashMap<usize, (usize, usize)> = FxHashMap::default();
        for tally in &self.tallies {
            let Some(outer) = tally.object else { continue };
            let object = &self.tallies[outer];
            let is_lone = tally.values == 1 && object.objects > 1 && object.members >= 2 * object.objects;
            let (all, odd) = keys.entry(outer).or_default();
            *all += 1;
            *odd += usize::from(is_lone || is_id(&tally.path.name[object.path.name.len() + 1..]));
        }
        keys.retain(|_, (all, odd)| 3 * *odd >= 2 * *all);
        // An object that has a role's usual name in every record is no map, whatever else it has.
        for tally in self.tallies.iter().filter(|tally| tally.values > 1 || self.records == 1) {
            if let Some(outer) = tally.object.filter(|_| is_usual_text(tally.path.split().1)) {
                keys.remove(&outer);
            }
        }
        let maps: FxHashSet<Path> = keys.keys().map(|&outer| self.tallies[outer].path.clone()).collect();
        (!maps.is_empty()).then(|| Self { maps, ..Self::default() }.count(records))
    }

    fn count(mut self, records: &[Record]) -> Self {
        for record in records {
            self.records += 1;
            for field in record.fields() {
                let tally = Tally { path: Path::top(field.name), ..Tally::default() };
                match field.value {
                    Value::Json(json) => self.add_json(tally, json.as_bytes()),
                    Value::Bytes(bytes) => drop(self.add(tally, bytes, true)),
                }
            }
        }
        self
    }

    /// `empty` says where the value lies.
    fn add_json(&mut self, empty: Tally, json: &[u8]) {
        let string = json.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\""));
        let Some(place) = self.add(empty, string.unwrap_or(json), string.is_some()) else { return };
        let tally = &mut self.tallies[place];
        let path = tally.path.clone();
        if path.depth == DEEPEST {
            return;
        }
        tally.is_map = self.maps.contains(&path);
        let is_list = json.starts_with(b"[") || tally.is_map;
        let is_out_of_reach = tally.is_out_of_reach || is_list || path.split().1.contains('.');
        let object = (!is_list).then_some(place);
        // A list of numbers, such as an embedding, is long and holds no text.
        for part in parts(json).filter(|part| !is_list || b"\"[{".contains(&part.value[0])) {
            self.tallies[place].members += usize::from(!is_list);
            let name = if is_list { format!("{}[]", path.name) } else { format!("{}.{}", path.name, part.key) };
            let path = Path { name, depth: path.depth + 1 };
            self.add_json(Tally { path, is_out_of_reach, object, ..Tally::default() }, part.value);
        }
    }

    /// Returns the place of the value's tally, unless there are too many.
    fn add(&mut self, empty: Tally, value: &[u8], is_string: bool) -> Option<usize> {
        let place = self.places.get(&empty.path).copied().unwrap_or(self.tallies.len());
        if place == self.tallies.len() {
            if place >= MOST_PATHS && empty.path.depth > 0 {
                return None;
            }
            self.places.insert(empty.path.clone(), place);
            self.tallies.push(empty);
        }
        let tally = &mut self.tallies[place];
        tally.values += 1;
        tally.records += usize::from(std::mem::replace(&mut tally.last_record, self.records) != self.records);
        let is_new = tally.hashes.insert(xxhash_rust::xxh3::xxh3_64(value));
        tally.empties += usize::from(if is_string { value.trim_ascii().is_empty() } else { value == b"null" });
        tally.objects += usize::from(!is_string && value.starts_with(b"{"));
        tally.numbers += usize::from(!is_string && matches!(value, [b'-' | b'0'..=b'9', ..]));
        if is_string {
            tally.strings += 1;
            tally.bytes += value.len();
            tally.speakers += usize::from(is_speaker(value));
            match Content::of(value) {
                Content::Prose => {
                    tally.prose += 1;
                    tally.distinct_prose_bytes += if is_new { value.len() } else { 0 };
                }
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
        Some(place)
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
