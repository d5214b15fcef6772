//! Batches from a set of archives.

use super::batch::Batch;
use super::set::{ArchiveSet, FEW_ARCHIVES};
use crate::Result;
use crate::field::FieldPath;
use crate::format::Plan;

impl ArchiveSet {
    /// As [`Archive::read_batch`](crate::Archive::read_batch). The waits for all the archives overlap.
    pub fn read_batch(&self, ordinals: &[u64], batch: &mut Batch) -> Result<()> {
        self.fill(None, ordinals, batch)
    }

    /// As [`Archive::read_field_batch`](crate::Archive::read_field_batch).
    pub fn read_field_batch(&self, field: &str, ordinals: &[u64], batch: &mut Batch) -> Result<()> {
        self.fill(Some(&FieldPath::parse(field)), ordinals, batch)
    }

    /// Fills `batch` with an [answer](Batch::answer) for each item that [`ArchiveSet::find_many`] gave. With no path, it
    /// reads the main text. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn read_answers(&self, found: &[Option<u64>], path: Option<&FieldPath>, batch: &mut Batch) -> Result<()> {
        let ordinals: Vec<u64> = found.iter().flatten().copied().collect();
        self.fill(path, &ordinals, batch)?;
        if ordinals.len() < found.len() {
            batch.spread(found);
        }
        Ok(())
    }

    fn fill(&self, path: Option<&FieldPath>, ordinals: &[u64], batch: &mut Batch) -> Result<()> {
        if let [only] = &self.archives[..] {
            return only.fill(path, ordinals, batch);
        }
        let is_resident = self.plan(ordinals).is_resident();
        if let Some(path) = path.filter(|path| self.leads_inside(path)) {
            return batch.fill_by_path(ordinals, is_resident, path, |ordinal| self.document(ordinal));
        }
        batch.fill(ordinals, is_resident, path.is_none(), |ordinal| {
            let (archive, ordinal) = self.locate(ordinal)?;
            archive.slot(archive.first_field(path), ordinal)
        })
    }

    /// Fills `batch` with the id of each ordinal.
    pub fn read_id_batch(&self, ordinals: &[u64], batch: &mut Batch) -> Result<()> {
        batch.fill_ids(ordinals, self.plan(ordinals), |ordinal| {
            let (archive, ordinal) = self.locate(ordinal)?;
            Ok((&archive.directory().ids()?.by_ordinal, ordinal))
        })
    }

    pub(super) fn plan(&self, ordinals: &[u64]) -> Plan<'_> {
        if self.archives.len() <= FEW_ARCHIVES && self.is_resident() {
            return Plan::new(true);
        }
        let mut places: Vec<_> = ordinals.iter().filter_map(|&ordinal| self.locate(ordinal).ok()).collect();
        places.retain(|(archive, _)| !archive.storage().is_resident());
        places.sort_unstable_by_key(|(archive, _)| archive.storage().identity());
        for own in places.chunk_by(|a, b| a.0.storage().identity() == b.0.storage().identity()) {
            own[0].0.directory().prefetch_segments(own.iter().map(|&(_, ordinal)| ordinal));
        }
        Plan::new(places.is_empty())
    }
}
