//! The measurements as Markdown: a table for each corpus, and tunstore's lead over the peers.

use tunstore_bench::common::print_table;

use crate::measure::{Report, Row, Workload};

pub fn duration(seconds: f64) -> String {
    let (value, unit) = match seconds {
        ..1e-6 => (seconds * 1e9, "ns"),
        ..1e-3 => (seconds * 1e6, "µs"),
        ..1.0 => (seconds * 1e3, "ms"),
        _ => (seconds, "s"),
    };
    format!("{value:.*} {unit}", if value < 9.995 { 2 } else { usize::from(value < 99.95) })
}

pub fn print(report: &Report) {
    let megabytes = report.text_bytes as f64 / 1e6;
    println!("### {}: {megabytes:.1} MB in {} documents\n", report.corpus, report.documents);
    let cells = |row: &Row| {
        let time = |workload: Workload| row.times[workload as usize].map_or("–".to_owned(), duration);
        let scan = row.times[Workload::Scan as usize]
            .map_or("–".to_owned(), |seconds| format!("{:.0}", megabytes / seconds));
        let memory = row.build_memory.map_or("–".to_owned(), |bytes| (bytes >> 20).to_string());
        let mut cells = vec![row.store.clone(), format!("{:.3}", row.size), format!("{:.3}", row.file)];
        cells.extend([Workload::Ordinal, Workload::Id, Workload::Batch, Workload::Passage].map(time));
        cells.extend([scan, time(Workload::OpenForOne), time(Workload::OpenForTen)]);
        cells.extend([format!("{:.1}", megabytes / row.build_seconds), memory]);
        cells
    };
    let header = [
        "store",
        "size",
        "file",
        "by ordinal",
        "by id",
        "in a batch",
        "passage",
        "scan MB/s",
        "open + 1",
        "open + 10",
        "build MB/s",
        "build MiB",
    ];
    print_table(&header, report.rows.iter().map(cells));
}

impl Report {
    /// The least of a figure among the stores whose names begin with one of `names`.
    fn best(&self, name: impl Fn(&str) -> bool, figure: impl Fn(&Row) -> Option<f64>) -> Option<f64> {
        self.rows.iter().filter(|row| name(&row.store)).filter_map(figure).reduce(f64::min)
    }

    fn size_over(&self, ours: &str, peer: &str) -> Option<f64> {
        Some(
            self.best(|name| name == ours, |row| Some(row.size))?
                / self.best(|name| name.contains(peer), |row| Some(row.size))?,
        )
    }

    fn build_seconds(&self, store: &str) -> Option<f64> {
        self.best(|name| name.contains(store), |row| Some(row.build_seconds))
    }

    fn speed_over(&self, ours: &str, workload: Workload, peer: &str, peer_workload: Workload) -> Option<f64> {
        // A `$` marks the end of the peer's name.
        let theirs = self.best(|name| format!("{name}$").contains(peer), |row| row.times[peer_workload as usize])?;
        Some(theirs / self.best(|name| name == ours, |row| row.times[workload as usize])?)
    }
}

/// Each ratio is against the peer's best setting for that figure.
pub fn print_ratios(reports: &[Report]) {
    use Workload::{Batch, Id, Ordinal, Passage, Scan};
    type Ratio = fn(&Report) -> Option<f64>;
    let ratios: [(&str, Ratio); 25] = [
        ("default speed / zstd's with a dictionary", |report| report.speed_over("auto", Ordinal, "-dict", Ordinal)),
        ("default speed / seekable zstd's", |report| report.speed_over("auto", Ordinal, "seekable", Ordinal)),
        ("default speed / OnPair's", |report| report.speed_over("auto", Ordinal, "onpair", Ordinal)),
        ("default size / zstd's with a dictionary", |report| report.size_over("auto", "-dict")),
        ("`--smallest` speed / zstd's with a dictionary", |report| {
            report.speed_over("smallest", Ordinal, "-dict", Ordinal)
        }),
        ("`--smallest` speed / seekable zstd's", |report| report.speed_over("smallest", Ordinal, "seekable", Ordinal)),
        ("`--smallest` size / zstd's with a dictionary", |report| report.size_over("smallest", "-dict")),
        ("`--smallest` open and first fetch, ms", |report| {
            report.best(|name| name == "smallest", |row| Some(row.times[Workload::OpenForOne as usize]? * 1e3))
        }),
        ("`phrase` size / OnPair's", |report| report.size_over("phrase", "onpair")),
        ("`phrase` speed / OnPair's", |report| report.speed_over("phrase", Ordinal, "onpair", Ordinal)),
        ("`phrase` scan speed / OnPair's", |report| report.speed_over("phrase", Scan, "onpair", Scan)),
        ("`phrase` time / the bare loop's", |report| report.speed_over("bare-loop", Ordinal, "phrase$", Ordinal)),
        ("`phrase` speed once merged / before", |report| {
            report.speed_over("phrase-merged", Ordinal, "phrase$", Ordinal)
        }),
        ("`phrase` speed / zstd's with a dictionary", |report| report.speed_over("phrase", Ordinal, "-dict", Ordinal)),
        ("`phrase` speed in a batch / OnPair's", |report| report.speed_over("phrase", Batch, "onpair", Ordinal)),
        ("`phrase` passage speed / zstd's with a dictionary", |report| {
            report.speed_over("phrase", Passage, "-dict", Passage)
        }),
        ("`phrase` speed by id / tantivy's by address", |report| report.speed_over("phrase", Id, "tantivy", Ordinal)),
        ("`phrase-lz` size / zstd 19's with a dictionary", |report| report.size_over("phrase-lz", "zstd-19-dict")),
        ("`phrase-lz` size / zstd 3's in blocks", |report| report.size_over("phrase-lz", "zstd-3-blocks")),
        ("`phrase-lz` speed / zstd's with a dictionary", |report| {
            report.speed_over("phrase-lz", Ordinal, "-dict", Ordinal)
        }),
        ("`--fast` size / OnPair's", |report| report.size_over("phrase-fast", "onpair")),
        ("`--fast` build speed / OnPair's", |report| {
            Some(report.build_seconds("onpair")? / report.build_seconds("phrase-fast")?)
        }),
        ("`--fast` build, seconds", |report| report.build_seconds("phrase-fast")),
        ("`phrase` open and first ten fetches, ms", |report| {
            report.best(|name| name == "phrase", |row| Some(row.times[Workload::OpenForTen as usize]? * 1e3))
        }),
        ("`phrase` build, seconds", |report| report.best(|name| name == "phrase", |row| Some(row.build_seconds))),
    ];
    let header: Vec<_> = [""].into_iter().chain(reports.iter().map(|report| report.corpus.as_str())).collect();
    let measured = ratios.iter().filter(|(_, ratio)| reports.iter().any(|report| ratio(report).is_some()));
    let cells = |(name, ratio): &(&str, Ratio)| {
        let figures = reports.iter().map(|report| {
            ratio(report).map_or("–".to_owned(), |ratio| format!("{ratio:.*}", if ratio < 1.0 { 3 } else { 2 }))
        });
        [name.to_string()].into_iter().chain(figures).collect()
    };
    println!("### Ratios\n");
    print_table(&header, measured.map(cells));
}
