//! Finds text in archives. It needs the cargo feature `search`.
//!
//! ```
//! use tunstore::search::{Options, Search};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("a.tun");
//! # let mut builder = tunstore::Builder::create(&path, Default::default())?;
//! # builder.add("tun", "A tun holds four hogsheads.")?;
//! # builder.finish()?;
//! let archive = tunstore::Archive::open(&path)?;
//! let search = Search::new(&["hogshead", "firkin"], Options::default())?;
//! for found in search.matches(&archive)? {
//!     let found = found?;
//!     assert_eq!((&*found.id, found.pattern, found.bytes), ("tun", 0, 17..25));
//! }
//! assert_eq!(search.count(&archive, || true)?, [1, 0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The answers are those of searching each decoded document. But where every match must hold one of a few `needles`,
//! a `prefilter` looks for those in the codewords, and only the documents that pass are decoded.
//!
//! | file | what it is |
//! | --- | --- |
//! | `strides`, `nibbles` | two ways to go through many codewords quickly |
//! | `needles`, `automaton`, `prefilter` | what a match must hold, and where the codewords hold it |
//! | `escapes`, `advice` | what a match in a string of JSON must hold; and what to tell a user whose match escapes could hide |
//! | `copies` | whether a block of `phrase-lz` holds it |
//! | `counter` | how often the codewords hold a common word |
//! | `literals`, `fold`, `matcher` | the matches in a decoded text: of thousands of literals, or of regular expressions |
//! | `options`, `query`, `hit` | what is asked, compiled; and a match |
//! | `task`, `run` | some documents' part of the work, which can pause; and the threads that keep the parts in order |
//! | `api` | the public [`Search`] |

mod advice;
mod api;
mod automaton;
mod copies;
mod counter;
mod escapes;
mod fold;
mod hit;
mod literals;
mod long_literal;
mod matcher;
mod needles;
mod nibbles;
mod options;
mod prefilter;
mod query;
mod run;
mod strides;
mod task;
#[cfg(test)]
mod tests;

pub use api::Search;
pub use hit::{Hit, Match};
pub use options::{Options, Position};
pub use run::Run;
