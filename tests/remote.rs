//! Archives behind a URL, on servers of the tests' own. Every bucket has an endpoint, so none asks a metadata address.

mod common;
mod web;

use std::io::ErrorKind;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, LazyLock, Mutex};
use std::time::Duration;

use common::*;
use tunstore::{Archive, ArchiveSet, Batch, BuildOptions, Builder, Codec, Error, OpenOptions, Passage};
use web::{Answer, Request, Server};

type Change = fn(Answer) -> Answer;
type Handler = fn(&Request) -> Answer;

const DOCUMENTS: u64 = 3000;

fn content(seed: u64, ordinal: u64) -> Vec<u8> {
    noise(&mut fastrand::Rng::with_seed(seed << 32 | ordinal), 1000)
}

fn id(ordinal: u64) -> String {
    format!("{:016x}", fastrand::Rng::with_seed(ordinal).u64(..))
}

/// Text that is stored as it is, so that archives of two seeds have all in the same places.
fn noisy(seed: u64) -> Vec<u8> {
    bytes_of(coding(Codec::Lzss, |_| ()), |builder| {
        (0..DOCUMENTS).for_each(|ordinal| builder.add(&id(ordinal), content(seed, ordinal)).unwrap())
    })
}

static FILE: LazyLock<Vec<u8>> = LazyLock::new(|| noisy(1));

fn given(options: &[(&str, &str)]) -> OpenOptions {
    let mut open = OpenOptions::default();
    open.storage_options = options.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
    open
}

fn keys(server: &Server) -> OpenOptions {
    let secrets = [("access_key_id", "SECRETID"), ("secret_access_key", "SECRETKEY"), ("token", "SECRETTOKEN")];
    given(&[&secrets[..], &[("endpoint", &server.url), ("region", "us-east-1"), ("max_retries", "1")]].concat())
}

fn assert_reads(archive: &Archive) {
    for ordinal in [1500, 0, 2999, 2000] {
        assert_eq!(archive.find(&id(ordinal)).unwrap(), Some(ordinal));
        assert_eq!(text(archive, ordinal).unwrap(), content(1, ordinal));
    }
}

fn kind(error: &Error) -> Option<ErrorKind> {
    if let Error::Io { source, .. } = error { Some(source.kind()) } else { None }
}

#[test]
fn every_golden_archive_of_both_versions_reads_as_its_file_does_through_any_cache() {
    let paths: Vec<_> =
        [1, 2].iter().flat_map(|&version| Codec::ALL.iter().map(move |codec| golden(version, codec.name()))).collect();
    let server = Server::of(
        (0..).zip(&paths).map(|(number, path)| (format!("/{number}"), std::fs::read(path).unwrap())).collect(),
    );
    for (number, path) in paths.iter().enumerate() {
        for cache_bytes in [0, 1 << 24] {
            let far = Archive::open_with(format!("{}/{number}?sig=1", server.url), &by_reads(cache_bytes)).unwrap();
            let all = |archive: &Archive| format!("{:?}", archive.records(..).map(Result::unwrap).collect::<Vec<_>>());
            assert_eq!(all(&far), all(&Archive::open(path).unwrap()));
            assert!(far.verify().problems.is_empty());
        }
    }
    assert!(server.requests().iter().all(|request| request.target.ends_with("?sig=1")));
}

#[test]
fn a_fetch_takes_few_requests_and_a_scan_long_ones() {
    let server = Server::of(vec![("/a".into(), FILE.clone())]);
    let open = || Archive::open(format!("{}/a", server.url)).unwrap();
    let (requests, bytes) = server.cost(|| assert_eq!(open().len(), DOCUMENTS));
    assert!(requests <= 3 && bytes < 600_000);
    let archive = open();
    let (requests, bytes) = server.cost(|| assert_eq!(text(&archive, 2000).unwrap(), content(1, 2000)));
    assert!(requests <= 2 && bytes <= 16 << 10);
    assert_eq!(server.cost(|| drop(text(&archive, 2000))), (0, 0));
    for cache_bytes in [1 << 20, 1 << 28] {
        let archive = Archive::open_with(format!("{}/a", server.url), &by_reads(cache_bytes)).unwrap();
        let (requests, bytes) = server.cost(|| assert_eq!(archive.records(..).flatten().count() as u64, DOCUMENTS));
        assert!(requests < 50 && bytes < FILE.len() * 5 / 4, "{requests} {bytes}");
    }
}

