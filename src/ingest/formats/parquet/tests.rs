use parquet::basic::{Compression, Encoding};
use parquet::file::properties::{WriterProperties, WriterVersion};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use std::fs::File;

use parquet::data_type::{ByteArray, ByteArrayType};

use super::groups::read_within;
use crate::ingest::collect::Target;
use crate::ingest::read::read_here;
use crate::ingest::settings::Settings;
use crate::ingest::source::Source;
use crate::ingest::{Format, Options};
use crate::{Archive, BuildOptions, Builder, Error};

const ALLOWANCE: u64 = 1 << 20;

/// Rows of a text and `columns` equal lists, each of `items` copies of a string of `len` bytes.
#[derive(Clone, Copy, Debug)]
struct Shape {
    rows: usize,
    columns: usize,
    items: usize,
    len: usize,
}

fn write(shape: Shape, properties: WriterProperties) -> File {
    let lists: String = (0..shape.columns).map(|number| format!("repeated binary list{number} (STRING);")).collect();
    let schema = parse_message_type(&format!("message m {{ required binary text (STRING); {lists} }}")).unwrap();
    let mut writer =
        SerializedFileWriter::new(tempfile::tempfile().unwrap(), schema.into(), properties.into()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let item = ByteArray::from(vec![b'a'; shape.len]);
    let mut text = group.next_column().unwrap().unwrap();
    text.typed::<ByteArrayType>().write_batch(&vec!["text".into(); shape.rows], None, None).unwrap();
    text.close().unwrap();
    let repetition: Vec<_> = (0..shape.rows * shape.items).map(|at| i16::from(at % shape.items > 0)).collect();
    while let Some(mut list) = group.next_column().unwrap() {
        let items = vec![item.clone(); repetition.len()];
        let definition = vec![1; repetition.len()];
        list.typed::<ByteArrayType>().write_batch(&items, Some(&definition), Some(&repetition)).unwrap();
        list.close().unwrap();
    }
    group.close().unwrap();
    writer.into_inner().unwrap()
}

/// Every way to lay the same values out, with each compression in turn.
fn layouts() -> impl Iterator<Item = WriterProperties> {
    let methods = [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::LZ4_RAW,
        Compression::GZIP(Default::default()),
        Compression::BROTLI(Default::default()),
        Compression::ZSTD(Default::default()),
    ];
    let encodings =
        [None, Some(Encoding::PLAIN), Some(Encoding::DELTA_LENGTH_BYTE_ARRAY), Some(Encoding::DELTA_BYTE_ARRAY)];
    let versions = [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0];
    let pairs = encodings.into_iter().flat_map(move |encoding| versions.map(|version| (encoding, version)));
    pairs.flat_map(move |(encoding, version)| {
        methods.map(|method| {
            let properties = WriterProperties::builder().set_writer_version(version).set_compression(method);
            let properties = properties.set_data_page_size_limit(64 << 10).set_dictionary_enabled(encoding.is_none());
            properties.set_encoding(encoding.unwrap_or(Encoding::PLAIN)).build()
        })
    })
}

fn build(file: File) -> Result<Archive, Error> {
    let folder = tempfile::tempdir().unwrap();
    let options = Options::default();
    let mut note = |_: &str| ();
    let path = folder.path().join("a.tun");
    let mut builder = Builder::create(&path, BuildOptions { coding: crate::Codec::Lzss.into(), ..Default::default() })?;
    let settings = Settings::for_build(&options, &builder)?;
    read_here("in", &settings, Target::Builder(&mut builder), &mut note, |sink| {
        sink.read_source(Source::new("in", Some(Format::Parquet)), |sink| read_within(ALLOWANCE, file, sink))
    })?;
    builder.finish().and_then(|_| Archive::load(path))
}

#[test]
fn many_small_rows_are_read_whatever_they_add_up_to() {
    for shape in [Shape { rows: 300, columns: 1, items: 100, len: 3 }, Shape { rows: 50, columns: 2, items: 3, len: 0 }]
    {
        for properties in layouts() {
            let archive = build(write(shape, properties)).unwrap();
            let mut list = Vec::new();
            let last = archive.document(shape.rows as u64 - 1).unwrap();
            last.field("list0").unwrap().unwrap().read_into(&mut list).unwrap();
            assert_eq!(list, serde_json::to_vec(&vec!["a".repeat(shape.len); shape.items]).unwrap());
        }
    }
}

#[test]
fn a_row_that_expands_past_the_allowance_is_refused_however_it_is_stored() {
    let one_long_string = Shape { rows: 1, columns: 1, items: 1, len: 1100 << 10 };
    let many_columns = Shape { columns: 12, len: 100 << 10, ..one_long_string };
    let many_empty_items = Shape { items: 10_000, len: 0, ..one_long_string };
    for shape in [one_long_string, many_columns, many_empty_items] {
        for properties in layouts() {
            let error = build(write(shape, properties)).unwrap_err().to_string();
            assert!(error.contains("expand past the limit of 1 MiB"), "{shape:?}: {error}");
        }
    }
}

#[test]
fn a_list_that_repeats_one_string_is_held_to_the_limit_of_a_record() {
    let shape = Shape { rows: 1, columns: 1, items: 4000, len: 100 << 10 };
    let error = build(write(shape, WriterProperties::default())).unwrap_err().to_string();
    assert!(error.contains("limit of 256 MiB"), "{error}");
}
