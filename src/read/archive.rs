//! The [`Archive`]: one open file, and every way to read it.

use std::fmt;
use std::ops::{Bound, Range, RangeBounds};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;

use super::batch::{Batch, Slot};
use super::column::Column;
use super::directory::Directory;
use super::document::Document;
use super::record::{self, Nested, Record};
use super::scan::{self, Records, Scan, Stretch};
use super::text_places::TextPlaces;
use crate::field::FieldPath;
use crate::format::Layout;
use crate::index::ids::{self, Sorted, WithPrefix};
use crate::storage::{OpenOptions, Opener, Storage};
use crate::util::lazy::get_or_make;
use crate::{Error, Result, Value};

/// An open archive. It is `Send` and `Sync`, and clones share one map.
///
/// Opening reads only the header and the directory. The first read of a field loads its dictionary, and the first
/// touch of each 4 KiB page checks its checksum. From a cold disk a short document costs two pages, one after the
/// other; a [batch](Archive::read_batch) waits for all its pages at once. See the [crate] page for an example.
#[derive(Clone)]
pub struct Archive {
    directory: Arc<Directory>,
    /// If one column has every document's main text: that column, and the number of documents.
    only_text_column: Option<(Arc<Column>, u64)>,
    /// For any other archive. Clones share one, and each keeps a handle, as every pointer followed shows in a short fetch.
    text_places: OnceLock<TextPlaces>,
    shared_text_places: Arc<OnceLock<TextPlaces>>,
    /// Whether it lies behind a URL, where even one look-up is best made as a batch is.
    pub(super) is_remote: bool,
}

