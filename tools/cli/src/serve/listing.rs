//! `GET /docs`: a page of ids.

use std::io::Write;
use std::sync::Arc;
use std::time::Instant;

use tunstore::ArchiveSet;

use super::budget::{Budget, Lease};
use super::failure::{Answer, Failure};
use super::search::Searches;
use super::store::Generation;
use crate::json;
use crate::pages::{self, Bounds, WAITING_BYTES};

pub(super) struct Listing {
    pub prefix: String,
    pub after: Option<String>,
    pub conditions: Vec<String>,
    pub limit: usize,
}

impl Listing {
    /// With conditions it may go through many documents, and so takes its turn among the searches.
    pub(super) async fn answer(self, generation: Arc<Generation>, budget: &Budget, searches: &Searches) -> Answer {
        if self.conditions.is_empty() {
            return budget.run(move |lease| self.page(&generation.set, Instant::now(), lease)).await;
        }
        searches.run(budget, move |deadline, lease| self.page(&generation.set, deadline, lease)).await
    }

    fn page(&self, set: &ArchiveSet, deadline: Instant, lease: &mut Lease) -> Answer {
        let filter = pages::filter_of(&self.conditions, set)?;
        if !filter.is_empty() {
            lease.charge(WAITING_BYTES as u64)?;
        }
        let bounds = Bounds { items: self.limit, bytes: usize::MAX, deadline };
        let mut separator = "";
        lease.write_all(br#"{"ids":["#)?;
        let take = |id: &str| {
            lease.write_all(std::mem::replace(&mut separator, ",").as_bytes())?;
            Ok::<(), Failure>(json::write(lease, id)?)
        };
        let next = pages::id_page(set, &self.prefix, self.after.as_deref(), &filter, bounds, take)?;
        lease.write_all(br#"],"next":"#)?;
        json::write(lease, &next)?;
        lease.write_all(b"}")?;
        Ok(lease.json_response())
    }
}
