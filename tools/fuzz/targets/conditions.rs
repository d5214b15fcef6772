//! The server's conditional and range headers. Each line of the input is one's value.
#![no_main]

// The server takes `http` through axum, which need not be built for it.
extern crate self as axum;

#[path = "../../cli/src/serve/conditions.rs"]
mod conditions;

pub use http;
use http::header::{HeaderMap, HeaderValue, IF_MATCH, IF_NONE_MATCH, IF_RANGE, RANGE};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let values = input.split(|&byte| byte == b'\n').flat_map(HeaderValue::from_bytes);
    let headers: HeaderMap =
        [RANGE, IF_RANGE, IF_MATCH, IF_NONE_MATCH, IF_NONE_MATCH].into_iter().zip(values).collect();
    conditions::precondition(&headers, "\"a\"");
    for len in [0, 1, 100, u64::MAX] {
        assert!(conditions::requested_range(&headers, "\"a\"", len).is_none_or(|range| range.end <= len));
    }
});
