//! A field's [`value`], and the ways to name a part of it. Nothing here knows an archive.
//!
//! A [`path`] names a field, or values in the JSON of one. A [`walk`] finds those, and only [`skim`]s the rest. A fetch makes
//! one [`member`] of them, and a search or a split takes their `texts` in turn. A [`passage`] names a range of a text. Asking
//! for a path or a passage gets an [`answer`].

mod answer;
pub(crate) mod member;
pub(crate) mod passage;
mod path;
mod skim;
#[cfg(any(feature = "search", feature = "split"))]
mod texts;
mod value;
mod walk;

pub use answer::Answer;
pub(crate) use answer::is_null;
pub use passage::Passage;
pub use path::FieldPath;
pub(crate) use path::Steps;
pub(crate) use skim::as_string;
#[cfg(any(feature = "search", feature = "split"))]
pub(crate) use texts::Texts;
pub use value::Value;
