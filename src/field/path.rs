//! The name of a field, or of values inside one: `metadata.source`, or `messages[role=tool].content`.

use std::borrow::Cow;
use std::ops::Range;

/// A name is parted into no more steps than this. No input is nested more deeply.
pub(super) const MOST_STEPS: usize = 500;

/// A name, parsed. A field's own name and a key may have dots and brackets too, so one path can be read in several ways.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldPath<'a> {
    name: Cow<'a, str>,
    /// A plain name has none, and so allocates nothing.
    steps: Vec<Step>,
    /// If it begins with keys of which some are in quotes: the name that a stored field has for each such beginning, with
    /// the number of steps in it. The longest comes first.
    dotted: Vec<(String, usize)>,
}

#[derive(Clone, Debug, PartialEq)]
struct Step {
    /// Where in the name it is spelled, with its dot or its brackets.
    span: Range<usize>,
    way: Way,
}

/// A way into a JSON value.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Way {
    /// `.key`. With the steps after it, it may spell a longer key.
    Key,
    /// `["key"]`.
    Quoted(String),
    /// `[3]`, or from the end `[-1]`.
    Index(i64),
    /// `[]`, or `[role=tool]` for only some of the items.
    Items(Option<Box<Filter>>),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Filter {
    /// All its steps lead from an item to what is compared.
    member: FieldPath<'static>,
    pub value: String,
}

/// The last steps of a path.
#[derive(Clone, Copy)]
pub(crate) struct Steps<'p> {
    path: &'p FieldPath<'p>,
    first: usize,
}

/// The JSON string with which `text` begins, and what follows it.
fn split_quoted(text: &str) -> Option<(String, &str)> {
    let mut parser = serde_json::Deserializer::from_str(text).into_iter();
    let string = parser.next()?.ok()?;
    Some((string, &text[parser.byte_offset()..]))
}

/// `text` begins after an opening bracket. Returns the step, and what follows the closing bracket.
fn parse_brackets(text: &str) -> Option<(Way, &str)> {
    if text.starts_with('"') {
        let (key, rest) = split_quoted(text)?;
        return Some((Way::Quoted(key), rest.strip_prefix(']')?));
    }
    let (word, rest) = text.split_at(text.find(['[', ']', '='])?);
    if let Some(rest) = rest.strip_prefix(']') {
        let way = match word {
            "" => Way::Items(None),
            _ if word.starts_with('+') => return None,
            _ => Way::Index(word.parse().ok()?),
        };
        return Some((way, rest));
    }
    let rest = rest.strip_prefix('=').filter(|_| !word.is_empty())?;
    let (value, rest) = if rest.starts_with('"') {
        split_quoted(rest)?
    } else {
        let (value, rest) = rest.split_at(rest.find(['[', ']'])?);
        (value.to_owned(), rest)
    };
    let filter = Filter { member: FieldPath::parse(format!(".{word}")), value };
    Some((Way::Items(Some(filter.into())), rest.strip_prefix(']')?))
}

fn parse_steps(name: &str) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    // The steps up to the last dot, which stand whatever follows them.
    let mut settled = 0;
    let mut at = 0;
    while at < name.len() && steps.len() < MOST_STEPS {
        let byte = name.as_bytes()[at];
        let bracketed = if byte == b'[' { parse_brackets(&name[at + 1..]) } else { None };
        if byte == b'.' {
            steps.push(Step { span: at..at + 1, way: Way::Key });
            settled = steps.len();
            at += 1;
        } else if let Some((way, rest)) = bracketed {
            let end = name.len() - rest.len();
            steps.push(Step { span: at..end, way });
            at = end;
        } else {
            // Brackets that more of a key follows are a part of that key.
            steps.truncate(settled);
            at += 1;
            if let Some(key) = steps.last_mut() {
                key.span.end = at;
            }
        }
    }
    // What is left of a name with too many steps must not be ignored.
    if let Some(last) = steps.last_mut().filter(|last| last.span.end < name.len()) {
        *last = Step { span: last.span.start..name.len(), way: Way::Key };
    }
    steps
}

