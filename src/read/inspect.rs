//! The archive as a whole: what kinds of values it has, and whether all its bytes are sound.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::archive::Archive;
use crate::format::records::Header;
use crate::format::{Kind, Kinds, Region};
use crate::{Error, Result};

/// How many ids a verification looks up at once.
const IDS_AT_ONCE: usize = 1024;

/// What [`Archive::verify`] found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// The different faults, up to a thousand. The archive is sound if there are none.
    pub problems: Vec<Error>,
    /// The ordinals of the documents that cannot be read whole, or found by their id.
    pub affected: Vec<Range<u64>>,
}

impl Archive {
    /// The kinds of the values that a field has, in the order of [`Kind`]'s variants. They come from the directory;
    /// only segments of format version 1, and those that have lost rows to a repeated id, are read for it. A value
    /// that is damaged there counts as none.
    pub fn kinds(&self, field: &str) -> Result<Vec<Kind>> {
        let (Some(number), mut kinds) = (self.directory().field_number(field), Kinds::default()) else {
            return Ok(Vec::new());
        };
        for segment in self.directory().segments().filter_map(|segment| unless_damaged(segment).transpose()) {
            let segment = segment?;
            let columns = segment.columns_of(Some(number));
            if columns.iter().all(|column| column.kinds.0 != 0 && segment.live.is_full()) {
                columns.iter().for_each(|column| kinds.0 |= column.kinds.0);
                continue;
            }
            let first = segment.first_ordinal;
            let mut scan = self.scan(field, first..first.saturating_add(segment.documents.into()));
            while let Some(next) = scan.read_next().transpose() {
                if let Some((ordinal, value)) = unless_damaged(next)?
                    && let Some((column, _)) = segment.value(number, (ordinal - first) as u32)?
                {
                    kinds.add(Kind::of(value, column.is_json));
                }
            }
        }
        Ok(kinds.to_vec())
    }

    /// Whether a field may have JSON objects in any segment. It reads only the directory.
    pub(super) fn has_json_column(&self, field: usize) -> Result<bool> {
        for segment in self.directory().segments() {
            let Some(segment) = unless_damaged(segment)? else { continue };
            // A column of an early version does not note its kinds.
            let may_have_objects = |kinds: Kinds| kinds.0 == 0 || kinds.to_vec().contains(&Kind::Json);
            if segment.columns_of(Some(field)).iter().any(|column| column.is_json && may_have_objects(column.kinds)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Checks every byte of the file, decodes every document, and looks up every id.
    pub fn verify(&self) -> Verification {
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
                self.verify_documents(&mut findings)
            }
            walked => walked.and_then(|()| self.verify_documents(&mut findings)),
        };
        checked.unwrap_or_else(|failure| findings.note(failure));
        // The padding between regions, and each segment's own directory, lie under this alone.
        if findings.found.problems.is_empty() && !self.directory().layout.is_salvaged() {
            self.verify_fingerprint().unwrap_or_else(|problem| findings.note(problem));
        }
        findings.found
    }

    /// An error that is no damage ends it.
    fn verify_documents(&self, findings: &mut Findings) -> Result<()> {
        let mut records = (0..).zip(self.records(..)).peekable();
        while records.peek().is_some() {
            let read = records.by_ref().take(IDS_AT_ONCE);
            let read: Vec<_> = read.map(|(ordinal, record)| (ordinal, record.map(|it| it.id().to_owned()))).collect();
            let ids: Vec<&str> = read.iter().map(|(_, id)| id.as_deref().unwrap_or_default()).collect();
            // If the batch fails, each is looked up alone to see which do.
            let together = unless_damaged(self.find_many(&ids))?;
            for (place, (ordinal, id)) in read.into_iter().enumerate() {
                let found = id.and_then(|id| together.as_ref().map_or_else(|| self.find(&id), |all| Ok(all[place])));
                match found {
                    Ok(found) if found == Some(ordinal) => {}
                    Ok(_) => {
                        findings.lose(ordinal, self.storage().damaged("ids: one does not lead back to its document"))
                    }
                    Err(problem @ (Error::Damaged { .. } | Error::Unsupported { .. })) => {
                        findings.lose(ordinal, problem)
                    }
                    Err(failure) => return Err(failure),
                }
            }
        }
        Ok(())
    }

    fn verify_fingerprint(&self) -> Result<()> {
        let (storage, mut hash) = (self.storage(), xxhash_rust::xxh3::Xxh3Default::new());
        storage.for_each_piece(Header::BYTES as u64, |piece| hash.update(piece))?;
        if hash.digest128() != self.fingerprint() {
            return Err(storage.damaged("its content does not match its fingerprint"));
        }
        Ok(())
    }
}

fn unless_damaged<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::Damaged { .. }) => Ok(None),
        outcome => outcome.map(Some),
    }
}

#[derive(Default)]
struct Findings {
    found: Verification,
    messages: FxHashSet<String>,
}

impl Findings {
    fn note(&mut self, problem: Error) {
        if self.found.problems.len() < 1000 && self.messages.insert(problem.to_string()) {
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
