//! Decides once, before anything is stored, how the inputs will be read.
//!
//! [`input`] says what each input is. For a folder, a tar file or a zip file, [`survey`](mod@survey) looks at the start of each member
//! that the user's [`filter`] lets through, and makes an [`entry`] of it. [`select`] says which entries are the collection, by
//! their sizes, their [`likeness`] and their [`companions`]' names; a folder's own [`index`] outranks all that. A [`sample`] of the
//! chosen files then settles the layout of the tables, and [`fields`] the id and the main text. [`whole`] has all of it.
//! The [`pieces`] of a file that was cut by size are refused.
//!
//! A pipe can be read only once, and a container inside another has to be unpacked first. Those are planned by the same
//! steps when the walk reaches them.

mod companions;
mod entry;
mod fields;
mod filter;
mod index;
mod input;
mod likeness;
mod pieces;
mod sample;
mod select;
mod survey;
mod whole;

pub(super) use companions::is_hidden;
pub(super) use entry::FILTERED;
pub(super) use filter::Filter;
pub(super) use input::{Verdict, judge, name_of, own_name};
pub(super) use select::Fate;
pub(super) use survey::{Contents, Place, survey};
pub(super) use whole::{Input, Inputs, Plan, Step};
