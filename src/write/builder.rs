//! The [`Builder`]: checks each record, and hands its text and its id on.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::background::Background;
use super::encode::models::Models;
use super::encode::window::WindowWriter;
use super::ids::collect::{IdWriter, Origin};
use super::ids::index::IdIndex;
use super::intake::gather::Intake;
use super::intake::names::Names;
use super::intake::spool::Spool;
use super::output::assembler::{Assembler, failed};
use super::share::Effort;
use super::{BuildOptions, OnDuplicate, Summary};
#[cfg(feature = "ingest")]
use super::{old_archive::OldArchive, output::destination::Scratch};
use crate::error::{Cause, cause};
use crate::format::records::Repeats;
use crate::format::{MAX_ID_BYTES, MAX_VALUE_BYTES};
use crate::util::text::clipped;
use crate::{Archive, Error, Progress, Result, Value};

/// Writes an archive, in bounded memory and on all cores.
///
/// Nothing appears at the path until [`Builder::finish`] succeeds: dropping a builder leaves an old archive as it was.
/// Up to 2 GiB of text waits in a nameless file beside the output, so that the dictionary is trained on all of it. The
/// next 2 GiB may gather there while that is encoded.
/// See the [crate] page for an example.
pub struct Builder {
    /// It trains and encodes.
    pool: Arc<rayon::ThreadPool>,
    /// It works for the calling thread, and sorts the ids. In one pool, a short job and the encoding of a whole window
    /// could come to lie on one thread's stack, and one would wait for the other.
    intake_pool: Arc<rayon::ThreadPool>,
    names: Names,
    intake: Intake,
    writer: Background<(WindowWriter, Assembler)>,
    progress: Progress,
    /// The output, as errors name it.
    path: PathBuf,
    ids: IdWriter,
    on_duplicate: OnDuplicate,
    /// What each source's positions are called, such as `a.jsonl: line`.
    sources: Vec<String>,
    /// The numbers of the current record's fields, and for each field the last record that had it.
    numbers: Vec<usize>,
    last_seen: Vec<u64>,
    offered: u64,
    /// Set when an error has left the output unusable.
    is_broken: bool,
    /// The archive at the output, if the new one must have all its documents.
    #[cfg(feature = "ingest")]
    must_keep: Option<OldArchive>,
    /// Whether any id comes from a record's place in the input.
    #[cfg(feature = "ingest")]
    has_made_up_ids: bool,
    /// As they were given, for the reading of inputs.
    #[cfg(feature = "ingest")]
    options: BuildOptions,
    #[cfg(feature = "ingest")]
    location: PathBuf,
    #[cfg(feature = "ingest")]
    scratch_folder: PathBuf,
}

impl Builder {
    /// Starts an archive. It may replace an archive at `path`, but no other file. `path` may be in a bucket.
    pub fn create(path: impl AsRef<Path>, options: BuildOptions) -> Result<Self> {
        Self::start(path.as_ref(), options, false)
    }

    fn start(path: &Path, options: BuildOptions, trains_only: bool) -> Result<Self> {
        if options.compact || options.drop_damaged {
            return Err(Error::Options("compact and drop_damaged are for a merge".to_owned()));
        }
        if options.replace_fields {
            return Err(Error::Options("replace_fields is for a merge that adds fields".to_owned()));
        }
        if !options.drop_ids.is_empty() {
            return Err(Error::Options("drop_ids is for a merge; leave the records out of a build".to_owned()));
        }
        let mut models = Models::new(&options)?;
        let names =
            Names::new(options.id_field.as_deref().unwrap_or("id"), options.text_field.as_deref().unwrap_or("text"))?;
        let mut assembler = Assembler::create(path, names.clone(), &options)?;
        if let Some(dictionary) = models.dictionary.take() {
            assembler.output.note_input(&dictionary);
        }
        let ids = IdWriter::new(&assembler.output.scratch, &options.progress);
        let repeats = match options.on_duplicate {
            OnDuplicate::Error => Repeats::Settled,
            OnDuplicate::First => Repeats::FirstWins,
            OnDuplicate::Last => Repeats::LastWins,
        };
        let writing = options.progress.branch();
        let pool = Arc::new(options.thread_pool()?);
        let intake_pool = if pool.current_num_threads() > 1 { options.thread_pool()?.into() } else { pool.clone() };
        Ok(Self {
            pool,
            intake_pool: intake_pool.clone(),
            names,
            intake: Intake::new(
                &assembler.output,
                Effort::of(&models.coding, !options.no_sharing),
                trains_only,
                Some(intake_pool),
            ),
            path: assembler.output.path.clone(),
            #[cfg(feature = "ingest")]
            location: assembler.output.location.clone(),
            #[cfg(feature = "ingest")]
            scratch_folder: assembler.output.scratch.0.clone(),
            #[cfg(feature = "ingest")]
            must_keep: None,
            #[cfg(feature = "ingest")]
            has_made_up_ids: false,
            #[cfg(feature = "ingest")]
            options: options.clone(),
            writer: Background::new((WindowWriter { models, progress: writing.clone(), repeats }, assembler), writing),
            progress: options.progress,
            ids,
            on_duplicate: options.on_duplicate,
            sources: vec!["record".to_owned()],
            numbers: Vec::new(),
            last_seen: Vec::new(),
            offered: 0,
            is_broken: false,
        })
    }

