//! Tells a user who searches a whole field of JSON that escapes could hide a match, and which path would look inside.

use regex_syntax::hir::{Class, Hir, HirKind};
use rustc_hash::FxHashMap;

use crate::field::{FieldPath, Texts};
use crate::{ArchiveSet, Result};

/// So many first documents are looked at, until they have this much text.
const DOCUMENTS_JUDGED: u64 = 16;
const BYTES_JUDGED: usize = 256 << 10;
/// Only some programs escape these: PHP the slash, and Go, Gson and .NET the others.
const SOMETIMES_ESCAPED: &str = "/<>&'=+`";

fn is_usually_escaped(character: char) -> bool {
    matches!(character, '"' | '\\' | ..' ') || !character.is_ascii()
}

/// Those of some characters that a writer of JSON might escape, each once.
pub(super) fn escapable(characters: impl Iterator<Item = char>) -> Vec<char> {
    let is_escapable = |&character: &char| is_usually_escaped(character) || SOMETIMES_ESCAPED.contains(character);
    let mut found: Vec<char> = characters.filter(is_escapable).collect();
    found.sort_unstable();
    found.dedup();
    found
}

/// The characters of a pattern's literals. A class counts as its first character, if all in it are usually escaped.
pub(super) fn spelled_out(hir: &Hir) -> Vec<char> {
    match hir.kind() {
        HirKind::Literal(literal) => String::from_utf8_lossy(&literal.0).chars().collect(),
        HirKind::Class(Class::Unicode(class)) => {
            let mut members = class.ranges().iter().flat_map(|range| range.start()..=range.end());
            let first = members.clone().next();
            first.filter(|_| members.all(is_usually_escaped)).into_iter().collect()
        }
        kind => kind.subs().iter().flat_map(spelled_out).collect(),
    }
}

fn has_escape_for(json: &[u8], character: char) -> bool {
    let unit = u32::from(character);
    let spellings = [format!("\\{character}"), format!("\\u{unit:04x}"), format!("\\u{unit:04X}")];
    spellings.iter().any(|escape| memchr::memmem::find(json, escape.as_bytes()).is_some())
}

/// `messages[].content` for `messages[3].content`.
fn without_indexes(path: &str) -> String {
    let mut pieces = path.split('[');
    let mut general = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        general.push('[');
        general += piece.trim_start_matches(|character: char| character.is_ascii_digit());
    }
    general
}

/// `path` is what is searched, and has no brackets. `characters` are [`escapable`]. `option` is what stands before the
/// path that is advised.
pub(super) fn advice(set: &ArchiveSet, path: &FieldPath, characters: &[char], option: &str) -> Result<Option<String>> {
    let name = path.name();
    let all_strings = FieldPath::parse(format!("{name}[]"));
    if characters.is_empty() || set.check_field(&all_strings, false).is_err() {
        return Ok(None);
    }
    let mut could_hide = characters.iter().copied().any(is_usually_escaped);
    let mut text_bytes: FxHashMap<String, usize> = FxHashMap::default();
    let mut buffer = Vec::new();
    let mut texts = Texts::default();
    let mut judged_bytes = 0;
    for ordinal in 0..set.len().min(DOCUMENTS_JUDGED) {
        let document = set.document(ordinal)?;
        let Some(field) = document.ask(Some(path))?.value().filter(|field| field.is_json()) else { continue };
        buffer.clear();
        field.read_into(&mut buffer)?;
        could_hide |= characters.iter().any(|&character| has_escape_for(&buffer, character));
        document.read_texts(&all_strings, &mut buffer, &mut texts)?;
        for (number, span) in
            (0..).map_while(|number| texts.span(number)).take_while(|span| span.start < BYTES_JUDGED).enumerate()
        {
            let own = texts.path(number, &buffer).unwrap_or_default();
            *text_bytes.entry(without_indexes(&own)).or_default() += span.len();
        }
        judged_bytes += buffer.len();
        if judged_bytes >= BYTES_JUDGED {
            break;
        }
    }
    // A dotted path may well lead to strings alone, which are searched without their escapes.
    if !could_hide || (text_bytes.is_empty() && set.leads_inside(path)) {
        return Ok(None);
    }
    let all_strings = all_strings.name();
    let mut advice = format!(
        "{name:?} is searched as JSON, where an escape such as \\\" or \\u00e9 can hide a match; {option} '{all_strings}' \
         looks inside all its strings"
    );
    let largest = text_bytes.iter().max_by_key(|&(path, bytes)| (bytes, path));
    if let Some((largest, _)) = largest.filter(|(largest, _)| *largest != all_strings) {
        advice += &format!(", and '{largest}' inside those with the most text");
    }
    Ok(Some(advice))
}
