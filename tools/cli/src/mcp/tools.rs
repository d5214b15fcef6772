//! The tools that answer a page at a time: `describe`, `search` and `list`.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::{Value, json};
use tunstore::ArchiveSet;
use tunstore::internal::{Answer, clipped};
use tunstore::search::{Hit, Position, Search};

use super::arguments;
use crate::pages::{self, Bounds, MAX_PATTERN_BYTES};

/// An answer ends with the item that passes this size, or when its time is up.
const PAGE_BYTES: usize = 16 << 10;
const PAGE_TIME: Duration = Duration::from_secs(10);
/// An example of a field is taken from so many first documents, and cut to so many characters.
const DOCUMENTS_SHOWN: u64 = 100;
const EXAMPLE_CHARS: usize = 160;

fn bounds(limit: Option<usize>, usual: usize, most: usize) -> Result<Bounds> {
    let items = limit.unwrap_or(usual);
    ensure!((1..=most).contains(&items), "limit runs from 1 to {most}; the cursor gets the rest");
    Ok(Bounds { items, bytes: PAGE_BYTES, deadline: Instant::now() + PAGE_TIME })
}

/// Adds the cursor to an answer, and says what to do with it.
fn with_next(mut answer: Value, tool: &str, next: Option<String>) -> Value {
    if next.is_some() {
        answer["more"] =
            format!("There may be more. Call {tool} again with the same arguments, and with next as cursor.").into();
    }
    answer["next"] = next.into();
    answer
}

fn describe_field(set: &ArchiveSet, name: &str) -> Result<Value> {
    let kinds: Vec<String> = set.kinds(name)?.iter().map(|kind| format!("{kind:?}").to_lowercase()).collect();
    let mut field = json!({"name": name, "kinds": kinds});
    let mut scan = set.scan(name, ..DOCUMENTS_SHOWN);
    while let Some((_, answer)) = scan.read_answer()? {
        if let Answer::Value(text @ [_, ..]) = answer {
            let start = String::from_utf8_lossy(&text[..text.len().min(8 * EXAMPLE_CHARS)]);
            field["example"] = clipped(&start, EXAMPLE_CHARS).into();
            break;
        }
    }
    Ok(field)
}

pub(super) fn describe(set: &ArchiveSet, arguments: &arguments::Describe) -> Result<Value> {
    let cursor = arguments.cursor.as_deref().filter(|cursor| !cursor.is_empty());
    let first: usize = cursor.map_or(Ok(0), str::parse).ok().context("cursor takes the next of the answer before")?;
    let names = set.fields();
    let mut fields = Vec::new();
    let mut bytes = 0;
    for name in names.iter().skip(first) {
        let field = describe_field(set, name)?;
        bytes += field.to_string().len();
        fields.push(field);
        if bytes > PAGE_BYTES {
            break;
        }
    }
    let next = Some(first.saturating_add(fields.len())).filter(|&next| next < names.len());
    let documents = if let [only] = set.archives() { only.len() } else { set.select(&[])?.len() };
    let answer = json!({
        "documents": documents,
        "id_field": set.id_field(),
        "example_id": set.ids().next().transpose()?,
        "text_field": set.text_field(),
        "fields": fields,
        "paths": "A path leads into a field of the kind json, as in meta.source, messages[3].content, \
                  messages[].content or messages[role=user].content. It can stand wherever a field does.",
    });
    Ok(with_next(answer, "describe", next.map(|next| next.to_string())))
}

pub(super) fn search(set: &ArchiveSet, arguments: arguments::Search) -> Result<Value> {
    let arguments::Search { pattern, regex, ignore_case, field, conditions, limit, cursor } = arguments;
    ensure!(
        (1..=MAX_PATTERN_BYTES).contains(&pattern.len()),
        "pattern has 1 to {MAX_PATTERN_BYTES} bytes; list gives ids without one"
    );
    let bounds = bounds(limit, 20, 100)?;
    let cursor = cursor.filter(|cursor| !cursor.is_empty());
    let from = cursor.as_deref().map_or(Ok(Position::default()), |cursor| pages::position_of(cursor, set));
    let from = from.ok().context("cursor takes the next of the answer before; leave it out to start again")?;
    pages::filter_of(&conditions, set)?;
    let mut options = pages::search_options();
    options.threads = None;
    options.regex = regex;
    options.ignore_case = ignore_case;
    options.field = field.filter(|field| !field.is_empty());
    options.conditions = conditions;
    let searched = options.field.clone().unwrap_or_else(|| set.text_field().to_owned());
    let search =
        Search::new(&[pattern], options).map_err(|error| anyhow!("{error}; with regex false it is taken literally"))?;

    let describe =
        |hit: &mut Hit| Ok(json!({"address": hit.address()?, "id": hit.id()?, "snippet": hit.snippet()}).to_string());
    let mut matches: Vec<Value> = Vec::new();
    let take = |json: String| {
        matches.push(serde_json::from_str(&json)?);
        anyhow::Ok(())
    };
    let next = pages::search_page(set, &search, from, bounds, describe, take)?;
    let found_nothing = matches.is_empty() && next.is_none();
    let mut answer = json!({"matches": matches});
    if let Some(advice) = search.advice(set, "the field").filter(|_| cursor.is_none()) {
        answer["note"] = advice.into();
    } else if found_nothing && cursor.is_none() {
        let case = if ignore_case { "" } else { ", ignore_case" };
        answer["note"] =
            format!("Only {searched:?} was searched. Try a shorter pattern{case} or another field.").into();
    }
    Ok(with_next(answer, "search", next.map(|next| pages::cursor_of(next, set))))
}

pub(super) fn list(set: &ArchiveSet, arguments: &arguments::List) -> Result<Value> {
    let bounds = bounds(arguments.limit, 50, 500)?;
    let filter = pages::filter_of(&arguments.conditions, set)?;
    let prefix = arguments.prefix.as_deref().unwrap_or_default();
    let mut ids = Vec::new();
    let take = |id: &str| {
        ids.push(id.to_owned());
        anyhow::Ok(())
    };
    let next = pages::id_page(set, prefix, arguments.cursor.as_deref(), &filter, bounds, take)?;
    Ok(with_next(json!({"ids": ids}), "list", next))
}
