//! Finds a file that was cut into pieces by size, as `split -b` and download tools do. Its records run across the cuts, so
//! a piece that was read alone would give a part of a text as if it were whole.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use super::filter::Filter;
use crate::error::Cause;
use crate::ingest::containers::Packing;
use crate::ingest::formats::is_binary;
use crate::ingest::stream::Stream;
use crate::ingest::stream::file_name::{extension, is_of_data};

/// How a file begins, where that shows whether it could be the start of a collection.
#[derive(Clone, Copy, PartialEq)]
enum Opening {
    Compressed,
    Container,
    /// Its first bytes, in a format such as Parquet.
    Binary([u8; 4]),
    /// The bracket with which JSON or XML begins.
    Bracket(u8),
    Text,
}

pub(super) struct Piece {
    path: String,
    pub size: u64,
    opening: Opening,
    ends_line: bool,
}

/// The path of the whole file and the piece's number or letters, if a file is named like a piece.
fn split_name(path: &str) -> Option<(&str, &str)> {
    let name = path.rsplit(['/', std::path::MAIN_SEPARATOR]).next()?;
    let is_letters = |mark: &str| (2..=3).contains(&mark.len()) && mark.bytes().all(|byte| byte.is_ascii_lowercase());
    // These are the names that `split` gives unless it is told others.
    if name.strip_prefix('x').is_some_and(|mark| mark.len() == 2 && is_letters(mark)) {
        return Some(path.split_at(path.len() - 2));
    }
    let (whole, mark) = path.rsplit_once(['.', '-', '_'])?;
    let mark = mark.strip_prefix("part").unwrap_or(mark);
    let is_number = !mark.is_empty() && mark.bytes().all(|byte| byte.is_ascii_digit());
    let is_data = |path: &str| is_of_data(path) || extension(path) == "txt";
    let whole = whole.strip_suffix("part").map_or(whole, |whole| whole.trim_end_matches(['.', '-', '_']));
    ((is_number || (is_letters(mark) && !is_data(path))) && is_data(whole)).then_some((whole, mark))
}

fn last_byte(stream: Stream, on_disk: Option<&Path>) -> io::Result<u8> {
    let rest: Box<dyn Read> = match on_disk {
        Some(path) => {
            let mut file = File::open(path)?;
            file.seek(SeekFrom::End(-1))?;
            Box::new(file)
        }
        None => Box::new(stream.into_reader()),
    };
    let mut reader = BufReader::new(rest);
    let mut last = 0;
    while let read @ [.., byte] = reader.fill_buf()? {
        last = *byte;
        let len = read.len();
        reader.consume(len);
    }
    Ok(last)
}

impl Piece {
    /// `None` unless the file is named like a piece. A member of a tar or zip file is read to its end.
    pub(super) fn of(path: &str, size: u64, stream: Stream, on_disk: Option<&Path>) -> Option<Self> {
        split_name(path)?;
        let opening = match stream.head[..] {
            _ if stream.was_compressed => Opening::Compressed,
            _ if Packing::of(&stream, path).is_some() => Opening::Container,
            [a, b, c, d, ..] if is_binary(&stream.head) => Opening::Binary([a, b, c, d]),
            [bracket @ (b'{' | b'[' | b'<'), ..] => Opening::Bracket(bracket),
            _ => Opening::Text,
        };
        let is_text = matches!(opening, Opening::Bracket(_) | Opening::Text);
        let ends_line = is_text && matches!(last_byte(stream, on_disk), Ok(b'\n' | b'\r'));
        Some(Self { path: path.to_owned(), size, opening, ends_line })
    }

    fn runs_on_in(&self, next: &Self) -> bool {
        !self.ends_line && (self.opening == Opening::Text || self.opening != next.opening)
    }
}

/// An error names the first two pieces that a record runs across.
pub(super) fn check(pieces: &[Piece]) -> Result<(), Cause> {
    let mut files: BTreeMap<&str, Vec<(&str, &Piece)>> = BTreeMap::new();
    for piece in pieces {
        let Some((whole, mark)) = split_name(&piece.path) else { continue };
        files.entry(whole).or_default().push((mark, piece));
    }
    for mut pieces in files.into_values() {
        pieces.sort_by_key(|&(mark, _)| (mark.len(), mark));
        let pieces: Vec<&Piece> = pieces.into_iter().map(|(_, piece)| piece).collect();
        let [full @ .., last] = &pieces[..] else { continue };
        // Shards of whole records differ in size. `split -n` gives what is left over to the last piece, or to the first ones.
        let has_one_size = full.iter().all(|piece| piece.size.abs_diff(pieces[0].size) <= 1);
        let is_cut_by_size = has_one_size && last.size < pieces[0].size.saturating_add(pieces.len() as u64);
        if let Some(pair) = pieces.windows(2).find(|pair| is_cut_by_size && pair[0].runs_on_in(pair[1])) {
            return Err(format!(
                "{:?} ends inside a record that goes on in {:?}, so they are pieces of one file; join them first, as \
                 `cat` does",
                pair[0].path, pair[1].path
            )
            .into());
        }
    }
    Ok(())
}

/// As [`check`], for inputs that the user named. What cannot be opened is reported when it is read.
pub(super) fn check_files(paths: &[&Path], filter: &Filter) -> Result<(), Cause> {
    let piece = |path: &&Path| {
        let name =
            path.to_str().filter(|name| split_name(name).is_some() && !filter.excludes(name) && path.is_file())?;
        let stream = File::open(path).and_then(Stream::decompressed).ok()?;
        Piece::of(name, path.metadata().ok()?.len(), stream, Some(path))
    };
    check(&paths.iter().filter_map(piece).collect::<Vec<_>>())
}
