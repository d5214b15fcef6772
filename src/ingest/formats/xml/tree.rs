//! One record's elements, and their form as fields.

use crate::ingest::row::{Form, Row};

/// Markup that lies within a line, in HTML, JATS, TEI and MathML.
const INLINE: [&str; 27] = [
    "b",
    "i",
    "u",
    "em",
    "strong",
    "sub",
    "sup",
    "span",
    "small",
    "tt",
    "font",
    "mark",
    "abbr",
    "italic",
    "bold",
    "underline",
    "sc",
    "monospace",
    "xref",
    "hi",
    "emphasis",
    "math",
    "mrow",
    "mi",
    "mn",
    "mo",
    "msub",
];
/// Other markup that is part of a text, and no field beside it.
const BLOCKS: [&str; 15] =
    ["a", "p", "para", "div", "br", "ul", "ol", "li", "pre", "code", "blockquote", "h1", "h2", "h3", "s"];

#[derive(Default)]
pub(super) struct Element {
    pub name: String,
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Node>,
}

pub(super) enum Node {
    Text(String),
    Element(Element),
}

/// Without its namespace's prefix.
pub(super) fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

fn push_string(text: &str, json: &mut String) {
    json.push_str(&serde_json::Value::from(text).to_string());
}

/// Says of an element's name whether its markup is only that of a text.
pub(super) type IsText<'a> = &'a dyn Fn(&str) -> bool;

impl Element {
    pub(super) fn elements(&self) -> impl DoubleEndedIterator<Item = &Element> {
        self.children.iter().filter_map(|node| if let Node::Element(element) = node { Some(element) } else { None })
    }

