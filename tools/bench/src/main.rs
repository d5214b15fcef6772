//! Measures tunstore beside its peers and its papers. `docs/benchmarks.md` has the commands and their results.

mod corpus;
mod decode;
mod depth;
mod measure;
mod pages;
mod parse;
mod plot;
mod report;
mod search;
mod stores;

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Parser;
use tunstore::Codec;
use tunstore_bench::papers;

use corpus::Corpus;

/// zstd 19 takes about a minute for each 100 MB.
const ZSTD_19_LIMIT: usize = 500 << 20;

/// The bare loop is the limit only for documents that are this short on average.
const SHORT_DOCUMENT: usize = 200;

#[derive(Parser)]
#[command(about)]
enum Command {
    /// Size, build speed and fetch times of tunstore and its peers, on JSON Lines corpora or the main text of archives
    Peers {
        #[arg(required = true)]
        corpora: Vec<PathBuf>,
        /// The stores to measure, in place of the usual ones: codecs and peers by name, with commas between
        #[arg(long, value_delimiter = ',')]
        stores: Vec<String>,
        /// Draw size against fetch time into this SVG file
        #[arg(long)]
        plot: Option<PathBuf>,
        /// Give no store huge pages; without this, all get them
        #[arg(long)]
        small_pages: bool,
    },
    /// The papers' tables beside ours; fails outside the tolerances
    Papers {
        /// A folder with the Canterbury corpora in artificial/, calgary/, canterbury/ and large/
        canterbury: PathBuf,
    },
    /// A passage from the start and from the end of a 100 MB document, made by repeating a corpus
    Depth { corpus: PathBuf },
    /// How fast each codec decodes one long text
    Decode { text: PathBuf },
    /// How fast inputs are read into a builder
    Parse { inputs: Vec<PathBuf> },
    /// The documents that hold each literal, beside OnPair's own search
    Search { corpus: PathBuf, literals: Vec<String> },
    /// The time to open archives
    Open { archives: Vec<PathBuf> },
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Peers { corpora, stores, plot, small_pages } => {
            pages::prepare(small_pages);
            peers(&corpora, &stores, plot)
        }
        Command::Papers { canterbury } => papers::run(&canterbury),
        Command::Depth { corpus } => depth::passages(&Corpus::load(&corpus)?),
        Command::Parse { inputs } => parse::run(&inputs),
        Command::Decode { text } => decode::run(&text),
        Command::Search { corpus, literals } => search::run(&Corpus::load(&corpus)?, &literals),
        Command::Open { archives } => depth::opening(&archives),
    }
}

fn peers(corpora: &[PathBuf], chosen: &[String], plot: Option<PathBuf>) -> Result<()> {
    let known: Vec<_> = stores::all().into_iter().map(|(name, _)| name).collect();
    if let Some(unknown) = chosen.iter().find(|name| !known.contains(name)) {
        bail!("{unknown:?} is not a store; choose from {}", known.join(", "));
    }
    let mut reports = Vec::new();
    for path in corpora {
        let corpus = Corpus::load(path)?;
        let is_usual = |name: &str| match name.parse() {
            Ok(codec) => [Codec::Auto, Codec::Phrase, Codec::PhraseLz].contains(&codec),
            Err(_) if name.starts_with("phrase-bits") => false,
            Err(_) if name == "bare-loop" => corpus.text.len() / corpus.len() <= SHORT_DOCUMENT,
            Err(_) => !["zstd-19-dict", "zstd-seekable"].contains(&name) || corpus.text.len() < ZSTD_19_LIMIT,
        };
        let report = measure::measure(&corpus, |name| {
            if chosen.is_empty() { is_usual(name) } else { chosen.iter().any(|store| store == name) }
        })?;
        report::print(&report);
        reports.push(report);
    }
    report::print_ratios(&reports);
    if let Some(path) = plot {
        std::fs::write(path, plot::draw(&reports)?)?;
    }
    Ok(())
}
