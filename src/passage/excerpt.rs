//! Passages, each with some fields of its document.

use super::address::Address;
use super::batch::{AT_ONCE, PassageOptions};
use super::fragment::spell_address;
use crate::field::FieldPath;
use crate::read::Part;
use crate::{ArchiveSet, Record, Result};

/// A passage, and what is needed to cite it. See [`ArchiveSet::excerpts`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Excerpt<'a> {
    /// The address of the passage that was asked for, without any margin. It names the field, if one was given.
    pub address: String,
    /// The passage, with its margin.
    pub text: Vec<u8>,
    /// The document's id, and those of the fields that it has.
    pub record: Record<'a>,
}

impl ArchiveSet {
    /// As [`ArchiveSet::passages`], but each passage comes with some `fields` of its document, such as its title. They are
    /// fetched in the same batch.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("a.tun");
    /// # let mut builder = tunstore::Builder::create(&path, Default::default())?;
    /// builder.add_record("tun", &[("text", "A tun holds four hogsheads.".into()), ("title", "Tun".into())])?;
    /// # builder.finish()?;
    /// let set = tunstore::ArchiveSet::open(&[&path])?;
    /// let hit = set.excerpts(["tun#chars=12..16"], &["title"], &Default::default())?.remove(0).expect("it is there");
    /// assert_eq!((hit.record.id(), &hit.text[..]), ("tun", &b"four"[..]));
    /// assert!(hit.record.fields().eq([("title", "Tun".into())]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn excerpts<'a, 'b>(
        &'a self,
        addresses: impl IntoIterator<Item = impl Into<Address<'b>>>,
        fields: &[&'a str],
        options: &PassageOptions,
    ) -> Result<Vec<Option<Excerpt<'a>>>> {
        let path = self.checked_path(options.field.as_deref())?;
        let paths: Vec<FieldPath> = fields.iter().copied().map(FieldPath::parse).collect();
        paths.iter().try_for_each(|path| self.check_field(path, true))?;
        let addresses: Vec<Address> = addresses.into_iter().map(Into::into).collect();
        let mut excerpts = Vec::with_capacity(addresses.len());
        for addresses in addresses.chunks(AT_ONCE) {
            let located = self.resolve_all(addresses)?;
            let mut parts = Vec::new();
            for found in located.iter().flatten() {
                parts.push((found.ordinal, found.part(path.as_ref(), options.margin)));
                parts.push((found.ordinal, Part::Id));
                parts.extend(paths.iter().map(|path| (found.ordinal, Part::Field(Some(path), None))));
            }
            self.prefetch_parts(&parts);
            for (address, found) in addresses.iter().zip(located) {
                let mut text = Vec::new();
                let answer = self.read_located(found.clone(), path.as_ref(), options.margin, &mut text);
                let (Some(()), Some(found)) = (answer.map_err(|error| address.blame(error))?.value(), found) else {
                    excerpts.push(None);
                    continue;
                };
                let field = found.path(path.as_ref())?.map(FieldPath::name);
                let address = spell_address(found.id, field, found.passage.as_ref());
                let record = self.document(found.ordinal)?.record_at(Some((fields, &paths)))?;
                excerpts.push(Some(Excerpt { address, text, record }));
            }
        }
        Ok(excerpts)
    }
}
