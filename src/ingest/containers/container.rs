//! A folder, a tar file or a zip file, whose members can be gone through more than once.

use std::fs::File;
use std::io::Seek;

use super::folder::Listing;
use super::member::{Ending, Visit};
use super::{tar, zip};
use crate::ingest::outcome::Outcome;
use crate::ingest::stream::Stream;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::ingest) enum Packing {
    Tar,
    Zip,
}

impl Packing {
    pub(in crate::ingest) fn of(stream: &Stream, name: &str) -> Option<Self> {
        if tar::recognise(&stream.head) {
            Some(Self::Tar)
        } else {
            zip::recognise(&stream.head, name).then_some(Self::Zip)
        }
    }
}

pub(in crate::ingest) enum Container {
    Folder(Listing),
    /// A tar file may be compressed.
    Packed(Packing, File),
}

impl Container {
    pub(in crate::ingest) fn visit(&self, visit: &mut Visit) -> Outcome<Ending> {
        let (packing, mut file) = match self {
            Self::Folder(listing) => return listing.visit(visit).map(|()| Ending::Normal),
            Self::Packed(packing, file) => (packing, file.try_clone()?),
        };
        file.rewind()?;
        match packing {
            Packing::Tar => tar::visit_members(Stream::decompressed(file)?.into_reader(), visit),
            Packing::Zip => zip::visit_members(file, visit).map(|()| Ending::Normal),
        }
    }
}
