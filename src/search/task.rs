//! The search of some documents of one archive. It can pause between two documents, or two matches.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashSet;

use super::hit::{Hit, Known};
use super::matcher::{Cursor, Matcher, Scratch};
use super::options::Position;
use super::query::Query;
use crate::field::{FieldPath, Texts};
use crate::{Archive, ArchiveSet, Error, Result, Scan, read};

/// The most matches and errors in one part.
pub(super) const PART_ITEMS: usize = 1 << 16;
/// The clock is read after so much text, as that costs as much as searching a short document.
const BYTES_A_TICK: usize = 64 << 10;
/// If the conditions leave only one document in so many, those are decoded, and the codewords of the others are not read.
const FEW_CHOSEN: usize = 16;

/// What is done with a match or an error. It returns whether the part has room for more.
pub(super) type Visit<'a, T> = dyn Fn(&mut T, Result<&mut Hit<'_>>) -> bool + Send + Sync + 'a;

/// What all the tasks of a run share.
pub(super) struct Job<'a, T> {
    pub query: Arc<Query>,
    pub matcher: Arc<Matcher>,
    /// In place of its matches, a document has an empty hit for each pattern that it holds.
    pub tells_patterns: bool,
    /// If only the number of matches is wanted: adds some to a part, in place of a visit to each.
    pub add_count: Option<fn(&mut T, u64)>,
    pub set: ArchiveSet,
    pub visit: Box<Visit<'a, T>>,
}

/// Results that follow each other.
#[derive(Default)]
pub(super) struct Part<T> {
    pub value: T,
    pub items: usize,
    pub is_full: bool,
}

impl<T> Part<T> {
    fn add(&mut self, job: &Job<T>, hit: Result<&mut Hit>) {
        self.items += 1;
        self.is_full |= !(job.visit)(&mut self.value, hit) || self.items >= PART_ITEMS;
    }
}

enum Candidates {
    All,
    /// Their ordinals, the last first.
    Listed(Vec<u64>),
}

impl Candidates {
    /// Among some of an archive's own ordinals. `first` is the ordinal of its first document in the set.
    fn of<T>(job: &Job<T>, archive: &Archive, first: u64, ordinals: Range<u64>) -> Result<Self> {
        let query = &job.query;
        let listed = match query.conditions.is_empty() {
            true => query.candidates(archive, ordinals)?,
            false => Self::meeting_conditions(job, archive, first, ordinals)?,
        };
        let Some(mut listed) = listed else { return Ok(Self::All) };
        listed.reverse();
        Ok(Self::Listed(listed))
    }

    fn meeting_conditions<T>(
        job: &Job<T>,
        archive: &Archive,
        first: u64,
        ordinals: Range<u64>,
    ) -> Result<Option<Vec<u64>>> {
        let mut chosen: Vec<u64> = (first + ordinals.start..first + ordinals.end).collect();
        let documents = chosen.len();
        job.query.conditions.retain(&job.set, &mut chosen)?;
        if chosen.len() == documents {
            return job.query.candidates(archive, ordinals);
        }
        if chosen.len() > documents / FEW_CHOSEN
            && let Some(candidates) = job.query.candidates(archive, ordinals)?
        {
            chosen.retain(|ordinal| candidates.binary_search(&(ordinal - first)).is_ok());
        } else {
            let path = job.query.path(archive);
            let parts: Vec<_> = chosen.iter().map(|&ordinal| (ordinal, read::Part::Field(Some(&path), None))).collect();
            job.set.prefetch_parts(&parts);
        }
        Ok(Some(chosen.into_iter().map(|ordinal| ordinal - first).collect()))
    }

    fn is_exhausted(&self) -> bool {
        matches!(self, Self::Listed(ordinals) if ordinals.is_empty())
    }

    /// The next that is listed. `None` if all could match.
    fn pop(&mut self) -> Option<u64> {
        match self {
            Self::All => None,
            Self::Listed(ordinals) => ordinals.pop(),
        }
    }
}

pub(super) struct Task<T> {
    archive: Archive,
    /// The ordinal of the archive's first document in the set.
    first: u64,
    /// The archive's own ordinals that are left, with that of a document in which the task has paused.
    left: Range<u64>,
    /// Which of those could match, once that is known.
    candidates: Option<Candidates>,
    /// The buffer of that document, if the cursor is in it.
    paused_in: Option<Vec<u8>>,
    /// Where the document's texts lie in its buffer, which of them the cursor is in, and its path once that is needed.
    texts: Texts,
    text_number: usize,
    text_path: Option<String>,
    cursor: Cursor,
    /// Where in the buffer the document's last match ended.
    after: Option<usize>,
    known: Known,
    pub part: Part<T>,
}

