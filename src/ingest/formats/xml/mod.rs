//! XML. [`events`] streams a file and gives each record as a small [`tree`]; [`records`] finds the element that is a
//! record, and knows MediaWiki and PubMed. No entity is ever fetched.

mod events;
mod records;
mod tree;

pub(super) use records::{Found, declared_encoding, read, recognise};
