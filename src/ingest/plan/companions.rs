//! The names of the files that lie beside a collection, and are no part of it.

use rustc_hash::FxHashMap;

use crate::error::{Cause, cause};
use crate::ingest::stream::file_name::{own_name, without_compression};

/// The words in the last part of a path, before its extensions.
fn words(name: &str) -> Vec<String> {
    let name = own_name(name);
    name.split('.')
        .next()
        .unwrap_or_default()
        .split(|character: char| !character.is_ascii_alphabetic())
        .map(str::to_owned)
        .collect()
}

fn has_word(name: &str, among: &[&str]) -> bool {
    words(name).iter().any(|word| among.contains(&&**word))
}

/// Whether it is hidden, or lies in a hidden folder.
pub(in crate::ingest) fn is_hidden(path: &str) -> bool {
    path.split('/').any(|part| (part.starts_with('.') && part != "..") || part.eq_ignore_ascii_case("__macosx"))
}

/// Whether a small file of records is likely to be about the others.
pub(super) fn is_bookkeeping(path: &str) -> bool {
    has_word(
        path,
        &["stats", "statistics", "metrics", "log", "logs", "manifest", "state", "config", "schema", "index", "summary"],
    )
}

/// A folder such as `section=topics` is a value in a table, and says nothing about its files.
fn path_has_word(path: &str, among: &[&str]) -> bool {
    path.split('/').any(|part| !part.contains('=') && has_word(part, among))
}

/// Whether a file or a folder on the path is called as BEIR and MS MARCO call their documents.
pub(super) fn is_corpus(path: &str) -> bool {
    !is_queries(path) && !may_be_queries(path) && path_has_word(path, &["corpus", "collection"])
}

/// Likewise their queries and judgements.
pub(super) fn is_queries(path: &str) -> bool {
    path_has_word(path, &["queries", "qrels", "qrel"])
}

/// As TREC calls those. Documents may well be called so too.
pub(super) fn may_be_queries(path: &str) -> bool {
    path_has_word(path, &["topics", "judgements", "judgments"])
}

/// Whether a file belongs to a program or to the system, and is no shard whatever it holds.
pub(super) fn is_reserved(path: &str) -> bool {
    const FILES: [&str; 6] =
        ["_metadata", "_common_metadata", "thumbs.db", "desktop.ini", "dataset_info.json", "dataset_infos.json"];
    const FOLDERS: [&str; 3] = ["_temporary", "_delta_log", "_spark_metadata"];
    is_hidden(path)
        || FILES.contains(&&*own_name(path))
        || path.to_ascii_lowercase().split('/').any(|part| FOLDERS.contains(&part))
}

/// Whether a file is called as one that describes a collection. It may be a shard all the same, as `b2.jsonl` is beside
/// `b1.jsonl`.
pub(super) fn has_companion_name(path: &str) -> bool {
    const STEMS: [&str; 12] = [
        "readme",
        "license",
        "licence",
        "copying",
        "notice",
        "changelog",
        "citation",
        "manifest",
        "checksum",
        "checksums",
        "dataset_info",
        "dataset_infos",
    ];
    let name = own_name(path);
    let is_digest = |part: &str| {
        let part = part.trim_end_matches("sums").trim_end_matches("sum");
        ["md5", "sha", "sha1", "sha256", "sha512", "b2", "crc", "crc32", "sfv"].contains(&part)
    };
    ["_success", "_started", "_committed"].iter().any(|mark| name.starts_with(mark))
        || name.split('.').next().is_some_and(|stem| STEMS.contains(&stem) || is_digest(stem))
        || name
            .rsplit('.')
            .next()
            .is_some_and(|extension| is_digest(extension) || ["asc", "sig", "dtd"].contains(&extension))
}

/// Finds a shard that is there twice: compressed and not, or downloaded again.
#[derive(Default)]
pub(super) struct Copies(FxHashMap<(String, u64), String>);

/// Without the ` (1)` that a browser puts before the extensions.
fn without_copy_number(path: &str) -> String {
    let Some((before, rest)) = path.rsplit_once('(') else { return path.to_owned() };
    match rest.split_once(')') {
        Some((number, after)) if number.parse::<u8>().is_ok() && !after.contains('/') => {
            before.trim_end().to_owned() + after
        }
        _ => path.to_owned(),
    }
}

impl Copies {
    /// `fingerprint` is that of the file's first bytes. An error names the other file.
    pub(super) fn check(&mut self, path: &str, fingerprint: u64) -> Result<(), Cause> {
        let name = without_compression(&without_copy_number(path)).to_owned();
        match self.0.insert((name, fingerprint), path.to_owned()) {
            Some(other) if other != path => Err(cause!(
                "{other:?} and {path:?} have the same name and begin alike, so their records would come twice; \
                 leave one out with {EXCLUDE}";
                EXCLUDE
            )),
            _ => Ok(()),
        }
    }
}

/// Finds a shard that may be there twice under two names, as when one is a link to the other.
#[derive(Default)]
pub(super) struct Twins {
    paths: FxHashMap<(u64, u64), String>,
    pub warning: Option<String>,
}

impl Twins {
    /// Smaller files may be alike by chance.
    const FEWEST_BYTES: u64 = 128;

    /// `fingerprint` is that of the file's first bytes.
    pub(super) fn add(&mut self, path: &str, size: u64, fingerprint: u64) {
        if size >= Self::FEWEST_BYTES
            && self.warning.is_none()
            && let Some(other) = self.paths.insert((size, fingerprint), path.to_owned())
        {
            self.warning = Some(format!(
                "warning: {other:?} and {path:?} have the same size and begin alike, so their records may come twice; \
                 --exclude leaves one out"
            ));
        }
    }
}
