//! Takes the readers' events in order. It holds a source's first records until their roles are known, hands each record
//! on, and applies `--on-error`.

use std::borrow::Cow;
use std::sync::Arc;

use super::audit::Audit;
use super::report::Report;
use super::target::Target;
use crate::error::{Cause, cause};
use crate::ingest::event::Event;
use crate::ingest::options::{Format, OnError};
use crate::ingest::outcome::{Outcome, Stop};
use crate::ingest::roles::{self, FirstRecords, Reason, Roles, Schema, Schemas};
use crate::ingest::row::{Record, Row};
use crate::ingest::settings::Settings;
use crate::ingest::sink::Outlet;
use crate::ingest::source::{NAME_CHARS, Source, refusal};
use crate::read::numbering_clash;
use crate::util::text::clipped;
use crate::write::Origin;
use crate::{Archive, Error, Result, Value};

/// A dry run goes on to further files of an input until it has so many records.
const PREVIEWED_RECORDS: u64 = 3;
/// It gives up looking for those after so many bad ones.
const PREVIEWED_BAD_RECORDS: u64 = 100_000;

pub(in crate::ingest) struct Collector<'a, 't> {
    settings: &'a Settings,
    target: Target<'a, 't>,
    report: Report<'a>,
    audit: Audit,
    schemas: Schemas,
    source: Arc<Source>,
    /// The source's number in the builder.
    source_number: u64,
    /// How many of its records have come, good or bad.
    records_seen: u64,
    stage: Stage,
    accepted_bytes: u64,
    /// The first input that is an archive of numbered documents.
    first_numbered: Option<Archive>,
    /// Says whether any document would be left, if bad records were skipped. It is asked before that is advised.
    pub skipping_helps: &'a dyn Fn() -> bool,
}

enum Stage {
    Holding(FirstRecords, Vec<Place>),
    Adding(Arc<Schema>),
}

/// Where a record lies in its source.
#[derive(Clone, Copy)]
struct Place {
    position: u64,
    /// How many records come before it.
    row: u64,
}

impl Stage {
    fn new() -> Self {
        Self::Holding(FirstRecords::default(), Vec::new())
    }
}

impl Outlet for Collector<'_, '_> {
    fn send(&mut self, event: Event) -> Outcome {
        match event {
            Event::Begin(source) => self.begin(source),
            Event::End => self.end()?,
            Event::Records(batch) => {
                let has_dotted_names = batch.fields.names.contains('.');
                for (position, record) in batch.records() {
                    self.accept(position, record, has_dotted_names)?;
                }
            }
            Event::Bad { position, records, cause } => {
                self.records_seen = self.records_seen.saturating_add(records);
                self.reject(position, records, cause)?;
            }
            Event::RestLost { position, cause } => {
                self.reject(position, 0, cause)?;
                self.report.skipped_rests += 1;
            }
            Event::TextHint(name) => {
                if let Stage::Holding(first, _) = &mut self.stage {
                    first.text_hint = Some(name);
                }
            }
            Event::RecordsAt(outer) => {
                if let Stage::Holding(first, _) = &mut self.stage {
                    first.outer = outer;
                }
            }
            Event::LeftOut(part) => self.report.leave_out(*part, &self.source),
            Event::LoneSurrogates(count) => self.report.lone_surrogates += count,
            Event::Remark { name, remark } => self.report.remark(&name, remark),
            Event::Warning { name, warning } => self.report.say(&name, &warning),
            Event::FileTaken { name, format } => {
                if let Target::Preview(preview) = &mut self.target {
                    preview.take(&name, format);
                }
            }
            Event::FilePassedOver { name, reason } => match &mut self.target {
                Target::Builder(_) | Target::Table(_) => self.report.pass_over(&name, reason),
                Target::Preview(preview) => preview.pass_over(&name, reason),
            },
            Event::ArchiveOpened(archive) => {
                if let Some(builder) = self.target.builder() {
                    builder.note_input(&archive);
                }
                self.check_numbering(*archive);
            }
            Event::OutputNamed => {
                if let Some(builder) = self.target.builder() {
                    builder.keep_old_documents()?;
                }
            }
        }
        Ok(())
    }
}

impl<'a, 't> Collector<'a, 't> {
    /// `schemas` are those that the plan has found.
    pub(in crate::ingest) fn new(
        settings: &'a Settings,
        target: Target<'a, 't>,
        schemas: Schemas,
        note: &'a mut dyn FnMut(&str),
    ) -> Self {
        Self {
            settings,
            target,
            report: Report::new(note),
            audit: Audit::default(),
            schemas,
            source: Arc::default(),
            source_number: 0,
            records_seen: 0,
            stage: Stage::new(),
            accepted_bytes: 0,
            first_numbered: None,
            skipping_helps: &|| true,
        }
    }

    fn begin(&mut self, source: Arc<Source>) {
        self.source_number = self.target.add_source(source.positions());
        self.source = source;
        self.records_seen = 0;
        self.stage = Stage::new();
    }

