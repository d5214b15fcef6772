//! Which members of a container are the collection.
//!
//! Where the files of one format hold nearly all the bytes, they are, and the rest is passed over. Otherwise each file is
//! a document.

use rustc_hash::FxHashSet;

use super::companions::{is_corpus, is_queries, may_be_queries};
use super::entry::{Entry, Kind, NOT_A_SHARD};
use super::likeness::{self, looks_like};
use crate::error::{Cause, cause};
use crate::ingest::Format;
use crate::ingest::containers::Packing;
use crate::ingest::formats::Doubt;
use crate::ingest::stream::file_name::{extension, is_compressed, pattern};

/// The hundredths of the bytes that are nearly all, and those from which it is unclear.
const NEARLY_ALL: u128 = 90;
const UNCLEAR: u128 = 50;

#[derive(Clone)]
pub(in crate::ingest) enum Fate {
    Records(Format),
    Open(Packing),
    /// One of our own, which is read as its records.
    Archive,
    Whole,
    Reject(Cause),
    PassOver(&'static str),
    /// An empty file, among records.
    Ignore,
}

pub(super) struct Selection {
    pub fates: Vec<Fate>,
    pub warning: Option<String>,
}

impl Entry {
    fn is_broken_data(&self) -> bool {
        matches!(&self.kind, Kind::Faulty(fault) if !fault.is_foreign)
    }

    /// The bytes that count in the choice.
    fn weight(&self) -> u128 {
        if matches!(self.kind, Kind::Companion | Kind::PassedOver(_)) { 0 } else { self.size.into() }
    }
}

fn weight<'a>(entries: impl Iterator<Item = &'a Entry>) -> u128 {
    entries.map(Entry::weight).sum()
}

/// A shard with just one record looks like any other JSON file. It is known by being named like the shards beside it.
fn weight_of_small_json_shards(entries: &[Entry]) -> u128 {
    let shards = entries.iter().filter(|entry| entry.family() == Some(Some(Format::Jsonl)));
    let patterns: FxHashSet<_> = shards.map(|entry| pattern(&entry.path)).collect();
    weight(entries.iter().filter(|entry| matches!(entry.kind, Kind::Other) && patterns.contains(&pattern(&entry.path))))
}

