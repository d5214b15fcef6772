//! The archive being written: its names, models and segments, and at the end its directory.

use std::fs::File;
use std::io;
use std::path::Path;

use rustc_hash::FxHashMap;
use zerocopy::IntoBytes;

use super::ids::IdIndex;
use super::output::Output;
use crate::codec::Model;
use crate::format::records::{ColumnRecord, Extent, ModelRecord, Root, SegmentRecord};
use crate::format::{MAX_FIELDS, MAX_ID_BYTES, RegionWriter, varint};
use crate::index::set;
use crate::{Error, Result};

/// What a build or a merge wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The documents in the archive.
    pub documents: u64,
    /// The bytes of all their fields.
    pub text_bytes: u64,
    /// The size of the archive.
    pub file_bytes: u64,
    /// The records left out because their id was repeated.
    pub duplicates: u64,
}

/// The id's name, and the fields' with the main text first.
pub(super) struct Names {
    pub id: String,
    pub fields: Vec<String>,
    numbers: FxHashMap<String, usize>,
}

impl Names {
    pub(super) fn new(id: &str, text: &str) -> Result<Self> {
        let mut names = Self { id: id.to_owned(), fields: Vec::new(), numbers: FxHashMap::default() };
        names.number(text).map_err(Error::Options)?;
        Ok(names)
    }

    /// The field's number, which it gets now if it is new; or why it cannot have one.
    pub(super) fn number(&mut self, name: &str) -> Result<usize, String> {
        if let Some(&number) = self.numbers.get(name) {
            return Ok(number);
        }
        if name == self.id {
            return Err(format!("a field has the id's name, {name:?}; see --id-field"));
        } else if name.len() > MAX_ID_BYTES {
            return Err(format!("a field's name is longer than the limit of {MAX_ID_BYTES} bytes"));
        } else if self.fields.len() == MAX_FIELDS {
            return Err(format!("there are more field names than the limit of {MAX_FIELDS}"));
        }
        self.numbers.insert(name.to_owned(), self.fields.len());
        self.fields.push(name.to_owned());
        Ok(self.fields.len() - 1)
    }

    /// Forgets the names that a refused record brought.
    pub(super) fn truncate(&mut self, count: usize) {
        for name in self.fields.drain(count..) {
            self.numbers.remove(&name);
        }
    }
}

pub(super) struct Assembler {
    pub out: RegionWriter<File>,
    pub names: Names,
    pub output: Output,
    models: Vec<ModelRecord>,
    /// By a hash of all that they hold, so that an equal model is stored once.
    model_numbers: FxHashMap<(u16, u8, u8, u32, u128), u32>,
    /// Each segment's rows and columns.
    segments: Vec<(u32, Extent)>,
}

fn identity(model: &Model) -> (u16, u8, u8, u32, u128) {
    (model.codec.number(), model.bits, model.variant, model.block_size, xxhash_rust::xxh3::xxh3_128(&model.data))
}

/// An adapter for `map_err` that names the output, unless the cause is that the build was cancelled.
pub(super) fn failed(path: &Path) -> impl Fn(io::Error) -> Error + '_ {
    move |error| error.downcast().unwrap_or_else(Error::io(path))
}

impl Assembler {
    pub(super) fn create(path: &Path, names: Names) -> Result<Self> {
        let output = Output::create(path)?;
        let out = output.handle().map(RegionWriter::new).map_err(failed(path))?;
        Ok(Self { out, names, output, models: Vec::new(), model_numbers: FxHashMap::default(), segments: Vec::new() })
    }

    pub(super) fn has_model(&self, model: &Model) -> bool {
        self.model_numbers.contains_key(&identity(model))
    }

    /// The model's number. It is written if it is new.
    pub(super) fn add_model(&mut self, model: &Model, field: usize) -> io::Result<u32> {
        let number = *self.model_numbers.entry(identity(model)).or_insert(self.models.len() as u32);
        if number as usize == self.models.len() {
            self.models.push(ModelRecord {
                codec: model.codec.number().into(),
                bits: model.bits,
                variant: model.variant,
                block_size: model.block_size.into(),
                field: (field as u32).into(),
                data: self.out.region(&model.data)?,
            });
        }
        Ok(number)
    }

    pub(super) fn add_segment(&mut self, rows: u32, mut columns: Vec<ColumnRecord>) -> io::Result<()> {
        columns.sort_by_key(|column| column.field.get());
        self.segments.push((rows, self.out.region(columns.as_bytes())?));
        Ok(())
    }

    /// `is_live` is asked about each row of each segment, in order.
    pub(super) fn finish(mut self, ids: IdIndex, duplicates: u64, is_live: impl FnMut() -> bool) -> Result<Summary> {
        let (documents, text_bytes) = (ids.documents, ids.text_bytes);
        let root = self.write_directory(ids, is_live).map_err(failed(&self.output.path))?;
        let file_bytes = self.out.finish(&root).map_err(failed(&self.output.path))?;
        self.output.commit()?;
        Ok(Summary { documents, text_bytes, file_bytes, duplicates })
    }

    fn write_directory(&mut self, ids: IdIndex, mut is_live: impl FnMut() -> bool) -> io::Result<Root> {
        let (mut segments, mut first_ordinal) = (Vec::new(), 0u64);
        for &(rows, columns) in &self.segments {
            let live: Vec<u32> = (0..rows).filter(|_| is_live()).collect();
            let live_set = set::write(&mut self.out, &live, rows)?;
            segments.push(SegmentRecord {
                first_ordinal: first_ordinal.into(),
                rows: rows.into(),
                live: live_set,
                columns,
            });
            first_ordinal += live.len() as u64;
        }
        let mut names = Vec::new();
        [&self.names.id]
            .into_iter()
            .chain(&self.names.fields)
            .for_each(|name| varint::push_bytes(&mut names, name.as_bytes()));
        Ok(Root {
            documents: ids.documents.into(),
            text_bytes: ids.text_bytes.into(),
            ids: ids.write(&mut self.out)?,
            models: self.out.region(self.models.as_bytes())?,
            segments: self.out.region(segments.as_bytes())?,
            names: self.out.region(&names)?,
        })
    }
}
