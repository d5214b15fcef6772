//! Many passages, or many records, in one batch.

use super::address::{Address, Located};
use crate::read::Part;
use crate::{ArchiveSet, Record, Result};

/// How many are under way at once.
const AT_ONCE: usize = 1024;

/// How to fetch passages. Start from the default and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PassageOptions {
    /// Widens each passage by so many characters on each side. It stops at the document's ends.
    pub margin: u64,
    /// The field or dotted path that the passages lie in; the main text if none.
    pub field: Option<String>,
}

impl ArchiveSet {
    /// The text at each address, or `None` where no document has the id or the document lacks the field that was named.
    /// A plain id gives the whole text. Only the pages that the passages need are read, and the waits for them overlap.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("a.tun");
    /// # let mut builder = tunstore::Builder::create(&path, Default::default())?;
    /// # builder.add("tun", "A tun holds four hogsheads.")?;
    /// # builder.finish()?;
    /// let set = tunstore::ArchiveSet::open(&[&path])?;
    /// let texts = set.passages(["tun#chars=12..16", "pipe#chars=0..9"], &Default::default())?;
    /// assert_eq!(texts, [Some(b"four".to_vec()), None]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn passages<'a>(
        &self,
        addresses: impl IntoIterator<Item = impl Into<Address<'a>>>,
        options: &PassageOptions,
    ) -> Result<Vec<Option<Vec<u8>>>> {
        let field = options.field.as_deref();
        field.map_or(Ok(()), |name| self.check_field(name, false))?;
        let addresses: Vec<Address> = addresses.into_iter().map(Into::into).collect();
        let mut texts = Vec::with_capacity(addresses.len());
        let mut buffer = Vec::new();
        for addresses in addresses.chunks(AT_ONCE) {
            let located = self.resolve_all(addresses)?;
            let part = |found: &Located| {
                let passage = found.passage.as_ref().map(|passage| passage.with_room_for(options.margin));
                (found.ordinal, Part::Field(field, passage))
            };
            self.prefetch_parts(&located.iter().flatten().map(part).collect::<Vec<_>>());
            for (address, found) in addresses.iter().zip(located) {
                buffer.clear();
                let has_text = match found {
                    Some(found) => {
                        self.read_passage(found, options, &mut buffer).map_err(|error| address.blame(error))?
                    }
                    None => false,
                };
                texts.push(has_text.then(|| buffer.clone()));
            }
        }
        Ok(texts)
    }

    /// Returns whether the document has the field. As everywhere, a main text that is absent or `null` is empty.
    fn read_passage(&self, found: Located, options: &PassageOptions, out: &mut Vec<u8>) -> Result<bool> {
        let document = self.document(found.ordinal)?;
        let Some(field) = document.text_of(options.field.as_deref())? else { return Ok(options.field.is_none()) };
        match found.passage {
            None => field.read_into(out)?,
            Some(passage) => field.passage_into(field.widen(passage, options.margin)?, out)?,
        }
        Ok(true)
    }

    /// The record of each id, or `None` where no document has it. `fields` chooses fields or dotted paths; with `None` a
    /// record has them all. The waits for the disk or the server overlap.
    pub fn get_records<'a>(
        &'a self,
        ids: &[impl AsRef<str>],
        fields: Option<&[&'a str]>,
    ) -> Result<Vec<Option<Record<'a>>>> {
        for name in fields.unwrap_or_default() {
            self.check_field(name, true)?;
        }
        let mut records = Vec::with_capacity(ids.len());
        for ids in ids.chunks(AT_ONCE) {
            let ordinals = self.find_many(ids)?;
            let mut parts = Vec::new();
            for &ordinal in ordinals.iter().flatten() {
                parts.push((ordinal, Part::Id));
                match fields {
                    Some(names) => parts.extend(names.iter().map(|&name| (ordinal, Part::Field(Some(name), None)))),
                    None => parts.push((ordinal, Part::Fields)),
                }
            }
            self.prefetch_parts(&parts);
            for ordinal in ordinals {
                records.push(ordinal.map(|ordinal| self.document(ordinal)?.record(fields)).transpose()?);
            }
        }
        Ok(records)
    }
}
