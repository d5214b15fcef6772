//! The [`Archive`]: opening, and the way from an id or an ordinal to a segment.

use std::fmt;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;

use super::Document;
use super::plain::PlainText;
use super::segment::Segment;
use crate::codec::dictionary::Table;
use crate::codec::{Codec, Decoder, Model};
use crate::format::records::{Header, ModelRecord, NO_MODEL, Root, SegmentRecord};
use crate::format::{MAX_FIELDS, MAX_ROWS, Region, Storage, varint};
use crate::index::ids::entries::Cursor;
use crate::index::ids::{Ids, Sorted};
use crate::{Error, Result};

/// An open archive. It is `Send` and `Sync`, and clones share one map.
///
/// Opening reads only the header and the field names. The first read of a field loads its dictionary, and the first
/// touch of each 4 KiB page checks its checksum. See the [crate] page for an example.
#[derive(Clone)]
pub struct Archive(Arc<Opened>);

struct Opened {
    storage: Storage,
    header: Header,
    root: Root,
    /// The id's name, then the fields'.
    names: Vec<String>,
    directory: OnceLock<Directory>,
    ids: OnceLock<Ids>,
    /// The main text of an archive of one segment, once every page of it is checked. Such an archive may fit the cache,
    /// where a fetch is so short that a look at the directory and the page flags would be a fifth of it.
    checked_text: OnceLock<PlainText>,
}

struct Directory {
    first_ordinals: Box<[u64]>,
    segments: Box<[OnceLock<Box<Segment>>]>,
    /// For each segment, once its main text has been read. Flat, as each pointer followed shows in a short fetch.
    plain_texts: Box<[OnceLock<PlainText>]>,
    segment_records: Region,
    decoders: Box<[OnceLock<Arc<Decoder>>]>,
    model_records: Region,
}

impl Directory {
    #[inline(always)]
    fn segment_of(&self, ordinal: u64) -> usize {
        match &*self.first_ordinals {
            [_, later @ ..] if !later.is_empty() => later.partition_point(|&first| first <= ordinal),
            _ => 0,
        }
    }
}

/// As `OnceLock::get_or_init`, for what can fail. Threads that race each do the work, so none ever waits for it.
#[inline(always)]
pub(super) fn get_or_try<T>(cell: &OnceLock<T>, load: impl FnOnce() -> Result<T>) -> Result<&T> {
    #[cold]
    fn fill<T>(cell: &OnceLock<T>, load: impl FnOnce() -> Result<T>) -> Result<&T> {
        let loaded = load()?;
        Ok(cell.get_or_init(|| loaded))
    }
    cell.get().map_or_else(|| fill(cell, load), Ok)
}

