//! Accepts connections within the limits, and answers signals.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, Result};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio_io_timeout::TimeoutStream;

use super::{Server, routes};
use crate::terminal::say;

/// How long answers under way get after the signal to stop.
const DRAIN: Duration = Duration::from_secs(30);
/// Room for the longest address that hyper takes.
const MAX_HEAD_BYTES: usize = 128 << 10;

pub(super) async fn listen(address: SocketAddr, server: Arc<Server>, max_connections: usize) -> Result<()> {
    let listener = TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))?;
    let mut stop = std::pin::pin!(signals(server.clone())?);
    say(format_args!("serving on http://{}", listener.local_addr()?));
    if !address.ip().is_loopback() && server.token.is_none() {
        say("warning: anyone who can reach this address can read the archives; see --token-file");
    }
    let router = routes::router(server.clone());
    let open = GracefulShutdown::new();
    let slots = Arc::new(Semaphore::new(max_connections));
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(server.idle)
        .max_buf_size(MAX_HEAD_BYTES)
        .writev(false)
        .half_close(true);
    loop {
        let (slot, accepted) = tokio::select! {
            next = async { (slots.clone().acquire_owned().await, listener.accept().await) } => next,
            () = &mut stop => break,
        };
        let Ok((stream, _)) = accepted else {
            // Out of file descriptors, as a rule, until a connection closes.
            tokio::time::sleep(Duration::from_millis(50)).await;
            continue;
        };
        let _ = stream.set_nodelay(true);
        let mut stream = TimeoutStream::new(stream);
        stream.set_write_timeout(Some(server.idle));
        // Its own count of references, so that requests on different cores do not fight over one.
        let shared = Arc::new((router.clone(), server.clone()));
        let server = server.clone();
        let service = hyper::service::service_fn(move |request| {
            let shared = shared.clone();
            async move { Ok::<_, Infallible>(routes::answer(&shared.0, &shared.1, request).await) }
        });
        let connection = open.watch(http.serve_connection(TokioIo::new(Box::pin(stream)), service));
        tokio::spawn(async move {
            server.metrics.connections.fetch_add(1, Relaxed);
            let _ = connection.await;
            server.metrics.connections.fetch_sub(1, Relaxed);
            drop(slot);
        });
    }
    drop(listener);
    if tokio::time::timeout(DRAIN, open.shutdown()).await.is_err() {
        say("warning: stopped with answers unfinished");
    }
    Ok(())
}

/// Starts to reload on SIGHUP, and returns what completes at the signal to stop.
#[cfg(unix)]
fn signals(server: Arc<Server>) -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut hangup = signal(SignalKind::hangup())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let runtime = tokio::runtime::Handle::current();
    // Always the same thread: the C allocator keeps what a thread has freed, and each would keep a dictionary's worth.
    std::thread::Builder::new().spawn(move || {
        while runtime.block_on(hangup.recv()).is_some() {
            reload(&server);
        }
    })?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn signals(_: Arc<Server>) -> Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

#[cfg(unix)]
fn reload(server: &Server) {
    let outcome = server.store.reload();
    server.metrics.reloads[usize::from(outcome.is_err())].fetch_add(1, Relaxed);
    match outcome {
        Ok(()) => say("reloaded"),
        Err(error) => say(format_args!("not reloaded, the old archives stay in service: {error}")),
    }
}
