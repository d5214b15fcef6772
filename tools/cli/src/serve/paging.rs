//! The `limit` of the routes that answer a page at a time.

use super::failure::{Answer, bad_request};

const DEFAULT_PAGE: usize = 100;
const MAX_PAGE: usize = 1000;

pub(super) fn page_size(limit: Option<&str>) -> Answer<usize> {
    let size =
        limit.map_or(Some(DEFAULT_PAGE), |limit| limit.parse().ok().filter(|size| (1..=MAX_PAGE).contains(size)));
    size.ok_or_else(|| bad_request(format!("limit runs from 1 to {MAX_PAGE}")))
}
