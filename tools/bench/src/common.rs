//! Builds an archive, and prints a table.

use std::path::Path;

use anyhow::Result;
use tunstore::{Archive, BuildOptions, Builder, CodecOptions};

/// Takes each document's id and text.
pub fn build_archive<'a>(
    path: &Path,
    coding: CodecOptions,
    documents: impl IntoIterator<Item = (&'a str, &'a [u8])>,
) -> Result<Archive> {
    let mut options = BuildOptions::default();
    options.coding = coding;
    let mut builder = Builder::create(path, options)?;
    documents.into_iter().try_for_each(|(id, text)| builder.add(id, text))?;
    builder.finish()?;
    Ok(Archive::open(path)?)
}

/// As Markdown.
pub fn print_table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) {
    println!("| {} |\n|{}", header.join(" | "), " --- |".repeat(header.len()));
    rows.into_iter().for_each(|cells| println!("| {} |", cells.join(" | ")));
    println!();
}
