//! Tells an input's format from its content, and where that is not enough, from its name.

use std::cell::Cell;

use encoding_rs::Encoding;

use super::json::{self, Nesting};
use super::roles::Wanted;
use super::sink::Row;
use super::stream::Stream;
use super::{Format, encoding, table, trec};

const COMPRESSED: [&str; 8] = ["gz", "gzip", "zst", "zstd", "bz2", "xz", "z", "bzip2"];

/// In lower case, and inside any extension of compression. Empty if there is none, or it is only a shard's number.
fn extension(name: &str) -> String {
    let name = name.rsplit(['/', '\\']).next().unwrap_or(name).to_ascii_lowercase();
    let mut parts = name.split('.').skip(1).collect::<Vec<_>>().into_iter().rev();
    parts
        .find(|part| !COMPRESSED.contains(part) && !part.bytes().all(|byte| byte.is_ascii_digit()))
        .unwrap_or_default()
        .to_owned()
}

/// `None` for a file that is no collection. `is_named` says that the user named this file, and not its folder: then
/// a `.json` file is a collection whatever its fields are called.
pub(super) fn format(
    stream: &Stream,
    name: &str,
    is_named: bool,
    given: Option<&'static Encoding>,
    wanted: &Wanted,
) -> Option<Format> {
    let extension = extension(name);
    match &stream.head[..] {
        [b'P', b'A', b'R', b'1', 0x15, ..] => return Some(Format::Parquet),
        [b'W', b'A', b'R', b'C', b'/', b'0'..=b'9', ..] => return Some(Format::Warc),
        _ => {}
    }
    let guess = Cell::new(None);
    let mut text = encoding::decode(Stream::plain(&stream.head[..]), given, &guess);
    text.is_whole &= stream.is_whole;
    let start = text.head.trim_ascii_start();
    let is_json = matches!(extension.as_str(), "jsonl" | "ndjson") || (extension == "json" && is_named);
    let object = start.strip_prefix(b"[").map_or(start, <[u8]>::trim_ascii_start);
    if is_json
        || (object.starts_with(b"{")
            && could_be_record(object, text.is_whole, is_named && extension.is_empty(), wanted))
    {
        return Some(json_layout(start, extension != "json"));
    }
    let first_document = trec::find_tag(start, b"<DOC>")
        .filter(|&at| at == 0 || start.starts_with(b"<!") || extension.is_empty() && at < 256);
    if first_document.is_some_and(|at| trec::find_tag(&start[at..start.len().min(at + 1024)], b"<DOCNO>").is_some()) {
        return Some(Format::Trec);
    }
    match extension.as_str() {
        "tsv" | "tab" => Some(Format::Tsv),
        "csv" => Some(Format::Csv),
        "parquet" => Some(Format::Parquet),
        "warc" | "wet" => Some(Format::Warc),
        "" => table::recognise(&text, wanted),
        // Excel saves tab-separated text under this name.
        "txt" if is_named => table::recognise(&text, wanted)
            .filter(|_| start.split(|&byte| byte == b'\n').nth(1).is_some_and(|line| !line.is_empty())),
        _ => None,
    }
}

/// Whether the first object has a field that could be the text. With `any_will_do`, it need only begin as JSON does.
fn could_be_record(object: &[u8], is_whole: bool, any_will_do: bool, wanted: &Wanted) -> bool {
    let has_key = object[1..].trim_ascii_start().starts_with(b"\"");
    let mut row = Row::default();
    match Nesting::default().find_end(object) {
        _ if any_will_do => has_key,
        Some(end) => {
            json::parse(&mut object[..end].to_vec(), &mut row).is_ok()
                && row.fields().any(|(name, _)| wanted.could_be_text(name))
        }
        None => {
            has_key
                && !is_whole
                && object
                    .split(|&byte| byte == b'"')
                    .take(64)
                    .any(|name| wanted.could_be_text(&String::from_utf8_lossy(name)))
        }
    }
}

/// JSON Lines, unless the first line holds less or more than one object.
fn json_layout(start: &[u8], is_likely_lines: bool) -> Format {
    let mut lines = start.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let (first, second) = (lines.next().unwrap_or_default(), lines.next());
    let is_lines = match Nesting::default().find_end(first) {
        _ if first.starts_with(b"[") => false,
        Some(end) => !first[end..].trim_ascii_start().starts_with(b"{"),
        // A first line that is broken, or longer than the head.
        None => second.map_or(is_likely_lines, |second| second.starts_with(b"{")),
    };
    if is_lines { Format::Jsonl } else { Format::Json }
}

/// Whether a file beside a collection's shards describes them, and is not one of them.
pub(super) fn is_companion(path: &str) -> bool {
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
    let path = path.to_ascii_lowercase();
    let name = path.rsplit('/').next().unwrap_or_default();
    let is_digest = |part: &str| {
        let part = part.trim_end_matches("sums").trim_end_matches("sum");
        ["md5", "sha", "sha1", "sha256", "sha512", "b2", "crc", "crc32", "sfv"].contains(&part)
    };
    path.split('/').any(|part| part.starts_with('.') || part == "__macosx")
        || ["_success", "_metadata", "_common_metadata", "thumbs.db", "desktop.ini"].contains(&name)
        || name.split('.').next().is_some_and(|stem| STEMS.contains(&stem) || is_digest(stem))
        || name
            .rsplit('.')
            .next()
            .is_some_and(|extension| is_digest(extension) || ["asc", "sig", "dtd"].contains(&extension))
}
