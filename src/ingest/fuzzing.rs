//! The parsers' side of [`crate::fuzzing`].

use std::cell::RefCell;
use std::io::{self, Cursor, Read, Write};
use std::sync::Arc;

use parquet::basic::{Encoding, Type as Physical};
use parquet::column::page::Page;
use parquet::schema::types::{ColumnDescriptor, Type};

use super::collect::Target;
use super::containers::member::Member;
use super::containers::{self, tar};
use super::formats::parquet::expansion::Expansion;
use super::formats::{Doubt, TableStart, Tables, diagnose, read_records, sniff};
use super::outcome::Outcome;
use super::read::read_here;
use super::settings::Settings;
use super::source::Source;
use super::stream::{Stream, compress};
use super::{Format, OnError, Options};
use crate::{BuildOptions, Builder};

/// The first byte picks one of `formats` and the options; the rest is the file.
pub fn parse(formats: &[Format], input: &[u8]) {
    thread_local!(static BUILDER: RefCell<Option<Builder>> = const { RefCell::new(None) });
    let Some((&choice, content)) = input.split_first() else { return };
    let setting = |shift: u8| [None, None, Some(false), Some(true)][usize::from(choice >> shift & 3)];
    let options = Options {
        on_error: OnError::Skip,
        header: setting(2),
        quoting: setting(4),
        records: setting(4).map(|is_deep| if is_deep { "a.b" } else { "a" }.to_owned()),
        keep_parent: setting(4).is_some() && setting(2) == Some(true) && formats.contains(&Format::Json),
        ..Options::default()
    };
    BUILDER.with_borrow_mut(|builder| {
        // It is never finished, and is made anew before it holds much.
        builder.take_if(|builder| builder.accepted() > 20_000 || choice == u8::MAX);
        let path = std::env::temp_dir().join("tunstore-fuzzing.tun");
        let builder = builder.get_or_insert_with(|| Builder::create(path, BuildOptions::default()).unwrap());
        let name = ["a", "a.json", "a.txt", "a.xml"][usize::from(choice >> 6)];
        let format = formats[usize::from(choice) % formats.len()];
        let Ok(settings) = Settings::for_build(&options, builder) else { return };
        let _ = read_here(name, &settings, Target::Builder(builder), &mut |_| (), |sink| {
            let stream = Stream::plain(content);
            let _ = sniff(&stream, name, choice & 1 == 0, sink.settings);
            let _ = diagnose(&stream, name);
            let _ = Doubt::of(&stream, sink.wanted);
            // Its two halves stand for the other shards of a collection.
            let halves = content.split_at(content.len() / 2);
            let starts = [halves.0, halves.1].map(|head| TableStart { name, format, head, is_whole: choice & 1 == 0 });
            let is_shard = choice & 2 == 0 && matches!(format, Format::Tsv | Format::Csv);
            let tables = Tables::new(if is_shard { &starts } else { &[] }, sink.settings);
            read_records(Source::new(name, Some(format)), stream, None, &tables, sink)
        });
    });
}

fn read_start(member: Member) -> Outcome<bool> {
    let _ = member.content.open().and_then(|content| io::copy(&mut content.take(1 << 20), &mut io::sink()));
    Ok(true)
}

/// Walks a tar file, and reads the start of each member.
pub fn tar(input: &[u8]) {
    let _ = tar::visit_members(input, &mut read_start);
}

/// Likewise for a zip file.
pub fn zip(input: &[u8]) {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input).unwrap();
    let _ = containers::zip::visit_members(file, &mut read_start);
}

/// The first byte is that of [`parse`]. The rest is a workbook's parts with a zero byte between them, as no change to a
/// zip file would pass its checksums.
pub fn workbook(input: &[u8]) {
    const PARTS: [&str; 4] = ["worksheets/a.xml", "sharedStrings.xml", "styles.xml", "workbook.xml"];
    let Some((&choice, parts)) = input.split_first() else { return };
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, content: &[u8]| {
        writer.start_file(name, stored).unwrap();
        writer.write_all(content).unwrap();
    };
    for (name, kind, target) in
        [("_rels/.rels", "officeDocument", "xl/workbook.xml"), ("xl/_rels/workbook.xml.rels", "worksheet", PARTS[0])]
    {
        let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        let link = format!(r#"<Relationships><Relationship Id="a" Type="{kind}" Target="{target}"/></Relationships>"#);
        add(name, link.as_bytes());
    }
    for (name, part) in PARTS.iter().zip(parts.split(|&byte| byte == 0)) {
        add(&format!("xl/{name}"), part);
    }
    parse(&[Format::Xlsx], &[&[choice], &writer.finish().unwrap().into_inner()[..]].concat());
}

/// Undoes whatever compression the input has.
pub fn frames(input: &[u8]) {
    let _ = Stream::decompressed(input)
        .and_then(|stream| io::copy(&mut stream.into_reader().take(1 << 20), &mut io::sink()));
}

/// The input follows the magic bytes of Unix `compress`.
pub fn uncompress(input: &[u8]) {
    let _ = io::copy(&mut compress::Uncompress::new([0x1f, 0x9d].chain(input)).take(16 << 20), &mut io::sink());
}

/// Four bytes that describe a Parquet column and a data page, then the page.
pub fn parquet_page(input: &[u8]) {
    let Some((&[kind, count, repetition, definition], page)) = input.split_first_chunk() else { return };
    let strings = Arc::new(Type::primitive_type_builder("", Physical::BYTE_ARRAY).build().unwrap());
    let highest = |byte: u8| i16::MAX >> (byte % 16);
    let column = ColumnDescriptor::new(strings, highest(definition), highest(repetition), "".into());
    let buf = page.to_vec().into();
    let num_values = u32::from(count).rotate_left(u32::from(kind >> 3));
    #[allow(deprecated)]
    let levels = if kind & 1 == 0 { Encoding::RLE } else { Encoding::BIT_PACKED };
    let encoding = if kind & 2 == 0 { Encoding::PLAIN } else { Encoding::DELTA_LENGTH_BYTE_ARRAY };
    let page = if kind & 4 == 0 {
        Page::DataPage {
            buf,
            num_values,
            encoding,
            def_level_encoding: levels,
            rep_level_encoding: levels,
            statistics: None,
        }
    } else {
        Page::DataPageV2 {
            buf,
            num_values,
            encoding,
            num_nulls: 0,
            num_rows: 0,
            def_levels_byte_len: definition.into(),
            rep_levels_byte_len: repetition.into(),
            is_compressed: false,
            statistics: None,
        }
    };
    let mut expansion = Expansion::new(column.into(), 1 + u64::from(kind & 1) * 255);
    for _ in 0..2 {
        assert!(expansion.of(&page, 1 << 40).unwrap().is_none_or(|bytes| bytes >= page.buffer().len() as u64));
    }
}
