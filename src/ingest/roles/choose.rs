//! Chooses the roles, and has the rules for the id. `docs/inputs.md` states each in a line.

use super::census::{Census, Path, Tally, list};
use super::evidence::Evidence;
use super::main_text::{self, Reason};
use super::names::{WRAPPERS, Wanted, is_among, is_usual_id};
use crate::error::{Cause, Cure, cause, cure};

/// The objects whose id is the record's own.
const ABOUT_THE_RECORD: [&str; 4] = ["meta", "metadata", "_meta", "_source"];

#[derive(Clone, PartialEq)]
pub(in crate::ingest) struct Roles {
    /// Without one, the ordinal is the id.
    pub id: Option<Path>,
    pub text: Path,
    pub reason: Option<Reason>,
}

type Choice<T> = Result<T, Cause>;

impl Roles {
    pub(in crate::ingest) fn choose(wanted: &Wanted, evidence: &Evidence) -> Choice<Self> {
        let census = Census::of(&evidence.records);
        let added = &evidence.added;
        let given =
            |name: &Option<String>, flag| name.as_deref().map(|name| named(&census, name, flag, added)).transpose();
        let given_id = given(&wanted.id, cure::ID_FIELD)?;
        if let Some(archive_id) = &wanted.joins_on {
            let id = if wanted.ids_are_made { None } else { Some(joining_id(&census, given_id, archive_id)?) };
            return Ok(Self { id, text: Path::top(""), reason: None });
        }
        let given_text = given(&wanted.text, cure::TEXT_FIELD)?;
        if given_id.is_some() && given_id == given_text {
            return Err(cause!("{ID_FIELD} and {TEXT_FIELD} name the same field"; ID_FIELD, TEXT_FIELD));
        }
        let stated_text = Some(Path::top("text")).filter(|_| evidence.states_text && evidence.names.contains("text"));
        let given_text = given_text.or(stated_text.filter(|text| given_id.as_ref() != Some(text)));
        let ids = census.at_depth(0).filter(|tally| Some(&tally.path) != given_text.as_ref());
        let id = match given_id {
            None if wanted.ids_are_made => None,
            None => usual_id(ids.filter(|tally| wanted.keeps_one_duplicate || !is_of_a_process(tally)))?,
            given => given,
        };
        let (text, reason) = match given_text {
            Some(text) => (text, None),
            None => {
                let with_maps = census.with_maps(&evidence.records);
                let are_clear = |wanted: &Wanted, items: &Evidence| Self::choose(wanted, items).is_ok();
                main_text::choose(with_maps.as_ref().unwrap_or(&census), id.as_ref(), wanted, evidence, &are_clear)?
            }
        };
        let id = match id {
            Some(id) => Some(unwrapped(&census, id)),
            None if wanted.ids_are_made => None,
            None => nested_id(&census, &text)?,
        };
        Ok(Self { id, text, reason })
    }

    pub(super) fn is_text_a_label(&self, evidence: &Evidence) -> bool {
        let census = Census::of(&evidence.records);
        census.tallies.iter().any(|tally| tally.path == self.text && tally.is_label() && tally.has_repeats())
    }

    /// Whether no field has more text than the main text.
    pub(in crate::ingest) fn is_text_the_longest(&self, evidence: &Evidence) -> bool {
        let census = Census::of(&evidence.records);
        census.tallies.iter().max_by_key(|tally| tally.bytes).is_some_and(|tally| tally.path == self.text)
    }

    pub(in crate::ingest) fn paths(&self) -> [Option<&Path>; 2] {
        [self.id.as_ref(), Some(&self.text)]
    }

    pub(in crate::ingest) fn are_nested(&self) -> bool {
        self.paths().iter().flatten().any(|path| path.depth > 0)
    }
}

