//! Streams an XML file, and builds a tree for each element that is a record.

use std::cell::Cell;
use std::io::{BufRead, BufReader, Read};

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use rustc_hash::FxHashMap;

use super::tree::{Element, Node, local};
use crate::ingest::outcome::{Outcome, Stop, not_utf8, too_long};
use crate::ingest::stream::Rationed;
use crate::ingest::{MAX_DEPTH, MAX_RECORD_BYTES};

/// What a tree holds for an element or an attribute, beside its text.
const NODE_BYTES: usize = 128;
/// The most entities that a file may declare, and the longest. None may refer to another.
const MAX_ENTITIES: usize = 10_000;
const ENTITY_BYTES: usize = 256;

pub(super) enum Met<'a> {
    Record(Element),
    /// Why a record is bad.
    Bad(String),
    /// Text that lies in no record, with the names from the root down to it.
    Outside(&'a [String], &'a str),
    /// An element that is no record, with its attributes and none of its children.
    Around(Element),
}

pub(super) type Visit<'a> = dyn FnMut(Met) -> Outcome + 'a;

/// `is_record` is given the names from the root down to each element that lies in no record.
pub(super) fn for_each_record(
    input: impl Read,
    is_record: &mut dyn FnMut(&[String]) -> bool,
    visit: &mut Visit,
) -> Outcome {
    // The parser holds a whole text or tag, however long.
    let allowance = Cell::new(0);
    let input = BufReader::with_capacity(1 << 16, Rationed { reader: input, allowance: &allowance, cause: too_long });
    let mut walk = Walk { reader: Reader::from_reader(input), allowance: &allowance, entities: FxHashMap::default() };
    let config = walk.reader.config_mut();
    config.check_end_names = false;
    config.expand_empty_elements = true;
    config.allow_dangling_amp = true;
    let mut path = Vec::new();
    let mut buffer = Vec::new();
    loop {
        match walk.next(&mut buffer)? {
            Event::DocType(declaration) => walk.declare(&declaration),
            Event::Start(_) if path.len() == MAX_DEPTH => return Err(Stop::unreadable(too_deep())),
            Event::Start(start) => {
                path.push(format!("{:.200}", local(start.name().0)));
                if is_record(&path) {
                    path.pop();
                    let start = start.into_owned();
                    visit(walk.record(&start, &mut buffer)?.map_or_else(Met::Bad, Met::Record))?;
                } else if path.len() > 1
                    && let Ok(element) = walk.element(&start, &mut 0)
                {
                    visit(Met::Around(element))?;
                }
            }
            Event::End(_) => drop(path.pop()),
            Event::Text(text) if !text.trim().is_empty() => visit(Met::Outside(&path, &text))?,
            Event::CData(text) => visit(Met::Outside(&path, &text))?,
            Event::Eof => return path.last().map_or(Ok(()), |open| Err(cut_short(open))),
            _ => {}
        }
    }
}

fn too_deep() -> String {
    format!("an element is nested deeper than the limit of {MAX_DEPTH}")
}

fn cut_short(element: &str) -> Stop {
    Stop::unreadable(format!("the file is cut short inside <{element}>"))
}

/// What follows each `<!ENTITY` of a document type, unless that lies in a comment or in quotes.
fn entity_declarations(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        loop {
            rest = &rest[rest.find(['<', '"', '\''])?..];
            if let Some(declaration) = rest.strip_prefix("<!ENTITY") {
                rest = declaration;
                return Some(declaration);
            }
            let skipped = [("<!--", "-->"), ("<?", "?>"), ("\"", "\""), ("'", "'"), ("<", "")];
            let (open, close) = skipped.into_iter().find(|(open, _)| rest.starts_with(open))?;
            rest = rest[open.len()..].split_once(close)?.1;
        }
    })
}

struct Walk<'a, R> {
    reader: Reader<R>,
    allowance: &'a Cell<u64>,
    entities: FxHashMap<String, String>,
}

