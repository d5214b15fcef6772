//! Counters, in Prometheus's text format.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use axum::http::StatusCode;

pub(super) struct Metrics {
    /// By status code.
    answers: [AtomicU64; 600],
    pub connections: AtomicU64,
    /// Those that succeeded, and those that failed.
    pub reloads: [AtomicU64; 2],
}

impl Default for Metrics {
    fn default() -> Self {
        Self { answers: [const { AtomicU64::new(0) }; 600], connections: 0.into(), reloads: Default::default() }
    }
}

impl Metrics {
    pub(super) fn count(&self, status: StatusCode) {
        self.answers[usize::from(status.as_u16()).min(599)].fetch_add(1, Relaxed);
    }

    pub(super) fn render(&self, documents: u64) -> String {
        let answers = self
            .answers
            .iter()
            .enumerate()
            .map(|(status, count)| (format!("{{status=\"{status}\"}}"), count.load(Relaxed)));
        let reloads = ["ok", "failed"]
            .iter()
            .zip(&self.reloads)
            .map(|(result, count)| (format!("{{result=\"{result}\"}}"), count.load(Relaxed)));
        let families = [
            ("requests_total", "counter", "Requests answered.", answers.filter(|(_, count)| *count > 0).collect()),
            ("reloads_total", "counter", "Reloads asked for with SIGHUP.", reloads.collect()),
            ("connections", "gauge", "Open connections.", vec![(String::new(), self.connections.load(Relaxed))]),
            ("documents", "gauge", "Documents in the archives.", vec![(String::new(), documents)]),
        ];
        let mut text = String::new();
        for (name, kind, help, samples) in families {
            text += &format!("# HELP tunstore_{name} {help}\n# TYPE tunstore_{name} {kind}\n");
            text.extend(samples.iter().map(|(labels, value)| format!("tunstore_{name}{labels} {value}\n")));
        }
        text
    }
}
