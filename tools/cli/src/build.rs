//! `tunstore build` and `tunstore train`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use clap::Args;
use tunstore::{Archive, BuildOptions, Builder, OnDuplicate, Summary, ingest};

use crate::flags::{CodecFlags, InputFlags, WriteFlags, check_output};
use crate::status::{Status, explain_conflict};
use crate::terminal::{count, say, size, stdout, with_progress};

/// Build an archive from a collection, as it was downloaded
#[derive(Args)]
#[command(
    after_help = "Examples:\n  tunstore build collection.tsv -o msmarco.tun\n  zcat *.jsonl.gz | tunstore build - -o small.tun --codec phrase-lz\n  tunstore build old.tun new.jsonl -o all.tun"
)]
pub struct Build {
    /// The archive to write, which may be in a bucket; an archive there is replaced, any other file is left alone
    #[arg(short, long, value_name = "ARCHIVE", required_unless_present = "dry_run")]
    output: Option<PathBuf>,
    /// Read a little, print what would be built, and write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    write: WriteFlags,
    /// Use the dictionary in this file, from `train` or an earlier build, and do not train a new one
    #[arg(long, value_name = "FILE")]
    dictionary: Option<PathBuf>,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    codec: CodecFlags,
}

/// Train a dictionary, for builds that share it
#[derive(Args)]
#[command(
    after_help = "Example:\n  tunstore train sample.jsonl -o web.dict && tunstore build part-7.jsonl -o part-7.tun --dictionary web.dict"
)]
pub struct Train {
    /// The dictionary to write
    #[arg(short, long, value_name = "DICTIONARY")]
    output: PathBuf,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    codec: CodecFlags,
}

fn fill(
    input: &InputFlags,
    mut options: BuildOptions,
    create: impl FnOnce(BuildOptions) -> tunstore::Result<Builder>,
) -> Result<Summary> {
    let reading = input.options(&mut options);
    let progress = options.progress.clone();
    let mut builder = create(options)?;
    let built = with_progress(&progress, |note| {
        ingest::read(&input.inputs, &reading, &mut builder, note).and_then(|_| builder.finish())
    });
    built.map_err(explain_conflict)
}

/// The line that ends a build or a merge.
pub fn summarise(path: &Path, summary: &Summary, on_duplicate: OnDuplicate, started: Instant) {
    summary.warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
    if summary.duplicates > 0 && on_duplicate == OnDuplicate::Last {
        say(format_args!("{} replaced by a later one with the same id", count(summary.duplicates, "document")));
    } else if summary.duplicates > 0 {
        say(format_args!("warning: {} left out for a repeated id", count(summary.duplicates, "record")));
    }
    let documents = count(summary.documents, "document");
    let before = size(summary.text_bytes);
    let after = size(summary.file_bytes);
    let share = 100.0 * summary.file_bytes as f64 / summary.text_bytes.max(1) as f64;
    let share = if share < 200.0 { format!(" ({share:.1}%)") } else { String::new() };
    say(format_args!(
        "{}: {documents}, {before} of text in {after}{share}, {:.2} s",
        tunstore::shown(path),
        started.elapsed().as_secs_f64()
    ));
}

impl Build {
    pub fn run(self) -> Result<Status> {
        let started = Instant::now();
        let mut options = self.write.options();
        let Some(output) = self.output.filter(|_| !self.dry_run) else {
            let reading = self.input.options(&mut options);
            let preview = ingest::preview(&self.input.inputs, &reading, &options, |note| say(note))?;
            let mut out = stdout();
            write!(out, "{preview}").and_then(|()| out.flush())?;
            return Ok(Status::Done);
        };
        check_output(&output)?;
        options.coding = self.codec.options();
        options.dictionary = self.dictionary;
        let summary = fill(&self.input, options, |options| Builder::create(&output, options))?;
        let models = Archive::open(&output).and_then(|archive| archive.info()).map(|info| info.models);
        if summary.text_bytes > 0 && models.is_ok_and(|models| models.is_empty()) {
            say("this codec would make the text larger, so it is stored as it is");
        }
        summarise(&output, &summary, self.write.on_duplicate, started);
        Ok(Status::Done)
    }
}

impl Train {
    pub fn run(self) -> Result<Status> {
        let started = Instant::now();
        let mut options = BuildOptions::default();
        options.coding = self.codec.options();
        options.threads = self.threads;
        let progress = options.progress.clone();
        let summary = fill(&self.input, options, |options| Builder::create_dictionary(&self.output, options))?;
        summary.warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
        let path = tunstore::shown(&self.output);
        let seconds = started.elapsed().as_secs_f64();
        say(format_args!(
            "{path}: a dictionary of {} from {} of text, {seconds:.2} s",
            size(summary.file_bytes),
            size(progress.added_bytes())
        ));
        Ok(Status::Done)
    }
}
