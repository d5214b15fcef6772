//! The rules that choose the id and the main text. `docs/inputs.md` states each in a line.

use super::census::{Census, Path, Tally};
use super::ids::WRAPPERS;
use super::names::{Wanted, is_among, is_usual_id, is_usual_text};
use crate::ingest::row::Row;

/// A field that holds this many hundredths of all the text holds nearly all.
const NEARLY_ALL: usize = 85;
/// The objects whose id is the record's own.
const ABOUT_THE_RECORD: [&str; 4] = ["meta", "metadata", "_meta", "_source"];

#[derive(Clone, PartialEq)]
pub(in crate::ingest) struct Roles {
    /// Without one, the ordinal is the id.
    pub id: Option<Path>,
    pub text: Path,
}

type Choice<T> = Result<T, String>;

impl Roles {
    /// `hint` is the field to take as the text if none has a usual name. `added` are fields that the rows will be given,
    /// which only a flag can choose.
    pub(in crate::ingest) fn choose(
        wanted: &Wanted,
        rows: &[&Row],
        hint: Option<&str>,
        added: &[&str],
    ) -> Choice<Self> {
        let census = Census::of(rows);
        let given =
            |name: &Option<String>, flag| name.as_deref().map(|name| named(&census, name, flag, added)).transpose();
        let (given_id, given_text) = (given(&wanted.id, "--id-field")?, given(&wanted.text, "--text-field")?);
        if given_id.is_some() && given_id == given_text {
            return Err("--id-field and --text-field name the same field".to_owned());
        }
        let ids = census.at_depth(0).filter(|tally| Some(&tally.path) != given_text.as_ref());
        let id = match given_id {
            None if wanted.ordinal_ids => None,
            None => usual_id(ids)?,
            given => given,
        };
        let text = given_text.map_or_else(|| usual_text(&census, id.as_ref(), hint), Ok)?;
        let id = match id {
            Some(id) => Some(unwrapped(&census, id)),
            None if wanted.ordinal_ids => None,
            None => nested_id(&census, &text)?,
        };
        Ok(Self { id, text })
    }

    pub(in crate::ingest) fn paths(&self) -> [Option<&Path>; 2] {
        [self.id.as_ref(), Some(&self.text)]
    }

    pub(in crate::ingest) fn are_nested(&self) -> bool {
        self.paths().iter().flatten().any(|path| path.depth > 0)
    }
}

fn list<'a>(tallies: impl Iterator<Item = &'a Tally>) -> String {
    let mut shown: Vec<_> = tallies.take(21).map(|tally| format!("{:?}", format!("{:.40}", tally.path.name))).collect();
    let more = if shown.len() > 20 { " and more" } else { "" };
    shown.truncate(20);
    shown.join(", ") + more
}

/// The paths with the most text, each with a sample.
fn samples<'a>(tallies: impl Iterator<Item = &'a Tally>) -> String {
    let mut tallies: Vec<_> = tallies.collect();
    tallies.sort_by_key(|tally| std::cmp::Reverse(tally.bytes));
    let shown = tallies.iter().take(6).map(|tally| format!("\n  {:.60}: {:?}", tally.path.name, tally.sample));
    shown.collect()
}

/// The field of that name; or else the dotted path; or else either in another letter case.
fn named(census: &Census, name: &str, flag: &str, added: &[&str]) -> Choice<Path> {
    let reachable = census.tallies.iter().filter(|tally| !tally.is_out_of_reach);
    if let Some(exact) = reachable.clone().filter(|tally| tally.path.name == name).min_by_key(|tally| tally.path.depth)
    {
        return Ok(exact.path.clone());
    } else if added.contains(&name) {
        return Ok(Path::top(name));
    }
    match &reachable.clone().filter(|tally| tally.path.name.eq_ignore_ascii_case(name)).collect::<Vec<_>>()[..] {
        [only] => Ok(only.path.clone()),
        [] => Err(format!("there is no field {name:?} for {flag}; there are {}", list(reachable))),
        several => Err(format!("{name:?} could be any of {}; choose with {flag}", list(several.iter().copied()))),
    }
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
        _ => Err(format!("the id could be any of {}; choose with --id-field", list(ids.into_iter()))),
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

fn usual_text(census: &Census, id: Option<&Path>, hint: Option<&str>) -> Choice<Path> {
    let is_free =
        |tally: &&Tally| id.is_none_or(|id| tally.path != *id && (id.depth > 0 || tally.path.field() != id.name));
    let strings = census.tallies.iter().filter(is_free).filter(|tally| tally.strings > 0);
    let total: usize = strings.clone().map(|tally| tally.bytes).sum();
    let holds_nearly_all = |tally: &&Tally| tally.bytes > 0 && 100 * tally.bytes >= NEARLY_ALL * total;
    let own = strings.clone().filter(|tally| tally.path.depth == 0);
    let most_own = own.clone().map(|tally| tally.bytes).max().unwrap_or(0);

    let one_down = strings.clone().filter(|tally| tally.path.depth == 1 && !tally.is_out_of_reach);
    let one_down: Vec<_> = one_down.filter(|tally| is_usual_text(tally.path.split().1)).collect();
    let holds_usual =
        |outer: &Tally| outer.objects > 0 && one_down.iter().any(|inner| inner.path.field() == outer.path.name);
    let mut candidates: Vec<_> =
        census.at_depth(0).filter(is_free).filter(|tally| is_usual_text(&tally.path.name)).collect();
    if candidates.iter().all(|tally| holds_usual(tally)) {
        // What is nested does not go before a longer field of the record's own, unless that is a label.
        let are_labels = own.clone().all(Tally::is_label);
        candidates = one_down.iter().copied().filter(|tally| are_labels || tally.bytes >= most_own).collect();
    }
    if candidates.is_empty() {
        if let Some(hint) = hint.filter(|hint| id.is_none_or(|id| id.name != *hint)) {
            return Ok(Path::top(hint));
        }
        candidates = own.clone().collect();
    }
    if candidates.is_empty() {
        candidates = strings.clone().filter(|tally| !tally.is_out_of_reach).filter(holds_nearly_all).collect();
    }

    let chosen = match &candidates[..] {
        [only] => Some(*only),
        several => several.iter().copied().find(holds_nearly_all),
    };
    let is_longer_nested = |tally: &Tally| {
        tally.path.depth > 0 && tally.is_prose() && chosen.is_none_or(|chosen| tally.bytes > 2 * chosen.bytes)
    };
    let nested = strings.clone().filter(|tally| is_longer_nested(tally)).max_by_key(|tally| tally.bytes);
    match (chosen, nested) {
        (Some(chosen), None) => Ok(chosen.path.clone()),
        (Some(chosen), Some(_))
            if !chosen.is_label() && (chosen.is_prose() || is_usual_text(chosen.path.split().1)) =>
        {
            Ok(chosen.path.clone())
        }
        (_, Some(nested)) => {
            let flag = match nested.path.name.split_once("[]") {
                Some((list, _)) => format!(
                    "--text-field {list:.60} stores that list as JSON, and --records {list:.60} makes each item a document"
                ),
                None => "choose a path with --text-field".to_owned(),
            };
            Err(format!("it is unclear which is the text, as some lies nested; {flag}:{}", samples(strings)))
        }
        (None, None) if candidates.is_empty() => Err(format!(
            "none of {} looks like the text; name it with --text-field, or give --format files",
            list(census.at_depth(0))
        )),
        (None, None) => {
            Err(format!("the text could be any of {}; choose with --text-field", list(candidates.into_iter())))
        }
    }
}
