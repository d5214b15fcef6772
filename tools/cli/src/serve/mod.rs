//! `tunstore serve`. `docs/serving.md` has the routes and the limits.
//!
//! [`connections`] accepts requests, [`hosts`] checks whom they are for, and [`routes`] leads each to its answer, as a
//! rule from [`documents`], [`batch`] or [`search`]. The [`store`] holds the archives, and [`residency`] says which reads
//! need no thread of their own. Requests' [`bodies`] share one [`budget`] of memory, and the answers another. Answers also share
//! their [`content`], [`conditions`], [`paging`] and [`failure`]; [`metrics`] counts them. The [`allocator`] is told to keep
//! little of what they have freed.

mod allocator;
mod allowance;
mod batch;
mod bodies;
mod budget;
#[cfg(test)]
mod budget_tests;
mod conditions;
mod connections;
mod content;
mod documents;
mod failure;
mod hosts;
mod limits;
mod listing;
mod metrics;
mod paging;
mod query;
mod residency;
mod routes;
mod search;
mod store;

use std::net::ToSocketAddrs;
use std::num::{NonZeroU32, NonZeroU64};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::Args;

use crate::flags::{OpenFlags, parse_size};
use crate::status::Status;
use bodies::Bodies;
use budget::Budget;
use hosts::Hosts;
use metrics::Metrics;
use search::Searches;
use store::{Sources, Store};

const TOKEN_VARIABLE: &str = "TUNSTORE_TOKEN";
/// The most reads that wait on the disk or run long at once.
const BLOCKING_THREADS: usize = 64;
/// The same with URLs, where every read may wait long.
const REMOTE_THREADS: usize = 1024;

/// Serve documents over HTTP, with a page for people at /
///
/// After you rebuild an archive, send SIGHUP and the server reloads it. On SIGTERM it finishes the requests under way, and exits.
#[derive(Args)]
#[command(after_help = "Example:\n  tunstore serve corpus.tun &\n  curl 'localhost:8080/docs/doc-17?chars=100..400'")]
pub struct Serve {
    /// The files, URLs, and folders or prefixes of shards, served as one; an id in several resolves to the last
    #[arg(required = true, value_name = "ARCHIVE")]
    archives: Vec<PathBuf>,
    /// The address to listen on; port 0 takes a free one
    #[arg(long, default_value = "127.0.0.1:8080", value_name = "ADDRESS")]
    listen: String,
    /// Require the bearer token in this file [default: that in $TUNSTORE_TOKEN, if it is set]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Refuse a request whose Host is not this name, localhost or an IP address; may be repeated [default: any name]
    #[arg(long, value_name = "NAME", value_parser = hosts::parse_name)]
    allow_host: Vec<String>,
    /// Bring the archives into memory before the first request, if they fit
    #[arg(long)]
    warm: bool,
    /// Copy the archives into the server's own memory, and read the files no more
    #[arg(long, conflicts_with = "access")]
    in_memory: bool,
    /// The most connections that may be open. Further ones wait
    #[arg(long, default_value = "1000", value_name = "N")]
    max_connections: NonZeroU32,
    /// The most memory for all the requests and answers under way. Further ones wait
    #[arg(long, default_value = "256M", value_name = "BYTES", value_parser = parse_size)]
    batch_memory: usize,
    /// How long a client may stay silent, take over a request, or leave an answer unread
    #[arg(long, default_value = "30", value_name = "SECONDS")]
    idle_seconds: NonZeroU64,
    /// How long one request searches before it answers with what it has, and a cursor
    #[arg(long, default_value = "1000", value_name = "N")]
    search_milliseconds: u32,
    #[command(flatten)]
    open: OpenFlags,
}

/// What every request shares.
struct Server {
    store: Store,
    token: Option<String>,
    hosts: Hosts,
    idle: Duration,
    /// The two parts of `--batch-memory`. A request holds its body while it waits for room for its answer.
    bodies: Bodies,
    answers: Budget,
    searches: Searches,
    metrics: Metrics,
}

impl Serve {
    fn token(&self) -> Result<Option<String>> {
        let token = match &self.token_file {
            Some(path) => Some(std::fs::read_to_string(path).with_context(|| path.display().to_string())?),
            None => std::env::var_os(TOKEN_VARIABLE).map(|token| token.to_string_lossy().into_owned()),
        };
        let token = token.map(|token| token.trim().to_owned());
        ensure!(
            token.as_deref() != Some(""),
            "the token is empty; give one, or leave out --token-file and ${TOKEN_VARIABLE}"
        );
        Ok(token)
    }

    pub fn run(self) -> Result<Status> {
        let address = self.listen.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
        let address =
            address.with_context(|| format!("--listen {}: give an address such as 127.0.0.1:8080", self.listen))?;
        let token = self.token()?;
        let idle = Duration::from_secs(self.idle_seconds.get().min(86_400));
        let mut options = self.open.options();
        if self.in_memory {
            // A map would fault if the file changed while it is copied.
            options.access = tunstore::Access::Read;
        }
        let sources = Sources { options, paths: self.archives, in_memory: self.in_memory, warm: self.warm };
        let searches = Searches::new(Duration::from_millis(self.search_milliseconds.into()));
        let hosts = Hosts::new(self.allow_host, token.is_some());
        allocator::return_large_buffers();
        let bodies = Bodies::new(self.batch_memory / 4, idle);
        let answers = Budget::new(self.batch_memory / 4 * 3);
        let server = Server {
            store: Store::open(sources)?,
            token,
            hosts,
            idle,
            bodies,
            answers,
            searches,
            metrics: Metrics::default(),
        };
        let threads = if server.store.current().set.is_remote() { REMOTE_THREADS } else { BLOCKING_THREADS };
        let runtime = tokio::runtime::Builder::new_multi_thread().max_blocking_threads(threads).enable_all().build()?;
        runtime.block_on(connections::listen(address, Arc::new(server), self.max_connections.get() as usize))?;
        runtime.shutdown_background();
        Ok(Status::Done)
    }
}
