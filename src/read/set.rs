//! Several archives read as one.

use std::ops::{Range, RangeBounds};
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;

use super::archive::{Archive, clamp};
use super::document::Document;
use super::numbering::numbering_clash;
use super::record::Record;
use super::scan::{Records, Scan, Stretch};
use crate::field::FieldPath;
use crate::format::Layout;
use crate::index::ids;
use crate::storage::{OpenOptions, Opener};
use crate::util::bitmap::Bitmap;
use crate::{Error, Result};

/// In a set of up to so many archives, looking an id up in each is about as quick as walking through them all in order.
pub(super) const FEW_ARCHIVES: usize = 8;

/// Several archives as one, such as the shards of a collection, or an archive and its later additions.
///
/// Ordinals run through the archives in order. An id that is in more than one resolves to the last; the earlier
/// documents keep their ordinals.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let paths = [folder.path().join("old.tun"), folder.path().join("new.tun")];
/// for (path, text) in paths.iter().zip(["A cask.", "A large cask."]) {
///     let mut builder = tunstore::Builder::create(path, Default::default())?;
///     builder.add("tun", text)?;
///     builder.finish()?;
/// }
/// let set = tunstore::ArchiveSet::open(&paths)?;
/// assert_eq!(set.len(), 2);
/// assert_eq!(set.find("tun")?, Some(1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct ArchiveSet {
    pub(super) archives: Vec<Archive>,
    /// The first ordinal of each archive, and one past the last.
    pub(super) starts: Vec<u64>,
    is_remote: bool,
    pub(super) current: Arc<Current>,
}

/// Which documents no later archive replaces. Asking costs a look-up in each archive, so once those have cost as much
/// as one walk through all the ids, that walk is made.
#[derive(Debug, Default)]
pub(super) struct Current {
    pub(super) lookups: AtomicU64,
    /// `None` if the walk failed. The look-ups then go on, and fail only for the ids that the cause touches.
    pub(super) ordinals: OnceLock<Option<Bitmap>>,
}

impl From<Vec<Archive>> for ArchiveSet {
    fn from(archives: Vec<Archive>) -> Self {
        let mut starts = vec![0];
        let mut total = 0u64;
        for archive in &archives {
            total = total.saturating_add(archive.len());
            starts.push(total);
        }
        let is_remote = archives.iter().any(|archive| archive.is_remote);
        Self { archives, starts, is_remote, current: Arc::default() }
    }
}

impl From<&Archive> for ArchiveSet {
    fn from(archive: &Archive) -> Self {
        vec![archive.clone()].into()
    }
}

impl From<&Self> for ArchiveSet {
    fn from(set: &Self) -> Self {
        set.clone()
    }
}

impl ArchiveSet {
    /// Maps each file, or opens each URL. A folder or a prefix stands for the shards that its `_shards.json` lists; a
    /// local folder without one, for its `.tun` files in the order of their names.
    pub fn open(paths: &[impl AsRef<Path>]) -> Result<Self> {
        Self::open_with(paths, &OpenOptions::default())
    }

    /// Opens each in the way that `options` say, with one cache for all. If two archives number their documents from 0,
    /// the ids of one hide those of the other, and [`OpenOptions::notify`] gets a warning.
    pub fn open_with(paths: &[impl AsRef<Path>], options: &OpenOptions) -> Result<Self> {
        let set = Self::open_quietly(paths, options)?;
        if let Some(notify) = options.notify
            && let Some(clash) = numbering_clash(&set.archives)
        {
            notify(&format!("warning: {clash}"));
        }
        Ok(set)
    }

    /// As [`ArchiveSet::open_with`], for work that must see every document. Where that warns, this fails. It is no part
    /// of the stable interface.
    #[doc(hidden)]
    pub fn open_whole(paths: &[impl AsRef<Path>], options: &OpenOptions) -> Result<Self> {
        let set = Self::open_quietly(paths, options)?;
        let cure = "if the numbers are real ids, join the archives with `tunstore merge --on-duplicate last`";
        numbering_clash(&set.archives).map_or(Ok(set), |clash| Err(Error::Options(format!("{clash}; {cure}"))))
    }