impl<T: Default> Task<T> {
    /// `after` is the end of the last match in the first document.
    pub(super) fn new(archive: &Archive, first: u64, left: Range<u64>, after: Option<u64>) -> Self {
        Self {
            archive: archive.clone(),
            first,
            left,
            candidates: None,
            paused_in: None,
            texts: Texts::default(),
            text_number: 0,
            text_path: None,
            cursor: Cursor::default(),
            after: after.map(|after| after.min(u32::MAX.into()) as usize),
            known: Known::default(),
            part: Part::default(),
        }
    }

    pub(super) fn is_done(&self) -> bool {
        self.left.is_empty()
    }

    pub(super) fn position(&self) -> Position {
        Position { ordinal: self.first + self.left.start, after: self.after.map(|after| after as u64) }
    }

    /// Goes on until it is done, its part is full, or a little after `deadline`.
    pub(super) fn advance(&mut self, job: &Job<T>, scratch: &mut Scratch, deadline: Instant) {
        if let Err(failure) = self.try_advance(job, scratch, deadline) {
            self.part.add(job, Err(failure));
            self.go_to(self.left.end);
        }
    }

    /// An error, such as the loss of the network, is one for all the documents that are left.
    fn try_advance(&mut self, job: &Job<T>, scratch: &mut Scratch, deadline: Instant) -> Result<()> {
        let archive = self.archive.clone();
        let path = job.query.path(&archive);
        let field = path.name();
        let is_last_archive = self.first + archive.len() == job.set.len();
        if let Some(add_count) = job.add_count.filter(|_| is_last_archive && self.candidates.is_none())
            && let Some(count) = job.query.count(&archive, self.left.clone())?
        {
            add_count(&mut self.part.value, count);
            self.go_to(self.left.end);
            return Ok(());
        }
        if let Some(text) = self.paused_in.take()
            && !self.search(job, field, &text, scratch)
        {
            self.paused_in = Some(text);
            return Ok(());
        }
        let mut candidates = match self.candidates.take() {
            Some(candidates) => candidates,
            None => Candidates::of(job, &archive, self.first, self.left.clone())?,
        };
        let mut scan = archive.scan_path(path.clone(), self.left.clone());
        let leads_inside = archive.directory().leads_inside(&path);
        let mut unclocked = 0;
        let mut buffer = std::mem::take(&mut scratch.text);
        while !self.is_done() && !self.part.is_full {
            if candidates.is_exhausted() {
                self.go_to(self.left.end);
                break;
            }
            let listed = candidates.pop();
            if let Some(most_bytes) = job.query.options.path_bytes.filter(|_| leads_inside)
                && archive.document(listed.unwrap_or(self.left.start))?.memory_to_follow(&path)? > most_bytes
            {
                return Err(Error::TooLarge { most_bytes });
            }
            let next = match listed {
                Some(ordinal) => self.read(&path, ordinal, leads_inside, &mut buffer).map(|text| Some((ordinal, text))),
                None if leads_inside => scan.read_texts(&mut self.texts),
                None => self.read_whole_field(&mut scan),
            };
            match next {
                Ok(None) => self.go_to(self.left.end),
                Err(error) => {
                    let ordinal = listed.unwrap_or_else(|| scan.next_ordinal() - 1);
                    self.go_to(ordinal);
                    if self.is_current(job).unwrap_or(true) {
                        self.part.add(job, Err(error));
                    }
                    self.go_to(ordinal + 1);
                }
                Ok(Some((ordinal, text))) => {
                    #[cfg(test)]
                    job.query.searched.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
                    self.go_to(ordinal);
                    self.enter(job, text, self.after.map_or(0, |after| self.texts.first_reaching(after)));
                    if !self.search(job, field, text, scratch) {
                        self.paused_in = Some(text.to_vec());
                    }
                    unclocked += text.len() + 1;
                }
            }
            if unclocked >= BYTES_A_TICK {
                unclocked = 0;
                if Instant::now() >= deadline {
                    break;
                }
            }
        }
        self.candidates = Some(candidates);
        scratch.text = buffer;
        Ok(())
    }

