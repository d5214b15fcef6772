//! The members of a zip file, in the order of their names.

use std::fs::File;
use std::io::BufReader;

use zip::ZipArchive;
use zip::result::ZipError;

use super::member::{Content, Member, Visit};
use crate::ingest::formats::file_name::extension;
use crate::ingest::outcome::{Outcome, Stop};
use crate::ingest::stream::Exactly;

/// Zip files that are one document, or one program.
const DOCUMENTS: [&str; 16] = [
    "docx", "docm", "pptx", "xlsx", "xlsm", "xlsb", "odt", "odp", "ods", "epub", "jar", "whl", "apk", "npz", "pt",
    "pth",
];

pub(super) fn recognise(head: &[u8], name: &str) -> bool {
    matches!(head, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] | [b'P', b'K', 7, 8, ..])
        && !DOCUMENTS.contains(&&*extension(name))
}

fn cause(error: ZipError) -> String {
    match error {
        ZipError::UnsupportedArchive(ZipError::PASSWORD_REQUIRED) => {
            "it has a password, so it cannot be read".to_owned()
        }
        error => format!("it cannot be read ({error})"),
    }
}

pub(in crate::ingest) fn visit_members(file: File, visit: &mut Visit) -> Outcome {
    let mut zip = ZipArchive::new(BufReader::with_capacity(1 << 16, file)).map_err(|error| {
        Stop::Unreadable(format!(
            "it is cut short or damaged, as its zip directory cannot be read ({error}); the download may be unfinished"
        ))
    })?;
    // Members that share their bytes can make a small file of any size.
    if zip.has_overlapping_files().unwrap_or(false) {
        return Err(Stop::Unreadable("its members overlap, so it could expand without limit".to_owned()));
    }
    let mut names = Vec::new();
    for (index, name) in zip.file_names().enumerate() {
        let name = name.map_err(|error| Stop::Unreadable(cause(error)))?.replace('\\', "/");
        names.push((name.trim_start_matches("./").to_owned(), index));
    }
    names.sort_unstable();
    for (path, index) in names.iter().filter(|(path, _)| !path.ends_with('/') && !path.is_empty()) {
        let goes_on = match zip.by_index(*index) {
            Ok(member) if member.is_symlink() => visit(Member::without_bytes(path, Content::PassedOver("a link"))),
            Ok(member) => {
                let (size, stored) = (member.size(), member.compressed_size());
                visit(Member {
                    path,
                    size,
                    stored,
                    content: Content::Streamed(&mut Exactly { reader: member, left: size }),
                })
            }
            Err(error) => visit(Member::without_bytes(path, Content::Fault(cause(error)))),
        };
        if !goes_on? {
            break;
        }
    }
    Ok(())
}
