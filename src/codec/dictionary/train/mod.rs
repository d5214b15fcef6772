//! From a sample of text to the phrases of a dictionary.
//!
//! [`phrase`] is the default trainer. The others are the papers': [`tunstall`], [`lzw_frozen`], and [`stt`] and [`dync`],
//! which both cut a [`suffix_tree`]. A [`trial`] picks the width of the codewords for them.

pub(in crate::codec) mod dync;
pub(in crate::codec) mod lzw_frozen;
pub(in crate::codec) mod phrase;
pub(in crate::codec) mod stt;
mod suffix_tree;
pub(super) mod trial;
pub(in crate::codec) mod tunstall;
