//! Asks for parts of many documents together, ahead of reads that take them one by one. Then the waits for a disk or a
//! server overlap, and each read still fails or succeeds on its own.

use super::batch::{self, GROUP, GROUP_BYTES, Pending, Slot};
use super::column::Step;
use super::set::ArchiveSet;
use crate::Result;
use crate::field::{FieldPath, Passage};
use crate::format::Plan;

/// A value with more codes than this is left out of [`ArchiveSet::prefetch`], as only a passage of it may be wanted.
const PREFETCHED_BYTES: usize = 32 << 10;

/// What will be read of a document.
#[derive(Clone, Debug)]
pub enum Part<'a> {
    /// Its id.
    Id,
    /// All its fields.
    Fields,
    /// A field or, with no path, the main text: the whole of it, or a passage.
    Field(Option<&'a FieldPath<'a>>, Option<Passage>),
}

impl<'a> Part<'a> {
    /// The id of each of some documents, and its values at some paths; or with no paths, all its fields.
    pub fn of_records(ordinals: &[u64], paths: &'a [FieldPath<'a>]) -> Vec<(u64, Self)> {
        let mut parts = Vec::new();
        for &ordinal in ordinals {
            parts.push((ordinal, Self::Id));
            parts.extend(paths.is_empty().then_some((ordinal, Self::Fields)));
            parts.extend(paths.iter().map(|path| (ordinal, Self::Field(Some(path), None))));
        }
        parts
    }
}

impl ArchiveSet {
    /// Starts to fetch documents that will then be read one by one, so that their waits for the disk overlap as those
    /// of a batch do. It takes one field, or with `None` all of them and the id. Give it up to a thousand at a time.
    /// Whatever is wrong is left for the reads to report.
    pub fn prefetch(&self, ordinals: &[u64], field: Option<&str>) {
        let path = field.map(FieldPath::parse);
        for ordinals in ordinals.chunks(GROUP) {
            let mut plan = self.plan(ordinals);
            if plan.is_resident() {
                continue;
            }
            let parts = match field {
                Some(_) => ordinals.iter().map(|&ordinal| (ordinal, Part::Field(path.as_ref(), None))).collect(),
                None => Part::of_records(ordinals, &[]),
            };
            let _ = self.plan_parts(&parts, PREFETCHED_BYTES, &mut plan);
        }
    }

    /// As [`ArchiveSet::prefetch`], for any parts of the documents at some ordinals. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn prefetch_parts(&self, parts: &[(u64, Part)]) {
        let ordinals: Vec<u64> = parts.iter().map(|&(ordinal, _)| ordinal).collect();
        let mut plan = self.plan(&ordinals);
        if !plan.is_resident() {
            let _ = self.plan_parts(parts, GROUP_BYTES, &mut plan);
        }
    }

    /// `most` bounds the bytes of codes that it asks for, for each value.
    fn plan_parts<'a>(&'a self, parts: &[(u64, Part)], most: usize, plan: &mut Plan<'a>) -> Result<()> {
        let mut slots = Vec::new();
        let mut passages = Vec::new();
        let mut ids = Vec::new();
        for (ordinal, part) in parts {
            let Ok((archive, ordinal)) = self.locate(*ordinal) else { continue };
            let directory = archive.directory();
            let (segment, position) = directory.place(ordinal)?;
            match part {
                Part::Id => ids.push((&directory.ids()?.by_ordinal, ordinal)),
                Part::Fields => {
                    let fields = segment.columns.chunk_by(|a, b| a.field == b.field).map(|columns| columns[0].field);
                    slots.extend(fields.map(|field| Slot { segment, position, field }));
                    passages.resize(slots.len(), None);
                }
                Part::Field(None, passage) => {
                    slots.push(Slot { segment, position, field: 0 });
                    passages.push(passage.as_ref());
                }
                Part::Field(Some(path), passage) => {
                    for (field, steps) in directory.routes(path) {
                        slots.push(Slot { segment, position, field });
                        passages.push(passage.as_ref().filter(|_| steps.is_empty()));
                    }
                }
            }
        }
        ids.iter().try_for_each(|&(ids, ordinal)| ids.prefetch_group(ordinal, plan))?;
        let mut wanted = vec![Pending::default(); slots.len()];
        batch::prefetch_spans(&slots, &|slot| Ok(Some(slot)), &mut wanted, plan)?;
        ids.iter().try_for_each(|&(ids, ordinal)| ids.prefetch_entries(ordinal, plan))?;

        let mut allowance = GROUP_BYTES;
        for step in Step::ALL {
            for (wanted, passage) in wanted.iter().zip(&passages) {
                let Some((column, value)) = wanted.value else { continue };
                allowance -= column.prefetch_passage(step, value, *passage, most.min(allowance), plan)?;
            }
            plan.submit();
        }
        Ok(())
    }
}
