//! Takes each input apart, down to the sources that one parser reads: files, members of tar files, standard input.

use std::cell::Cell;
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::Path;

use super::sink::{Outcome, Row, Sink, Stop};
use super::stream::Stream;
use super::{Format, encoding, folder, json, lines, parquet, sniff, table, tar, trec, warc};
use crate::format::MAX_VALUE_BYTES;
use crate::{Error, Result};

/// A file of a folder or of a tar file.
pub(super) struct Member<'a> {
    /// Inside its folder, with `/`.
    pub path: &'a str,
    /// For messages.
    pub name: &'a str,
    pub content: Content<'a>,
}

pub(super) enum Content<'a> {
    OnDisk(&'a Path),
    Streamed(&'a mut dyn Read),
}

/// Returns whether to go on.
pub(super) type Visit<'a> = dyn FnMut(Member, &mut Sink) -> Outcome<bool> + 'a;

pub(super) fn name_of(path: &Path) -> String {
    if path == "-" { "standard input".to_owned() } else { path.display().to_string() }
}

pub(super) fn read_all(paths: &[&Path], sink: &mut Sink) -> Result<()> {
    // A mistyped name should not show only after hours spent on the inputs before it.
    paths
        .iter()
        .filter(|path| **path != "-")
        .try_for_each(|path| fs::metadata(path).map(drop).map_err(Error::io(path)))?;
    let several_folders = paths.iter().filter(|path| path.is_dir()).count() > 1;
    for path in paths {
        match read_input(path, several_folders, sink) {
            Ok(()) => {}
            Err(Stop::Enough) => break,
            Err(Stop::Fatal(error)) => return Err(error),
            Err(Stop::Unreadable(cause)) => return Err(Error::Input { place: name_of(path), cause }),
        }
    }
    Ok(())
}

fn read_input(path: &Path, several_folders: bool, sink: &mut Sink) -> Outcome {
    let name = name_of(path);
    let own_name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    if path != "-" && path.is_dir() {
        let files = folder::list(path, sink)?;
        let folder_name = if path.file_name().is_some() { own_name(path) } else { own_name(&fs::canonicalize(path)?) };
        let prefix = if several_folders { folder_name + "/" } else { String::new() };
        return read_members(&name, &prefix, sink, |sink, visit| {
            for (inside, file) in &files {
                if !visit(
                    Member { path: inside, name: &file.display().to_string(), content: Content::OnDisk(file) },
                    sink,
                )? {
                    break;
                }
            }
            Ok(())
        });
    } else if path != "-" && folder::is_same_file(path, sink.output()) {
        sink.say(&format!("{name}: passed over: it is the output"));
        return Ok(());
    }

    let on_disk = Some(path).filter(|path| *path != "-" && path.is_file());
    let open = || -> Result<Box<dyn Read>> {
        Ok(if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path).map_err(Error::io(path))?) })
    };
    let stream = Stream::decompressed(open()?)?;
    if stream.is_tar() {
        // It is read twice, first to see what it holds.
        let copy = if on_disk.is_none() { Some(spool(stream.into_reader(), sink)?) } else { None };
        return read_members(&name, "", sink, |sink, visit| {
            let mut file = copy.as_ref().map_or_else(|| File::open(path), File::try_clone)?;
            file.rewind()?;
            tar::visit_members(&name, Stream::decompressed(file)?, sink, visit)
        });
    }
    let format = sink.options.format.or_else(|| {
        sniff::format(&stream, if on_disk.is_some() { &name } else { "" }, true, sink.encoding, &sink.wanted)
    });
    match format.unwrap_or(Format::Files) {
        Format::Files if on_disk.is_none() && stream.is_whole && stream.head.is_empty() => Ok(()),
        Format::Files if on_disk.is_none() => read_whole(
            &name,
            &if path == "-" { "stdin".to_owned() } else { own_name(path) },
            Ok(stream.into_reader()),
            sink,
        ),
        Format::Files => {
            if stream.was_compressed && format.is_none() {
                // A collection whose compression is broken must not pass for a plain file.
                io::copy(&mut stream.into_reader().take(1 << 20), &mut io::sink())?;
                sink.say(&format!(
                    "{name}: holds no known collection, so it is stored as it is, compressed; see --format"
                ));
            }
            read_whole(&name, &own_name(path), File::open(path), sink)
        }
        format => read_records(&name, format, stream, on_disk, sink),
    }
}

/// A nameless copy, for a format that cannot be read in one pass.
fn spool(mut reader: impl Read, sink: &Sink) -> io::Result<File> {
    let mut file =
        tempfile::tempfile_in(sink.output().parent().filter(|folder| folder.is_dir()).unwrap_or(Path::new(".")))?;
    io::copy(&mut reader, &mut file)?;
    Ok(file)
}

