//! Which members of a container are the collection.
//!
//! Where the files of one format hold nearly all the bytes, they are, and the rest is passed over. Otherwise each file is
//! a document.

use rustc_hash::FxHashSet;

use super::companions::{is_bookkeeping, is_companion, is_corpus, is_queries};
use super::container::Packing;
use super::member::{Content, Member};
use crate::ingest::Format;
use crate::ingest::formats::file_name::{extension, is_compressed};
use crate::ingest::formats::{Fault, Sniffed, diagnose, sniff};
use crate::ingest::sink::Sink;
use crate::ingest::stream::Stream;

/// The hundredths of the bytes that are nearly all, and those from which it is unclear.
const NEARLY_ALL: u128 = 90;
const UNCLEAR: u128 = 50;

pub(super) const FILTERED: &str = "left out by --include or --exclude";

pub(super) struct Entry {
    pub path: String,
    size: u64,
    pub kind: Kind,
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
    Other,
}

/// The names of a file's fields, as a bit for each; and whether one could be the text.
#[derive(Clone, Copy, Default)]
pub(super) struct Names {
    bits: u128,
    has_text: bool,
}

#[derive(Clone)]
pub(super) enum Fate {
    Records(Format),
    Open(Packing),
    Whole,
    Reject(String),
    PassOver(&'static str),
    /// An empty file, among records.
    Ignore,
}

pub(super) struct Selection {
    pub fates: Vec<Fate>,
    pub warning: Option<String>,
}

impl Entry {
    /// Looks at the start of a member.
    pub(super) fn new(member: Member, sink: &Sink) -> Self {
        let path = member.path;
        let kind = match (member.content, sink.options.format) {
            (Content::PassedOver(reason), _) => Kind::PassedOver(reason),
            (Content::Fault(cause), _) => Kind::Unreadable(cause),
            (_, Some(Format::Files)) => Kind::Other,
            _ if is_companion(path) => Kind::Companion,
            _ if member.size == 0 => Kind::Empty,
            // What cannot be opened is judged by its name, and reported when it is read.
            (content, _) => Kind::of(
                &content.open().and_then(Stream::decompressed).unwrap_or_else(|_| Stream::plain(&b"?"[..])),
                path,
                sink,
            ),
        };
        let true_size = if let Kind::Faulty(fault) = &kind { fault.true_size } else { None };
        Self { path: path.to_owned(), size: true_size.unwrap_or(member.size), kind }
    }

    pub(super) fn filtered(path: &str) -> Self {
        Self { path: path.to_owned(), size: 0, kind: Kind::PassedOver(FILTERED) }
    }

    /// Files of one family are read together. A container's own format is not known yet.
    fn family(&self) -> Option<Option<Format>> {
        match self.kind {
            Kind::Records(Format::Json, _) => Some(Some(Format::Jsonl)),
            Kind::Records(format, _) => Some(Some(format)),
            Kind::Container(_) => Some(None),
            _ => None,
        }
    }

    fn is_broken_data(&self) -> bool {
        matches!(&self.kind, Kind::Faulty(fault) if !fault.is_foreign)
    }

    /// The bytes that count in the choice.
    fn weight(&self) -> u128 {
        if matches!(self.kind, Kind::Companion | Kind::PassedOver(_)) { 0 } else { self.size.into() }
    }

    /// Its name without its numbers, which the shards of a collection share.
    fn pattern(&self) -> String {
        self.path.rsplit('/').next().unwrap_or_default().replace(|character: char| character.is_ascii_digit(), "")
    }
}

impl Kind {
    fn of(stream: &Stream, path: &str, sink: &Sink) -> Self {
        if stream.is_whole && stream.head.is_empty() {
            return Self::Empty;
        } else if let Some(fault) = diagnose(stream, path) {
            return Self::Faulty(fault);
        }
        let sniffed = sniff(stream, path, false, sink);
        match (Packing::of(stream, path), sink.options.format, sniffed) {
            (Some(Packing::Zip), None, Sniffed::Records(Format::Xlsx, _)) => {
                Self::Records(Format::Xlsx, Names::default())
            }
            (Some(packing), given, _) if given != Some(Format::Xlsx) => Self::Container(packing),
            (_, Some(given), _) => Self::Records(given, Names::default()),
            (_, None, Sniffed::Records(format, names)) => {
                let bits =
                    names.iter().fold(0, |bits, name| bits | 1 << (xxhash_rust::xxh3::xxh3_64(name.as_bytes()) % 128));
                Self::Records(
                    format,
                    Names { bits, has_text: names.iter().any(|name| sink.wanted.could_be_text(name)) },
                )
            }
            _ => Self::Other,
        }
    }
}

fn weight<'a>(entries: impl Iterator<Item = &'a Entry>) -> u128 {
    entries.map(Entry::weight).sum()
}

