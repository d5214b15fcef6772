//! One try at a request, for `object_store`, which signs it and tries again. It follows redirects without passing
//! credentials on, and looks at an answer's head before it takes any of the body.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use http_body_util::BodyExt;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use object_store::{ClientConfigKey, ClientOptions};
use reqwest::{Client, Response, Url};
use rustls_platform_verifier::BuilderVerifierExt;

use super::fault::{Fault, root_cause};
use super::process::PerProcess;

const MOST_REDIRECTS: usize = 10;
/// The longest answer that is no range, and the most that is read of a refusal.
const LONGEST_ANSWER: u64 = 64 << 20;
const LONGEST_REFUSAL: u64 = 16 << 10;
/// The longest `Retry-After` that is kept to.
const LONGEST_PAUSE: u64 = 60;
/// An upload gets a second more for so many bytes.
const SLOWEST_UPLOAD: usize = 32 << 10;
const METADATA_TIMEOUT: Duration = Duration::from_secs(2);

/// Without TLS and with it, as loading the system's certificates takes time and may fail.
static CLIENTS: PerProcess<[OnceLock<Client>; 2]> = PerProcess::new();

#[derive(Clone, Debug)]
pub(super) struct Transport {
    timeout: Duration,
    /// For the first origin only.
    bearer: Option<HeaderValue>,
    /// Where its one URL last led. The Hub counts each redirect against a limit.
    shortcut: Option<Arc<Mutex<Option<Url>>>>,
    is_for_metadata: bool,
}

impl Transport {
    pub(super) fn for_bucket(timeout: Duration) -> Self {
        Self { timeout, bearer: None, shortcut: None, is_for_metadata: false }
    }

    pub(super) fn for_one_url(timeout: Duration, token: Option<&String>) -> Self {
        let token = token.filter(|token| !token.is_empty());
        let mut bearer = token.and_then(|token| HeaderValue::try_from(format!("Bearer {token}")).ok());
        bearer.iter_mut().for_each(|value| value.set_sensitive(true));
        Self { bearer, shortcut: Some(Arc::default()), ..Self::for_bucket(timeout) }
    }

