//! An input's bytes. A [`Stream`] has its [`head`] in view and its compression undone, by [`frames`] or by [`compress`].
//! [`limits`] bounds what a reader takes from one, and [`file_name`] says what its name tells.

pub(super) mod compress;
pub(super) mod file_name;
mod frames;
mod head;
mod limits;

pub(super) use head::Stream;
pub(super) use limits::{Exactly, Rationed};
