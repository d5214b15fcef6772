//! Whether all of an archive's bytes are sound, and which documents any damage affects.

use std::num::NonZeroUsize;
use std::ops::Range;

use rustc_hash::FxHashSet;

use crate::error::unless_damaged;
use crate::field::passage::Passage;
use crate::format::Region;
use crate::format::records::Header;
use crate::read::archive::Archive;
use crate::read::field::Field;
use crate::read::parallel::Emit;
use crate::util::strings::Strings;
use crate::{ArchiveSet, Error, Result};

/// How many ids a verification looks up at once.
const IDS_AT_ONCE: usize = 1024;
const MOST_PROBLEMS: usize = 1000;
/// A page of checkpoints serves far more text than this, so passages that lie so far apart meet every page.
const PROBE_BYTES: usize = 2048;

/// What [`Archive::verify`] found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// The different faults, up to a thousand. The archive is sound if there are none.
    pub problems: Vec<Error>,
    /// The ordinals of the documents that cannot be read whole, or found by their id.
    pub affected: Vec<Range<u64>>,
    /// The ordinals of the other documents that damage touches: each can be read whole, but some of its passages cannot.
    pub without_passages: Vec<Range<u64>>,
}

/// The documents of one group that are lost, each with the cause; or an error that is no damage.
type Losses = Result<Vec<(u64, Error)>>;

impl ArchiveSet {
    /// As [`Archive::verify`], over all the archives. The ordinals are those of the set.
    pub fn verify(&self) -> Verification {
        let mut all = Verification::default();
        for (archive, &first) in self.archives.iter().zip(&self.starts) {
            let found = archive.verify();
            let in_set = |range: Range<u64>| first + range.start..first + range.end;
            all.problems.extend(found.problems.into_iter().take(MOST_PROBLEMS - all.problems.len()));
            all.affected.extend(found.affected.into_iter().map(in_set));
            all.without_passages.extend(found.without_passages.into_iter().map(in_set));
        }
        all
    }
}

impl Archive {
    /// Checks every byte of the file, decodes every document, and looks up every id. It uses all cores.
    pub fn verify(&self) -> Verification {
        self.verify_on(None)
    }

