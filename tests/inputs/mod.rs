//! Builds an archive from made-up files, and shows what it holds.
#![allow(dead_code)]

use std::io::Write;
use std::path::Path;

use tunstore::ingest::{self, OnError, Options};
use tunstore::{Archive, BuildOptions, Builder, Value};

/// Each record as `id|name=value|...`, with `:` for `=` before JSON; and the notes.
pub fn read_paths(
    paths: &[&Path],
    output: &Path,
    set: impl FnOnce(&mut Options, &mut BuildOptions),
) -> Result<(Vec<String>, String), String> {
    let (mut options, mut build, mut notes) = (Options::default(), BuildOptions::default(), String::new());
    build.coding.codec = tunstore::Codec::Lzw;
    set(&mut options, &mut build);
    let mut builder = Builder::create(output, build).unwrap();
    ingest::read(paths, &options, &mut builder, |note| notes += &format!("{note}\n"))
        .and_then(|_| builder.finish())
        .map_err(|error| error.to_string())?;
    let shown = |record: tunstore::Record| {
        record.fields().fold(record.id().to_owned(), |shown, (name, value)| {
            format!(
                "{shown}|{name}{}{}",
                if matches!(value, Value::Json(_)) { ':' } else { '=' },
                String::from_utf8_lossy(value.as_bytes())
            )
        })
    };
    Ok((Archive::open(output).unwrap().records(..).map(|record| shown(record.unwrap())).collect(), notes))
}

pub fn read_with(
    name: &str,
    content: impl AsRef<[u8]>,
    set: impl FnOnce(&mut Options, &mut BuildOptions),
) -> Result<(Vec<String>, String), String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), content).unwrap();
    read_paths(&[&folder.path().join(name)], &folder.path().join("out.tun"), set)
}

#[track_caller]
pub fn read(name: &str, content: impl AsRef<[u8]>) -> Vec<String> {
    read_with(name, content, |_, _| ()).unwrap().0
}

#[track_caller]
pub fn assert_refused(name: &str, content: impl AsRef<[u8]>, words: &[&str]) {
    let error = read_with(name, content, |_, _| ()).unwrap_err();
    assert!([name].iter().chain(words).all(|word| error.contains(word)), "{error}");
}

pub fn skipping(name: &str, content: impl AsRef<[u8]>) -> (Vec<String>, String) {
    read_with(name, content, |options, _| options.on_error = OnError::Skip).unwrap()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, content) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        archive.append_data(&mut header, name, *content).unwrap();
    }
    archive.into_inner().unwrap()
}
