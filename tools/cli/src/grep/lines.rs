//! A match as one line.

use std::borrow::Cow;
use std::io::Write;

use anyhow::{Result, ensure};
use serde_json::json;
use tunstore::internal::spell_address;
use tunstore::search::Hit;

use crate::json::match_as_json;
use crate::terminal::cell;

pub(super) struct Style<'a> {
    pub is_json: bool,
    pub ids_only: bool,
    pub addresses: bool,
    /// Whether the path that is searched has any, so that each match has a field of its own.
    pub has_brackets: bool,
    pub is_terminal: bool,
    /// What follows each match: a line break, or a NUL after an id that is not escaped.
    pub terminator: u8,
    /// If they were given as a list.
    pub patterns: Option<&'a [String]>,
}

impl Style<'_> {
    pub(super) fn cell<'t>(&self, text: &'t str) -> Cow<'t, str> {
        cell(text, self.is_terminal)
    }

    /// An id or an address that stands alone.
    fn push_name(&self, name: &str, out: &mut Vec<u8>) -> Result<()> {
        if self.terminator == 0 {
            ensure!(!name.contains('\0'), "the id {name:?} holds a NUL, so --null cannot list it; use --json");
            out.extend(name.as_bytes());
        } else {
            out.extend(self.cell(name).as_bytes());
        }
        Ok(())
    }

    fn push_cells(&self, hit: &mut Hit, out: &mut Vec<u8>) -> Result<()> {
        if self.has_brackets {
            let id = hit.id()?.to_owned();
            self.push_name(&spell_address(&id, Some(hit.field()), None), out)?;
        } else {
            self.push_name(hit.id()?, out)?;
        }
        write!(out, "\t{}..{}\t{}", hit.bytes().start, hit.bytes().end, self.cell(&hit.snippet()))?;
        if let Some(patterns @ [_, _, ..]) = self.patterns {
            write!(out, "\t{}", self.cell(&patterns[hit.pattern()]))?;
        }
        Ok(())
    }

    pub(super) fn push(&self, hit: &mut Hit, out: &mut Vec<u8>) -> Result<()> {
        match (self.ids_only, self.is_json) {
            (true, true) => write!(out, "{}", json!({"id": hit.id()?}))?,
            (true, false) => self.push_name(hit.id()?, out)?,
            (false, true) => {
                let tells_address = self.addresses || self.has_brackets;
                write!(out, "{}", match_as_json(hit, self.patterns.is_some(), tells_address)?)?;
            }
            (false, false) if self.addresses => self.push_name(&hit.address()?, out)?,
            (false, false) => self.push_cells(hit, out)?,
        }
        out.push(self.terminator);
        Ok(())
    }
}
