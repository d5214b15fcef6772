//! Builds the id index in bounded memory: finds repeated ids, then writes both directions.

use std::io::{self, BufWriter, Seek, Write};

use tempfile::SpooledTempFile;
use zerocopy::IntoBytes;

use super::OnDuplicate;
use super::output::Scratch;
use super::sorter::{EntryReader, Sorter, push_entry};
use crate::format::RegionWriter;
use crate::format::records::{Extent, IdGroup, IdRun, IdsRecord, StemTail};
use crate::index::ids::entries::{self, PER_GROUP};
use crate::index::ids::run::{Numbered, push_number};
use crate::index::ids::stems;
use crate::{Error, Progress};

/// Fewer consecutive ids are smaller stored one by one.
const SHORTEST_RUN: u64 = 8;
/// More stems get no hash table, as it is built in memory.
const MAX_HASHED_STEMS: usize = if cfg!(test) { 20 } else { 4 << 20 };
const IN_MEMORY: usize = 1 << 20;

/// Where a record came from: a source of the [`IdWriter`], and a position in it.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub source: u64,
    pub position: u64,
}

/// One bit a row.
#[derive(Default)]
pub(super) struct Bitmap(Vec<u64>);

impl Bitmap {
    pub(super) fn set(&mut self, bit: u64) {
        let word = (bit / 64) as usize;
        self.0.resize(self.0.len().max(word + 1), 0);
        self.0[word] |= 1 << (bit % 64);
    }

    pub(super) fn get(&self, bit: u64) -> bool {
        self.0.get((bit / 64) as usize).is_some_and(|word| word >> (bit % 64) & 1 == 1)
    }

    /// A function that counts the bits set below a bit.
    fn ranks(&self) -> impl Fn(u64) -> u64 + '_ {
        let mut totals = vec![0];
        self.0.iter().for_each(|word| totals.push(totals[totals.len() - 1] + u64::from(word.count_ones())));
        move |bit| match self.0.get((bit / 64) as usize) {
            Some(word) => totals[(bit / 64) as usize] + u64::from((word & ((1 << (bit % 64)) - 1)).count_ones()),
            None => totals[self.0.len()],
        }
    }
}

pub(super) struct IdWriter {
    scratch: Scratch,
    progress: Progress,
    /// Each id in the order given, with its origin and its record's size.
    log: SpooledTempFile,
    unlogged: Vec<u8>,
    sorter: Sorter<1>,
    rows: u64,
    /// The rows that lost to a repeated id.
    pub dropped: Bitmap,
}

/// The finished index, waiting to be copied into the archive.
pub(super) struct IdIndex {
    pub documents: u64,
    /// The text of the rows that were kept.
    pub text_bytes: u64,
    /// In the order of [`IdsRecord::extents`]; or the first of the consecutive numbers that need none.
    files: Result<[SpooledTempFile; 6], u64>,
}

impl IdWriter {
    pub(super) fn new(scratch: &Scratch, progress: &Progress) -> Self {
        Self {
            scratch: scratch.clone(),
            progress: progress.clone(),
            log: scratch.file(IN_MEMORY),
            unlogged: Vec::new(),
            sorter: Sorter::new(scratch),
            rows: 0,
            dropped: Bitmap::default(),
        }
    }

    pub(super) fn rows(&self) -> u64 {
        self.rows
    }

    /// For a record whose id is not wanted.
    pub(super) fn count_row(&mut self) {
        self.rows += 1;
    }

    pub(super) fn push(
        &mut self,
        pool: &rayon::ThreadPool,
        id: &str,
        origin: Origin,
        text_bytes: usize,
    ) -> io::Result<()> {
        push_entry(&mut self.unlogged, id.as_bytes(), &[origin.source, origin.position, text_bytes as u64]);
        if self.unlogged.len() >= IN_MEMORY {
            self.log.write_all(&self.unlogged)?;
            self.unlogged.clear();
        }
        self.rows += 1;
        if self.sorter.push(id.as_bytes(), [self.rows - 1]) { pool.install(|| self.sorter.spill()) } else { Ok(()) }
    }

    fn replay(&mut self, mut visit: impl FnMut(u64, &[u8], [u64; 3]) -> io::Result<()>) -> io::Result<()> {
        self.log.seek(io::SeekFrom::End(0))?;
        self.log.write_all(&std::mem::take(&mut self.unlogged))?;
        let (mut reader, mut row) = (EntryReader::new(0..self.log.stream_position()?), 0);
        while let Some((id, numbers)) = reader.next(&mut self.log)? {
            still_wanted(&self.progress)?;
            visit(row, id, numbers)?;
            row += 1;
        }
        Ok(())
    }