#[test]
fn a_passage_costs_little_wherever_it_lies_in_a_long_document() {
    let long = prose(&mut fastrand::Rng::with_seed(1), 12 << 20);
    let file =
        bytes_of(coding(Codec::Tunstall, |coding| coding.bits = Some(12)), |builder| builder.add("a", &long).unwrap());
    let server = Server::of(vec![("/a".into(), file)]);
    for start in [1 << 20, 7_000_001, long.len() - 256] {
        let archive = Archive::open(format!("{}/a", server.url)).unwrap();
        let read = || passage(&archive, 0, Passage::Bytes(start as u64..start as u64 + 256)).unwrap();
        assert!(server.cost(|| assert_eq!(read(), long.as_bytes()[start..start + 256])).1 <= 32 << 10);
    }
}

/// Holds each request back until so many wait, which one that asked in turn would never reach.
#[derive(Default)]
struct Gate {
    state: Mutex<(usize, usize)>,
    changed: Condvar,
}

impl Gate {
    fn close_until(&self, waiting: usize) {
        *self.state.lock().unwrap() = (0, waiting);
        self.changed.notify_all();
    }

    fn pass(&self) -> bool {
        let mut state = self.state.lock().unwrap();
        state.0 += 1;
        self.changed.notify_all();
        !self
            .changed
            .wait_timeout_while(state, Duration::from_secs(20), |state| state.0 < state.1)
            .unwrap()
            .1
            .timed_out()
    }
}

fn gated(gate: &Arc<Gate>, answer: impl Fn(&Request) -> Answer + Send + Sync + 'static) -> Server {
    let gate = gate.clone();
    Server::start(move |request| if gate.pass() { answer(request) } else { Answer::new(400, "") })
}

#[test]
fn a_batch_has_many_requests_in_flight() {
    let gate = Arc::default();
    let server = gated(&gate, |request| Answer::of(&FILE, request));
    let (archive, mut batch) = (Archive::open(format!("{}/a", server.url)).unwrap(), Batch::default());
    let ordinals: Vec<u64> = (0..40).map(|number| 700 + 50 * number).collect();
    gate.close_until(ordinals.len());
    archive.read_batch(&ordinals, &mut batch).unwrap();
    assert!(batch.iter().eq(ordinals.iter().map(|&ordinal| content(1, ordinal))));
}

