//! Many passages, or many records, in one batch.

use super::address::{Address, Located};
use crate::field::{Answer, FieldPath};
use crate::read::Part;
use crate::{ArchiveSet, Batch, Record, Result};

/// How many are under way at once.
pub(super) const AT_ONCE: usize = 1024;

/// How to fetch passages. Start from the default and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PassageOptions {
    /// Widens each passage by so many characters on each side. It stops at the document's ends.
    pub margin: u64,
    /// The field or path that the passages lie in; the main text if none. An address that names its own field takes no other.
    pub field: Option<String>,
}

impl Located<'_> {
    /// What is read of its document, for a prefetch. `given` is the path that a request names beside the address.
    pub(super) fn part<'p>(&'p self, given: Option<&'p FieldPath<'p>>, margin: u64) -> Part<'p> {
        let passage = self.passage.as_ref().map(|passage| passage.with_room_for(margin));
        Part::Field(self.field.as_ref().or(given), passage)
    }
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
        let path = self.checked_path(options.field.as_deref())?;
        let addresses: Vec<Address> = addresses.into_iter().map(Into::into).collect();
        let mut texts = Vec::with_capacity(addresses.len());
        let mut batch = Batch::default();
        for addresses in addresses.chunks(AT_ONCE) {
            self.read_addresses(addresses, path.as_ref(), options.margin, &mut batch)?;
            texts.extend((0..batch.len()).map(|place| batch.answer(place).value().map(<[u8]>::to_vec)));
        }
        Ok(texts)
    }

    /// Fills `batch` with an [answer](Batch::answer) for each id or address. With no path, they are of the main text.
    /// It is no part of the stable interface.
    #[doc(hidden)]
    pub fn read_addresses(
        &self,
        addresses: &[Address],
        path: Option<&FieldPath>,
        margin: u64,
        batch: &mut Batch,
    ) -> Result<()> {
        if addresses.iter().all(Address::is_plain) {
            let ids: Vec<&str> = addresses.iter().map(Address::name).collect();
            return self.read_answers(&self.find_many(&ids)?, path, batch);
        }
        batch.clear();
        for addresses in addresses.chunks(AT_ONCE) {
            let located = self.resolve_all(addresses)?;
            let mut parts = Vec::new();
            for found in located.iter().flatten() {
                parts.push((found.ordinal, found.part(path, margin)));
            }
            self.prefetch_parts(&parts);
            for (address, found) in addresses.iter().zip(located) {
                batch.push(|out| self.read_located(found, path, margin, out)).map_err(|error| address.blame(error))?;
            }
        }
        Ok(())
    }

    /// Appends the text of a document or a passage, if there is one. It is no part of the stable interface.
    #[doc(hidden)]
    #[inline]
    pub fn read_located(
        &self,
        found: Option<Located>,
        path: Option<&FieldPath>,
        margin: u64,
        out: &mut Vec<u8>,
    ) -> Result<Answer<()>> {
        let Some(found) = found else { return Ok(Answer::NoDocument) };
        let answer = self.document(found.ordinal)?.ask(found.path(path)?)?;
        match (answer.value(), found.passage.clone()) {
            (None, _) => {}
            (Some(field), None) => field.read_into(out)?,
            (Some(field), Some(passage)) => field.passage_into(field.widen(passage, margin)?, out)?,
        }
        Ok(answer.without_value())
    }

    /// The record of each id, or `None` where no document has it. `fields` chooses fields or paths; with `None` a
    /// record has them all. The waits for the disk or the server overlap.
    pub fn get_records<'a>(
        &'a self,
        ids: &[impl AsRef<str>],
        fields: Option<&[&'a str]>,
    ) -> Result<Vec<Option<Record<'a>>>> {
        let paths: Vec<FieldPath> = fields.unwrap_or_default().iter().copied().map(FieldPath::parse).collect();
        paths.iter().try_for_each(|path| self.check_field(path, true))?;
        let chosen = fields.map(|names| (names, &paths[..]));
        let mut records = Vec::with_capacity(ids.len());
        for ids in ids.chunks(AT_ONCE) {
            let ordinals = self.find_many(ids)?;
            let mut parts = Vec::new();
            for &ordinal in ordinals.iter().flatten() {
                parts.push((ordinal, Part::Id));
                match fields {
                    Some(_) => parts.extend(paths.iter().map(|path| (ordinal, Part::Field(Some(path), None)))),
                    None => parts.push((ordinal, Part::Fields)),
                }
            }
            self.prefetch_parts(&parts);
            for ordinal in ordinals {
                records.push(ordinal.map(|ordinal| self.document(ordinal)?.record_at(chosen)).transpose()?);
            }
        }
        Ok(records)
    }
}
