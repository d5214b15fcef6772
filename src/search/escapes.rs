//! Needles for a string that is stored as JSON, where any character may be an escape.
//!
//! Take the needle `said "yes"`. The part `said ` has no character with a short escape such as `\"`. So the JSON has that
//! part as it is, or else has an escape such as `\u0073` for one of its characters. Each of the two becomes a needle.

use super::needles::{Needle, merged, shortened};

/// A part in ASCII of this length is chosen over any longer one, as many files escape all other characters.
const ENOUGH_ASCII: usize = 6;
/// A place in a needle that more characters than this could fill ends a part.
const MOST_CHARACTERS: usize = 256;

fn has_short_escape(character: char) -> bool {
    matches!(character, '"' | '\\' | '/' | ..' ')
}

/// One character's worth of a needle.
#[derive(Clone)]
struct Place<'a> {
    bytes: &'a [Vec<u8>],
    /// Those that could stand there.
    characters: Vec<char>,
}

/// The first place of a needle. `None` if it is no whole character, or could have a short escape.
fn first_place(needle: &[Vec<u8>]) -> Option<Place<'_>> {
    let len_of = |first: &u8| (first.leading_ones() as usize).max(1);
    let len = len_of(needle[0].first()?);
    let bytes = needle.get(..len).filter(|_| needle[0].iter().all(|first| len_of(first) == len))?;
    let mut spellings = vec![Vec::new()];
    for choices in bytes {
        if spellings.len() * choices.len() > MOST_CHARACTERS {
            return None;
        }
        let longer = |start: &Vec<u8>| choices.iter().map(|&byte| [start, &[byte][..]].concat()).collect::<Vec<_>>();
        spellings = spellings.iter().flat_map(longer).collect();
    }
    let characters: Vec<char> =
        spellings.iter().flat_map(|bytes| std::str::from_utf8(bytes)).flat_map(str::chars).collect();
    let is_steady = !characters.is_empty() && !characters.iter().copied().any(has_short_escape);
    is_steady.then_some(Place { bytes, characters })
}

/// The part of a needle to look for.
fn best_part(mut needle: &[Vec<u8>]) -> Option<Vec<Place<'_>>> {
    let mut parts = vec![Vec::new()];
    while !needle.is_empty() {
        let place = first_place(needle);
        needle = &needle[place.as_ref().map_or(1, |place| place.bytes.len())..];
        match place {
            Some(place) => parts.last_mut()?.push(place),
            None => parts.push(Vec::new()),
        }
    }
    let ascii_parts = parts.iter().flat_map(|part| part.split(|place| place.bytes.len() > 1));
    let ascii = ascii_parts.max_by_key(|part| part.len()).filter(|part| part.len() >= ENOUGH_ASCII);
    let best = ascii.or_else(|| parts.iter().map(Vec::as_slice).max_by_key(|part| part.len()))?;
    (!best.is_empty()).then(|| best.to_vec())
}

/// What some JSON must hold, if one of its strings holds one of the needles. `None` if that is nothing in particular.
pub(super) fn needles_in_json(needles: &[Needle]) -> Option<Vec<Needle>> {
    let mut found: Vec<Needle> = Vec::new();
    // Those of ASCII are kept apart, as one needle for all would fit most escapes.
    let mut escapes = [Vec::new(), Vec::new()];
    for needle in needles {
        let part = best_part(needle)?;
        found.push(part.iter().flat_map(|place| place.bytes).cloned().collect());
        for character in part.iter().flat_map(|place| &place.characters) {
            let unit = character.encode_utf16(&mut [0; 2])[0];
            escapes[usize::from(character.is_ascii())].extend([format!("\\u{unit:04x}"), format!("\\u{unit:04X}")]);
        }
    }
    found.extend(escapes.iter().filter(|escapes| !escapes.is_empty()).map(|escapes| merged(escapes)));
    shortened(found)
}
