//! An archive of our own, read as its records.

use std::path::Path;

use super::file::spool;
use crate::error::{Cause, Cure, cause, cure};
use crate::format::records::MAGIC;
use crate::ingest::event::Event;
use crate::ingest::outcome::{Outcome, Stop};
use crate::ingest::roles::{self, Roles};
use crate::ingest::row::{Field, Form, Row};
use crate::ingest::settings::Settings;
use crate::ingest::sink::Sink;
use crate::ingest::source::{Source, refusal};
use crate::ingest::stream::Stream;
use crate::storage::Storage;
use crate::{Archive, Error, Value};

pub(in crate::ingest) fn recognise(stream: &Stream) -> bool {
    stream.head.starts_with(&MAGIC)
}

/// `on_disk` is the file that the stream comes from, if it is one of its own. Any other archive is copied first.
pub(in crate::ingest) fn open(
    name: &str,
    stream: Stream,
    on_disk: Option<&Path>,
    settings: &Settings,
) -> Outcome<Archive> {
    if let Some(path) = on_disk.filter(|_| !stream.was_compressed) {
        return Ok(Archive::open_with(path, &settings.opening)?);
    }
    let copy = spool(stream.into_reader(), settings)?;
    Ok(Archive::new(Storage::of_scratch(copy, Path::new(name))?)?)
}

fn path_of(archive: &Archive, name: &str) -> roles::Path {
    roles::Path { name: name.to_owned(), depth: (archive.keys_of(name).count() - 1) as u8 }
}

/// The path that a flag names: a stored field, or else a member of a stored object.
fn named(archive: &Archive, name: &str, flag: Cure) -> Result<roles::Path, Cause> {
    let stored = || archive.fields().iter().map(String::as_str).chain([archive.id_field()]);
    if stored().any(|field| field == name) {
        return Ok(path_of(archive, name));
    }
    if stored().any(|field| name.strip_prefix(field).is_some_and(|rest| rest.starts_with('.'))) {
        let depth = name.matches('.').count().min(u8::MAX.into()) as u8;
        return Ok(roles::Path { name: name.to_owned(), depth });
    }
    Err(cause!("there is no field {name:?} for {flag}; there are {:?}", stored().collect::<Vec<_>>(); flag))
}

/// The archive's own id and main text, unless flags name others.
fn roles_of(archive: &Archive, sink: &Sink) -> Result<Roles, Cause> {
    let id = named(archive, sink.wanted.id.as_deref().unwrap_or(archive.id_field()), cure::ID_FIELD)?;
    let text = named(archive, sink.wanted.text.as_deref().unwrap_or(archive.text_field()), cure::TEXT_FIELD)?;
    let id = Some(id).filter(|_| !sink.wanted.ids_are_made);
    if id.as_ref() == Some(&text) {
        return Err(cause!(
            "{:?} cannot be both the id and the main text; see {ID_FIELD} and {TEXT_FIELD}",
            text.name;
            ID_FIELD, TEXT_FIELD
        ));
    }
    Ok(Roles { id, text, reason: None })
}

fn push(row: &mut Row, archive: &Archive, name: &str, value: Value) {
    let form = if matches!(value, Value::Json(_)) { Form::Json } else { Form::Bytes };
    row.push_field(Field { name, value, form, depth: (archive.keys_of(name).count() - 1) as u8 });
}

pub(in crate::ingest) fn read(name: &str, archive: Archive, sink: &mut Sink) -> Outcome {
    if archive.is_empty() {
        sink.tell(Event::FilePassedOver { name: name.to_owned(), reason: "it is an archive with no documents" });
        return Ok(());
    }
    sink.tell(Event::ArchiveOpened(archive.clone().into()));
    sink.tell(Event::FileTaken { name: name.to_owned(), format: None });
    let archive = &archive;
    let roles = roles_of(archive, sink).map_err(|cause| refusal(name, cause))?;
    let source = Source { stated_roles: Some(roles), ..Source::new(name, None).with_path(name, sink.options) };
    sink.read_source(source, |sink| {
        let mut row = Row::default();
        for record in archive.records(..) {
            sink.position += 1;
            let record = match record {
                Ok(record) => record,
                Err(Error::Damaged { detail, .. }) if sink.options.on_error == crate::ingest::OnError::Skip => {
                    sink.reject(format!("it is damaged ({detail})"))?;
                    continue;
                }
                Err(failure) => return Err(Stop::Fatal(failure)),
            };
            row.clear();
            push(&mut row, archive, archive.id_field(), record.id().into());
            for (name, value) in record.fields() {
                push(&mut row, archive, name, value);
            }
            sink.accept(&mut row)?;
        }
        Ok(())
    })
}
