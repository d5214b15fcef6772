//! The [`Builder`]: takes records, and turns each window of them into segments.

use std::path::Path;

use super::assembler::{Assembler, Names, failed};
use super::ids::{IdWriter, Origin};
use super::models::{self, Models};
use super::spool::{Spool, Values};
use super::{BuildOptions, OnDuplicate, Summary, column};
use crate::codec::Model;
use crate::format::records::{ColumnRecord, NO_MODEL};
use crate::format::{MAX_ID_BYTES, MAX_VALUE_BYTES};
use crate::{Error, Progress, Result};

/// How much larger than its text a small main column may be before it is stored plainly, so that a tiny archive still
/// has the codec that was asked for.
const MAIN_TEXT_ALLOWANCE: i64 = 2 << 10;

/// What a field holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// Any bytes, text as a rule.
    Bytes(&'a [u8]),
    /// The text of a JSON number, list, object, `true`, `false` or `null`. It is stored as given, unchecked.
    Json(&'a str),
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Bytes(text.as_bytes())
    }
}

impl<'a> Value<'a> {
    /// The bytes, or the JSON text.
    pub fn as_bytes(self) -> &'a [u8] {
        match self {
            Self::Bytes(bytes) => bytes,
            Self::Json(json) => json.as_bytes(),
        }
    }
}

/// Writes an archive, in bounded memory and on all cores.
///
/// Nothing appears at the path until [`Builder::finish`] succeeds: dropping a builder leaves an old archive as it was.
/// Up to 2 GiB of text waits in a nameless file beside the output, so that the dictionary is trained on all of it.
/// See the [crate] page for an example.
pub struct Builder {
    pool: rayon::ThreadPool,
    text: TextWriter,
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
    #[cfg(feature = "ingest")]
    pub(crate) wanted: crate::ingest::Wanted,
}

struct TextWriter {
    assembler: Assembler,
    spool: Spool,
    models: Models,
    progress: Progress,
    /// The models are wanted, and not the documents.
    trains_only: bool,
}

impl Builder {
    /// Starts an archive. It may replace an archive at `path`, but no other file.
    pub fn create(path: impl AsRef<Path>, options: BuildOptions) -> Result<Self> {
        let models = Models::new(&options.coding, options.dictionary.as_deref())?;
        let names =
            Names::new(options.id_field.as_deref().unwrap_or("id"), options.text_field.as_deref().unwrap_or("text"))?;
        let assembler = Assembler::create(path.as_ref(), names)?;
        let (spool, ids) =
            (Spool::new(&assembler.output.scratch), IdWriter::new(&assembler.output.scratch, &options.progress));
        Ok(Self {
            pool: options.thread_pool()?,
            text: TextWriter { assembler, spool, models, progress: options.progress, trains_only: false },
            ids,
            on_duplicate: options.on_duplicate,
            sources: vec!["record".to_owned()],
            numbers: Vec::new(),
            last_seen: Vec::new(),
            offered: 0,
            is_broken: false,
            #[cfg(feature = "ingest")]
            wanted: crate::ingest::Wanted { id: options.id_field, text: options.text_field },
        })
    }

    /// Starts a dictionary for [`BuildOptions::dictionary`]: an archive with the models of the records that are added,
    /// and none of the records. Of more than 2 GiB of text, an even sample is kept.
    pub fn create_dictionary(path: impl AsRef<Path>, options: BuildOptions) -> Result<Self> {
        let mut builder = Self::create(path, options)?;
        builder.text.trains_only = true;
        Ok(builder)
    }

    /// Adds a document that has only a main text.
    pub fn add(&mut self, id: &str, text: impl AsRef<[u8]>) -> Result<()> {
        self.add_fields(id, self.next_origin(), [(None, Value::Bytes(text.as_ref()))].into_iter())
    }

    /// Adds a document with named fields. The one named by [`BuildOptions::text_field`] is its main text.
    pub fn add_record(&mut self, id: &str, fields: &[(&str, Value)]) -> Result<()> {
        self.add_fields(id, self.next_origin(), fields.iter().map(|&(name, value)| (Some(name), value)))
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
        let known_fields = self.text.assembler.names.fields.len();
        let size = self.admit(id, fields.clone()).map_err(|cause| {
            self.text.assembler.names.truncate(known_fields);
            Error::Input { place: self.place(origin), cause }
        })?;

        self.is_broken = true;
        for ((_, value), &field) in fields.zip(&self.numbers) {
            self.text.spool.push_value(field, matches!(value, Value::Json(_)), value.as_bytes());
        }
        self.text.progress.add(size);
        if self.text.trains_only {
            self.ids.count_row();
        } else {
            self.ids.push(&self.pool, id, origin, size).map_err(failed(&self.text.assembler.output.path))?;
        }
        if self.text.spool.end_row().map_err(failed(&self.text.assembler.output.path))? {
            self.pool.install(|| self.text.close_window(false))?;
        }
        self.is_broken = false;
        Ok(())
    }

    pub(crate) fn check_usable(&self) -> Result<()> {
        if self.is_broken {
            return Err(Error::Options("this builder has failed, and can only be dropped".to_owned()));
        }
        self.text.progress.check()
    }