    pub(crate) fn open_quietly(paths: &[impl AsRef<Path>], options: &OpenOptions) -> Result<Self> {
        let storages = Opener::new(options).open_all(&paths.iter().map(AsRef::as_ref).collect::<Vec<_>>())?;
        storages.iter().filter(|storage| storage.is_remote()).for_each(Layout::prefetch);
        storages.into_iter().map(Archive::new).collect::<Result<Vec<_>>>().map(Self::from)
    }

    /// A copy in memory that is the process's own.
    pub fn load(&self) -> Result<Self> {
        let copies = self.archives.iter().map(|archive| Archive::new(archive.storage().load()?));
        copies.collect::<Result<Vec<_>>>().map(Self::from)
    }

    /// Whether any of the archives lies behind a URL.
    pub fn is_remote(&self) -> bool {
        self.is_remote
    }

    /// As [`Archive::warm`]: true if they all fit.
    pub fn warm(&self) -> Result<bool> {
        for archive in &self.archives {
            if !archive.warm()? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The archives, in order.
    pub fn archives(&self) -> &[Archive] {
        &self.archives
    }

    /// The number of ordinals.
    pub fn len(&self) -> u64 {
        self.starts[self.archives.len()]
    }

    /// Whether there are no documents.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// As [`Archive::text_bytes`], over all the archives.
    pub fn text_bytes(&self) -> u64 {
        self.archives.iter().map(Archive::text_bytes).fold(0, u64::saturating_add)
    }

    /// The name that the id has in the first archive. It is empty if there is none.
    pub fn id_field(&self) -> &str {
        self.archives.first().map_or("", Archive::id_field)
    }

    /// The name of the first archive's main text. It is empty if there is none.
    pub fn text_field(&self) -> &str {
        self.archives.first().map_or("", Archive::text_field)
    }

    /// As [`Archive::keys_of`], in the first archive in which the name has several.
    pub fn keys_of<'n>(&self, name: &'n str) -> impl Iterator<Item = &'n str> + Clone + use<'n> {
        let mut counts = self.archives.iter().map(|archive| archive.keys_of(name).count());
        name.splitn(counts.find(|&count| count > 1).unwrap_or(1), '.')
    }

    /// Whether any of the archives [has nested fields](Archive::has_nested_fields).
    pub fn has_nested_fields(&self) -> bool {
        self.archives.iter().any(Archive::has_nested_fields)
    }

    /// A hash of the archives' [fingerprints](Archive::fingerprint), in their order. With one archive it is that one's.
    pub fn fingerprint(&self) -> u128 {
        self.archives.iter().fold(0, |hash, archive| hash.rotate_left(1) ^ archive.fingerprint())
    }

    /// Whether following a path may decode a whole field to give a part of it. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn leads_inside(&self, path: &FieldPath) -> bool {
        self.archives.iter().any(|archive| archive.directory().leads_inside(path))
    }

    /// Which of the archives holds an ordinal.
    #[inline]
    pub(crate) fn number_of(&self, ordinal: u64) -> usize {
        self.starts.partition_point(|&start| start <= ordinal) - 1
    }

    /// The archive that holds an ordinal, and the ordinal there.
    #[inline]
    pub fn locate(&self, ordinal: u64) -> Result<(&Archive, u64)> {
        let number = self.number_of(ordinal);
        match self.archives.get(number) {
            Some(archive) => Ok((archive, ordinal - self.starts[number])),
            None => Err(Error::NoSuchOrdinal { ordinal, documents: self.len() }),
        }
    }

    /// The ordinal of the last document with this id.
    #[inline]
    pub fn find(&self, id: &str) -> Result<Option<u64>> {
        if self.is_remote {
            return Ok(self.find_many(&[id])?[0]);
        }
        for (archive, start) in self.archives.iter().zip(&self.starts).rev() {
            if let Some(ordinal) = archive.find(id)? {
                return Ok(Some(start + ordinal));
            }
        }
        Ok(None)
    }

