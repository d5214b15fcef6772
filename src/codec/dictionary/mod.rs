//! The table codecs: a dictionary of phrases, each named by a codeword of fixed width.
//!
//! They share one [`Table`] and its decoder, and one [`Encoder`]. They differ in the trainer that chooses the phrases,
//! one file each, and in the [`Parse`]. [`layout`] is a dictionary as it is stored; [`kernel`] and [`slots`] decode a
//! [`run`] of codewords; [`matcher`] finds phrases in text; and [`trial`] picks a width.

pub(super) mod dync;
pub(super) mod kernel;
pub(super) mod layout;
mod limits;
pub(super) mod lzw_frozen;
pub(super) mod matcher;
pub(super) mod parse;
pub(super) mod phrase;
mod run;
mod slots;
pub(super) mod stt;
mod suffix_tree;
mod table;
#[cfg(test)]
mod tests;
mod trial;
pub(super) mod tunstall;

use limits::CLASSIC_PHRASE;
pub(super) use limits::MAX_PHRASE;
pub(crate) use parse::{Encoder, Parse, Parsed};
pub(crate) use table::{Cursor, Table};
pub(super) use trial::single_bytes;
use trial::{Trial, model_at_best_width};
