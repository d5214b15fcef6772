//! `tunstore get`.

use std::io::{self, IsTerminal, Write};
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use clap::Args;
use tunstore::internal::{FieldPath, Located, Part, Shape, parse_range};
use tunstore::{ArchiveSet, ContextOptions, Passage};

use crate::flags::OpenFlags;
use crate::json;
use crate::lookup::{AT_ONCE, listed_ids};
use crate::status::{Status, report};
use crate::terminal::{say, stdout};

/// Print documents or passages, by id or by address
///
/// An address such as doc-17#chars=100..400 or doc-17#bytes=100..400 names a passage, and run7#field=messages[3].content
/// names a field or a part of one. One id gives the exact bytes with nothing added; with several, a line break follows each.
#[derive(Args)]
#[command(after_help = "\
Examples:
  tunstore get corpus.tun 'doc-17#chars=100..400' --margin 200 --with title --with url
  tunstore get chats.tun 'run7#field=messages[3].content&chars=5..40'
  tunstore get segments.tun 'doc-17#3' --before 1 --after 1
  tunstore get corpus.tun --ids-from ids.txt --field title --field metadata.source")]
pub struct Get {
    /// A file, a URL, or a folder or prefix of shards
    archive: PathBuf,
    /// The ids or addresses; put -- before any that begin with a dash
    #[arg(value_name = "ID", required_unless_present = "ids_from", allow_negative_numbers = true)]
    ids: Vec<String>,
    /// Also read ids from this file, one a line; - is standard input
    #[arg(long, value_name = "FILE")]
    ids_from: Option<PathBuf>,
    /// The ids in --ids-from end with a NUL byte, and not with a line break
    #[arg(long, requires = "ids_from")]
    null: bool,
    /// Name the documents by their ordinals, which are their positions in the archive from 0
    #[arg(long, conflicts_with_all = ["before", "after", "same"])]
    ordinal: bool,
    /// Print this field or path in place of the main text. Give it several times for a JSON record of those fields
    #[arg(long)]
    field: Vec<String>,
    /// Print a JSON record that has this field or path of the document too, beside the text or the passage; may be repeated
    #[arg(long, value_name = "FIELD", conflicts_with_all = ["before", "after", "same"])]
    with: Vec<String>,
    /// Print only these bytes: from A, up to but not including B
    #[arg(long, value_name = "A..B", value_parser = parse_range, group = "passage")]
    bytes: Option<Range<u64>>,
    /// Print only these characters: from A, up to but not including B
    #[arg(long, value_name = "A..B", value_parser = parse_range, group = "passage")]
    chars: Option<Range<u64>>,
    /// Print only the text of these codewords, which are the units of the compressed text
    #[arg(long, value_name = "A..B", value_parser = parse_range, group = "passage")]
    codewords: Option<Range<u64>>,
    /// Widen each passage by so many characters on both sides
    #[arg(long, value_name = "N", default_value_t)]
    margin: u64,
    /// Join each row to up to so many rows before it that come from the same document
    #[arg(long, value_name = "N")]
    before: Option<u64>,
    /// Join each row to up to so many rows after it that come from the same document
    #[arg(long, value_name = "N")]
    after: Option<u64>,
    /// Rows come from the same document if they agree in this field [default: in their ids, up to the last #]
    #[arg(long, value_name = "FIELD")]
    same: Option<String>,
    /// Print one JSON record a line. It has all the fields, unless a field or a passage is asked for
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    open: OpenFlags,
}

/// The text for one id, or `None` once the user has been told what is missing.
type Fetched = Result<Option<Vec<u8>>>;

struct Fetcher {
    set: ArchiveSet,
    shape: Shape,
    by_ordinal: bool,
    is_json: bool,
    is_single: bool,
}

impl Get {
    fn shape(&self) -> Shape {
        let bytes = self.bytes.clone().map(Passage::Bytes);
        let chars = self.chars.clone().map(Passage::Chars);
        let codewords = self.codewords.clone().map(Passage::Codewords);
        Shape {
            fields: self.field.iter().cloned().map(FieldPath::parse).collect(),
            with: self.with.iter().cloned().map(FieldPath::parse).collect(),
            passage: bytes.or(chars).or(codewords),
            margin: self.margin,
            before: self.before,
            after: self.after,
            same: self.same.clone(),
        }
    }

