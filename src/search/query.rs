//! Patterns, compiled: which documents could match them, and what does.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use regex_automata::MatchKind;
use regex_syntax::hir::Hir;

use super::counter::{Counter, as_word};
use super::matcher::{Matcher, are_many_literals, parse};
use super::needles::{MOST_NEEDLES, Needle, needles};
use super::options::Options;
use super::prefilter::Prefilter;
use crate::codec::dictionary::Table;
use crate::{Archive, Result};

const KEPT_DICTIONARIES: usize = 8;

/// What was made for each of the last few dictionaries. `None` says that it is of no use there.
struct ByDictionary<T>(Mutex<Vec<(Table, Option<Arc<T>>)>>);

impl<T> ByDictionary<T> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn get(&self, table: &Table, make: impl FnOnce() -> Option<T>) -> Option<Arc<T>> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, made)) = kept.iter().find(|(known, _)| known.is_same(table)) {
            return made.clone();
        }
        let made = make().map(Arc::new);
        kept.truncate(KEPT_DICTIONARIES - 1);
        kept.insert(0, (table.clone(), made.clone()));
        made
    }
}

pub(super) struct Query {
    pub options: Options,
    pub patterns: usize,
    pub matcher: Arc<Matcher>,
    /// Empty for many literals.
    parsed: Vec<Hir>,
    needles: Option<Vec<Needle>>,
    prefilters: ByDictionary<Prefilter>,
    /// The one pattern, if it is a short word that can be counted in the codewords.
    word: Option<Needle>,
    counters: ByDictionary<Counter>,
}

impl Query {
    pub(super) fn new(patterns: &[&str], options: Options) -> Result<Self> {
        let are_many = are_many_literals(patterns, &options);
        let parsed = if are_many && patterns.len() > MOST_NEEDLES { Vec::new() } else { parse(patterns, &options)? };
        let matcher = match are_many {
            true => Matcher::of_literals(patterns, &options),
            false => Matcher::of_regexes(&parsed, MatchKind::LeftmostFirst, &options)?,
        };
        let needles = needles(&parsed).filter(|_| parsed.len() == patterns.len());
        let word = match &parsed[..] {
            [only] if !options.first_only => as_word(only),
            _ => None,
        };
        Ok(Self {
            options,
            patterns: patterns.len(),
            matcher: matcher.into(),
            parsed,
            needles,
            prefilters: ByDictionary::new(),
            word,
            counters: ByDictionary::new(),
        })
    }

    /// A matcher that tells all the patterns in a text.
    pub(super) fn overlapping_matcher(&self) -> Result<Arc<Matcher>> {
        match *self.matcher {
            Matcher::Regex(_) if self.patterns > 1 => {
                Ok(Matcher::of_regexes(&self.parsed, MatchKind::All, &self.options)?.into())
            }
            _ => Ok(self.matcher.clone()),
        }
    }

    pub(super) fn field<'a>(&'a self, archive: &'a Archive) -> &'a str {
        self.options.field.as_deref().unwrap_or(archive.text_field())
    }

    /// Those of the ordinals that could match, in order; `None` if any could. Damage is left for decoding to meet,
    /// which loses no more than it must.
    pub(super) fn candidates(&self, archive: &Archive, ordinals: Range<u64>) -> Option<Vec<u64>> {
        let needles = self.needles.as_ref()?;
        let candidates = archive.find_candidates(self.field(archive), ordinals, &|coded, span, found| {
            let make = || Prefilter::new(needles, coded, self.matcher.is_quick());
            let Some(prefilter) = self.prefilters.get(coded.table, make) else {
                return Ok(false);
            };
            prefilter.scan(coded, span, found).map(|()| true)
        });
        candidates.ok().flatten()
    }

    /// The number of matches in some documents, if the codewords alone tell it. Damage is left for decoding to meet.
    pub(super) fn count(&self, archive: &Archive, ordinals: Range<u64>) -> Option<u64> {
        let word = self.word.as_ref()?;
        let counted = archive.count_in_codewords(self.field(archive), ordinals, &|coded, span, end_of_value| {
            let counter = self.counters.get(coded.table, || Counter::new(word, coded));
            counter.map(|counter| counter.count(coded, span, end_of_value)).transpose()
        });
        counted.ok().flatten()
    }
}
