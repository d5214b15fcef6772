//! `--where` and `--sample`, which choose the documents that a command works on.

use std::num::NonZeroUsize;

use clap::Args;
use tunstore::internal::{Filter, REGEX_BYTES};
use tunstore::{ArchiveSet, Result, Subset};

#[derive(Args)]
pub struct WhereFlag {
    /// Take only the documents that meet this condition, such as 'year>=2020'. It is a field or path, one of = != < <= > >= ~, and a value; ~ takes a regular expression. Several must all hold
    #[arg(long = "where", value_name = "CONDITION")]
    pub conditions: Vec<String>,
}

impl WhereFlag {
    pub fn filter(&self) -> Result<Filter> {
        Filter::parse(&self.conditions, REGEX_BYTES)
    }
}

#[derive(Args)]
pub struct ChoiceFlags {
    #[command(flatten)]
    conditions: WhereFlag,
    /// Take only so many of the documents, at random. They keep their order
    #[arg(long, value_name = "N")]
    sample: Option<u64>,
    /// With --sample: the same seed gives the same sample [default: another each time]
    #[arg(long, value_name = "S", requires = "sample")]
    seed: Option<u64>,
}

impl ChoiceFlags {
    pub fn are_given(&self) -> bool {
        self.has_conditions() || self.sample.is_some()
    }

    pub fn has_conditions(&self) -> bool {
        !self.conditions.conditions.is_empty()
    }

    /// The documents that meet the conditions, before any sample is taken.
    pub fn passing(&self, set: &ArchiveSet, threads: Option<NonZeroUsize>) -> Result<Subset> {
        self.conditions.filter()?.select(set, threads, || true)
    }

    pub fn sample_of(&self, passing: Subset) -> Subset {
        match self.sample {
            Some(count) => passing.sample(count, self.seed),
            None => passing,
        }
    }
}
