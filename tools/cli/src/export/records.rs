//! The records to export, and their values as the columns of a table.

use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::ops::Range;

use anyhow::{Context, Result};
use tunstore::internal::{Emit, FieldPath, Number, Part};
use tunstore::{Archive, ArchiveSet, Record, Subset, Value};

use crate::lookup::AT_ONCE;
use crate::terminal::say;
use crate::verify::name_of;

/// A thread hands over what it has made when that has about so many bytes.
const PIECE_BYTES: usize = 512 << 10;
/// Where fewer than one document in so many is written, each is fetched alone, and the others are not read.
const SPARSE: u64 = 8;

pub(super) struct Records<'a> {
    pub set: &'a ArchiveSet,
    /// With none, every document is written.
    pub subset: Option<&'a Subset>,
    /// With none, every field is written.
    pub paths: &'a [FieldPath<'a>],
    /// Whether a record is written as nested objects, in which a value is not repeated beside the object that holds it.
    pub nests: bool,
    pub salvage: bool,
    pub not_utf8: NotUtf8,
    pub threads: Option<NonZeroUsize>,
    pub lost: u64,
    pub were_not_utf8: u64,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum NotUtf8 {
    /// End the export
    Error,
    /// Write U+FFFD in the place of those bytes
    Replace,
    /// Leave the document out, and name it
    Skip,
}

/// A record as it is to be written.
pub(super) struct Row<'a> {
    pub archive: &'a Archive,
    stored: &'a Record<'a>,
    /// If any field is not UTF-8: the text of each field, with U+FFFD in the place of those bytes.
    mended: Vec<String>,
}

impl Row<'_> {
    pub(super) fn id(&self) -> &str {
        self.stored.id()
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = (&str, Value<'_>)> + Clone {
        self.stored.fields().enumerate().map(|(place, (name, value))| match (self.mended.get(place), value) {
            (Some(text), Value::Bytes(_)) => (name, Value::Bytes(text.as_bytes())),
            _ => (name, value),
        })
    }
}

/// What a thread has made of some consecutive records.
#[derive(Default)]
struct Piece<T> {
    made: T,
    bytes: usize,
    lost: u64,
    were_not_utf8: u64,
    messages: Vec<String>,
    /// What ends the export after these records.
    failure: Option<anyhow::Error>,
}

/// Adds a record to what is being made. It runs on any thread.
type Add<'a, T> = dyn Fn(&mut T, &Row) -> Result<()> + Sync + 'a;

/// The work on one archive of the set.
struct Shard<'a, T> {
    set: &'a ArchiveSet,
    subset: Option<&'a Subset>,
    archive: &'a Archive,
    paths: &'a [FieldPath<'a>],
    nests: bool,
    /// The ordinal of its first document in the set.
    first: u64,
    salvage: bool,
    not_utf8: NotUtf8,
    add: &'a Add<'a, T>,
}

