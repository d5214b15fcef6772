//! Archives behind a URL, on the `object_store` crate.
//!
//! An [`address`] names a [`service`], which has its [`settings`] and speaks through the [`transport`]; what goes wrong is
//! a [`fault`]. An [`object`] is read into the cache by [`flights`], and a [`target`] is written. All requests run on the
//! [`runtime`]'s own threads, and whatever a fork would break is kept for each [`process`].

mod address;
mod fault;
mod flights;
mod object;
mod process;
mod runtime;
mod service;
mod settings;
mod target;
mod transport;

pub(super) use object::Opening;
pub(super) use service::Services;
pub use target::Target;
