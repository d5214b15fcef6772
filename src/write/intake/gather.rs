//! Takes the values of records, and gathers them into segments and those into windows.

use std::path::PathBuf;
use std::sync::Arc;

use rayon::ThreadPool;

use super::open_segment::OpenSegment;
use super::spool::Spool;
use crate::write::background::Background;
use crate::write::output::assembler::failed;
use crate::write::output::destination::{Output, Scratch};
use crate::write::share::Effort;
use crate::write::values::Values;
use crate::{Progress, Result};

/// A window closes at this much stored text. It is small in unit tests, to have many.
const WINDOW_BYTES: u64 = if cfg!(test) { 1 << 18 } else { 2 << 30 };

pub(crate) struct Intake {
    open: OpenSegment,
    /// A full segment is stored there while the next is filled.
    spool: Background<Spool>,
    scratch: Scratch,
    path: PathBuf,
    effort: Effort,
    /// It helps to find what a full segment's values share.
    pool: Option<Arc<ThreadPool>>,
    /// The models are wanted, and not the documents.
    pub trains_only: bool,
    /// For a dictionary: only one value in this many is kept.
    keep_one_in: u64,
}

/// By content, so that thinning again keeps a part of what was kept before.
fn is_kept(value: &[u8], one_in: u64) -> bool {
    xxhash_rust::xxh3::xxh3_64(value).is_multiple_of(one_in)
}

impl Intake {
    pub(crate) fn new(output: &Output, effort: Effort, trains_only: bool, pool: Option<Arc<ThreadPool>>) -> Self {
        Self {
            open: OpenSegment::default(),
            spool: Background::new(Spool::new(&output.scratch, effort, trains_only), Progress::default()),
            scratch: output.scratch.clone(),
            path: output.path.clone(),
            effort,
            pool,
            trains_only,
            keep_one_in: 1,
        }
    }

    #[inline]
    pub(crate) fn push_value(&mut self, field: usize, is_json: bool, value: &[u8]) {
        if self.keep_one_in == 1 || is_kept(value, self.keep_one_in) {
            self.open.push_value(field, is_json, value);
        }
    }

    pub(crate) fn push_id(&mut self, id: &str) {
        self.open.ids.push(id.as_bytes());
    }

    /// Returns the window if it is now full. `may_overlap` says whether there are a thread and memory to spare, for
    /// storing one segment while the next is filled. The windows are the same either way.
    #[inline]
    pub(crate) fn end_row(&mut self, may_overlap: impl FnOnce() -> bool) -> Result<Option<Spool>> {
        if self.open.end_row(self.effort.shares(), self.pool.as_deref()) {
            self.end_segment(may_overlap())
        } else {
            Ok(None)
        }
    }

    fn end_segment(&mut self, overlaps: bool) -> Result<Option<Spool>> {
        let full = std::mem::take(&mut self.open);
        let mut spool = self.spool.wait()?;
        let is_window_full = spool.bytes() + full.bytes as u64 >= WINDOW_BYTES;
        let mut spare = spool.spare.take().filter(|_| overlaps);
        drop(spool);
        let path = self.path.clone();
        self.spool.run(overlaps, move |spool| spool.add(full).map_err(failed(&path)))?;
        if !overlaps {
            spare = self.spool.wait()?.spare.take();
        }
        if let Some((field, is_json, values)) = spare {
            self.open.reuse(field, is_json, values);
        }
        if is_window_full { self.take_window().map(Some) } else { Ok(None) }
    }

    fn take_window(&mut self) -> Result<Spool> {
        let empty = Spool::new(&self.scratch, self.effort, self.trains_only);
        let mut window = std::mem::replace(&mut *self.spool.wait()?, empty);
        window.spare = None;
        Ok(window)
    }

    /// Ends the last segment, and returns the last window.
    pub(crate) fn finish(&mut self) -> Result<Spool> {
        let mut last = std::mem::take(&mut self.open);
        if self.effort.shares() {
            last.share_where_it_pays(self.pool.as_deref());
        }
        self.spool.wait()?.add(last).map_err(failed(&self.path))?;
        self.take_window()
    }

    /// Takes half the text of a full window back, and from now on keeps half as many of the values.
    pub(crate) fn thin(&mut self, window: &Spool) -> Result<()> {
        self.keep_one_in = self.keep_one_in.saturating_mul(2);
        let mut values = Values::default();
        for (field, columns) in window.columns.iter().enumerate() {
            for &column in columns {
                window.load(column, &mut values).map_err(failed(&self.path))?;
                for string in values.text.iter().chain(values.pooled.text.iter()) {
                    self.push_value(field, column.is_json, string);
                }
                if self.open.end_row(self.effort.shares(), self.pool.as_deref()) {
                    let full = std::mem::take(&mut self.open);
                    self.spool.wait()?.add(full).map_err(failed(&self.path))?;
                }
            }
        }
        Ok(())
    }
}
