//! From a record to its roles: which field is the id, and which the main text.
//!
//! [`choose`] and [`main_text`] go by the usual [`names`], and by a [`census`] of the [`evidence`] in the first records, which
//! tells [`prose`] from labels and other values. The main text may be a [`conversation`], or be [`unclear`].
//! [`schemas`] remembers the choice, so that all files with the same fields get the same roles. A role may lie
//! [`nested`] in the record. [`ids`] says which values can be an id, and a [`template`] makes ids.

mod census;
mod choose;
mod conversation;
mod evidence;
mod ids;
mod main_text;
mod names;
mod nested;
mod prose;
mod schemas;
mod template;
mod unclear;

pub(super) use census::Path;
pub(super) use choose::Roles;
pub(super) use evidence::{Evidence, FirstRecords, Outer};
pub(super) use main_text::Reason;
pub(super) use names::{PARENT, Wanted, ends_like_an_id, is_setup, is_speaker, is_speaker_key};
pub(super) use nested::open;
pub(super) use prose::{Content, are_labels, is_prose, prose_bytes_in_json};
pub(super) use schemas::{Schema, Schemas};
pub(super) use template::IdTemplate;
