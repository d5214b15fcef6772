//! Finds what the values of a column share, from their bytes alone.
//!
//! A column gathers its values as they come. When its segment is full or ends, a [`probe`] estimates what sharing would
//! save. If that is enough, the values go through a [`sharer`], and so do all that follow in the segment. Both find windows
//! by looking for an [`overlap`] with the value before. At the [`closing`] of the segment, values that only begin alike may
//! share their [`heads`]. Or the [`repeats`] that are left, wherever they stand, may go to a [`pool`].
//! The [`effort`] says how hard they are looked for.

mod closing;
mod effort;
mod heads;
mod overlap;
mod pool;
mod probe;
mod repeats;
mod sharer;

use rayon::ThreadPool;

use super::values::Values;
pub(super) use closing::share_the_rest;
pub(super) use effort::Effort;
use sharer::Sharer;

/// What each value takes besides its text: its row and its end.
const VALUE_OVERHEAD: usize = 8;

/// One field's values of one kind, in the segment that is being filled.
#[derive(Default)]
pub(super) struct OpenColumn {
    plain: Values,
    /// Once there is one, it has all the values.
    sharer: Option<Box<Sharer>>,
}

impl OpenColumn {
    /// An empty column that reuses the memory of some values.
    pub(super) fn reusing(mut plain: Values) -> Self {
        plain.sharing = Default::default();
        plain.pooled = Default::default();
        plain.rows.clear();
        plain.text.clear();
        Self { plain, sharer: None }
    }

    /// Returns how many bytes of memory the value has taken.
    #[inline]
    pub(super) fn push(&mut self, row: u32, value: &[u8]) -> usize {
        let Some(sharer) = &mut self.sharer else {
            self.plain.push(row, value);
            return value.len() + VALUE_OVERHEAD;
        };
        let before = sharer.memory();
        sharer.push(row, value);
        sharer.memory() - before
    }

    pub(super) fn memory(&self) -> usize {
        match &self.sharer {
            Some(sharer) => sharer.memory(),
            None => self.plain.text.bytes.len() + self.plain.len() * VALUE_OVERHEAD,
        }
    }

    pub(super) fn share_if_it_pays(&mut self, is_json: bool, is_main_text: bool, pool: Option<&ThreadPool>) {
        let Some(plan) = probe::plan(&self.plain.text, is_json, is_main_text, pool) else { return };
        let plain = std::mem::take(&mut self.plain);
        self.sharer = Some(Box::new(Sharer::new(plan, plain)));
    }

    pub(super) fn finish(self) -> Values {
        self.sharer.map_or(self.plain, |sharer| sharer.finish())
    }
}
