//! Whether all of an archive's bytes are sound, and which documents any damage affects.

use std::num::NonZeroUsize;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::archive::Archive;
use super::inspect::unless_damaged;
use super::parallel::Emit;
use crate::format::Region;
use crate::format::records::Header;
use crate::strings::Strings;
use crate::{Error, Result};

/// How many ids a verification looks up at once.
const IDS_AT_ONCE: usize = 1024;
const MOST_PROBLEMS: usize = 1000;

/// What [`Archive::verify`] found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// The different faults, up to a thousand. The archive is sound if there are none.
    pub problems: Vec<Error>,
    /// The ordinals of the documents that cannot be read whole, or found by their id.
    pub affected: Vec<Range<u64>>,
}

/// The documents of one group that are lost, each with the cause; or an error that is no damage.
type Losses = Result<Vec<(u64, Error)>>;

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

    fn verify_fingerprint(&self) -> Result<()> {
        let mut hash = xxhash_rust::xxh3::Xxh3Default::new();
        self.storage().for_each_piece(Header::BYTES as u64, |piece| hash.update(piece))?;
        if hash.digest128() != self.fingerprint() {
            return Err(self.storage().damaged("its content does not match its fingerprint"));
        }
        Ok(())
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
        match self.found.affected.last_mut() {
            Some(range) if range.end == ordinal => range.end += 1,
            _ => self.found.affected.push(ordinal..ordinal + 1),
        }
    }
}
