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
//! `docs/inputs.md` describes the formats, and how each is recognised. Reading has three steps:
//!
//! 1. `plan` looks at the inputs and decides once which files are the collection, how its tables are laid out, and which
//!    fields have the `roles` of id and main text.
//! 2. `walk` goes through the planned files, in folders and other `containers`. The parsers in `formats` get their bytes from
//!    a `stream`, and give each `row` of a `source` to a `sink`. They end with an `outcome`. With `parallel`, many run at once.
//! 3. `collect` gets every `event` of the sinks in the order of the input. It adds the records to the builder, and accounts for
//!    all that is not stored.
//!
//! `read` and `add_fields` have the ways in. Their `options` become the `settings` that all steps share. A JSON `object` is a row wherever it
//! comes from, and each `json_string` in it becomes a value.

mod add_fields;
mod collect;
mod containers;
mod event;
mod formats;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod json_string;
mod object;
mod options;
mod outcome;
mod parallel;
mod plan;
mod read;
mod roles;
mod row;
mod settings;
mod sink;
mod source;
mod stream;
mod walk;

pub use add_fields::{add_fed_fields, add_fields};
pub use collect::Preview;
pub use options::{Format, OnError, Options};
use options::{MAX_DEPTH, MAX_RECORD_BYTES};
pub use read::{Feed, feed, preview, read, read_records};
