//! Reading on all cores, with the same result as on one.
//!
//! One thread walks through the plan. It starts a thread for each large file or row group, and those cut text with one
//! record a line into chunks, which a pool parses. Every such task has a [`queue`] of its own for its events. Where a task
//! starts another, it puts the other's queue into its own. So the calling thread, which empties the queues depth first, meets
//! all events in the order of the input, and gives them to the collector.
//!
//! A task waits when its queue is full, and that bounds the memory. A slow task whose turn has not come would then leave
//! its core idle, so it may [`spill`] its records to disk and go on. [`tasks`] has all this.

mod queue;
mod spill;
mod tasks;

pub(super) use tasks::run;
