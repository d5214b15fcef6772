//! From waiting segments to written ones.
//!
//! When a [`window`] of segments is full, [`models`] trains on [`samples`] of each field. Then each [`segment`] is encoded.
//! Its text becomes [`codes`], in a [`plain`] column or a [`mapped`] one, and either may have a [`pool`]. The [`encoded`]
//! columns are written with their small parts [`together`], unless their maps get [`short_lines`].

mod codes;
pub(super) mod encoded;
mod mapped;
pub(super) mod models;
mod plain;
mod pool;
mod samples;
pub(super) mod segment;
mod short_lines;
mod together;
pub(super) mod window;
