//! The indexes that are one JSON file: those of a saved Hugging Face dataset, and that of a folder of archives. Also the
//! caches of that library, which have none.
//!
//! Each reader gives `None` for a file of the same name that some other program wrote.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::file_list::FileList;
use super::names::split_at;
use crate::error::{Cause, cause};
use crate::ingest::plan::entry::{Entry, Kind};
use crate::util::text::as_argument;

const NOT_IN_STATE: &str = "the dataset's state.json does not list it";
const NOT_A_SPLIT: &str = "the dataset's dataset_dict.json does not list its split";
const NOT_IN_SET: &str = "the set's _shards.json does not list it";
const CACHE: &str = "it is a cache that the datasets library made from the data";
const BLOB: &str = "the cache has it under its own name too, in snapshots/";

pub(super) fn state_list(state: &Value) -> Option<Result<FileList, String>> {
    let files = state["_data_files"].as_array()?;
    if state["_indices_data_files"].as_array().is_some_and(|files| !files.is_empty()) {
        return Some(Err("it selects its rows by a file of indices; save it again after flatten_indices()".to_owned()));
    }
    Some(Ok(FileList::of_names(files.iter().filter_map(|file| file["filename"].as_str()), NOT_IN_STATE)))
}

/// Files are read in the order of their names. `order_matters` if that decides which of two documents with one id is kept.
pub(super) fn shard_list(manifest: &Value, order_matters: bool) -> Option<Result<FileList, String>> {
    let names = manifest["shards"].as_array()?.iter().filter_map(Value::as_str);
    if order_matters && !names.clone().is_sorted() {
        return Some(Err("its shards are not in the order of their names; name each as an input".to_owned()));
    }
    Some(Ok(FileList::of_names(names, NOT_IN_SET)))
}

/// Saving a dataset again without one of its splits leaves the folder of that split behind.
pub(super) fn pass_over_stale_splits(entries: &mut [Entry], folder: &str, dictionary: &Value) {
    let Some(splits) = dictionary["splits"].as_array() else { return };
    let mut stale = BTreeSet::new();
    for entry in entries.iter() {
        let split = entry.path.strip_prefix(folder).and_then(|inside| inside.strip_suffix("/state.json"));
        stale.extend(split.filter(|split| !split.contains('/')).map(str::to_owned));
    }
    // If a split that is listed is missing, one of the other folders may be that split under a new name.
    if !splits.iter().all(|name| name.as_str().is_some_and(|name| stale.remove(name))) {
        stale.clear();
    }
    for entry in entries.iter_mut().filter(|entry| !matches!(entry.kind, Kind::PassedOver(_))) {
        let Some(inside) = entry.path.strip_prefix(folder) else { continue };
        if inside == "dataset_dict.json" {
            entry.kind = Kind::Companion;
        } else if inside.split_once('/').is_some_and(|(split, _)| stale.contains(split)) {
            entry.kind = Kind::PassedOver(NOT_A_SPLIT);
        }
    }
}

/// `Dataset.map` and `filter` leave such files beside the data.
pub(super) fn pass_over_caches(entries: &mut [Entry]) {
    let folders = entries.iter().filter_map(|entry| entry.path.strip_suffix("dataset_info.json"));
    let folders: BTreeSet<String> = folders.map(str::to_owned).collect();
    for entry in entries.iter_mut().filter(|entry| matches!(entry.kind, Kind::Records(..)) && entry.listed.is_none()) {
        if split_at(&entry.path, "cache-")
            .is_some_and(|(folder, rest)| folders.contains(folder) && rest.ends_with(".arrow"))
        {
            entry.kind = Kind::PassedOver(CACHE);
        }
    }
}

/// The Hub's cache has each file in `blobs/` under its hash, and in `snapshots/REVISION/` under its name.
pub(super) fn pass_over_blobs(entries: &mut [Entry]) -> Result<(), Cause> {
    let with_blobs: BTreeSet<String> =
        entries.iter().filter_map(|entry| Some(split_at(&entry.path, "blobs/")?.0.to_owned())).collect();
    let mut revisions: BTreeMap<String, String> = BTreeMap::new();
    for entry in entries.iter().filter(|entry| entry.family().is_some()) {
        let Some((cache, inside)) = split_at(&entry.path, "snapshots/") else { continue };
        let Some((revision, _)) = inside.split_once('/').filter(|_| with_blobs.contains(cache)) else { continue };
        if let Some(other) = revisions.insert(cache.to_owned(), revision.to_owned()).filter(|other| other != revision) {
            let one = as_argument(&format!("{cache}snapshots/{revision}"));
            return Err(cause!(
                "the cache has several revisions, such as {other:?} and {revision:?}, so their records would come twice; \
                 {INCLUDE} {one} takes one";
                INCLUDE
            ));
        }
    }
    for entry in entries.iter_mut().filter(|entry| !matches!(entry.kind, Kind::PassedOver(_))) {
        if split_at(&entry.path, "blobs/").is_some_and(|(cache, _)| revisions.contains_key(cache)) {
            entry.kind = Kind::PassedOver(BLOB);
        }
    }
    Ok(())
}