    fn read<'b>(
        &mut self,
        path: &FieldPath,
        ordinal: u64,
        leads_inside: bool,
        out: &'b mut Vec<u8>,
    ) -> Result<&'b [u8]> {
        let document = self.archive.document(ordinal)?;
        if leads_inside {
            document.read_texts(path, out, &mut self.texts)?;
            return Ok(out);
        }
        out.clear();
        if let Some(field) = document.ask(Some(path))?.value() {
            field.read_into(out)?;
        }
        self.texts.set_whole(out.len());
        Ok(out)
    }

    #[inline(always)]
    fn read_whole_field<'s>(&mut self, scan: &'s mut Scan) -> Result<Option<(u64, &'s [u8])>> {
        let Some((ordinal, answer)) = scan.read_answer()? else { return Ok(None) };
        let text = answer.value().unwrap_or_default();
        self.texts.set_whole(text.len());
        Ok(Some((ordinal, text)))
    }

    #[inline]
    fn go_to(&mut self, ordinal: u64) {
        if ordinal != self.left.start {
            self.left.start = ordinal;
            self.after = None;
            self.known = Known::default();
        }
    }

    /// Puts the cursor in one of the document's texts, if there is one of that number.
    #[inline]
    fn enter(&mut self, job: &Job<T>, buffer: &[u8], number: usize) {
        self.text_number = number;
        let Some(span) = self.texts.span(number) else { return };
        self.text_path = None;
        self.known.forget_text();
        let after = self.after.and_then(|after| after.checked_sub(span.start));
        job.matcher.begin(&buffer[span], after, &mut self.cursor);
    }

    /// Whether no later archive has the id of the first document that is left.
    fn is_current(&mut self, job: &Job<T>) -> Result<bool> {
        if self.first + self.archive.len() == job.set.len() {
            return Ok(true);
        }
        let ordinal = self.left.start;
        job.set.is_current(self.known.id(&self.archive, ordinal)?, self.first + ordinal)
    }

    /// Goes on in the texts of the first document that is left. Returns false if the part fills before their end.
    #[inline]
    fn search(&mut self, job: &Job<T>, field: &str, buffer: &[u8], scratch: &mut Scratch) -> bool {
        if job.tells_patterns {
            self.tell_patterns(job, field, buffer, scratch);
        } else if !self.tell_matches(job, field, buffer, scratch) {
            return false;
        }
        self.go_to(self.left.start + 1);
        true
    }

    #[inline]
    fn tell_matches(&mut self, job: &Job<T>, field: &str, buffer: &[u8], scratch: &mut Scratch) -> bool {
        let mut is_first = true;
        while let Some(span) = self.texts.span(self.text_number) {
            if job.query.options.first_only && self.after.is_some() {
                break;
            } else if self.part.is_full {
                return false;
            }
            let Some(found) = job.matcher.next(&buffer[span.clone()], &mut self.cursor, scratch) else {
                self.enter(job, buffer, self.text_number + 1);
                continue;
            };
            self.after = Some(span.start + found.1.end);
            if std::mem::take(&mut is_first) && !self.is_wanted(job) {
                break;
            }
            if self.text_path.is_none() {
                self.text_path = self.texts.path(self.text_number, buffer);
            }
            self.report(job, field, buffer, span, found);
        }
        true
    }

    fn tell_patterns(&mut self, job: &Job<T>, field: &str, buffer: &[u8], scratch: &mut Scratch) {
        let mut patterns = FxHashSet::default();
        for span in (0..).map_while(|number| self.texts.span(number)) {
            job.matcher.add_patterns(&buffer[span], &mut self.cursor, scratch, &mut patterns);
        }
        if !patterns.is_empty() && self.is_wanted(job) {
            patterns.into_iter().for_each(|pattern| self.report(job, field, buffer, 0..0, (pattern, 0..0)));
        }
    }

    fn is_wanted(&mut self, job: &Job<T>) -> bool {
        match self.is_current(job) {
            Ok(is_current) => is_current,
            Err(error) => {
                self.part.add(job, Err(error));
                false
            }
        }
    }

    /// `span` is that of the text in which the match lies.
    fn report(&mut self, job: &Job<T>, field: &str, buffer: &[u8], span: Range<usize>, found: (usize, Range<usize>)) {
        let (pattern, bytes) = found;
        let mut hit = Hit {
            archive: &self.archive,
            ordinals: (self.first, self.left.start),
            field: self.text_path.as_deref().unwrap_or(field),
            is_named: job.query.path.is_some(),
            text_start: span.start,
            text: &buffer[span],
            known: &mut self.known,
            pattern,
            bytes,
        };
        self.part.add(job, Ok(&mut hit));
    }
}