    /// Starts a dictionary for [`BuildOptions::dictionary`]: an archive with the models of the records that are added,
    /// and none of the records. Of more than 2 GiB of text, an even sample is kept.
    pub fn create_dictionary(path: impl AsRef<Path>, options: BuildOptions) -> Result<Self> {
        Self::start(path.as_ref(), options, true)
    }

    /// Adds a document that has only a main text.
    pub fn add(&mut self, id: &str, text: impl AsRef<[u8]>) -> Result<()> {
        self.add_fields(id, self.next_origin(), [(None, Value::Bytes(text.as_ref()))].into_iter())
    }

    /// Adds a document with named fields. The one named by [`BuildOptions::text_field`] is its main text.
    pub fn add_record(&mut self, id: &str, fields: &[(&str, Value)]) -> Result<()> {
        self.add_fields(id, self.next_origin(), fields.iter().map(|&(name, value)| (Some(name), value)))
    }

    /// Says that the records come from `archive`. If the output replaces that archive and another writer replaces it
    /// first, [`Builder::finish`] fails with [`Error::Changed`] and leaves the other writer's work in place.
    pub fn note_input(&mut self, archive: &Archive) {
        let (_, assembler) = &mut *self.writer.peek();
        assembler.output.note_input(archive);
    }

    fn next_origin(&self) -> Origin {
        Origin { source: 0, position: self.offered + 1 }
    }

    fn place(&self, origin: Origin) -> String {
        let source = &self.sources[origin.source as usize];
        if origin.position == 0 { source.clone() } else { format!("{source} {}", origin.position) }
    }

    /// A field without a name is the main text.
    pub(crate) fn add_fields<'a>(
        &mut self,
        id: &str,
        origin: Origin,
        fields: impl Iterator<Item = (Option<&'a str>, Value<'a>)> + Clone,
    ) -> Result<()> {
        self.check_usable()?;
        self.offered += 1;
        let known_fields = self.names.fields.len();
        let size = self.admit(id, fields.clone()).map_err(|cause| {
            self.names.truncate(known_fields);
            Error::input(self.place(origin), cause)
        })?;

        self.is_broken = true;
        #[cfg(feature = "ingest")]
        if let Some(old) = &mut self.must_keep {
            old.add(&self.intake_pool, fields.clone()).map_err(failed(&self.path))?;
        }
        for ((_, value), &field) in fields.zip(&self.numbers) {
            self.intake.push_value(field, matches!(value, Value::Json(_)), value.as_bytes());
        }
        self.progress.add(size);
        if self.intake.trains_only {
            self.ids.count_row();
        } else {
            self.intake.push_id(id);
            self.ids.push(&self.intake_pool, id, origin, size).map_err(failed(&self.path))?;
        }
        // While a window is encoded, there is no memory to spare for a second segment.
        if let Some(window) = self.intake.end_row(|| self.pool.current_num_threads() > 1 && !self.writer.is_busy())? {
            self.hand_over(window)?;
        }
        self.is_broken = false;
        Ok(())
    }

    /// Has a full window encoded while the next is filled.
    fn hand_over(&mut self, window: Spool) -> Result<()> {
        if self.intake.trains_only {
            return self.intake_pool.install(|| self.intake.thin(&window));
        }
        self.write_window(window, false)
    }

    fn write_window(&mut self, window: Spool, is_last: bool) -> Result<()> {
        let pool = self.pool.clone();
        let names = self.names.clone();
        self.writer.run(pool.current_num_threads() > 1, move |(text, assembler)| {
            assembler.names = names;
            pool.install(|| text.write(window, is_last, assembler))
        })
    }

    pub(crate) fn check_usable(&self) -> Result<()> {
        if self.is_broken {
            return Err(Error::Options("this builder has failed, and can only be dropped".to_owned()));
        }
        self.progress.check()
    }

    /// Checks a record and numbers its fields, before anything of it is kept. Returns its size.
    fn admit<'a>(
        &mut self,
        id: &str,
        fields: impl Iterator<Item = (Option<&'a str>, Value<'a>)>,
    ) -> Result<usize, Cause> {
        if id.is_empty() {
            return Err("the id is empty".into());
        } else if id.len() > MAX_ID_BYTES {
            return Err(format!("the id has {} bytes; the limit is {MAX_ID_BYTES}", id.len()).into());
        }
        let names = &mut self.names;
        let mut size = 0;
        self.numbers.clear();
        for (name, value) in fields {
            let field = name.map_or(Ok(0), |name| names.number(name))?;
            self.last_seen.resize(self.last_seen.len().max(field + 1), 0);
            if std::mem::replace(&mut self.last_seen[field], self.offered) == self.offered {
                return Err(format!("the field {:?} comes twice", names.fields[field]).into());
            }
            size += value.as_bytes().len();
            if size > MAX_VALUE_BYTES {
                return Err("the record is larger than the limit of 1 GiB".into());
            }
            self.numbers.push(field);
        }
        Ok(size)
    }

    /// Refuses repeated ids if those are an error, and builds the index.
    fn finish_ids(&mut self) -> Result<IdIndex> {
        if let Some((id, origin)) = self.ids.find_duplicates(self.on_duplicate).map_err(failed(&self.path))? {
            return Err(self.repeated(id, origin));
        }
        #[cfg(feature = "ingest")]
        if let Some(old) = &mut self.must_keep {
            old.check_nothing_is_lost(&mut self.ids, self.has_made_up_ids).map_err(failed(&self.path))?;
        }
        self.ids.build_index().map_err(failed(&self.path))
    }

    fn repeated(&self, id: String, origin: Origin) -> Error {
        let place = self.place(origin);
        if self.on_duplicate == OnDuplicate::Error {
            return Error::DuplicateId { id, place };
        }
        let cause = cause!(
            "the id {:?} came before, but one of the two records has no id and was only given that number, so \
             neither may replace the other; {ORDINAL_IDS} numbers all the records",
            clipped(&id, 200);
            ORDINAL_IDS
        );
        Error::input(place, cause)
    }

    /// Encodes what is left, writes the index, syncs the file and gives it its name.
    pub fn finish(mut self) -> Result<Summary> {
        self.check_usable()?;
        let window = self.intake.finish()?;
        let pool = self.intake_pool.clone();
        let has_threads = pool.current_num_threads() > 1;
        // The ids are checked while the text is encoded. Where they fail, dropping the writer stops it.
        let early_index = if has_threads { None } else { Some(pool.install(|| self.finish_ids())?) };
        self.write_window(window, true)?;
        let index = match early_index {
            Some(index) => index,
            None => pool.install(|| self.finish_ids())?,
        };
        let (_, assembler) = self.writer.into_inner()?;
        self.progress.check()?;
        let duplicates = if self.intake.trains_only { 0 } else { self.ids.rows() - index.documents };
        let mut rows = 0..;
        assembler.finish(index, duplicates, || rows.next().is_some_and(|row| !self.ids.dropped.get(row)))
    }
}

