//! What the benchmarks have in [`common`], and the one that needs no peer: the [`papers`].

pub mod common;
pub mod papers;
