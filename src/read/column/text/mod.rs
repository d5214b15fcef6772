//! A column's [`stored`] text. Only this folder knows that there are two families of codecs: those whose [`codewords`]
//! decode alone, and those that decode [`blocks`] from their start. Either has a [`model`]. A span of the text has each
//! [`passage`], and can be asked for ahead in [`prefetch`]. A search looks at it through a `filter`.

mod blocks;
mod codewords;
#[cfg(feature = "search")]
mod filter;
mod model;
mod passage;
mod prefetch;
mod stored;

pub(crate) use blocks::BlockCache;
pub(crate) use codewords::packed_at;
pub(crate) use model::{StoredModel, codec_of};
pub(crate) use prefetch::Step;
pub(crate) use stored::StoredText;
#[cfg(feature = "search")]
pub(crate) use {
    codewords::Coded,
    filter::{Filter, FilterFor, Sampled},
};
