//! One condition, such as `year>=2020`: how it is written, and which values meet it.

use std::cmp::Ordering;

use regex_automata::meta::Regex;
use regex_automata::util::syntax;

use super::decimal::{Decimal, compare_stored};
use crate::codec::number::Number;
use crate::field::FieldPath;
use crate::read::Judge;
use crate::util::text::clipped;
use crate::{Error, Result, Value};

const FORM: &str = "a condition is a field, one of = != < <= > >= ~, and a value, as in year>=2020";
const IN_QUOTES: &str = "a value in double quotes is taken as text, exactly";

#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub path: FieldPath<'static>,
    test: Test,
    /// The most memory that following its path may take.
    pub path_bytes: Option<u64>,
}

#[derive(Clone, Debug)]
enum Test {
    Compare(Operator, Operand),
    Match(Regex),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Operator {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Debug)]
enum Operand {
    /// With the form that it would have in a column of numbers, if it has one.
    Number(Decimal, Option<Number>),
    /// Anything else that is not in quotes, `null` too.
    Word(String),
    Quoted(String),
}

impl Operator {
    /// `order` is `None` for a number and something else.
    #[inline(always)]
    fn accepts(self, order: Option<Ordering>) -> bool {
        let Some(order) = order else { return self == Self::NotEqual };
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
        }
    }
}

fn is_of_an_operator(character: char) -> bool {
    matches!(character, '=' | '!' | '<' | '>' | '~')
}

/// Where the operator begins. The `=` in `messages[role=tool]` is a part of the path.
fn find_operator(text: &str) -> Option<usize> {
    let mut is_in_brackets = false;
    let mut is_in_quotes = false;
    let mut characters = text.char_indices();
    while let Some((at, character)) = characters.next() {
        match character {
            '\\' if is_in_quotes => drop(characters.next()),
            '"' if is_in_brackets => is_in_quotes = !is_in_quotes,
            _ if is_in_quotes => {}
            '[' | ']' => is_in_brackets = character == '[',
            _ if is_of_an_operator(character) && !is_in_brackets => return Some(at),
            _ => {}
        }
    }
    None
}

/// Whether a value goes on as SQL would, with `and` or `or` and a second condition.
fn joins_conditions(value: &str) -> bool {
    let value = value.to_ascii_lowercase();
    let is_condition = |rest: &str| {
        let is_of_a_name = |character: char| character.is_alphanumeric() || "_-.[]".contains(character);
        rest.trim_start().trim_start_matches(is_of_a_name).trim_start().starts_with(is_of_an_operator)
    };
    [" and ", " or ", "&&", "||"].iter().any(|word| value.split(word).skip(1).any(is_condition))
}

impl Operand {
    /// It refuses what would quietly match nothing, though its writer meant something else.
    fn parse(value: &str) -> Result<Self, String> {
        if let Ok(text) = serde_json::from_str(value) {
            return Ok(Self::Quoted(text));
        } else if joins_conditions(value) {
            return Err(format!(
                "give each condition by itself, and they must all hold; ~ can match one of several values, as in lang~^(de|fr)$; {IN_QUOTES}"
            ));
        } else if value.starts_with('"') {
            return Err("its value begins with a quote, but is no string as JSON writes it".to_owned());
        } else if value.len() > 1 && value.starts_with('\'') && value.ends_with('\'') {
            return Err(format!("a value needs no single quotes; {IN_QUOTES}"));
        }
        Ok(match Decimal::parse(value.as_bytes()) {
            Some(number) => Self::Number(number, Number::parse(value.as_bytes())),
            None => Self::Word(value.to_owned()),
        })
    }

    /// How a value compares with it.
    fn order_of(&self, value: &[u8]) -> Option<Ordering> {
        match self {
            Self::Number(number, _) => Some(Decimal::parse(value)?.compare(number)),
            Self::Word(_) if Decimal::parse(value).is_some() => None,
            Self::Word(text) | Self::Quoted(text) => Some(value.cmp(text.as_bytes())),
        }
    }
}

