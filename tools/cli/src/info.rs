//! `tunstore info`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};
use tunstore::{Archive, ArchiveSet, FieldInfo, Sections};

use crate::flags::OpenFlags;
use crate::status::Status;
use crate::terminal::{size, stdout};

/// Show what an archive holds, and where its bytes go
#[derive(Args)]
#[command(after_help = "Example:\n  tunstore info corpus.tun --json")]
pub struct Info {
    /// A file, a URL, or a folder or prefix of shards
    archive: PathBuf,
    /// As one JSON object, with sizes in bytes
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    open: OpenFlags,
}

fn named(sections: &Sections) -> [(&'static str, u64); 5] {
    [
        ("codes", sections.codes),
        ("model", sections.model),
        ("index", sections.index),
        ("ids", sections.ids),
        ("other", sections.other),
    ]
}

/// An object with each field's counts under its name. Those of one name are added up.
fn fields_as_json<'a>(fields: impl IntoIterator<Item = &'a FieldInfo>) -> Value {
    let mut all = json!({});
    for field in fields {
        let counts = [
            ("file_bytes", field.file_bytes),
            ("shared_bytes", field.shared_bytes),
            ("pool_saved_bytes", field.pool_saved_bytes),
            ("typed_values", field.typed_values),
        ];
        for (key, count) in counts {
            let total = &mut all[&field.name][key];
            *total = total.as_u64().unwrap_or(0).saturating_add(count).into();
        }
    }
    all
}

fn as_json(archive: &Archive, info: &tunstore::Info) -> Value {
    let models = info.models.iter().map(
        |model| json!({"field": model.field, "codec": model.codec.name(), "bits": model.bits, "bytes": model.bytes}),
    );
    json!({
        "format_version": info.format_version,
        "fingerprint": format!("{:032x}", archive.fingerprint()),
        "documents": info.documents,
        "text_bytes": info.text_bytes,
        "file_bytes": info.file_bytes,
        "sections": Value::from_iter(named(&info.sections)),
        "id_field": archive.id_field(),
        "text_field": archive.text_field(),
        "fields": archive.fields(),
        "field_sizes": fields_as_json(&info.fields),
        "segments": info.segments,
        "models": Value::from_iter(models),
    })
}

/// As that of the last archive, with the counts as sums, and each archive's own under `archives`.
pub fn set_as_json(set: &ArchiveSet) -> tunstore::Result<Value> {
    let mut each = Vec::new();
    let mut fields = Vec::new();
    for archive in set.archives() {
        let info = archive.info()?;
        each.push(as_json(archive, &info));
        fields.extend(info.fields);
    }
    let mut all = each.last().cloned().unwrap_or_default();
    let sections = named(&Sections::default()).map(|(name, _)| format!("/sections/{name}"));
    let counts = ["/documents", "/text_bytes", "/file_bytes", "/segments"].map(String::from);
    for pointer in counts.iter().chain(&sections) {
        let sum = each.iter().filter_map(|one| one.pointer(pointer)?.as_u64()).fold(0, u64::saturating_add);
        if let Some(total) = all.pointer_mut(pointer) {
            *total = sum.into();
        }
    }
    all["field_sizes"] = fields_as_json(&fields);
    let json_fields = set.json_fields()?.into_iter();
    all["json_fields"] = json_fields.map(|(name, is_all)| json!({"name": name, "all": is_all})).collect();
    all["archives"] = each.into();
    Ok(all)
}

fn describe_field(field: &FieldInfo, out: &mut impl Write) -> Result<()> {
    write!(out, "field        {:?} takes {}", field.name, size(field.file_bytes))?;
    if field.shared_bytes > 0 {
        write!(out, "; sharing saved {} of text", size(field.shared_bytes))?;
    }
    if field.pool_saved_bytes > 0 {
        write!(out, ", {} of it through the pool", size(field.pool_saved_bytes))?;
    }
    if field.typed_values > 0 {
        write!(out, "; {} values are stored as numbers", field.typed_values)?;
    }
    Ok(writeln!(out)?)
}

fn describe(archive: &Archive, out: &mut impl Write) -> Result<()> {
    let info = archive.info()?;
    writeln!(out, "documents    {}\nid field     {:?}", info.documents, archive.id_field())?;
    writeln!(out, "text field   {:?}\nother fields {:?}", archive.text_field(), &archive.fields()[1..])?;
    writeln!(out, "text         {}", size(info.text_bytes))?;
    let share = info.file_bytes as f64 / info.text_bytes.max(1) as f64;
    writeln!(out, "file         {}, {share:.3} of the text", size(info.file_bytes))?;
    for (name, bytes) in named(&info.sections) {
        writeln!(out, "  {name:10} {:>9} {:5.1}%", size(bytes), 100.0 * bytes as f64 / info.file_bytes as f64)?;
    }
    for field in &info.fields {
        describe_field(field, out)?;
    }
    for model in &info.models {
        let bits = model.bits.map(|bits| format!(", {bits} bits")).unwrap_or_default();
        writeln!(out, "model        {}{bits}, {}, for {:?}", model.codec, size(model.bytes), model.field)?;
    }
    writeln!(out, "segments     {}\nformat       {}", info.segments, info.format_version)?;
    Ok(writeln!(out, "fingerprint  {:032x}", archive.fingerprint())?)
}

impl Info {
    pub fn run(self) -> Result<Status> {
        let set = self.open.open(&self.archive)?;
        let mut out = stdout();
        match (set.archives(), self.json) {
            ([only], true) => writeln!(out, "{}", as_json(only, &only.info()?))?,
            (_, true) => writeln!(out, "{}", set_as_json(&set)?)?,
            ([only], false) => describe(only, &mut out)?,
            (shards, false) => {
                for shard in shards {
                    writeln!(out, "shard        {}", shard.location())?;
                    describe(shard, &mut out)?;
                    writeln!(out)?;
                }
            }
        }
        out.flush()?;
        Ok(Status::Done)
    }
}
