//! Several conditions, and the documents that meet them all.

use std::num::NonZeroUsize;

use super::condition::Condition;
use crate::field::FieldPath;
use crate::read::Emit;
use crate::{Archive, ArchiveSet, Error, Result};

/// The most memory that a condition's regular expression takes, unless the caller has a limit of its own.
pub const REGEX_BYTES: usize = 10 << 20;
/// A thread takes so many documents at a time, or fewer if they have more than this much text.
const STEP_DOCUMENTS: u64 = 1 << 14;
const STEP_BYTES: u64 = 32 << 20;
/// Behind a URL, each step begins with waits.
const REMOTE_STEP_DOCUMENTS: u64 = 1 << 20;

/// Conditions that must all hold. With none, every document passes.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    conditions: Vec<Condition>,
}

/// A condition on a long field, or inside one, waits until the others have left fewer documents to decode.
fn is_costly(archive: &Archive, path: &FieldPath) -> bool {
    path.name() == archive.text_field() || archive.directory().leads_inside(path)
}

impl ArchiveSet {
    /// As [`ArchiveSet::check_field`], where the id will do too.
    pub(super) fn check_field_or_id(&self, path: &FieldPath) -> Result<()> {
        let is_id = self.archives().iter().any(|archive| archive.id_field() == path.name());
        if is_id { Ok(()) } else { self.check_field(path, false) }
    }
}

impl Filter {
    /// A malformed condition is an [`Error::Options`].
    pub fn parse(conditions: &[impl AsRef<str>], regex_bytes: usize) -> Result<Self> {
        let parsed = conditions.iter().map(|condition| Condition::parse(condition.as_ref(), regex_bytes));
        Ok(Self { conditions: parsed.collect::<Result<_>>()? })
    }

    /// Makes it an [`Error::TooLarge`] to follow a path that would take more memory than this.
    pub fn with_path_bytes(mut self, path_bytes: Option<u64>) -> Self {
        self.conditions.iter_mut().for_each(|condition| condition.path_bytes = path_bytes);
        self
    }

    /// Whether it has no conditions.
    pub fn is_empty(&self) -> bool {
        self.conditions.is_empty()
    }

    /// Fails if a condition names a field that no archive has.
    pub fn check(&self, set: &ArchiveSet) -> Result<()> {
        self.conditions.iter().try_for_each(|condition| set.check_field_or_id(&condition.path))
    }

    /// Of some ascending ordinals, keeps those whose documents meet the conditions.
    pub fn retain(&self, set: &ArchiveSet, ordinals: &mut Vec<u64>) -> Result<()> {
        let mut done = 0;
        while let Some(&first) = ordinals.get(done).filter(|_| !self.is_empty()) {
            let (archive, own_first) = set.locate(first)?;
            let end = ordinals.partition_point(|&ordinal| ordinal < first - own_first + archive.len());
            let mut conditions: Vec<&Condition> = self.conditions.iter().collect();
            conditions.sort_by_key(|condition| is_costly(archive, &condition.path));
            let mut passed = end;
            for mut condition in conditions {
                let verdicts = set.judge(&condition.path, &ordinals[done..passed], &mut condition)?;
                passed = done;
                for (place, is_met) in (done..).zip(verdicts) {
                    ordinals[passed] = ordinals[place];
                    passed += usize::from(is_met);
                }
            }
            ordinals.drain(passed..end);
            done = passed;
        }
        Ok(())
    }

    /// Gives `work` the documents that pass and that no later archive replaces, some at a time and on any thread. Those lie in
    /// one archive. `take` gets its results in order, and false from it ends the work with [`Error::Cancelled`].
    pub(super) fn for_each<T: Send>(
        &self,
        set: &ArchiveSet,
        threads: Option<NonZeroUsize>,
        work: impl Fn(Vec<u64>) -> Result<T> + Sync,
        mut take: impl FnMut(T) -> bool,
    ) -> Result<()> {
        self.check(set)?;
        let mut first = 0;
        for archive in set.archives() {
            // A small archive is shared among the threads too.
            let step = archive.documents_in(STEP_BYTES).min(STEP_DOCUMENTS).min((archive.len() / 4).max(256));
            let step = if set.is_remote() { REMOTE_STEP_DOCUMENTS } else { step };
            let work_on = |own: std::ops::Range<u64>| {
                // A damaged archive may claim more documents than its segments have.
                archive.document(own.end - 1)?;
                let mut ordinals: Vec<u64> = (first + own.start..first + own.end).collect();
                self.retain(set, &mut ordinals)?;
                set.drop_replaced(&mut ordinals)?;
                work(ordinals)
            };
            let work_in_steps = |own: std::ops::Range<u64>, emit: &mut Emit<Result<T>>| {
                for start in own.clone().step_by(step as usize) {
                    if !emit(work_on(start..own.end.min(start + step))) {
                        break;
                    }
                }
            };
            archive.in_steps(step, threads, work_in_steps, |made| take(made?).then_some(()).ok_or(Error::Cancelled))?;
            first += archive.len();
        }
        Ok(())
    }
}
