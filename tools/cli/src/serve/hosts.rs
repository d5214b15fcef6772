//! The names under which the server answers. A web page can point a name of its own at a loopback address, and then read
//! the server as its own origin; all that gives it away is the `Host` of its requests.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use axum::http::{HeaderMap, Uri, header};

use crate::terminal::say;

pub(super) struct Hosts {
    allowed: Vec<String>,
    should_warn: AtomicBool,
}

/// Without its port or a last dot.
fn name_of(host: &str) -> &str {
    let name = host
        .rsplit_once(':')
        .filter(|(_, port)| port.bytes().all(|byte| byte.is_ascii_digit()))
        .map_or(host, |(name, _)| name);
    name.strip_suffix('.').unwrap_or(name)
}

fn is_local(name: &str) -> bool {
    let is_v6 = || {
        name.strip_prefix('[')
            .and_then(|name| name.strip_suffix(']'))
            .is_some_and(|name| name.parse::<Ipv6Addr>().is_ok())
    };
    name.parse::<Ipv4Addr>().is_ok() || name.eq_ignore_ascii_case("localhost") || is_v6()
}

/// For `--allow-host`.
pub(super) fn parse_name(name: &str) -> Result<String, String> {
    let is_name = |name: &&str| {
        !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
    };
    let name = Some(name_of(name)).filter(|name| is_name(name) || is_local(name));
    name.map(String::from).ok_or_else(|| "give a name such as docs.example.org, with no scheme or wildcard".to_owned())
}

impl Hosts {
    pub(super) fn new(allowed: Vec<String>, has_token: bool) -> Self {
        Self { should_warn: (allowed.is_empty() && !has_token).into(), allowed }
    }

    pub(super) fn admit(&self, uri: &Uri, headers: &HeaderMap) -> bool {
        if self.allowed.is_empty() && !self.should_warn.load(Relaxed) {
            return true;
        }
        let in_headers = headers.get_all(header::HOST).into_iter().map(|host| host.to_str().unwrap_or("?"));
        let mut names = in_headers.chain(uri.host()).map(name_of);
        let is_known = |name: &str| is_local(name) || self.allowed.iter().any(|known| known.eq_ignore_ascii_case(name));
        let Some(foreign) = names.find(|name| !is_known(name)) else { return true };
        // A name without a dot, such as a container's, is not one that a stranger can register.
        if foreign.contains('.') && self.should_warn.swap(false, Relaxed) {
            say(format_args!(
                "warning: a request came for the name {foreign:.100}; unless that is yours, a web page may be reading the archives; see --allow-host and --token-file"
            ));
        }
        self.allowed.is_empty()
    }
}
