//! Where the parsers deliver: gives each record its id and main text, and applies `--on-error`.

use std::fmt::Display;
use std::io;
use std::ops::Range;
use std::path::Path;

use encoding_rs::Encoding;
use rustc_hash::FxHashSet;

use super::roles::{Roles, Wanted};
use super::{Format, MAX_RECORD_BYTES, OnError, Options};
use crate::write::Origin;
use crate::{Builder, Error, Result, Value};

/// The first records of a source, up to this many or this size, are held until their fields' roles are chosen.
const LOOKAHEAD: (usize, usize) = (64, 4 << 20);
/// How many skipped records are named.
const PLACES_SHOWN: u64 = 5;

/// Why a parser stops before the end of its source.
pub(super) enum Stop {
    /// The rest of the source cannot be read; others may be.
    Unreadable(String),
    /// `stop_after` is reached.
    Enough,
    Fatal(Error),
}

pub(super) type Outcome<T = ()> = std::result::Result<T, Stop>;

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Unreadable(match error.kind() {
            io::ErrorKind::UnexpectedEof => format!("the file is cut short ({error})"),
            _ => format!("it cannot be read ({error})"),
        })
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

pub(super) fn too_long() -> String {
    format!("the record is longer than the limit of {} MiB", MAX_RECORD_BYTES >> 20)
}

/// A record as a parser found it.
#[derive(Clone, Default)]
pub(super) struct Row {
    names: String,
    pub bytes: Vec<u8>,
    json: String,
    /// Each field's name, its value, and whether that lies in `json`.
    cells: Vec<(Range<usize>, Range<usize>, bool)>,
}

impl Row {
    pub(super) fn clear(&mut self) {
        self.names.clear();
        self.bytes.clear();
        self.json.clear();
        self.cells.clear();
    }

