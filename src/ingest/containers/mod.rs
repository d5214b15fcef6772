//! From an input to its files.
//!
//! A [`folder`], a [`tar`] file and a [`zip`] file each give their [`member`]s in turn. A [`container`] is any of the three.

mod container;
mod folder;
pub(super) mod member;
pub(super) mod tar;
pub(super) mod zip;

pub(super) use container::{Container, Packing};
pub(super) use folder::Listing;
