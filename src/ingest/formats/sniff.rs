//! Tells an input's format from its content, and where that is not enough, from its name.

use std::cell::Cell;

use super::file_name::extension;
use super::{arrow, encoding, json, table, trec, xlsx, xml};
use crate::ingest::Format;
use crate::ingest::sink::Sink;
use crate::ingest::stream::Stream;

pub(in crate::ingest) enum Sniffed {
    /// With the names of its first record's fields, where the start of the file shows them.
    Records(Format, Vec<String>),
    /// XML with an element that comes again and again, but not as a record is known to.
    RepeatedElement(String),
    Other,
}

/// `is_named` says that the user named this file, and not its folder: then a `.json` file is a collection whatever its
/// fields are called.
pub(in crate::ingest) fn sniff(stream: &Stream, name: &str, is_named: bool, sink: &Sink) -> Sniffed {
    let (extension, wanted) = (extension(name), &sink.wanted);
    let records = |format| Sniffed::Records(format, Vec::new());
    match &stream.head[..] {
        [b'P', b'A', b'R', b'1', 0x15, ..] => return records(Format::Parquet),
        [b'W', b'A', b'R', b'C', b'/', b'0'..=b'9', ..] => return records(Format::Warc),
        head if arrow::recognise(head) => return records(Format::Arrow),
        head if xlsx::recognise(head, &extension) => return records(Format::Xlsx),
        _ => {}
    }
    let guess = Cell::new(None);
    let mut text = encoding::decode(Stream::plain(&stream.head[..]), sink.encoding, &guess);
    text.is_whole &= stream.is_whole;
    let start = text.head.trim_ascii_start();
    if let Some(format) = json::recognise(start, text.is_whole, &extension, is_named, sink) {
        return Sniffed::Records(format, json::first_names(start));
    } else if trec::recognise(start, extension.is_empty()) {
        return records(Format::Trec);
    }
    let table = match extension.as_str() {
        "tsv" | "tab" => Some(Format::Tsv),
        "csv" => Some(Format::Csv),
        "parquet" => return records(Format::Parquet),
        "warc" | "wet" => return records(Format::Warc),
        "arrow" | "arrows" | "feather" => return records(Format::Arrow),
        // Wikipedia's parts are called `….xml-p1p41242`.
        _ if start.starts_with(b"<")
            && (extension.is_empty() || extension.starts_with("xml") || is_named && sink.options.records.is_some()) =>
        {
            match xml::recognise(start, sink) {
                xml::Found::Records(_) => return records(Format::Xml),
                xml::Found::Repeated(element) if !extension.is_empty() => return Sniffed::RepeatedElement(element),
                _ => extension.is_empty().then(|| table::recognise(&text, wanted)).flatten(),
            }
        }
        "" => table::recognise(&text, wanted),
        // Excel saves tab-separated text under this name.
        "txt" if is_named => table::recognise(&text, wanted)
            .filter(|_| start.split(|&byte| byte == b'\n').nth(1).is_some_and(|line| !line.is_empty())),
        _ => None,
    };
    table.map_or(Sniffed::Other, |format| Sniffed::Records(format, table::column_names(&text, format, sink)))
}
