//! Gathers the indexes of one container, and applies them to its entries.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use serde_json::Value;

use super::file_list::FileList;
use super::names::{Index, IndexFile};
use super::{datasets, delta, spark};
use crate::error::{Cause, cause};
use crate::ingest::plan::entry::{Entry, Kind};

/// By the folder that each is about.
#[derive(Default)]
pub(in crate::ingest::plan) struct Indexes(pub(super) BTreeMap<(String, Index), Content>);

pub(super) enum Content {
    Delta(delta::Log),
    Spark(spark::Log),
    Json(Value),
    /// That of a table format whose index we do not read.
    Foreign,
}

impl Content {
    /// `None` if it lists no files. An error says why it cannot be followed, and what to do.
    pub(super) fn into_list(
        self,
        index: Index,
        exists: &dyn Fn(&str) -> bool,
        order_matters: bool,
    ) -> Option<Result<FileList, String>> {
        match (self, index) {
            (Self::Delta(log), _) => Some(log.into_list()),
            (Self::Spark(log), _) => Some(log.into_list(exists)),
            (Self::Json(json), Index::State) => datasets::state_list(&json),
            (Self::Json(json), Index::Shards) => datasets::shard_list(&json, order_matters),
            (Self::Json(_), _) => None,
            (Self::Foreign, _) => Some(Err("its files may have deleted and replaced rows".into())),
        }
    }
}

/// The message for an index that cannot be followed. `folder` ends in a slash, or is empty.
pub(super) fn not_followed(index: Index, folder: &str, cause: &str) -> Cause {
    let name = index.name();
    let table = match index {
        Index::Delta => "Delta table",
        Index::Spark => "Spark stream",
        Index::Hudi => "Hudi table",
        Index::Iceberg => "Iceberg table",
        _ => {
            return cause!(
                "{folder}{name} cannot be followed, as {cause}; {EXCLUDE} {name} reads every file";
                EXCLUDE
            );
        }
    };
    cause!(
        "the {table} of {folder}{name}/ cannot be followed, as {cause}; export the table as plain Parquet, or give \
         {EXCLUDE} {name} to read every file, deleted rows too";
        EXCLUDE
    )
}

impl Indexes {
    /// `content` is `None` if the file is unreadable or too large.
    pub(in crate::ingest::plan) fn add(&mut self, file: &IndexFile, content: Option<&[u8]>) {
        let new = || match file.index {
            Index::Delta => Content::Delta(delta::Log::default()),
            Index::Spark => Content::Spark(spark::Log::default()),
            Index::Hudi | Index::Iceberg => Content::Foreign,
            _ => Content::Json(content.and_then(|json| serde_json::from_slice(json).ok()).unwrap_or_default()),
        };
        match self.0.entry((file.folder.to_owned(), file.index)).or_insert_with(new) {
            Content::Delta(log) => log.add(file.name, content),
            Content::Spark(log) => log.add(file.name, content),
            Content::Json(_) | Content::Foreign => {}
        }
    }

    /// `order_matters` if one of the records with the same id is kept. An error says why an index cannot be followed.
    pub(in crate::ingest::plan) fn apply(self, entries: &mut [Entry], order_matters: bool) -> Result<(), Cause> {
        // A folder comes before those in it, so an index that an outer one passes over is not followed.
        for ((folder, index), content) in self.0 {
            let inside = || entries.iter().filter_map(|entry| Some((entry.path.strip_prefix(&folder)?, entry)));
            if inside().all(|(_, entry)| matches!(entry.kind, Kind::PassedOver(_))) {
                continue;
            }
            if let (Content::Json(json), Index::Splits) = (&content, index) {
                datasets::pass_over_stale_splits(entries, &folder, json);
                continue;
            }
            let paths: FxHashSet<&str> = inside().map(|(path, _)| path).collect();
            let Some(list) = content.into_list(index, &|path| paths.contains(path), order_matters) else { continue };
            list.and_then(|list| list.apply(entries, &folder)).map_err(|cause| not_followed(index, &folder, &cause))?;
        }
        datasets::pass_over_caches(entries);
        datasets::pass_over_blobs(entries)
    }
}