#[test]
fn a_prefix_stands_for_its_shards_which_are_all_asked_at_once() {
    let gate = Arc::default();
    let server = gated(&gate, |request| match request.path() {
        "/web/_shards.json" => Answer::new(200, r#"{"shards": ["a 1", "b", "c"]}"#),
        "/web/a%201" | "/web/b" | "/web/c" => Answer::of(&FILE, request),
        _ => Answer::new(404, ""),
    });
    for prefix in ["web", "web/", "web/?sig=1"] {
        let set = ArchiveSet::open_with(&[format!("{}/{prefix}", server.url)], &by_reads(0)).unwrap();
        assert_eq!(set.len(), 3 * DOCUMENTS);
    }
    let set = ArchiveSet::open(&[format!("{}/web/", server.url)]).unwrap();
    gate.close_until(3);
    assert_eq!(set.find(&id(1500)).unwrap(), Some(2 * DOCUMENTS + 1500));
    assert!(set.ids_of(0..u64::MAX).map(|found| found.unwrap().1).eq(2 * DOCUMENTS..3 * DOCUMENTS));
    let unfinished = ArchiveSet::open(&[format!("{}/other/", server.url)]).unwrap_err();
    assert!(unfinished.to_string().contains("no finished set"), "{unfinished}");
}

#[test]
fn passing_faults_are_tried_again_a_bounded_number_of_times_and_are_no_damage() {
    let faults: [(Change, &str); 7] = [
        (|_| Answer::new(429, "").with("Retry-After", 0), "429"),
        (|_| Answer::new(500, ""), "500"),
        (|_| Answer::new(503, "<Code>SlowDown</Code>"), "SlowDown"),
        (|answer| Answer { cut: Some(0), ..answer }, "connection"),
        (|answer| Answer { cut: Some(1000), ..answer }, "connection"),
        (|answer| Answer { body: vec![0; 10], ..answer }, "not as long"),
        (|answer| (std::thread::sleep(Duration::from_secs(3)), answer).1, "timed out"),
    ];
    std::thread::scope(|scope| {
        for (fault, words) in faults {
            scope.spawn(move || {
                let failing = Arc::new(AtomicUsize::new(0));
                let left = failing.clone();
                let server = Server::start(move |request| {
                    let fails = left.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1)).is_ok();
                    if fails { fault(Answer::of(&FILE, request)) } else { Answer::of(&FILE, request) }
                });
                let options =
                    given(&[("max_retries", "2"), ("timeout", if words == "timed out" { "1" } else { "30" })]);
                let archive = Archive::open_with(format!("{}/a", server.url), &options).unwrap();
                failing.store(2, SeqCst);
                assert_eq!(text(&archive, 1000).unwrap(), content(1, 1000));
                failing.store(100, SeqCst);
                let error = text(&archive, 2000).unwrap_err();
                assert!(kind(&error).is_some() && error.to_string().contains(words), "{error}");
                assert!((94..=97).contains(&failing.swap(0, SeqCst)));
                assert_reads(&archive);
            });
        }
    });
}

