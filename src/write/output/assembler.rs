//! The archive being written: its names, models and segments, and at the end its directory.

use std::fs::File;
use std::io;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::destination::Output;
use crate::codec::Model;
use crate::format::records::{
    BlockRecord, ColumnRecord, Extent, ModelRecord, NO_MODEL, Repeats, SegmentRecord, SetRecord,
};
use crate::format::{Contents, RegionWriter, Role};
use crate::index::ids::entries;
use crate::index::{checkpoints, sequence, set};
use crate::write::ids::index::IdIndex;
use crate::write::intake::names::Names;
use crate::write::options::BuildOptions;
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
    /// The documents left out for [`BuildOptions::drop_ids`] or [`BuildOptions::drop_damaged`].
    pub dropped: u64,
    /// How many different ids among those no input had.
    pub not_found: u64,
    /// Where a merge adds fields: the rows of the table that could not be read, and were skipped.
    pub skipped_rows: u64,
    /// Where a merge adds fields: the rows of the table whose id no document has.
    pub unmatched_rows: u64,
    /// Where a merge adds fields: the documents whose id no row of the table has.
    pub unmatched_documents: u64,
    /// What the user should hear of, such as an owner that the file could not keep.
    pub warnings: Vec<String>,
}

pub(crate) struct Assembler {
    out: RegionWriter<File>,
    pub names: Names,
    pub output: Output,
    models: Vec<ModelRecord>,
    /// By a hash of all that they hold, so that an equal model is stored once.
    model_numbers: FxHashMap<(u16, u8, u8, u32, u128), u32>,
    segments: Vec<SegmentRecord>,
    columns: Vec<ColumnRecord>,
    rows: u64,
}

fn identity(model: &Model) -> (u16, u8, u8, u32, u128) {
    (model.codec.number(), model.bits, model.variant, model.block_size, xxhash_rust::xxh3::xxh3_128(&model.data))
}

/// An adapter for `map_err` that names the output, unless the cause is that the build was cancelled.
pub(crate) fn failed(path: &Path) -> impl Fn(io::Error) -> Error + '_ {
    move |error| error.downcast().unwrap_or_else(Error::io(path))
}

impl Assembler {
    pub(crate) fn create(path: &Path, names: Names, options: &BuildOptions) -> Result<Self> {
        let output = Output::create(path, &options.opening())?;
        let out = output.handle().map(RegionWriter::new).map_err(failed(path))?;
        Ok(Self {
            out,
            names,
            output,
            models: Vec::new(),
            model_numbers: Default::default(),
            segments: Vec::new(),
            columns: Vec::new(),
            rows: 0,
        })
    }

    /// The rows of all the segments so far.
    pub(crate) fn rows(&self) -> u64 {
        self.rows
    }

    pub(crate) fn has_model(&self, model: &Model) -> bool {
        self.model_numbers.contains_key(&identity(model))
    }

    /// The model's number. It is written if it is new.
    pub(crate) fn add_model(&mut self, model: &Model, field: usize) -> io::Result<u32> {
        let number = *self.model_numbers.entry(identity(model)).or_insert(self.models.len() as u32);
        if number as usize == self.models.len() {
            self.models.push(ModelRecord {
                codec: model.codec.number().into(),
                bits: model.bits,
                variant: model.variant,
                block_size: model.block_size.into(),
                field: (field as u32).into(),
                data: self.out.region(&model.data, 1)?,
            });
        }
        Ok(number)
    }

    /// Writes a region that is a column's alone, and puts its extent in the record. The model must have been added.
    pub(crate) fn add_column_region(&mut self, record: &mut ColumnRecord, role: Role, bytes: &[u8]) -> io::Result<()> {
        let model = self.models.get(record.model.get() as usize);
        let has_blocks = model.is_some_and(|model| model.block_size != 0);
        // The fewest bytes that hold whole codewords.
        let whole_codewords = |bits: u8| usize::from(bits >> bits.trailing_zeros().min(3));
        let unit = match (role, model) {
            (Role::Rows | Role::NotUtf8 | Role::Offsets | Role::ListEnds, _) => sequence::LINE_BYTES,
            (Role::PoolCheckpoints, _) if record.pool.stride == 0 => size_of::<BlockRecord>(),
            (Role::Checkpoints, _) if has_blocks => size_of::<BlockRecord>(),
            (Role::Checkpoints | Role::PoolCheckpoints, _) => checkpoints::LINE_BYTES,
            (Role::Codes, Some(model)) if !has_blocks => whole_codewords(model.bits),
            (Role::PoolCodes, _) => whole_codewords(record.pool.bits),
            (Role::Codes | Role::Map | Role::Lists | Role::PoolDictionary, _) => 1,
        };
        *record.extent_mut(role) = self.out.region(bytes, unit.clamp(1, 64))?;
        Ok(())
    }

