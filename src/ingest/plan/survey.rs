//! Plans the reading of one folder, tar file or zip file.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::companions::{Copies, Twins};
use super::entry::{Entry, Kind};
use super::filter::Filter;
use super::index::{Cards, IndexFile, Indexes, TableAbove};
use super::likeness::mark_companions;
use super::pieces::{self, Piece};
use super::sample::{Sample, Spread, plan_tables};
use super::select::{Fate, select};
use crate::error::Cause;
use crate::ingest::Format;
use crate::ingest::containers::member::Member;
use crate::ingest::containers::{Container, Packing};
use crate::ingest::formats::Tables;
use crate::ingest::outcome::{Outcome, Stop};
use crate::ingest::settings::Settings;
use crate::ingest::source::{Partition, Source, refusal};
use crate::ingest::stream::file_name::extension;

/// How much of a tar file a dry run reads to list it.
const PREVIEWED_BYTES: u64 = 256 << 20;

/// Where a container lies.
#[derive(Default)]
pub(in crate::ingest) struct Place {
    /// As messages give it.
    pub name: String,
    /// What comes before a member's path in messages, and in its id.
    pub prefix: String,
    pub id: String,
    /// The container's own path inside the input, with a slash.
    pub inside: String,
    pub nesting: usize,
    /// For a folder that lies inside a table.
    pub table_above: Option<TableAbove>,
}

pub(in crate::ingest) struct Contents {
    /// The path of each member and what is to become of it, in the container's order.
    pub members: Vec<(String, Fate)>,
    /// What a table's log says of some members, by their paths.
    pub partitions: FxHashMap<String, Partition>,
    pub remarks: Vec<String>,
    pub tables: Arc<Tables>,
    pub(super) samples: Vec<Sample>,
}

impl Place {
    /// That of a tar or zip file that is an input.
    pub(in crate::ingest) fn of_input(name: &str) -> Self {
        Self { name: name.to_owned(), prefix: format!("{name}: "), ..Self::default() }
    }

    /// That of a tar or zip file that is a member of this container.
    pub(in crate::ingest) fn of_nested(&self, path: &str) -> Self {
        let inside = format!("{}{path}/", self.inside);
        Self { id: self.id.clone(), inside, nesting: self.nesting + 1, ..Self::of_input(&self.name_of(path)) }
    }

    pub(in crate::ingest) fn name_of(&self, path: &str) -> String {
        format!("{}{path}", self.prefix)
    }

    /// A member as a source. Its path is also its id, if it is one document.
    pub(in crate::ingest) fn source(&self, path: &str, format: Format, settings: &Settings) -> Source {
        let whole_path = format!("{}{}{path}", self.id, self.inside);
        Source::new(&self.name_of(path), Some(format)).with_path(&whole_path, &settings.options)
    }
}

struct Survey<'a> {
    place: &'a Place,
    filter: &'a Filter,
    settings: &'a Settings,
    entries: Vec<Entry>,
    /// The entries that `--include` does not name, but that may be containers with members which it does.
    unnamed_containers: Vec<usize>,
    indexes: Indexes,
    cards: Cards,
    spread: Spread,
    pieces: Vec<Piece>,
}

