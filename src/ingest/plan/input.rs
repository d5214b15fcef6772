//! What an input is that the user named, and that is no folder.

use std::io::{self, Read};
use std::path::Path;

use super::filter::Filter;
use crate::error::{Cause, cause};
use crate::ingest::Format;
use crate::ingest::containers::Packing;
use crate::ingest::formats::{Doubt, Sniffed, archive, diagnose, sniff};
use crate::ingest::outcome::Outcome;
use crate::ingest::settings::Settings;
use crate::ingest::source::refusal;
use crate::ingest::stream::Stream;

pub(in crate::ingest) enum Verdict {
    Filtered,
    /// It is named as a collection is, and has nothing in it.
    Empty,
    Archive,
    Packed(Packing),
    Records(Format),
    /// It is one document. There may be something to say of that.
    Whole(Option<String>),
    /// It stands where a file of data should, and this is wrong with it.
    Faulty(Cause),
}

pub(in crate::ingest) fn name_of(path: &Path) -> String {
    if path == "-" { "standard input".to_owned() } else { crate::shown(path) }
}

pub(in crate::ingest) fn own_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// `is_alone` says that there is no other input. It reads on in the stream only for a file on disk that is one document.
pub(in crate::ingest) fn judge(
    path: &Path,
    stream: &mut Stream,
    is_alone: bool,
    filter: &Filter,
    settings: &Settings,
) -> Outcome<Verdict> {
    let name = name_of(path);
    let given = settings.options.format;
    let is_on_disk = path != "-" && path.is_file();
    let file_name = if is_on_disk { &name } else { "" };
    let sniffed = sniff(stream, file_name, true, settings);
    let is_workbook = given.map_or(matches!(sniffed, Sniffed::Records(Format::Xlsx, _)), |given| given == Format::Xlsx);
    let is_kept_whole = is_workbook || (given == Some(Format::Files) && filter.is_empty());
    let packing = Packing::of(stream, file_name).filter(|&packing| packing == Packing::Tar || !is_kept_whole);
    if is_on_disk && (filter.excludes(&name) || (packing.is_none() && !filter.includes(&name))) {
        return Ok(Verdict::Filtered);
    } else if given != Some(Format::Files) && archive::recognise(stream) {
        return Ok(Verdict::Archive);
    } else if let Some(packing) = packing {
        return Ok(Verdict::Packed(packing));
    } else if !matches!(given, Some(Format::Files | Format::Lines))
        && let Some(fault) = diagnose(stream, file_name)
    {
        return Ok(Verdict::Faulty(fault.cause));
    }

    Ok(match (given, sniffed) {
        (Some(Format::Files), _) => Verdict::Whole(None),
        (Some(format), _) | (None, Sniffed::Records(format, _)) => Verdict::Records(format),
        (None, Sniffed::Empty) => Verdict::Empty,
        (None, Sniffed::RepeatedElement(element)) => {
            let choice = cause!(
                "{RECORDS} {element} makes each <{element}> a document, and {FORMAT_FILES} stores the file as one";
                RECORDS, FORMAT_FILES
            );
            if is_alone {
                let cause = cause!("it is unclear whether this XML holds records; {choice}"; choice);
                return Err(refusal(&name, cause).into());
            }
            Verdict::Whole(Some(format!("warning: stored as one document; {choice}")))
        }
        (None, Sniffed::Other) if stream.was_compressed && is_on_disk => {
            // A collection whose compression is broken must not pass for a plain file.
            let rest = std::mem::replace(stream, Stream::plain(io::empty()));
            io::copy(&mut rest.into_reader().take(1 << 20), &mut io::sink())?;
            Verdict::Whole(Some("holds no known collection, so it is stored as it is, compressed; see --format".into()))
        }
        (None, Sniffed::Other) => {
            // What comes through a pipe is stored without its compression.
            let doubt = Doubt::of(&Stream::of_head(&stream.head, stream.is_whole), &settings.wanted);
            Verdict::Whole(doubt.map(|doubt| doubt.warning("it")))
        }
    })
}
