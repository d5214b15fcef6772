//! All that stays the same throughout one reading, and that every thread may look at.

use std::fs::File;
use std::io;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use encoding_rs::Encoding;

use super::options::Options;
use super::roles::{IdTemplate, Wanted};
use crate::error::cure::{ENCODING, ID_FIELD, ID_TEMPLATE, KEEP_PARENT, ORDINAL_IDS, RECORDS};
use crate::write::Table;
use crate::{BuildOptions, Builder, Error, OnDuplicate, OpenOptions, Progress, Result};

#[derive(Clone)]
pub(super) struct Settings {
    pub options: Options,
    pub wanted: Wanted,
    pub encoding: Option<&'static Encoding>,
    pub id_template: Option<IdTemplate>,
    /// How to open an input that is an archive.
    pub opening: OpenOptions,
    /// What is being written. A dry run has none.
    pub output: Option<Output>,
    pub progress: Progress,
    pub threads: NonZeroUsize,
}

#[derive(Clone)]
pub(super) struct Output {
    pub location: PathBuf,
    /// Where there must be room anyway.
    pub scratch_folder: PathBuf,
    pub is_dictionary: bool,
}

fn encoding_by_label(label: &str) -> Result<&'static Encoding> {
    // Python's spellings too, such as `latin-1` and `utf_16_le`.
    let joined = label.replace(['-', '_'], "");
    let spellings = [label, &joined, &joined.replace("utf", "utf-")];
    let found = spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()));
    found.ok_or_else(|| {
        Error::Options(format!("{ENCODING} {label} is unknown; give a label such as utf-8, utf-16le or windows-1252"))
    })
}

impl Settings {
    pub(super) fn for_dry_run(options: &Options, build: &BuildOptions) -> Result<Self> {
        let has_template = options.id_template.is_some();
        if options.ordinal_ids && build.id_field.is_some() {
            return Err(Error::Options(format!("{ID_FIELD} and {ORDINAL_IDS} each make the ids; give one, not both")));
        } else if has_template && (options.ordinal_ids || build.id_field.is_some()) {
            return Err(Error::Options(format!(
                "{ID_TEMPLATE}, {ID_FIELD} and {ORDINAL_IDS} each make the ids; give only one"
            )));
        } else if options.keep_parent && options.records.is_none() {
            return Err(Error::Options(format!(
                "{KEEP_PARENT} and {RECORDS} go together: name the list that has the records"
            )));
        }
        let wanted = Wanted {
            id: build.id_field.clone(),
            text: build.text_field.clone(),
            ids_are_made: options.ordinal_ids || has_template,
            keeps_one_duplicate: build.on_duplicate != OnDuplicate::Error,
            keeps_parent: options.keep_parent,
            joins_on: None,
        };
        Ok(Self {
            options: options.clone(),
            wanted,
            encoding: options.encoding.as_deref().map(encoding_by_label).transpose()?,
            id_template: options.id_template.as_deref().map(IdTemplate::parse).transpose()?,
            opening: build.opening(),
            output: None,
            progress: build.progress.clone(),
            threads: NonZeroUsize::MIN,
        })
    }

    pub(super) fn for_build(options: &Options, builder: &Builder) -> Result<Self> {
        let output = Output {
            location: builder.location().to_owned(),
            scratch_folder: builder.scratch_folder().to_owned(),
            is_dictionary: builder.trains_only(),
        };
        let settings = Self::for_dry_run(options, builder.options())?;
        Ok(Self { output: Some(output), threads: builder.threads(), ..settings })
    }

    pub(super) fn for_table(options: &Options, table: &Table) -> Result<Self> {
        let location = table.location().to_owned();
        let output = Output { location, scratch_folder: table.scratch_folder().to_owned(), is_dictionary: false };
        let mut settings = Self::for_dry_run(options, table.options)?;
        settings.wanted.joins_on = Some(table.set.id_field().to_owned());
        let threads = table.threads().try_into().unwrap_or(NonZeroUsize::MIN);
        Ok(Self { output: Some(output), threads, ..settings })
    }

    pub(super) fn as_dry_run(&self) -> Self {
        Self { output: None, threads: NonZeroUsize::MIN, ..self.clone() }
    }

    pub(super) fn is_dry_run(&self) -> bool {
        self.output.is_none()
    }

    /// A nameless file, beside the output if there is one.
    pub(super) fn scratch(&self) -> io::Result<File> {
        match &self.output {
            Some(output) => tempfile::tempfile_in(&output.scratch_folder),
            None => tempfile::tempfile(),
        }
    }
}