impl Archive {
    /// Maps the file, or opens a URL. A file must not be changed in place while it is open; replacing it, as a build does, is safe.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &OpenOptions::default())
    }

    /// Opens the file in the way that `options` say.
    pub fn open_with(path: impl AsRef<Path>, options: &OpenOptions) -> Result<Self> {
        Self::new(Opener::new(options).open(path.as_ref())?)
    }

    /// Opens an archive that is already in memory, such as a `Vec<u8>` or the result of `include_bytes!`.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + 'static) -> Result<Self> {
        Self::new(Storage::in_memory("(in memory)".into(), Bytes::from_owner(bytes)))
    }

    /// Reads the whole file into memory that is the process's own.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if crate::is_url(path) {
            return Self::new(Opener::new(&OpenOptions::default()).open(path)?.load()?);
        }
        let bytes = std::fs::read(path).map_err(Error::io(path))?;
        Self::new(Storage::in_memory(path.display().to_string(), bytes.into()))
    }

    pub(crate) fn new(storage: Storage) -> Result<Self> {
        Layout::read(storage).map(Self::of)
    }

    pub(crate) fn of(layout: Layout) -> Self {
        let directory = Directory::new(layout);
        Self {
            only_text_column: directory.only_text_column(),
            text_places: OnceLock::new(),
            shared_text_places: Arc::default(),
            is_remote: directory.storage().is_remote(),
            directory: directory.into(),
        }
    }

    /// Brings the whole archive into memory now, and returns true; or if it does not fit, does nothing and returns
    /// false. A map must fit the memory beside the other open maps, and other storage must fit its cache. A map that
    /// is read a great deal comes to this by itself.
    pub fn warm(&self) -> Result<bool> {
        self.storage().warm()
    }

    /// Where it was opened, as [`shown`](crate::shown) gives that.
    pub fn location(&self) -> &str {
        self.storage().name()
    }

    /// The number of documents.
    #[inline]
    pub fn len(&self) -> u64 {
        self.directory.documents()
    }

    /// The bytes of all their fields, without the ids.
    pub fn text_bytes(&self) -> u64 {
        self.directory.layout.contents.text_bytes
    }

    /// Whether there are no documents.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The name that the id had in the input.
    pub fn id_field(&self) -> &str {
        &self.directory.names[0]
    }

    /// The name of the main text.
    pub fn text_field(&self) -> &str {
        &self.directory.names[1]
    }

    /// The name of every field, the main text's first.
    pub fn fields(&self) -> &[String] {
        self.directory.fields()
    }

    /// The keys that lead to the id or to a field in the record that it came from: `["page", "raw"]` for the field
    /// `page.raw` that was taken out of an object, and for any other just its name.
    pub fn keys_of<'n>(&self, name: &'n str) -> impl Iterator<Item = &'n str> + Clone + use<'n> {
        self.directory.keys_of(name)
    }

    /// As [`Record::nested`], for any values of its fields. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn nest<'a>(
        &'a self,
        id: &'a str,
        fields: impl Iterator<Item = (&'a str, Value<'a>)> + Clone,
    ) -> Vec<(&'a str, Nested<'a>)> {
        record::nest(&self.directory, id, fields)
    }

    /// Whether any name has more than one of the [keys](Archive::keys_of).
    pub fn has_nested_fields(&self) -> bool {
        !self.directory.nested.is_empty()
    }

    /// A 128-bit hash of the archive's content, stored when it was built. It is not cryptographic.
    pub fn fingerprint(&self) -> u128 {
        u128::from_be_bytes(self.directory.layout.header.fingerprint)
    }

    /// The ordinal of the document with this id.
    #[inline]
    pub fn find(&self, id: &str) -> Result<Option<u64>> {
        if self.is_remote {
            return Ok(self.find_many(&[id])?[0]);
        }
        self.directory.ids()?.find(id.as_bytes())
    }

    /// As [`Archive::find`] in a local archive, for bytes that have not been checked for UTF-8. It is no part of the stable
    /// interface.
    #[doc(hidden)]
    #[inline]
    pub fn find_bytes(&self, id: &[u8]) -> Result<Option<u64>> {
        self.directory.ids()?.find(id)
    }

    /// As [`Archive::find`] for each id, and faster than one by one.
    pub fn find_many(&self, ids: &[impl AsRef<str>]) -> Result<Vec<Option<u64>>> {
        let index = self.directory.ids()?;
        let mut found = Vec::with_capacity(ids.len());
        if index.is_small() {
            for id in ids {
                found.push(index.find(id.as_ref().as_bytes())?);
            }
            return Ok(found);
        }
        let wanted = ids.iter().map(|id| (index, id.as_ref().as_bytes()));
        ids::find_many(self.storage().is_resident(), wanted, |ordinal| found.push(ordinal))?;
        Ok(found)
    }

    /// Appends a document's main text to `buffer`, which is left as it was if there is an error. A text that is absent
    /// or JSON's `null` appends nothing; [`Document::text`] tells those apart. With a buffer that is used again,
    /// nothing is allocated.
    #[inline(always)]
    pub fn read_into(&self, ordinal: u64, buffer: &mut Vec<u8>) -> Result<()> {
        let place = match &self.only_text_column {
            Some((column, documents)) => (ordinal < *documents).then_some((&**column, ordinal as u32)),
            None => self.text_places().find(&self.directory, ordinal),
        };
        match place {
            Some((column, value)) => column.fetch(value, buffer),
            None => self.read_via_directory(ordinal, buffer),
        }
    }

    #[inline(always)]
    fn text_places(&self) -> &TextPlaces {
        let shared = || get_or_make(&self.shared_text_places, || TextPlaces::new(&self.directory)).clone();
        get_or_make(&self.text_places, shared)
    }

    #[inline(never)]
    fn read_via_directory(&self, ordinal: u64, buffer: &mut Vec<u8>) -> Result<()> {
        let (segment, position) = self.directory.place(ordinal)?;
        if let Some(column) = segment.text_column() {
            return column.fetch(segment.live.select(position)?, buffer);
        }
        self.document(ordinal)?.ask(None)?.value().map_or(Ok(()), |text| text.read_into(buffer))
    }

    /// Fills `batch` with the main text of each ordinal, as [`Archive::read_into`] gives it. Cache misses and reads from
    /// the disk overlap, and a block that several share is decoded once. After an error the batch is empty.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("a.tun");
    /// # let mut builder = tunstore::Builder::create(&path, Default::default())?;
    /// # builder.add("a", "first")?;
    /// # builder.add("b", "second")?;
    /// # builder.finish()?;
    /// # let archive = tunstore::Archive::open(&path)?;
    /// let ordinals: Vec<u64> = archive.find_many(&["b", "missing", "a"])?.into_iter().flatten().collect();
    /// let mut batch = tunstore::Batch::default();
    /// archive.read_batch(&ordinals, &mut batch)?;
    /// assert!(batch.iter().eq([&b"second"[..], b"first"]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn read_batch(&self, ordinals: &[u64], batch: &mut Batch) -> Result<()> {
        self.fill(None, ordinals, batch)
    }

    /// As [`Archive::read_batch`], for any field or [path](Document::field). [`Batch::value`] tells which documents have it.
    pub fn read_field_batch(&self, field: &str, ordinals: &[u64], batch: &mut Batch) -> Result<()> {
        self.fill(Some(&FieldPath::parse(field)), ordinals, batch)
    }

    /// With no path, it reads the main text.
    pub(super) fn fill(&self, path: Option<&FieldPath>, ordinals: &[u64], batch: &mut Batch) -> Result<()> {
        let is_resident = self.storage().is_resident();
        if !is_resident {
            self.directory.prefetch_segments(ordinals.iter().copied());
        }
        if let Some(path) = path.filter(|path| self.directory.leads_inside(path)) {
            return batch.fill_by_path(ordinals, is_resident, path, |ordinal| self.document(ordinal));
        }
        let field = self.first_field(path);
        batch.fill(
            ordinals,
            is_resident,
            path.is_none(),
            #[inline(always)]
            |ordinal| self.slot(field, ordinal),
        )
    }

    /// The field that is read first for a path, or for the main text.
    #[inline]
    pub(super) fn first_field(&self, path: Option<&FieldPath>) -> Option<usize> {
        path.map_or(Some(0), |path| Some(self.directory.routes(path).next()?.0))
    }

    #[inline(always)]
    pub(super) fn slot(&self, field: Option<usize>, ordinal: u64) -> Result<Option<Slot<'_>>> {
        let (segment, position) = self.directory.place(ordinal)?;
        Ok(field.map(|field| Slot { segment, position, field }))
    }

    /// The document at an ordinal.
    #[inline]
    pub fn document(&self, ordinal: u64) -> Result<Document<'_>> {
        Document::at(&self.directory, ordinal)
    }

    /// The document with this id.
    pub fn get(&self, id: &str) -> Result<Option<Document<'_>>> {
        self.find(id)?.map(|ordinal| self.document(ordinal)).transpose()
    }

    /// Every id, in the order of the documents.
    pub fn ids(&self) -> impl Iterator<Item = Result<String>> + Send + '_ {
        self.ids_of(..)
    }

    /// The ids of a range of ordinals, which is clamped.
    pub fn ids_of<R: RangeBounds<u64>>(&self, ordinals: R) -> impl Iterator<Item = Result<String>> + Send + use<'_, R> {
        scan::ids(&self.directory, self.clamp(ordinals))
    }

    /// The ids that begin with `prefix`, each with its ordinal, in the order of their bytes. To go on from an earlier
    /// call, give the last id that it returned as `after`. Nothing follows an error.
    pub fn ids_with_prefix<'a>(
        &'a self,
        prefix: &str,
        after: Option<&str>,
    ) -> impl Iterator<Item = Result<(String, u64)>> + Send + use<'a> {
        let bound = after.map_or_else(String::new, |after| format!("{after}\0")).max(prefix.to_owned());
        WithPrefix::new(self.directory.ids().and_then(|ids| Sorted::from(ids, bound.as_bytes())), prefix)
    }

    /// Reads one field or [path](Document::field) of a range of ordinals: the fastest way through all the text.
    /// The range is clamped.
    pub fn scan(&self, field: &str, ordinals: impl RangeBounds<u64>) -> Scan<'_> {
        self.scan_path(FieldPath::parse(field.to_owned()), self.clamp(ordinals))
    }

    pub(crate) fn scan_path(&self, path: FieldPath<'static>, ordinals: Range<u64>) -> Scan<'_> {
        Scan::new(path, vec![Stretch { directory: &self.directory, ordinals, documents_before: 0 }])
    }

    /// The documents of a range of ordinals, which is clamped: one item each, so a damaged one is an error among the
    /// others.
    pub fn records<R: RangeBounds<u64>>(
        &self,
        ordinals: R,
    ) -> impl Iterator<Item = Result<Record<'_>>> + Send + use<'_, R> {
        Records::new(&self.directory, self.clamp(ordinals))
    }

    /// As [`Archive::records`], but through one record that is filled again and again. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn reusing_records(&self, ordinals: Range<u64>) -> Records<'_> {
        Records::new(&self.directory, self.clamp(ordinals))
    }

    fn clamp(&self, ordinals: impl RangeBounds<u64>) -> Range<u64> {
        clamp(ordinals, self.len())
    }

    #[inline]
    pub(crate) fn directory(&self) -> &Directory {
        &self.directory
    }

    #[inline]
    pub(crate) fn storage(&self) -> &Storage {
        self.directory.storage()
    }
}

/// The part of a range that lies below `count`.
pub(super) fn clamp(ordinals: impl RangeBounds<u64>, count: u64) -> Range<u64> {
    let start = match ordinals.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&before) => before.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match ordinals.end_bound() {
        Bound::Included(&last) => last.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => u64::MAX,
    };
    start..end.min(count)
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Archive").field("path", &self.storage().name()).field("documents", &self.len()).finish()
    }
}
