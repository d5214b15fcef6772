//! Addresses: `ID#chars=A..B` names a passage of the document `ID`, and `ID#field=PATH&chars=A..B` one of a field.

use super::fragment::{Fragment, split};
use crate::field::FieldPath;
use crate::util::text::clipped;
use crate::{ArchiveSet, Error, Passage, Result};

/// The name of a document, of one of its fields, or of a passage.
///
/// It is made from an id and a [`Passage`], or from a string. That is a stored id, or else has a form such as
/// `ID#chars=A..B`, `ID#bytes=A..B`, `ID#field=PATH` or `ID#field=PATH&chars=A..B`. In the path, `%`, `&` and `#` are
/// percent-encoded.
#[derive(Clone, Debug)]
pub struct Address<'a> {
    name: &'a str,
    passage: Option<Passage>,
}

/// Where an address leads.
#[derive(Clone, Debug)]
pub struct Located<'a> {
    /// The document's id, without any range.
    pub id: &'a str,
    /// The document's ordinal.
    pub ordinal: u64,
    /// `None` unless the address names a field.
    pub field: Option<FieldPath<'static>>,
    /// `None` for the whole of the text.
    pub passage: Option<Passage>,
}

impl Located<'_> {
    /// The paths that are meant, where a request names some beside the address.
    pub fn paths<'p>(&'p self, given: &'p [FieldPath<'p>]) -> Result<&'p [FieldPath<'p>]> {
        match (&self.field, given) {
            (None, _) => Ok(given),
            (Some(own), []) => Ok(std::slice::from_ref(own)),
            (Some(own), [same]) if same.name() == own.name() => Ok(given),
            _ => Err(Error::Passage("the address has a field of its own, so it takes no other".to_owned())),
        }
    }

    /// As [`Located::paths`], for a request that names at most one. `None` is the main text.
    pub fn path<'p>(&'p self, given: Option<&'p FieldPath<'p>>) -> Result<Option<&'p FieldPath<'p>>> {
        Ok(self.paths(given.map_or(&[], std::slice::from_ref))?.first())
    }
}

impl<'a> From<&'a str> for Address<'a> {
    fn from(name: &'a str) -> Self {
        Self { name, passage: None }
    }
}

impl<'a> From<&'a String> for Address<'a> {
    fn from(name: &'a String) -> Self {
        Self::from(name.as_str())
    }
}

impl<'a> From<(&'a str, Passage)> for Address<'a> {
    fn from((name, passage): (&'a str, Passage)) -> Self {
        Self { name, passage: Some(passage) }
    }
}

impl Address<'_> {
    /// Whether it can only name a whole document.
    pub(super) fn is_plain(&self) -> bool {
        self.passage.is_none() && !is_passage_address(self.name)
    }

    pub(super) fn name(&self) -> &str {
        self.name
    }

    /// Puts the address before the cause of an error about its passage. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn blame(&self, error: Error) -> Error {
        let Error::Passage(cause) = error else { return error };
        Error::Passage(format!("{:?}: {cause}", clipped(self.name, 200)))
    }
}

/// Whether a name would stand for a field or a passage, unless it is a stored id.
pub fn is_passage_address(name: &str) -> bool {
    split(name).is_some()
}

/// `as_given` is the ordinal of the whole name as an id, and `as_address` that of the id in it.
fn locate<'a>(address: &Address<'a>, as_given: Option<u64>, as_address: Option<u64>) -> Result<Option<Located<'a>>> {
    if let Some(ordinal) = as_given {
        return Ok(Some(Located { id: address.name, ordinal, field: None, passage: address.passage.clone() }));
    }
    let Some((id, fragment)) = split(address.name) else { return Ok(None) };
    let Fragment { field, passage } = Fragment::parse(fragment).map_err(Error::Passage)?;
    if passage.is_some() && address.passage.is_some() {
        return Err(Error::Passage("the address has a range of its own, so it takes no other".to_owned()));
    }
    let field = field.map(FieldPath::parse);
    let passage = passage.or_else(|| address.passage.clone());
    Ok(as_address.map(|ordinal| Located { id, ordinal, field, passage }))
}

impl ArchiveSet {
    /// As [`ArchiveSet::resolve`] for one address. A plain id allocates nothing. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn resolve_one<'a>(&self, address: &Address<'a>) -> Result<Option<Located<'a>>> {
        if is_passage_address(address.name) {
            return self.resolve(std::slice::from_ref(address))?.remove(0);
        }
        locate(address, self.find(address.name)?, None)
    }

    /// Finds many addresses in one batch. An item is `None` for an unknown id. It is an error for a bad range, which the
    /// caller should name, or if damage hides that id. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn resolve<'a>(&self, addresses: &[Address<'a>]) -> Result<Vec<Result<Option<Located<'a>>>>> {
        let mut ids = Vec::with_capacity(2 * addresses.len());
        for address in addresses {
            ids.push(address.name);
            ids.extend(split(address.name).map(|(id, _)| id));
        }
        let found: Vec<Result<Option<u64>>> = match self.find_many(&ids) {
            Ok(found) => found.into_iter().map(Ok).collect(),
            Err(Error::Damaged { .. }) => ids.iter().map(|id| self.find(id)).collect(),
            Err(failure) => return Err(failure),
        };
        let mut found = found.into_iter();
        let mut located = Vec::with_capacity(addresses.len());
        for address in addresses {
            let as_given = found.next().unwrap_or(Ok(None));
            let as_address = split(address.name).and_then(|_| found.next()).unwrap_or(Ok(None));
            located.push(as_given.and_then(|as_given| locate(address, as_given, as_address?)));
        }
        Ok(located)
    }

    /// As [`ArchiveSet::resolve`], but the first error ends it. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn resolve_all<'a>(&self, addresses: &[Address<'a>]) -> Result<Vec<Option<Located<'a>>>> {
        let located = self.resolve(addresses)?.into_iter().zip(addresses);
        located.map(|(located, address)| located.map_err(|error| address.blame(error))).collect()
    }
}
