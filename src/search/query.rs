//! Patterns, compiled: which documents could match them, and what does.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use regex_automata::MatchKind;
use regex_syntax::hir::Hir;

use super::matcher::{Matcher, are_many_literals, parse};
use super::needles::{MOST_NEEDLES, Needle, needles};
use super::options::Options;
use super::sieve::Sieve;
use crate::codec::dictionary::Table;
use crate::read::Coded;
use crate::{Archive, Result};

/// The sieves of so many dictionaries are kept.
const KEPT_SIEVES: usize = 8;

pub(super) struct Query {
    pub options: Options,
    pub patterns: usize,
    pub matcher: Arc<Matcher>,
    /// Empty for many literals.
    parsed: Vec<Hir>,
    needles: Option<Vec<Needle>>,
    sieves: Mutex<Vec<(Table, Option<Arc<Sieve>>)>>,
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
        Ok(Self {
            options,
            patterns: patterns.len(),
            matcher: matcher.into(),
            parsed,
            needles,
            sieves: Mutex::default(),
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
        let sifted =
            archive.sift(self.field(archive), ordinals, &|coded, span, found| match self.sieve(needles, coded) {
                Some(sieve) => sieve.scan(coded, span, found).map(|()| true),
                None => Ok(false),
            });
        sifted.ok().flatten()
    }

    fn sieve(&self, needles: &[Needle], coded: &Coded) -> Option<Arc<Sieve>> {
        let mut sieves = self.sieves.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, sieve)) = sieves.iter().find(|(table, _)| table.is_same(coded.table)) {
            return sieve.clone();
        }
        let sieve = Sieve::new(needles, coded).map(Arc::new);
        sieves.truncate(KEPT_SIEVES - 1);
        sieves.insert(0, (coded.table.clone(), sieve.clone()));
        sieve
    }
}
