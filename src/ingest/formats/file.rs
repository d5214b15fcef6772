//! Reads one file: as the records of a format, or whole.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use super::encoding::Guess;
use super::table::Tables;
use super::{arrow, encoding, json, lines, parquet, table, trec, warc, xlsx, xml};
use crate::error::cause;
use crate::format::MAX_VALUE_BYTES;
use crate::ingest::Format;
use crate::ingest::outcome::Outcome;
use crate::ingest::row::{Form, Row};
use crate::ingest::settings::Settings;
use crate::ingest::sink::Sink;
use crate::ingest::source::Source;
use crate::ingest::stream::Stream;

/// A dry run shows this much of a file that is one document.
const PREVIEWED_BYTES: u64 = 4096;

/// A nameless copy, for a format that cannot be read in one pass.
pub(in crate::ingest) fn spool(mut reader: impl Read, settings: &Settings) -> io::Result<File> {
    let mut file = settings.scratch()?;
    io::copy(&mut reader, &mut file)?;
    file.rewind()?;
    Ok(file)
}

/// `size` is the file's, or 0 if that is not known.
pub(in crate::ingest) fn read_whole(
    source: Source,
    id: &str,
    size: u64,
    reader: io::Result<impl Read>,
    sink: &mut Sink,
) -> Outcome {
    sink.read_source(source, |sink| {
        let mut row = Row::default();
        row.push("id", id.as_bytes());
        let most = if sink.settings.is_dry_run() { PREVIEWED_BYTES } else { MAX_VALUE_BYTES as u64 + 1 };
        if size > MAX_VALUE_BYTES as u64 || reader?.take(most).read_to_end(&mut row.bytes)? > MAX_VALUE_BYTES {
            return sink.reject(cause!(
                "the file is larger than the limit of 1 GiB for one document; {FORMAT_LINES} makes each line \
                 one";
                FORMAT_LINES
            ));
        }
        row.close("text", Form::Bytes, id.len());
        sink.accept(&mut row)
    })
}

/// `on_disk` is the file that the stream comes from, if it is one of its own. `tables` are the layouts in the plan.
pub(in crate::ingest) fn read_records(
    source: Source,
    stream: Stream,
    on_disk: Option<&Path>,
    tables: &Tables,
    sink: &mut Sink,
) -> Outcome {
    let settings = sink.settings;
    let format = source.format.unwrap_or(Format::Lines);
    let on_disk = on_disk.filter(|_| !stream.was_compressed);
    let seekable = |stream: Stream| on_disk.map_or_else(|| spool(stream.into_reader(), settings), File::open);
    let has_parents = matches!(format, Format::Json | Format::Jsonl | Format::Parquet | Format::Arrow);
    sink.read_source(source, |sink| match format {
        _ if settings.options.keep_parent && !has_parents => Err(sink.refuse(format!(
            "only the records of JSON, Parquet and Arrow can keep their parents, and this is {format}"
        ))),
        Format::Warc => warc::read(stream, sink),
        Format::Parquet => parquet::read(seekable(stream)?, sink),
        Format::Xlsx => xlsx::read(seekable(stream)?, sink),
        Format::Arrow => {
            let allowance = arrow::allowance(on_disk.map_or(Ok(0), |path| path.metadata().map(|found| found.len()))?);
            match arrow::is_file(&stream.head) {
                true => arrow::read_file(seekable(stream)?, allowance, sink),
                false => arrow::read_stream(stream.into_reader(), allowance, sink),
            }
        }
        _ => read_text(format, stream, tables, sink),
    })
}

fn read_text(format: Format, stream: Stream, tables: &Tables, sink: &mut Sink) -> Outcome {
    if stream.head.starts_with(b"\xff\xfe\0\0") || stream.head.starts_with(b"\0\0\xfe\xff") {
        return Err(sink.refuse("it is in UTF-32, which cannot be read; save it as UTF-8"));
    }
    let guess = Guess::default();
    let declared = if format == Format::Xml { xml::declared_encoding(&stream.head) } else { None };
    let text = encoding::decode(stream, sink.settings.encoding.or(declared), &guess);
    let outcome = match format {
        Format::Jsonl if sink.options.records.is_none() && !json::has_lists_as_lines(text.head.trim_ascii_start()) => {
            json::read_lines(text, sink)
        }
        Format::Jsonl | Format::Json => json::read_values(text, sink),
        Format::Tsv | Format::Csv => table::read(text, format, tables, sink),
        Format::Trec => trec::read(text, sink),
        Format::Xml => xml::read(text, sink),
        _ => lines::read(text, sink),
    };
    if let Some(encoding) = guess.encoding.get() {
        sink.remark(format!("not UTF-8: guessed the encoding {}; --encoding settles it", encoding.name()));
    }
    if guess.has_utf8_lines.get() {
        sink.remark("warning: it mixes two encodings, so the lines that are sound UTF-8 were read as that".to_owned());
    }
    outcome
}
