//! The archive as a whole: where its bytes go, and whether they are all sound.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::Archive;
use crate::format::Region;
use crate::format::records::{ColumnRecord, Extent, Header};
use crate::{Codec, Error, Result};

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
}

/// Byte counts that add up to the size of the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sections {
    /// The coded text.
    pub codes: u64,
    /// Dictionaries and code tables.
    pub model: u64,
    /// Offsets, checkpoints and every checksum.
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

/// What [`Archive::verify`] found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// The different faults, up to a thousand. The archive is sound if there are none.
    pub problems: Vec<Error>,
    /// The ordinals of the documents that cannot be read whole, or found by their id.
    pub affected: Vec<Range<u64>>,
}

#[derive(Clone, Copy)]
enum Section {
    Codes,
    Model,
    Index,
    Ids,
    Other,
}

impl Archive {
    /// Counts and sizes. It reads the directory, and none of the text.
    pub fn info(&self) -> Result<Info> {
        let (mut sizes, file_bytes) = ([0u64; 5], self.storage().bytes.len() as u64);
        self.for_each_region(|extent, section, _| {
            for (section, bytes) in [(section, extent.len.get()), (Section::Index, extent.checksum_bytes())] {
                sizes[section as usize] = sizes[section as usize].saturating_add(bytes);
            }
        })?;
        let [codes, model, index, ids, _] = sizes;
        let other = sizes[..4].iter().try_fold(file_bytes, |rest, size| rest.checked_sub(*size));
        let other = other.ok_or_else(|| self.storage().damaged("its regions overlap"))?;
        let mut models = Vec::new();
        for record in self.model_records()? {
            let (field, codec) = self.describe(record)?;
            let bits = (record.bits > 0).then_some(record.bits);
            models.push(ModelInfo { field: self.fields()[field].clone(), codec, bits, bytes: record.data.len.get() });
        }
        Ok(Info {
            format_version: self.header().version.get(),
            documents: self.len(),
            text_bytes: self.text_bytes(),
            file_bytes,
            sections: Sections { codes, model, index, ids, other },
            segments: self.segment_records()?.len() as u64,
            models,
        })
    }

    /// Checks every byte of the file, decodes every document, and looks up every id.
    pub fn verify(&self) -> Verification {
        let (mut found, mut seen) = (Verification::default(), FxHashSet::default());
        let mut note = |problem: Error| {
            if found.problems.len() < 1000 && seen.insert(problem.to_string()) {
                found.problems.push(problem);
            }
        };
        let walked = self.for_each_region(|extent, _, what| match Region::new(self.storage(), extent, what) {
            Ok(region) => region.bad_pages().for_each(&mut note),
            Err(problem) => note(problem),
        });
        walked.unwrap_or_else(&mut note);
        for (ordinal, record) in (0..).zip(self.records(..)) {
            let problem = match record.and_then(|record| self.find(record.id())) {
                Ok(found) if found == Some(ordinal) => continue,
                Ok(_) => self.storage().damaged("ids: one does not lead back to its document"),
                Err(problem) => problem,
            };
            note(problem);
            match found.affected.last_mut() {
                Some(range) if range.end == ordinal => range.end += 1,
                _ => found.affected.push(ordinal..ordinal + 1),
            }
        }
        // The padding between regions lies under this alone.
        if found.problems.is_empty()
            && xxhash_rust::xxh3::xxh3_128(&self.storage().bytes[Header::BYTES..]) != self.fingerprint()
        {
            found.problems.push(self.storage().damaged("its content does not match its fingerprint"));
        }
        found
    }

    fn for_each_region(&self, mut visit: impl FnMut(Extent, Section, &'static str)) -> Result<()> {
        let root = self.root();
        for (extent, what) in
            [(self.header().root, "root"), (root.names, "names"), (root.models, "models"), (root.segments, "segments")]
        {
            visit(extent, Section::Other, what);
        }
        root.ids.extents().into_iter().for_each(|extent| visit(extent, Section::Ids, "ids"));
        self.model_records()?.iter().for_each(|model| visit(model.data, Section::Model, "model"));
        for segment in self.segment_records()? {
            visit(segment.live.list, Section::Index, "row set");
            visit(segment.columns, Section::Other, "columns");
            for column in Region::new(self.storage(), segment.columns, "columns")?.records::<ColumnRecord>()? {
                let [index @ .., codes] = column.extents();
                let names = ["row set", "row set", "offsets", "checkpoints"];
                index.into_iter().zip(names).for_each(|(extent, what)| visit(extent, Section::Index, what));
                visit(codes, Section::Codes, "codes");
            }
        }
        Ok(())
    }
}
