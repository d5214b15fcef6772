//! A column's [`stored`] text. Only this folder knows that there are three families of codecs: those whose [`codewords`]
//! decode alone, those that decode [`blocks`] from their start, and one whose [`frames`] decode alone. Each has a [`model`].
//! A span of the text has each [`passage`], and can be asked for ahead in [`prefetch`]. A scan keeps a [`span_cache`],
//! and a search looks at it through a `filter`.

mod blocks;
mod codewords;
#[cfg(feature = "search")]
mod filter;
mod frames;
mod model;
mod passage;
mod prefetch;
mod span_cache;
mod stored;

pub(crate) use blocks::BlockCache;
pub(crate) use codewords::packed_at;
pub(crate) use model::{StoredModel, codec_of};
pub(crate) use passage::in_bytes_or_chars;
pub(crate) use prefetch::Step;
pub(crate) use stored::StoredText;
#[cfg(feature = "search")]
pub(crate) use {
    codewords::Coded,
    filter::{Filter, FilterFor, Sampled},
};
