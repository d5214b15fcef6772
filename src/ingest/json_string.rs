//! Undoes the escapes of a JSON string, straight into the row that will hold it.
//!
//! `serde_json` would copy each string that has an escape through a buffer that it allocates for every record. In text with
//! many line breaks, that took a seventh of a quick build.

const WORD: usize = size_of::<u64>();

/// How many of some bytes stand for themselves, before the first quote, backslash or control character.
#[inline(always)]
fn plain_len(bytes: [u8; WORD]) -> usize {
    const ONES: u64 = u64::MAX / 0xff;
    // The high bit of the first byte that is below `limit` is set, and that of no earlier one.
    let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word;
    let word = u64::from_le_bytes(bytes);
    let quotes = below(word ^ (ONES * u64::from(b'"')), 1);
    let backslashes = below(word ^ (ONES * u64::from(b'\\')), 1);
    let special = (quotes | backslashes | below(word, b' ')) & (ONES << 7);
    special.trailing_zeros() as usize / 8
}

/// For the letter after a backslash, the byte that the two stand for, or 0.
const ESCAPED: [u8; 256] = {
    let mut table = [0; 256];
    table[b'"' as usize] = b'"';
    table[b'\\' as usize] = b'\\';
    table[b'/' as usize] = b'/';
    table[b'b' as usize] = 8;
    table[b'f' as usize] = 12;
    table[b'n' as usize] = b'\n';
    table[b'r' as usize] = b'\r';
    table[b't' as usize] = b'\t';
    table
};

/// The number in an escape such as `\u00e9`, and what follows it.
fn code_unit(json: &[u8]) -> Option<(u16, &[u8])> {
    let (digits, rest) = json.strip_prefix(b"\\u")?.split_first_chunk::<4>()?;
    let mut unit = 0;
    for &digit in digits {
        unit = unit << 4 | char::from(digit).to_digit(16)? as u16;
    }
    Some((unit, rest))
}

/// Appends the character of one `\u` escape, or of a surrogate pair of them. Returns what follows.
fn push_character<'a>(json: &'a [u8], out: &mut Vec<u8>) -> Option<&'a [u8]> {
    let (first, mut rest) = code_unit(json)?;
    let character = match char::from_u32(first.into()) {
        Some(character) => character,
        None => {
            let second;
            (second, rest) = code_unit(rest)?;
            char::decode_utf16([first, second]).next()?.ok()?
        }
    };
    out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
    Some(rest)
}

/// `json` begins after the opening quote. Appends the text, and returns how many bytes it took with the closing quote.
/// `None` if the string is not valid, or has half a surrogate pair; `out` may then have grown.
pub(super) fn unescape(json: &[u8], out: &mut Vec<u8>) -> Option<usize> {
    let mut rest = json;
    loop {
        let word = match rest.first_chunk::<WORD>() {
            Some(word) => *word,
            None => std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0)),
        };
        // A copy of a fixed size is much quicker than one of the true size.
        out.extend_from_slice(&word);
        let plain = plain_len(word);
        if plain == WORD {
            rest = &rest[WORD..];
            continue;
        }
        out.truncate(out.len() - WORD + plain);
        rest = &rest[plain..];
        match rest {
            [b'"', after @ ..] => return Some(json.len() - after.len()),
            [b'\\', letter, after @ ..] if ESCAPED[usize::from(*letter)] != 0 => {
                out.push(ESCAPED[usize::from(*letter)]);
                rest = after;
            }
            _ => rest = push_character(rest, out)?,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_takes_the_strings_that_serde_json_takes_and_gives_the_same_text() {
        let pieces = r#"a|plain words|é|樽|!|#|[|]| |\n|\t|\"|\\|\/|\b|\f|\r|\u00e9|\u0000|\uD83D\uDE00|\uffff"#;
        let faults = ["\\", "\\x", "\\u", "\\u12g4", "\\u+123", "\\ud83d", "\\ude00", "\n", "\0", "\x1f", "\x7f", "\""];
        let pieces: Vec<&str> = pieces.split('|').collect();
        let mut rng = fastrand::Rng::with_seed(1);
        let mut valid = 0;
        for _ in 0..20_000 {
            let mut json = String::from('"');
            for _ in 0..rng.usize(..12) {
                let choices = if rng.u8(..10) == 0 { &faults[..] } else { &pieces };
                json += rng.choice(choices).unwrap();
            }
            json += rng.choice(["\"", "\", \"next\": 1}", ""]).unwrap();

            let mut parser = serde_json::Deserializer::from_str(&json).into_iter::<String>();
            let expected = parser.next().unwrap().ok().map(|text| (text.into_bytes(), parser.byte_offset()));
            let mut text = Vec::new();
            let found = unescape(&json.as_bytes()[1..], &mut text).map(|len| (text, len + 1));
            assert_eq!(found, expected, "{json:?}");
            valid += usize::from(found.is_some());
        }
        assert!((5_000..15_000).contains(&valid));
    }
}
