//! Where an archive's bytes go.

use rustc_hash::FxHashSet;

use crate::format::Role;
use crate::format::records::{ColumnRecord, Extent, MapKind};
use crate::index::array;
use crate::index::set::Set;
use crate::read::archive::Archive;
use crate::read::column::codec_of;
use crate::{ArchiveSet, Codec, Result};

/// Facts about an archive. See [`Archive::info`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Info {
    /// The version of the file format.
    pub format_version: u32,
    /// The number of documents.
    pub documents: u64,
    /// The bytes of all their fields, without the ids.
    pub text_bytes: u64,
    /// The size of the file.
    pub file_bytes: u64,
    /// Where those bytes go.
    pub sections: Sections,
    /// The number of segments.
    pub segments: u64,
    /// The models. Text that did not compress has none.
    pub models: Vec<ModelInfo>,
    /// What each field takes, in the order of [`Archive::fields`].
    pub fields: Vec<FieldInfo>,
}

/// What one field takes in the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FieldInfo {
    /// Its name.
    pub name: String,
    /// The size of its codes, its models and its indexes, without their checksums.
    pub file_bytes: u64,
    /// The bytes of its text that are not stored again, because an earlier document has them too.
    pub shared_bytes: u64,
    /// How many of those bytes the pool of repeated text saved.
    pub pool_saved_bytes: u64,
    /// How many of its values are stored as numbers, booleans, hashes or patterns, and not as text.
    pub typed_values: u64,
}

impl FieldInfo {
    fn add_column(&mut self, column: &ColumnRecord, values: u32) {
        for role in Role::ALL {
            // Of a region that is shared, only its own part counts.
            let bytes = match role {
                Role::Map => array::own_bytes(&column.map.entries, values as usize),
                Role::Codes => column.code_bytes(),
                _ => column.extent(role).len.get(),
            };
            self.file_bytes = self.file_bytes.saturating_add(bytes);
        }
        self.shared_bytes = self.shared_bytes.saturating_add(column.shared_bytes());
        self.pool_saved_bytes = self.pool_saved_bytes.saturating_add(column.pool.shared_bytes.get());
        if !matches!(column.map.known_kind(), None | Some(MapKind::Repeats | MapKind::Spans)) {
            self.typed_values += u64::from(values);
        }
    }
}

/// Byte counts that add up to the size of the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sections {
    /// The coded text.
    pub codes: u64,
    /// Dictionaries and code tables.
    pub model: u64,
    /// Offsets, maps with the numbers in them, references, checkpoints and every checksum.
    pub index: u64,
    /// The ids, in both directions.
    pub ids: u64,
    /// The header, the directory and padding.
    pub other: u64,
}

/// One model of an archive.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelInfo {
    /// The field that it was trained on.
    pub field: String,
    /// Its codec.
    pub codec: Codec,
    /// The width of its codewords, if they have one.
    pub bits: Option<u8>,
    /// Its size.
    pub bytes: u64,
}

#[derive(Clone, Copy)]
pub(super) enum Section {
    Codes,
    Model,
    Index,
    Ids,
}

impl ArchiveSet {
    /// The [`Archive::info`] of each archive.
    pub fn info(&self) -> Result<Vec<Info>> {
        self.archives().iter().map(Archive::info).collect()
    }
}

impl Archive {
    /// Counts and sizes. It reads the directory, and none of the text.
    pub fn info(&self) -> Result<Info> {
        let directory = self.directory();
        let storage = self.storage();
        let mut sizes = [0u64; 4];
        self.for_each_region(|extent, section, _| {
            for (section, bytes) in [(section, extent.len.get()), (Section::Index, extent.checksum_bytes())] {
                sizes[section as usize] = sizes[section as usize].saturating_add(bytes);
            }
            Ok(())
        })?;
        let [codes, model, index, ids] = sizes;
        let other = sizes.iter().try_fold(storage.len(), |rest, size| rest.checked_sub(*size));
        let other = other.ok_or_else(|| storage.damaged("its regions overlap"))?;
        let contents = &directory.layout.contents;
        let mut models = Vec::new();
        for record in &contents.models {
            let field = self.fields()[directory.field_of(record)?].clone();
            let codec = codec_of(storage, record)?;
            let bits = (record.bits > 0).then_some(record.bits);
            models.push(ModelInfo { field, codec, bits, bytes: record.data.len.get() });
        }
        Ok(Info {
            format_version: directory.layout.header.version.get(),
            documents: self.len(),
            text_bytes: contents.text_bytes,
            file_bytes: storage.len(),
            sections: Sections { codes, model, index, ids, other },
            segments: contents.segments.len() as u64,
            models,
            fields: self.field_infos()?,
        })
    }

    fn field_infos(&self) -> Result<Vec<FieldInfo>> {
        let directory = self.directory();
        let named = |name: &String| FieldInfo { name: name.clone(), ..FieldInfo::default() };
        let mut fields: Vec<FieldInfo> = self.fields().iter().map(named).collect();
        for model in &directory.layout.contents.models {
            let field = &mut fields[directory.field_of(model)?];
            field.file_bytes = field.file_bytes.saturating_add(model.data.len.get());
        }
        for (number, segment) in directory.layout.contents.segments.iter().enumerate() {
            for column in directory.layout.columns(number)?.iter() {
                let field = fields.get_mut(column.field.get() as usize);
                let field = field.ok_or_else(|| self.storage().damaged("columns: one names no field"))?;
                field.add_column(column, Set::new(self.storage(), column.rows, segment.rows.get())?.len());
            }
        }
        Ok(fields)
    }

    /// Every region of the file but those of the directory.
    pub(super) fn for_each_region(
        &self,
        mut visit: impl FnMut(Extent, Section, &'static str) -> Result<()>,
    ) -> Result<()> {
        let layout = &self.directory().layout;
        layout.contents.models.iter().try_for_each(|model| visit(model.data, Section::Model, "model"))?;
        layout.prefetch_columns(0..layout.contents.segments.len());
        for number in 0..layout.contents.segments.len() {
            self.for_each_region_of(number, &mut visit)?;
        }
        let by_ordinal = layout.id_parts().into_iter().flat_map(|part| [part.ids.groups, part.ids.entries]);
        let index = layout.contents.index.extents().into_iter().filter(|_| !layout.is_salvaged());
        let mut ids = by_ordinal.chain(index).chain(layout.singles_fst());
        ids.try_for_each(|extent| visit(extent, Section::Ids, "ids"))
    }

    /// The regions of one segment, without its ids and its models.
    pub(super) fn for_each_region_of(
        &self,
        segment: usize,
        mut visit: impl FnMut(Extent, Section, &'static str) -> Result<()>,
    ) -> Result<()> {
        let layout = &self.directory().layout;
        if !layout.is_salvaged() {
            visit(layout.contents.segments[segment].live.list, Section::Index, "row set")?;
        }
        let mut shared_offsets = FxHashSet::default();
        for column in layout.columns(segment)?.iter() {
            for role in Role::ALL {
                let extent = column.extent(role);
                if !column.shares(role) || shared_offsets.insert(extent.offset.get()) {
                    let section = match role {
                        Role::Codes | Role::PoolCodes => Section::Codes,
                        Role::PoolDictionary => Section::Model,
                        _ => Section::Index,
                    };
                    visit(extent, section, role.name())?;
                }
            }
        }
        Ok(())
    }
}
