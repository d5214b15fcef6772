//! `phrase-huffman`: the phrases and copies of `phrase-lz`, with a code of variable length. It is what `--smallest` writes.
//!
//! Each phrase belongs to a *class*, such as "begins a noun" or "is Greek". A codeword begins with a *symbol*, which is a
//! class or the size of a copy. That has a Huffman code for each *context*, which is the class of the phrase before. Then
//! come the code of a *group* of equally common phrases, and an index in the group. A *frame* is the codewords of one
//! string, or of 32 KiB of it. It fills whole bytes and marks its own end, so any run of frames decodes alone.
//!
//! The [`codebook`] has the lengths of the codes for all the [`symbols`], and [`layout`] stores it with the phrases. For
//! the [`kernel`] that decodes, it is made into [`tables`]. To [`encode`], it gives the [`prices`] for a [`parse`].
//! [`train`](mod@train) makes a model.

mod codebook;
mod encode;
mod kernel;
mod layout;
mod parse;
mod prices;
mod symbols;
mod tables;
#[cfg(test)]
mod tests;
mod train;

pub(crate) use encode::{Encoder, Frames};
pub(crate) use kernel::Decoder;
pub(crate) use symbols::FRAME_BYTES;
pub(super) use train::train;
