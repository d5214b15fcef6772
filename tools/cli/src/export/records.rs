//! The records to export, and their values as the columns of a table.

use std::collections::HashMap;

use anyhow::{Context, Result};
use tunstore::{Archive, ArchiveSet, Record, Value};

use crate::terminal::say;
use crate::verify::name_of;

pub(super) struct Records<'a> {
    pub set: &'a ArchiveSet,
    pub salvage: bool,
    pub lost: u64,
}

impl Records<'_> {
    /// It leaves out those that a later shard replaces.
    pub(super) fn for_each(&mut self, mut visit: impl FnMut(&Archive, &Record) -> Result<()>) -> Result<()> {
        let Some((last, earlier)) = self.set.archives().split_last() else { return Ok(()) };
        let mut current = self.set.ids_of(0..self.set.len() - last.len());
        let mut records =
            (0..).zip(earlier.iter().flat_map(|archive| archive.records(..).map(move |record| (archive, record))));
        while let Some((_, wanted)) = current.next().transpose()? {
            if let Some((_, (archive, record))) = records.find(|(ordinal, _)| *ordinal == wanted) {
                visit(archive, &record?)?;
            }
        }
        for (ordinal, record) in (0..).zip(last.records(..)) {
            match record {
                Ok(record) => visit(last, &record)?,
                Err(tunstore::Error::Damaged { .. }) if self.salvage => {
                    self.lost += 1;
                    say(format_args!("lost: {}", name_of(last, ordinal)));
                }
                Err(error @ tunstore::Error::Damaged { .. }) => {
                    return Err(error).context("--salvage exports what is intact");
                }
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }
}

/// The id, then every field.
pub(super) struct Columns<'a> {
    pub names: Vec<&'a str>,
    places: HashMap<&'a str, usize>,
}

impl<'a> Columns<'a> {
    pub(super) fn of(set: &'a ArchiveSet) -> Self {
        let mut names = set.fields();
        let places = names.iter().copied().zip(1..).collect();
        names.insert(0, set.archives()[0].id_field());
        Self { names, places }
    }

    pub(super) fn values<'r>(&self, record: &'r Record) -> Vec<Option<Value<'r>>> {
        let mut values = vec![None; self.names.len()];
        values[0] = Some(record.id().into());
        for (name, value) in record.fields() {
            values[self.places[name]] = Some(value);
        }
        values
    }
}
