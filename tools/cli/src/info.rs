//! `tunstore info`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};
use tunstore::{Archive, Sections};

use crate::Status;
use crate::flags::OpenFlags;
use crate::terminal::{size, stdout};

/// Show what an archive holds, and where its bytes go
#[derive(Args)]
#[command(after_help = "Example:\n  tunstore info corpus.tun --json")]
pub struct Info {
    archive: PathBuf,
    /// As one JSON object, with sizes in bytes
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    open: OpenFlags,
}

pub fn named(sections: &Sections) -> [(&'static str, u64); 5] {
    [
        ("codes", sections.codes),
        ("model", sections.model),
        ("index", sections.index),
        ("ids", sections.ids),
        ("other", sections.other),
    ]
}

pub fn as_json(archive: &Archive) -> tunstore::Result<Value> {
    let info = archive.info()?;
    let models = info.models.iter().map(
        |model| json!({"field": model.field, "codec": model.codec.name(), "bits": model.bits, "bytes": model.bytes}),
    );
    Ok(json!({
        "format_version": info.format_version,
        "fingerprint": format!("{:032x}", archive.fingerprint()),
        "documents": info.documents,
        "text_bytes": info.text_bytes,
        "file_bytes": info.file_bytes,
        "sections": Value::from_iter(named(&info.sections)),
        "id_field": archive.id_field(),
        "text_field": archive.text_field(),
        "fields": archive.fields(),
        "segments": info.segments,
        "models": Value::from_iter(models),
    }))
}

impl Info {
    pub fn run(self) -> Result<Status> {
        let (archive, mut out) = (self.open.open(&self.archive)?, stdout());
        if self.json {
            writeln!(out, "{}", as_json(&archive)?)?;
        } else {
            let info = archive.info()?;
            writeln!(out, "documents    {}\nid field     {:?}", info.documents, archive.id_field())?;
            writeln!(out, "text field   {:?}\nother fields {:?}", archive.text_field(), &archive.fields()[1..])?;
            writeln!(out, "text         {}", size(info.text_bytes))?;
            writeln!(
                out,
                "file         {}, {:.3} of the text",
                size(info.file_bytes),
                info.file_bytes as f64 / info.text_bytes.max(1) as f64
            )?;
            for (name, bytes) in named(&info.sections) {
                writeln!(out, "  {name:10} {:>9} {:5.1}%", size(bytes), 100.0 * bytes as f64 / info.file_bytes as f64)?;
            }
            for model in &info.models {
                let bits = model.bits.map(|bits| format!(", {bits} bits")).unwrap_or_default();
                writeln!(out, "model        {}{bits}, {}, for {:?}", model.codec, size(model.bytes), model.field)?;
            }
            writeln!(
                out,
                "segments     {}\nformat       {}\nfingerprint  {:032x}",
                info.segments,
                info.format_version,
                archive.fingerprint()
            )?;
        }
        out.flush()?;
        Ok(Status::Done)
    }
}