    pub(super) fn len(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn size(&self) -> usize {
        self.bytes.len() + self.json.len() + self.names.len()
    }

    fn add(&mut self, name: &str, value: Range<usize>, is_json: bool) {
        self.cells.push((self.names.len()..self.names.len() + name.len(), value, is_json));
        self.names.push_str(name);
    }

    /// The value is what `bytes` has gained since it was `start` long.
    pub(super) fn push_from(&mut self, name: &str, start: usize) {
        self.add(name, start..self.bytes.len(), false);
    }

    pub(super) fn push(&mut self, name: &str, value: &[u8]) {
        self.add(name, self.bytes.len()..self.bytes.len() + value.len(), false);
        self.bytes.extend_from_slice(value);
    }

    pub(super) fn push_json(&mut self, name: &str, value: &str) {
        self.add(name, self.json.len()..self.json.len() + value.len(), true);
        self.json.push_str(value);
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = (&str, Value<'_>)> + Clone {
        self.cells.iter().cloned().map(|(name, value, is_json)| {
            (&self.names[name], if is_json { Value::Json(&self.json[value]) } else { Value::Bytes(&self.bytes[value]) })
        })
    }
}

pub(super) struct Sink<'a> {
    builder: &'a mut Builder,
    pub options: &'a Options,
    pub wanted: Wanted,
    pub encoding: Option<&'static Encoding>,
    note: &'a mut dyn FnMut(&str),
    said: FxHashSet<String>,
    /// The current source: its name, its format, and its number in the builder.
    name: String,
    format: Option<Format>,
    source: u64,
    /// The line or record that is being read, from 1; 0 for the source as a whole.
    pub position: u64,
    /// The field to take as the text if none has a usual name.
    pub text_hint: Option<String>,
    /// `None` once the current source's roles are settled.
    held: Option<Vec<(u64, Row)>>,
    roles: Option<Roles>,
    accepted_bytes: u64,
    skipped: u64,
    without_text: u64,
    pub lone_surrogates: u64,
}

impl<'a> Sink<'a> {
    pub(super) fn new(builder: &'a mut Builder, options: &'a Options, note: &'a mut dyn FnMut(&str)) -> Result<Self> {
        let by_label = |label: &String| {
            // Python's spellings too, such as `latin-1` and `utf_16_le`.
            let spellings =
                [label.clone(), label.replace(['-', '_'], ""), label.replace(['-', '_'], "").replace("utf", "utf-")];
            let found = spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()));
            found.ok_or_else(|| {
                Error::Options(format!(
                    "--encoding {label} is unknown; give a label such as utf-8, utf-16le or windows-1252"
                ))
            })
        };
        Ok(Self {
            wanted: Wanted { id: builder.given_names.0.clone(), text: builder.given_names.1.clone() },
            encoding: options.encoding.as_ref().map(by_label).transpose()?,
            builder,
            options,
            note,
            said: FxHashSet::default(),
            name: String::new(),
            format: None,
            source: 0,
            position: 0,
            text_hint: None,
            held: None,
            roles: None,
            accepted_bytes: 0,
            skipped: 0,
            without_text: 0,
            lone_surrogates: 0,
        })
    }

    pub(super) fn output(&self) -> &Path {
        self.builder.path()
    }

    /// Says something of the current source, unless the same was said of an earlier one.
    pub(super) fn remark(&mut self, remark: String) {
        if !self.said.contains(&remark) {
            (self.note)(&format!("{}: {remark}", self.name));
            self.said.insert(remark);
        }
    }

    pub(super) fn say(&mut self, note: &str) {
        (self.note)(note);
    }

    fn positions(&self) -> String {
        let has_no_lines = matches!(self.format, None | Some(Format::Warc | Format::Parquet));
        format!("{}: {}", self.name, if has_no_lines { "record" } else { "line" })
    }

    fn place(&self) -> String {
        if self.position == 0 { self.name.clone() } else { format!("{} {}", self.positions(), self.position) }
    }

    /// Runs `parse` on one source. What makes the source unreadable is treated as a bad record is.
    pub(super) fn source(&mut self, name: &str, format: Format, parse: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        self.source_of(name, Some(format), parse)
    }

    /// Records that a program makes have no format.
    pub(super) fn source_of(
        &mut self,
        name: &str,
        format: Option<Format>,
        parse: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        (self.name, self.format, self.position, self.text_hint, self.held) =
            (name.to_owned(), format, 0, None, Some(Vec::new()));
        self.source =
            self.builder.add_source(if format == Some(Format::Files) { self.name.clone() } else { self.positions() });
        match parse(self) {
            Err(Stop::Unreadable(cause)) => self.reject(cause)?,
            outcome => outcome?,
        }
        self.settle()
    }

    /// Stops the build over something that no record could get past.
    pub(super) fn refuse(&self, cause: impl Display) -> Stop {
        Error::Input { place: self.place(), cause: cause.to_string() }.into()
    }

    pub(super) fn reject(&mut self, cause: impl Display) -> Outcome {
        self.builder.check_usable()?;
        if self.options.on_error == OnError::Fail {
            return Err(self.refuse(format_args!("{cause}; --on-error skip passes over it")));
        }
        self.skipped += 1;
        if self.skipped <= PLACES_SHOWN {
            self.say(&format!("skipped {}: {cause}", self.place()));
        }
        Ok(())
    }

    pub(super) fn accept(&mut self, row: &Row) -> Outcome {
        let Some(held) = &mut self.held else { return self.add(row) };
        if held.len() < LOOKAHEAD.0 && held.iter().map(|(_, row)| row.size()).sum::<usize>() + row.size() < LOOKAHEAD.1
        {
            held.push((self.position, row.clone()));
            return Ok(());
        }
        self.settle_with(Some(row))?;
        self.add(row)
    }

    fn settle(&mut self) -> Outcome {
        self.settle_with(None)
    }

    /// Chooses the roles from the held rows and `next`, and adds the held rows.
    fn settle_with(&mut self, next: Option<&Row>) -> Outcome {
        let (held, position) = (self.held.take().unwrap_or_default(), self.position);
        let (mut names, mut fallbacks, mut seen) = (Vec::new(), Vec::new(), FxHashSet::default());
        for (name, value) in held.iter().map(|(_, row)| row).chain(next).flat_map(Row::fields) {
            names.extend(seen.insert((name, false)).then_some(name));
            fallbacks.extend((matches!(value, Value::Bytes(_)) && seen.insert((name, true))).then_some(name));
        }
        if held.is_empty() && next.is_none() {
            return Ok(());
        }
        self.position = held.first().map_or(position, |(first, _)| *first);
        let hint = self.text_hint.take();
        self.choose_roles(&names, &hint.as_deref().map_or(fallbacks, |hint| vec![hint]))?;
        for (position, row) in &held {
            self.position = *position;
            self.add(row)?;
        }
        self.position = position;
        Ok(())
    }

    fn choose_roles(&mut self, names: &[&str], fallbacks: &[&str]) -> Outcome {
        let has = |name: &String| names.contains(&name.as_str());
        let roles = match self.roles.clone() {
            Some(earlier) if has(&earlier.text) && earlier.id.as_ref().is_some_and(has) => earlier,
            // In a later source, a field with no usual name is not taken for the text: the text is absent.
            Some(earlier)
                if self.format == Some(Format::Json) && !names.iter().any(|name| self.wanted.could_be_text(name)) =>
            {
                earlier
            }
            _ => self.wanted.choose(names, fallbacks).map_err(|cause| self.refuse(cause))?,
        };
        let stored_text = self.builder.name_fields(roles.id.as_deref(), &roles.text)?.to_owned();
        let id = match &roles.id {
            _ if self.format == Some(Format::Files) => "the path is the id".to_owned(),
            Some(id) => format!("id field {id:?}"),
            None => "no id field, so the ordinal is the id".to_owned(),
        };
        let renamed = if stored_text == roles.text { String::new() } else { format!(", stored as {stored_text:?}") };
        let format = self.format.map(|format| format!("format {format}, ")).unwrap_or_default();
        self.remark(format!("{format}{id}, text field {:?}{renamed}", roles.text));
        self.roles = Some(roles);
        Ok(())
    }

    fn add(&mut self, row: &Row) -> Outcome {
        let Some(roles) = &self.roles else { return Ok(()) };
        let is_id = |name: &str| roles.id.as_deref() == Some(name);
        let (mut ids, ordinal) =
            (row.fields().filter(|(name, _)| is_id(name)).map(|(_, id)| id), self.builder.accepted());
        let made_up;
        let id = match (&roles.id, ids.next(), ids.next()) {
            (None, ..) => {
                made_up = ordinal.to_string();
                Ok(made_up.as_str())
            }
            (Some(name), None, _) => Err(format!("it has no {name:?}; --id-field names another field")),
            (Some(name), _, Some(_)) => Err(format!("the field {name:?} comes twice")),
            (_, Some(Value::Bytes(id)), _) => std::str::from_utf8(id).map_err(|_| "the id is not UTF-8".to_owned()),
            (_, Some(Value::Json(id)), _) if id.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit()) => {
                Ok(id)
            }
            (_, Some(Value::Json(id)), _) => {
                Err(format!("the id {id:.40} is not a string or an integer; --id-field names another field"))
            }
        };
        let fields = row
            .fields()
            .filter(|(name, _)| !is_id(name))
            .map(|(name, value)| ((name != roles.text).then_some(name), value));
        let origin = Origin { source: self.source, position: self.position };
        let has_text = fields.clone().any(|(name, value)| name.is_none() && value != Value::Json("null"));
        match id.map(|id| self.builder.add_fields(id, origin, fields)) {
            Err(cause) | Ok(Err(Error::Input { cause, .. })) => return self.reject(cause),
            Ok(added) => added?,
        }
        self.without_text += u64::from(!has_text);
        self.accepted_bytes += row.bytes.len() as u64;
        if self.options.stop_after.is_some_and(|limit| self.accepted_bytes >= limit) {
            Err(Stop::Enough)
        } else {
            Ok(())
        }
    }

    pub(super) fn finish(mut self, inputs: &str) -> Result<u64> {
        let counts = [
            (self.lone_surrogates, "lone surrogate", "replaced by U+FFFD"),
            (self.without_text, "record", "kept with no main text"),
            (self.skipped, "bad record", "skipped"),
        ];
        for (count, thing, fate) in counts.into_iter().filter(|(count, ..)| *count > 0) {
            self.say(&format!("warning: {count} {thing}{} {fate}", if count == 1 { "" } else { "s" }));
        }
        if self.builder.accepted() == 0 {
            return Err(Error::Input { place: inputs.to_owned(), cause: "no documents were found".to_owned() });
        }
        Ok(self.skipped)
    }
}
