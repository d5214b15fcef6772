//! Bytes to codewords and back. Nothing here knows a file, an id or a field.
//!
//! A codec trains a [`Model`] on a [`Sample`]; its [`Encoder`] and [`Decoder`] are then made from the [`model`] alone.
//! The table codecs share [`dictionary`] and decode from any codeword. The block codecs decode from a block's start: they
//! are [`phrase_lz`] and those of the [`papers`]. [`phrase_huffman`] writes frames, which decode alone.
//! All pack their codewords as [`bits`], and two of them have [`huffman`] codes.
//! [`list`] names them, [`options`] has their settings, and [`coding`] leads from each to its own file. [`auto`]
//! chooses between two of them.

mod auto;
pub(crate) mod bits;
mod coding;
pub(crate) mod dictionary;
pub(crate) mod hex;
mod huffman;
mod list;
mod model;
pub(crate) mod number;
mod options;
mod papers;
pub(crate) mod pattern;
pub(crate) mod phrase_huffman;
pub(crate) mod phrase_lz;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;

pub(crate) use coding::{Decoder, Encoder};
pub(crate) use dictionary::train::phrase::MAX_SAMPLE;
pub use list::Codec;
pub(crate) use model::{BlockDecoder, BlockEncoder, Decoded, Malformed, Model, Sample, Unit, are_short, blocks};
pub(crate) use options::MAX_BLOCK_BYTES;
pub use options::{CodecOptions, MatchFinder, PointerCode};