/// `is_chosen` says that the user picked these files, or their format. An error says what is unclear.
pub(super) fn select(entries: &[Entry], is_chosen: bool) -> Result<Selection, Cause> {
    if let Some(selection) = as_archives(entries) {
        return Ok(selection);
    }
    let corpus = entries.iter().filter(|entry| entry.family().is_some() && is_corpus(&entry.path));
    let corpus = corpus.max_by_key(|entry| entry.size);
    let is_query = |entry: &Entry| {
        let Some(corpus) = corpus.filter(|_| entry.listed.is_none()) else { return false };
        is_queries(&entry.path) || (may_be_queries(&entry.path) && !looks_like(entry, corpus))
    };
    let counted = entries.iter().filter(|entry| !is_query(entry));
    let data = counted.clone().filter(|entry| entry.family().is_some() || entry.is_broken_data());
    let all = weight(counted.clone());
    let of_data = weight(data.clone());
    let is_share = |part: u128, share: u128| part > 0 && 100 * part >= share * all;
    let of_small_shards = if is_share(of_data, UNCLEAR) { weight_of_small_json_shards(entries) } else { 0 };
    if !is_share(of_data + of_small_shards, NEARLY_ALL) {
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
        return Err(cause!(
            "it holds records in more than one format, as in {a:?} and {b:?}; choose with {INCLUDE} or {EXCLUDE}, \
             or give {FORMAT_FILES}";
            INCLUDE, EXCLUDE, FORMAT_FILES
        ));
    }

    let shards: Vec<_> = main.into_iter().flat_map(of_family).collect();
    let largest = shards.iter().max_by_key(|entry| entry.size);
    let is_stray = |entry: &Entry| {
        let is_small = 100 * entry.weight() < (100 - NEARLY_ALL) * sound;
        let is_unlike = largest.is_some_and(|largest| likeness::is_stray(entry, largest));
        !takes_all && entry.listed.is_none() && is_small && is_unlike
    };
    let patterns: FxHashSet<_> =
        shards.iter().filter(|entry| !is_stray(entry)).map(|entry| pattern(&entry.path)).collect();
    let fate = |entry: &Entry| match &entry.kind {
        Kind::PassedOver(reason) => Fate::PassOver(reason),
        _ if is_query(entry) => Fate::PassOver("queries and judgements are not documents; --include takes them"),
        Kind::Unreadable(cause) => Fate::Reject(cause.as_str().into()),
        Kind::Faulty(fault) if !fault.is_foreign => Fate::Reject(fault.cause.clone()),
        Kind::Empty => Fate::Ignore,
        Kind::Records(format, _) if entry.listed.is_some() => Fate::Records(*format),
        Kind::Companion | Kind::Other if entry.listed.is_some() => {
            Fate::Records(main.flatten().unwrap_or(Format::Parquet))
        }
        Kind::Records(..) | Kind::Container(_) if !takes_all && entry.family() != main => {
            Fate::PassOver("it is in another format than the collection; --include takes it")
        }
        Kind::Records(..) if is_stray(entry) => {
            Fate::PassOver("its records are unlike the collection's; --include takes it")
        }
        Kind::Records(format, _) => Fate::Records(*format),
        Kind::Container(packing) => Fate::Open(*packing),
        // A shard that is too broken to be recognised must not be passed over.
        Kind::Other | Kind::RepeatedElement(_) if patterns.contains(&pattern(&entry.path)) => match main.flatten() {
            Some(format) => Fate::Records(format),
            None => Fate::Reject("it is named like the tar or zip files beside it, but is none".into()),
        },
        _ => Fate::PassOver(NOT_A_SHARD),
    };
    let fates: Vec<Fate> = entries.iter().map(fate).collect();
    let is_doubtful = |(entry, fate): &(&Entry, &Fate)| {
        matches!(fate, Fate::Records(_)) && entry.listed.is_none() && may_be_queries(&entry.path)
    };
    let doubtful = entries.iter().zip(&fates).find(is_doubtful).filter(|_| corpus.is_some() && !is_chosen);
    let warning = doubtful.map(|(entry, _)| {
        format!(
            "warning: {:?} looks like the corpus, so it is read too; if it holds queries, give --exclude",
            entry.path
        )
    });
    Ok(Selection { fates, warning })
}

/// A folder of nothing but archives is read as their records, as every other command reads it. Beside other files, an archive is
/// more likely to be the output of an earlier build.
fn as_archives(entries: &[Entry]) -> Option<Selection> {
    let of_archives = weight(entries.iter().filter(|entry| matches!(entry.kind, Kind::Archive)));
    let shards = entries.iter().filter(|entry| matches!(entry.kind, Kind::Archive));
    let patterns: FxHashSet<_> = shards.map(|entry| pattern(&entry.path)).collect();
    let is_broken = |entry: &&Entry| {
        let is_shard = entry.listed.is_some() || patterns.contains(&pattern(&entry.path));
        is_shard && !matches!(entry.kind, Kind::Archive | Kind::PassedOver(_))
    };
    if of_archives == 0 || of_archives + weight(entries.iter().filter(is_broken)) < weight(entries.iter()) {
        return None;
    }
    let fate = |entry: &Entry| match &entry.kind {
        Kind::Archive => Fate::Archive,
        Kind::PassedOver(reason) => Fate::PassOver(reason),
        Kind::Unreadable(cause) => Fate::Reject(cause.as_str().into()),
        _ if is_broken(&entry) => Fate::Reject("it is named like the archives beside it, but is none".into()),
        _ => Fate::PassOver(NOT_A_SHARD),
    };
    Some(Selection { fates: entries.iter().map(fate).collect(), warning: None })
}