    pub fn run(self) -> Result<Status> {
        let shape = self.shape();
        shape.check().map_err(|cause| anyhow!(cause))?;
        let set = self.open.open(&self.archive)?;
        let is_json = self.json || shape.has_several_fields();
        for path in shape.fields.iter().chain(&shape.with) {
            set.check_field(path, is_json)?;
        }
        set.checked_path(shape.same.as_deref())?;
        let is_single = self.ids.len() == 1 && self.ids_from.is_none();
        let fetcher = Fetcher { set, shape, by_ordinal: self.ordinal, is_json, is_single };

        let listed = listed_ids(self.ids_from.as_deref(), self.null)?;
        let mut ids = self.ids.into_iter().map(Ok).chain(listed).peekable();
        let mut out = stdout();
        let mut status = Status::Done;
        while ids.peek().is_some() {
            // The ids before a bad line are answered.
            let mut some = Vec::new();
            let listed = ids.by_ref().take(AT_ONCE).try_for_each(|id| id.map(|id| some.push(id)));
            status = status.max(match fetcher.shape.context() {
                Some(options) => fetcher.print_contexts(&some, &options, &mut out)?,
                None => fetcher.print_documents(&some, &mut out)?,
            });
            listed?;
        }
        out.flush()?;
        Ok(status)
    }
}

impl Fetcher {
    fn print(&self, fetched: Fetched, out: &mut impl Write) -> Result<Status> {
        match fetched {
            Ok(Some(text)) => {
                out.write_all(&text)?;
                if self.is_json || !self.is_single || (io::stdout().is_terminal() && !text.ends_with(b"\n")) {
                    out.write_all(b"\n")?;
                }
                Ok(Status::Done)
            }
            Ok(None) => Ok(Status::NotFound),
            Err(error) if is_about_the_archive(&error) => Err(error),
            Err(error) => Ok(report(&error)),
        }
    }

    fn print_documents(&self, ids: &[String], out: &mut impl Write) -> Result<Status> {
        let located = self.find(ids)?;
        let mut parts = Vec::new();
        for found in located.iter().flatten().flatten() {
            self.shape.add_parts(found, self.is_json, &mut parts);
            parts.extend((self.by_ordinal && self.is_json).then_some((found.ordinal, Part::Id)));
        }
        self.set.prefetch_parts(&parts);

        let mut status = Status::Done;
        for (id, found) in ids.iter().zip(located) {
            let fetched = found.and_then(|found| self.fetch(id, found));
            status = status.max(self.print(fetched.with_context(|| format!("{id:?}")), out)?);
        }
        Ok(status)
    }

    fn find<'a>(&self, ids: &'a [String]) -> Result<Vec<Result<Option<Located<'a>>>>> {
        if !self.by_ordinal {
            let addresses: Vec<_> = ids.iter().map(|id| self.shape.address(id)).collect();
            return Ok(self.set.resolve(&addresses)?.into_iter().map(|found| Ok(found?)).collect());
        }
        let parse = |id: &'a String| {
            let ordinal = id.parse().context("not an ordinal")?;
            let passage = self.shape.passage.clone();
            Ok((ordinal < self.set.len()).then_some(Located { id, ordinal, field: None, passage }))
        };
        Ok(ids.iter().map(parse).collect())
    }

    fn fetch(&self, id: &str, found: Option<Located>) -> Fetched {
        let Some(found) = found else { return not_found(id) };
        let (archive, ordinal) = self.set.locate(found.ordinal)?;
        let document = archive.document(ordinal)?;
        let Some(selection) = self.shape.select(&document, &found, self.is_json)? else {
            return not_found(&format!("the field {:?} of {id}", self.shape.field_name(&found)));
        };
        if !self.is_json {
            return Ok(Some(selection.read(0)?));
        }
        let id = if self.by_ordinal { document.id()? } else { id.to_owned() };
        let mut line = Vec::new();
        json::write_selection(&mut line, archive, &id, &selection, json::Dialect::Stored)?;
        Ok(Some(line))
    }

    /// If the batch fails, each id is asked for alone, so that an error costs only its own answer.
    fn print_contexts(&self, ids: &[String], options: &ContextOptions, out: &mut impl Write) -> Result<Status> {
        let mut status = Status::Done;
        let contexts = match self.set.context(ids.iter().map(|id| self.shape.address(id)), options) {
            Ok(contexts) => contexts,
            Err(tunstore::Error::Passage(cause)) if ids.len() == 1 => {
                return self.print(Err(anyhow!(cause.replace("`same`", "--same"))), out);
            }
            Err(error) if ids.len() == 1 => return self.print(Err(error).context(format!("{:?}", ids[0])), out),
            Err(_) => {
                for alone in ids.chunks(1) {
                    status = status.max(self.print_contexts(alone, options, out)?);
                }
                return Ok(status);
            }
        };
        for (id, context) in ids.iter().zip(contexts) {
            let fetched = match context {
                None => not_found(id),
                Some(context) if self.is_json => {
                    let mut line = Vec::new();
                    json::write_context(&mut line, id, &context)?;
                    Ok(Some(line))
                }
                Some(context) => Ok(Some(context.text.into_bytes())),
            };
            status = status.max(self.print(fetched, out)?);
        }
        Ok(status)
    }
}

fn not_found(what: &str) -> Fetched {
    say(format_args!("not found: {what}"));
    Ok(None)
}

/// Whether the next id would fail alike.
fn is_about_the_archive(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(tunstore::Error::Changed { .. } | tunstore::Error::Io { .. }))
}
