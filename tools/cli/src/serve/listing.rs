//! `GET /docs`: a page of ids.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Instant;

use axum::response::Response;
use tunstore::ArchiveSet;
use tunstore::internal::Filter;

use super::allowance::{Allowance, Stop};
use super::budget::{Budget, Lease};
use super::failure::Answer;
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
            let all = move |lease: &mut Lease| self.page(&generation.set, &Filter::default(), Instant::now(), lease);
            return budget.run(all).await;
        }
        let passing = move |allowance: Allowance, lease: &mut Lease| {
            let filter =
                pages::filter_of(&self.conditions, &generation.set)?.with_path_bytes(Some(allowance.path_bytes));
            lease.charge(WAITING_BYTES as u64)?;
            self.page::<Stop>(&generation.set, &filter, allowance.deadline, lease)
        };
        searches.run(budget, passing).await
    }

    fn page<E: From<tunstore::Error> + From<io::Error>>(
        &self,
        set: &ArchiveSet,
        filter: &Filter,
        deadline: Instant,
        lease: &mut Lease,
    ) -> Result<Response, E> {
        let bounds = Bounds { items: self.limit, bytes: usize::MAX, deadline };
        let mut separator = "";
        lease.write_all(br#"{"ids":["#)?;
        let take = |id: &str| {
            lease.write_all(std::mem::replace(&mut separator, ",").as_bytes())?;
            Ok::<(), E>(json::write(lease, id)?)
        };
        let next = pages::id_page(set, &self.prefix, self.after.as_deref(), filter, bounds, take)?;
        lease.write_all(br#"],"next":"#)?;
        json::write(lease, &next)?;
        lease.write_all(b"}")?;
        Ok(lease.json_response())
    }
}
