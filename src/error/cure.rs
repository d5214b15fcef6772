//! The options that get past an error, as data. A message spells each as the command's flag.

use std::fmt;

/// An option to set or to change. See [`Error::cures`](crate::Error::cures).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cure {
    /// The name of a field of [`BuildOptions`](crate::BuildOptions), of [`CodecOptions`](crate::CodecOptions) or of
    /// `ingest::Options`, such as `text_field`. Python's keyword is the same.
    pub option: &'static str,
    /// The value to give it: `"true"`, `"false"`, or the name of a choice. `None` if the value is the caller's to choose.
    pub value: Option<&'static str>,
}

/// As the command takes it, such as `--on-error skip`.
impl fmt::Display for Cure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "--{}", self.option.replace('_', "-"))?;
        match self.value {
            Some("true") if [ORDINAL_IDS, KEEP_PARENT, REPLACE_FIELDS].contains(self) => Ok(()),
            Some("true") => f.write_str(" yes"),
            Some("false") => f.write_str(" no"),
            Some(choice) => write!(f, " {choice}"),
            None => Ok(()),
        }
    }
}

macro_rules! declare {
    ($($name:ident = $option:literal $($value:literal)?),* $(,)?) => {
        $(pub(crate) const $name: Cure = Cure { option: $option, value: [$($value)?].first().copied() };)*
        const ALL: &[Cure] = &[$($name),*];
    };
}

declare! {
    BITS = "bits", BOUND = "bound", BLOCK_SIZE = "block_size", MATCH_FINDER = "match_finder", ORDER = "order",
    POINTER_CODE = "pointer_code", ONLINE = "online", FAST = "fast", SMALLEST = "smallest",
    DICTIONARY = "dictionary", KEEP_PARENT = "keep_parent" "true", FORMAT_JSONL = "format" "jsonl",
    ID_FIELD = "id_field", ID_TEMPLATE = "id_template", ORDINAL_IDS = "ordinal_ids" "true", TEXT_FIELD = "text_field",
    PATH_FIELD = "path_field", RECORDS = "records", INCLUDE = "include", EXCLUDE = "exclude", ENCODING = "encoding",
    FORMAT_FILES = "format" "files", FORMAT_LINES = "format" "lines", ON_ERROR_SKIP = "on_error" "skip",
    KEEP_FIRST = "on_duplicate" "first", KEEP_LAST = "on_duplicate" "last", REPLACE_FIELDS = "replace_fields" "true",
    DELIMITER = "delimiter", COLUMNS = "columns", HEADER = "header", HEADER_NO = "header" "false", QUOTING = "quoting",
    QUOTING_YES = "quoting" "true", QUOTING_NO = "quoting" "false", BACKSLASH_ESCAPES_YES = "backslash_escapes" "true",
}

/// [`Error::Options`](crate::Error::Options) was released with room for a string alone. So its message begins with the
/// list of its cures, as in `--a, --b and --c`, and this reads that list back. It reads nothing of the rest.
pub(super) fn listed_first(mut message: &str) -> Vec<Cure> {
    let mut cures = Vec::new();
    loop {
        let (flag, rest) = message.split_at(message.find([' ', ',', ':']).unwrap_or(message.len()));
        let Some(cure) = ALL.iter().find(|cure| cure.to_string() == flag) else { return cures };
        cures.push(cure.clone());
        message = rest.strip_prefix(", ").or(rest.strip_prefix(" and ")).unwrap_or_default();
    }
}
