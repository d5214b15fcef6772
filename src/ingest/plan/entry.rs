//! What the start of a container's member shows.

use std::io::{self, Read};
use std::path::Path;

use super::companions::{has_companion_name, is_reserved};
use crate::ingest::Format;
use crate::ingest::containers::Packing;
use crate::ingest::containers::member::{Content, Member};
use crate::ingest::formats::{Doubt, Fault, Sniffed, archive, diagnose, parquet, sniff};
use crate::ingest::roles::is_prose;
use crate::ingest::settings::Settings;
use crate::ingest::source::Partition;
use crate::ingest::stream::Stream;

pub(in crate::ingest) const FILTERED: &str = "left out by --include or --exclude";
pub(super) const NOT_A_SHARD: &str = "it is not a shard";
const MOST_INDEX_BYTES: u64 = 256 << 20;
/// So many of a table's first cells are looked at for prose.
const CELLS_JUDGED: usize = 500;

pub(super) struct Entry {
    pub path: String,
    pub size: u64,
    pub kind: Kind,
    /// A hash of its first bytes, if they were read.
    pub fingerprint: u64,
    /// Set if an index lists it, which makes it a shard whatever it is called.
    pub listed: Option<Partition>,
    /// What speaks against storing it as one document.
    pub doubt: Option<Doubt>,
}

pub(super) enum Kind {
    Records(Format, Look),
    Container(Packing),
    /// One of our own.
    Archive,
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

/// What a file's records look like.
#[derive(Clone, Copy, Default)]
pub(super) struct Look {
    /// The names of their fields, as a bit for each. There is none if the names are unknown.
    pub names: u128,
    /// Whether one of those could be the text's.
    pub names_a_text: bool,
    /// Whether nothing shows that they have prose: it is a table without sentences, or only `--format` says that it has records.
    pub is_doubtful: bool,
}

/// The content of a file of an index, unless it is unreadable or too large.
pub(super) fn read_index(file: io::Result<impl Read>) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    file.ok()?.take(MOST_INDEX_BYTES + 1).read_to_end(&mut bytes).ok()?;
    (bytes.len() as u64 <= MOST_INDEX_BYTES).then_some(bytes)
}

impl Entry {
    /// Looks at the start of a member, and returns that too if it was needed.
    pub(super) fn new<'a>(member: Member<'a>, settings: &Settings) -> (Self, Option<Stream<'a>>) {
        let path = member.path;
        let on_disk = member.content.on_disk();
        let mut start = None;
        let kind = match member.content {
            Content::PassedOver(reason) => Kind::PassedOver(reason),
            Content::Fault(cause) => Kind::Unreadable(cause),
            _ if settings.options.format == Some(Format::Files) => Kind::Other,
            _ if is_reserved(path) || (member.size == 0 && has_companion_name(path)) => Kind::Companion,
            _ if member.size == 0 => Kind::Empty,
            content => {
                // What cannot be opened is judged by its name, and reported when it is read.
                let stream = content.open().and_then(Stream::decompressed).unwrap_or_else(|_| Stream::plain(&b"?"[..]));
                Kind::of(start.insert(stream), path, on_disk, settings)
            }
        };
        let true_size = if let Kind::Faulty(fault) = &kind { fault.true_size } else { None };
        let size = true_size.unwrap_or(member.size);
        let fingerprint = start.as_ref().map_or(0, Stream::fingerprint);
        let is_unread = matches!(kind, Kind::Other | Kind::Faulty(_));
        let doubt = start.as_ref().filter(|_| is_unread).and_then(|stream| Doubt::of(stream, &settings.wanted));
        (Self { path: path.to_owned(), size, kind, fingerprint, listed: None, doubt }, start)
    }

    /// As [`Entry::new`], for a member whose whole content is wanted too.
    pub(super) fn with_content(member: Member, settings: &Settings) -> (Self, Option<Vec<u8>>) {
        let Member { path, size, stored, content } = member;
        if !matches!(content, Content::OnDisk(_) | Content::Streamed(_)) || size > MOST_INDEX_BYTES {
            return (Self::new(Member { path, size, stored, content }, settings).0, None);
        }
        let bytes = read_index(content.open());
        let content = Content::Streamed(&mut bytes.as_deref().unwrap_or(b"?"));
        let entry = Self::new(Member { path, size, stored, content }, settings).0;
        (entry, bytes)
    }

    pub(super) fn filtered(path: &str) -> Self {
        Self {
            path: path.to_owned(),
            size: 0,
            kind: Kind::PassedOver(FILTERED),
            fingerprint: 0,
            listed: None,
            doubt: None,
        }
    }

    /// Files of one family are read together. A container's own format is not known yet.
    pub(super) fn family(&self) -> Option<Option<Format>> {
        match self.kind {
            Kind::Records(Format::Json, _) => Some(Some(Format::Jsonl)),
            Kind::Records(format, _) => Some(Some(format)),
            Kind::Container(_) => Some(None),
            _ => None,
        }
    }
}

impl Look {
    fn of(format: Format, names: &[String], head: &[u8], settings: &Settings) -> Self {
        let bit = |name: &String| 1 << (xxhash_rust::xxh3::xxh3_64(name.as_bytes()) % 128);
        let has_prose = || head.split(|byte| b"\n\t,;|".contains(byte)).take(CELLS_JUDGED).any(is_prose);
        Self {
            names: names.iter().fold(0, |bits, name| bits | bit(name)),
            names_a_text: names.iter().any(|name| settings.wanted.could_be_text(name)),
            is_doubtful: matches!(format, Format::Tsv | Format::Csv) && !has_prose(),
        }
    }
}

impl Kind {
    fn of(stream: &Stream, path: &str, on_disk: Option<&Path>, settings: &Settings) -> Self {
        if stream.is_whole && stream.head.is_empty() {
            return Self::Empty;
        } else if archive::recognise(stream) {
            return Self::Archive;
        } else if let Some(fault) = diagnose(stream, path) {
            return Self::Faulty(fault);
        }
        let sniffed = sniff(stream, path, false, settings);
        let look = match (&sniffed, on_disk) {
            (Sniffed::Records(Format::Parquet, _), Some(file)) => {
                Look::of(Format::Parquet, &parquet::column_names(file), &[], settings)
            }
            (Sniffed::Records(format, names), _) => Look::of(*format, names, &stream.head, settings),
            _ => Look { is_doubtful: true, ..Look::default() },
        };
        match (Packing::of(stream, path), settings.options.format, sniffed) {
            (Some(Packing::Zip), None, Sniffed::Records(Format::Xlsx, _)) => Self::Records(Format::Xlsx, look),
            (Some(packing), given, _) if given != Some(Format::Xlsx) => Self::Container(packing),
            (_, Some(format), _) | (_, None, Sniffed::Records(format, _)) => Self::Records(format, look),
            (_, None, Sniffed::RepeatedElement(element)) => Self::RepeatedElement(element),
            _ => Self::Other,
        }
    }
}
