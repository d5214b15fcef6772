//! What a file's name says.

const COMPRESSED: [&str; 9] = ["gz", "gzip", "zst", "zstd", "bz2", "xz", "z", "bzip2", "lz4"];
/// What browsers and download tools add until they are done.
const UNFINISHED: [&str; 6] = ["part", "partial", "crdownload", "download", "incomplete", "filepart"];
const DATA: [&str; 20] = [
    "jsonl", "ndjson", "json", "tsv", "tab", "csv", "parquet", "warc", "wet", "arrow", "arrows", "feather", "xlsx",
    "xml", "tar", "tgz", "zip", "7z", "rar", "ipc",
];

/// The last part of a path, in lower case.
pub(in crate::ingest) fn own_name(path: &str) -> String {
    path.rsplit(['/', '\\']).next().unwrap_or(path).to_ascii_lowercase()
}

/// In lower case, and inside any extension of compression. Empty if there is none, or it is only a shard's number.
pub(in crate::ingest) fn extension(path: &str) -> String {
    let name = own_name(path);
    let is_passed = |part: &&str| COMPRESSED.contains(part) || part.bytes().all(|byte| byte.is_ascii_digit());
    let extensions = name.split_once('.').map_or("", |(_, extensions)| extensions);
    extensions.rsplit('.').find(|part| !is_passed(part)).unwrap_or_default().to_owned()
}

/// Whether it is the name of a collection, or of a container.
pub(in crate::ingest) fn is_of_data(path: &str) -> bool {
    let extension = extension(path);
    DATA.contains(&&*extension) || (extension.is_empty() && is_compressed(path))
}

pub(in crate::ingest) fn is_compressed(path: &str) -> bool {
    own_name(path).rsplit_once('.').is_some_and(|(_, last)| COMPRESSED.contains(&last))
}

/// Whether it is a collection's name with the mark of an unfinished download after it.
pub(super) fn is_unfinished(path: &str) -> bool {
    own_name(path).rsplit_once('.').is_some_and(|(rest, last)| UNFINISHED.contains(&last) && is_of_data(rest))
}