    /// Where repeated ids are no error, nothing else would tell that the documents of numbered archives replace each other.
    fn check_numbering(&mut self, archive: Archive) {
        let wanted = &self.settings.wanted;
        let keeps_own_ids = !wanted.ids_are_made && wanted.id.as_ref().is_none_or(|id| id == archive.id_field());
        if !wanted.keeps_one_duplicate || !keeps_own_ids || !archive.is_numbered() {
            return;
        }
        let first = self.first_numbered.get_or_insert_with(|| archive.clone()).clone();
        let name = archive.location().to_owned();
        if let Some(clash) = numbering_clash(&[first, archive]) {
            self.report.remark(&name, format!("warning: {clash}"));
        }
    }

    fn end(&mut self) -> Outcome {
        self.settle(None)?;
        let has_enough = self.settings.is_dry_run() && self.target.accepted() >= PREVIEWED_RECORDS;
        if has_enough { Err(Stop::Enough) } else { Ok(()) }
    }

    fn refuse(&self, position: u64, cause: impl Into<Cause>) -> Stop {
        refusal(&self.source.place(position), cause).into()
    }

    fn reject(&mut self, position: u64, records: u64, cause: impl Into<Cause>) -> Outcome {
        self.settings.progress.check()?;
        let cause = cause.into();
        if self.settings.options.on_error == OnError::Fail {
            let advised = cause!("{cause}; {ON_ERROR_SKIP} passes over it"; cause, ON_ERROR_SKIP);
            let cause = match self.source.format {
                _ if self.target.accepted() > 0 || (self.skipping_helps)() => advised,
                // Whoever has a file that breaks off is likely to try that.
                Some(_) if records == 0 => {
                    Cause { text: format!("{cause}; not even --on-error would save a record"), ..cause }
                }
                _ => cause,
            };
            return Err(self.refuse(position, cause));
        }
        self.report.skipped_records = self.report.skipped_records.saturating_add(records);
        self.report.skip(&self.source.place(position), &cause.text);
        let has_seen_enough = self.settings.is_dry_run() && self.report.skipped_records >= PREVIEWED_BAD_RECORDS;
        if has_seen_enough { Err(Stop::Enough) } else { Ok(()) }
    }

    fn accept(&mut self, position: u64, record: Record, has_dotted_names: bool) -> Outcome {
        let place = Place { position, row: self.records_seen };
        self.records_seen = self.records_seen.saturating_add(1);
        if let Stage::Holding(first, places) = &mut self.stage {
            places.push(place);
            if first.hold(record) {
                return Ok(());
            }
            self.settle(Some(record))?;
        }
        self.add(place, record, has_dotted_names)?;
        if self.settings.is_dry_run() { Err(Stop::Enough) } else { Ok(()) }
    }

    /// Finds the roles for the held records and `next`, and adds the held ones.
    fn settle(&mut self, next: Option<Record>) -> Outcome {
        let Stage::Holding(first, places) = std::mem::replace(&mut self.stage, Stage::new()) else { return Ok(()) };
        let Some(&Place { position, .. }) = places.first() else { return Ok(()) };
        let records: Vec<Record> = first.records().chain(next).collect();
        let schema = match &self.source.stated_roles {
            Some(roles) => Arc::new(Schema::new(&records, roles.clone())),
            None => {
                let evidence = first.evidence(&records, &self.source.from_path, self.source.format);
                self.schemas.find(&self.settings.wanted, &evidence).map_err(|cause| self.refuse(position, cause))?
            }
        };
        self.report_plan(&schema.roles, &records)?;
        self.stage = Stage::Adding(schema);
        for (place, record) in places.into_iter().zip(first.records()) {
            self.add(place, record, true)?;
        }
        Ok(())
    }

