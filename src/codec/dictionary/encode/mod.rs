//! From text to codewords.
//!
//! Text is cut into [`jobs`] for a [`parse`]. The greedy parse walks a [`trie`]. For the parse into the fewest codewords,
//! the [`matcher`] finds all the phrases and the [`lattice`] finds the best way through them. The trie and the matcher are
//! double arrays, which are made from the [`sorted`] phrases and laid out by the [`base_allocator`].

mod base_allocator;
pub(super) mod jobs;
pub(super) mod lattice;
pub(in crate::codec) mod matcher;
pub(in crate::codec) mod parse;
mod sorted;
pub(super) mod trie;