impl<T: Default> Shard<'_, T> {
    fn add_record(&self, record: &Record, piece: &mut Piece<T>) -> Result<()> {
        let mut row = Row { archive: self.archive, stored: record, mended: Vec::new() };
        let is_utf8 = |(_, value): (&str, Value)| std::str::from_utf8(value.as_bytes()).is_ok();
        // A table spends a byte even on a field that the record lacks.
        piece.bytes += record.id().len() + self.archive.fields().len();
        piece.bytes += record.fields().map(|(name, value)| name.len() + value.as_bytes().len()).sum::<usize>();
        if self.not_utf8 != NotUtf8::Error && !record.fields().all(is_utf8) {
            piece.were_not_utf8 += 1;
            if self.not_utf8 == NotUtf8::Skip {
                piece.messages.push(format!("left out: {:?}", record.id()));
                return Ok(());
            }
            row.mended = record.fields().map(|(_, value)| String::from_utf8_lossy(value.as_bytes()).into()).collect();
        }
        (self.add)(&mut piece.made, &row)
    }

    /// Takes the next documents to write from some ordinals of the set, and asks for them together unless a scan will read them.
    /// A record that a later shard replaces is not written.
    fn next_group(&self, left: &mut Range<u64>, is_scan: bool) -> tunstore::Result<Vec<u64>> {
        let mut group = Vec::new();
        while group.is_empty() && !left.is_empty() {
            match self.subset {
                Some(subset) => {
                    group.extend(subset.ordinals_in(left.clone()).take(AT_ONCE));
                    left.start = group.last().map_or(left.end, |last| last + 1);
                }
                None => {
                    group.extend(left.take(AT_ONCE));
                    self.set.drop_replaced(&mut group)?;
                }
            }
        }
        if !is_scan {
            self.set.prefetch_parts(&Part::of_records(&group, self.paths));
        }
        Ok(group)
    }

    /// The chosen paths of a document, or with none all its fields.
    fn read_alone(&self, ordinal: u64) -> tunstore::Result<Record<'_>> {
        let document = self.archive.document(ordinal)?;
        if self.paths.is_empty() {
            return document.record(None);
        } else if !self.nests {
            return document.row(self.paths);
        }
        let names: Vec<&str> = self.paths.iter().map(FieldPath::name).collect();
        document.record_at(Some((&names, self.paths)))
    }

    fn fill_pieces(&self, ordinals: Range<u64>, piece: &mut Piece<T>, emit: &mut Emit<Piece<T>>) -> Result<()> {
        let is_last = self.first + self.archive.len() == self.set.len();
        let in_set = self.first + ordinals.start..self.first + ordinals.end;
        let is_sparse =
            |subset: &Subset| subset.ordinals_in(in_set.clone()).count() as u64 * SPARSE < in_set.end - in_set.start;
        let is_scan = self.paths.is_empty() && !self.subset.is_some_and(is_sparse);
        let mut records = self.archive.reusing_records(ordinals);
        let mut left = in_set.clone();
        let mut waiting = Vec::new().into_iter();
        loop {
            if waiting.len() == 0 {
                waiting = self.next_group(&mut left, is_scan)?.into_iter();
            }
            let Some(ordinal) = waiting.next().map(|ordinal| ordinal - self.first) else { break };
            let mut alone = None;
            records.skip_to(ordinal);
            let record = match is_scan {
                true => records.read_next(),
                false => Some(self.read_alone(ordinal).map(|record| &*alone.insert(record))),
            };
            let Some(record) = record else { break };
            match record {
                Ok(record) => self.add_record(record, piece)?,
                Err(tunstore::Error::Damaged { .. }) if self.salvage => {
                    let message = format!("lost: {}", name_of(self.archive, ordinal));
                    piece.lost += 1;
                    piece.bytes += message.len();
                    piece.messages.push(message);
                }
                Err(error @ tunstore::Error::Damaged { .. }) if is_last => {
                    return Err(error).context("--salvage exports what is intact");
                }
                Err(error) => return Err(error.into()),
            }
            if piece.bytes >= PIECE_BYTES && !emit(std::mem::take(piece)) {
                break;
            }
        }
        Ok(())
    }
}

impl Records<'_> {
    /// `add` gathers consecutive records into values of `T`, on all cores. `write` gets those in order.
    pub(super) fn for_each<T: Default + Send>(
        &mut self,
        add: &Add<T>,
        mut write: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let mut first = 0;
        for archive in self.set.archives() {
            let Self { set, subset, paths, nests, salvage, not_utf8, .. } = *self;
            let shard = Shard { set, subset, archive, paths, nests, first, salvage, not_utf8, add };
            let work = |ordinals, emit: &mut Emit<Piece<T>>| {
                let mut piece = Piece::default();
                piece.failure = shard.fill_pieces(ordinals, &mut piece, emit).err();
                emit(piece);
            };
            archive.in_parallel(self.threads, work, |piece: Piece<T>| {
                self.lost += piece.lost;
                self.were_not_utf8 += piece.were_not_utf8;
                for message in &piece.messages {
                    say(format_args!("{message}"));
                }
                write(piece.made)?;
                piece.failure.map_or(Ok(()), Err)
            })?;
            first += archive.len();
        }
        Ok(())
    }
}

/// The id, then every field or each of the chosen paths.
pub(super) struct Columns<'a> {
    pub names: Vec<&'a str>,
    places: HashMap<&'a str, usize>,
}

impl<'a> Columns<'a> {
    pub(super) fn of(&Records { set, paths, .. }: &Records<'a>) -> Self {
        let mut names = if paths.is_empty() { set.fields() } else { paths.iter().map(FieldPath::name).collect() };
        let places = names.iter().copied().zip(1..).collect();
        names.insert(0, set.archives()[0].id_field());
        Self { names, places }
    }

    pub(super) fn values<'r>(&self, record: &'r Row) -> Vec<Option<Value<'r>>> {
        let mut values = vec![None; self.names.len()];
        values[0] = Some(record.id().into());
        for (name, value) in record.fields() {
            values[self.places[name]] = Some(value);
        }
        values
    }

    /// The record's values with their columns, the id first. Each has its number too, if it is stored as one.
    pub(super) fn present<'r>(&self, record: &'r Row) -> impl Iterator<Item = (usize, Value<'r>, Option<Number>)> {
        let fields = record.fields().zip(record.stored.numbers());
        let fields = fields.map(|((name, value), number)| (self.places[name], value, number));
        [(0, record.id().into(), None)].into_iter().chain(fields)
    }
}
