//! Chooses the id and the main text from the first records of several files together.

use std::fs::File;

use super::sample::Sample;
use crate::Result;
use crate::ingest::Format;
use crate::ingest::event::Event;
use crate::ingest::formats::read_records;
use crate::ingest::outcome::{Outcome, Stop};
use crate::ingest::roles::{Evidence, FirstRecords, Roles, Schemas, Wanted};
use crate::ingest::settings::Settings;
use crate::ingest::sink::{Outlet, Sink};
use crate::ingest::source::refusal;
use crate::ingest::stream::Stream;

impl Outlet for FirstRecords {
    fn send(&mut self, event: Event) -> Outcome {
        match event {
            Event::TextHint(name) => self.text_hint = Some(name),
            Event::RecordsAt(outer) => self.outer = outer,
            Event::Records(batch) if !batch.records().all(|(_, record)| self.hold(record)) => return Err(Stop::Enough),
            _ => {}
        }
        Ok(())
    }
}

/// Faults are passed over here. They are met again, in their turn, when the file is read.
fn first_records(sample: &Sample, settings: &Settings) -> FirstRecords {
    let mut first = FirstRecords::default();
    let stream = match (&sample.on_disk, sample.source.format) {
        // A workbook cannot be read in part.
        (_, Some(Format::Xlsx)) => return first,
        (Some(path), _) => File::open(path).and_then(Stream::decompressed),
        (None, _) => Ok(Stream::of_head(&sample.head, sample.is_whole)),
    };
    if let Ok(stream) = stream {
        let mut sink = Sink::new(settings, &mut first);
        let _ = read_records(sample.source.clone(), stream, sample.on_disk.as_deref(), &sample.tables, &mut sink);
    }
    first
}

/// Files whose records are alike.
struct Group<'a> {
    first_name: &'a str,
    first: Evidence<'a>,
    all: Evidence<'a>,
}

impl Group<'_> {
    /// `None` if the first file is unclear even alone; reading it will then say why.
    fn choose(&self, wanted: &Wanted) -> Result<Option<Roles>> {
        match (Roles::choose(wanted, &self.all), Roles::choose(wanted, &self.first)) {
            // An id that comes again in another file is still an id, if the user expects that.
            (Ok(all), Ok(first)) if wanted.keeps_one_duplicate && all.id.is_none() => {
                Ok(Some(Roles { id: first.id, ..all }))
            }
            (Ok(all), _) => Ok(Some(all)),
            (Err(_), Ok(first)) if first.is_text_the_longest(&self.all) => Ok(Some(first)),
            (Err(cause), Ok(_)) => Err(refusal(&format!("{} and the files like it", self.first_name), cause)),
            (Err(_), Err(_)) => Ok(None),
        }
    }
}

pub(super) fn plan_schemas(samples: &[Sample], settings: &Settings) -> Result<Schemas> {
    let wanted = &settings.wanted;
    let mut firsts = Vec::new();
    for sample in samples {
        settings.progress.check()?;
        firsts.push(first_records(sample, settings));
    }
    let mut groups: Vec<Group> = Vec::new();
    for (sample, first) in samples.iter().zip(&firsts) {
        let records: Vec<_> = first.records().collect();
        let file = first.evidence(&records, &sample.source.from_path, sample.source.format);
        match groups.iter_mut().find(|group| group.all.is_like(&file, wanted)) {
            _ if records.is_empty() => {}
            Some(group) => group.all.absorb(&file),
            None => groups.push(Group { first_name: &sample.source.name, first: file.clone(), all: file }),
        }
    }
    // A group with no usual name for its text may only lack that field, which shows once the others are known.
    groups.sort_by_key(|group| !group.all.names_a_text(wanted));
    let mut schemas = Schemas::default();
    for group in &groups {
        if schemas.is_empty() || group.all.names_a_text(wanted) {
            if let Some(roles) = group.choose(wanted)? {
                schemas.add(&group.all, roles);
            }
        } else {
            let _ = schemas.find(wanted, &group.all);
        }
    }
    Ok(schemas)
}
