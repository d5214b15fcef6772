//! Ids in both directions.
//!
//! Ids that only count up are kept as [runs](run): a stem, a first number and a count. The others are *singles*.
//!
//! - **From an ordinal** ([`by_ordinal`]): each segment has its ids as [`entries`], in small groups that are front-coded or
//!   [`packed`]. That is the only place where a single is stored.
//! - **To an ordinal** ([`finder`]): [`stems`] lead to the runs, and a hash [`table`] to the singles, in one read; two more
//!   confirm a single. A batch takes the same steps as [`lookup`]s.
//! - **By prefix** ([`sorted`]): the stems are in an [`fst`], and the singles' ordinals are listed in [`order`].
//!
//! If all the ids are one run of plain numbers, nothing is stored.

mod by_ordinal;
pub(crate) mod entries;
mod finder;
mod fst;
mod lookup;
pub(crate) mod order;
mod packed;
pub(crate) mod run;
mod sorted;
pub(crate) mod stems;
pub(crate) mod table;

pub(crate) use by_ordinal::ByOrdinal;
pub(crate) use finder::Ids;
pub(crate) use lookup::find_many;
pub(crate) use sorted::{Sorted, WithPrefix};