    /// Names the archive's fields after the first roles, and says which these are.
    fn report_plan(&mut self, roles: &Roles, records: &[Record]) -> Result<()> {
        let options = &self.settings.options;
        let mut fields = records.iter().flat_map(|record| record.fields()).chain(self.source.from_path.fields());
        let id_name = match &roles.id {
            Some(id) => &id.name,
            None => {
                let names = match &options.id_template {
                    Some(_) => &["id", "_id", "template_id"][..],
                    None if options.ordinal_ids => &["ordinal", "_ordinal"],
                    None => &["id", "ordinal"],
                };
                let is_free = |name: &&str| !fields.clone().any(|field| field.name == *name);
                names.iter().copied().find(is_free).unwrap_or("id")
            }
        };
        let id = match (&roles.id, &options.id_template) {
            (Some(id), _) if self.source.format == Some(Format::Files) && id.name == "id" => {
                "the path is the id".into()
            }
            (Some(id), _) => format!("id field {:?}", id.name),
            (None, Some(template)) => format!("the id is made as {template:?}"),
            (None, None) if options.ordinal_ids => "the ordinal is the id".to_owned(),
            (None, None) => "no id field, so the ordinal is the id".to_owned(),
        };
        let stored_text = self.target.name_fields(id_name, &id, &roles.text.name)?;
        let mut remark = self.source.format.map(|format| format!("format {format}, ")).unwrap_or_default();
        remark += &id;
        if let Some(stored_text) = stored_text {
            remark += &format!(", text field {:?}", roles.text.name);
            if stored_text != roles.text.name {
                remark += &format!(", stored as {stored_text:?}");
            }
        }
        remark += match roles.reason {
            Some(Reason::Turns) => " (a list of turns, kept as JSON)",
            Some(Reason::MostProse) => " (it has the most prose; the others are stored too, and --text-field chooses)",
            None => "",
        };
        if roles.id.is_none()
            && !self.settings.wanted.ids_are_made
            && let Some(field) = fields.find(|field| roles::ends_like_an_id(field.name))
        {
            remark += &format!("; if {:?} is the id, name it with --id-field", field.name);
        }
        self.report.remark(&self.source.name, remark);
        Ok(())
    }

    fn add(&mut self, place: Place, record: Record, has_dotted_names: bool) -> Outcome {
        let Stage::Adding(schema) = &self.stage else { return Ok(()) };
        if !schema.roles.are_nested() && self.source.from_path.len() == 0 {
            return self.add_flat(place, record, has_dotted_names);
        }
        let mut flat = Row::default();
        if let Err(cause) = roles::open(record, schema.roles.paths(), &mut flat) {
            return self.reject(place.position, 1, cause);
        }
        for field in self.source.from_path.fields() {
            if !flat.has(field.name) {
                flat.push_field(field);
            } else if self.settings.options.path_field.as_deref() == Some(field.name) {
                let cause = cause!(
                    "it has a field {:?} already; give {PATH_FIELD} another name",
                    field.name;
                    PATH_FIELD
                );
                return Err(self.refuse(place.position, cause));
            }
        }
        self.add_flat(place, flat.record(), true)
    }

    /// For a record in which the id and the text are fields of their own.
    fn add_flat(&mut self, place: Place, record: Record, has_dotted_names: bool) -> Outcome {
        if has_dotted_names {
            let nested = record.fields().try_for_each(|field| self.target.nest(field.name, field.depth));
            nested.map_err(|cause| self.refuse(place.position, cause))?;
        }
        let Stage::Adding(schema) = &self.stage else { return Ok(()) };
        let roles = &schema.roles;
        let found = roles.find_in(record);
        let id = match (&roles.id, &self.settings.id_template) {
            (Some(path), _) => found.id(&path.name),
            (None, Some(template)) => template.fill(record, &self.source.path, place.row).map(Cow::from),
            (None, None) => Ok(Cow::from(self.target.accepted().to_string())),
        };
        let id = match id {
            Ok(id) => id,
            Err(cause) => return self.reject(place.position, 1, cause),
        };
        let others = record.fields().enumerate().filter(|(index, _)| Some(*index) != found.id_index);
        let fields = others.map(|(_, field)| (field.name, field.value));
        let origin = Origin { source: self.source_number, position: place.position };
        match self.target.add(&id, origin, &roles.text.name, fields) {
            Err(Error::Input { cause: text, cures, .. }) => {
                return self.reject(place.position, 1, Cause { text, cures: cures.into() });
            }
            added => added?,
        }
        if let Some(builder) = self.target.builder().filter(|_| roles.id.is_none()) {
            match &self.settings.id_template {
                None => builder.note_numbered(),
                Some(template) if template.counts_rows() => builder.note_made_up_ids(),
                Some(_) => {}
            }
        }
        let wanted = &self.settings.wanted;
        if wanted.joins_on.is_some() {
            return Ok(());
        } else if self.source.stated_roles.is_none() {
            let could_be_id = |name: &str| !wanted.ids_are_made && wanted.could_be_id(name) && !schema.has(name);
            self.audit.add(record, roles, could_be_id);
        }
        if found.text.is_none_or(|text| text == Value::Json("null")) {
            self.report.lacks_text(&self.source, place.position);
        }
        let Some(limit) = self.settings.options.stop_after else { return Ok(()) };
        for field in record.fields() {
            self.accepted_bytes += if let Value::Bytes(bytes) = field.value { bytes.len() as u64 } else { 0 };
        }
        if self.accepted_bytes >= limit { Err(Stop::Enough) } else { Ok(()) }
    }

    /// Returns how many records were skipped.
    pub(in crate::ingest) fn finish(mut self, inputs: &str) -> Result<u64> {
        let skipped = self.report.finish(&self.audit.warnings(&self.settings.wanted));
        if self.target.accepted() == 0 {
            return Err(refusal(&clipped(inputs, NAME_CHARS), "no documents were found"));
        }
        Ok(skipped)
    }
}
