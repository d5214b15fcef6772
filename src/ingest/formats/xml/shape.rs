//! Which elements of an XML file are its records, judged by its start.

use encoding_rs::Encoding;

use super::events::{Met, for_each_record};
use super::tree::{Element, Node, local};
use crate::ingest::outcome::Stop;
use crate::ingest::roles::Wanted;
use crate::ingest::settings::Settings;

const CHILDREN_JUDGED: usize = 100;

pub(in crate::ingest::formats) enum Found {
    Records(Shape),
    /// An element comes again and again, but not as a record is known to.
    Repeated(String),
    /// The root has nothing in it.
    Empty,
    Nothing,
}

pub(in crate::ingest::formats) enum Shape {
    /// Each is the names that end the path to a record, as `--records` gave them.
    Named(Vec<Vec<String>>),
    MediaWiki,
    PubMed,
    /// The root's children of this name, and any others that are like them. They have an id, or they have none.
    Children {
        name: String,
        have_id: bool,
    },
}

/// The encoding that the declaration names. One that can be read as ASCII is no UTF-16, whatever it says.
pub(in crate::ingest::formats) fn declared_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let mut reader = quick_xml::Reader::from_reader(&head[..memchr::memchr(b'>', head)? + 1]);
    let Ok(quick_xml::events::Event::Decl(declaration)) = reader.read_event() else { return None };
    Encoding::for_label_no_replacement(declaration.encoding()?.ok()?.as_bytes())
        .filter(|encoding| encoding.is_ascii_compatible())
}

pub(super) fn has_id(element: &Element, wanted: &Wanted) -> bool {
    let attributes = element.attributes.iter().map(|(name, _)| &**name);
    attributes.chain(element.elements().map(|inner| local(&inner.name))).any(|name| wanted.could_be_id(name))
}

fn has_text_child(element: &Element, wanted: &Wanted) -> bool {
    element.elements().any(|inner| wanted.could_be_text(local(&inner.name)))
}

/// Calls `<field name="title">` `<title>`, in a record that has several such elements and no other that could be its text.
pub(super) fn with_named_fields(mut record: Element, wanted: &Wanted) -> Element {
    const NAMING_ATTRIBUTES: [&str; 4] = ["name", "key", "k", "n"];
    let naming = |element: &Element| match &element.attributes[..] {
        [(attribute, name), ..] if NAMING_ATTRIBUTES.contains(&&**attribute) => name.starts_with(char::is_alphabetic),
        _ => element.attribute("name").is_some_and(|name| !name.is_empty()),
    };
    let named: Vec<&Element> = record.elements().filter(|element| naming(element)).collect();
    let is_repeated = named.iter().skip(1).any(|other| other.name == named[0].name);
    let has_role = named
        .iter()
        .flat_map(|element| &element.attributes)
        .any(|(_, name)| wanted.could_be_id(name) || wanted.could_be_text(name));
    let are_all_named = is_repeated && named.len() == record.elements().count();
    if !(has_role || are_all_named) || has_text_child(&record, wanted) || record.has_own_text() {
        return record;
    }
    for node in &mut record.children {
        let Node::Element(element) = node else { continue };
        if naming(element) {
            let place = element.attributes.iter().position(|(attribute, _)| attribute == "name").unwrap_or(0);
            element.name = element.attributes.remove(place).1.replace(':', "_");
        }
    }
    record
}

pub(super) fn looks_like_record(element: &Element, wanted: &Wanted) -> bool {
    has_text_child(element, wanted) || (has_id(element, wanted) && element.has_own_text())
}

pub(in crate::ingest::formats) fn recognise(start: &[u8], settings: &Settings) -> Found {
    let wanted = &settings.wanted;
    if let Some(paths) = &settings.options.records {
        let names_in =
            |path: &str| path.split('/').filter(|name| !name.is_empty()).map(|name| local(name).to_owned()).collect();
        return Found::Records(Shape::Named(paths.split(',').map(names_in).collect()));
    }
    let mut root = String::new();
    let mut last = String::new();
    let mut children = Vec::new();
    let mut has_text = false;
    let mut is_child = |path: &[String]| {
        match path {
            [outer] => root.clone_from(outer),
            [_, inner] => last.clone_from(inner),
            _ => {}
        }
        path.len() == 2
    };
    // The start may end anywhere, and a bad byte in it must not hide the records.
    let read = for_each_record(String::from_utf8_lossy(start).as_bytes(), &mut is_child, &mut |met| {
        match met {
            Met::Record(child) => children.push(with_named_fields(child, wanted)),
            Met::Outside(..) => has_text = true,
            Met::Bad(_) | Met::Around(_) => {}
        }
        if children.len() < CHILDREN_JUDGED { Ok(()) } else { Err(Stop::Enough) }
    });
    let count = |name: &str| children.iter().filter(|child| local(&child.name) == name).count();
    let commonest = children.iter().max_by_key(|child| count(local(&child.name)));
    let child = match (&*root, commonest) {
        ("mediawiki", _) => return Found::Records(Shape::MediaWiki),
        ("PubmedArticleSet", _) => return Found::Records(Shape::PubMed),
        ("html" | "svg", _) => return Found::Nothing,
        (_, None) if read.is_ok() && last.is_empty() && !has_text => return Found::Empty,
        (_, None) => return Found::Nothing,
        (_, Some(child)) => child,
    };
    let name = local(&child.name).to_owned();
    let is_repeated = count(&name) >= 2;
    if (!is_repeated && name != last) || (children.len() < 2 && !has_text_child(child, wanted)) {
        Found::Nothing
    } else if looks_like_record(child, wanted) {
        Found::Records(Shape::Children { name, have_id: has_id(child, wanted) })
    } else if is_repeated {
        Found::Repeated(name)
    } else {
        Found::Nothing
    }
}
