//! Tells an input's format from its content, and where that is not enough, from its name.

use super::{arrow, encoding, json, table, trec, xlsx, xml};
use crate::ingest::Format;
use crate::ingest::settings::Settings;
use crate::ingest::stream::Stream;
use crate::ingest::stream::file_name::{extension, is_of_data};

pub(in crate::ingest) enum Sniffed {
    /// With the names of its first record's fields, where the start of the file shows them.
    Records(Format, Vec<String>),
    /// XML with an element that comes again and again, but not as a record is known to.
    RepeatedElement(String),
    /// The user named it, it is called as a collection is, and it has nothing in it.
    Empty,
    Other,
}

/// `is_named` says that the user named this file, and not its folder: then a `.json` file is a collection whatever its
/// fields are called.
pub(in crate::ingest) fn sniff(stream: &Stream, name: &str, is_named: bool, settings: &Settings) -> Sniffed {
    let extension = extension(name);
    let wanted = &settings.wanted;
    let records = |format| Sniffed::Records(format, Vec::new());
    match &stream.head[..] {
        [b'P', b'A', b'R', b'1', 0x15, ..] => return records(Format::Parquet),
        [b'W', b'A', b'R', b'C', b'/', b'0'..=b'9', ..] => return records(Format::Warc),
        head if arrow::recognise(head) => return records(Format::Arrow),
        head if xlsx::recognise(head, &extension) => return records(Format::Xlsx),
        _ => {}
    }
    let guess = encoding::Guess::default();
    let mut text = encoding::decode(Stream::plain(&stream.head[..]), settings.encoding, &guess);
    text.is_whole &= stream.is_whole;
    let start = text.head.trim_ascii_start();
    if is_named && text.is_whole && start.is_empty() && (is_of_data(name) || extension == "trec") {
        return Sniffed::Empty;
    } else if let Some(format) = json::recognise(start, text.is_whole, &extension, is_named, settings) {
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
            && (extension.is_empty()
                || extension.starts_with("xml")
                || is_named && settings.options.records.is_some()) =>
        {
            match xml::recognise(start, settings) {
                xml::Found::Records(_) => return records(Format::Xml),
                xml::Found::Empty if is_named && text.is_whole && !extension.is_empty() => return Sniffed::Empty,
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
    table.map_or(Sniffed::Other, |format| Sniffed::Records(format, table::column_names(&text, format, settings)))
}
