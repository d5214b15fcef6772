//! From an input to its files.
//!
//! A [`folder`], a [`tar`] file and a [`zip`] file each give their [`member`]s in turn. A [`container`] is any of the three;
//! [`select`] says which of its members are the collection, after the user's [`filter`] and by their [`companions`]' names;
//! and [`inputs`] reads those.

mod companions;
mod container;
mod filter;
mod folder;
mod inputs;
pub(super) mod member;
mod select;
pub(super) mod tar;
pub(super) mod zip;

pub(super) use inputs::{name_of, read_all};
