//! `tunstore compare`.

use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use clap::Args;
use tunstore::{Archive, BuildOptions, Builder, Codec, CodecOptions, MatchFinder, OnDuplicate, ingest};

use crate::flags::InputFlags;
use crate::status::Status;
use crate::terminal::{count, say, size, stdout};

/// How much of the input is read, and how much of that is sampled.
const READ_BYTES: u64 = 256 << 20;
const SAMPLE_BYTES: u64 = 8 << 20;
/// The sample is runs of neighbouring documents of about this size, so that the block codecs meet what they would.
const RUN_BYTES: u64 = 128 << 10;
const FETCH_TIME: Duration = Duration::from_millis(60);

/// Try --fast, the default, --smallest and every codec (way of compressing) on a sample of your text
#[derive(Args)]
#[command(after_help = "Example:\n  tunstore compare corpus.jsonl")]
pub struct Compare {
    #[command(flatten)]
    input: InputFlags,
}

struct Trial {
    /// The flags that choose it.
    flags: String,
    ratio: f64,
    build_seconds: f64,
    fetch_seconds: f64,
}

impl Compare {
    pub fn run(self) -> Result<Status> {
        let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
        let texts = self.sample(&folder.path().join("input.tun"))?;
        let total: usize = texts.iter().map(Vec::len).sum();
        ensure!(total > 0, "the documents have no text to compare the codecs on");
        say(format_args!("a sample of {} in {}", size(total as u64), count(texts.len() as u64, "document")));

        let mut out = stdout();
        let mut trials = Vec::new();
        let mut add_row = |name: &str, flags: String, coding: CodecOptions, out: &mut dyn Write| -> Result<()> {
            let trial = try_coding(flags, coding, &texts, &folder.path().join("trial.tun"))?;
            let speed = total as f64 / 1e6 / trial.build_seconds;
            let fetch = trial.fetch_seconds * 1e6;
            writeln!(out, "{name:12}{:8.3}{speed:9.1} MB/s{fetch:11.3} µs", trial.ratio)?;
            trials.push(trial);
            Ok(out.flush()?)
        };
        writeln!(out, "{:12}{:>8}{:>14}{:>14}", "choice", "size", "build", "fetch")?;
        for (name, fast, smallest) in
            [("--fast", true, false), ("the default", false, false), ("--smallest", false, true)]
        {
            let mut coding = CodecOptions::default();
            coding.fast = fast;
            coding.smallest = smallest;
            add_row(name, name.to_owned(), coding, &mut out)?;
        }
        let (xz_bytes, xz_seconds) = try_xz(&texts)?;
        let (ratio, speed) = (xz_bytes as f64 / total as f64, total as f64 / 1e6 / xz_seconds);
        writeln!(out, "{:12}{ratio:8.3}{speed:9.1} MB/s{:>14}", "xz", "not in part")?;

        writeln!(out, "\n{:12}{:>8}{:>14}{:>14}", "--codec", "size", "build", "fetch")?;
        for &codec in Codec::ALL {
            add_row(codec.name(), format!("--codec {codec}"), codec.into(), &mut out)?;
        }
        let best = |figure: fn(&Trial) -> f64| {
            trials.iter().min_by(|a, b| figure(a).total_cmp(&figure(b))).map_or("", |trial| &trial.flags)
        };
        let smallest = best(|trial| trial.ratio);
        let fastest = best(|trial| trial.fetch_seconds);
        let quickest = best(|trial| trial.build_seconds);
        writeln!(
            out,
            "\nPick {smallest} for the smallest archive, {fastest} for the fastest fetch, {quickest} for the quickest build."
        )?;
        out.flush()?;
        Ok(Status::Done)
    }

    /// Main texts from all over the input's start, by way of an archive that is quick to build.
    fn sample(&self, path: &Path) -> Result<Vec<Vec<u8>>> {
        let mut options = BuildOptions::default();
        options.coding.codec = Codec::Lzss;
        options.coding.match_finder = Some(MatchFinder::Hash);
        options.on_duplicate = OnDuplicate::First;
        let mut reading = self.input.options(&mut options);
        reading.stop_after = Some(READ_BYTES);
        let mut builder = Builder::create(path, options)?;
        ingest::read(&self.input.inputs, &reading, &mut builder, |note| say(note))?;
        let one_run_in = builder.finish()?.text_bytes.div_ceil(SAMPLE_BYTES).max(1);

        let archive = Archive::open(path)?;
        let mut scan = archive.scan(archive.text_field(), ..);
        let mut texts = Vec::new();
        let mut passed = 0;
        while let Some((_, text)) = scan.read_next()? {
            if (passed / RUN_BYTES).is_multiple_of(one_run_in) {
                texts.push(text[..text.len().min(SAMPLE_BYTES as usize)].to_vec());
            }
            passed += text.len() as u64;
        }
        Ok(texts)
    }
}

/// The size of all the texts as one xz file, and the seconds that took.
fn try_xz(texts: &[Vec<u8>]) -> Result<(usize, f64)> {
    // Its window holds the whole sample, so it does as well as the highest level, with a seventh of the memory.
    const LEVEL: u32 = 6;
    let started = Instant::now();
    let mut encoder = liblzma::write::XzEncoder::new(Vec::new(), LEVEL);
    texts.iter().try_for_each(|text| encoder.write_all(text))?;
    Ok((encoder.finish()?.len(), started.elapsed().as_secs_f64()))
}

fn try_coding(flags: String, coding: CodecOptions, texts: &[Vec<u8>], path: &Path) -> Result<Trial> {
    let started = Instant::now();
    let mut options = BuildOptions::default();
    options.coding = coding;
    let mut builder = Builder::create(path, options)?;
    (0u64..).zip(texts).try_for_each(|(ordinal, text)| builder.add(&ordinal.to_string(), text))?;
    let summary = builder.finish()?;
    let build_seconds = started.elapsed().as_secs_f64();

    let archive = Archive::open(path)?;
    let mut buffer = Vec::new();
    let mut scan = archive.scan(archive.text_field(), ..);
    while let Some((ordinal, text)) = scan.read_next()? {
        ensure!(texts[ordinal as usize] == text, "{flags} gave back another text");
    }
    let started = Instant::now();
    let mut fetches = 0u64;
    while started.elapsed() < FETCH_TIME {
        for _ in 0..texts.len().min(64) {
            fetches += 1;
            buffer.clear();
            archive.read_into((fetches.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) % archive.len(), &mut buffer)?;
        }
    }
    let fetch_seconds = started.elapsed().as_secs_f64() / fetches.max(1) as f64;
    Ok(Trial { flags, ratio: summary.file_bytes as f64 / summary.text_bytes as f64, build_seconds, fetch_seconds })
}