/// `is_chosen` says that the user picked these files, or their format. An error says what is unclear.
pub(super) fn select(entries: &[Entry], is_chosen: bool) -> Result<Selection, String> {
    let has_corpus = entries.iter().any(|entry| entry.family().is_some() && is_corpus(&entry.path));
    let is_query = |entry: &Entry| has_corpus && is_queries(&entry.path);
    let counted = entries.iter().filter(|entry| !is_query(entry));
    let data = counted.clone().filter(|entry| entry.family().is_some() || entry.is_broken_data());
    let (all, of_data) = (weight(counted.clone()), weight(data.clone()));
    let is_share = |part: u128, share: u128| part > 0 && 100 * part >= share * all;
    if !is_share(of_data, NEARLY_ALL) {
        return as_files(entries, is_share);
    }

    let families: FxHashSet<_> = data.clone().filter_map(Entry::family).collect();
    let of_family = |family| data.clone().filter(move |entry| entry.family() == Some(family));
    let main = families.iter().copied().max_by_key(|&family| (weight(of_family(family)), family.map(Format::name)));
    let sound = weight(data.clone().filter(|entry| entry.family().is_some()));
    let takes_all = is_chosen && of_data == all;
    if let Some(main) = main.filter(|&main| !takes_all && 100 * weight(of_family(main)) < NEARLY_ALL * sound) {
        let example = |is_main| {
            data.clone()
                .filter(|entry| entry.family().is_some_and(|family| (family == main) == is_main))
                .max_by_key(|entry| entry.size)
        };
        let [a, b] = [true, false].map(|is_main| example(is_main).map_or("", |entry| &entry.path));
        return Err(format!(
            "it holds records in more than one format, as in {a:?} and {b:?}; choose with --include or --exclude, or give --format files"
        ));
    }

    let shards: Vec<_> = main.into_iter().flat_map(of_family).collect();
    let largest = shards.iter().max_by_key(|entry| entry.size);
    let is_stray = |entry: &Entry| {
        let is_small = 100 * entry.weight() < (100 - NEARLY_ALL) * sound;
        !takes_all
            && is_small
            && largest.is_some_and(|largest| entry.pattern() != largest.pattern() && is_unlike(entry, largest))
    };
    let patterns: FxHashSet<_> = shards.iter().filter(|entry| !is_stray(entry)).map(|entry| entry.pattern()).collect();
    let fate = |entry: &Entry| match &entry.kind {
        Kind::PassedOver(reason) => Fate::PassOver(reason),
        _ if is_query(entry) => Fate::PassOver("queries and judgements are not documents; --include takes them"),
        Kind::Unreadable(cause) => Fate::Reject(cause.clone()),
        Kind::Faulty(fault) if !fault.is_foreign => Fate::Reject(fault.cause.clone()),
        Kind::Empty if !is_companion(&entry.path) => Fate::Ignore,
        Kind::Records(..) | Kind::Container(_) if !takes_all && entry.family() != main => {
            Fate::PassOver("it is in another format than the collection; --include takes it")
        }
        Kind::Records(..) if is_stray(entry) => {
            Fate::PassOver("its records are unlike the collection's; --include takes it")
        }
        Kind::Records(format, _) => Fate::Records(*format),
        Kind::Container(packing) => Fate::Open(*packing),
        // A shard that is too broken to be recognised must not be passed over.
        Kind::Other if patterns.contains(&entry.pattern()) => match main.flatten() {
            Some(format) => Fate::Records(format),
            None => Fate::Reject("it is named like the tar or zip files beside it, but is none".to_owned()),
        },
        _ => Fate::PassOver("it is not a shard"),
    };
    Ok(Selection { fates: entries.iter().map(fate).collect(), warning: None })
}

/// Whether a file's records are about something else than the collection's.
fn is_unlike(entry: &Entry, shard: &Entry) -> bool {
    let (Kind::Records(_, own), Kind::Records(_, usual)) = (&entry.kind, &shard.kind) else { return false };
    let has_other_fields =
        2 * (own.bits & usual.bits).count_ones() < own.bits.count_ones().max(usual.bits.count_ones()) + 1;
    let is_known = own.bits != 0 && usual.bits != 0;
    if is_known {
        has_other_fields && (!own.has_text || is_bookkeeping(&entry.path))
    } else {
        is_bookkeeping(&entry.path)
    }
}

/// Each file is a document; but where data holds much of the bytes, that is said.
fn as_files(entries: &[Entry], is_share: impl Fn(u128, u128) -> bool) -> Result<Selection, String> {
    let is_data = |entry: &&Entry| entry.family().is_some() || entry.is_broken_data() || is_foreign_container(entry);
    // As a document, such a file is of no use to anyone.
    let is_opaque = |entry: &&Entry| match entry.kind {
        Kind::Records(format, _) => matches!(format, Format::Parquet | Format::Arrow) || is_compressed(&entry.path),
        Kind::Faulty(_) => true,
        _ => false,
    };
    let data = entries.iter().filter(is_data);
    let mut warning = None;
    if let Some(largest) =
        data.clone().max_by_key(|entry| entry.size).filter(|_| is_share(weight(data.clone()), UNCLEAR))
    {
        let unclear = format!("it is unclear whether files such as {:?} are the collection", largest.path);
        if let Kind::Faulty(fault) = &largest.kind {
            return Err(format!("{}: {}", largest.path, fault.cause));
        } else if is_share(weight(data.filter(is_opaque)), UNCLEAR) {
            return Err(format!("{unclear}; choose them with --include, or store each file whole with --format files"));
        }
        warning = Some(format!(
            "warning: {unclear}, so each file is a document; --include chooses them, and --format files confirms this"
        ));
    }
    let fate = |entry: &Entry| match &entry.kind {
        Kind::PassedOver(reason) => Fate::PassOver(reason),
        Kind::Unreadable(cause) => Fate::Reject(cause.clone()),
        _ => Fate::Whole,
    };
    Ok(Selection { fates: entries.iter().map(fate).collect(), warning })
}

fn is_foreign_container(entry: &Entry) -> bool {
    matches!(entry.kind, Kind::Faulty(_)) && ["7z", "rar"].contains(&&*extension(&entry.path))
}
