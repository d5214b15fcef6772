//! Takes the rows of a table whose fields a merge adds, finds the document of each, and sorts them into the documents' order.

use std::io::{self, Write};
use std::path::Path;

use super::added::{Added, Cell, cells_in, push_cell};
use super::selection::Selection;
use crate::error::cure::{ID_FIELD, REPLACE_FIELDS};
use crate::error::{Cause, cause};
use crate::format::MAX_VALUE_BYTES;
use crate::read::lies_in;
use crate::util::strings::Strings;
use crate::util::text::{clipped, count};
use crate::write::ids::collect::Origin;
use crate::write::ids::sorter::{Sorter, push_entry};
use crate::write::intake::names::Names;
use crate::write::output::assembler::failed;
use crate::write::output::destination::Output;
use crate::{ArchiveSet, BuildOptions, Error, OnDuplicate, Result, Value};

/// So many ids are looked up at once, or fewer if their rows are large.
const WAITING_ROWS: usize = 4096;
const WAITING_BYTES: usize = 4 << 20;
const WRITTEN_AT_ONCE: usize = 1 << 20;

pub(crate) struct Table<'a> {
    pub set: &'a ArchiveSet,
    pub options: &'a BuildOptions,
    selection: &'a Selection,
    output: &'a Output,
    pool: &'a rayon::ThreadPool,
    /// The table's own numbering of its fields.
    names: Names,
    /// For each of those, whether the table has shown it; and if so, the last row that had it.
    last_rows: Vec<Option<u64>>,
    /// What each source's positions are called.
    sources: Vec<String>,
    rows: u64,
    waiting: Waiting,
    /// A key is a document, a row and that row's cells. Its numbers are the row's origin.
    sorter: Sorter<2>,
    unmatched: u64,
    first_unmatched: String,
}

/// The rows whose documents are yet to be found.
#[derive(Default)]
struct Waiting {
    ids: Vec<String>,
    cells: Strings,
    origins: Vec<Origin>,
}

/// The rows of one document, as one.
#[derive(Default)]
struct Joined {
    document: u64,
    cells: Vec<u8>,
}

impl<'a> Table<'a> {
    pub(super) fn new(
        set: &'a ArchiveSet,
        options: &'a BuildOptions,
        selection: &'a Selection,
        output: &'a Output,
        pool: &'a rayon::ThreadPool,
        names: Names,
    ) -> Self {
        Self {
            set,
            options,
            selection,
            output,
            pool,
            names,
            last_rows: Vec::new(),
            sources: Vec::new(),
            rows: 0,
            waiting: Waiting::default(),
            sorter: Sorter::new(&output.scratch),
            unmatched: 0,
            first_unmatched: String::new(),
        }
    }

    pub(crate) fn location(&self) -> &Path {
        &self.output.location
    }

    pub(crate) fn scratch_folder(&self) -> &Path {
        &self.output.scratch.0
    }

    pub(crate) fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    pub(crate) fn rows(&self) -> u64 {
        self.rows
    }

    /// Names the positions of the rows that follow, for errors. Returns the number for their [`Origin`].
    pub(crate) fn add_source(&mut self, positions: String) -> u64 {
        self.sources.push(positions);
        self.sources.len() as u64 - 1
    }

    pub(crate) fn nest(&mut self, name: &str, depth: u8) -> Result<(), String> {
        self.names.nest(name, depth)
    }

    fn place(&self, origin: Origin) -> String {
        format!("{} {}", self.sources[origin.source as usize], origin.position)
    }

    /// Refuses a name that an archive has already, unless it is to be replaced; and one that would clash in a nested record.
    fn check_new_name(&self, name: &str, origin: Origin) -> Result<()> {
        let place = self.place(origin);
        for archive in self.set.archives() {
            let location = archive.location();
            for own in archive.fields().iter().map(String::as_str).chain([archive.id_field()]) {
                let holds_own = lies_in(own, name) && archive.keys_of(own).count() > 1;
                if own == name && !self.options.replace_fields {
                    return Err(Error::Options(format!(
                        "{REPLACE_FIELDS} is needed to replace the field {name:?}, which {location} has already ({place}); \
                         or give the table's field another name"
                    )));
                } else if holds_own || (lies_in(name, own) && self.names.depth(name) > 0) {
                    return Err(Error::Options(format!(
                        "{place}: the field {name:?} and the field {own:?} of {location} cannot be in one record, as one would \
                         lie inside the other; give the table's field another name"
                    )));
                }
            }
        }
        Ok(())
    }

