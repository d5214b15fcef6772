//! The table codecs: a dictionary of phrases, each named by a codeword of fixed width.
//!
//! They share one [`Table`], which [decodes](decode), and one [`Encoder`], which [encodes](encode). They differ in their
//! [`Parse`], and in the [trainer](train) that chooses the phrases. [`layout`] is a dictionary as it is stored, and
//! [`limits`] bounds a phrase.

pub(super) mod decode;
pub(super) mod encode;
pub(super) mod layout;
mod limits;
#[cfg(test)]
mod tests;
pub(super) mod train;

pub(crate) use decode::decoded_run::DecodedRun;
#[cfg(feature = "search")]
pub(crate) use decode::kernel::Phrases;
pub(crate) use decode::table::{Cursor, Table};
pub(crate) use encode::parse::{Encoder, Parse, Parsed};
use limits::CLASSIC_PHRASE;
pub(crate) use limits::MAX_PHRASE;
pub(super) use train::trial::single_bytes;
