//! From a file to its records.
//!
//! [`mod@sniff`] tells a file's format from its start and its name, and [`mod@diagnose`] says what is wrong with one that
//! is not what it is called. There may be a [`doubt`] about one that is stored whole.
//!
//! [`mod@file`] undoes a text's [`encoding`], and hands it to the parser: [`lines`], [`json`], [`table`], [`trec`], [`xml`],
//! or [`warc`] with its [`http`] responses. [`parquet`], [`arrow`] and [`xlsx`] are read as they are, and an [`archive`] of
//! our own gives back its records.

pub(super) mod archive;
mod arrow;
mod diagnose;
mod doubt;
mod encoding;
mod file;
mod http;
mod json;
mod lines;
pub(super) mod parquet;
mod sniff;
mod table;
mod trec;
mod warc;
mod xlsx;
mod xml;

pub(super) use arrow::{Columns as ArrowColumns, accept_batch};
pub(super) use diagnose::{Fault, diagnose};
pub(super) use doubt::{Doubt, is_binary};
pub(super) use file::{read_records, read_whole, spool};
pub(super) use json::accept_row;
pub(super) use sniff::{Sniffed, sniff};
pub(super) use table::{TableStart, Tables};
