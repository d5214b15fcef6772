//! The time and the memory for work that goes through many documents. What its paths take shows only as it meets their fields.

use std::time::Instant;

use axum::response::Response;

use super::budget::Lease;
use super::failure::{Answer, Failure};

/// What the first try allows for following a path.
const USUAL_PATH_BYTES: u64 = 512 << 10;

#[derive(Clone, Copy)]
pub(super) struct Allowance {
    pub deadline: Instant,
    pub path_bytes: u64,
}

pub(super) enum Stop {
    /// A path leads into a field that is too long for the allowance.
    NeedsMemory,
    Failed(Failure),
}

impl From<tunstore::Error> for Stop {
    fn from(error: tunstore::Error) -> Self {
        if let tunstore::Error::TooLarge { .. } = error { Self::NeedsMemory } else { Self::Failed(error.into()) }
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl From<std::io::Error> for Stop {
    fn from(error: std::io::Error) -> Self {
        Self::Failed(error.into())
    }
}

/// Starts `work` again with more memory, for as long as it needs that.
pub(super) fn with_memory_for_paths(
    deadline: Instant,
    lease: &mut Lease,
    work: impl Fn(Allowance, &mut Lease) -> Result<Response, Stop>,
) -> Answer {
    let mut path_bytes = USUAL_PATH_BYTES;
    loop {
        let outcome = lease.during(|lease| {
            lease.charge(path_bytes)?;
            let outcome = work(Allowance { deadline, path_bytes }, lease);
            // What an unfinished try has written is of no use.
            lease.take_answer();
            Ok(outcome)
        });
        match outcome? {
            Ok(response) => return Ok(response),
            Err(Stop::Failed(failure)) => return Err(failure),
            Err(Stop::NeedsMemory) => path_bytes = path_bytes.saturating_mul(4),
        }
    }
}