impl<R: BufRead> Walk<'_, R> {
    fn next<'b>(&mut self, buffer: &'b mut Vec<u8>) -> Outcome<Event<'b>> {
        buffer.clear();
        self.allowance.set(MAX_RECORD_BYTES as u64 + (1 << 17));
        self.reader.read_event_into(buffer).map_err(|error| {
            Stop::unreadable(match error {
                quick_xml::Error::Io(error) => return std::io::Error::new(error.kind(), error.to_string()).into(),
                quick_xml::Error::Encoding(_) => not_utf8(),
                error => format!("bad XML at byte {}: {error}", self.reader.error_position()).into(),
            })
        })
    }

    /// Notes the entities that stand for plain text in the file itself.
    fn declare(&mut self, doctype: &str) {
        for declaration in entity_declarations(doctype).take(MAX_ENTITIES) {
            let declaration = &declaration[..declaration.floor_char_boundary(4 * ENTITY_BYTES)];
            let Some((name, rest)) = declaration.trim_start().split_once(char::is_whitespace) else { continue };
            let quoted = |quote| Some(rest.trim_start().strip_prefix(quote)?.split_once(quote)?.0);
            let value = quoted('"')
                .or_else(|| quoted('\''))
                .filter(|value| value.len() <= ENTITY_BYTES && !value.contains('<'));
            if let Some(value) = value.and_then(|value| quick_xml::escape::unescape(value).ok()) {
                self.entities.entry(name.to_owned()).or_insert(value.into_owned());
            }
        }
    }

    fn entity(&self, name: &str) -> Option<&str> {
        resolve_xml_entity(name).or_else(|| self.entities.get(name).map(String::as_str))
    }

    fn resolve(&self, reference: &BytesRef) -> Result<String, String> {
        match reference.resolve_char_ref().map_err(|error| format!("bad XML: {error}"))? {
            Some(character) => Ok(character.into()),
            None => self.entity(reference).map(str::to_owned).ok_or_else(|| {
                format!(
                    "the entity &{:.40}; is not short plain text that the file declares, and none is ever fetched",
                    &**reference
                )
            }),
        }
    }

    /// Adds the memory that it takes to `size`.
    fn element(&self, start: &BytesStart, size: &mut usize) -> Result<Element, String> {
        let mut element = Element { name: start.name().0.to_owned(), ..Element::default() };
        // Each reference may grow to a whole entity.
        let references = if self.entities.is_empty() { 0 } else { start.matches('&').count() };
        *size += start.len() + NODE_BYTES * (1 + start.matches('=').count()) + references * ENTITY_BYTES;
        if *size > MAX_RECORD_BYTES {
            return Err(too_long());
        }
        for attribute in start.attributes() {
            let attribute = attribute.map_err(|error| format!("bad XML: {error}"))?;
            let value = attribute.normalized_value_with(XmlVersion::Implicit1_0, 2, |name| self.entity(name));
            let name = attribute.key.0;
            let value = value.map_err(|error| format!("bad XML: {error}"))?;
            if !name.starts_with("xmlns") && name != "xml:space" {
                element.attributes.push((if name == "xml:id" { "id" } else { name }.to_owned(), value.into_owned()));
            }
        }
        Ok(element)
    }

    /// Reads to the end of the element that `start` began. After a fault in it, that is the first end tag of its name.
    fn record(&mut self, start: &BytesStart, buffer: &mut Vec<u8>) -> Outcome<Result<Element, String>> {
        let mut size = 0;
        let mut open = self.element(start, &mut size).map(|element| vec![element]);
        loop {
            let event = self.next(buffer)?;
            let is_own_end = matches!(&event, Event::End(end) if end.name() == start.name());
            if matches!(event, Event::Eof) {
                return Err(cut_short(start.name().0));
            }
            let grown = open.as_mut().map_or(Ok(None), |open| self.grow(open, event, &mut size));
            match grown {
                Ok(Some(record)) => return Ok(Ok(record)),
                Ok(None) => {}
                Err(cause) => open = Err(cause),
            }
            if is_own_end && let Err(cause) = open {
                return Ok(Err(cause));
            }
        }
    }

    /// Adds an event to the elements that are open, and returns the outermost once it has ended.
    fn grow(&self, open: &mut Vec<Element>, event: Event, size: &mut usize) -> Result<Option<Element>, String> {
        let node = match event {
            Event::Start(_) if open.len() == MAX_DEPTH => return Err(too_deep()),
            Event::Start(start) => {
                open.push(self.element(&start, size)?);
                return Ok(None);
            }
            Event::End(end) => match open.pop() {
                Some(element) if element.name != end.name().0 => {
                    return Err(format!("bad XML: <{:.40}> is closed by </{:.40}>", element.name, end.name().0));
                }
                Some(element) if !open.is_empty() => Node::Element(element),
                outermost => return Ok(outermost),
            },
            Event::Text(text) => Node::Text(text.xml10_content().into_owned()),
            Event::CData(text) => Node::Text(text.xml10_content().into_owned()),
            Event::GeneralRef(reference) => Node::Text(self.resolve(&reference)?),
            _ => return Ok(None),
        };
        *size += if let Node::Text(text) = &node { text.len() } else { 0 };
        if *size > MAX_RECORD_BYTES {
            return Err(too_long());
        }
        let Some(parent) = open.last_mut() else { return Ok(None) };
        match (parent.children.last_mut(), node) {
            (Some(Node::Text(text)), Node::Text(more)) => text.push_str(&more),
            (_, node) => parent.children.push(node),
        }
        Ok(None)
    }
}