#[test]
fn each_refusal_names_its_cause_and_no_secret() {
    let refusals: [(Handler, &str); 8] = [
        (|request| Answer::new(401, format!("{request:?}")), "401"),
        (|request| Answer::new(403, format!("<Code>AccessDenied</Code>{request:?}")), "403 Forbidden (AccessDenied)"),
        (|_| Answer::new(404, ""), "404"),
        (|_| Answer { cut: Some(100), ..Answer::new(200, FILE.clone()) }, "ignores Range"),
        (|request| Answer::of(&FILE, request).with("Content-Encoding", "gzip"), "compresses"),
        (|request| Answer::new(302, "").with("Location", &request.target), "redirects more than"),
        (|request| Answer::of(b"", request), "cut short at 0"),
        (|request| Answer::of(&[7; 100], request), "not a tunstore archive"),
    ];
    for (refusal, words) in refusals {
        let server = Server::start(refusal);
        let hub = given(&[("endpoint", &server.url), ("token", "SECRET")]);
        let signed = server.url.replace("//", "//me:SECRET@") + "/a.tun?sig=SECRET";
        for (url, options) in
            [(&*signed, given(&[])), ("s3://b/a.tun", keys(&server)), ("hf://datasets/o/n/a.tun", hub)]
        {
            let error = ArchiveSet::open_with(&[url], &options).unwrap_err();
            let said = format!("{error} {error:?} {options:?}");
            assert!(said.contains(words) && said.contains("/a.tun") && !said.contains("SECRET"), "{said}");
        }
    }
    for (url, name, words) in [
        ("ftp://a/b", "timeout", "scheme"),
        ("s3://b/a", "endpoint", "not an http"),
        ("s3://b/a", "x", "no storage option"),
    ] {
        let error = Archive::open_with(url, &given(&[(name, "1")])).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_replaced_object_gives_the_changed_error_whatever_the_server_says_of_it() {
    let tags: [Change; 3] = [
        |answer| answer,
        |answer| answer.with("ETag", "\"always\""),
        |answer| Answer { headers: answer.headers[..answer.headers.len().min(1)].to_vec(), ..answer },
    ];
    for other in [noisy(2), FILE[..100_000].to_vec(), [&FILE[..], &[0]].concat()] {
        for tag in tags {
            let file = Arc::new(Mutex::new(FILE.clone()));
            let served = file.clone();
            let server = Server::start(move |request| tag(Answer::of(&served.lock().unwrap(), request)));
            let archive = Archive::open(format!("{}/a", server.url)).unwrap();
            *file.lock().unwrap() = other.clone();
            assert!(matches!(text(&archive, 2000), Err(Error::Changed { .. })));
            assert_eq!(text(&archive, 0).unwrap(), content(1, 0));
        }
    }
}

#[test]
fn version_1_is_not_trusted_to_a_server_that_says_nothing_of_changes() {
    let file = Arc::new(Mutex::new(std::fs::read(golden(1, "tunstall")).unwrap()));
    let served = file.clone();
    let server = Server::start(move |request| {
        let answer = Answer::of(&served.lock().unwrap(), request);
        Answer { headers: answer.headers[..1].to_vec(), ..answer }
    });
    let archive = Archive::open_with(format!("{}/a", server.url), &by_reads(0)).unwrap();
    assert!(archive.verify().problems.is_empty());
    // So many, that they push each other out of their cache.
    let archives = ArchiveSet::open_with(&vec![format!("{}/a", server.url); 40], &by_reads(0)).unwrap();
    file.lock().unwrap()[50] ^= 1;
    assert!(archives.archives().iter().any(|archive| matches!(archive.verify().problems[..], [Error::Changed { .. }])));
}

#[test]
fn the_same_content_under_other_etags_is_no_change_and_damage_is_damage() {
    let server = Server::start(|request| {
        let mut file = FILE.clone();
        file[FILE.len() / 3] ^= 1;
        Answer::of(&file, request).with("ETag", request.number % 3)
    });
    let archive = Archive::open(format!("{}/a", server.url)).unwrap();
    assert_reads(&archive);
    assert!(matches!(archive.verify().problems[..], [Error::Damaged { .. }]));
}

#[test]
fn credentials_do_not_follow_a_redirect_and_an_expired_one_is_asked_for_again() {
    let epoch = Arc::new(AtomicUsize::new(0));
    let (issued, valid) = (epoch.clone(), epoch.clone());
    let store = Server::start(move |request| match request.target == format!("/blob?sig={}", valid.load(SeqCst)) {
        true => Answer::of(&FILE, request),
        false => Answer::new(403, ""),
    });
    let blob = format!("{}/blob", store.url);
    let hub = Server::start(move |request| match request.path() {
        _ if !format!("{request:?}").contains("SECRET") => Answer::new(401, ""),
        "/datasets/o/n/resolve/v2/a.tun" => {
            Answer::new(307, "").with("Location", "/datasets/o/renamed/resolve/v2/a.tun")
        }
        _ => Answer::new(302, "").with("Location", format!("{blob}?sig={}", issued.load(SeqCst))),
    });
    let archive =
        Archive::open_with("hf://datasets/o/n@v2/a.tun", &given(&[("endpoint", &hub.url), ("token", "SECRET")]))
            .unwrap();
    assert_eq!(hub.cost(|| assert_reads(&archive)).0, 0);
    epoch.store(1, SeqCst);
    assert_eq!(text(&archive, 1234).unwrap(), content(1, 1234));

    assert_reads(&Archive::open_with("s3://b/a.tun", &keys(&hub)).unwrap());
    assert_reads(&Archive::open(format!("{}/a.tun?sig=SECRET", hub.url)).unwrap());
    assert!(!format!("{:?}", store.requests()).contains("SECRET"));
}

#[test]
fn a_public_bucket_is_asked_without_a_signature_and_a_private_one_in_its_own_region() {
    let server = Server::start(|request| match (request.path(), request.header("authorization")) {
        ("/public/a", "") => Answer::of(&FILE, request),
        ("/far/a", signature) if signature.contains("/eu-north-1/") => Answer::of(&FILE, request),
        _ => Answer::new(301, "").with("x-amz-bucket-region", "eu-north-1"),
    });
    let (url, unsigned) = (&*server.url, ("skip_signature", "true"));
    assert_reads(&Archive::open_with("s3://public/a", &given(&[("endpoint", url), unsigned])).unwrap());
    assert_reads(&Archive::open_with("gs://public/a", &given(&[("base_url", url), unsigned])).unwrap());
    assert_reads(
        &Archive::open_with("az://public/a", &given(&[("endpoint", url), ("account_name", "n"), unsigned])).unwrap(),
    );
    assert_reads(&Archive::open_with("s3://far/a", &keys(&server)).unwrap());
}

#[test]
fn a_wait_can_be_interrupted_and_holds_up_no_other_read() {
    static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
    let (gate, is_slow) = (Arc::new(Gate::default()), Arc::new(AtomicBool::new(false)));
    let (held, slow) = (gate.clone(), is_slow.clone());
    let server = Server::start(move |request| {
        if slow.swap(false, SeqCst) {
            held.pass();
        }
        Answer::of(&FILE, request)
    });
    let mut options = OpenOptions::default();
    options.interrupt = Some(|| IS_INTERRUPTED.load(SeqCst));
    let archive = Archive::open_with(format!("{}/a", server.url), &options).unwrap();
    gate.close_until(2);
    is_slow.store(true, SeqCst);
    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| text(&archive, 1000));
        while is_slow.load(SeqCst) {
            std::thread::yield_now();
        }
        assert_reads(&archive);
        IS_INTERRUPTED.store(true, SeqCst);
        assert!(matches!(waiting.join().unwrap(), Err(Error::Cancelled)));
    });
    IS_INTERRUPTED.store(false, SeqCst);
    gate.close_until(0);
    assert_eq!(text(&archive, 1000).unwrap(), content(1, 1000));
}

