//! The table codecs: a dictionary of phrases, each named by a codeword of fixed width.
//!
//! They share one [`Table`] and its decoder, and one [`Encoder`]. They differ in the [`Parse`], and in the trainer that
//! chooses the phrases: [`phrase`], [`tunstall`], [`stt`] and [`dync`] with their [`suffix_tree`], and [`lzw_frozen`]. A
//! [`trial`] picks a width, and [`limits`] bounds a phrase.
//!
//! **Decoding.** [`layout`] is a dictionary as it is stored, and [`arrays`] as it is unpacked, perhaps into [`huge_pages`].
//! The [`loops`] go through a [`run`] of codewords a [`group`] at a time, and [`kernel`] is their safe face. Over that, the
//! [`table`] finds a place in a run, and a [`stretch`] decodes many values at once.
//!
//! **Encoding.** Text is cut into [`jobs`] for a [`parse`]: the greedy one walks a [`trie`], and for the other the [`matcher`]
//! finds all phrases and the [`lattice`] the best way through them. The trie and the matcher are double arrays, made from
//! the [`sorted`] phrases and laid out by [`room`].

pub(super) mod arrays;
pub(super) mod dync;
mod group;
mod huge_pages;
mod jobs;
pub(super) mod kernel;
mod lattice;
pub(super) mod layout;
mod limits;
mod loops;
pub(super) mod lzw_frozen;
pub(super) mod matcher;
pub(super) mod parse;
pub(super) mod phrase;
mod room;
mod run;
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
