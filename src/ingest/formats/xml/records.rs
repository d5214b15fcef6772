//! Which elements of an XML file are its records, and their fields.

use encoding_rs::Encoding;

use super::events::for_each_record;
use super::tree::{Element, local};
use crate::ingest::MAX_RECORD_BYTES;
use crate::ingest::outcome::{Outcome, Stop, too_long};
use crate::ingest::row::Row;
use crate::ingest::sink::Sink;
use crate::ingest::stream::Stream;

const CHILDREN_JUDGED: usize = 100;

pub(in crate::ingest::formats) enum Found {
    /// The names that end the path to a record.
    Records(Vec<String>),
    Repeated(String),
    Nothing,
}

/// The encoding that the declaration names. One that can be read as ASCII is no UTF-16, whatever it says.
pub(in crate::ingest::formats) fn declared_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let mut reader = quick_xml::Reader::from_reader(&head[..memchr::memchr(b'>', head)? + 1]);
    let Ok(quick_xml::events::Event::Decl(declaration)) = reader.read_event() else { return None };
    Encoding::for_label_no_replacement(declaration.encoding()?.ok()?.as_bytes())
        .filter(|encoding| encoding.is_ascii_compatible())
}

pub(in crate::ingest::formats) fn recognise(start: &[u8], sink: &Sink) -> Found {
    if let Some(path) = &sink.options.records {
        return Found::Records(
            path.split('/').filter(|name| !name.is_empty()).map(|name| local(name).to_owned()).collect(),
        );
    }
    let (mut root, mut last, mut children) = (String::new(), String::new(), Vec::new());
    let mut is_child = |path: &[String]| {
        if let [outer, inner] = path {
            (root, last) = (outer.clone(), inner.clone());
        }
        path.len() == 2
    };
    // The start may end anywhere, and a bad byte in it must not hide the records.
    let _ = for_each_record(String::from_utf8_lossy(start).as_bytes(), &mut is_child, &mut |child| {
        children.extend(child.ok());
        if children.len() < CHILDREN_JUDGED { Ok(()) } else { Err(Stop::Enough) }
    });
    let path_to = |name: &str| Found::Records(vec![root.clone(), name.to_owned()]);
    let count = |name: &str| children.iter().filter(|child| local(&child.name) == name).count();
    let commonest = children.iter().max_by_key(|child| count(local(&child.name)));
    let has_id = |child: &Element| child.attributes.iter().any(|(name, _)| sink.wanted.could_be_id(name));
    let has_text = |child: &Element| child.elements().any(|inner| sink.wanted.could_be_text(local(&inner.name)));
    match (&*root, commonest) {
        ("mediawiki", _) => path_to("page"),
        ("PubmedArticleSet", _) => path_to("PubmedArticle"),
        ("html" | "svg", _) | (_, None) => Found::Nothing,
        (_, Some(child))
            if count(local(&child.name)) < 2 && local(&child.name) != last
                || children.len() < 2 && !has_text(child) =>
        {
            Found::Nothing
        }
        (_, Some(child)) if has_text(child) || (has_id(child) && child.has_own_text()) => path_to(local(&child.name)),
        (_, Some(child)) if count(local(&child.name)) >= 2 => Found::Repeated(local(&child.name).to_owned()),
        _ => Found::Nothing,
    }
}

pub(in crate::ingest::formats) fn read(stream: Stream, sink: &mut Sink) -> Outcome {
    let wanted = match recognise(stream.head.trim_ascii_start(), sink) {
        Found::Records(path) => path,
        Found::Repeated(name) => {
            return Err(sink.refuse(format_args!("name the element that is a record, as in --records {name}")));
        }
        Found::Nothing => return Err(sink.refuse("name the element that is a record with --records")),
    };
    let is_pubmed = wanted.last().is_some_and(|name| name == "PubmedArticle");
    let (mut root, mut seen, mut row) = (None, Vec::new(), Row::default());
    let is_wiki = std::cell::Cell::new(false);
    let mut is_record = |path: &[String]| {
        is_wiki.set(root.get_or_insert_with(|| path[0].clone()) == "mediawiki");
        let name = &path[path.len() - 1];
        if seen.len() < 20 && !seen.contains(name) {
            seen.push(name.clone());
        }
        path.ends_with(&wanted) || (is_pubmed && name == "PubmedBookArticle")
    };
    for_each_record(stream.into_reader(), &mut is_record, &mut |record| {
        sink.position += 1;
        let mut record = match record {
            Ok(record) => record,
            Err(cause) => return sink.reject(cause),
        };
        row.clear();
        match local(&record.name) {
            "page" if is_wiki.get() => take_wiki_text(&mut record, &mut row),
            "PubmedArticle" => take_citation(&mut record, "MedlineCitation", &["Article"], &mut row),
            "PubmedBookArticle" => take_citation(&mut record, "BookDocument", &[], &mut row),
            _ => {}
        }
        let is_text = |name: &str| match &sink.wanted.text {
            Some(path) => path.rsplit('.').next() == Some(name),
            None => sink.wanted.could_be_text(name),
        };
        record.push_fields(&is_text, &mut row);
        if row.size() > MAX_RECORD_BYTES { sink.reject(too_long()) } else { sink.accept(&row) }
    })?;
    if sink.position == 0 && sink.options.records.is_some() {
        return Err(sink.refuse(format_args!(
            "there is no element {:?} for --records; there are {}",
            wanted.join("/"),
            seen.join(", ")
        )));
    } else if is_pubmed && seen.iter().any(|name| name == "DeleteCitation") {
        sink.remark("warning: its list of deleted citations is not applied".to_owned());
    }
    Ok(())
}

/// The text of the last revision.
fn take_wiki_text(page: &mut Element, row: &mut Row) {
    if let Some(text) = page.find(&["revision"]).and_then(|revision| revision.take("text").pop()) {
        row.push("text", text.text().as_bytes());
    }
}

/// The PMID, the title, and the abstract with a line for each section.
fn take_citation(record: &mut Element, citation: &str, to_article: &[&str], row: &mut Row) {
    let Some(citation) = record.find(&[citation]) else { return };
    if let Some(id) = citation.find(&["PMID"]) {
        row.push("id", id.text().trim().as_bytes());
    }
    let Some(article) = citation.find(to_article) else { return };
    let sections = article.find(&["Abstract"]).map(|summary| summary.take("AbstractText")).unwrap_or_default();
    if !sections.is_empty() {
        row.push("text", sections.iter().map(Element::text).collect::<Vec<_>>().join("\n").as_bytes());
    }
    if let Some(title) = article.take("ArticleTitle").pop() {
        row.push("title", title.text().as_bytes());
    }
    let labels: Vec<_> = sections.iter().map(|section| section.attribute("Label")).collect();
    if labels.iter().any(Option::is_some) {
        row.push_json("sections", &serde_json::Value::from(labels).to_string());
    }
}
