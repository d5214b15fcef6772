//! One record's elements, and their form as fields.

use crate::ingest::row::{Form, Row};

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

    /// All the text in it, without the markup.
    pub(super) fn text(&self) -> String {
        if !self.has_own_text() && self.elements().next().is_some() {
            return self.elements().map(Element::text).collect::<Vec<_>>().join("\n");
        }
        let mut text = String::new();
        self.push_text(&mut text);
        text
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
        self.has_own_text() || self.elements().next().is_none() || is_text(local(&self.name))
    }

    /// Its children by name, in the order in which the names first come.
    fn groups(&self) -> Vec<Vec<&Element>> {
        let (mut groups, mut places) = (Vec::<Vec<_>>::new(), rustc_hash::FxHashMap::default());
        for element in self.elements() {
            let place = *places.entry(local(&element.name)).or_insert(groups.len());
            groups.resize_with(groups.len().max(place + 1), Vec::new);
            groups[place].push(element);
        }
        groups
    }

    /// A record: its attributes and children are fields, and text that lies directly in it is `text`.
    pub(super) fn push_fields(&self, is_text: IsText, row: &mut Row) {
        let groups = if self.has_own_text() { Vec::new() } else { self.groups() };
        for (name, value) in &self.attributes {
            let is_taken = row.has(name) || groups.iter().any(|group| local(&group[0].name) == name);
            row.push(&if is_taken { format!("@{name}") } else { name.clone() }, value.as_bytes());
        }
        if self.has_own_text() {
            row.push("text", self.text().trim().as_bytes());
        }
        for group in groups {
            let name = local(&group[0].name);
            match group[..] {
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