impl Archive {
    /// Maps the file. It must not be changed in place while it is open; replacing it, as a build does, is safe.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(Storage::map(path.as_ref())?)
    }

    /// Opens an archive that is already in memory, such as a `Vec<u8>` or the result of `include_bytes!`.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + 'static) -> Result<Self> {
        Self::new(Storage { bytes: Bytes::from_owner(bytes), name: "(in memory)".into() })
    }

    /// Reads the whole file into memory, for file systems on which a map can fault.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(Error::io(path))?;
        Self::new(Storage { bytes: bytes.into(), name: path.display().to_string().into() })
    }

    fn new(storage: Storage) -> Result<Self> {
        let header = storage.header()?;
        let root = *Region::new(&storage, header.root, "root")?.record::<Root>(0)?;
        let names = Region::new(&storage, root.names, "names")?;
        let names = parse_names(names.all()?).ok_or_else(|| names.damaged("they are malformed"))?;
        let segments = root.segments.len.get().min(header.file_bytes.get()) / size_of::<SegmentRecord>() as u64;
        if root.documents.get() > segments.saturating_mul(MAX_ROWS.into()) {
            return Err(storage.damaged("it counts more documents than its segments can hold"));
        }
        Ok(Self(Arc::new(Opened {
            storage,
            header,
            root,
            names,
            directory: OnceLock::new(),
            ids: OnceLock::new(),
            checked_text: OnceLock::new(),
        })))
    }

    /// The number of documents.
    #[inline]
    pub fn len(&self) -> u64 {
        self.0.root.documents.get()
    }

    /// Whether there are no documents.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The name that the id had in the input.
    pub fn id_field(&self) -> &str {
        &self.0.names[0]
    }

    /// The name of the main text.
    pub fn text_field(&self) -> &str {
        &self.0.names[1]
    }

    /// The name of every field, the main text's first.
    pub fn fields(&self) -> &[String] {
        &self.0.names[1..]
    }

    /// A 128-bit hash of the archive's content, stored when it was built. It is not cryptographic.
    pub fn fingerprint(&self) -> u128 {
        u128::from_be_bytes(self.0.header.fingerprint)
    }

    /// The ordinal of the document with this id.
    #[inline]
    pub fn find(&self, id: &str) -> Result<Option<u64>> {
        self.id_index()?.find(id.as_bytes())
    }

    /// As [`Archive::find`] for each id, and faster than one by one.
    pub fn find_many(&self, ids: &[impl AsRef<str>]) -> Result<Vec<Option<u64>>> {
        let mut found = Vec::with_capacity(ids.len());
        self.id_index()?.find_many(ids.iter().map(|id| id.as_ref().as_bytes()), &mut found)?;
        Ok(found)
    }

    /// Appends a document's main text to `buffer`, which is left as it was if there is an error. A text that is absent
    /// or JSON's `null` appends nothing; [`Document::text`] tells those apart. With a buffer that is used again,
    /// nothing is allocated.
    #[inline(always)]
    pub fn read_into(&self, ordinal: u64, buffer: &mut Vec<u8>) -> Result<()> {
        match self.0.checked_text.get() {
            Some(text) if ordinal < text.rows && text.try_read::<true>(ordinal as u32, buffer).is_some() => Ok(()),
            _ => self.read_and_check(ordinal, buffer),
        }
    }

    #[inline(never)]
    fn read_and_check(&self, ordinal: u64, buffer: &mut Vec<u8>) -> Result<()> {
        if self.plain_text(ordinal).and_then(|(text, row)| text.try_read_far(row, buffer)).is_some() {
            return Ok(());
        }
        self.read_any_text(ordinal, None, buffer)
    }

    /// The document at an ordinal.
    #[inline]
    pub fn document(&self, ordinal: u64) -> Result<Document<'_>> {
        let (segment, position) = self.place(ordinal)?;
        let row = if segment.live.is_full() { position } else { segment.live.select(position)? };
        Ok(Document { archive: self, segment, row, ordinal })
    }

    /// The document with this id.
    pub fn get(&self, id: &str) -> Result<Option<Document<'_>>> {
        self.find(id)?.map(|ordinal| self.document(ordinal)).transpose()
    }

    /// Every id, in the order of the documents.
    pub fn ids(&self) -> impl Iterator<Item = Result<String>> + Send + '_ {
        let mut cursor = Cursor::default();
        (0..self.len()).map(move |ordinal| self.id_index()?.entries.get(&mut cursor, ordinal))
    }

    /// The ids that begin with `prefix`, each with its ordinal, in the order of their bytes. To go on from an earlier
    /// call, give the last id that it returned as `after`. Nothing follows an error.
    pub fn ids_with_prefix<'a>(
        &'a self,
        prefix: &str,
        after: Option<&str>,
    ) -> impl Iterator<Item = Result<(String, u64)>> + Send + use<'a> {
        let bound = after.map_or_else(String::new, |after| format!("{after}\0")).max(prefix.to_owned());
        let mut state = Some(self.id_index().and_then(|ids| Sorted::from(ids, bound.as_bytes())));
        let prefix = prefix.to_owned();
        std::iter::from_fn(move || {
            let step = state.take()?.and_then(|mut sorted| Ok((sorted.next()?, sorted)));
            let step = step.map(|(found, sorted)| {
                found.filter(|(id, _)| id.starts_with(&prefix)).inspect(|_| state = Some(Ok(sorted)))
            });
            step.transpose()
        })
    }

    pub(crate) fn storage(&self) -> &Storage {
        &self.0.storage
    }

    pub(super) fn header(&self) -> &Header {
        &self.0.header
    }

    pub(super) fn root(&self) -> &Root {
        &self.0.root
    }

    pub(crate) fn text_bytes(&self) -> u64 {
        self.0.root.text_bytes.get()
    }

    #[inline]
    pub(super) fn id_index(&self) -> Result<&Ids> {
        get_or_try(&self.0.ids, || Ids::new(self.storage(), &self.0.root.ids, self.len()))
    }

    #[inline(always)]
    fn directory(&self) -> Result<&Directory> {
        get_or_try(&self.0.directory, || {
            let segment_records = Region::new(self.storage(), self.0.root.segments, "segments")?;
            let model_records = Region::new(self.storage(), self.0.root.models, "models")?;
            let records = segment_records.records::<SegmentRecord>()?;
            Ok(Directory {
                first_ordinals: records.iter().map(|record| record.first_ordinal.get()).collect(),
                segments: records.iter().map(|_| OnceLock::new()).collect(),
                plain_texts: records.iter().map(|_| OnceLock::new()).collect(),
                decoders: (0..model_records.count::<ModelRecord>()).map(|_| OnceLock::new()).collect(),
                segment_records,
                model_records,
            })
        })
    }

    /// The segment of an ordinal, and how many of that segment's documents come before it.
    #[inline(always)]
    pub(super) fn place(&self, ordinal: u64) -> Result<(&Segment, u32)> {
        if ordinal >= self.len() {
            return Err(Error::NoSuchOrdinal { ordinal, documents: self.len() });
        }
        let segment = self.segment(self.directory()?.segment_of(ordinal))?;
        let position = ordinal.wrapping_sub(segment.first_ordinal);
        if position >= u64::from(segment.rows) {
            return Err(self.storage().damaged("segments: none holds the document"));
        }
        Ok((segment, position as u32))
    }

    /// The quick path to an ordinal's main text, and its row, once [`Archive::open_plain_text`] has made one.
    #[inline(always)]
    pub(super) fn plain_text(&self, ordinal: u64) -> Option<(&PlainText, u32)> {
        let directory = self.0.directory.get()?;
        let text = directory.plain_texts.get(directory.segment_of(ordinal))?.get()?;
        let row = ordinal.wrapping_sub(text.first_ordinal);
        (row < text.rows).then_some((text, row as u32))
    }

    /// After the general path has read an ordinal's main text, makes the quick path ready for the next time.
    pub(super) fn open_plain_text(&self, ordinal: u64) -> Result<()> {
        let directory = self.directory()?;
        let number = directory.segment_of(ordinal);
        if directory.plain_texts[number].get().is_none()
            && let Some(text) = self.segment(number)?.plain_text(self)?
        {
            directory.plain_texts[number].get_or_init(|| text);
        }
        match directory.plain_texts[number].get() {
            Some(text) if directory.plain_texts.len() > 1 => text.make_guide_if_warm(),
            Some(text) if self.0.checked_text.get().is_none() && text.first_ordinal == 0 && text.is_all_checked() => {
                self.0.checked_text.get_or_init(|| text.clone());
            }
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn segment_records(&self) -> Result<&[SegmentRecord]> {
        self.directory()?.segment_records.records()
    }

    /// `number` must be below the count of [`Archive::segment_records`].
    #[inline(always)]
    pub(crate) fn segment(&self, number: usize) -> Result<&Segment> {
        let directory = self.directory()?;
        let open = || Segment::open(self, directory.segment_records.record(number)?).map(Box::new);
        get_or_try(&directory.segments[number], open).map(|segment| &**segment)
    }

    pub(super) fn model_records(&self) -> Result<&[ModelRecord]> {
        self.directory()?.model_records.records()
    }

    /// The field that a model was trained on, and its codec.
    pub(super) fn describe(&self, record: &ModelRecord) -> Result<(usize, Codec)> {
        let (field, number) = (record.field.get() as usize, record.codec.get());
        if field >= self.fields().len() {
            return Err(self.storage().damaged("models: one names no field"));
        }
        Ok((
            field,
            Codec::from_number(number).ok_or_else(|| self.storage().unsupported(format!("codec number {number}")))?,
        ))
    }

    fn model(&self, record: &ModelRecord) -> Result<(usize, Model)> {
        let (field, codec) = self.describe(record)?;
        let data = self.storage().bytes.slice_ref(Region::new(self.storage(), record.data, "model")?.all()?);
        Ok((
            field,
            Model { codec, bits: record.bits, variant: record.variant, block_size: record.block_size.get(), data },
        ))
    }

    /// Every model, with the field that it was trained on.
    pub(crate) fn models(&self) -> Result<Vec<(usize, Model)>> {
        self.model_records()?.iter().map(|record| self.model(record)).collect()
    }

    pub(super) fn decoder(&self, model: u32) -> Result<Arc<Decoder>> {
        if model == NO_MODEL {
            return Ok(Arc::new(Decoder::Table(Table::identity())));
        }
        let directory = self.directory()?;
        let record = directory.model_records.record(model as usize)?;
        let load = || {
            let decoder = self.model(record)?.1.decoder();
            decoder.map(Arc::new).map_err(|problem| self.storage().damaged(format_args!("model: {}", problem.0)))
        };
        get_or_try(&directory.decoders[model as usize], load).cloned()
    }
}

fn parse_names(mut bytes: &[u8]) -> Option<Vec<String>> {
    let mut names = Vec::new();
    while !bytes.is_empty() && names.len() <= MAX_FIELDS {
        names.push(std::str::from_utf8(varint::take_bytes(&mut bytes)?).ok()?.to_owned());
    }
    (names.len() >= 2 && bytes.is_empty()).then_some(names)
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Archive").field("path", &self.storage().name).field("documents", &self.len()).finish()
    }
}
