//! Builds each store from one corpus and runs the workloads. The answers to every timed list of requests are checked.

use std::ops::Range;
use std::time::Instant;

use anyhow::{Result, ensure};

use crate::corpus::Corpus;
use crate::stores::{self, Sink, Store};

/// Every store answers the same lists of requests: with a few very long documents about, no two lists are equal work.
const LISTS: usize = 4;
/// The stores take turns at each list this many times, and each keeps its best, so that a noisy moment hits none alone.
const TURNS: usize = 5;
/// A list has at most this many requests, and is cut to about this much text.
const LIST_REQUESTS: usize = 8000;
const LIST_BYTES: usize = 12 << 20;
const BATCH: usize = 100;
const PASSAGE: usize = 256;
/// Passages come from documents at least this long.
const LONG_DOCUMENT: usize = 4096;
/// Seconds of other requests before each timed list.
const WARM_UP: f64 = 0.012;
const WARM_UP_LIST: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
pub enum Workload {
    Ordinal,
    Id,
    Batch,
    Passage,
    Scan,
    /// Opening the file, and fetching one document or ten.
    OpenForOne,
    OpenForTen,
}

pub struct Row {
    pub store: String,
    /// Codes plus model, and the whole file, over the text.
    pub size: f64,
    pub file: f64,
    pub build_seconds: f64,
    pub build_memory: Option<u64>,
    /// For each [`Workload`], seconds an answer; for a scan or an opening, seconds in all.
    pub times: [Option<f64>; 7],
}

pub struct Report {
    pub corpus: String,
    pub documents: usize,
    pub text_bytes: usize,
    pub rows: Vec<Row>,
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// Seconds for one `work`: the best of 15 times `repeats`.
pub fn best_of(repeats: u32, mut work: impl FnMut()) -> f64 {
    (0..15).map(|_| timed(|| (0..repeats).for_each(|_| work())).1 / f64::from(repeats)).fold(f64::MAX, f64::min)
}

/// How far the resident memory rose during `work`, where the system tells.
fn peak_memory<T>(work: impl FnOnce() -> T) -> (T, Option<u64>) {
    let status = |key: &str| {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        status.lines().find_map(|line| line.strip_prefix(key))?.trim().strip_suffix(" kB")?.parse::<u64>().ok()
    };
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    // SAFETY: it only hands free memory back to the system, which would otherwise hide the next build's use of it.
    unsafe {
        libc::malloc_trim(0);
    }
    let before = std::fs::write("/proc/self/clear_refs", "5").ok().and_then(|()| status("VmRSS:"));
    (work(), status("VmHWM:").zip(before).map(|(peak, before)| peak.saturating_sub(before) << 10))
}

/// Random requests, with their right answers.
struct Requests<'a> {
    ordinals: Vec<u64>,
    passages: Vec<(usize, Range<usize>)>,
    answers: Vec<&'a [u8]>,
    ids: String,
}

impl<'a> Requests<'a> {
    fn new(corpus: &'a Corpus, workload: Workload, long: &[usize], count: usize, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut requests = Self { ordinals: Vec::new(), passages: Vec::new(), answers: Vec::new(), ids: String::new() };
        for _ in 0..count {
            if workload == Workload::Passage {
                let ordinal = long[rng.usize(..long.len())];
                let start = rng.usize(..=corpus.get(ordinal).len() - PASSAGE);
                requests.passages.push((ordinal, start..start + PASSAGE));
                requests.answers.push(&corpus.get(ordinal)[start..start + PASSAGE]);
            } else {
                let ordinal = rng.usize(..corpus.len());
                requests.ordinals.push(ordinal as u64);
                requests.answers.push(corpus.get(ordinal));
                requests.ids.extend((workload == Workload::Id).then(|| corpus.ids[ordinal].as_str()));
            }
        }
        requests
    }

    /// Seconds an answer, if the store can do it.
    fn run(&self, corpus: &Corpus, workload: Workload, store: &mut dyn Store, sink: &mut Sink) -> Option<f64> {
        // The ids lie together, as those of a request would.
        let mut ids = Vec::new();
        let mut rest = self.ids.as_str();
        for &ordinal in self.ordinals.iter().filter(|_| workload == Workload::Id) {
            let id;
            (id, rest) = rest.split_at(corpus.ids[ordinal as usize].len());
            ids.push(id);
        }
        let (is_able, seconds) = timed(|| {
            match workload {
                Workload::Id => return store.by_id(&ids, sink),
                Workload::Batch => store.in_batches(&self.ordinals, BATCH, sink),
                Workload::Passage => store.passages(&self.passages, sink),
                _ => store.by_ordinal(&self.ordinals, sink),
            }
            true
        });
        is_able.then_some(seconds / self.answers.len() as f64)
    }
}