    pub(super) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| &**value)
    }

    /// The last child of that name, of the last of the name before, and so on.
    pub(super) fn find(&mut self, path: &[&str]) -> Option<&mut Element> {
        let Some((name, rest)) = path.split_first() else { return Some(self) };
        let found = self.children.iter_mut().rev().find_map(|node| match node {
            Node::Element(element) if local(&element.name) == *name => Some(element),
            _ => None,
        });
        found?.find(rest)
    }

    /// Takes out the children of that name.
    pub(super) fn take(&mut self, name: &str) -> Vec<Element> {
        let taken =
            self.children.extract_if(.., |node| matches!(node, Node::Element(element) if local(&element.name) == name));
        taken.filter_map(|node| if let Node::Element(element) = node { Some(element) } else { None }).collect()
    }

    /// Whether text lies directly in it, and not only white space between its elements.
    pub(super) fn has_own_text(&self) -> bool {
        self.children.iter().any(|node| matches!(node, Node::Text(text) if !text.trim().is_empty()))
    }

    fn is_inline(&self) -> bool {
        INLINE.contains(&local(&self.name))
    }

    fn is_markup(&self) -> bool {
        self.is_inline() || BLOCKS.contains(&local(&self.name))
    }

    /// Whether all the elements in it are markup within a line.
    fn is_one_line(&self) -> bool {
        self.elements().all(Element::is_inline)
    }

    /// All the text in it, without the markup. Where it has only elements, a line break parts those that are not inline.
    pub(super) fn text(&self) -> String {
        let mut text = String::new();
        if self.has_own_text() || self.elements().next().is_none() {
            self.push_text(&mut text);
            return text;
        }
        let mut previous: Option<&Element> = None;
        let mut space = "";
        for node in &self.children {
            let element = match node {
                Node::Element(element) => element,
                Node::Text(white) => {
                    space = white;
                    continue;
                }
            };
            if let Some(previous) = previous {
                let is_same_line = previous.is_inline() && element.is_inline() && !space.contains('\n');
                text += if is_same_line { space } else { "\n" };
            }
            text += &element.text();
            previous = Some(element);
            space = "";
        }
        text
    }

    /// Takes out the text that lies directly in it, with the markup in that text. The elements that stand before or after
    /// the text stay, unless the sentence runs on through them.
    fn take_running_text(&mut self) -> Option<String> {
        let text_at = |node: &Node| matches!(node, Node::Text(text) if !text.trim().is_empty());
        let is_markup = |node: &Node| matches!(node, Node::Element(element) if element.is_markup());
        let first = self.children.iter().position(text_at)?;
        let last = self.children.iter().rposition(text_at)?;
        let (Node::Text(opening), Node::Text(closing)) = (&self.children[first], &self.children[last]) else {
            return None;
        };
        let continues = |character: char| character.is_lowercase() || ",.;:'’)-".contains(character);
        let runs_in =
            opening.trim_start_matches(' ').starts_with(continues) && !opening.starts_with(char::is_alphabetic);
        let runs_out =
            closing.ends_with([' ', '(']) && !closing.trim_end_matches(' ').ends_with(['.', '?', '!', '\n', '。']);
        let mut start = first.saturating_sub(runs_in.into());
        let mut end = self.children.len().min(last + 1 + usize::from(runs_out));
        start = self.children[..start].iter().position(is_markup).unwrap_or(start);
        end = self.children.iter().rposition(is_markup).map_or(end, |markup| end.max(markup + 1));
        let running = Element { children: self.children.drain(start..end).collect(), ..Element::default() };
        Some(running.text())
    }

    fn push_text(&self, out: &mut String) {
        for node in &self.children {
            match node {
                Node::Text(text) => out.push_str(text),
                Node::Element(element) => element.push_text(out),
            }
        }
    }

    fn is_leaf(&self, is_text: IsText) -> bool {
        self.has_own_text() || self.is_one_line() || is_text(local(&self.name))
    }

    /// Whether it has elements such as `<offset>`, which are neither a text nor markup, and have no text between them.
    fn has_parts_beside_text(&self, is_text: IsText) -> bool {
        let is_part = |element: &Element| !is_text(local(&element.name)) && !element.is_markup();
        !self.has_own_text() && self.elements().any(is_part)
    }

    /// Adds the text of each element in it that is called as a text is, and has no other such.
    fn find_inner_texts(&self, is_text: IsText, texts: &mut Vec<String>) {
        for element in self.elements() {
            let found_before = texts.len();
            element.find_inner_texts(is_text, texts);
            if texts.len() == found_before && is_text(local(&element.name)) {
                texts.push(element.text());
            }
        }
    }

    /// Its children by name, in the order in which the names first come.
    fn groups(&self) -> Vec<Vec<&Element>> {
        let mut groups: Vec<Vec<_>> = Vec::new();
        let mut places = rustc_hash::FxHashMap::default();
        for element in self.elements() {
            let place = *places.entry(local(&element.name)).or_insert(groups.len());
            groups.resize_with(groups.len().max(place + 1), Vec::new);
            groups[place].push(element);
        }
        groups
    }

    /// A record: its attributes and children are fields, and text that lies directly in it is `text`.
    pub(super) fn push_fields(&mut self, is_text: IsText, row: &mut Row) {
        let own_text = self.take_running_text();
        let groups = self.groups();
        for (name, value) in &self.attributes {
            let is_taken = row.has(name) || groups.iter().any(|group| local(&group[0].name) == name);
            row.push(&if is_taken { format!("@{name}") } else { name.clone() }, value.as_bytes());
        }
        if let Some(text) = own_text {
            let is_taken = row.has("text") || groups.iter().any(|group| local(&group[0].name) == "text");
            row.push(if is_taken { "#text" } else { "text" }, text.trim().as_bytes());
        }
        for group in groups {
            let name = local(&group[0].name);
            let mut inner_texts = Vec::new();
            if is_text(name) {
                group.iter().for_each(|element| element.find_inner_texts(is_text, &mut inner_texts));
            }
            match group[..] {
                _ if !inner_texts.is_empty() && group.iter().any(|element| element.has_parts_beside_text(is_text)) => {
                    row.push(name, inner_texts.join("\n").as_bytes());
                    let start = row.json.len();
                    push_group(&group, &|_| false, &mut row.json);
                    row.close(&format!("{name}@parts"), Form::Json, start);
                }
                [only] if only.is_leaf(is_text) => {
                    let text = only.text();
                    // An id that was laid out on a line of its own is the same id.
                    row.push(name, if is_text(name) { &text } else { text.trim() }.as_bytes());
                    only.attributes
                        .iter()
                        .for_each(|(key, value)| row.push(&format!("{name}@{key}"), value.as_bytes()));
                }
                _ if is_text(name) => {
                    row.push(name, group.iter().map(|part| part.text()).collect::<Vec<_>>().join("\n").as_bytes())
                }
                _ => {
                    let start = row.json.len();
                    push_group(&group, is_text, &mut row.json);
                    row.close(name, Form::Json, start);
                }
            }
        }
    }

    /// A string if it has only text; else an object, with `@` before the attributes and the text as `#text`.
    fn push_json(&self, is_text: IsText, json: &mut String) {
        let is_leaf = self.is_leaf(is_text);
        if is_leaf && (self.attributes.is_empty() || is_text(local(&self.name))) {
            return push_string(&self.text(), json);
        }
        let mut separator = '{';
        let mut push_key = |key: &str, json: &mut String| {
            json.push(std::mem::replace(&mut separator, ','));
            push_string(key, json);
            json.push(':');
        };
        for (name, value) in &self.attributes {
            push_key(&format!("@{name}"), json);
            push_string(value, json);
        }
        if is_leaf {
            push_key("#text", json);
            push_string(&self.text(), json);
        }
        for group in if is_leaf { Vec::new() } else { self.groups() } {
            push_key(local(&group[0].name), json);
            push_group(&group, is_text, json);
        }
        json.push('}');
    }
}

/// Elements of one name: the only one, or a list.
fn push_group(group: &[&Element], is_text: IsText, json: &mut String) {
    if let [only] = group {
        return only.push_json(is_text, json);
    }
    for (number, element) in group.iter().enumerate() {
        json.push(if number == 0 { '[' } else { ',' });
        element.push_json(is_text, json);
    }
    json.push(']');
}
