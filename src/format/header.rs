//! Reads the header, which every version shares.

use zerocopy::FromBytes;

use super::records::{Header, MAGIC, VERSION};
use crate::storage::Storage;
use crate::{Error, Result};

/// The header, once it is known to be sound, of a known version, and of a file of this length.
pub(super) fn read(storage: &Storage) -> Result<Header> {
    let len = storage.len();
    let mut bytes = Vec::new();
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
    let outcome = match (has_magic, sound_but_for_magic) {
        (false, false) if is_blanked(storage, &bytes)? => Err(storage.damaged("its header is blank")),
        (false, false) => Err(not_an_archive()),
        (false, true) => Err(storage.damaged("the magic number is wrong")),
        (true, false) => Err(storage.damaged(format!("the header, of format version {version}, fails its checksum"))),
        _ if !(1..=VERSION).contains(&version) => Err(storage.unsupported(format!("format version {version}"))),
        _ if header.file_bytes.get() != len => {
            Err(storage.damaged(format!("it has {len} bytes, but was written with {}", header.file_bytes)))
        }
        _ => Ok(header),
    };
    outcome.map_err(|error| if version == 1 { error } else { mark_salvageable(error) })
}

/// As a failing disk or an unfinished download leaves it: all zeros or all ones, in a file that does not end so.
fn is_blanked(storage: &Storage, header: &[u8]) -> Result<bool> {
    if header != [0; Header::BYTES] && header != [0xff; Header::BYTES] {
        return Ok(false);
    }
    let mut end = Vec::new();
    storage.append_to(storage.len() - header.len() as u64..storage.len(), &mut end)?;
    Ok(end != header)
}

/// For damage that keeps a file of version 2 or later from opening.
pub(super) fn mark_salvageable(mut error: Error) -> Error {
    if let Error::Damaged { is_salvageable, .. } = &mut error {
        *is_salvageable = true;
    }
    error
}