#[test]
fn it_works_inside_the_callers_own_runtime() {
    let server = Server::of(vec![("/a".into(), FILE.clone())]);
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    runtime.block_on(async { assert_reads(&Archive::open(format!("{}/a", server.url)).unwrap()) });
}

#[test]
fn a_failed_upload_is_abandoned_and_nothing_else_is_overwritten() {
    let server = Server::start(|request| match (&*request.method, request.path()) {
        ("GET", "/b/notes") => Answer::of(b"not an archive", request),
        ("GET", "/none/a") => Answer::new(404, "<Code>NoSuchBucket</Code>"),
        ("GET", _) => Answer::of(&FILE, request),
        ("POST", _) => {
            Answer::new(200, "<InitiateMultipartUploadResult><UploadId>7</UploadId></InitiateMultipartUploadResult>")
        }
        ("PUT", _) if request.target.contains("partNumber=2") => Answer::new(500, ""),
        _ => Answer::new(200, "").with("ETag", "\"1\""),
    });
    let mut options: BuildOptions =
        coding(Codec::Lzss, |coding| coding.match_finder = Some(tunstore::MatchFinder::Hash));
    options.open = keys(&server);
    for (url, words) in [("s3://b/notes", "not an archive"), ("s3://none/a", "NoSuchBucket"), ("s3://b/p/", "prefix")] {
        assert!(Builder::create(url, options.clone()).err().unwrap().to_string().contains(words));
    }
    assert!(Builder::create(&server.url, BuildOptions::default()).err().unwrap().to_string().contains("only s3://"));
    let mut builder = Builder::create("s3://b/a", options).unwrap();
    builder.add("a", noise(&mut fastrand::Rng::with_seed(1), 17 << 20)).unwrap();
    assert!(builder.finish().unwrap_err().to_string().contains("500"));
    let methods: Vec<_> =
        server.requests().into_iter().map(|request| request.method).filter(|method| method != "GET").collect();
    assert_eq!(methods, ["POST", "PUT", "PUT", "PUT", "DELETE"]);
}