    fn swap_shortcut(&self, change: impl FnOnce(&mut Option<Url>) -> Option<Url>) -> Option<Url> {
        change(&mut self.shortcut.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    async fn answer(&self, request: HttpRequest) -> Result<HttpResponse, Fault> {
        let (mut head, body) = request.into_parts();
        let body = body.collect().await.map_err(|error| Fault::Other(root_cause(&error)))?.to_bytes();
        let url = Url::parse(&head.uri.to_string()).map_err(|error| Fault::Options(format!("not a URL: {error}")))?;
        head.headers.insert(header::ACCEPT_ENCODING, HeaderValue::from_static("identity"));
        head.headers.extend(self.bearer.clone().map(|bearer| (header::AUTHORIZATION, bearer)));
        let request = Request { method: head.method, url, headers: head.headers, body };

        let mut response = None;
        if let Some(shortcut) = self.swap_shortcut(|shortcut| shortcut.clone()) {
            // It may have expired, which can look like any fault.
            response = self.follow(&request, shortcut).await.ok().filter(|response| response.status().is_success());
        }
        let response = match response {
            Some(response) => response,
            None => {
                self.swap_shortcut(Option::take);
                self.follow(&request, request.url.clone()).await?
            }
        };
        if !response.status().is_success() {
            return Err(self.refusal(response).await);
        }
        self.take(response, request.headers.get(header::RANGE)).await
    }

    async fn follow(&self, request: &Request, mut url: Url) -> Result<Response, Fault> {
        for redirects in 0..=MOST_REDIRECTS {
            let response = self.send(request, url.clone()).await?;
            let is_followed = request.method == Method::GET && response.status().is_redirection();
            let Some(next) = text_of(response.headers(), "location").filter(|_| is_followed) else {
                if redirects > 0 && response.status().is_success() {
                    self.swap_shortcut(|shortcut| shortcut.replace(url));
                }
                return Ok(response);
            };
            let next = url.join(next).ok().filter(|next| ["https", url.scheme()].contains(&next.scheme()));
            url = next
                .ok_or_else(|| Fault::Other("the server redirects to what is no URL, or from https to http".into()))?;
        }
        Err(Fault::Other(format!("the server redirects more than {MOST_REDIRECTS} times")))
    }

    async fn send(&self, request: &Request, url: Url) -> Result<Response, Fault> {
        let mut headers = HeaderMap::new();
        let is_same_origin = url.origin() == request.url.origin();
        for (name, value) in &request.headers {
            if is_same_origin || [header::RANGE, header::ACCEPT_ENCODING].contains(name) {
                headers.append(name, value.clone());
            }
        }
        let sent = client(url.scheme() == "https")?.request(request.method.clone(), url).headers(headers);
        let sent = if request.method == Method::GET { sent } else { sent.body(request.body.clone()) };
        let allowed = self.timeout + Duration::from_secs((request.body.len() / SLOWEST_UPLOAD) as u64);
        tokio::time::timeout(allowed, sent.send()).await.map_err(|_| Fault::TimedOut)?.map_err(fault_of)
    }

    /// It stops once it has more than `most` bytes.
    async fn body(&self, response: &mut Response, most: u64) -> Result<Vec<u8>, Fault> {
        let mut body = Vec::with_capacity(response.content_length().unwrap_or(0).min(most) as usize);
        while body.len() as u64 <= most {
            let next = tokio::time::timeout(self.timeout, response.chunk()).await.map_err(|_| Fault::TimedOut)?;
            let Some(chunk) = next.map_err(fault_of)? else { break };
            body.extend_from_slice(&chunk);
        }
        Ok(body)
    }

    async fn take(&self, mut response: Response, range: Option<&HeaderValue>) -> Result<HttpResponse, Fault> {
        let mut headers = response.headers().clone();
        let encoding = text_of(&headers, "content-encoding").filter(|name| !["", "identity"].contains(name));
        if let Some(encoding) = encoding {
            return Err(Fault::Compresses(word(encoding).unwrap_or_default()));
        }
        let range = range.and_then(|range| range.to_str().ok()?.strip_prefix("bytes=")?.split_once('-'));
        let most = range.map_or(LONGEST_ANSWER, |(first, last)| match (first.parse::<u64>(), last.parse::<u64>()) {
            (Ok(first), Ok(last)) => last + 1 - first,
            (_, from_end) => from_end.unwrap_or(0),
        });
        if range.is_some() && response.status() != StatusCode::PARTIAL_CONTENT {
            // An empty file has no range to give.
            let status = StatusCode::RANGE_NOT_SATISFIABLE;
            let is_empty = response.content_length() == Some(0);
            return Err(if is_empty {
                Fault::Status { status, code: None, region: None }
            } else {
                Fault::IgnoresRange
            });
        }
        let body = self.body(&mut response, most).await?;
        if body.len() as u64 > most {
            return Err(Fault::Other("the server sends more than was asked for".to_owned()));
        } else if range.is_some() && promised_bytes(&headers).is_some_and(|promised| promised != body.len() as u64) {
            return Err(Fault::Dropped("the answer is not as long as its range".to_owned()));
        }
        headers.insert(header::CONTENT_LENGTH, body.len().into());
        let mut answer = HttpResponse::new(body.into());
        (*answer.status_mut(), *answer.headers_mut()) = (response.status(), headers);
        Ok(answer)
    }

    async fn refusal(&self, mut response: Response) -> Fault {
        let body = self.body(&mut response, LONGEST_REFUSAL).await.unwrap_or_default();
        let (body, headers) = (String::from_utf8_lossy(&body), response.headers());
        let in_body = body.split_once("<Code>").and_then(|(_, rest)| Some(rest.split_once('<')?.0));
        let code = text_of(headers, "x-error-code").or(in_body).and_then(word);
        let region = text_of(headers, "x-amz-bucket-region").and_then(word);
        let fault = Fault::Status { status: response.status(), code, region };
        let pause = text_of(headers, "retry-after").and_then(|seconds| seconds.parse::<u64>().ok());
        if let Some(seconds) = pause.filter(|&seconds| seconds <= LONGEST_PAUSE && fault.is_passing()) {
            tokio::time::sleep(Duration::from_secs(seconds)).await;
        }
        fault
    }
}

struct Request {
    method: Method,
    url: Url,
    headers: HeaderMap,
    body: Bytes,
}

fn text_of<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

/// Of what a server says, only a short plain word is repeated.
fn word(text: &str) -> Option<String> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    (is_plain && (1..=40).contains(&text.len())).then(|| text.to_owned())
}

fn promised_bytes(headers: &HeaderMap) -> Option<u64> {
    let (first, last) =
        text_of(headers, "content-range")?.strip_prefix("bytes ")?.split_once('/')?.0.split_once('-')?;
    last.parse::<u64>().ok()?.checked_add(1)?.checked_sub(first.parse().ok()?)
}

fn fault_of(error: reqwest::Error) -> Fault {
    let error = error.without_url();
    match root_cause(&error) {
        cause if error.is_builder() || cause.contains("certificate") => Fault::Other(cause),
        cause if error.is_connect() => Fault::Unreachable(cause),
        cause => Fault::Dropped(cause),
    }
}

fn client(has_tls: bool) -> Result<&'static Client, Fault> {
    let cell = &CLIENTS.get(Default::default)[usize::from(has_tls)];
    if let Some(client) = cell.get() {
        return Ok(client);
    }
    let failed = |error: rustls::Error| Fault::Other(format!("cannot set up TLS: {error}"));
    // It is deprecated for having no post-quantum key exchange; the manifest says why it is used.
    #[allow(deprecated)]
    let tls = rustls::ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
    let tls = tls.with_safe_default_protocol_versions().map_err(failed)?;
    let tls = match has_tls {
        true => tls.with_platform_verifier().map_err(failed)?,
        false => tls.with_root_certificates(rustls::RootCertStore::empty()),
    };
    let builder = Client::builder().tls_backend_preconfigured(tls.with_no_client_auth());
    let builder =
        builder.redirect(reqwest::redirect::Policy::none()).user_agent(concat!("tunstore/", env!("CARGO_PKG_VERSION")));
    // A program's other crates may have turned these on.
    let client = builder.http1_only().no_gzip().no_brotli().no_zstd().no_deflate().build().map_err(fault_of)?;
    Ok(cell.get_or_init(|| client))
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        self.answer(request).await.map_err(|fault| {
            // Away from a cloud, nothing answers at a metadata address.
            let is_retried = fault.is_passing() && !(self.is_for_metadata && fault.status().is_none());
            HttpError::new(if is_retried { HttpErrorKind::Request } else { HttpErrorKind::Unknown }, fault)
        })
    }
}

impl HttpConnector for Transport {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        // The library shortens this for a metadata address, and only then.
        let connect_timeout = |options: &ClientOptions| options.get_config_value(&ClientConfigKey::ConnectTimeout);
        let is_for_metadata = connect_timeout(options) != connect_timeout(&ClientOptions::default());
        let timeout = if is_for_metadata { METADATA_TIMEOUT } else { self.timeout };
        Ok(HttpClient::new(Self { timeout, is_for_metadata, ..self.clone() }))
    }
}
