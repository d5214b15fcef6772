//! What the exported functions do, in safe Rust.

use std::path::Path;

use tunstore::internal::{Answer, FieldPath, Located};
use tunstore::{Address, Archive, ArchiveSet};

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
pub struct Batch(tunstore::Batch);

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
        let address = Address::from(name);
        let found = self.set.resolve_one(&address).map_err(|error| address.blame(error))?;
        if let Some(Located { ordinal, field: None, passage: None, .. }) = found {
            return self.get_at(ordinal, field, text);
        }
        let path = self.set.checked_path(field)?;
        match self.set.read_located(found, path.as_ref(), 0, text).map_err(|error| address.blame(error))? {
            Answer::Value(()) => Ok(()),
            Answer::NoDocument => Err(fail(Status::NotFound, format!("no document has the id {name:?}"))),
            _ if field.is_none() => Err(fail(Status::NotFound, format!("there is no value at {name:?}"))),
            _ => Err(fail(Status::NotFound, format!("no document has a field {:?} at {name:?}", field.unwrap_or("")))),
        }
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
        let path = FieldPath::parse(name);
        if let Some(field) = document.ask(Some(&path))?.value() {
            return Ok(field.read_into(text)?);
        }
        self.set.check_field(&path, false)?;
        Err(fail(Status::NotFound, format!("the document at ordinal {ordinal} has no value in the field {name:?}")))
    }

    pub(crate) fn get_many(&self, names: &[&str], field: Option<&str>, batch: &mut Batch) -> Outcome {
        let addresses: Vec<Address> = names.iter().copied().map(Address::from).collect();
        let path = self.set.checked_path(field)?;
        Ok(self.set.read_addresses(&addresses, path.as_ref(), 0, &mut batch.0).inspect_err(|_| batch.clear())?)
    }

    pub(crate) fn get_many_at(&self, ordinals: &[u64], field: Option<&str>, batch: &mut Batch) -> Outcome {
        match self.set.checked_path(field)? {
            Some(path) => Ok(self.set.read_field_batch(path.name(), ordinals, &mut batch.0)?),
            None => Ok(self.set.read_batch(ordinals, &mut batch.0)?),
        }
    }

    pub(crate) fn ids_at(&self, ordinals: &[u64], batch: &mut Batch) -> Outcome {
        Ok(self.set.read_id_batch(ordinals, &mut batch.0)?)
    }
}

impl Batch {
    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    pub(crate) fn item(&self, index: usize) -> Outcome<&[u8]> {
        if index >= self.0.len() {
            let message = format!("there is no item {index}: the batch has {}", self.0.len());
            return Err(fail(Status::InvalidArgument, message));
        }
        let is_missing = || fail(Status::NotFound, format!("item {index} of the batch was not found"));
        self.0.answer(index).value().ok_or_else(is_missing)
    }
}
