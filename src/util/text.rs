//! Characters in UTF-8, counted without decoding: each byte that is not a continuation begins one.

/// A character that lies at least so far on is reached sooner in long strides.
const FAR_CHARS: usize = 1024;

#[inline]
pub(crate) fn begins_char(byte: u8) -> bool {
    byte as i8 >= -0x40
}

/// How many characters begin in `bytes`.
pub fn count_chars(bytes: &[u8]) -> usize {
    // Sums that fit a byte let the compiler use the widest vectors.
    bytes.chunks(128).map(|chunk| usize::from(chunk.iter().map(|&byte| u8::from(begins_char(byte))).sum::<u8>())).sum()
}

/// Where character `index` begins, or the length of `bytes` if there are too few.
pub(crate) fn char_start(bytes: &[u8], mut index: usize) -> usize {
    let mut skipped = 0;
    // A character takes at least one byte, so `index` bytes can be counted at once without passing it.
    while index >= FAR_CHARS && skipped < bytes.len() {
        let end = skipped.saturating_add(index).min(bytes.len());
        index -= count_chars(&bytes[skipped..end]);
        skipped = end;
    }
    for chunk in bytes[skipped..].as_chunks::<16>().0 {
        let chars = usize::from(chunk.iter().map(|&byte| u8::from(begins_char(byte))).sum::<u8>());
        if chars > index {
            break;
        }
        index -= chars;
        skipped += chunk.len();
    }
    (skipped..bytes.len()).filter(|&at| begins_char(bytes[at])).nth(index).unwrap_or(bytes.len())
}

/// Whether it is digits, with or without a minus sign: a JSON number that can stand for an id.
pub fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

pub(crate) fn is_utf8(bytes: &[u8]) -> bool {
    simdutf8::basic::from_utf8(bytes).is_ok()
}

pub(crate) fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (x, y) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        let differing = u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y);
        if differing != 0 {
            return len + differing.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    len + a[len..].iter().zip(&b[len..]).take_while(|(x, y)| x == y).count()
}

pub(crate) fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (x, y) in a.as_rchunks::<8>().1.iter().rev().zip(b.as_rchunks::<8>().1.iter().rev()) {
        let differing = u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y);
        if differing != 0 {
            return len + differing.leading_zeros() as usize / 8;
        }
        len += 8;
    }
    len + a.iter().rev().zip(b.iter().rev()).skip(len).take_while(|(x, y)| x == y).count()
}

/// For a message: the text, or its start and its end with `…` between.
pub fn clipped(text: &str, most_chars: usize) -> std::borrow::Cow<'_, str> {
    let chars = text.chars().count();
    if chars <= most_chars {
        return text.into();
    }
    let at = |index| char_start(text.as_bytes(), index);
    format!("{}…{}", &text[..at(most_chars / 2)], &text[at(chars - most_chars / 2)..]).into()
}

/// For a message: `1 document`, or `2 documents`.
pub fn count(number: u64, thing: &str) -> String {
    format!("{number} {thing}{}", if number == 1 { "" } else { "s" })
}

/// A name as a shell takes it for one argument.
#[cfg(feature = "ingest")]
pub(crate) fn as_argument(name: &str) -> String {
    let is_plain = |character: char| character.is_alphanumeric() || "_-.,/:@+=".contains(character);
    if name.chars().all(is_plain) { name.to_owned() } else { format!("'{}'", name.replace('\'', r"'\''")) }
}

/// The name that someone who typed `wrong` may have meant.
pub fn nearest<'n>(wrong: &str, names: impl Iterator<Item = &'n str>) -> Option<&'n str> {
    /// Comparing two names takes time for each pair of their characters.
    const MOST_CHARS: usize = 100;
    const LEAST_LIKENESS: f64 = 0.75;
    let folded = |name: &str| clipped(name, MOST_CHARS).to_lowercase();
    let typed = folded(wrong);
    let rated = names.filter(|name| *name != wrong).map(|name| (strsim::jaro_winkler(&typed, &folded(name)), name));
    let (likeness, name) = rated.reduce(|best, other| if other.0 > best.0 { other } else { best })?;
    (likeness >= LEAST_LIKENESS).then_some(name)
}
