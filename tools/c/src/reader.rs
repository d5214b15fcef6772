//! What the exported functions do, in safe Rust.

use std::path::Path;

use tunstore::internal::is_passage_address;
use tunstore::{Archive, ArchiveSet, PassageOptions, Value};

use crate::status::{Outcome, Status, as_text, fail};

/// `tunstore_archive` in the header.
pub struct Reader {
    pub(crate) set: ArchiveSet,
    /// The set's archive if it has just one, which is local. A fetch of a short text then skips the search for its archive.
    only: Option<Archive>,
    pub(crate) fields: Vec<String>,
}

/// `tunstore_batch` in the header.
#[derive(Default)]
pub struct Batch {
    items: Vec<Item>,
    values: tunstore::Batch,
}

enum Item {
    Missing,
    /// Its place among the batch's values.
    Value(usize),
    Passage(Vec<u8>),
}

fn passage_options(field: Option<&str>) -> PassageOptions {
    let mut options = PassageOptions::default();
    options.field = field.map(str::to_owned);
    options
}

impl Reader {
    pub(crate) fn open(locations: &[&Path]) -> Outcome<Self> {
        if locations.is_empty() {
            return Err(fail(Status::InvalidArgument, "there is no location to open"));
        }
        let set = ArchiveSet::open(locations)?;
        let only = match set.archives() {
            [only] if !set.is_remote() => Some(only.clone()),
            _ => None,
        };
        let fields = set.fields().into_iter().map(str::to_owned).collect();
        Ok(Self { set, only, fields })
    }

    /// A stored id needs no check for UTF-8, which would be a tenth of a short fetch.
    #[inline(always)]
    pub(crate) fn get(&self, name: &[u8], field: Option<&str>, text: &mut Vec<u8>) -> Outcome {
        if let Some(archive) = &self.only
            && let Some(ordinal) = archive.find_bytes(name)?
        {
            return self.get_at(ordinal, field, text);
        }
        self.get_any(as_text(name, "id")?, field, text)
    }

    /// The rest of [`Reader::get`], which has already looked for the id in the only archive if there is one.
    #[inline(never)]
    fn get_any(&self, name: &str, field: Option<&str>, text: &mut Vec<u8>) -> Outcome {
        let is_address = is_passage_address(name);
        if is_address {
            if let Some(passage) = self.set.passages([name], &passage_options(field))?.pop().flatten() {
                text.extend_from_slice(&passage);
                return Ok(());
            }
        } else if self.only.is_none()
            && let Some(ordinal) = self.set.find(name)?
        {
            return self.get_at(ordinal, field, text);
        }
        self.check_field(field)?;
        let message = match field {
            Some(field) if is_address => format!("no document has a field {field:?} at {name:?}"),
            _ => format!("no document has the id {name:?}"),
        };
        Err(fail(Status::NotFound, message))
    }

    #[inline(always)]
    pub(crate) fn get_at(&self, ordinal: u64, field: Option<&str>, text: &mut Vec<u8>) -> Outcome {
        match (field, &self.only) {
            (None, Some(archive)) => Ok(archive.read_into(ordinal, text)?),
            (None, None) => Ok(self.set.read_into(ordinal, text)?),
            (Some(name), _) => self.get_field(ordinal, name, text),
        }
    }

    #[inline(never)]
    fn get_field(&self, ordinal: u64, name: &str, text: &mut Vec<u8>) -> Outcome {
        let document = match &self.only {
            Some(archive) => archive.document(ordinal)?,
            None => self.set.document(ordinal)?,
        };
        if let Some(field) = document.field(name)? {
            field.read_into(text)?;
            let is_null = field.is_json() && text == b"null";
            if !is_null {
                return Ok(());
            }
        }
        self.check_field(Some(name))?;
        Err(fail(Status::NotFound, format!("the document at ordinal {ordinal} has no value in the field {name:?}")))
    }

    /// A misspelt field must not look like a field that a document happens to lack.
    fn check_field(&self, field: Option<&str>) -> Outcome {
        match field {
            Some(name) => Ok(self.set.check_field(name, false)?),
            None => Ok(()),
        }
    }

    pub(crate) fn get_many(&self, names: &[&str], field: Option<&str>, batch: &mut Batch) -> Outcome {
        if names.iter().any(|name| is_passage_address(name)) {
            for passage in self.set.passages(names.iter().copied(), &passage_options(field))? {
                batch.items.push(passage.map_or(Item::Missing, Item::Passage));
            }
            return Ok(());
        }
        let found = self.set.find_many(names)?;
        let ordinals: Vec<u64> = found.iter().flatten().copied().collect();
        self.read_values(&ordinals, field, batch)?;
        let mut place = 0;
        for ordinal in found {
            if ordinal.is_none() {
                batch.items.push(Item::Missing);
                continue;
            }
            batch.push_value(place, field);
            place += 1;
        }
        Ok(())
    }

    pub(crate) fn get_many_at(&self, ordinals: &[u64], field: Option<&str>, batch: &mut Batch) -> Outcome {
        self.read_values(ordinals, field, batch)?;
        for place in 0..ordinals.len() {
            batch.push_value(place, field);
        }
        Ok(())
    }

    fn read_values(&self, ordinals: &[u64], field: Option<&str>, batch: &mut Batch) -> Outcome {
        self.check_field(field)?;
        match field {
            Some(name) => Ok(self.set.read_field_batch(name, ordinals, &mut batch.values)?),
            None => Ok(self.set.read_batch(ordinals, &mut batch.values)?),
        }
    }

    pub(crate) fn ids_at(&self, ordinals: &[u64], batch: &mut Batch) -> Outcome {
        self.set.read_id_batch(ordinals, &mut batch.values)?;
        batch.items.extend((0..ordinals.len()).map(Item::Value));
        Ok(())
    }
}

impl Batch {
    pub(crate) fn clear(&mut self) {
        self.items.clear();
    }

    /// A named field that is absent or `null` is missing. A main text that is so is empty.
    fn push_value(&mut self, place: usize, field: Option<&str>) {
        let is_missing = field.is_some() && matches!(self.values.value(place), None | Some(Value::Json("null")));
        self.items.push(if is_missing { Item::Missing } else { Item::Value(place) });
    }

    pub(crate) fn item(&self, index: usize) -> Outcome<&[u8]> {
        match self.items.get(index) {
            Some(Item::Value(place)) => Ok(self.values.get(*place).unwrap_or_default()),
            Some(Item::Passage(text)) => Ok(text),
            Some(Item::Missing) => Err(fail(Status::NotFound, format!("item {index} of the batch was not found"))),
            None => {
                let message = format!("there is no item {index}: the batch has {}", self.items.len());
                Err(fail(Status::InvalidArgument, message))
            }
        }
    }
}
