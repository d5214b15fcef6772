//! Reads the records of an XML file, and accounts for the text that lies in none.

use std::cell::Cell;

use super::events::{Met, for_each_record};
use super::pubmed::{self, Newest};
use super::shape::{Found, Shape, has_id, looks_like_record, recognise, with_named_fields};
use super::tree::{Element, local};
use crate::error::cause;
use crate::ingest::MAX_RECORD_BYTES;
use crate::ingest::event::LeftOut;
use crate::ingest::outcome::{Outcome, too_long};
use crate::ingest::roles::is_prose;
use crate::ingest::row::Row;
use crate::ingest::sink::Sink;
use crate::ingest::stream::Stream;

/// So many names are listed, if `--records` finds nothing.
const NAMES_SHOWN: usize = 20;

impl Shape {
    fn is_record(&self, path: &[String]) -> bool {
        match (self, path) {
            (Self::Named(paths), _) => {
                paths.iter().any(|named| path.ends_with(named) || is_book_among_articles(named, path))
            }
            (Self::MediaWiki, [_, name]) => name == "page",
            (Self::PubMed, [_, name]) => name == "PubmedArticle" || name == "PubmedBookArticle",
            (Self::Children { .. }, [_, _]) => true,
            _ => false,
        }
    }
}

fn is_book_among_articles(named: &[String], path: &[String]) -> bool {
    named.last().is_some_and(|name| name == "PubmedArticle")
        && path.last().is_some_and(|name| name == "PubmedBookArticle")
}

struct Reader<'a> {
    shape: &'a Shape,
    is_wiki: &'a Cell<bool>,
    row: Row,
    newest: Newest,
}

pub(in crate::ingest::formats) fn read(stream: Stream, sink: &mut Sink) -> Outcome {
    let shape = match recognise(stream.head.trim_ascii_start(), sink.settings) {
        Found::Records(shape) => shape,
        Found::Empty if stream.is_whole => return Ok(()),
        Found::Repeated(name) => {
            return Err(sink.refuse(cause!("name the element that is a record, as in {RECORDS} {name}"; RECORDS)));
        }
        Found::Empty | Found::Nothing => {
            return Err(sink.refuse(cause!("name the element that is a record with {RECORDS}"; RECORDS)));
        }
    };
    if matches!(shape, Shape::PubMed | Shape::MediaWiki) {
        sink.hint_text(Some("text"));
    }
    let is_wiki = Cell::new(false);
    let mut seen: Vec<String> = Vec::new();
    let mut is_record = |path: &[String]| {
        is_wiki.set(path[0] == "mediawiki");
        let name = &path[path.len() - 1];
        if seen.len() < NAMES_SHOWN && !seen.contains(name) {
            seen.push(name.clone());
        }
        shape.is_record(path)
    };
    let mut reader = Reader { shape: &shape, is_wiki: &is_wiki, row: Row::default(), newest: Newest::default() };
    let outcome = for_each_record(stream.into_reader(), &mut is_record, &mut |met| reader.meet(met, sink));
    reader.newest.flush(sink).and(outcome)?;
    if let Some(named) = sink.options.records.as_ref().filter(|_| sink.position == 0) {
        return Err(sink.refuse(cause!(
            "there is no element {named:?} for {RECORDS}; there are {}",
            seen.join(", ");
            RECORDS
        )));
    } else if seen.iter().any(|name| name == "DeleteCitation") {
        sink.remark("warning: its list of deleted citations is not applied".to_owned());
    }
    Ok(())
}

fn leave_out(name: &str, text: &str, sink: &mut Sink) {
    let what = format!("text in <{name:.60}>, outside the records");
    if is_prose(text.as_bytes()) {
        sink.leave_out(LeftOut::warning(what, text.len(), "--records names the elements that are records"));
    } else {
        sink.leave_out(LeftOut::note(what, text.len()));
    }
}

fn leave_out_attributes(element: &Element, sink: &mut Sink) {
    let names: Vec<String> = element.attributes.iter().take(6).map(|(name, _)| format!("{name:.40}")).collect();
    if !names.is_empty() && sink.options.records.is_some() {
        let what = format!("the attributes of <{:.60}> ({}), outside the records", element.name, names.join(", "));
        sink.leave_out(LeftOut { is_warning: has_id(element, sink.wanted), ..LeftOut::note(what, 0) });
    }
}

impl Reader<'_> {
    fn meet(&mut self, met: Met, sink: &mut Sink) -> Outcome {
        match met {
            Met::Outside(path, text) => {
                let name = path.get(1).or(path.first()).map_or("", String::as_str);
                leave_out(name, text, sink);
                Ok(())
            }
            Met::Bad(cause) => {
                self.newest.flush(sink)?;
                sink.position += 1;
                sink.reject(cause)
            }
            Met::Around(element) => {
                leave_out_attributes(&element, sink);
                Ok(())
            }
            Met::Record(element) => {
                let element = with_named_fields(element, sink.wanted);
                if self.is_wanted(&element, sink)? { self.deliver(element, sink) } else { Ok(()) }
            }
        }
    }

    /// Whether a child of the root is a record, if it has another name than the first records had.
    fn is_wanted(&self, element: &Element, sink: &mut Sink) -> Outcome<bool> {
        let own = local(&element.name);
        let Shape::Children { name, have_id } = self.shape else { return Ok(true) };
        if own == name {
            return Ok(true);
        }
        let is_named = has_id(element, sink.wanted);
        if looks_like_record(element, sink.wanted) && is_named == *have_id {
            sink.remark(format!("each <{own:.60}> is a record too, as it is like a <{name:.60}>; see --records"));
            return Ok(true);
        }
        let text = element.text();
        if is_named && is_prose(text.as_bytes()) {
            sink.position += 1;
            return Err(sink.refuse(cause!(
                "it is unclear whether <{own:.60}> is a record as <{name:.60}> is; choose with {RECORDS} \
                 {name:.60} or {RECORDS} {name:.60},{own:.60}";
                RECORDS
            )));
        } else if !text.trim().is_empty() {
            leave_out(own, &text, sink);
        }
        Ok(false)
    }

    fn deliver(&mut self, mut record: Element, sink: &mut Sink) -> Outcome {
        sink.position += 1;
        let row = &mut self.row;
        row.clear();
        if self.is_wiki.get() && local(&record.name) == "page" {
            take_wiki_text(&mut record, row);
        }
        let version = pubmed::take_fields(&mut record, row);
        let is_text = |name: &str| match &sink.wanted.text {
            Some(path) => path.rsplit('.').next() == Some(name),
            None => sink.wanted.could_be_text(name),
        };
        record.push_fields(&is_text, row);
        match version {
            Some(version) if row.size() <= MAX_RECORD_BYTES => self.newest.push(std::mem::take(row), version, sink),
            _ => {
                self.newest.flush(sink)?;
                if row.size() > MAX_RECORD_BYTES { sink.reject(too_long()) } else { sink.accept(row) }
            }
        }
    }
}

/// The text of the last revision.
fn take_wiki_text(page: &mut Element, row: &mut Row) {
    if let Some(text) = page.find(&["revision"]).and_then(|revision| revision.take("text").pop()) {
        row.push("text", text.text().as_bytes());
    }
}
