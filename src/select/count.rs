//! Counts documents, by their values of some fields.

use std::num::NonZeroUsize;

use rustc_hash::FxHashMap;

use super::filter::Filter;
use crate::field::FieldPath;
use crate::format::varint;
use crate::read::Judge;
use crate::{ArchiveSet, Result, Value};

const NULL: Value = Value::Json("null");

/// The documents that have the same value at each path.
pub struct Group {
    /// How many there are.
    pub documents: u64,
    key: Key,
}

/// Some values, each as its length and its bytes, and then whether it is JSON.
type Key = Box<[u8]>;

fn push_value(key: &mut Vec<u8>, value: Value) {
    varint::push_bytes(key, value.as_bytes());
    key.push(matches!(value, Value::Json(_)).into());
}

fn values_in(mut key: &[u8]) -> impl Iterator<Item = Value<'_>> {
    std::iter::from_fn(move || {
        let bytes = varint::take_bytes(&mut key)?;
        Some(Value::stored(bytes, *key.split_off_first()? == 1))
    })
}

impl Group {
    /// Their value at each path. An absent field counts as `null`.
    pub fn values(&self) -> impl Iterator<Item = Value<'_>> {
        values_in(&self.key)
    }
}

/// Numbers the different sets of values that documents have at one path. As a rule, a set has one value.
#[derive(Default)]
struct Numbering {
    numbers: FxHashMap<Key, u32>,
    key: Vec<u8>,
}

impl Judge for Numbering {
    type Verdict = u32;

    fn values(&mut self, values: &[Value]) -> u32 {
        self.key.clear();
        if let [] | [_] = values {
            push_value(&mut self.key, values.first().copied().unwrap_or(NULL));
        } else {
            let mut distinct = values.to_vec();
            distinct.sort_unstable_by_key(|&value| (value.as_bytes(), matches!(value, Value::Json(_))));
            distinct.dedup();
            distinct.into_iter().for_each(|value| push_value(&mut self.key, value));
        }
        if let Some(&number) = self.numbers.get(&self.key[..]) {
            return number;
        }
        let number = self.numbers.len() as u32;
        self.numbers.insert(self.key[..].into(), number);
        number
    }
}

impl Numbering {
    /// Each set, by its number.
    fn into_sets(self) -> Vec<Key> {
        let mut sets = vec![Key::default(); self.numbers.len()];
        for (key, number) in self.numbers {
            sets[number as usize] = key;
        }
        sets
    }
}

/// How many documents have each number. There are `kinds` numbers.
fn tally_one(numbers: &[u32], kinds: usize) -> Vec<(Vec<u32>, u64)> {
    // Adding to a count waits for the last addition to it, so neighbours take turns among several.
    let mut counts = vec![[0u32; 4]; kinds];
    for some in numbers.chunks(128) {
        if some[1..] == some[..some.len() - 1] {
            counts[some[0] as usize][0] += some.len() as u32;
            continue;
        }
        for (place, &number) in some.iter().enumerate() {
            counts[number as usize][place % 4] += 1;
        }
    }
    let totals = counts.iter().map(|parts| u64::from(parts.iter().sum::<u32>()));
    (0..).zip(totals).filter(|&(_, count)| count > 0).map(|(number, count)| (vec![number], count)).collect()
}

/// How many documents have each row of numbers, where each column has a number for each document.
fn tally(columns: &[Vec<u32>], documents: usize) -> Vec<(Vec<u32>, u64)> {
    let mut counts: FxHashMap<Vec<u32>, u64> = FxHashMap::default();
    let mut row = Vec::new();
    for document in 0..documents {
        row.clear();
        row.extend(columns.iter().map(|column| column[document]));
        match counts.get_mut(&row) {
            Some(count) => *count += 1,
            None => drop(counts.insert(row.clone(), 1)),
        }
    }
    counts.into_iter().collect()
}

/// The key of each way to take one value from each set.
fn combinations<'k>(sets: impl Iterator<Item = &'k Key>) -> Vec<Vec<u8>> {
    let mut keys = vec![Vec::new()];
    for set in sets {
        let mut longer_keys = Vec::new();
        for key in &keys {
            for value in values_in(set) {
                let mut longer = key.clone();
                push_value(&mut longer, value);
                longer_keys.push(longer);
            }
        }
        keys = longer_keys;
    }
    keys
}

/// The groups among some documents of one archive. One key may come several times.
fn groups_of(set: &ArchiveSet, paths: &[FieldPath], ordinals: &[u64]) -> Result<Vec<Group>> {
    if paths.is_empty() {
        return Ok(vec![Group { documents: ordinals.len() as u64, key: Key::default() }]);
    }
    let mut columns = Vec::new();
    let mut sets = Vec::new();
    for path in paths {
        let mut numbering = Numbering::default();
        columns.push(set.judge(path, ordinals, &mut numbering)?);
        sets.push(numbering.into_sets());
    }
    let mut groups = Vec::new();
    let tallies = match &columns[..] {
        [only] => tally_one(only, sets[0].len()),
        several => tally(several, ordinals.len()),
    };
    for (row, documents) in tallies {
        let own_sets = sets.iter().zip(row).map(|(sets, number)| &sets[number as usize]);
        groups.extend(combinations(own_sets).into_iter().map(|key| Group { documents, key: key.into() }));
    }
    Ok(groups)
}

impl Filter {
    /// The documents that pass, in groups by their values at some paths. The largest group comes first, and groups of one size
    /// are in the order of their values' bytes. Where a path leads to several values, a document counts once for each.
    pub fn count(&self, set: &ArchiveSet, paths: &[FieldPath], threads: Option<NonZeroUsize>) -> Result<Vec<Group>> {
        paths.iter().try_for_each(|path| set.check_field_or_id(path))?;
        let mut counts: FxHashMap<Key, u64> = FxHashMap::default();
        let work = |ordinals: Vec<u64>| groups_of(set, paths, &ordinals);
        self.for_each(set, threads, work, |groups| {
            for group in groups {
                *counts.entry(group.key).or_default() += group.documents;
            }
            true
        })?;
        let mut groups: Vec<Group> = counts.into_iter().map(|(key, documents)| Group { documents, key }).collect();
        groups.sort_unstable_by(|a, b| {
            let by_values = || a.values().map(Value::as_bytes).cmp(b.values().map(Value::as_bytes));
            b.documents.cmp(&a.documents).then_with(by_values).then_with(|| a.key.cmp(&b.key))
        });
        Ok(groups)
    }
}