    /// After an [`Error::Input`], it can take further rows.
    pub(crate) fn add<'v>(
        &mut self,
        id: &str,
        origin: Origin,
        fields: impl Iterator<Item = (&'v str, Value<'v>)>,
    ) -> Result<()> {
        self.options.progress.check()?;
        let start = self.waiting.cells.bytes.len();
        if let Err(error) = self.push_cells(origin, fields) {
            self.waiting.cells.bytes.truncate(start);
            self.last_rows.iter_mut().flatten().for_each(|row| *row = u64::MAX);
            return Err(error);
        }
        let Waiting { ids, cells, origins } = &mut self.waiting;
        cells.ends.push(cells.bytes.len() as u32);
        ids.push(id.to_owned());
        origins.push(origin);
        self.rows += 1;
        if ids.len() >= WAITING_ROWS || cells.bytes.len() >= WAITING_BYTES { self.match_waiting() } else { Ok(()) }
    }

    fn push_cells<'v>(&mut self, origin: Origin, fields: impl Iterator<Item = (&'v str, Value<'v>)>) -> Result<()> {
        let mut bytes = 0;
        for (name, value) in fields {
            let field = self.names.number(name).map_err(|cause| Error::input(self.place(origin), cause))?;
            self.last_rows.resize(self.last_rows.len().max(field + 1), None);
            let refuse = |cause: String| Error::input(self.place(origin), cause.into());
            bytes += value.as_bytes().len();
            match self.last_rows[field] {
                None => self.check_new_name(name, origin)?,
                Some(row) if row == self.rows => return Err(refuse(format!("the field {name:?} comes twice"))),
                Some(_) => {}
            }
            if bytes > MAX_VALUE_BYTES {
                return Err(refuse("the record is larger than the limit of 1 GiB".to_owned()));
            }
            self.last_rows[field] = Some(self.rows);
            let cell = Cell { field, is_json: matches!(value, Value::Json(_)), value: value.as_bytes() };
            push_cell(&mut self.waiting.cells.bytes, cell);
        }
        Ok(())
    }

    /// For each id, the document that the merge keeps.
    fn find_documents(&self, ids: &[String]) -> Result<Vec<Option<u64>>> {
        let mut documents = vec![None; ids.len()];
        let mut first = 0;
        for archive in self.set.archives() {
            let missing: Vec<usize> = (0..ids.len()).filter(|&place| documents[place].is_none()).collect();
            let found = archive.find_many(&missing.iter().map(|&place| &ids[place]).collect::<Vec<_>>())?;
            for (place, ordinal) in missing.into_iter().zip(found) {
                documents[place] = ordinal.map(|own| first + own).filter(|&document| self.selection.keeps(document));
            }
            first += archive.len();
        }
        Ok(documents)
    }

    fn match_waiting(&mut self) -> Result<()> {
        let Waiting { ids, cells, origins } = std::mem::take(&mut self.waiting);
        let first_row = self.rows - ids.len() as u64;
        let mut key = Vec::new();
        for (place, document) in self.find_documents(&ids)?.into_iter().enumerate() {
            let Some(document) = document else {
                if self.unmatched == 0 {
                    self.first_unmatched = format!("{:?} ({})", clipped(&ids[place], 200), self.place(origins[place]));
                }
                self.unmatched += 1;
                continue;
            };
            key.clear();
            key.extend(document.to_be_bytes());
            key.extend((first_row + place as u64).to_be_bytes());
            key.extend_from_slice(cells.get(place));
            if self.sorter.push(&key, [origins[place].source, origins[place].position]) {
                self.pool.install(|| self.sorter.spill()).map_err(failed(&self.output.path))?;
            }
        }
        Ok(())
    }

    /// Adds a later row to its document's. Two tables may each give some fields, so only a field that comes again is a repeat.
    fn join(&self, joined: &mut Joined, later: &[u8], origin: Origin) -> Result<bool> {
        let has = |cells, field| cells_in(cells).any(|cell| cell.field == field);
        let repeated = cells_in(later).find(|cell| has(&joined.cells, cell.field));
        let (winner, loser) = match (self.options.on_duplicate, &repeated) {
            (OnDuplicate::Error, Some(cell)) => {
                let id = self.set.document(joined.document)?.id()?;
                let cause: Cause = cause!(
                    "an earlier row gave the id {:?} its {:?} too; keep one with {KEEP_FIRST} or {KEEP_LAST}",
                    clipped(&id, 200), self.names.fields[cell.field];
                    KEEP_FIRST, KEEP_LAST
                );
                return Err(Error::input(self.place(origin), cause));
            }
            (OnDuplicate::Last, _) => (later, &joined.cells[..]),
            _ => (&joined.cells[..], later),
        };
        let mut cells = winner.to_vec();
        cells_in(loser).filter(|cell| !has(winner, cell.field)).for_each(|cell| push_cell(&mut cells, cell));
        let is_repeat = repeated.is_some();
        joined.cells = cells;
        Ok(is_repeat)
    }

    /// Notes a document's cells for the merge, and what they do to the size of its text.
    fn keep(&self, joined: &Joined, added: &mut Added, unwritten: &mut Vec<u8>) -> Result<()> {
        let document = self.options.replace_fields.then(|| self.set.document(joined.document)).transpose()?;
        let old_fields = document.map_or(Ok(Vec::new()), |document| document.fields())?;
        for cell in cells_in(&joined.cells) {
            added.new_bytes += cell.value.len() as u64;
            if let Some(old) = old_fields.iter().find(|old| old.name() == self.names.fields[cell.field]) {
                added.replaced_bytes += old.len()?;
            }
        }
        added.documents.set(joined.document);
        push_entry(unwritten, &joined.cells, &[joined.document]);
        if unwritten.len() >= WRITTEN_AT_ONCE {
            added.file.write_all(unwritten).map_err(failed(&self.output.path))?;
            unwritten.clear();
        }
        self.options.progress.check()
    }

    /// Writes the cells of each document, in order.
    fn sort_into(&mut self, added: &mut Added) -> Result<()> {
        let mut sorter = std::mem::replace(&mut self.sorter, Sorter::new(&self.output.scratch));
        let mut unwritten = Vec::new();
        let mut last: Option<Joined> = None;
        let mut visit = |key: &[u8], [source, position]: [u64; 2]| {
            let Some((document, rest)) = key.split_first_chunk() else { return Ok(()) };
            let document = u64::from_be_bytes(*document);
            let cells = &rest[size_of::<u64>()..];
            match &mut last {
                Some(joined) if joined.document == document => {
                    added.repeats += u64::from(self.join(joined, cells, Origin { source, position })?);
                    return Ok(());
                }
                Some(joined) => self.keep(joined, added, &mut unwritten)?,
                None => {}
            }
            let joined = last.get_or_insert_default();
            joined.document = document;
            cells.clone_into(&mut joined.cells);
            Ok::<(), Error>(())
        };
        let sorted = self.pool.install(|| sorter.for_each(|key, origin| visit(key, origin).map_err(io::Error::other)));
        sorted.map_err(failed(&self.output.path))?;
        last.map_or(Ok(()), |joined| self.keep(&joined, added, &mut unwritten))?;
        added.file.write_all(&unwritten).and_then(|()| added.rewind()).map_err(failed(&self.output.path))
    }

    /// Says what either side lacks.
    fn report(&self, added: &mut Added) -> Result<()> {
        added.unmatched_rows = self.unmatched;
        if self.unmatched > 0 {
            let rows = count(self.unmatched, "row");
            added.warnings.push(format!(
                "{rows} of the table left out, as no document has the id; the first is {}",
                self.first_unmatched
            ));
        }
        let is_lacking = |&document: &u64| self.selection.keeps(document) && !added.documents.get(document);
        let mut lacking = (0..self.set.len()).filter(is_lacking);
        if let Some(first) = lacking.next() {
            added.unmatched_documents = 1 + lacking.count() as u64;
            let documents = count(added.unmatched_documents, "document");
            let id = self.set.document(first)?.id()?;
            added.warnings.push(format!(
                "{documents} left unchanged, as no row of the table has the id; the first is {:?}",
                clipped(&id, 200)
            ));
        }
        if added.repeats > 0 {
            added.warnings.push(format!("{} of the table had an id that came before", count(added.repeats, "row")));
        }
        Ok(())
    }

    /// A table that adds nothing is an error.
    pub(super) fn finish(mut self) -> Result<Added> {
        self.match_waiting()?;
        if self.unmatched == self.rows {
            return Err(Error::Options(format!(
                "{ID_FIELD} may be needed: no document has any id of the table, of which the first is {}",
                self.first_unmatched
            )));
        } else if self.last_rows.iter().all(Option::is_none) {
            return Err(Error::Options("the table has no field beside its id".to_owned()));
        }
        let given = (0..).zip(&self.last_rows).filter(|(_, row)| row.is_some()).map(|(field, _)| field).collect();
        let mut added = Added::new(self.names.clone(), given, self.output.scratch.file(WRITTEN_AT_ONCE));
        self.sort_into(&mut added)?;
        self.report(&mut added)?;
        Ok(added)
    }
}
