//! Reads collections as they are saved, into a [`Builder`](crate::Builder). It needs the cargo feature `ingest`.
//!
//! ```
//! use tunstore::{BuildOptions, Builder, ingest};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (input, output) = (folder.path().join("corpus.jsonl"), folder.path().join("corpus.tun"));
//! # std::fs::write(&input, r#"{"_id": 7, "title": "Tun", "text": "A large cask."}"#)?;
//! let mut builder = Builder::create(&output, BuildOptions::default())?;
//! ingest::read(&[&input], &ingest::Options::default(), &mut builder, |note| eprintln!("{note}"))?;
//! assert_eq!(builder.finish()?.documents, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! `docs/inputs.md` describes the formats, and how each is recognised. There are three steps: `containers` takes
//! folders, tar and zip files apart and says which files are the collection; `formats` turns each file into `row`s; and
//! `roles` says which field is the id and which the main text. The `sink` joins them to the builder, and keeps the `report`.
//! `read` has the ways in, with their `options` and the `preview` of a dry run. Every step gets its bytes from a `stream`, and
//! ends with an `outcome`; a JSON `object` is a row wherever it comes from.

mod containers;
mod formats;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod object;
mod options;
mod outcome;
mod preview;
mod read;
mod report;
mod roles;
mod row;
mod sink;
mod stream;

pub use options::{Format, OnError, Options};
use options::{MAX_DEPTH, MAX_RECORD_BYTES};
pub use preview::Preview;
pub use read::{Feed, feed, preview, read, read_records};
