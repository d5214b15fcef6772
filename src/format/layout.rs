//! What opening reads, in the same terms for every version.

use std::borrow::Cow;

use super::contents::Contents;
use super::limits::MAX_ROWS;
use super::plan::Plan;
use super::records::{ColumnRecord, Extent, Header, IdsRecord, SetRecord, VERSION};
use super::region::Region;
use super::{header, v1};
use crate::Result;
use crate::storage::Storage;

/// Where everything in an archive lies.
pub(crate) struct Layout {
    pub storage: Storage,
    /// Where the live rows and the id index lie: the same, unless they were made anew for a damaged file.
    pub index_storage: Storage,
    pub header: Header,
    pub contents: Contents,
    /// Where each segment's column records begin among those of the contents, and where the last ends.
    column_starts: Vec<usize>,
    v1: Option<v1::Extras>,
}

/// The ids of consecutive documents.
#[derive(Clone, Copy)]
pub(crate) struct IdPart {
    pub first_ordinal: u64,
    pub rows: u64,
    /// The rows that are documents.
    pub live: SetRecord,
    pub ids: IdsRecord,
}

fn read_directory(storage: &Storage, header: &Header) -> Result<Contents> {
    Contents::read(&Region::new(storage, header.directory(), "directory")?)
}

impl Layout {
    /// Starts to fetch the end of the file from its directory on, which is what [`Layout::read`] waits for.
    pub(crate) fn prefetch(storage: &Storage) {
        if let Ok(header) = header::read(storage) {
            storage.prefetch(std::slice::from_ref(&(header.directory_offset.get()..storage.len())));
        }
    }

    pub(crate) fn read(storage: Storage) -> Result<Self> {
        let header = header::read(&storage)?;
        let (contents, v1) = if header.version == 1 {
            v1::read(&storage, &header).map(|(contents, extras)| (contents, Some(extras)))?
        } else {
            storage.rely_on_checks();
            (read_directory(&storage, &header).map_err(header::mark_salvageable)?, None)
        };
        Self::new(storage.clone(), storage, header, contents, v1)
    }

    /// For segments that were found by their trailers.
    pub(crate) fn salvaged(storage: Storage, index_storage: Storage, contents: Contents) -> Result<Self> {
        Self::new(storage, index_storage, Header { version: VERSION.into(), ..Header::default() }, contents, None)
    }

    pub(crate) fn is_salvaged(&self) -> bool {
        self.header.file_bytes == 0
    }

    fn new(
        storage: Storage,
        index_storage: Storage,
        header: Header,
        contents: Contents,
        v1: Option<v1::Extras>,
    ) -> Result<Self> {
        if contents.documents > contents.segments.len() as u64 * u64::from(MAX_ROWS) {
            return Err(storage.damaged("it counts more documents than its segments can hold"));
        }
        let mut column_starts = vec![0];
        for segment in &contents.segments {
            column_starts.push(column_starts[column_starts.len() - 1] + segment.columns.get() as usize);
        }
        Ok(Self { storage, index_storage, header, contents, column_starts, v1 })
    }

    /// The column records of a segment, in the order of their fields.
    pub(crate) fn columns(&self, segment: usize) -> Result<Cow<'_, [ColumnRecord]>> {
        match &self.v1 {
            Some(v1) => v1::columns(&Region::new(&self.storage, v1.columns[segment], "columns")?).map(Cow::Owned),
            None => Ok(self.contents.columns[self.column_starts[segment]..self.column_starts[segment + 1]].into()),
        }
    }

    /// Starts to fetch what [`Layout::columns`] will read for these segments.
    pub(crate) fn prefetch_columns(&self, segments: impl Iterator<Item = usize>) {
        let Some(v1) = &self.v1 else { return };
        let region = |segment: usize| Region::new(&self.storage, *v1.columns.get(segment)?, "columns").ok();
        let regions: Vec<_> = segments.filter_map(region).collect();
        let mut plan = Plan::new(false);
        regions.iter().for_each(|region| plan.prefetch(region, 0..region.len()));
        plan.submit();
    }

    pub(crate) fn id_parts(&self) -> Vec<IdPart> {
        if let Some(v1) = &self.v1 {
            return vec![IdPart {
                first_ordinal: 0,
                rows: self.contents.documents,
                live: SetRecord::full(),
                ids: v1.ids,
            }];
        }
        let parts = self.contents.segments.iter().map(|segment| IdPart {
            first_ordinal: segment.first_ordinal.get(),
            rows: segment.rows.get().into(),
            live: segment.live,
            ids: segment.ids,
        });
        parts.collect()
    }

    /// An FST from each id outside the runs to its ordinal, where the archive has that and no hash table.
    pub(crate) fn singles_fst(&self) -> Option<Extent> {
        self.v1.as_ref().map(|v1| v1.singles).filter(|extent| !extent.is_empty())
    }
}
