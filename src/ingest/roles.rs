//! Which field is the id, and which the main text.

const ID_NAMES: [&str; 7] = ["id", "_id", "docid", "doc_id", "docno", "pid", "passage_id"];
const TEXT_NAMES: [&str; 6] = ["text", "contents", "content", "body", "passage", "segment"];

#[derive(Clone, PartialEq)]
pub(super) struct Roles {
    /// Without one, the ordinal is the id.
    pub id: Option<String>,
    pub text: String,
}

/// The names given with `--id-field` and `--text-field`.
#[derive(Clone, Default)]
pub(crate) struct Wanted {
    pub id: Option<String>,
    pub text: Option<String>,
}

fn is_among(name: &str, usual: &[&str]) -> bool {
    usual.iter().any(|usual| usual.eq_ignore_ascii_case(name))
}

/// The name itself if it is there; otherwise those that differ from it, or from a usual name, only in letter case.
fn matching<'a>(names: &[&'a str], wanted: Option<&str>, usual: &[&str]) -> Vec<&'a str> {
    let is_exact = wanted.is_some_and(|wanted| names.contains(&wanted));
    let fits = |name: &&str| match wanted {
        Some(wanted) if is_exact => *name == wanted,
        Some(wanted) => name.eq_ignore_ascii_case(wanted),
        None => is_among(name, usual),
    };
    names.iter().copied().filter(fits).collect()
}

fn list(names: &[&str]) -> String {
    let shown: Vec<_> =
        names.iter().take(20).map(|name| format!("{:?}", name.chars().take(40).collect::<String>())).collect();
    shown.join(", ") + if names.len() > shown.len() { " and more" } else { "" }
}

impl Wanted {
    pub(super) fn could_be_text(&self, name: &str) -> bool {
        self.text.as_ref().map_or_else(|| is_among(name, &TEXT_NAMES), |text| text.eq_ignore_ascii_case(name))
    }

    pub(super) fn could_be_id(&self, name: &str) -> bool {
        self.id.as_ref().map_or_else(|| is_among(name, &ID_NAMES), |id| id.eq_ignore_ascii_case(name))
    }

    /// `fallbacks` are the fields that could be the text though they have no usual name; it is taken if there is one.
    pub(super) fn choose(&self, names: &[&str], fallbacks: &[&str]) -> Result<Roles, String> {
        let without =
            |taken: Option<&str>| names.iter().copied().filter(|name| Some(*name) != taken).collect::<Vec<_>>();
        let mut ids = matching(&without(self.text.as_deref()), self.id.as_deref(), &ID_NAMES);
        // A passage may name the document that it is from, as in MS MARCO v2.
        if ids.iter().any(|name| is_among(name, &["pid", "passage_id"])) {
            ids.retain(|name| !is_among(name, &["docid", "doc_id"]));
        }
        let id = match (&ids[..], &self.id) {
            ([], Some(wanted)) => {
                return Err(format!("there is no field {wanted:?} for --id-field; there are {}", list(names)));
            }
            ([] | [_], _) => ids.first().copied(),
            _ => return Err(format!("the id could be any of {}; choose with --id-field", list(&ids))),
        };
        let mut texts = matching(&without(id), self.text.as_deref(), &TEXT_NAMES);
        if texts.is_empty() && self.text.is_none() {
            texts.extend(fallbacks.iter().copied().filter(|name| Some(*name) != id));
        }
        match (&texts[..], &self.text) {
            ([text], _) => Ok(Roles { id: id.map(str::to_owned), text: (*text).to_owned() }),
            ([], Some(wanted)) => {
                Err(format!("there is no field {wanted:?} for --text-field; there are {}", list(names)))
            }
            ([], None) => Err(format!(
                "none of {} looks like the text; name it with --text-field, or give --format files",
                list(names)
            )),
            _ => Err(format!("the text could be any of {}; choose with --text-field", list(&texts))),
        }
    }
}
