//! The matches in one decoded text. They do not overlap: the leftmost wins, and then the pattern that was given first.

use std::ops::Range;

use regex_automata::meta::{Cache, Regex};
use regex_automata::util::syntax;
use regex_automata::{Input, MatchKind, PatternSet};
use regex_syntax::hir::Hir;
use rustc_hash::FxHashSet;

use super::fold::{Fold, Folded};
use super::literals::{Agreements, Literals, Occurrence};
use super::long_literal::SHORT_BYTES;
use super::options::Options;
use crate::util::text::clipped;
use crate::{Error, Result};

/// Literals with more bytes than this together are too many for a regular expression's automaton.
const FEW_BYTES: usize = 2048;
/// So many places are searched for literals at a time, which bounds those that wait.
const BLOCK: usize = 4096;

pub(super) enum Matcher {
    Regex(Regex),
    Literals(Literals, Option<Fold>),
}

/// What a thread keeps from one text to the next.
#[derive(Default)]
pub(super) struct Scratch {
    cache: Option<Cache>,
    pub text: Vec<u8>,
}

/// How far one text has been searched.
#[derive(Default)]
pub(super) struct Cursor {
    /// The end of the last match.
    after: Option<usize>,
    /// For literals: the text if case is ignored, how much of it has been searched, and what was found there, last first.
    folded: Folded,
    searched: usize,
    waiting: Vec<Occurrence>,
    agreements: Agreements,
}

/// The text that each pattern stands for, if they are all literals, and too many or too long for an automaton.
pub(super) fn as_large_literals(patterns: &[&str], options: &Options) -> Option<Vec<String>> {
    let are_many = patterns.len() > 1 && patterns.iter().map(|pattern| pattern.len()).sum::<usize>() > FEW_BYTES;
    if !are_many && patterns.iter().all(|pattern| pattern.len() <= SHORT_BYTES) {
        return None;
    }
    let literal = |pattern: &&str| if options.regex { unescaped(pattern) } else { Some(pattern.to_string()) };
    patterns.iter().map(|pattern| literal(pattern).filter(|literal| !literal.is_empty())).collect()
}

/// The text of a regular expression that has nothing but plain characters and escaped symbols.
fn unescaped(pattern: &str) -> Option<String> {
    let mut text = String::new();
    let mut characters = pattern.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => text.push(characters.next().filter(|&escaped| regex_syntax::is_escapeable_character(escaped))?),
            _ if ".+*?()|[]{}^$".contains(character) => return None,
            _ => text.push(character),
        }
    }
    Some(text)
}

pub(super) fn parse(patterns: &[&str], options: &Options) -> Result<Vec<Hir>> {
    let config = syntax::Config::new().utf8(false).multi_line(true).crlf(true).case_insensitive(options.ignore_case);
    let parse_one = |pattern: &&str| {
        let source = if options.regex { pattern.to_string() } else { regex_syntax::escape(pattern) };
        syntax::parse_with(&source, &config).map_err(|error| {
            let message = error.to_string();
            Error::Options(format!("{:?}: {}", clipped(pattern, 200), message.lines().last().unwrap_or_default()))
        })
    };
    patterns.iter().map(parse_one).collect()
}

impl Matcher {
    /// With [`MatchKind::All`] it is for [`Matcher::add_patterns`] alone.
    pub(super) fn of_regexes(patterns: &[Hir], kind: MatchKind, options: &Options) -> Result<Self> {
        let config = Regex::config().match_kind(kind).utf8_empty(false).nfa_size_limit(Some(options.regex_bytes));
        let built = Regex::builder().configure(config.hybrid_cache_capacity(2 << 20)).build_many_from_hir(patterns);
        built.map(Self::Regex).map_err(|error| {
            Error::Options(match error.size_limit() {
                Some(limit) => format!("as a regular expression, the search is larger than the limit of {limit} bytes"),
                None => error.to_string(),
            })
        })
    }

    pub(super) fn of_literals(patterns: &[&str], options: &Options) -> Self {
        let fold = options.ignore_case.then(|| Fold::new(patterns));
        let mut folded = Folded::default();
        let literals =
            Literals::new(patterns.iter().map(|pattern| subject(&fold, pattern.as_bytes(), &mut folded).to_vec()));
        Self::Literals(literals, fold)
    }