    /// Fills `dropped`. If repeats are an error, returns the first id that came again, and where.
    pub(super) fn find_duplicates(&mut self, policy: OnDuplicate) -> io::Result<Option<(String, Origin)>> {
        let (mut previous, mut previous_row, mut first_repeat) = (Vec::new(), 0, u64::MAX);
        self.sorter.for_each(|id, [row]| {
            if id == previous {
                first_repeat = first_repeat.min(row);
                self.dropped.set(if policy == OnDuplicate::Last { previous_row } else { row });
            }
            id.clone_into(&mut previous);
            previous_row = row;
            still_wanted(&self.progress)
        })?;
        let mut found = None;
        if policy == OnDuplicate::Error && first_repeat != u64::MAX {
            self.replay(|row, id, [source, position, _]| {
                if row == first_repeat {
                    found = Some((String::from_utf8_lossy(id).into_owned(), Origin { source, position }));
                }
                Ok(())
            })?;
        }
        Ok(found)
    }

    pub(super) fn build_index(&mut self) -> io::Result<IdIndex> {
        let (mut forward, mut text_bytes) = (Forward::new(&self.scratch), 0);
        let dropped = std::mem::take(&mut self.dropped);
        self.replay(|row, id, [.., size]| {
            if dropped.get(row) {
                return Ok(());
            }
            text_bytes += size;
            forward.push(id)
        })?;
        self.dropped = dropped;
        let documents = forward.written + forward.count;
        if let Some(first) = forward.only_numbers() {
            return Ok(IdIndex { documents, text_bytes, files: Err(first) });
        }
        forward.close_run()?;

        let mut singles = MapFile::new(&self.scratch)?;
        if forward.singles > 0 {
            let dropped_below = self.dropped.ranks();
            self.sorter.for_each(|id, [row]| {
                let ordinal = row - dropped_below(row);
                still_wanted(&self.progress)?;
                if self.dropped.get(row) || forward.in_run.get(ordinal) { Ok(()) } else { singles.insert(id, ordinal) }
            })?;
        }
        let [stems, runs, slots] = index_runs(&mut forward.runs, &self.scratch)?;
        let files =
            [forward.entries.into_inner()?, forward.groups.into_inner()?, singles.finish()?, stems, runs, slots];
        Ok(IdIndex { documents, text_bytes, files: Ok(files) })
    }
}

/// The assembler turns this error back into [`Error::Cancelled`].
fn still_wanted(progress: &Progress) -> io::Result<()> {
    progress.check().map_err(|_| io::Error::other(Error::Cancelled))
}

impl IdIndex {
    pub(super) fn write<W: Write + Seek>(self, out: &mut RegionWriter<W>) -> io::Result<IdsRecord> {
        let mut extents = [Extent::default(); 6];
        let files = match self.files {
            Ok(files) => files,
            Err(first) => return Ok(IdsRecord { first_number: first.into(), ..IdsRecord::default() }),
        };
        for (mut file, extent) in files.into_iter().zip(&mut extents) {
            file.rewind()?;
            io::copy(&mut file, out)?;
            *extent = out.end_region()?;
        }
        let [entries, groups, singles, stems, runs, slots] = extents;
        Ok(IdsRecord { first_number: 0.into(), entries, groups, singles, stems, runs, slots })
    }
}

/// The FST of the stems, their runs, and their hash table.
fn index_runs(sorted: &mut Sorter<4>, scratch: &Scratch) -> io::Result<[SpooledTempFile; 3]> {
    let (mut map, mut runs, mut hashed) =
        (MapFile::new(scratch)?, BufWriter::new(scratch.file(IN_MEMORY)), Some(Vec::new()));
    let mut offset = 0;
    let mut close = |runs: &mut BufWriter<_>, stem: &[u8], count: u64| {
        let tail = offset + count * size_of::<IdRun>() as u64;
        offset = tail + (size_of::<StemTail>() + stem.len()) as u64;
        hashed.take_if(|hashed| hashed.len() == MAX_HASHED_STEMS || tail > u32::MAX.into());
        hashed.iter_mut().for_each(|hashed| hashed.push((stems::hash(stem), tail as u32)));
        runs.write_all(StemTail { runs: count.into(), len: (stem.len() as u16).into() }.as_bytes())?;
        runs.write_all(stem).and_then(|()| map.insert(stem, tail))
    };
    let (mut stem, mut open_runs) = (Vec::new(), 0);
    sorted.for_each(|next_stem, [width, number, ordinal, count]| {
        if open_runs > 0 && next_stem != stem {
            close(&mut runs, &stem, std::mem::take(&mut open_runs))?;
        }
        next_stem.clone_into(&mut stem);
        open_runs += 1;
        let run = IdRun {
            first_number: number.into(),
            first_ordinal: ordinal.into(),
            count: count.into(),
            width: width as u8,
        };
        runs.write_all(run.as_bytes())
    })?;
    if open_runs > 0 {
        close(&mut runs, &stem, open_runs)?;
    }
    let mut slots = scratch.file(IN_MEMORY);
    slots.write_all(stems::hash_table(&hashed.unwrap_or_default()).as_bytes())?;
    Ok([map.finish()?, runs.into_inner()?, slots])
}