    /// Writes a region of a map, or one that several columns share.
    pub(crate) fn add_region(&mut self, bytes: &[u8]) -> io::Result<Extent> {
        self.out.region(bytes, 1)
    }

    /// Ends a segment whose columns have just been added.
    pub(crate) fn add_segment(
        &mut self,
        rows: u32,
        repeats: Repeats,
        ids: &entries::Encoded,
        mut columns: Vec<ColumnRecord>,
    ) -> io::Result<()> {
        columns.sort_by_key(|column| column.field.get());
        let record = SegmentRecord {
            first_ordinal: 0.into(),
            rows: rows.into(),
            columns: (columns.len() as u32).into(),
            repeats: repeats as u8,
            live: SetRecord::full(),
            ids: ids.write(&mut self.out)?,
        };
        self.segments.push(record);
        self.rows += u64::from(rows);
        self.columns.extend(&columns);

        // Its own directory lists only the models that it uses.
        let mut models = Vec::new();
        let mut numbers = FxHashMap::default();
        for column in columns.iter_mut().filter(|column| column.model != NO_MODEL) {
            let number = *numbers.entry(column.model.get()).or_insert_with(|| {
                models.push(self.models[column.model.get() as usize]);
                models.len() as u32 - 1
            });
            column.model = number.into();
        }
        let documents = rows.into();
        let names = self.names.listed();
        let segments = vec![record];
        self.out.end_segment(&Contents { documents, names, models, segments, columns, ..Contents::default() })
    }

    /// `is_live` is asked about each row of each segment, in order.
    pub(crate) fn finish(mut self, ids: IdIndex, duplicates: u64, is_live: impl FnMut() -> bool) -> Result<Summary> {
        let documents = ids.documents;
        let text_bytes = ids.text_bytes;
        let contents = self.write_index(ids, is_live).map_err(failed(&self.output.path))?;
        let file_bytes = self.out.finish(&contents).map_err(failed(&self.output.path))?;
        Ok(Summary {
            documents,
            text_bytes,
            file_bytes,
            duplicates,
            dropped: 0,
            not_found: 0,
            skipped_rows: 0,
            unmatched_rows: 0,
            unmatched_documents: 0,
            warnings: self.output.commit()?,
        })
    }

    /// Writes what is known only at the end, and returns the directory.
    fn write_index(&mut self, ids: IdIndex, is_live: impl FnMut() -> bool) -> io::Result<Contents> {
        write_live_rows(&mut self.out, &mut self.segments, is_live)?;
        Ok(Contents {
            documents: ids.documents,
            text_bytes: ids.text_bytes,
            names: self.names.listed(),
            models: std::mem::take(&mut self.models),
            segments: std::mem::take(&mut self.segments),
            columns: std::mem::take(&mut self.columns),
            index: ids.write(&mut self.out)?,
        })
    }
}

/// Gives each segment its live rows and its first ordinal. `is_live` is asked about each row of each, in order.
pub(crate) fn write_live_rows<W: io::Write + io::Seek>(
    out: &mut RegionWriter<W>,
    segments: &mut [SegmentRecord],
    mut is_live: impl FnMut() -> bool,
) -> io::Result<()> {
    let mut first_ordinal = 0u64;
    for segment in segments {
        let live: Vec<u32> = (0..segment.rows.get()).filter(|_| is_live()).collect();
        let (record, list) = set::encode(&live, segment.rows.get());
        segment.live = SetRecord { list: out.region(&list, sequence::LINE_BYTES)?, ..record };
        segment.first_ordinal = first_ordinal.into();
        first_ordinal += live.len() as u64;
    }
    Ok(())
}
