//! The public [`Search`].

use std::fmt;
use std::sync::Arc;

use super::advice::advice;
use super::hit::{Hit, Match};
use super::options::{Options, Position};
use super::query::Query;
use super::run::Run;
use super::task::{Job, Visit};
use crate::{ArchiveSet, Error, Result};

/// Patterns, ready to be looked for in an [`Archive`](crate::Archive) or an [`ArchiveSet`]. Clones share them.
///
/// Matches do not overlap: the leftmost wins, and then the pattern that was given first. None lies across two
/// documents. A document that a later archive of a set replaces has none, nor has one that lacks the field; but
/// a field that no archive has is an [`Error::Options`].
#[derive(Clone)]
pub struct Search(pub(super) Arc<Query>);

impl Search {
    /// A regular expression or a condition that is malformed or too large is an [`Error::Options`].
    pub fn new(patterns: &[impl AsRef<str>], options: Options) -> Result<Self> {
        let patterns: Vec<&str> = patterns.iter().map(AsRef::as_ref).collect();
        Ok(Self(Query::new(&patterns, options)?.into()))
    }

    /// The matches in order, in bounded memory. A damaged document is an error among them. Drop it to stop.
    pub fn matches<S: Into<ArchiveSet>>(
        &self,
        archives: S,
    ) -> Result<impl Iterator<Item = Result<Match>> + Send + use<S>> {
        let visit = |part: &mut Vec<_>, hit: Result<&mut Hit>| {
            part.push(hit.and_then(Hit::to_match));
            true
        };
        Ok(self.run(archives, Position::default(), visit)?.flatten())
    }

    /// The search in parts, for a caller that pages, watches the clock, or has much to do for each match.
    ///
    /// On any thread, `visit` adds a hit or a document's error to a part, and returns whether there is room for more.
    /// A part, which may be empty, comes within about a tenth of a second, unless one document takes longer.
    pub fn run<'a, T: Default + Send>(
        &self,
        archives: impl Into<ArchiveSet>,
        from: Position,
        visit: impl Fn(&mut T, Result<&mut Hit<'_>>) -> bool + Send + Sync + 'a,
    ) -> Result<Run<'a, T>> {
        Ok(Run::new(self.job(archives.into(), Box::new(visit))?, from))
    }

    /// As [`Search::run`] from the start, for a caller that only counts. `add_count` may stand for any number of visits. It is no
    /// part of the stable interface.
    #[doc(hidden)]
    pub fn run_counting<'a, T: Default + Send>(
        &self,
        archives: impl Into<ArchiveSet>,
        add_count: fn(&mut T, u64),
        visit: impl Fn(&mut T, Result<&mut Hit<'_>>) -> bool + Send + Sync + 'a,
    ) -> Result<Run<'a, T>> {
        let job = Job { add_count: Some(add_count), ..self.job(archives.into(), Box::new(visit))? };
        Ok(Run::new(job, Position::default()))
    }

    /// What to tell the user, if a whole field of JSON is searched for something that its escapes could hide. An archive
    /// that cannot be read is left for the search to report. `option` is the tool's name for its choice of a field, such as
    /// `--field`. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn advice(&self, set: &ArchiveSet, option: &str) -> Option<String> {
        let path = self.0.path(set.archives().first()?);
        if path.has_brackets() { None } else { advice(set, &path, &self.0.escapable, option).ok()? }
    }

    fn job<'a, T>(&self, set: ArchiveSet, visit: Box<Visit<'a, T>>) -> Result<Job<'a, T>> {
        if let Some(path) = &self.0.path {
            set.check_field(path, false)?;
        }
        self.0.conditions.check(&set)?;
        Ok(Job {
            query: self.0.clone(),
            matcher: self.0.matcher.clone(),
            tells_patterns: false,
            add_count: None,
            set,
            visit,
        })
    }

    /// For each pattern, the number of documents that hold it, even where patterns overlap. `goes_on` is asked often,
    /// and false ends it with [`Error::Cancelled`].
    pub fn count(&self, archives: impl Into<ArchiveSet>, mut goes_on: impl FnMut() -> bool) -> Result<Vec<u64>> {
        let visit = |part: &mut Vec<_>, hit: Result<&mut Hit>| {
            part.push(hit.map(|hit| hit.pattern()).map_err(Box::new));
            true
        };
        let matcher = self.0.overlapping_matcher()?;
        let job = Job { matcher, tells_patterns: true, ..self.job(archives.into(), Box::new(visit))? };
        let mut counts = vec![0; self.0.patterns];
        for part in Run::new(job, Position::default()) {
            for pattern in part {
                counts[pattern.map_err(|error| *error)?] += 1;
            }
            if !goes_on() {
                return Err(Error::Cancelled);
            }
        }
        Ok(counts)
    }
}

impl fmt::Debug for Search {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Search").field("patterns", &self.0.patterns).field("options", &self.0.options).finish()
    }
}