    /// As [`Archive::verify`], on so many threads. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn verify_on(&self, threads: Option<NonZeroUsize>) -> Verification {
        let mut findings = Findings::default();
        self.storage().note_use(self.storage().len());
        let walked = self.for_each_region(|extent, _, what| match Region::new(self.storage(), extent, what) {
            Ok(region) => region.check_all(|problem| findings.note(problem)),
            Err(problem) => {
                findings.note(problem);
                Ok(())
            }
        });
        let checked = match walked {
            Err(problem @ Error::Damaged { .. }) => {
                findings.note(problem);
                self.verify_documents(threads, &mut findings)
            }
            walked => walked.and_then(|()| self.verify_documents(threads, &mut findings)),
        };
        let checked = checked.and_then(|()| self.verify_passages(&mut findings.found));
        checked.unwrap_or_else(|failure| findings.note(failure));
        // The padding between regions, and each segment's own directory, lie under this alone.
        if findings.found.problems.is_empty() && !self.directory().layout.is_salvaged() {
            self.verify_fingerprint().unwrap_or_else(|problem| findings.note(problem));
        }
        findings.found
    }

    /// An error that is no damage ends it.
    fn verify_documents(&self, threads: Option<NonZeroUsize>, findings: &mut Findings) -> Result<()> {
        let take = |losses: Losses| {
            for (ordinal, problem) in losses? {
                findings.lose(ordinal, problem);
            }
            Ok(())
        };
        self.in_parallel(threads, |ordinals, emit| self.verify_range(ordinals, emit), take)
    }

    fn verify_range(&self, ordinals: Range<u64>, emit: &mut Emit<Losses>) {
        let mut records = self.reusing_records(ordinals.clone());
        let mut ids = Strings::default();
        for first in ordinals.step_by(IDS_AT_ONCE) {
            ids.clear();
            let mut unreadable = Vec::new();
            while ids.len() < IDS_AT_ONCE
                && let Some(record) = records.read_next()
            {
                ids.push(record.as_ref().map_or("", |record| record.id()).as_bytes());
                unreadable.push(record.err());
            }
            let losses = self.find_losses(first, &ids, unreadable);
            if !losses.as_ref().is_ok_and(Vec::is_empty) && !emit(losses) {
                return;
            }
        }
    }

    /// Looks up the ids of the documents from `first` on. `unreadable` has an error for each that could not be decoded.
    fn find_losses(&self, first: u64, ids: &Strings, unreadable: Vec<Option<Error>>) -> Losses {
        let ids: Vec<&str> = ids.iter().map(|id| std::str::from_utf8(id).unwrap_or_default()).collect();
        // If the batch fails, each is looked up alone to see which do.
        let together = unless_damaged(self.find_many(&ids))?;
        let mut losses = Vec::new();
        for (place, problem) in unreadable.into_iter().enumerate() {
            let ordinal = first + place as u64;
            let found = match (problem, &together) {
                (Some(problem), _) => Err(problem),
                (None, Some(together)) => Ok(together[place]),
                (None, None) => self.find(ids[place]),
            };
            match found {
                Ok(found) if found == Some(ordinal) => {}
                Ok(_) => losses.push((ordinal, self.storage().damaged("ids: one does not lead back to its document"))),
                Err(problem @ (Error::Damaged { .. } | Error::Unsupported { .. })) => losses.push((ordinal, problem)),
                Err(failure) => return Err(failure),
            }
        }
        Ok(losses)
    }

    /// Tries passages of the whole documents in each segment that has damage.
    fn verify_passages(&self, found: &mut Verification) -> Result<()> {
        if found.problems.is_empty() {
            return Ok(());
        }
        let is_affected = |ordinal| {
            let next = found.affected.partition_point(|range| range.end <= ordinal);
            found.affected.get(next).is_some_and(|range| range.contains(&ordinal))
        };
        for (number, segment) in self.directory().segments().enumerate() {
            let Ok(segment) = segment else { continue };
            if self.is_segment_sound(number)? {
                continue;
            }
            let ordinals = segment.first_ordinal..segment.first_ordinal.saturating_add(segment.documents.into());
            for ordinal in ordinals.filter(|&ordinal| !is_affected(ordinal)) {
                let probed = self.document(ordinal).and_then(|document| document.fields()?.iter().try_for_each(probe));
                if unless_damaged(probed)?.is_none() {
                    push_ordinal(&mut found.without_passages, ordinal);
                }
            }
        }
        Ok(())
    }

    /// Whether every page of a segment's columns and models matches its checksum.
    pub(crate) fn is_segment_sound(&self, number: usize) -> Result<bool> {
        let directory = self.directory();
        let mut is_sound = true;
        let mut check = || {
            directory.check_segment(number)?;
            for column in directory.layout.columns(number)?.iter() {
                directory.model_of(column)?;
            }
            self.for_each_region_of(number, |extent, _, what| {
                Region::new(self.storage(), extent, what)?.check_all(|_| is_sound = false)
            })
        };
        Ok(unless_damaged(check())?.is_some() && is_sound)
    }

    fn verify_fingerprint(&self) -> Result<()> {
        let mut hash = xxhash_rust::xxh3::Xxh3Default::new();
        self.storage().for_each_piece(Header::BYTES as u64, |piece| hash.update(piece))?;
        if hash.digest128() != self.fingerprint() {
            return Err(self.storage().damaged("its content does not match its fingerprint"));
        }
        Ok(())
    }
}

/// Reads a little of a field at many places.
fn probe(field: &Field) -> Result<()> {
    let mut text = Vec::new();
    let mut passages = vec![Passage::Chars(1..2)];
    if field.has_checkpoints() {
        let len = field.len()?;
        passages.extend((1..len).step_by(PROBE_BYTES).chain([len]).map(|at| Passage::Bytes(at..at + 1)));
    }
    for passage in passages {
        match field.passage_into(passage, &mut text) {
            Ok(()) | Err(Error::Passage(_)) => text.clear(),
            Err(failure) => return Err(failure),
        }
    }
    Ok(())
}

/// The ordinals come in ascending order.
fn push_ordinal(ranges: &mut Vec<Range<u64>>, ordinal: u64) {
    match ranges.last_mut() {
        Some(range) if range.end == ordinal => range.end += 1,
        _ => ranges.push(ordinal..ordinal + 1),
    }
}

#[derive(Default)]
struct Findings {
    found: Verification,
    messages: FxHashSet<String>,
}

impl Findings {
    fn note(&mut self, problem: Error) {
        if self.found.problems.len() < MOST_PROBLEMS && self.messages.insert(problem.to_string()) {
            self.found.problems.push(problem);
        }
    }

    fn lose(&mut self, ordinal: u64, problem: Error) {
        self.note(problem);
        push_ordinal(&mut self.found.affected, ordinal);
    }
}
