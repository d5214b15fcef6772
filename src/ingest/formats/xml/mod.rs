//! XML. [`events`] streams a file and gives each record as a small [`tree`]; [`shape`] finds the element that is a
//! record, [`records`] reads those, and [`pubmed`] knows the citations of PubMed. No entity is ever fetched.

mod events;
mod pubmed;
mod records;
mod shape;
mod tree;

pub(super) use records::read;
pub(super) use shape::{Found, declared_encoding, recognise};
