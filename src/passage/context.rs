//! The text around a hit, in a collection that came already cut into rows.

use std::ops::Range;

use super::address::{Address, Located};
use super::join::Joined;
use super::neighbours;
use super::rows::{ContextOptions, Row, RowReader};
use crate::util::text::{char_start, clipped, count_chars};
use crate::{ArchiveSet, Error, Field, Passage, Result};

/// About how many rows are under way at once.
const ROWS_AT_ONCE: u64 = 2048;

/// A row and its neighbours as one text. See [`ArchiveSet::context`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Context {
    /// The ids of the rows, in stored order.
    pub ids: Vec<String>,
    /// Their texts. An overlap of 32 bytes or more is given once; rows that have less in common get a line break between.
    pub text: String,
    /// The characters of the text that were asked for: the row itself, or the passage of it that an address names.
    pub chars: Range<u64>,
}

/// The characters of a row that a passage of it touches.
fn chars_of(passage: &Passage, field: &Field, row: &str) -> Result<Range<u64>> {
    let mut text = Vec::new();
    field.passage_into(passage.clone(), &mut text)?;
    let bytes = match passage {
        Passage::Chars(range) => char_start(row.as_bytes(), range.start as usize),
        Passage::Bytes(range) => range.start as usize,
        Passage::Codewords(_) => {
            return Err(Error::Passage("a context needs a passage in characters or in bytes".to_owned()));
        }
    };
    let count_to = |end: usize| count_chars(&row.as_bytes()[..end]) as u64;
    Ok(count_to(row.floor_char_boundary(bytes))..count_to(row.len().min(bytes + text.len())))
}

fn join(reader: &mut RowReader, hit: Row, found: &Located, [before, after]: [Vec<Row>; 2]) -> Result<Context> {
    let given = reader.field.clone();
    let path = found.path(given.as_ref())?;
    let mut joined = Joined::default();
    for row in &before {
        joined.push(&reader.read(row, path)?.1);
    }
    let (field, own_text) = reader.read(&hit, path)?;
    let own_start = joined.push(&own_text).start;
    for row in &after {
        joined.push(&reader.read(row, path)?.1);
    }
    let own_chars = match found.passage.as_ref().zip(field) {
        Some((passage, field)) => chars_of(passage, &field, &own_text)?,
        None => 0..count_chars(own_text.as_bytes()) as u64,
    };
    let chars_before = count_chars(&joined.text.as_bytes()[..own_start]) as u64;
    Ok(Context {
        ids: before.into_iter().chain([hit]).chain(after).map(|row| row.id).collect(),
        text: joined.text,
        chars: chars_before + own_chars.start..chars_before + own_chars.end,
    })
}

fn row_of(found: &Located, options: &ContextOptions) -> Result<Row> {
    if options.same.is_none() && !found.id.contains('#') {
        return Err(Error::Passage(format!(
            "{:?}: the id has no `#`, so it does not say which rows belong together; give `same` the name of a field that \
             does",
            clipped(found.id, 200)
        )));
    }
    Ok(Row { ordinal: found.ordinal, id: found.id.to_owned() })
}

impl ArchiveSet {
    /// The text around each of some rows, or `None` where no row has the id. It is for a collection that came already cut
    /// into passages: a row is joined to those next to it in stored order that come from the same document.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("a.tun");
    /// # let mut builder = tunstore::Builder::create(&path, Default::default())?;
    /// builder.add("casks#0", "A tun is large.")?;
    /// builder.add("casks#1", "A firkin is small.")?;
    /// builder.add("wines#0", "Port is sweet.")?;
    /// # builder.finish()?;
    /// let set = tunstore::ArchiveSet::open(&[&path])?;
    /// let context = set.context(["casks#1"], &Default::default())?.remove(0).expect("it was added");
    /// assert_eq!(context.text, "A tun is large.\nA firkin is small.");
    /// assert_eq!(context.chars, 16..34);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn context<'a>(
        &self,
        addresses: impl IntoIterator<Item = impl Into<Address<'a>>>,
        options: &ContextOptions,
    ) -> Result<Vec<Option<Context>>> {
        let addresses: Vec<Address> = addresses.into_iter().map(Into::into).collect();
        self.context_reserving(&addresses, options, &|_| Ok(()))
    }

    /// As [`ArchiveSet::context`]. Before it follows a path, it tells `reserve` how much memory that takes. It is no part
    /// of the stable interface.
    #[doc(hidden)]
    pub fn context_reserving(
        &self,
        addresses: &[Address],
        options: &ContextOptions,
        reserve: &dyn Fn(u64) -> Result<()>,
    ) -> Result<Vec<Option<Context>>> {
        let mut reader = RowReader::new(self, options, reserve)?;
        let rows_a_hit = options.before.saturating_add(options.after).saturating_add(1);
        let mut contexts = Vec::with_capacity(addresses.len());
        for addresses in addresses.chunks((ROWS_AT_ONCE / rows_a_hit).max(16) as usize) {
            let located = self.resolve_all(addresses)?;
            let mut hits = Vec::new();
            for found in located.iter().flatten() {
                reader.take(found.id.len() as u64)?;
                hits.push(row_of(found, options)?);
            }
            let neighbours = neighbours::find(&mut reader, &hits)?;
            let mut rows = hits.into_iter().zip(neighbours);
            for (address, found) in addresses.iter().zip(&located) {
                let Some((found, (hit, neighbours))) = found.as_ref().and_then(|found| Some((found, rows.next()?)))
                else {
                    contexts.push(None);
                    continue;
                };
                let context = join(&mut reader, hit, found, neighbours);
                contexts.push(Some(context.map_err(|error| address.blame(error))?));
            }
        }
        Ok(contexts)
    }
}
