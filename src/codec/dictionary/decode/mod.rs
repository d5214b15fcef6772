//! From codewords to text.
//!
//! A stored dictionary is unpacked into [`arrays`], perhaps in [`huge_pages`]. The [`loops`] go through a [`run`] of
//! codewords a [`group`] at a time, and [`kernel`] is the safe interface to them. Over that, the [`table`] finds a place in
//! a run, and a [`decoded_run`] holds many short values that were decoded at once.

pub(in crate::codec) mod arrays;
pub(super) mod decoded_run;
mod group;
mod huge_pages;
pub(in crate::codec) mod kernel;
mod loops;
mod run;
pub(super) mod table;