    /// Checks a record and numbers its fields, before anything of it is kept. Returns its size.
    fn admit<'a>(
        &mut self,
        id: &str,
        fields: impl Iterator<Item = (Option<&'a str>, Value<'a>)>,
    ) -> Result<usize, String> {
        if id.is_empty() {
            return Err("the id is empty".to_owned());
        } else if id.len() > MAX_ID_BYTES {
            return Err(format!("the id has {} bytes; the limit is {MAX_ID_BYTES}", id.len()));
        }
        let (names, mut size) = (&mut self.text.assembler.names, 0);
        self.numbers.clear();
        for (name, value) in fields {
            let field = name.map_or(Ok(0), |name| names.number(name))?;
            self.last_seen.resize(self.last_seen.len().max(field + 1), 0);
            if std::mem::replace(&mut self.last_seen[field], self.offered) == self.offered {
                return Err(format!("the field {:?} comes twice", names.fields[field]));
            }
            size += value.as_bytes().len();
            if size > MAX_VALUE_BYTES {
                return Err("the record is larger than the limit of 1 GiB".to_owned());
            }
            self.numbers.push(field);
        }
        Ok(size)
    }

    /// Encodes what is left, writes the index, syncs the file and gives it its name.
    pub fn finish(mut self) -> Result<Summary> {
        self.check_usable()?;
        let path = self.text.assembler.output.path.clone();
        let duplicate = self.pool.install(|| self.ids.find_duplicates(self.on_duplicate)).map_err(failed(&path))?;
        if let Some((id, origin)) = duplicate {
            return Err(Error::DuplicateId { id, place: self.place(origin) });
        }
        let (text, index) = self.pool.join(|| self.text.close_window(true), || self.ids.build_index());
        let index = text.and(index.map_err(failed(&path)))?;
        self.text.progress.check()?;
        let duplicates = if self.text.trains_only { 0 } else { self.ids.rows() - index.documents };
        let mut rows = 0..;
        self.text.assembler.finish(index, duplicates, || rows.next().is_some_and(|row| !self.ids.dropped.get(row)))
    }
}

#[cfg(feature = "ingest")]
impl Builder {
    /// Names the positions of the records that follow, for errors. Returns the number for their [`Origin`].
    pub(crate) fn add_source(&mut self, positions: String) -> u64 {
        self.sources.push(positions);
        self.sources.len() as u64 - 1
    }

    /// How many records have been accepted.
    pub(crate) fn accepted(&self) -> u64 {
        self.ids.rows()
    }

    pub(crate) fn path(&self) -> &Path {
        &self.text.assembler.output.path
    }

    /// Sets the names of the id and the main text, unless a record has fixed them. Returns the main text's.
    pub(crate) fn name_fields(&mut self, id: Option<&str>, text: &str) -> Result<&str> {
        if self.accepted() == 0 {
            self.text.assembler.names = Names::new(id.unwrap_or("id"), text)?;
        }
        Ok(&self.text.assembler.names.fields[0])
    }
}

impl TextWriter {
    fn close_window(&mut self, is_last: bool) -> Result<()> {
        let path = self.assembler.output.path.clone();
        self.spool.close_segment().map_err(failed(&path))?;
        if self.trains_only && !is_last {
            return self.spool.thin(&self.assembler.output.scratch).map_err(failed(&path));
        }
        let mut segments = vec![Vec::new(); self.spool.segments.len()];
        for field in 0..self.spool.columns.len() {
            if self.spool.columns[field].is_empty() {
                continue;
            }
            let model = match self.models.given(field, &self.assembler.names.fields[field]) {
                Some(model) => model,
                None => {
                    let (block_size, is_all) =
                        (self.models.coding.effective_block_size(), is_last && !self.trains_only);
                    let sample = models::sample(&mut self.spool, field, block_size, is_all, &self.progress);
                    self.models.choose(field, &sample.map_err(failed(&path))?)?
                }
            };
            if self.trains_only {
                self.assembler.add_model(&model, field).map_err(failed(&path))?;
            } else {
                self.encode_field(field, &model, &mut segments)?;
            }
        }
        let window = std::mem::replace(&mut self.spool, Spool::new(&self.assembler.output.scratch));
        for (rows, columns) in window.segments.into_iter().zip(segments).filter(|_| !self.trains_only) {
            self.assembler.add_segment(rows, columns).map_err(failed(&path))?;
        }
        Ok(())
    }

    fn encode_field(&mut self, field: usize, model: &Model, segments: &mut [Vec<ColumnRecord>]) -> Result<()> {
        let path = self.assembler.output.path.clone();
        let (encoder, columns, mut values) =
            (models::encoder(model)?, self.spool.columns[field].clone(), Values::default());
        let total = columns.iter().map(|column| column.text_bytes).sum::<usize>().max(1);
        // A given dictionary is shared with other archives, so it is not charged to this one.
        let is_free =
            self.assembler.has_model(model) || self.models.given(field, &self.assembler.names.fields[field]).is_some();
        let model_bytes = if is_free { 0 } else { model.data.len() };
        for spooled in columns {
            self.progress.check()?;
            self.spool.load(spooled, &mut values).map_err(failed(&path))?;
            let share = (model_bytes as f64 * spooled.text_bytes as f64 / total as f64).ceil() as i64;
            let handicap = share - if field == 0 { MAIN_TEXT_ALLOWANCE } else { 0 };
            for encoded in column::encode(&values, &encoder, model.block_size as usize, handicap) {
                let number = if encoded.uses_model {
                    self.assembler.add_model(model, field).map_err(failed(&path))?
                } else {
                    NO_MODEL
                };
                let record = encoded
                    .write(&mut self.assembler.out, self.spool.segments[spooled.segment])
                    .map_err(failed(&path))?;
                let (field, model, is_json) = ((field as u32).into(), number.into(), spooled.is_json.into());
                segments[spooled.segment].push(ColumnRecord { field, model, is_json, ..record });
            }
            self.progress.encode(spooled.text_bytes);
        }
        Ok(())
    }
}
