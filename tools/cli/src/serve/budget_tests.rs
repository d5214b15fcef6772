//! Whatever a request can make large is charged: with little memory left, each such request has to wait.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::{Request, StatusCode};
use futures_util::FutureExt;
use serde_json::json;
use tower_service::Service;
use tunstore::{Builder, Codec};

use super::*;

const FREE_MEMORY: u64 = 2 << 20;

fn long_id(number: usize) -> String {
    format!("{}#{number:03}", "\u{1}".repeat(5000))
}

fn server(folder: &std::path::Path) -> Arc<Server> {
    let mut options = tunstore::BuildOptions::default();
    options.coding.codec = Codec::Lzw;
    let mut builder = Builder::create(folder.join("a.tun"), options).unwrap();
    builder.add("small", "A tun.").unwrap();
    builder.add("escapes#0", "\u{1}".repeat(500_000)).unwrap();
    let meta = json!({"year": 1, "rest": "x".repeat(1 << 20)}).to_string();
    builder.add_record("nested#0", &[("text", "A tun.".into()), ("meta", tunstore::Value::Json(&meta))]).unwrap();
    (0..200).for_each(|number| builder.add(&long_id(number), "cask").unwrap());
    builder.finish().unwrap();
    let sources =
        Sources { options: Default::default(), paths: vec![folder.join("a.tun")], in_memory: true, warm: false };
    let idle = Duration::from_secs(3600);
    Arc::new(Server {
        store: Store::open(sources).unwrap(),
        token: None,
        hosts: Hosts::new(Vec::new(), true),
        idle,
        bodies: Bodies::new(64 << 20, idle),
        answers: Budget::new(64 << 20),
        searches: Searches::new(Duration::from_secs(3600)),
        metrics: Metrics::default(),
    })
}

fn get(target: &str) -> Request<Body> {
    Request::get(target).body(Body::empty()).unwrap()
}

fn batch(items: serde_json::Value) -> Request<Body> {
    Request::post("/batch").body(json!({"ids": items}).to_string().into()).unwrap()
}

#[tokio::test]
async fn a_request_that_takes_much_memory_waits_for_it() {
    let folder = tempfile::tempdir().unwrap();
    let server = server(folder.path());
    let requests = [
        ("a small document", get("/docs/small?format=json"), false),
        ("a small batch", batch(json!(["small", "none"])), false),
        ("escapes", get("/docs/escapes%230?format=json"), true),
        ("escapes in a batch", batch(json!(["escapes#0"])), true),
        ("escapes in a context", get("/docs/escapes%230?after=1&format=json"), true),
        ("a path", get("/docs/nested%230?field=meta.year"), true),
        ("a path in a record", get("/docs/nested%230?fields=meta.year"), true),
        ("a path in a batch", batch(json!([{"id": "nested#0", "field": "meta.year"}])), true),
        ("a path for a context's text", get("/docs/nested%230?after=1&field=meta.year"), true),
        ("a path that joins a context", get("/docs/nested%230?same=meta.year"), true),
        ("lists of fields", batch(vec![json!({"id": "none", "fields": vec!["t"; 1000]}); 60].into()), true),
        ("long unknown ids", batch(json!(["x".repeat(1 << 20)])), true),
        ("a list of ids", get("/docs?limit=200"), true),
        ("the ids of a context", batch(json!([{"id": long_id(0), "after": 100}])), true),
        ("a small search", get("/search?q=tun&where=id=small"), false),
        ("a search by path", get("/search?q=1&field=meta.year"), true),
        ("a search by path without a prefilter", get("/search?q=.&regex=true&field=meta.year"), true),
        ("a path in a search's condition", get("/search?q=tun&where=meta.year=1"), true),
        ("a path in a list's condition", get("/docs?prefix=n&where=meta.year=1"), true),
        ("a path beside a passage", get("/docs/nested%230?chars=0..1&with=meta.year"), true),
        ("the ids of matches", get("/search?q=cask&limit=200"), true),
    ];
    for (name, request, should_wait) in requests {
        let mut others = server.answers.empty_lease();
        assert!(others.charge((64 << 20) - FREE_MEMORY).is_ok());
        let answer = tokio::spawn(routes::router(server.clone()).call(request));
        // A request that waits takes all that is left, and nothing else does.
        while !answer.is_finished() && !server.answers.is_used_up() {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
        assert_eq!(!answer.is_finished(), should_wait, "{name}");
        drop(others);
        assert_eq!(answer.await.unwrap().unwrap().status(), StatusCode::OK, "{name}");
    }
}

#[test]
fn a_path_is_never_followed_on_a_connections_own_thread() {
    let folder = tempfile::tempdir().unwrap();
    let server = server(folder.path());
    let runtime = tokio::runtime::Builder::new_current_thread().max_blocking_threads(1).enable_all().build().unwrap();
    let targets = [("", true), ("?after=1", true), ("?field=meta.year", false), ("?same=meta.year", false)];
    for (query, is_answered_in_place) in targets {
        let ask = || routes::router(server.clone()).call(get(&format!("/docs/nested%230{query}")));
        runtime.block_on(async {
            // A small answer marks its request as one that is quick.
            assert_eq!(ask().await.unwrap().status(), StatusCode::OK);
            let (_release, released) = std::sync::mpsc::channel::<()>();
            tokio::task::spawn_blocking(move || released.recv());
            assert_eq!(ask().now_or_never().is_some(), is_answered_in_place, "{query}");
        });
    }
}
