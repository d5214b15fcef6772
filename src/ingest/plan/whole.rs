//! The plan for all the inputs.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::companions::Copies;
use super::fields::plan_schemas;
use super::filter::Filter;
use super::index::{Standing, TableAbove, TablesAbove};
use super::input::{Verdict, judge, name_of, own_name};
use super::pieces;
use super::sample::{Sample, Spread, plan_tables};
use super::select::Fate;
use super::survey::{Contents, Place, survey};
use crate::ingest::Format;
use crate::ingest::containers::{Container, Listing, Packing};
use crate::ingest::formats::Tables;
use crate::ingest::outcome::{Outcome, Stop};
use crate::ingest::roles::Schemas;
use crate::ingest::settings::Settings;
use crate::ingest::source::{Partition, Source, refusal};
use crate::ingest::stream::Stream;
use crate::util::location::is_same_place;
use crate::{Error, Result, is_url};

/// So many tar and zip files are surveyed for the plan. The others wait for their turn, as a list of all their members could
/// be huge, and the disk would have to give each of them twice.
const PACKED_SURVEYED: usize = 4;

pub(in crate::ingest) struct Plan {
    pub inputs: Inputs,
    pub schemas: Schemas,
    /// The names of the files that the schemas were chosen from.
    pub sampled: Vec<String>,
}

pub(in crate::ingest) struct Inputs {
    pub list: Vec<Input>,
    pub filter: Filter,
    /// For the tables that are inputs themselves.
    pub tables: Arc<Tables>,
}

pub(in crate::ingest) struct Input {
    pub path: PathBuf,
    pub step: Step,
}

pub(in crate::ingest) enum Step {
    /// A rerun of `build * -o out.tun` names its output, and does not mean it.
    Output,
    Url,
    Pipe,
    File(Verdict),
    /// A file of records inside a table, with what the table's log says of it, or with a warning if that is unknown.
    OfTable(Format, Partition, Option<String>),
    PassOver(&'static str),
    Container(Box<(Container, Place, Contents)>),
}

struct Planner<'a> {
    settings: &'a Settings,
    filter: Filter,
    is_alone: bool,
    has_several_folders: bool,
    packed_surveyed: usize,
    record_files: usize,
    copies: Copies,
    tables_above: TablesAbove,
    /// Of the inputs that are files of records, and of the members of the others.
    files: Spread,
    members: Spread,
}

fn check_inputs(paths: &[&Path]) -> Result<()> {
    if let Some(url) = paths.iter().find(|path| is_url(path) && !crate::shown(path).ends_with(".tun")) {
        return Err(Error::Options(format!(
            "{}: an input cannot be a URL, unless it is a .tun archive; download it, or pipe it to -",
            crate::shown(url)
        )));
    }
    for path in paths.iter().filter(|path| **path != "-" && !is_url(path)) {
        fs::metadata(path).map_err(Error::io(path))?;
    }
    Ok(())
}

impl Plan {
    pub(in crate::ingest) fn new(paths: &[&Path], settings: &Settings) -> Result<Self> {
        check_inputs(paths)?;
        let mut planner = Planner {
            settings,
            filter: Filter::new(&settings.options)?,
            is_alone: paths.len() == 1,
            has_several_folders: paths.iter().filter(|path| path.is_dir()).count() > 1,
            packed_surveyed: 0,
            record_files: 0,
            copies: Copies::default(),
            tables_above: TablesAbove::default(),
            files: Spread::default(),
            members: Spread::default(),
        };
        if settings.options.format != Some(Format::Files) {
            pieces::check_files(paths, &planner.filter).map_err(|cause| refusal("the inputs", cause))?;
        }
        let mut list = Vec::new();
        for (number, path) in paths.iter().enumerate() {
            settings.progress.check()?;
            let step = planner.plan(number, path).map_err(|stop| match stop {
                Stop::Fatal(error) => error,
                Stop::Unreadable(cause) => refusal(&name_of(path), cause),
                Stop::Enough => Error::Cancelled,
            })?;
            list.push(Input { path: path.to_path_buf(), step });
        }
        let mut samples = planner.files.into_samples();
        let tables = plan_tables(&mut samples, settings);
        samples.extend(planner.members.into_samples());
        samples.sort_by_key(|sample| sample.number);
        // The first records of a single file are at hand when it is read.
        if planner.record_files == 1 {
            samples.clear();
        }
        Ok(Self {
            inputs: Inputs { list, filter: planner.filter, tables },
            schemas: plan_schemas(&samples, settings)?,
            sampled: samples.into_iter().map(|sample| sample.source.name).collect(),
        })
    }
}

