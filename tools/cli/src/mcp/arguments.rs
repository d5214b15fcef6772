//! What each tool takes. An agent reads these comments, as they become the tools' schemas.

use rmcp::schemars::{self, JsonSchema};
use serde::{Deserialize, Deserializer};

/// Agents often give a lone string where a list is due.
fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    match serde_json::Value::deserialize(deserializer)? {
        serde_json::Value::Null => Ok(Vec::new()),
        serde_json::Value::String(only) => Ok(vec![only]),
        other => serde_json::from_value(other).map_err(serde::de::Error::custom),
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Describe {
    /// The `next` of the answer before, to get more of the fields.
    pub cursor: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Search {
    /// The exact text to find. There is no ranking and no stemming, so a short, rare phrase works best.
    pub pattern: String,
    /// Take the pattern as a regular expression, in the syntax of Rust's regex crate.
    #[serde(default)]
    pub regex: bool,
    /// Match capital and small letters alike.
    #[serde(default)]
    pub ignore_case: bool,
    /// The field or path to search in place of the main text, such as `title` or `messages[role=tool].content`.
    pub field: Option<String>,
    /// Conditions that a document must all meet, such as `year>=2020`. The operators are = != < <= > >= and, for a regular expression, ~.
    #[serde(default, rename = "where", deserialize_with = "one_or_many")]
    pub conditions: Vec<String>,
    /// The most matches to give, from 1 to 100. The default is 20.
    pub limit: Option<usize>,
    /// The `next` of the answer before. Give the other arguments again, as they were.
    pub cursor: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Read {
    /// A document's id, or an address such as `ID#chars=100..400` or `ID#field=messages[3].content`.
    pub address: String,
    /// How many characters to add on each side of a passage, up to 3000.
    #[serde(default)]
    pub margin: u64,
    /// Other fields or paths of the document to give too, such as `title` and `url`.
    #[serde(default, deserialize_with = "one_or_many")]
    pub fields: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct List {
    /// Give only the ids that begin with this.
    pub prefix: Option<String>,
    /// Conditions that a document must all meet, such as `year>=2020`. The operators are = != < <= > >= and, for a regular expression, ~.
    #[serde(default, rename = "where", deserialize_with = "one_or_many")]
    pub conditions: Vec<String>,
    /// The most ids to give, from 1 to 500. The default is 50.
    pub limit: Option<usize>,
    /// The `next` of the answer before. Give the other arguments again, as they were.
    pub cursor: Option<String>,
}