    /// As [`ArchiveSet::find`] for each id. All the archives are asked at once.
    pub fn find_many(&self, ids: &[impl AsRef<str>]) -> Result<Vec<Option<u64>>> {
        if let [only] = &self.archives[..] {
            return only.find_many(ids);
        }
        let mut found = vec![None; ids.len()];
        // In memory there is no wait to share, so an archive is asked only for what the later ones lack.
        let together = if self.is_resident() { 1 } else { self.archives.len().max(1) };
        for first in (0..self.archives.len()).step_by(together).rev() {
            self.find_missing(first..first + together, ids, &mut found)?;
        }
        Ok(found)
    }

    /// Looks up, in some of the archives at once, the ids that are not yet found. The later archive wins.
    fn find_missing(&self, numbers: Range<usize>, ids: &[impl AsRef<str>], found: &mut [Option<u64>]) -> Result<()> {
        let is_resident = numbers.len() == 1 && self.archives[numbers.start].storage().is_resident();
        let mut indexes = Vec::new();
        for number in numbers {
            indexes.push((self.archives[number].directory().ids()?, self.starts[number]));
        }
        let missing: Vec<usize> = (0..ids.len()).filter(|&place| found[place].is_none()).collect();
        // Each missing id with each index. The answers come in this order too.
        let pairs = missing.iter().flat_map(|&place| indexes.iter().map(move |&(index, start)| (place, index, start)));
        let lookups = pairs.clone().map(|(place, index, _)| (index, ids[place].as_ref().as_bytes()));
        let mut answered = pairs;
        ids::find_many(is_resident, lookups, |ordinal| {
            if let Some((place, _, start)) = answered.next()
                && let Some(ordinal) = ordinal
            {
                found[place] = Some(start + ordinal);
            }
        })
    }

    /// The name of every field of any of the archives, the first main text's first.
    pub fn fields(&self) -> Vec<&str> {
        let mut seen = FxHashSet::default();
        self.archives.iter().flat_map(Archive::fields).map(String::as_str).filter(|name| seen.insert(*name)).collect()
    }

    pub(super) fn is_resident(&self) -> bool {
        self.archives.iter().all(|archive| archive.storage().is_resident())
    }

    /// The document at an ordinal.
    #[inline]
    pub fn document(&self, ordinal: u64) -> Result<Document<'_>> {
        let (archive, own_ordinal) = self.locate(ordinal)?;
        Ok(archive.document(own_ordinal)?.in_set(ordinal - own_ordinal))
    }

    /// The last document with this id.
    pub fn get(&self, id: &str) -> Result<Option<Document<'_>>> {
        self.find(id)?.map(|ordinal| self.document(ordinal)).transpose()
    }

    /// As [`Archive::records`]. There is an item for each ordinal, even where a later archive has the same id.
    pub fn records<R: RangeBounds<u64>>(
        &self,
        ordinals: R,
    ) -> impl Iterator<Item = Result<Record<'_>>> + Send + use<'_, R> {
        self.stretches(clamp(ordinals, self.len()))
            .flat_map(|stretch| Records::new(stretch.directory, stretch.ordinals))
    }

    /// As [`Archive::scan`]. Like [`ArchiveSet::records`], it also gives the documents that a later archive replaces.
    pub fn scan(&self, field: &str, ordinals: impl RangeBounds<u64>) -> Scan<'_> {
        Scan::new(FieldPath::parse(field.to_owned()), self.stretches(clamp(ordinals, self.len())).collect())
    }

    /// The part of a range that lies in each archive, unless that is empty.
    fn stretches(&self, ordinals: Range<u64>) -> impl Iterator<Item = Stretch<'_>> {
        self.archives.iter().zip(&self.starts).filter_map(move |(archive, &first)| {
            let own = clamp(ordinals.start.saturating_sub(first)..ordinals.end.saturating_sub(first), archive.len());
            (!own.is_empty()).then(|| Stretch {
                directory: archive.directory(),
                ordinals: own,
                documents_before: first,
            })
        })
    }

    /// As [`Archive::read_into`].
    #[inline]
    pub fn read_into(&self, ordinal: u64, buffer: &mut Vec<u8>) -> Result<()> {
        let (archive, ordinal) = self.locate(ordinal)?;
        archive.read_into(ordinal, buffer)
    }
}