    /// Whether it skips to literals, and does not take a step for each byte.
    pub(super) fn is_quick(&self) -> bool {
        match self {
            Self::Regex(regex) => regex.is_accelerated(),
            Self::Literals(..) => true,
        }
    }

    /// Starts on a text, or goes on in it after a match.
    #[inline]
    pub(super) fn begin(&self, text: &[u8], after: Option<usize>, cursor: &mut Cursor) {
        cursor.after = after;
        if let Self::Literals(_, fold) = self {
            subject(fold, text, &mut cursor.folded);
            cursor.searched = after.filter(|_| fold.is_none()).unwrap_or(0);
            cursor.waiting.clear();
            cursor.agreements.clear();
        }
    }

    /// The next match's pattern and bytes.
    #[inline]
    pub(super) fn next(
        &self,
        text: &[u8],
        cursor: &mut Cursor,
        scratch: &mut Scratch,
    ) -> Option<(usize, Range<usize>)> {
        let found = match self {
            Self::Literals(literals, fold) => next_literal(literals, fold.is_some(), text, cursor)?,
            Self::Regex(regex) => {
                let cache = scratch.cache.get_or_insert_with(|| regex.create_cache());
                let mut search = |start| {
                    (start <= text.len()).then(|| regex.search_with(cache, &Input::new(text).range(start..))).flatten()
                };
                let mut found = search(cursor.after.unwrap_or(0))?;
                if found.is_empty() && Some(found.end()) == cursor.after {
                    found = search(found.end() + 1)?;
                }
                (found.pattern().as_usize(), found.range())
            }
        };
        cursor.after = Some(found.1.end);
        Some(found)
    }

    /// Adds each pattern that is in the text, even if it overlaps another.
    pub(super) fn add_patterns(
        &self,
        text: &[u8],
        cursor: &mut Cursor,
        scratch: &mut Scratch,
        patterns: &mut FxHashSet<usize>,
    ) {
        match self {
            Self::Regex(regex) => {
                let cache = scratch.cache.get_or_insert_with(|| regex.create_cache());
                let input = Input::new(text);
                let has_any = regex.search_half_with(cache, &input.clone().earliest(true)).is_some();
                if has_any && regex.pattern_len() == 1 {
                    patterns.insert(0);
                } else if has_any {
                    let mut found = PatternSet::new(regex.pattern_len());
                    regex.which_overlapping_matches_with(cache, &input, &mut found);
                    patterns.extend(found.iter().map(|pattern| pattern.as_usize()));
                }
            }
            Self::Literals(literals, fold) => {
                let text = subject(fold, text, &mut cursor.folded);
                cursor.agreements.clear();
                for starts in crate::util::strings::cut(0..text.len(), BLOCK) {
                    literals.find(text, starts, &mut cursor.agreements, &mut cursor.waiting);
                    cursor.waiting.drain(..).for_each(|(_, number)| literals.add_patterns(number, patterns));
                }
            }
        }
    }
}

/// The text in which literals are looked for.
fn subject<'a>(fold: &Option<Fold>, text: &'a [u8], folded: &'a mut Folded) -> &'a [u8] {
    let Some(fold) = fold else { return text };
    fold.apply(text, folded);
    &folded.text
}

fn next_literal(
    literals: &Literals,
    is_folded: bool,
    text: &[u8],
    cursor: &mut Cursor,
) -> Option<(usize, Range<usize>)> {
    let Cursor { after, folded, searched, waiting, agreements } = cursor;
    let text = if is_folded { &folded.text } else { text };
    loop {
        while let Some((start, number)) = waiting.pop() {
            if folded.original(start) >= after.unwrap_or(0) {
                let (pattern, len) = literals.first_of(number);
                return Some((pattern, folded.original(start)..folded.original(start + len)));
            }
        }
        if *searched >= text.len() {
            return None;
        }
        literals.find(text, *searched..*searched + BLOCK, agreements, waiting);
        *searched += BLOCK;
        waiting.sort_unstable_by_key(|&(start, number)| std::cmp::Reverse((start, literals.first_of(number).0)));
    }
}
