//! A file in a folder, a tar file or a zip file.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::ingest::outcome::Outcome;

pub(in crate::ingest) struct Member<'a> {
    /// Inside its container, with `/`. It is only ever a name, and never a path on disk.
    pub path: &'a str,
    pub size: u64,
    /// The bytes that it takes in its container.
    pub stored: u64,
    pub content: Content<'a>,
}

pub(in crate::ingest) enum Content<'a> {
    OnDisk(&'a Path),
    Streamed(&'a mut dyn Read),
    /// Why it is no document: it is a link, say.
    PassedOver(&'static str),
    /// Why it cannot be read.
    Fault(String),
}

/// Is given the members in the same order each time. Returns whether to go on.
pub(in crate::ingest) type Visit<'a> = dyn FnMut(Member) -> Outcome<bool> + 'a;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::ingest) enum Ending {
    Normal,
    /// A tar file ends between two members, without its end mark. Some programs write that, but so does a broken download.
    Unmarked,
}

impl<'a> Member<'a> {
    pub(super) fn without_bytes(path: &'a str, content: Content<'a>) -> Self {
        Self { path, size: 0, stored: 0, content }
    }
}

impl<'a> Content<'a> {
    pub(in crate::ingest) fn on_disk(&self) -> Option<&'a Path> {
        if let Self::OnDisk(path) = self { Some(path) } else { None }
    }

    pub(in crate::ingest) fn open(self) -> io::Result<Box<dyn Read + 'a>> {
        match self {
            Self::OnDisk(path) => Ok(Box::new(File::open(path)?)),
            Self::Streamed(reader) => Ok(Box::new(reader)),
            Self::PassedOver(cause) => Err(io::Error::other(cause)),
            Self::Fault(cause) => Err(io::Error::other(cause)),
        }
    }
}