/// The field of that name; or else the dotted path; or else either in another letter case.
fn named(census: &Census, name: &str, flag: Cure, added: &[&str]) -> Choice<Path> {
    let reachable = census.tallies.iter().filter(|tally| !tally.is_out_of_reach);
    if let Some(exact) = reachable.clone().filter(|tally| tally.path.name == name).min_by_key(|tally| tally.path.depth)
    {
        return Ok(exact.path.clone());
    } else if added.contains(&name) {
        return Ok(Path::top(name));
    }
    match &reachable.clone().filter(|tally| tally.path.name.eq_ignore_ascii_case(name)).collect::<Vec<_>>()[..] {
        [only] => Ok(only.path.clone()),
        [] => Err(cause!("there is no field {name:?} for {flag}; there are {}", list(reachable); flag)),
        several => Err(cause!(
            "{name:?} could be any of {}; choose with {flag}",
            list(several.iter().copied());
            flag
        )),
    }
}

/// The id of a table that is joined to an archive. Its rows are never numbered unasked, as their order may be any.
fn joining_id(census: &Census, given: Option<Path>, archive_id: &str) -> Choice<Path> {
    let same_name = census.tallies.iter().find(|tally| tally.path.name == archive_id && !tally.is_out_of_reach);
    let id = match given.or(same_name.map(|tally| tally.path.clone())) {
        None => usual_id(census.at_depth(0))?,
        id => id,
    };
    let id = id.ok_or_else(|| {
        cause!(
            "none of {} looks like the id; name it with {ID_FIELD}, or number the rows from 0 with {ORDINAL_IDS}",
            list(census.at_depth(0));
            ID_FIELD, ORDINAL_IDS
        )
    })?;
    Ok(unwrapped(census, id))
}

/// In a log, `pid` is no passage's id, and it repeats.
fn is_of_a_process(tally: &Tally) -> bool {
    is_among(&tally.path.name, &["pid"]) && tally.has_repeats()
}

fn usual_id<'a>(tallies: impl Iterator<Item = &'a Tally>) -> Choice<Option<Path>> {
    let mut ids: Vec<_> = tallies.filter(|tally| is_usual_id(tally.path.split().1)).collect();
    let is = |tally: &Tally, names: &[&str]| is_among(tally.path.split().1, names);
    // A passage may name the document that it is from, as in MS MARCO v2; and any record, the query that it answers.
    if ids.iter().any(|tally| is(tally, &["pid", "passage_id"])) {
        ids.retain(|tally| !is(tally, &["docid", "doc_id"]));
    }
    if ids.len() > 1 {
        ids.retain(|tally| !is(tally, &["qid"]));
    }
    match &ids[..] {
        [query] if is(query, &["qid"]) && !query.is_unique() => Ok(None),
        [] | [_] => Ok(ids.first().map(|tally| tally.path.clone())),
        _ => Err(cause!("the id could be any of {}; choose with {ID_FIELD}", list(ids.into_iter()); ID_FIELD)),
    }
}

/// The path to the string in `{"$oid": …}`, so that the record can be given back as it came.
fn unwrapped(census: &Census, id: Path) -> Path {
    let outer = census.tallies.iter().find(|tally| tally.path == id).map_or(0, |tally| tally.values);
    let is_inside = |tally: &&Tally| tally.path.split().0 == id.name && WRAPPERS.contains(&tally.path.split().1);
    let inner = census.at_depth(id.depth + 1).find(is_inside).filter(|tally| tally.strings == outer);
    inner.map_or(id.clone(), |tally| tally.path.clone())
}

/// An author or a thread has an id too, so only one beside the text or in an object about the record counts.
fn nested_id(census: &Census, text: &Path) -> Choice<Option<Path>> {
    let is_own = |tally: &&Tally| {
        let outer = tally.path.split().0;
        (outer == text.split().0 || is_among(outer, &ABOUT_THE_RECORD)) && tally.is_unique() && tally.path != *text
    };
    Ok(usual_id(census.at_depth(1).filter(is_own))?.map(|id| unwrapped(census, id)))
}