#[cfg(feature = "ingest")]
impl Builder {
    /// Names the positions of the records that follow, for errors. Returns the number for their [`Origin`].
    pub(crate) fn add_source(&mut self, positions: String) -> u64 {
        self.sources.push(positions);
        self.sources.len() as u64 - 1
    }

    /// Whether the output is that archive's place.
    #[cfg(feature = "select")]
    pub(crate) fn replaces(&self, archive: &Archive) -> bool {
        self.writer.peek().1.output.replaces(archive)
    }

    /// How many records have been accepted.
    pub(crate) fn accepted(&self) -> u64 {
        self.ids.rows()
    }

    pub(crate) fn location(&self) -> &Path {
        &self.location
    }

    pub(crate) fn options(&self) -> &BuildOptions {
        &self.options
    }

    pub(crate) fn threads(&self) -> std::num::NonZeroUsize {
        self.pool.current_num_threads().try_into().unwrap_or(std::num::NonZeroUsize::MIN)
    }

    pub(crate) fn trains_only(&self) -> bool {
        self.intake.trains_only
    }

    /// Makes [`Builder::finish`] fail if the archive that it replaces has a document that the new one lacks. It is
    /// called before any record is added.
    pub(crate) fn keep_old_documents(&mut self) -> Result<()> {
        let replaces_archive = self.writer.peek().1.output.replaces_archive();
        if replaces_archive {
            let old = Archive::open_with(self.location(), &self.options.opening())?;
            self.note_input(&old);
            self.must_keep = Some(OldArchive::new(old, &Scratch(self.scratch_folder.clone())));
        }
        Ok(())
    }

    /// Says that the last record's id is only its number among all the records, so that it is never taken for a repeat.
    pub(crate) fn note_numbered(&mut self) {
        self.has_made_up_ids = true;
        self.ids.mark_last_as_numbered();
    }

    /// Says that ids are made from the numbers of rows.
    pub(crate) fn note_made_up_ids(&mut self) {
        self.has_made_up_ids = true;
    }

    /// Where there must be room anyway.
    pub(crate) fn scratch_folder(&self) -> &Path {
        &self.scratch_folder
    }

    /// Says how many of a name's dots part the keys of a nested record.
    pub(crate) fn nest(&mut self, name: &str, depth: u8) -> Result<(), String> {
        self.names.nest(name, depth)
    }

    /// Sets the names of the id and the main text, unless a record has fixed them. Returns the main text's.
    pub(crate) fn name_fields(&mut self, id: &str, text: &str) -> Result<&str> {
        if self.accepted() == 0 {
            self.names = Names::new(id, text)?;
        }
        Ok(&self.names.fields[0])
    }
}
