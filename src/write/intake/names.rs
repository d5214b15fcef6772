//! The names of an archive that is being written.

use rustc_hash::FxHashMap;

use crate::error::cure::{ID_FIELD, TEXT_FIELD};
use crate::error::{Cause, cause};
use crate::format::{MAX_FIELDS, MAX_ID_BYTES, Name};
use crate::{Error, Result};

/// The id's name, and the fields' with the main text first.
#[derive(Clone)]
pub(crate) struct Names {
    pub id: String,
    pub fields: Vec<String>,
    numbers: FxHashMap<String, usize>,
    /// For each name with a dot that has been used: how many of its dots part the keys of a nested record.
    depths: FxHashMap<String, u8>,
}

impl Names {
    pub(crate) fn new(id: &str, text: &str) -> Result<Self> {
        let mut names =
            Self { id: id.to_owned(), fields: Vec::new(), numbers: FxHashMap::default(), depths: FxHashMap::default() };
        if id == text {
            return Err(Error::Options(format!(
                "{ID_FIELD} and {TEXT_FIELD} are both {id:?}; a field cannot have the id's name"
            )));
        }
        names.number(text).map_err(|cause| Error::Options(cause.text))?;
        Ok(names)
    }

    /// The field's number, which it gets now if it is new; or why it cannot have one.
    pub(crate) fn number(&mut self, name: &str) -> Result<usize, Cause> {
        if let Some(&number) = self.numbers.get(name) {
            return Ok(number);
        }
        if name == self.id {
            return Err(cause!("a field has the id's name, {name:?}; see {ID_FIELD}"; ID_FIELD));
        } else if name.len() > MAX_ID_BYTES {
            return Err(format!("a field's name is longer than the limit of {MAX_ID_BYTES} bytes").into());
        } else if self.fields.len() == MAX_FIELDS {
            return Err(format!("there are more field names than the limit of {MAX_FIELDS}").into());
        }
        self.numbers.insert(name.to_owned(), self.fields.len());
        self.fields.push(name.to_owned());
        Ok(self.fields.len() - 1)
    }

    /// Says how many of a name's dots part the keys of a nested record. An archive has one answer for each name, so a
    /// second answer is refused: it would change the shape of some records.
    pub(crate) fn nest(&mut self, name: &str, depth: u8) -> Result<(), String> {
        if !name.contains('.') {
            return Ok(());
        }
        match self.depths.get(name) {
            Some(&known) if known != depth => Err(format!(
                "{name:?} is a path into nested objects in some records and a key with a dot in others, and one \
                 archive cannot hold both; rename one, or keep them in two archives and open those as a set"
            )),
            None if self.depths.len() <= MAX_FIELDS => {
                self.depths.insert(name.to_owned(), depth);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// What [`Names::nest`] was told of a name.
    pub(crate) fn depth(&self, name: &str) -> u8 {
        self.depths.get(name).copied().unwrap_or(0)
    }

    /// Forgets the names that a refused record brought.
    pub(crate) fn truncate(&mut self, count: usize) {
        for name in self.fields.drain(count..) {
            self.numbers.remove(&name);
        }
    }

    /// As a directory has them.
    pub(crate) fn listed(&self) -> Vec<Name> {
        [&self.id]
            .into_iter()
            .chain(&self.fields)
            .map(|text| Name { text: text.clone(), depth: self.depth(text) })
            .collect()
    }
}