impl<'a> Content<'a> {
    fn open(self) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::OnDisk(path) => Box::new(File::open(path)?),
            Self::Streamed(reader) => Box::new(reader),
        })
    }
}

/// Reads a folder or a tar file: as records if all its members are shards of one format, else one document a file.
fn read_members(
    name: &str,
    prefix: &str,
    sink: &mut Sink,
    for_each: impl Fn(&mut Sink, &mut Visit) -> Outcome,
) -> Outcome {
    let given = sink.options.format;
    let mut common = given;
    if given.is_none() {
        let surveyed = for_each(sink, &mut |member, sink| {
            let stream = (!sniff::is_companion(member.path)).then(|| Stream::decompressed(member.content.open()?));
            // Empty and unreadable members say nothing of the others; the second pass reports the unreadable.
            let Some(Ok(stream)) = stream.filter(|stream| stream.as_ref().is_ok_and(|stream| !stream.head.is_empty()))
            else {
                return Ok(true);
            };
            let format =
                sniff::format(&stream, member.path, false, sink.encoding, &sink.wanted).unwrap_or(Format::Files);
            let format = if format == Format::Json { Format::Jsonl } else { format };
            if *common.get_or_insert(format) != format {
                common = Some(Format::Files);
            }
            Ok(common != Some(Format::Files))
        });
        if let Err(Stop::Fatal(error)) = surveyed {
            return Err(error.into());
        }
    }
    let common = common.unwrap_or(Format::Files);
    let read = for_each(sink, &mut |Member { path, name, content }, sink| {
        let on_disk = if let Content::OnDisk(file) = content { Some(file) } else { None };
        if common == Format::Files {
            read_whole(name, &format!("{prefix}{path}"), content.open(), sink)?;
        } else if sniff::is_companion(path) {
            sink.say(&format!("{name}: passed over: it is not a shard"));
        } else {
            match content.open().and_then(Stream::decompressed) {
                Ok(stream) if stream.is_whole && stream.head.is_empty() => {}
                Ok(stream) => {
                    let format = given.or_else(|| sniff::format(&stream, path, false, sink.encoding, &sink.wanted));
                    read_records(name, format.unwrap_or(common), stream, on_disk, sink)?;
                }
                Err(error) => sink.source(name, common, |_| Err(error.into()))?,
            }
        }
        Ok(true)
    });
    match read {
        Err(stop @ Stop::Unreadable(_)) => sink.source(name, common, |_| Err(stop)),
        outcome => outcome,
    }
}

fn read_whole(name: &str, id: &str, reader: io::Result<impl Read>, sink: &mut Sink) -> Outcome {
    sink.source(name, Format::Files, |sink| {
        let mut row = Row::default();
        row.push("id", id.as_bytes());
        if reader?.take(MAX_VALUE_BYTES as u64 + 1).read_to_end(&mut row.bytes)? > MAX_VALUE_BYTES {
            return sink.reject(
                "the file is larger than the limit of 1 GiB for one document; --format lines makes each line one",
            );
        }
        row.push_from("text", id.len());
        sink.accept(&row)
    })
}

pub(super) fn read_records(
    name: &str,
    format: Format,
    stream: Stream,
    on_disk: Option<&Path>,
    sink: &mut Sink,
) -> Outcome {
    sink.source(name, format, |sink| {
        match (format, on_disk) {
            (Format::Warc, _) => return warc::read(stream, sink),
            (Format::Parquet, Some(path)) if !stream.was_compressed => return parquet::read(File::open(path)?, sink),
            (Format::Parquet, _) => return parquet::read(spool(stream.into_reader(), sink)?, sink),
            _ if stream.head.starts_with(b"\xff\xfe\0\0") || stream.head.starts_with(b"\0\0\xfe\xff") => {
                return Err(sink.refuse("it is in UTF-32, which cannot be read; save it as UTF-8"));
            }
            _ => {}
        }
        let guess = Cell::new(None);
        let text = encoding::decode(stream, sink.encoding, &guess);
        let outcome = match format {
            Format::Jsonl => json::read_lines(text, sink),
            Format::Json => json::read_values(text, sink),
            Format::Tsv | Format::Csv => table::read(text, format, sink),
            Format::Trec => trec::read(text, sink),
            _ => lines::read(text, sink),
        };
        if let Some(encoding) = guess.get() {
            sink.remark(format!("not UTF-8: guessed the encoding {}; --encoding settles it", encoding.name()));
        }
        outcome
    })
}
