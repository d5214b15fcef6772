//! The file of `grep -f`.

use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};

/// Its lines that are not empty: an empty pattern would match everywhere.
pub(super) fn read(path: &Path) -> Result<Vec<String>> {
    let name = path.display();
    let mut bytes = Vec::new();
    let mut file: Box<dyn Read> = match path == "-" {
        true => Box::new(io::stdin()),
        false => Box::new(std::fs::File::open(path).with_context(|| name.to_string())?),
    };
    file.read_to_end(&mut bytes).with_context(|| name.to_string())?;
    let text = decode(&bytes).with_context(|| format!("{name}: it is not UTF-8, nor UTF-16 with a byte-order mark"))?;
    let lines = text.split(['\r', '\n']).map(|line| line.trim_start_matches('\u{feff}'));
    let patterns: Vec<_> = lines.filter(|line| !line.is_empty()).map(str::to_owned).collect();
    ensure!(!patterns.is_empty(), "{name}: it holds no patterns");
    Ok(patterns)
}

fn decode(bytes: &[u8]) -> Option<String> {
    let unit = match bytes {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        // Zeros are the sign of UTF-16 that has no mark.
        _ => return String::from_utf8(bytes.to_vec()).ok().filter(|text| !text.contains('\0')),
    };
    let (pairs, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(pairs.iter().map(|&pair| unit(pair)))
        .collect::<Result<_, _>>()
        .ok()
        .filter(|text: &String| !text.contains('\0'))
}