/// Runs `work` with a sink that holds its answers to `expected`.
fn checked<T>(name: &str, expected: &[&[u8]], work: impl FnOnce(&mut Sink) -> T) -> Result<()> {
    let mut answers = 0;
    let mut right = 0;
    work(&mut Sink::Check(&mut |answer| {
        right += usize::from(expected.get(answers) == Some(&answer));
        answers += 1;
    }));
    ensure!((right, answers) == (expected.len(), expected.len()), "{name} gave a wrong answer");
    Ok(())
}

pub fn measure(corpus: &Corpus, is_wanted: impl Fn(&str) -> bool) -> Result<Report> {
    let folder = tempfile::tempdir()?;
    let mut rows = Vec::new();
    let mut built = Vec::new();
    for (name, build) in stores::all().into_iter().filter(|(name, _)| is_wanted(name)) {
        eprintln!("{}: building {name}", corpus.name);
        let ((store, build_seconds), build_memory) =
            peak_memory(|| timed(|| build(corpus, &folder.path().join(&name))));
        let store = store?;
        let [size, file] = <[u64; 2]>::from(store.sizes()?).map(|bytes| bytes as f64 / corpus.text.len() as f64);
        rows.push(Row { store: name, size, file, build_seconds, build_memory, times: [None; 7] });
        built.push(store);
    }
    let mut loaded = built.iter().map(|store| store.load()).collect::<Result<Vec<_>>>()?;
    crate::pages::collapse_heap();
    let keep_best = |row: &mut Row, workload: Workload, seconds: f64| {
        let best = &mut row.times[workload as usize];
        *best = Some(best.map_or(seconds, |best| best.min(seconds)));
    };

    let documents = corpus.documents();
    for (row, store) in rows.iter().zip(&mut loaded) {
        checked(&row.store, &documents, |sink| store.scan(corpus.len(), sink))?;
    }
    for _ in 0..TURNS {
        for (row, store) in rows.iter_mut().zip(&mut loaded) {
            // The first scan of a turn finds the cache full of the store before.
            for _ in 0..2 {
                keep_best(row, Workload::Scan, timed(|| store.scan(corpus.len(), &mut Sink::Time)).1);
            }
        }
    }
    let long: Vec<_> = (0..corpus.len()).filter(|&ordinal| corpus.get(ordinal).len() >= LONG_DOCUMENT).collect();
    let workloads = [Workload::Ordinal, Workload::Id, Workload::Batch, Workload::Passage];
    let count = (LIST_BYTES / corpus.text.len().div_ceil(corpus.len())).clamp(BATCH, LIST_REQUESTS);
    let mut best = vec![[[f64::NAN; LISTS]; 4]; rows.len()];
    for round in 0..TURNS * LISTS {
        for workload in workloads.into_iter().filter(|&workload| workload != Workload::Passage || !long.is_empty()) {
            let list = |count, seed: usize| {
                Requests::new(corpus, workload, &long, count, (4 * seed + workload as usize) as u64)
            };
            let requests = list(if workload == Workload::Passage { count.min(2000) } else { count }, round % LISTS);
            for ((row, store), best) in rows.iter().zip(&mut loaded).zip(&mut best) {
                let mut run = |requests: &Requests, sink: &mut Sink| requests.run(corpus, workload, &mut **store, sink);
                let Some(pace) = run(&list(BATCH, LISTS), &mut Sink::Time) else { continue };
                let pace = best[workload as usize].into_iter().fold(pace, f64::min);
                // In short lists, as a long one would itself push the store out of the cache.
                let wanted = (WARM_UP / pace) as usize + 1;
                for done in (0..wanted).step_by(WARM_UP_LIST) {
                    run(&list(WARM_UP_LIST.min(wanted - done), LISTS + 1 + round + done), &mut Sink::Time);
                }
                let best = &mut best[workload as usize][round % LISTS];
                *best = run(&requests, &mut Sink::Time).map_or(*best, |seconds| best.min(seconds));
                // Last of all: the check leaves these very documents in the cache.
                if round >= (TURNS - 1) * LISTS {
                    checked(&row.store, &requests.answers, |sink| run(&requests, sink))?;
                }
            }
        }
        for (workload, count) in [(Workload::OpenForOne, 1), (Workload::OpenForTen, 10)] {
            let requests = Requests::new(corpus, workload, &long, count, 0);
            for (row, store) in rows.iter_mut().zip(&built) {
                let (has_file, seconds) = timed(|| store.open_and_fetch(&requests.ordinals, &mut Sink::Time));
                if has_file? {
                    checked(&row.store, &requests.answers, |sink| store.open_and_fetch(&requests.ordinals, sink))?;
                    keep_best(row, workload, seconds);
                }
            }
        }
    }
    for (row, best) in rows.iter_mut().zip(best) {
        for (time, lists) in row.times.iter_mut().zip(best) {
            *time = Some(lists.iter().sum::<f64>() / LISTS as f64).filter(|mean| !mean.is_nan());
        }
    }
    Ok(Report { corpus: corpus.name.clone(), documents: corpus.len(), text_bytes: corpus.text.len(), rows })
}
