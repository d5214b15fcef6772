//! A folder's own list of its files: the log of a Delta table, or the `state.json` of a saved Hugging Face dataset. Such a
//! folder holds files that are no part of the data, such as those with deleted rows.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::entry::{Entry, Kind};

const DELTA_LOG: &str = "_delta_log/";
const NOT_IN_LOG: &str = "the Delta table's log does not list it, or has removed it";
const NOT_IN_STATE: &str = "the dataset's state.json does not list it";
const CACHE: &str = "it is a cache that the datasets library made from the data";

#[derive(Default)]
pub(super) struct Indexes {
    /// These are by the folder, with its slash. The logs' commits are by their version.
    logs: BTreeMap<String, BTreeMap<u64, Commit>>,
    states: BTreeMap<String, Result<BTreeSet<String>, String>>,
    /// A table that cannot be read from its files alone.
    foreign: Option<String>,
}

/// The files that a commit of a Delta table removes and adds, or why it cannot be followed.
type Commit = Result<[Vec<String>; 2], String>;

/// The folder, with its slash, in which a path has `inner`; and what follows that.
fn split_at<'a>(path: &'a str, inner: &str) -> Option<(&'a str, &'a str)> {
    let (folder, rest) = path.rsplit_once(inner)?;
    (folder.is_empty() || folder.ends_with('/')).then_some((folder, rest))
}

fn parse_commit(content: &[u8]) -> Commit {
    let mut removed = Vec::new();
    let mut added = Vec::new();
    for action in serde_json::Deserializer::from_slice(content).into_iter::<Value>() {
        let action = action.map_err(|error| format!("its log has bad JSON ({error})"))?;
        let mapping = action.pointer("/metaData/configuration/delta.columnMapping.mode").and_then(Value::as_str);
        if mapping.is_some_and(|mode| mode != "none") {
            return Err("it maps its columns to other names".to_owned());
        } else if !action["add"]["deletionVector"].is_null() {
            return Err("it marks deleted rows in deletion vectors".to_owned());
        }
        for (key, paths) in [("remove", &mut removed), ("add", &mut added)] {
            if let Some(path) = action[key]["path"].as_str() {
                paths.push(percent_encoding::percent_decode_str(path).decode_utf8_lossy().into_owned());
            }
        }
    }
    Ok([removed, added])
}

/// `None` if it is some other program's `state.json`.
fn parse_state(content: &[u8]) -> Option<Result<BTreeSet<String>, String>> {
    let state: Value = serde_json::from_slice(content).ok()?;
    let files = state["_data_files"].as_array()?;
    if state["_indices_data_files"].as_array().is_some_and(|files| !files.is_empty()) {
        return Some(Err("it selects its rows by a file of indices; save it again after flatten_indices()".to_owned()));
    }
    Some(Ok(files.iter().filter_map(|file| file["filename"].as_str()).map(str::to_owned).collect()))
}

fn live_files(commits: BTreeMap<u64, Commit>) -> Result<BTreeSet<String>, String> {
    if commits.is_empty() || !commits.keys().copied().eq(0..commits.len() as u64) {
        return Err("its log lacks some commits, or has them only in a checkpoint".to_owned());
    }
    let mut live = BTreeSet::new();
    for commit in commits.into_values() {
        let [removed, added] = commit?;
        for path in &removed {
            live.remove(path);
        }
        live.extend(added);
    }
    Ok(live)
}

/// Passes over the files of a folder that are not listed. An error names a listed file that is not there.
fn keep_listed(
    entries: &mut [Entry],
    folder: &str,
    mut listed: BTreeSet<String>,
    reason: &'static str,
) -> Result<(), String> {
    for entry in entries {
        let Some(inside) = entry.path.strip_prefix(folder) else { continue };
        // A saved dataset has all its files side by side, and may have another dataset below it.
        let is_governed = reason == NOT_IN_LOG || !inside.contains('/');
        if !listed.remove(inside) && is_governed && !matches!(entry.kind, Kind::Companion | Kind::PassedOver(_)) {
            entry.kind = Kind::PassedOver(reason);
        }
    }
    listed.first().map_or(Ok(()), |path| Err(format!("it lists the file {path:.200?}, which is not there")))
}

/// `Dataset.map` and `filter` leave such files beside the data.
fn pass_over_caches(entries: &mut [Entry]) {
    let folders = entries.iter().filter_map(|entry| entry.path.strip_suffix("dataset_info.json"));
    let folders: BTreeSet<String> = folders.map(str::to_owned).collect();
    for entry in entries.iter_mut().filter(|entry| matches!(entry.kind, Kind::Records(..))) {
        if split_at(&entry.path, "cache-")
            .is_some_and(|(folder, rest)| folders.contains(folder) && rest.ends_with(".arrow"))
        {
            entry.kind = Kind::PassedOver(CACHE);
        }
    }
}

/// The name of a table format whose index we do not read, and the folder of that index.
fn foreign_index(path: &str) -> Option<(&'static str, &'static str)> {
    if split_at(path, ".hoodie/hoodie.properties").is_some() {
        Some(("a Hudi", ".hoodie"))
    } else if split_at(path, "metadata/").is_some_and(|(_, name)| name.starts_with("snap-") && name.ends_with(".avro"))
    {
        Some(("an Iceberg", "metadata"))
    } else {
        None
    }
}

impl Indexes {
    pub(super) fn is_index(path: &str) -> bool {
        split_at(path, DELTA_LOG).is_some()
            || split_at(path, "state.json").is_some_and(|(_, rest)| rest.is_empty())
            || foreign_index(path).is_some()
    }

    /// `content` is `None` if the file is unreadable or too large.
    pub(super) fn add(&mut self, path: &str, content: Option<Vec<u8>>) {
        if let Some((folder, name)) = split_at(path, DELTA_LOG) {
            let commits = self.logs.entry(folder.to_owned()).or_default();
            if let Some(version) = name.strip_suffix(".json").and_then(|digits| digits.parse().ok()) {
                let content = content.ok_or_else(|| format!("its commit {name} cannot be read"));
                commits.insert(version, content.and_then(|content| parse_commit(&content)));
            }
        } else if let Some((format, folder)) = foreign_index(path) {
            self.foreign = Some(format!(
                "it holds {format} table, whose files may have deleted and replaced rows; export the table as plain \
                 Parquet, or give --exclude {folder} to read every file"
            ));
        } else if let Some(state) = content.as_deref().and_then(parse_state) {
            self.states.insert(path.trim_end_matches("state.json").to_owned(), state);
        }
    }

    /// An error says why an index cannot be followed.
    pub(super) fn apply(self, entries: &mut [Entry]) -> Result<(), String> {
        if let Some(cause) = self.foreign {
            return Err(cause);
        }
        for (folder, commits) in self.logs {
            live_files(commits).and_then(|live| keep_listed(entries, &folder, live, NOT_IN_LOG)).map_err(|cause| {
                format!(
                    "the Delta table of {folder}{DELTA_LOG} cannot be followed, as {cause}; export the table as plain \
                     Parquet, or give --exclude _delta_log to read every file, deleted rows too"
                )
            })?;
        }
        for (folder, listed) in self.states {
            listed.and_then(|listed| keep_listed(entries, &folder, listed, NOT_IN_STATE)).map_err(|cause| {
                format!("{folder}state.json cannot be followed, as {cause}; --exclude state.json reads every file")
            })?;
        }
        pass_over_caches(entries);
        Ok(())
    }
}