/// An FST in a scratch file, which is left empty if there are no keys.
struct MapFile {
    builder: tantivy_fst::MapBuilder<BufWriter<SpooledTempFile>>,
    is_empty: bool,
}

impl MapFile {
    fn new(scratch: &Scratch) -> io::Result<Self> {
        let builder =
            tantivy_fst::MapBuilder::new(BufWriter::new(scratch.file(IN_MEMORY))).map_err(io::Error::other)?;
        Ok(Self { builder, is_empty: true })
    }

    fn insert(&mut self, key: &[u8], value: u64) -> io::Result<()> {
        self.is_empty = false;
        self.builder.insert(key, value).map_err(io::Error::other)
    }

    fn finish(self) -> io::Result<SpooledTempFile> {
        let mut file = self.builder.into_inner().map_err(io::Error::other)?.into_inner()?;
        if self.is_empty {
            file.set_len(0)?;
        }
        Ok(file)
    }
}

/// Finds the runs among ids in the order of their documents, and writes the entries.
struct Forward {
    entries: BufWriter<SpooledTempFile>,
    groups: BufWriter<SpooledTempFile>,
    runs: Sorter<4>,
    in_run: Bitmap,
    singles: u64,
    /// The open run: its first id, and how many it has.
    first: Vec<u8>,
    count: u64,
    /// What the entries written so far cover, number and take, and the id that began the last.
    written: u64,
    entry_count: usize,
    entry_bytes: u64,
    previous: Vec<u8>,
    entry: Vec<u8>,
}

impl Forward {
    fn new(scratch: &Scratch) -> Self {
        Self {
            entries: BufWriter::new(scratch.file(IN_MEMORY)),
            groups: BufWriter::new(scratch.file(IN_MEMORY)),
            runs: Sorter::new(scratch),
            in_run: Bitmap::default(),
            singles: 0,
            first: Vec::new(),
            count: 0,
            written: 0,
            entry_count: 0,
            entry_bytes: 0,
            previous: Vec::new(),
            entry: Vec::new(),
        }
    }

    fn push(&mut self, id: &[u8]) -> io::Result<()> {
        let continues = Numbered::of(&self.first).zip(Numbered::of(id)).is_some_and(|(first, next)| {
            next.number == first.number + self.count && next.stem == first.stem && next.fits(first.width())
        });
        if !continues {
            self.close_run()?;
            id.clone_into(&mut self.first);
        }
        self.count += 1;
        Ok(())
    }

    fn only_numbers(&self) -> Option<u64> {
        match Numbered::of(&self.first) {
            Some(first) => (self.written == 0 && first.stem.is_empty() && first.width() == 1).then_some(first.number),
            None => self.first.is_empty().then_some(0),
        }
    }

    fn close_run(&mut self) -> io::Result<()> {
        let (id, count) = (std::mem::take(&mut self.first), std::mem::take(&mut self.count));
        match Numbered::of(&id) {
            Some(first) if count >= SHORTEST_RUN => {
                (self.written..self.written + count).for_each(|ordinal| self.in_run.set(ordinal));
                if self.runs.push(first.stem, [first.width().into(), first.number, self.written, count]) {
                    self.runs.spill()?;
                }
                self.write_entry(&id, count)?;
            }
            Some(first) if count > 1 => {
                for number in first.number..first.number + count {
                    let mut id = first.stem.to_vec();
                    push_number(&mut id, number, first.width());
                    self.write_entry(&id, 1)?;
                }
            }
            _ if count == 1 => self.write_entry(&id, 1)?,
            _ => {}
        }
        self.first = id;
        Ok(())
    }

    fn write_entry(&mut self, id: &[u8], count: u64) -> io::Result<()> {
        if self.entry_count.is_multiple_of(PER_GROUP) {
            self.groups.write_all(
                IdGroup { first_ordinal: self.written.into(), offset: self.entry_bytes.into() }.as_bytes(),
            )?;
            self.previous.clear();
        }
        self.entry.clear();
        entries::push(&mut self.entry, &self.previous, id, count);
        id.clone_into(&mut self.previous);
        self.written += count;
        self.singles += u64::from(count == 1);
        self.entry_count += 1;
        self.entry_bytes += self.entry.len() as u64;
        self.entries.write_all(&self.entry)
    }
}
