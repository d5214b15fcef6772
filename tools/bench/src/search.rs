//! The documents that hold a literal, on one core: our search of the codewords beside OnPair's of its own.

use std::num::NonZeroUsize;

use anyhow::{Result, ensure};
use tunstore::Codec;
use tunstore::search::{Options, Search};
use tunstore_bench::common::{build_archive, print_table};

use crate::corpus::Corpus;
use crate::measure::best_of;
use crate::stores::onpair_column;

pub fn run(corpus: &Corpus, literals: &[String]) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let mut rows = Vec::new();
    let documents = corpus.ids.iter().map(String::as_str).zip(corpus.documents());
    let archive = build_archive(&folder.path().join("a.tun"), Codec::Phrase.into(), documents)?;
    let column = onpair_column(corpus)?;
    let mut options = Options::default();
    options.threads = Some(NonZeroUsize::MIN);
    for literal in literals {
        let ours = || Search::new(&[literal], options.clone())?.count(&archive, || true);
        let theirs = || column.view().rows_containing(literal.as_bytes()).len() as u64;
        let documents = theirs();
        ensure!(ours()? == [documents], "the counts of {literal:?} differ");
        let ours = best_of(1, || drop(ours()));
        let theirs = best_of(1, || _ = theirs());
        let [our_time, their_time] = [ours, theirs].map(|seconds| format!("{:.1} ms", seconds * 1e3));
        rows.push(vec![
            format!("`{literal}`"),
            documents.to_string(),
            our_time,
            their_time,
            format!("{:.2}", theirs / ours),
        ]);
    }
    print_table(&[&corpus.name, "documents", "tunstore", "OnPair", "ratio"], rows);
    Ok(())
}