/// Each file is a document; but where data holds much of the bytes, that is said.
fn as_files(entries: &[Entry], is_share: impl Fn(u128, u128) -> bool) -> Result<Selection, Cause> {
    let is_data = |entry: &&Entry| entry.family().is_some() || entry.is_broken_data() || is_foreign_container(entry);
    // As a document, such a file is of no use to anyone.
    let is_opaque = |entry: &&Entry| match entry.kind {
        Kind::Records(format, _) => matches!(format, Format::Parquet | Format::Arrow) || is_compressed(&entry.path),
        Kind::Faulty(_) => true,
        _ => false,
    };
    let data = entries.iter().filter(is_data);
    let mut warning = doubt_about_xml(entries, &is_share)
        .or_else(|| doubt_about_archives(entries, &is_share))
        .or_else(|| doubt_about_content(entries, &is_share));
    let unreadable = entries.iter().filter(|entry| matches!(&entry.kind, Kind::Faulty(fault) if fault.has_records));
    if let Some(Entry { path, kind: Kind::Faulty(fault), .. }) = unreadable.clone().next()
        && is_share(weight(unreadable), NEARLY_ALL)
    {
        return Err(Cause { text: format!("{path}: {}", fault.cause), ..fault.cause.clone() });
    }
    if let Some(largest) =
        data.clone().max_by_key(|entry| entry.size).filter(|_| is_share(weight(data.clone()), UNCLEAR))
    {
        let unclear = format!("it is unclear whether files such as {:?} are the collection", largest.path);
        if let Kind::Faulty(fault) = &largest.kind {
            return Err(Cause { text: format!("{}: {}", largest.path, fault.cause), ..fault.cause.clone() });
        } else if is_share(weight(data.filter(is_opaque)), UNCLEAR) {
            return Err(cause!(
                "{unclear}; choose them with {INCLUDE}, or store each file whole with {FORMAT_FILES}";
                INCLUDE, FORMAT_FILES
            ));
        }
        warning = Some(format!(
            "warning: {unclear}, so each file is a document; --include chooses them, and --format files confirms this"
        ));
    }
    let fate = |entry: &Entry| match &entry.kind {
        Kind::PassedOver(reason) => Fate::PassOver(reason),
        Kind::Unreadable(cause) => Fate::Reject(cause.as_str().into()),
        _ => Fate::Whole,
    };
    Ok(Selection { fates: entries.iter().map(fate).collect(), warning })
}

/// A warning, if most of the bytes are XML files that repeat one element, as the shards of a table would.
fn doubt_about_xml(entries: &[Entry], is_share: impl Fn(u128, u128) -> bool) -> Option<String> {
    let Kind::RepeatedElement(element) = &entries.iter().max_by_key(|entry| entry.weight())?.kind else { return None };
    let alike = entries.iter().filter(|entry| matches!(&entry.kind, Kind::RepeatedElement(own) if own == element));
    is_share(weight(alike), UNCLEAR).then(|| {
        format!(
            "warning: each XML file is stored as one document; --records {element:.60} makes each <{element:.60}> a \
             document, and --format files confirms this"
        )
    })
}

fn doubt_about_content(entries: &[Entry], is_share: impl Fn(u128, u128) -> bool) -> Option<String> {
    Doubt::ALL.into_iter().find_map(|doubt| {
        let doubted = entries.iter().filter(|entry| entry.doubt == Some(doubt));
        let largest =
            doubted.clone().max_by_key(|entry| entry.weight()).filter(|_| is_share(weight(doubted), UNCLEAR))?;
        Some(doubt.warning(&format!("most of the bytes are in files such as {:?}, which", largest.path)))
    })
}

fn doubt_about_archives(entries: &[Entry], is_share: impl Fn(u128, u128) -> bool) -> Option<String> {
    let archives = entries.iter().filter(|entry| matches!(entry.kind, Kind::Archive));
    let first = archives.clone().next().filter(|_| is_share(weight(archives), UNCLEAR))?;
    Some(format!(
        "warning: the archive {:?} is stored as one document, as other files lie beside it; --include '*.tun' reads \
         the records of the archives, and --format files confirms this",
        first.path
    ))
}

fn is_foreign_container(entry: &Entry) -> bool {
    matches!(entry.kind, Kind::Faulty(_)) && ["7z", "rar"].contains(&&*extension(&entry.path))
}