impl Survey<'_> {
    fn add(&mut self, member: Member) {
        let number = self.entries.len();
        let path = format!("{}{}", self.place.inside, member.path);
        let is_included = self.filter.includes(&path);
        let could_hold_more = ["tar", "tgz", "zip"].contains(&&*extension(&path));
        let is_excluded = self.filter.excludes(&path);
        let has_indexes = self.settings.options.format != Some(Format::Files);
        let index = IndexFile::at(member.path).filter(|file| !self.filter.excludes_by_name(&path, file.index_name()));
        if let Some(file) = index.filter(|_| has_indexes) {
            let entry = self.add_index(&file, member);
            return self.entries.push(if is_included && !is_excluded { entry } else { Entry::filtered(&entry.path) });
        } else if is_excluded || (!is_included && !could_hold_more) {
            return self.entries.push(Entry::filtered(member.path));
        } else if has_indexes && !self.filter.has_include() && Cards::may_be_at(member.path) {
            let (entry, content) = Entry::with_content(member, self.settings);
            self.cards.add(&entry.path, &content.unwrap_or_default());
            return self.entries.push(entry);
        } else if !is_included {
            self.unnamed_containers.push(number);
        }
        let on_disk = member.content.on_disk();
        let (entry, stream) = Entry::new(member, self.settings);
        if let (Kind::Records(format, _), Some(stream)) = (&entry.kind, &stream) {
            let source = || self.place.source(&entry.path, *format, self.settings);
            self.spread.offer(&entry.path, || Sample::new(source(), number, stream, on_disk));
        }
        self.pieces.extend(stream.and_then(|stream| Piece::of(&entry.path, entry.size, stream, on_disk)));
        self.entries.push(entry);
    }

    fn add_index(&mut self, file: &IndexFile, member: Member) -> Entry {
        let (entry, content) = match file.is_read() {
            true => Entry::with_content(member, self.settings),
            false => (Entry::new(member, self.settings).0, None),
        };
        self.indexes.add(file, content.as_deref());
        entry
    }

    /// `--include` reaches into containers only where it matches nothing beside them.
    fn filter_unnamed_containers(&mut self) {
        let matches = self.entries.iter().filter(|entry| !matches!(entry.kind, Kind::PassedOver(_))).count();
        for &index in &self.unnamed_containers {
            if matches > self.unnamed_containers.len() || !matches!(self.entries[index].kind, Kind::Container(_)) {
                self.entries[index] = Entry::filtered(&self.entries[index].path);
            }
        }
    }

    /// An error says what is unclear.
    fn decide(mut self, is_complete: bool) -> Result<Contents, Cause> {
        self.filter_unnamed_containers();
        let keeps_one_duplicate = self.settings.wanted.keeps_one_duplicate;
        if is_complete {
            self.indexes.apply(&mut self.entries, keeps_one_duplicate)?;
        }
        let mut remarks = Vec::new();
        remarks.extend(self.place.table_above.as_ref().and_then(|table| table.apply(&mut self.entries)));
        if self.settings.options.format != Some(Format::Files) {
            mark_companions(&mut self.entries);
        }
        let is_chosen = self.filter.has_include() || self.settings.options.format.is_some();
        let piece_bytes: u128 = self.pieces.iter().map(|piece| u128::from(piece.size)).sum();
        // A source tree may have a few such files among its own.
        if 10 * piece_bytes >= self.entries.iter().map(|entry| u128::from(entry.size)).sum() {
            pieces::check(&self.pieces)?;
        }
        let selection = select(&self.entries, is_chosen)?;
        remarks.extend(selection.warning);

        let mut copies = Copies::default();
        let mut twins = Twins::default();
        let mut taken = Vec::new();
        let mut partitions = FxHashMap::default();
        for (entry, _) in self.entries.iter().zip(&selection.fates).filter(|(_, fate)| matches!(fate, Fate::Records(_)))
        {
            taken.push(entry.path.as_str());
            match &entry.listed {
                Some(partition) if !partition.is_empty() => {
                    drop(partitions.insert(entry.path.clone(), partition.clone()))
                }
                None if !keeps_one_duplicate => {
                    copies.check(&entry.path, entry.fingerprint)?;
                    twins.add(&entry.path, entry.size, entry.fingerprint);
                }
                _ => {}
            }
        }
        remarks.extend(self.cards.warnings(&taken));
        remarks.extend(twins.warning);

        let mut samples = self.spread.into_samples();
        samples.retain(|sample| matches!(selection.fates[sample.number], Fate::Records(_)));
        for sample in &mut samples {
            if let Some(partition) = &self.entries[sample.number].listed {
                sample.source = sample.source.clone().with_partition(partition, &self.settings.options);
            }
        }
        let paths = self.entries.into_iter().map(|entry| entry.path);
        Ok(Contents {
            members: paths.zip(selection.fates).collect(),
            partitions,
            remarks,
            tables: plan_tables(&mut samples, self.settings),
            samples,
        })
    }
}

/// Looks at the start of each member that the filter lets through, and says what is to become of each.
pub(in crate::ingest) fn survey(
    container: &Container,
    place: &Place,
    filter: &Filter,
    settings: &Settings,
) -> Outcome<Contents> {
    let mut survey = Survey {
        place,
        filter,
        settings,
        entries: Vec::new(),
        unnamed_containers: Vec::new(),
        indexes: Indexes::default(),
        cards: Cards::default(),
        spread: Spread::default(),
        pieces: Vec::new(),
    };
    let may_stop = settings.is_dry_run() && matches!(container, Container::Packed(Packing::Tar, _));
    let mut bytes = 0u64;
    let surveyed = container.visit(&mut |member| {
        settings.progress.check()?;
        bytes = bytes.saturating_add(member.size);
        survey.add(member);
        Ok(!may_stop || bytes < PREVIEWED_BYTES)
    });
    // What is unreadable is met again when the members are read.
    if let Err(Stop::Fatal(error)) = surveyed {
        return Err(error.into());
    }
    let has_stopped = may_stop && bytes >= PREVIEWED_BYTES;
    let mut contents = survey.decide(!has_stopped).map_err(|cause| refusal(&place.name, cause))?;
    if has_stopped {
        contents.remarks.push("a dry run lists only the first members of a large tar file".to_owned());
    }
    Ok(contents)
}
