//! Reads the header, which every version shares.

use zerocopy::FromBytes;

use super::records::{Header, MAGIC, VERSION};
use crate::storage::Storage;
use crate::{Error, Result};

/// The header, once it is known to be sound, of a known version, and of a file of this length.
pub(super) fn read(storage: &Storage) -> Result<Header> {
    let (len, mut bytes) = (storage.len(), Vec::new());
    storage.append_to(0..len.min(Header::BYTES as u64), &mut bytes)?;
    let has_magic = bytes.iter().zip(MAGIC).all(|(found, expected)| *found == expected);
    let not_an_archive = || Error::NotAnArchive { path: storage.name().to_owned() };
    let Ok(header) = Header::read_from_bytes(&bytes) else {
        return Err(if has_magic {
            storage.damaged(format!("it is cut short at {len} bytes"))
        } else {
            not_an_archive()
        });
    };
    let sound_but_for_magic =
        Header { magic: MAGIC, ..header }.expected_checksum() == header.checksum.get() || cfg!(fuzzing);
    let version = header.version.get();
    match (has_magic, sound_but_for_magic) {
        (false, false) => Err(not_an_archive()),
        (false, true) => Err(storage.damaged("the magic number is wrong")),
        (true, false) => Err(storage.damaged(format!("the header, of format version {version}, fails its checksum"))),
        _ if !(1..=VERSION).contains(&version) => Err(storage.unsupported(format!("format version {version}"))),
        _ if header.file_bytes.get() != len => {
            Err(storage.damaged(format!("it has {len} bytes, but was written with {}", header.file_bytes)))
        }
        _ => Ok(header),
    }
}
