//! What the start of a container's member shows.

use std::io::Read;

use super::companions::is_companion;
use crate::ingest::Format;
use crate::ingest::containers::Packing;
use crate::ingest::containers::member::{Content, Member};
use crate::ingest::formats::{Fault, Sniffed, diagnose, sniff};
use crate::ingest::settings::Settings;
use crate::ingest::stream::Stream;

pub(in crate::ingest) const FILTERED: &str = "left out by --include or --exclude";
const MOST_INDEX_BYTES: u64 = 256 << 20;

pub(super) struct Entry {
    pub path: String,
    pub size: u64,
    pub kind: Kind,
    /// A hash of its first bytes, if they were read.
    pub fingerprint: u64,
}

pub(super) enum Kind {
    Records(Format, Names),
    Container(Packing),
    /// It stands where a file of data should.
    Faulty(Fault),
    /// The container cannot give it.
    Unreadable(String),
    PassedOver(&'static str),
    Companion,
    Empty,
    /// XML that has this element again and again, which may or may not be a record.
    RepeatedElement(String),
    Other,
}

/// The names of a file's fields, as a bit for each; and whether one could be the text.
#[derive(Clone, Copy, Default)]
pub(super) struct Names {
    pub bits: u128,
    pub has_text: bool,
}

impl Entry {
    /// Looks at the start of a member, and returns that too if it was needed.
    pub(super) fn new<'a>(member: Member<'a>, settings: &Settings) -> (Self, Option<Stream<'a>>) {
        let path = member.path;
        let mut start = None;
        let kind = match member.content {
            Content::PassedOver(reason) => Kind::PassedOver(reason),
            Content::Fault(cause) => Kind::Unreadable(cause),
            _ if settings.options.format == Some(Format::Files) => Kind::Other,
            _ if is_companion(path) => Kind::Companion,
            _ if member.size == 0 => Kind::Empty,
            content => {
                // What cannot be opened is judged by its name, and reported when it is read.
                let stream = content.open().and_then(Stream::decompressed).unwrap_or_else(|_| Stream::plain(&b"?"[..]));
                Kind::of(start.insert(stream), path, settings)
            }
        };
        let true_size = if let Kind::Faulty(fault) = &kind { fault.true_size } else { None };
        let fingerprint = start.as_ref().map_or(0, Stream::fingerprint);
        (Self { path: path.to_owned(), size: true_size.unwrap_or(member.size), kind, fingerprint }, start)
    }

    /// For a member that may be a folder's index. Returns its content too, if that can be had.
    pub(super) fn of_index(member: Member, is_included: bool, settings: &Settings) -> (Self, Option<Vec<u8>>) {
        let Member { path, size, stored, content } = member;
        let is_read = matches!(content, Content::OnDisk(_) | Content::Streamed(_)) && path.ends_with(".json");
        if !is_read || size > MOST_INDEX_BYTES {
            let entry = Self::new(Member { path, size, stored, content }, settings).0;
            return (if is_included { entry } else { Self::filtered(path) }, None);
        }
        let mut bytes = Vec::new();
        let read = content.open().and_then(|reader| reader.take(MOST_INDEX_BYTES).read_to_end(&mut bytes));
        let entry = Self::new(Member { path, size, stored, content: Content::Streamed(&mut &bytes[..]) }, settings).0;
        (if is_included { entry } else { Self::filtered(path) }, read.is_ok().then_some(bytes))
    }

    pub(super) fn filtered(path: &str) -> Self {
        Self { path: path.to_owned(), size: 0, kind: Kind::PassedOver(FILTERED), fingerprint: 0 }
    }
}

impl Kind {
    fn of(stream: &Stream, path: &str, settings: &Settings) -> Self {
        if stream.is_whole && stream.head.is_empty() {
            return Self::Empty;
        } else if let Some(fault) = diagnose(stream, path) {
            return Self::Faulty(fault);
        }
        match (Packing::of(stream, path), settings.options.format, sniff(stream, path, false, settings)) {
            (Some(Packing::Zip), None, Sniffed::Records(Format::Xlsx, _)) => {
                Self::Records(Format::Xlsx, Names::default())
            }
            (Some(packing), given, _) if given != Some(Format::Xlsx) => Self::Container(packing),
            (_, Some(given), _) => Self::Records(given, Names::default()),
            (_, None, Sniffed::Records(format, names)) => {
                let bit = |name: &String| 1 << (xxhash_rust::xxh3::xxh3_64(name.as_bytes()) % 128);
                let bits = names.iter().fold(0, |bits, name| bits | bit(name));
                Self::Records(
                    format,
                    Names { bits, has_text: names.iter().any(|name| settings.wanted.could_be_text(name)) },
                )
            }
            (_, None, Sniffed::RepeatedElement(element)) => Self::RepeatedElement(element),
            _ => Self::Other,
        }
    }
}
