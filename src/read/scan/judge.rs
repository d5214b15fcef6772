//! Puts one question to a field of many documents, and judges a repeated value only once.
//!
//! Values that are stored once have one entry in their column's map. So for a column of labels this reads the map, and
//! decodes each label the first time that it meets it.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::read_ahead::{Parts, ReadAhead};
use crate::codec::number::Number;
use crate::field::member::members;
use crate::field::{FieldPath, Steps};
use crate::format::records::MapKind;
use crate::index::map::{Map, Piece};
use crate::read::batch::GROUP;
use crate::read::column::{BlockCache, Column};
use crate::read::prefetch::Part;
use crate::read::segment::Segment;
use crate::{ArchiveSet, Batch, Result, Value};

/// If at least one document in so many is asked about, their column is read in order, and not value by value.
const DENSE: u64 = 16;
/// So many entries of a map are read at once. If they are all the same, they get one verdict.
const RUN: usize = 128;
const RECENT_BITS: u32 = 8;

/// Says something of what a document has at a path.
pub(crate) trait Judge {
    type Verdict: Copy;

    /// There is no value if the field is absent, and a path with brackets may lead to several.
    fn values(&mut self, values: &[Value]) -> Self::Verdict;

    /// The verdict where a path leads nowhere.
    fn nowhere(&mut self) -> Self::Verdict {
        self.values(&[])
    }

    /// Is asked before a path is followed into a value. Its error ends the work.
    fn admit(&self, _field_bytes: impl FnOnce() -> Result<u64>) -> Result<()> {
        Ok(())
    }

    /// The verdict on a stored number, if that is quicker to reach than to remember.
    fn number(&mut self, _: Number) -> Option<Self::Verdict> {
        None
    }
}

/// For a path that may lead to several fields: it gives no verdict where one leads nowhere, so that the next is tried.
struct IfFound<'a, J>(&'a mut J);

impl<J: Judge> Judge for IfFound<'_, J> {
    type Verdict = Option<J::Verdict>;

    fn values(&mut self, values: &[Value]) -> Self::Verdict {
        Some(self.0.values(values))
    }

    fn nowhere(&mut self) -> Self::Verdict {
        None
    }

    fn admit(&self, field_bytes: impl FnOnce() -> Result<u64>) -> Result<()> {
        self.0.admit(field_bytes)
    }
}

/// The work on one of the fields that a path may lead to or into.
struct Route<'a, J: Judge> {
    judge: &'a mut J,
    field: usize,
    steps: Steps<'a>,
    /// By the address of their column, and their identity in its map.
    known: FxHashMap<(*const Column, u64), J::Verdict>,
    cache: BlockCache,
    text: Vec<u8>,
    entries: Vec<u64>,
}

impl<J: Judge> Route<'_, J> {
    #[inline(never)]
    fn decode_and_judge(&mut self, column: &Column, value: u32) -> Result<J::Verdict> {
        if !self.steps.is_empty() && !column.is_json {
            return Ok(self.judge.nowhere());
        } else if !self.steps.is_empty() {
            self.judge.admit(|| column.len(value))?;
        }
        self.text.clear();
        column.read(value, Some(&mut self.cache), &mut self.text)?;
        if self.steps.is_empty() {
            return Ok(self.judge.values(&[Value::stored(&self.text, column.is_json)]));
        }
        let Some(members) = members(&self.text, self.steps) else { return Ok(self.judge.nowhere()) };
        let values: Vec<Value> = members.iter().map(|(text, is_json)| Value::stored(text, *is_json)).collect();
        Ok(self.judge.values(&values))
    }

    #[inline]
    fn judge_entry(&mut self, column: &Column, map: &Map, value: u32, entry: u64) -> Result<J::Verdict> {
        if map.kind == MapKind::Numbers
            && self.steps.is_empty()
            && let Some([Piece::Number(number @ Number::Decimal { .. })]) = map.pieces(value, entry).as_deref()
            && let Some(verdict) = self.judge.number(*number)
        {
            return Ok(verdict);
        }
        let key = (std::ptr::from_ref(column), map.identity(value, entry));
        if let Some(&verdict) = self.known.get(&key) {
            return Ok(verdict);
        }
        let verdict = self.decode_and_judge(column, value)?;
        self.known.insert(key, verdict);
        Ok(verdict)
    }

    /// For consecutive values of a column with a map.
    fn judge_run(&mut self, column: &Column, map: &Map, first: u32, verdicts: &mut [J::Verdict]) -> Result<()> {
        let mut entries = std::mem::take(&mut self.entries);
        // The last identity with each hash, and its verdict. A few labels are found here sooner than among all that are known.
        let first_entry = map.entries.get(first)?;
        let first_verdict = self.judge_entry(column, map, first, first_entry)?;
        let mut recent = [(map.identity(first, first_entry), first_verdict); 1 << RECENT_BITS];
        for (start, verdicts) in (first..).step_by(RUN).zip(verdicts.chunks_mut(RUN)) {
            entries.clear();
            map.entries.read_range(start..start + verdicts.len() as u32, &mut entries)?;
            let mut verdict_on = |value, entry| {
                let identity = map.identity(value, entry);
                let slot = &mut recent[(identity.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - RECENT_BITS)) as usize];
                if slot.0 != identity {
                    *slot = (identity, self.judge_entry(column, map, value, entry)?);
                }
                Ok::<_, crate::Error>(slot.1)
            };
            let is_constant = entries[1..] == entries[..entries.len() - 1]
                && map.identity(start, entries[0]) == map.identity(start + 1, entries[0]);
            if is_constant {
                verdicts.fill(verdict_on(start, entries[0])?);
                continue;
            }
            for (step, (&entry, verdict)) in entries.iter().zip(verdicts).enumerate() {
                *verdict = verdict_on(start.wrapping_add(step as u32), entry)?;
            }
        }
        self.entries = entries;
        Ok(())
    }

    /// The ordinals lie in one segment, from the first of `positions` to the last.
    fn judge_in_segment(
        &mut self,
        segment: &Segment,
        positions: Range<u32>,
        ordinals: &[u64],
        verdicts: &mut [J::Verdict],
    ) -> Result<()> {
        if let [column] = segment.columns_of(Some(self.field))
            && let Some(map) = &column.map
            && column.rows.is_full()
            && segment.live.is_full()
            && ordinals.len() == positions.len()
        {
            return self.judge_run(column, map, positions.start, verdicts);
        }
        for (ordinal, verdict) in ordinals.iter().zip(verdicts) {
            let position = positions.start + (ordinal - ordinals[0]) as u32;
            let Some((column, value)) = segment.value(self.field, position)? else { continue };
            *verdict = match &column.map {
                Some(map) => self.judge_entry(column, map, value, map.entries.get(value)?)?,
                None => self.decode_and_judge(column, value)?,
            };
        }
        Ok(())
    }
}