/// The members of an object can be stored as fields, so `meta["a.b"]` may be the field `meta.a.b`.
fn dotted_names(name: &str, steps: &[Step]) -> Vec<(String, usize)> {
    /// No field is taken from deeper in a record.
    const DEEPEST_FIELD: usize = 9;
    let mut names = Vec::new();
    if !steps.iter().any(|step| matches!(step.way, Way::Quoted(_))) {
        return names;
    }
    let mut dotted = name[..steps[0].span.start].to_owned();
    for (place, step) in steps.iter().enumerate().take(DEEPEST_FIELD) {
        match &step.way {
            Way::Key => dotted += &name[step.span.clone()],
            Way::Quoted(key) => dotted += &format!(".{key}"),
            _ => break,
        }
        if dotted != name[..step.span.end] {
            names.insert(0, (dotted.clone(), place + 1));
        }
    }
    names
}

impl<'a> FieldPath<'a> {
    /// Any name is a path. Brackets that make no step are a part of a name or a key.
    #[inline]
    pub fn parse(name: impl Into<Cow<'a, str>>) -> Self {
        let name = name.into();
        if !name.bytes().any(|byte| byte == b'.' || byte == b'[') {
            return Self { name, steps: Vec::new(), dotted: Vec::new() };
        }
        let steps = parse_steps(&name);
        let dotted = dotted_names(&name, &steps);
        Self { name, steps, dotted }
    }

    /// The path to a stored field, whose dots and brackets lead nowhere else.
    #[cfg(feature = "search")]
    pub(crate) fn of_field(name: &str) -> Self {
        Self { name: name.to_owned().into(), steps: Vec::new(), dotted: Vec::new() }
    }

    /// The name, as it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it can only be the name of a field.
    pub(crate) fn is_plain(&self) -> bool {
        self.steps.is_empty()
    }

    /// Whether any of its steps is in brackets.
    pub fn has_brackets(&self) -> bool {
        self.steps_from(0).have_brackets()
    }

    /// The most memory that following it into a field of so many bytes takes, or reading what it finds.
    pub(crate) fn memory_to_follow(&self, field_bytes: u64) -> u64 {
        let may_list_items = self.steps.iter().any(|step| matches!(step.way, Way::Items(_) | Way::Index(..-1024)));
        // A string is held as JSON, in the parser, and as text. An item of two bytes takes eight in a list that doubles.
        field_bytes.saturating_mul(if may_list_items { 11 } else { 3 })
    }

    fn steps_from(&self, first: usize) -> Steps<'_> {
        Steps { path: self, first }
    }

    /// Each way to read it as a field's name and some steps into that field. Of the names that it spells, the longest
    /// comes first.
    #[inline]
    pub(crate) fn readings(&self) -> impl Iterator<Item = (&str, Steps<'_>)> {
        let spelled = (0..=self.steps.len()).rev().map(|in_name| {
            let name_end = self.steps.get(in_name).map_or(self.name.len(), |step| step.span.start);
            (&self.name[..name_end], self.steps_from(in_name))
        });
        spelled.chain(self.dotted.iter().map(|(name, in_name)| (name.as_str(), self.steps_from(*in_name))))
    }
}

impl Filter {
    pub(super) fn steps(&self) -> Steps<'_> {
        self.member.steps_from(0)
    }
}

impl<'p> Steps<'p> {
    fn list(self) -> &'p [Step] {
        &self.path.steps[self.first..]
    }

    pub(crate) fn len(self) -> usize {
        self.list().len()
    }

    pub(crate) fn is_empty(self) -> bool {
        self.list().is_empty()
    }

    pub(crate) fn have_brackets(self) -> bool {
        self.list().iter().any(|step| !matches!(step.way, Way::Key))
    }

    /// Where in the path's name each key lies, for steps that have no brackets.
    pub(crate) fn keys(self) -> impl Iterator<Item = Range<usize>> {
        self.list().iter().map(|step| step.span.start + 1..step.span.end)
    }

    pub(super) fn split_first(self) -> Option<(&'p Way, Self)> {
        Some((&self.list().first()?.way, self.after(1)))
    }

    fn after(self, steps: usize) -> Self {
        Self { first: self.first + steps, ..self }
    }

    /// The steps that are left inside the member with this key, if the first steps spell the key.
    #[inline]
    pub(super) fn inside(self, key: &[u8]) -> Option<Self> {
        let first = self.list().first()?;
        if let Way::Quoted(quoted) = &first.way {
            return (quoted.as_bytes() == key).then(|| self.after(1));
        }
        let start = first.span.start + 1;
        let end = start + key.len();
        if self.path.name.as_bytes().get(start..end)? != key {
            return None;
        }
        let last = self.list().iter().position(|step| step.span.end >= end)?;
        (self.list()[last].span.end == end).then(|| self.after(last + 1))
    }
}
