//! What the benchmarks share, and the one that needs no peer.

pub mod common;
pub mod papers;
