//! The table codecs: a dictionary of phrases, each named by a codeword of fixed width.
//!
//! They share one [`Table`] and its decoder, and one [`Encoder`]. They differ in the trainer that chooses the phrases,
//! one file each, and in the [`Parse`]. [`layout`] is a dictionary as it is stored; [`kernel`], [`slots`] and [`stretch`]
//! decode a [`run`] of codewords; and [`trial`] picks a width. Text is cut into [`jobs`] for a [`parse`]: the greedy one walks a
//! [`trie`], and for the other the [`matcher`] finds all phrases and the [`lattice`] the best way through them. The trie
//! and the matcher are double arrays, made from the [`sorted`] phrases and laid out by [`room`].

pub(super) mod dync;
mod jobs;
pub(super) mod kernel;
mod lattice;
pub(super) mod layout;
mod limits;
pub(super) mod lzw_frozen;
pub(super) mod matcher;
pub(super) mod parse;
pub(super) mod phrase;
mod room;
mod run;
mod slots;
mod sorted;
mod stretch;
pub(super) mod stt;
mod suffix_tree;
mod table;
#[cfg(test)]
mod tests;
mod trial;
mod trie;
pub(super) mod tunstall;

use limits::CLASSIC_PHRASE;
pub(super) use limits::MAX_PHRASE;
pub(crate) use parse::{Encoder, Parse, Parsed};
pub(crate) use stretch::Stretch;
pub(crate) use table::{Cursor, Table};
pub(super) use trial::single_bytes;
use trial::{Trial, model_at_best_width};