impl ArchiveSet {
    /// The verdict on each of some ordinals, which ascend and lie in one archive. The id's name is a path too.
    pub(crate) fn judge<J: Judge>(&self, path: &FieldPath, ordinals: &[u64], judge: &mut J) -> Result<Vec<J::Verdict>> {
        let Some(&first) = ordinals.first() else { return Ok(Vec::new()) };
        let (archive, _) = self.locate(first)?;
        if path.name() == archive.id_field() {
            let mut ids = Batch::default();
            self.read_id_batch(ordinals, &mut ids)?;
            return Ok(ids.iter().map(|id| judge.values(&[Value::Bytes(id)])).collect());
        }
        let routes: Vec<_> = archive.directory().routes(path).collect();
        if let [only] = routes[..] {
            return self.judge_route(path, only, ordinals, judge);
        }
        let mut verdicts = vec![None; ordinals.len()];
        for route in routes {
            let is_open = |(_, verdict): &(&u64, &Option<J::Verdict>)| verdict.is_none();
            let open: Vec<u64> = ordinals.iter().zip(&verdicts).filter(is_open).map(|(&ordinal, _)| ordinal).collect();
            let found = self.judge_route(path, route, &open, &mut IfFound(judge))?;
            for (verdict, found) in verdicts.iter_mut().filter(|verdict| verdict.is_none()).zip(found) {
                *verdict = found;
            }
        }
        let if_absent = judge.nowhere();
        Ok(verdicts.into_iter().map(|verdict| verdict.unwrap_or(if_absent)).collect())
    }

    fn judge_route<J: Judge>(
        &self,
        path: &FieldPath,
        (field, steps): (usize, Steps),
        ordinals: &[u64],
        judge: &mut J,
    ) -> Result<Vec<J::Verdict>> {
        let mut verdicts = vec![judge.nowhere(); ordinals.len()];
        let (Some(&first), Some(&last)) = (ordinals.first(), ordinals.last()) else { return Ok(verdicts) };
        let (archive, own_first) = self.locate(first)?;
        let directory = archive.directory();
        let before = first - own_first;
        let is_dense = (last - first) / DENSE < ordinals.len() as u64;
        let mut ahead = ReadAhead::new(Parts::Field(field), own_first..last + 1 - before);
        let cache = if is_dense { BlockCache::reading_ahead() } else { BlockCache::default() };
        let mut route =
            Route { judge, field, steps, known: FxHashMap::default(), cache, text: Vec::new(), entries: Vec::new() };

        let mut done = 0;
        let mut asked_for = 0;
        while let Some(&next) = ordinals.get(done) {
            if is_dense {
                ahead.reach(directory, next - before);
                asked_for = ordinals.partition_point(|&ordinal| ordinal - before < ahead.due);
            } else if done == asked_for {
                asked_for = ordinals.len().min(done + GROUP);
                let part = |&ordinal: &u64| (ordinal, Part::Field(Some(path), None));
                self.prefetch_parts(&ordinals[done..asked_for].iter().map(part).collect::<Vec<_>>());
            }
            let (segment, positions) =
                directory.first_segment_of(&(next - before..ordinals[asked_for - 1] + 1 - before))?;
            let end = ordinals.partition_point(|&ordinal| ordinal < next + positions.len() as u64);
            route.judge_in_segment(segment, positions, &ordinals[done..end], &mut verdicts[done..end])?;
            done = end;
        }
        Ok(verdicts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{BuildOptions, Builder};

    struct Calls(usize);

    impl Judge for Calls {
        type Verdict = ();

        fn values(&mut self, _: &[Value]) {
            self.0 += 1;
        }
    }

    #[test]
    fn a_repeated_value_is_judged_once() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.tun");
        let mut builder = Builder::create(&path, BuildOptions::default()).unwrap();
        for id in 0..600 {
            let label = ["English wine", "Scotch whisky", "Jerez sherry"][id * id % 7 % 3];
            let object = format!(r#"{{"drink": "{label}"}}"#);
            builder.add_record(&id.to_string(), &[("label", label.into()), ("meta", Value::Json(&object))]).unwrap();
        }
        builder.finish().unwrap();
        let set = ArchiveSet::open(&[path]).unwrap();
        for (name, step) in [("label", 1), ("label", 2), ("meta.drink", 1)] {
            let mut calls = Calls(0);
            set.judge(&FieldPath::parse(name), &(0..600).step_by(step).collect::<Vec<_>>(), &mut calls).unwrap();
            assert!(calls.0 < 10, "{name}: {}", calls.0);
        }
    }
}
