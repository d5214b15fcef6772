//! What fetching a path gives: the value that it leads to, or a JSON array if it leads to items.

use std::ops::Range;

use super::path::Steps;
use super::skim::as_string;
use super::walk::{Found, walk, widened};

/// What [`narrow`] found.
pub(crate) struct Member {
    /// Where its JSON lay. `None` for an array that was put together from items.
    pub json: Option<Range<usize>>,
    /// A string counts as text, and any other value as JSON.
    pub is_json: bool,
}

/// Where the JSON of a member lies, if the steps lead to one value.
#[cfg(any(test, feature = "ingest"))]
pub(crate) fn find_member(json: &[u8], steps: Steps) -> Option<Range<usize>> {
    let found = walk(json, steps, &mut (), ()).filter(|found| !found.are_items)?;
    found.values.first().map(|(range, ())| widened(range))
}

/// Cuts `out[base..]` down to what the steps lead to in that JSON. If they lead nowhere, it is left as it was.
pub(crate) fn narrow(out: &mut Vec<u8>, base: usize, steps: Steps) -> Option<Member> {
    let value = &mut out[base..];
    let found = walk(value, steps, &mut (), ())?;
    if found.are_items {
        let len = gather(value, &found);
        out.truncate(base + len);
        out.push(b']');
        return Some(Member { json: None, is_json: true });
    }
    let json = widened(&found.values.first()?.0);
    let string = as_string(&value[json.clone()]).map(|text| text.into_owned());
    match &string {
        // A string's text is never longer than its JSON.
        Some(text) => value[..text.len()].copy_from_slice(text),
        None => value.copy_within(json.clone(), 0),
    }
    out.truncate(base + string.as_ref().map_or(json.len(), Vec::len));
    Some(Member { json: Some(json), is_json: string.is_none() })
}

/// Each value that the steps lead to, with whether it is JSON. A string is its text. `None` if they lead nowhere.
#[cfg(feature = "select")]
pub(crate) fn members<'j>(json: &'j [u8], steps: Steps) -> Option<Vec<(std::borrow::Cow<'j, [u8]>, bool)>> {
    let found = walk(json, steps, &mut (), ())?;
    let mut members = Vec::new();
    for (range, ()) in &found.values {
        let member = &json[widened(range)];
        members.push(as_string(member).map_or((member.into(), true), |text| (text, false)));
    }
    (found.are_items || !members.is_empty()).then_some(members)
}

/// Moves the items to the start, as an array without its closing bracket, and returns its length. There is room, as a
/// bracket, a colon or a comma stands before each.
fn gather(json: &mut [u8], found: &Found<()>) -> usize {
    let mut len = 0;
    for (range, ()) in &found.values {
        json[len] = b',';
        json.copy_within(widened(range), len + 1);
        len += 1 + range.len();
    }
    json[0] = b'[';
    len.max(1)
}

#[cfg(test)]
mod tests {
    use super::super::skim::SKIMMED;
    use super::*;
    use crate::field::FieldPath;

    fn find(json: &[u8], path: &str) -> Option<Range<usize>> {
        find_member(json, FieldPath::parse(format!("field.{path}")).readings().last().unwrap().1)
    }

    #[test]
    fn no_byte_is_skimmed_twice_however_long_the_path_or_deep_the_value() {
        let wide: String = (0..1000).map(|number| format!(r#""k{number}": {number}, "#)).collect();
        for depth in [1, 400] {
            let json = format!(r#"{}{{{wide}"a": 7}}{}"#, r#"{"a": "#.repeat(depth - 1), "}".repeat(depth - 1));
            SKIMMED.set(0);
            assert_eq!(find(json.as_bytes(), &["a"; 400].join(".")).is_some(), depth == 400);
            assert!(SKIMMED.get() <= json.len());
        }
    }

    #[test]
    fn an_index_skims_no_further_than_its_item() {
        let json = format!("[{}0]", r#"{"a": 7},"#.repeat(1000));
        let path = FieldPath::parse("field[2].a");
        SKIMMED.set(0);
        assert_eq!(find_member(json.as_bytes(), path.readings().last().unwrap().1), Some(25..26));
        assert!(SKIMMED.get() < 30);
    }

    const JSON: &str = r#" {"a": NaN , "s\u0021":"x\\\"},", "o": {"l": [1, {"b": 2}], "b": {"c": null}}, "d.e": {"f": 1}, "d": {"e": {"f": 2, "g": 3}, "z": {}}, "a": 7}"#;

    #[test]
    fn a_path_leads_to_the_text_of_its_value() {
        let at = |path| find(JSON.as_bytes(), path).map(|range| &JSON[range]);
        assert_eq!(at("a"), Some("7"));
        assert_eq!(at("s!"), Some(r#""x\\\"},""#));
        assert_eq!(at("o.l"), Some(r#"[1, {"b": 2}]"#));
        assert_eq!(at("o.l[-1].b"), Some("2"));
        assert_eq!(at("o.b.c"), Some("null"));
        assert_eq!(at("d.e.f"), Some("1"));
        assert_eq!(["b", "o.l.b", "a.b", "o.", "", "d.e.g", "d.z.y", "d.ee"].map(at), [None; 8]);
    }

    #[test]
    fn text_that_is_no_json_causes_no_panic() {
        let mut rng = fastrand::Rng::with_seed(1);
        let paths = [".o.b.c", ".o.l[-1].b", "[]", "[][]", ".o.l[b=2]", ".o.l[1]", "[z=x].e"];
        let paths = paths.map(|steps| FieldPath::parse(format!("field{steps}")));
        for _ in 0..50_000 {
            let mut json = JSON.as_bytes()[..rng.usize(1..=JSON.len() + 200).min(JSON.len())].to_vec();
            for _ in 0..rng.usize(1..4) {
                let at = rng.usize(..json.len());
                json[at] = rng.choice(*b"\"\\{}[],: ").unwrap();
            }
            let len = json.len();
            let steps = rng.choice(&paths).unwrap().readings().last().unwrap().1;
            #[cfg(feature = "search")]
            {
                let mut buffer = json.clone();
                let mut texts = crate::field::Texts::default();
                texts.find("field", &mut buffer, steps);
                for (number, span) in (0..).map_while(|number| texts.span(number)).enumerate() {
                    assert!(span.end <= len && texts.path(number, &buffer).is_some() == steps.have_brackets());
                }
            }
            narrow(&mut json, 0, steps);
            assert!(json.len() <= len);
        }
    }
}
