//! Patterns, compiled: which documents could match them, and what does.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use regex_automata::MatchKind;
use regex_syntax::hir::Hir;

use super::advice::{escapable, spelled_out};
use super::counter::{Counter, as_word};
use super::escapes::needles_in_json;
use super::matcher::{Matcher, as_large_literals, parse};
use super::needles::{MOST_NEEDLES, Needle, needles};
use super::options::Options;
use super::prefilter::Prefilter;
use crate::codec::dictionary::Table;
use crate::field::FieldPath;
use crate::read::{Filter, Filters, PoolStops, Sampled};
use crate::{Archive, Error, Result, select};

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

/// Needles, and what has been worked out to find them.
struct Sieve {
    needles: Vec<Needle>,
    prefilters: ByDictionary<Prefilter>,
    pool_stops: PoolStops,
}

impl Sieve {
    fn new(needles: Vec<Needle>) -> Self {
        Self { needles, prefilters: ByDictionary::new(), pool_stops: PoolStops::default() }
    }
}

pub(super) struct Query {
    pub options: Options,
    /// The field that the options name.
    pub path: Option<FieldPath<'static>>,
    pub conditions: select::Filter,
    pub patterns: usize,
    pub matcher: Arc<Matcher>,
    /// Empty for many literals.
    parsed: Vec<Hir>,
    /// The characters that the patterns spell out, and that JSON might have escaped.
    pub escapable: Vec<char>,
    /// For a field that is searched as it is stored, and for the strings inside one, whose escapes are undone.
    sieve: Option<Sieve>,
    sieve_for_json: Option<Sieve>,
    /// The one pattern, if it is a short word that can be counted in the codewords.
    word: Option<Needle>,
    counters: ByDictionary<Counter>,
    /// How many documents were decoded and searched, which shows that the short cuts are taken.
    #[cfg(test)]
    pub searched: std::sync::atomic::AtomicUsize,
}

impl Query {
    pub(super) fn new(patterns: &[&str], options: Options) -> Result<Self> {
        let literals = as_large_literals(patterns, &options);
        let has_needles = literals.is_none() || patterns.len() <= MOST_NEEDLES;
        let parsed = if has_needles { parse(patterns, &options)? } else { Vec::new() };
        let matcher = match &literals {
            Some(literals) => Matcher::of_literals(&literals.iter().map(String::as_str).collect::<Vec<_>>(), &options),
            None => Matcher::of_regexes(&parsed, MatchKind::LeftmostFirst, &options)?,
        };
        let needles = needles(&parsed).filter(|_| parsed.len() == patterns.len());
        let word = match &parsed[..] {
            [only] if !options.first_only && options.conditions.is_empty() => as_word(only),
            _ => None,
        };
        let path = options.field.clone().map(FieldPath::parse);
        let may_lead_inside = path.as_ref().is_some_and(|path| !path.is_plain());
        let needles_in_json = needles.as_deref().filter(|_| may_lead_inside).and_then(needles_in_json);
        Ok(Self {
            path,
            conditions: select::Filter::parse(&options.conditions, options.regex_bytes)?
                .with_path_bytes(options.path_bytes),
            options,
            patterns: patterns.len(),
            matcher: matcher.into(),
            escapable: match &literals {
                Some(literals) => escapable(literals.iter().flat_map(|literal| literal.chars())),
                None => escapable(parsed.iter().flat_map(spelled_out)),
            },
            parsed,
            sieve: needles.map(Sieve::new),
            sieve_for_json: needles_in_json.map(Sieve::new),
            word,
            counters: ByDictionary::new(),
            #[cfg(test)]
            searched: 0.into(),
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

    /// What is searched in an archive.
    pub(super) fn path(&self, archive: &Archive) -> FieldPath<'static> {
        self.path.clone().unwrap_or_else(|| FieldPath::of_field(archive.text_field()))
    }

    /// Those of the ordinals that could match, in order; `None` if any could.
    pub(super) fn candidates(&self, archive: &Archive, ordinals: Range<u64>) -> Result<Option<Vec<u64>>> {
        let path = self.path(archive);
        let sieve = if archive.directory().leads_inside(&path) { &self.sieve_for_json } else { &self.sieve };
        let Some(sieve) = sieve else { return Ok(None) };
        let filter_for = |table: &Table, sample: &dyn Fn() -> Sampled| {
            let make = || Prefilter::new(&sieve.needles, sample(), self.matcher.is_quick());
            sieve.prefilters.get(table, make).map(|prefilter| prefilter as Arc<dyn Filter>)
        };
        let filters = Filters { filter_for: &filter_for, pool_stops: &sieve.pool_stops };
        let candidates = archive.find_candidates(&path, ordinals, &filters);
        unless_partly_unreadable(candidates)
    }

    /// The number of matches in some documents, if the codewords alone tell it.
    pub(super) fn count(&self, archive: &Archive, ordinals: Range<u64>) -> Result<Option<u64>> {
        let Some(word) = &self.word else { return Ok(None) };
        let counted = archive.count_in_codewords(&self.path(archive), ordinals, &|coded, span, end_of_value| {
            let counter = self.counters.get(coded.table, || Counter::new(word, coded));
            counter.map(|counter| counter.count(coded, span, end_of_value)).transpose()
        });
        unless_partly_unreadable(counted)
    }
}

/// Damage and an unknown codec touch only some documents. They are left for decoding to meet, which loses no more than it must.
fn unless_partly_unreadable<T>(outcome: Result<Option<T>>) -> Result<Option<T>> {
    match outcome {
        Err(Error::Damaged { .. } | Error::Unsupported { .. }) => Ok(None),
        outcome => outcome,
    }
}
