//! Files that stand where a collection should, and are none.

use super::lines::without_bom;
use crate::error::{Cause, cause};
use crate::ingest::stream::Stream;
use crate::ingest::stream::file_name::{extension, is_compressed, is_of_data, is_unfinished};

pub(in crate::ingest) struct Fault {
    pub cause: Cause,
    /// The size of the file that should be there, if it says.
    pub true_size: Option<u64>,
    /// It is a sound file, of a kind that cannot be read.
    pub is_foreign: bool,
    /// That kind is a database, a table or a mailbox.
    pub has_records: bool,
}

fn starts_with_tag(text: &[u8], tags: &[&str]) -> bool {
    tags.iter().any(|tag| text.get(..tag.len()).is_some_and(|start| start.eq_ignore_ascii_case(tag.as_bytes())))
}

/// Past any XML declaration and comments.
fn first_tag(head: &[u8]) -> &[u8] {
    let mut rest = without_bom(head).trim_ascii_start();
    while let Some(end) = [(&b"<?"[..], &b"?>"[..]), (b"<!--", b"-->")].iter().find_map(|(open, close)| {
        rest.starts_with(open).then(|| memchr::memmem::find(rest, close).map(|at| at + close.len()))?
    }) {
        rest = rest[end..].trim_ascii_start();
    }
    rest
}

fn foreign_kind(head: &[u8], extension: &str) -> Option<(&'static str, &'static str)> {
    Some(match head {
        [b'7', b'z', 0xbc, 0xaf, 0x27, 0x1c, ..] => ("a 7z file", "unpack it, or pack it as tar or zip"),
        [b'R', b'a', b'r', b'!', 0x1a, 7, ..] => ("a RAR file", "unpack it, or pack it as tar or zip"),
        [b'F', b'E', b'A', b'1', 0, ..] => ("Feather of version 1", "save it again with a current pyarrow"),
        [0x02, 0x21, 0x4c, 0x18, ..] => ("LZ4 in the legacy format", "unpack it with lz4 -d"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] if extension == "xlsx" => {
            ("a workbook with a password, or an old one", "save it as plain xlsx")
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] | [b'P', b'K', 3, 4, ..] if ["xls", "xlsb", "ods"].contains(&extension) => {
            ("a workbook of another kind than xlsx", "save it as xlsx or CSV")
        }
        _ => return None,
    })
}

/// The kinds of file that hold records which cannot be read.
fn foreign_records(head: &[u8], extension: &str) -> Option<&'static str> {
    let has_at = |at: usize, mark: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(mark));
    // A patch from git begins as a mailbox does, and has one message.
    let is_mailbox = || extension == "mbox" || (extension != "patch" && has_second_mail(head));
    Some(match head {
        _ if has_at(0, b"SQLite format 3\0") => "an SQLite database",
        _ if has_at(8, b"DUCK") && head[12..].contains(&0) => "a DuckDB database",
        _ if has_at(0, b"Obj\x01") => "an Avro file",
        _ if has_at(0, b"ORC") && extension == "orc" => "an ORC file",
        _ if has_at(0, b"\x89HDF\r\n") => "an HDF5 file",
        [0x80, 2..=5, ..] if ["pkl", "pickle"].contains(&extension) => "a pickle",
        _ if has_at(0, b"From ") && is_mailbox() => "a mailbox in the mbox format",
        _ => return None,
    })
}

/// Whether two lines that begin with `From ` are each followed by a header such as `Subject: `.
fn has_second_mail(head: &[u8]) -> bool {
    let lines: Vec<&[u8]> = head.split(|&byte| byte == b'\n').collect();
    let is_header =
        |line: &[u8]| line.iter().find(|byte| !byte.is_ascii_alphanumeric() && **byte != b'-') == Some(&b':');
    lines.windows(2).filter(|pair| pair[0].starts_with(b"From ") && is_header(pair[1])).count() >= 2
}

/// `path` is empty for standard input.
pub(in crate::ingest) fn diagnose(stream: &Stream, path: &str) -> Option<Fault> {
    let head = &stream.head[..];
    let extension = extension(path);
    let broken =
        |cause: &str| Some(Fault { cause: cause.into(), true_size: None, is_foreign: false, has_records: false });
    let of_records =
        foreign_records(head, &extension).map(|kind| (kind, "export its records as JSON Lines, CSV or Parquet"));
    if let Some((kind, remedy)) = foreign_kind(head, &extension).or(of_records) {
        let cause = cause!(
            "it is {kind}, which cannot be read; {remedy}, or {FORMAT_FILES} stores it as it is";
            FORMAT_FILES
        );
        return Some(Fault { cause, true_size: None, is_foreign: true, has_records: of_records.is_some() });
    } else if head.starts_with(b"version https://git-lfs.github.com/spec/") && head.len() < 1024 {
        let size =
            String::from_utf8_lossy(head).lines().find_map(|line| line.strip_prefix("size ")?.trim().parse().ok());
        let cause = "it is a Git LFS pointer, not the data; fetch that with `git lfs pull`".into();
        return Some(Fault { cause, true_size: size, is_foreign: !is_of_data(path), has_records: false });
    } else if is_unfinished(path) {
        return broken("its name is that of an unfinished download; let it finish, or rename it if it is whole");
    } else if !is_of_data(path) {
        return None;
    }
    let first_tag = first_tag(head);
    if starts_with_tag(first_tag, &["<!doctype html", "<html"])
        && (extension != "xml" || is_compressed(path) != stream.was_compressed)
    {
        broken("it is an HTML page, not the data; the download may have needed a sign-in, or a link to the raw file")
    } else if starts_with_tag(first_tag, &["<Error><Code>"]) {
        broken("it is a storage service's error message, not the data; download it again")
    } else if head.len() >= 512 && head.iter().all(|&byte| byte == 0) && !["tar", "tgz"].contains(&&*extension) {
        broken("it begins with nothing but zeros, as an unfinished download does")
    } else {
        None
    }
}
