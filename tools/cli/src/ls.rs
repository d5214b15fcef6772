//! `tunstore ls`.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use tunstore::{ArchiveSet, Batch, Subset};

use crate::choose::ChoiceFlags;
use crate::flags::OpenFlags;
use crate::lookup::AT_ONCE;
use crate::status::Status;
use crate::terminal::{escaped, stdout};

/// List the ids, in the order of the documents
#[derive(Args)]
#[command(
    after_help = "Examples:\n  tunstore ls docs.tun --prefix guide/\n  tunstore ls runs.tun --where reward_info.reward=0 --sample 50"
)]
pub struct Ls {
    /// Files, URLs, or folders or prefixes of shards
    #[arg(required = true, value_name = "ARCHIVE")]
    archives: Vec<PathBuf>,
    /// List only the ids that begin with this, sorted by their bytes
    #[arg(long, allow_hyphen_values = true)]
    prefix: Option<String>,
    #[command(flatten)]
    choice: ChoiceFlags,
    /// End each id with a NUL, not a line break
    #[arg(short = '0', long)]
    null: bool,
    #[command(flatten)]
    open: OpenFlags,
}

type Ids<'a> = Box<dyn Iterator<Item = tunstore::Result<String>> + 'a>;

fn ids_in<'a>(set: &'a ArchiveSet, subset: &'a Subset) -> Ids<'a> {
    let mut ordinals = subset.ordinals();
    let mut batch = Batch::default();
    let groups = std::iter::from_fn(move || {
        let group: Vec<u64> = ordinals.by_ref().take(AT_ONCE).collect();
        if let Err(error) = set.read_id_batch(&group, &mut batch) {
            return Some(vec![Err(error)]);
        }
        let ids = batch.iter().map(|id| Ok(String::from_utf8_lossy(id).into_owned()));
        (!group.is_empty()).then(|| ids.collect())
    });
    Box::new(groups.flatten())
}

impl Ls {
    /// A sample is taken from the ids that have the prefix.
    fn choose(&self, set: &ArchiveSet) -> Result<Subset> {
        let passing = self.choice.passing(set, None)?;
        let Some(prefix) = &self.prefix else { return Ok(self.choice.sample_of(passing)) };
        let mut with_prefix = Subset::default();
        for found in set.ids_with_prefix(prefix, None) {
            let (_, ordinal) = found?;
            if passing.contains(ordinal) {
                with_prefix.insert(ordinal);
            }
        }
        Ok(self.choice.sample_of(with_prefix))
    }

    fn ids<'a>(&self, set: &'a ArchiveSet, chosen: Option<&'a Subset>) -> Ids<'a> {
        let listed: Box<dyn Iterator<Item = _>> = match (&self.prefix, chosen) {
            (Some(prefix), _) => Box::new(set.ids_with_prefix(prefix, None)),
            (None, Some(chosen)) => return ids_in(set, chosen),
            (None, None) => Box::new(set.ids_of(0..set.len())),
        };
        let is_left_out = move |ordinal| chosen.is_some_and(|chosen| !chosen.contains(ordinal));
        let kept = listed.filter(move |found| !found.as_ref().is_ok_and(|&(_, ordinal)| is_left_out(ordinal)));
        Box::new(kept.map(|found| found.map(|(id, _)| id)))
    }

    pub fn run(self) -> Result<Status> {
        let set = self.open.open_whole(&self.archives)?;
        let chosen = self.choice.are_given().then(|| self.choose(&set)).transpose()?;
        let ids = self.ids(&set, chosen.as_ref());
        let mut out = stdout();
        let is_terminal = io::stdout().is_terminal();
        let mut is_empty = true;
        for id in ids {
            out.write_all(escaped(&id?, |character| is_terminal && character.is_control()).as_bytes())?;
            out.write_all(if self.null { b"\0" } else { b"\n" })?;
            is_empty = false;
        }
        out.flush()?;
        Ok(if is_empty && (self.prefix.is_some() || self.choice.has_conditions()) {
            Status::NotFound
        } else {
            Status::Done
        })
    }
}
