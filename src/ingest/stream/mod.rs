//! An input's bytes. A [`Stream`] has its [`head`] in view and its compression undone, by [`frames`] or by [`compress`].
//! [`limits`] bounds what a reader takes from one.

pub(super) mod compress;
mod frames;
mod head;
mod limits;

pub(super) use head::Stream;
pub(super) use limits::{Exactly, Rationed};
