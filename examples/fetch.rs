//! Prints documents or passages from an archive.
//!
//! usage: cargo run --example fetch -- ARCHIVE ID_OR_ADDRESS...

use std::error::Error;

use tunstore::{ArchiveSet, PassageOptions};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (path, names) = arguments.split_first().ok_or("usage: fetch ARCHIVE ID_OR_ADDRESS...")?;
    let archive = ArchiveSet::open(&[path])?;
    let texts = archive.passages(names, &PassageOptions::default())?;
    for (name, text) in names.iter().zip(texts) {
        let text = text.ok_or_else(|| format!("no document has the id {name:?}"))?;
        println!("{}", String::from_utf8_lossy(&text));
    }
    Ok(())
}
