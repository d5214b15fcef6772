//! The options of opening an archive.

use crate::named::named_enum;

named_enum! {
    /// How a local file is read.
    #[derive(Default)]
    Access, "a way to read a file" {
        /// Through a memory map: the fastest. The file must not be cut short or overwritten while it is open.
        #[default]
        Map = "map",
        /// By positioned reads through a bounded cache, for network and cluster file systems. A file that is cut short
        /// or overwritten gives [`Error::Changed`](crate::Error::Changed).
        Read = "read",
    }
}

/// How to open an archive. Start from the default and set what you need.
///
/// ```
/// let mut options = tunstore::OpenOptions::default();
/// options.access = tunstore::Access::Read;
/// options.cache_bytes = 64 << 20;
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OpenOptions {
    /// How a local file is read.
    pub access: Access,
    /// The most memory that the cache takes where there is no map; 256 MiB unless set. Archives that are opened
    /// together share one.
    pub cache_bytes: usize,
}

impl Default for OpenOptions {
    fn default() -> Self {
        Self { access: Access::Map, cache_bytes: 256 << 20 }
    }
}