fn compile(pattern: &str, most_bytes: usize) -> Result<Regex, String> {
    let limits = Regex::config().utf8_empty(false).nfa_size_limit(Some(most_bytes));
    let built = Regex::builder().syntax(syntax::Config::new().utf8(false)).configure(limits).build(pattern);
    built.map_err(|error| match error.syntax_error() {
        Some(cause) => cause
            .to_string()
            .lines()
            .last()
            .unwrap_or_default()
            .replace("error: ", "after ~ comes a regular expression: "),
        None => format!("its regular expression is larger than the limit of {most_bytes} bytes"),
    })
}

impl Condition {
    /// `regex_bytes` bounds the memory of a regular expression.
    pub(super) fn parse(text: &str, regex_bytes: usize) -> Result<Self> {
        let refuse = |cause| Error::Options(format!("the condition {:?}: {cause}", clipped(text, 200)));
        Self::parse_parts(text, regex_bytes).map_err(refuse)
    }

    fn parse_parts(text: &str, regex_bytes: usize) -> Result<Self, String> {
        let at = find_operator(text).ok_or_else(|| format!("it has no operator; {FORM}"))?;
        let (name, rest) = text.split_at(at);
        if name.trim().is_empty() {
            return Err(format!("it names no field; {FORM}"));
        }
        let path = FieldPath::parse(name.trim().to_owned());
        // Space belongs to a pattern, unless it stands on both sides of the operator.
        if let Some(pattern) = rest.strip_prefix('~').filter(|pattern| !pattern.starts_with('=')) {
            let pattern = if name.ends_with(' ') { pattern.trim_start() } else { pattern };
            return Ok(Self { path, path_bytes: None, test: Test::Match(compile(pattern, regex_bytes)?) });
        }
        let (sign, value) = rest.split_at(if rest[1..].starts_with('=') { 2 } else { 1 });
        let operator = match sign {
            // A value such as `<urn:uuid:…>` is no part of a mistyped operator.
            _ if value.starts_with(['=', '>', '~']) || (value.starts_with('<') && !value.ends_with('>')) => None,
            "=" => Some(Operator::Equal),
            "!=" => Some(Operator::NotEqual),
            "<" => Some(Operator::Less),
            "<=" => Some(Operator::LessOrEqual),
            ">" => Some(Operator::Greater),
            ">=" => Some(Operator::GreaterOrEqual),
            _ => None,
        };
        let Some(operator) = operator else {
            let written = &rest[..rest.len() - rest.trim_start_matches(is_of_an_operator).len()];
            return Err(format!("there is no operator {}; {FORM}; {IN_QUOTES}", clipped(written, 9)));
        };
        if value.trim().is_empty() && !matches!(operator, Operator::Equal | Operator::NotEqual) {
            return Err(format!("it has no value; {FORM}"));
        }
        Ok(Self { path, path_bytes: None, test: Test::Compare(operator, Operand::parse(value.trim())?) })
    }

    fn asks_for_null(&self) -> bool {
        matches!(&self.test, Test::Compare(Operator::Equal, Operand::Word(word)) if word == "null")
    }

    fn is_met_by(&self, value: Value) -> bool {
        match &self.test {
            _ if value.is_null() => self.asks_for_null(),
            Test::Compare(operator, operand) => operator.accepts(operand.order_of(value.as_bytes())),
            Test::Match(regex) => regex.is_match(value.as_bytes()),
        }
    }
}

impl Judge for &Condition {
    type Verdict = bool;

    fn values(&mut self, values: &[Value]) -> bool {
        if values.is_empty() { self.asks_for_null() } else { values.iter().any(|&value| self.is_met_by(value)) }
    }

    fn admit(&self, field_bytes: impl FnOnce() -> Result<u64>) -> Result<()> {
        match self.path_bytes {
            Some(most_bytes) if self.path.memory_to_follow(field_bytes()?) > most_bytes => {
                Err(Error::TooLarge { most_bytes })
            }
            _ => Ok(()),
        }
    }

    #[inline(always)]
    fn number(&mut self, number: Number) -> Option<bool> {
        let Test::Compare(operator, Operand::Number(_, Some(other))) = &self.test else { return None };
        Some(operator.accepts(Some(compare_stored(number, *other)?)))
    }
}
