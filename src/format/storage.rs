//! The whole of an archive's bytes, mapped or in memory, and its header.

use std::fmt::Display;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use zerocopy::FromBytes;

use super::records::{Header, MAGIC, VERSION};
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) struct Storage {
    pub bytes: Bytes,
    /// What errors call the archive.
    pub name: Arc<str>,
}

struct Mapped(Arc<memmap2::Mmap>);

impl AsRef<[u8]> for Mapped {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Storage {
    #[allow(unsafe_code)]
    pub(crate) fn map(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(Error::io(path))?;
        if file.metadata().map_err(Error::io(path))?.is_dir() {
            return Err(Error::io(path)(io::ErrorKind::IsADirectory.into()));
        }
        // SAFETY: an archive is never changed in place: a build writes a new file and renames it over the old one.
        // `docs/limits.md` says what happens when another program breaks that rule.
        let map = Arc::new(unsafe { memmap2::Mmap::map(&file) }.map_err(Error::io(path))?);
        #[cfg(target_os = "linux")]
        super::huge_pages::advise(&map);
        Ok(Self { bytes: Bytes::from_owner(Mapped(map)), name: path.display().to_string().into() })
    }

    #[cold]
    pub(crate) fn damaged(&self, detail: impl Display) -> Error {
        Error::Damaged { path: self.name.to_string(), detail: detail.to_string() }
    }

    pub(crate) fn unsupported(&self, feature: String) -> Error {
        Error::Unsupported { path: self.name.to_string(), feature }
    }

    /// The header, once it is known to be sound, of this version, and of a file of this length.
    pub(crate) fn header(&self) -> Result<Header> {
        let len = self.bytes.len();
        let has_magic = self.bytes.iter().zip(MAGIC).all(|(found, expected)| *found == expected);
        let not_an_archive = || Error::NotAnArchive { path: self.name.to_string() };
        let Ok((header, _)) = Header::read_from_prefix(&self.bytes) else {
            return Err(if has_magic {
                self.damaged(format!("it is cut short at {len} bytes"))
            } else {
                not_an_archive()
            });
        };
        let sound_but_for_magic =
            Header { magic: MAGIC, ..header }.expected_checksum() == header.checksum.get() || cfg!(fuzzing);
        let version = header.version.get();
        match (has_magic, sound_but_for_magic) {
            (false, false) => Err(not_an_archive()),
            (false, true) => Err(self.damaged("the magic number is wrong")),
            (true, false) => Err(self.damaged(format!("the header, of format version {version}, fails its checksum"))),
            _ if version != VERSION => Err(self.unsupported(format!("format version {version}"))),
            _ if header.file_bytes.get() != len as u64 => {
                Err(self.damaged(format!("it has {len} bytes, but was written with {}", header.file_bytes)))
            }
            _ => Ok(header),
        }
    }
}
