//! A corpus in memory: the texts of a JSON Lines file, or the main text of an archive.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use tunstore::Archive;

pub struct Corpus {
    pub name: String,
    pub text: Vec<u8>,
    /// Where each document begins, and where the last ends.
    pub offsets: Vec<u32>,
    pub ids: Vec<String>,
}

impl Corpus {
    pub fn load(path: &Path) -> Result<Self> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let mut corpus = Self { name, text: Vec::new(), offsets: vec![0], ids: Vec::new() };
        if path.extension().is_some_and(|extension| extension == "tun") {
            corpus.read_archive(path)?;
        } else {
            corpus.read_lines(path)?;
        }
        ensure!(!corpus.text.is_empty(), "{}: no text", path.display());
        Ok(corpus)
    }

    fn push(&mut self, id: String, text: &[u8]) -> Result<()> {
        self.text.extend_from_slice(text);
        self.offsets.push(self.text.len().try_into().context("the peers' offsets limit a corpus to 4 GiB")?);
        self.ids.push(id);
        Ok(())
    }

    fn read_archive(&mut self, path: &Path) -> Result<()> {
        let archive = Archive::open(path)?;
        let mut text = Vec::new();
        for (ordinal, id) in (0..).zip(archive.ids()) {
            text.clear();
            archive.read_into(ordinal, &mut text)?;
            self.push(id?, &text)?;
        }
        Ok(())
    }

    fn read_lines(&mut self, path: &Path) -> Result<()> {
        let lines = BufReader::new(File::open(path).with_context(|| path.display().to_string())?).lines();
        for (number, line) in (1..).zip(lines) {
            let place = || format!("{}: line {number}", path.display());
            let line = line?;
            if line.trim().is_empty() {
                continue;
            }
            let record: Value = serde_json::from_str(&line).with_context(place)?;
            let field = |names: &[&str]| names.iter().find_map(|name| record.get(name));
            let text = field(&["contents", "text", "body", "passage", "segment"]).and_then(Value::as_str);
            let text = text.with_context(|| format!("{}: no text field", place()))?;
            let id = match field(&["id", "_id", "docid", "pid"]) {
                Some(Value::String(id)) => id.clone(),
                Some(id) => id.to_string(),
                None => self.ids.len().to_string(),
            };
            self.push(id, text.as_bytes())?;
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn get(&self, ordinal: usize) -> &[u8] {
        &self.text[self.offsets[ordinal] as usize..self.offsets[ordinal + 1] as usize]
    }

    pub fn documents(&self) -> Vec<&[u8]> {
        (0..self.len()).map(|ordinal| self.get(ordinal)).collect()
    }
}
