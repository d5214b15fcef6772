//! Encodes the documents of a merge's segments anew: one segment without its dropped rows, or several small ones as one.

use std::borrow::Cow;
use std::ops::Range;

use super::added::Added;
use super::selection::Selection;
use crate::codec::{Codec, CodecOptions, Model};
use crate::format::records::{ColumnRecord, Repeats, SegmentRecord};
use crate::write::encode::models::Models;
use crate::write::encode::window::WindowWriter;
use crate::write::intake::gather::Intake;
use crate::write::options::BuildOptions;
use crate::write::output::assembler::{Assembler, failed};
use crate::write::share::Effort;
use crate::{Archive, Error, Progress, Result, Value};

/// One segment of an input.
pub(super) struct InputSegment<'a> {
    pub archive: &'a Archive,
    pub number: usize,
    pub ordinals: Range<u64>,
    /// The number that the selection gives to the archive's first document.
    pub first_document: u64,
    pub selection: &'a Selection,
}

impl InputSegment<'_> {
    pub(crate) fn record(&self) -> &SegmentRecord {
        &self.archive.directory().layout.contents.segments[self.number]
    }

    pub(crate) fn columns(&self) -> Result<Cow<'_, [ColumnRecord]>> {
        self.archive.directory().layout.columns(self.number)
    }

    pub(crate) fn keeps(&self, ordinal: u64) -> bool {
        self.selection.keeps(self.first_document + ordinal)
    }

    /// The ordinals of the documents that stay.
    pub(crate) fn kept(&self) -> impl Iterator<Item = u64> {
        self.ordinals.clone().filter(|&ordinal| self.keeps(ordinal))
    }

    /// Each model that can be read, with its field's number in the input. No document that stays needs a damaged one.
    fn models(&self) -> Result<Vec<(usize, Model)>> {
        self.archive.directory().check_segment(self.number)?;
        let mut models = Vec::new();
        for column in self.columns()?.iter() {
            match self.archive.directory().model_of(column) {
                Ok(Some(model)) => models.push((column.field.get() as usize, model)),
                Ok(None) | Err(Error::Damaged { .. }) => {}
                Err(failure) => return Err(failure),
            }
        }
        Ok(models)
    }

    fn add_documents(
        &self,
        mut added: Option<&mut Added>,
        intake: &mut Intake,
        text: &mut WindowWriter,
        to: &mut Assembler,
    ) -> Result<()> {
        for (ordinal, record) in self.ordinals.clone().zip(self.archive.records(self.ordinals.clone())) {
            if !self.keeps(ordinal) {
                continue;
            }
            text.progress.check()?;
            let record = record?;
            let new = added.as_mut().map(|added| added.values_of(self.first_document + ordinal)).transpose();
            let new = new.map_err(failed(&to.output.path))?.into_iter().flatten();
            let old = record.fields().filter(|(name, _)| new.clone().all(|(replaced, ..)| replaced != *name));
            let old = old.map(|(name, value)| (name, matches!(value, Value::Json(_)), value.as_bytes()));
            for (name, is_json, value) in old.chain(new.clone()) {
                intake.push_value(field_number(self.archive, name, to)?, is_json, value);
            }
            intake.push_id(record.id());
            if let Some(window) = intake.end_row(|| false)? {
                text.write(window, false, to)?;
            }
        }
        Ok(())
    }
}

/// The number that a field of `archive` has in the output.
pub(super) fn field_number(archive: &Archive, name: &str, to: &mut Assembler) -> Result<usize> {
    to.names.number(name).map_err(|cause| Error::Options(format!("{}: {cause}", archive.location())))
}

fn write(
    segments: &[InputSegment],
    mut added: Option<&mut Added>,
    models: Models,
    shares: bool,
    progress: Progress,
    to: &mut Assembler,
) -> Result<()> {
    let mut intake = Intake::new(&to.output, Effort::of(&models.coding, shares), false, None);
    let mut text = WindowWriter { models, progress, repeats: Repeats::Settled };
    for segment in segments {
        segment.add_documents(added.as_deref_mut(), &mut intake, &mut text, to)?;
    }
    text.write(intake.finish()?, true, to)
}

/// The coding of the main text among some models. If that was stored as it is, any other field's will do. Only `auto`
/// gives the fields of a segment different codecs.
fn coding_of(models: &[(usize, Model)]) -> CodecOptions {
    let has = |codec| models.iter().any(|(_, model)| model.codec == codec);
    if has(Codec::PhraseHuffman) {
        return CodecOptions { smallest: true, ..Codec::Auto.into() };
    } else if has(Codec::Phrase) && has(Codec::PhraseLz) {
        return Codec::Auto.into();
    }
    let first = models.iter().min_by_key(|(field, _)| *field);
    first.map_or_else(CodecOptions::default, |(_, model)| model.options())
}

/// Writes the documents that stay with the segment's own models, so that as a rule no training is needed.
pub(super) fn with_own_models(
    segment: &InputSegment,
    added: Option<&mut Added>,
    options: &BuildOptions,
    to: &mut Assembler,
) -> Result<()> {
    if segment.kept().next().is_none() {
        return Ok(());
    }
    let own = segment.models()?;
    let mut models = Models::untrained(coding_of(&own));
    for (field, model) in own {
        if model.encodes_any_text() {
            models.give(segment.archive, field, model)?;
        }
    }
    // A segment that shares nothing may have been built so on purpose.
    let shares = segment.columns()?.iter().any(|column| column.shared_bytes() > 0);
    write(std::slice::from_ref(segment), added, models, shares, options.progress.clone(), to)
}

/// Writes the documents of several segments as a build would, in the codec of the segment that has most of them.
pub(super) fn with_new_models(
    segments: &[InputSegment],
    added: Option<&mut Added>,
    options: &BuildOptions,
    to: &mut Assembler,
) -> Result<()> {
    let with_documents = segments.iter().filter(|segment| segment.kept().next().is_some());
    let Some(largest) = with_documents.max_by_key(|segment| segment.record().rows.get()) else { return Ok(()) };
    let models = Models::untrained(coding_of(&largest.models()?));
    write(segments, added, models, !options.no_sharing, options.progress.clone(), to)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Builder;
    use crate::write::ids::collect::IdWriter;
    use crate::write::intake::names::Names;

    #[test]
    fn the_rewriting_of_one_segment_can_be_cancelled() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.tun");
        let mut builder = Builder::create(&path, BuildOptions::default()).unwrap();
        builder.add("tun", "A cask.").unwrap();
        builder.finish().unwrap();
        let archives = [Archive::open(&path).unwrap()];

        let options = BuildOptions::default();
        let mut to = Assembler::create(&path, Names::new("id", "text").unwrap(), &options).unwrap();
        let mut ids = IdWriter::new(&to.output.scratch, &options.progress);
        let pool = options.thread_pool().unwrap();
        let selection = &Selection::new(&archives, &options, &mut ids, &pool, &to.output).unwrap();
        let segments =
            [InputSegment { archive: &archives[0], number: 0, ordinals: 0..1, first_document: 0, selection }];
        options.progress.cancel();
        assert!(matches!(with_own_models(&segments[0], None, &options, &mut to), Err(Error::Cancelled)));
        assert!(matches!(with_new_models(&segments, None, &options, &mut to), Err(Error::Cancelled)));
    }
}
