//! Gives all the files that have the same fields the same roles.
//!
//! Most collections have one schema. One that was put together from several may call its text `text` in some files and
//! `contents` in others, and then it has a schema for each.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::census::{Census, list};
use super::choose::Roles;
use super::evidence::Evidence;
use super::names::Wanted;
use crate::error::{Cause, cause};
use crate::ingest::row::Record;

const MOST_SCHEMAS: usize = 64;

pub(in crate::ingest) struct Schema {
    names: FxHashSet<String>,
    pub roles: Roles,
}

#[derive(Default)]
pub(in crate::ingest) struct Schemas(Vec<Arc<Schema>>);

impl Schema {
    pub(in crate::ingest) fn new(records: &[Record], roles: Roles) -> Self {
        let names: FxHashSet<&str> =
            records.iter().flat_map(|record| record.fields()).map(|field| field.name).collect();
        Self { names: names.into_iter().map(str::to_owned).collect(), roles }
    }

    pub(in crate::ingest) fn has(&self, name: &str) -> bool {
        self.names.contains(name)
    }

    fn has_same_id(&self, wanted: &Wanted, file: &Evidence) -> bool {
        match &self.roles.id {
            Some(id) => file.names.contains(id.field()) || file.added.contains(&id.field()),
            None => wanted.ids_are_made || file.names.iter().all(|name| !wanted.could_be_id(name) || self.has(name)),
        }
    }

    fn names_in_common(&self, file: &Evidence) -> usize {
        file.names.iter().filter(|name| self.has(name)).count()
    }
}

impl Schemas {
    pub(in crate::ingest) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
    pub(in crate::ingest) fn add(&mut self, evidence: &Evidence, roles: Roles) -> Arc<Schema> {
        let schema = Arc::new(Schema::new(&evidence.records, roles));
        self.0.truncate(MOST_SCHEMAS - 1);
        self.0.push(schema.clone());
        schema
    }

    /// The known schema that a file fits, or else a new one. An error says what is unclear.
    pub(in crate::ingest) fn find(&mut self, wanted: &Wanted, file: &Evidence) -> Result<Arc<Schema>, Cause> {
        if wanted.joins_on.is_some() {
            return Ok(self.add(file, Roles::choose(wanted, file)?));
        }
        let candidates = self.0.iter().filter(|schema| schema.has_same_id(wanted, file));
        let with_text = candidates.clone().filter(|schema| file.names.contains(schema.roles.text.field()));
        if let Some(schema) = with_text.max_by_key(|schema| schema.names_in_common(file)) {
            return Ok(schema.clone());
        }
        let own = Roles::choose(wanted, file);
        if file.names_a_text(wanted) {
            return Ok(self.add(file, own?));
        }
        // The file lacks the main text. No field takes its place that the other files have beside their text.
        let lacks_text = |schema: &&Arc<Schema>| match &own {
            Ok(roles) => schema.has(roles.text.field()),
            Err(_) => schema.names_in_common(file) == file.names.len(),
        };
        let of_one_record = self.0.last().filter(|_| file.is_json_value);
        if let Some(schema) = candidates.clone().rfind(lacks_text).or(of_one_record) {
            return Ok(schema.clone());
        }
        match own {
            Ok(roles) if !self.0.is_empty() && roles.is_text_a_label(file) => Err(cause!(
                "its records are unlike those of the other files, and have only the label {:?} for a text; \
                 {EXCLUDE} leaves the file out",
                roles.text.name;
                EXCLUDE
            )),
            Ok(roles) => Ok(self.add(file, roles)),
            Err(cause) if self.0.is_empty() => Err(cause),
            // A flag that named this file's fields would not fit the others.
            Err(_) => Err(cause!(
                "its records are unlike those of the other files, and have no clear id and text among {}; {EXCLUDE} \
                 leaves the file out",
                list(Census::of(&file.records).at_depth(0));
                EXCLUDE
            )),
        }
    }
}