impl Planner<'_> {
    fn is_output(&self, path: &Path) -> bool {
        let Some(output) = &self.settings.output else { return false };
        let is_encoded_anew =
            self.is_alone && self.settings.options.format != Some(Format::Files) && !output.is_dictionary;
        is_same_place(path, &output.location) && !is_encoded_anew
    }

    fn plan(&mut self, number: usize, path: &Path) -> Outcome<Step> {
        if path == "-" {
            Ok(Step::Pipe)
        } else if path.is_dir() {
            self.plan_folder(number, path)
        } else if self.is_output(path) {
            Ok(Step::Output)
        } else if is_url(path) {
            Ok(Step::Url)
        } else if path.is_file() {
            self.plan_file(number, path)
        } else {
            Ok(Step::Pipe)
        }
    }

    fn table_above(&mut self, path: &Path) -> Option<TableAbove> {
        if self.settings.options.format == Some(Format::Files) {
            None
        } else {
            self.tables_above.find(path, &self.filter)
        }
    }

    fn plan_folder(&mut self, number: usize, path: &Path) -> Outcome<Step> {
        let folder_name = if path.file_name().is_some() { own_name(path) } else { own_name(&fs::canonicalize(path)?) };
        let id = if self.has_several_folders { folder_name + "/" } else { String::new() };
        let prefix = path.join("").display().to_string();
        let place = Place { name: name_of(path), prefix, id, table_above: self.table_above(path), ..Place::default() };
        let output = self.settings.output.as_ref().map(|output| &*output.location);
        self.plan_container(number, Container::Folder(Listing::new(path, output)?), place)
    }

    fn plan_container(&mut self, number: usize, container: Container, place: Place) -> Outcome<Step> {
        let mut contents = survey(&container, &place, &self.filter, self.settings)?;
        self.record_files += contents.members.iter().filter(|(_, fate)| matches!(fate, Fate::Records(_))).count();
        for sample in std::mem::take(&mut contents.samples) {
            self.members.offer(&sample.source.name.clone(), || Sample { number, ..sample });
        }
        Ok(Step::Container((container, place, contents).into()))
    }

    fn plan_file(&mut self, number: usize, path: &Path) -> Outcome<Step> {
        let name = name_of(path);
        let mut stream = Stream::decompressed(File::open(path).map_err(Error::io(path))?)?;
        let verdict = judge(path, &mut stream, self.is_alone, &self.filter, self.settings)?;
        match verdict {
            Verdict::Packed(packing)
                if (packing == Packing::Tar || !stream.was_compressed) && self.packed_surveyed < PACKED_SURVEYED =>
            {
                self.packed_surveyed += 1;
                return self.plan_container(
                    number,
                    Container::Packed(packing, File::open(path)?),
                    Place::of_input(&name),
                );
            }
            Verdict::Records(format) => return self.plan_records(number, path, format, &stream),
            _ => {}
        }
        Ok(Step::File(verdict))
    }

    fn plan_records(&mut self, number: usize, path: &Path, format: Format, stream: &Stream) -> Outcome<Step> {
        let name = name_of(path);
        let options = &self.settings.options;
        let mut source = Source::new(&name, Some(format)).with_path(&name, options);
        let step = match self.table_above(path).map(|table| table.standing_of(&own_name(path))) {
            Some(Standing::Unlisted(reason)) => return Ok(Step::PassOver(reason)),
            Some(Standing::Unknown(warning)) => Step::OfTable(format, Partition::new(), Some(warning)),
            Some(Standing::Listed(partition)) => {
                source = source.with_partition(&partition, options);
                Step::OfTable(format, partition, None)
            }
            Some(Standing::NoDataFile) | None => Step::File(Verdict::Records(format)),
        };
        self.record_files += 1;
        if !self.settings.wanted.keeps_one_duplicate {
            self.copies.check(&name, stream.fingerprint()).map_err(|cause| refusal(&name, cause))?;
        }
        self.files.offer(&name, || Sample::new(source, number, stream, Some(path)));
        Ok(step)
    }
}
