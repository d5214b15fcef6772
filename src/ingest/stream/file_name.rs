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

/// An extension without the shard's number that Beam and others put after it, as in `tsv-00000-of-00002`.
fn without_shard_number(part: &str) -> &str {
    let bare = part.split(['-', '_']).next().unwrap_or(part);
    let is_number = part[bare.len()..].split(['-', '_']).all(|piece| piece == "of" || is_digits(piece));
    if is_number && (DATA.contains(&bare) || COMPRESSED.contains(&bare) || bare == "txt") { bare } else { part }
}

fn is_digits(part: &str) -> bool {
    part.bytes().all(|byte| byte.is_ascii_digit())
}

/// In lower case, and inside any extension of compression. Empty if there is none, or it is only a shard's number.
pub(in crate::ingest) fn extension(path: &str) -> String {
    let name = own_name(path);
    let extensions = name.split_once('.').map_or("", |(_, extensions)| extensions);
    let mut parts = extensions.rsplit('.').map(without_shard_number);
    parts.find(|part| !COMPRESSED.contains(part) && !is_digits(part)).unwrap_or_default().to_owned()
}

/// The path without any extension of compression.
pub(in crate::ingest) fn without_compression(mut path: &str) -> &str {
    while let Some((rest, last)) = path.rsplit_once('.')
        && COMPRESSED.iter().any(|known| known.eq_ignore_ascii_case(last))
    {
        path = rest;
    }
    path
}

/// The last part of a path without its extensions of format and compression: `en.part-7` for `data/en.part-7.jsonl.gz`.
pub(in crate::ingest) fn stem(path: &str) -> &str {
    // The second kind stands before `.parquet`, and names the compression inside the file.
    const OTHERS: [&str; 7] = ["txt", "sgml", "trec", "tun", "snappy", "zstd", "brotli"];
    let mut name = path.rsplit(['/', std::path::MAIN_SEPARATOR]).next().unwrap_or(path);
    while let Some((rest, last)) = name.rsplit_once('.')
        && !rest.is_empty()
        && DATA.iter().chain(&COMPRESSED).chain(&OTHERS).any(|known| known.eq_ignore_ascii_case(last))
    {
        name = rest;
    }
    name
}

/// The last part of a path without its numbers, which the shards of a collection share.
pub(in crate::ingest) fn pattern(path: &str) -> String {
    path.rsplit('/').next().unwrap_or_default().replace(|character: char| character.is_ascii_digit(), "")
}

/// Whether its compression is of a kind that is slow to undo.
pub(in crate::ingest) fn is_slow_to_decompress(path: &str) -> bool {
    own_name(path).rsplit_once('.').is_some_and(|(_, last)| ["bz2", "bzip2", "xz", "z"].contains(&last))
}

/// Whether it is the name of a collection, or of a container.
pub(in crate::ingest) fn is_of_data(path: &str) -> bool {
    let extension = extension(path);
    DATA.contains(&&*extension) || (extension.is_empty() && is_compressed(path))
}

pub(in crate::ingest) fn is_compressed(path: &str) -> bool {
    own_name(path).rsplit_once('.').is_some_and(|(_, last)| COMPRESSED.contains(&without_shard_number(last)))
}

/// Whether it is a collection's name with the mark of an unfinished download after it.
pub(in crate::ingest) fn is_unfinished(path: &str) -> bool {
    own_name(path).rsplit_once('.').is_some_and(|(rest, last)| UNFINISHED.contains(&last) && is_of_data(rest))
}
